"""A4 pages with wrapped plain text. What is typed is drawn as typed: no markup, no mathematics."""

import warnings
from collections.abc import Sequence
from functools import cache
from io import BytesIO
from itertools import accumulate, zip_longest
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

# The page, in points.
WIDTH = 595.0
HEIGHT = 842.0
MARGIN = 42.0
# These are told apart with any colour vision.
SAFE = "#0072b2"
UNSAFE = "#c43c00"
NEUTRAL = "#666666"

_FONT = "DejaVu Sans"  # it comes with matplotlib
_LEADING = 1.3
_CELL_GAP = 6.0


class Pages:
    """`top` is where the next thing goes, in points from the top of the last page."""

    def __init__(self, footer: str) -> None:
        self._figures: list[Figure] = []
        self._footer = footer
        self.top = HEIGHT

    @property
    def count(self) -> int:
        return len(self._figures)

    def make_room(self, height: float) -> None:
        if self.top + height > HEIGHT - MARGIN - 24:
            self.turn()

    def turn(self) -> None:
        self._figures.append(Figure((WIDTH / 72, HEIGHT / 72)))
        self.top = MARGIN

    def write(
        self,
        text: str,
        size: float = 9,
        *,
        bold: bool = False,
        left: float = MARGIN,
        right: float = WIDTH - MARGIN,
    ) -> None:
        for line in wrap(text, size, right - left, bold):
            self.make_room(size * _LEADING)
            self.top += size * _LEADING
            _draw(self._figures[-1], line, left, self.top - 0.3 * size, size, bold)

    def bullet(self, text: str, size: float = 9) -> None:
        self.make_room(size * _LEADING)
        _draw(self._figures[-1], "•", MARGIN + 2, self.top + size * (_LEADING - 0.3), size, False)
        self.write(text, size, left=MARGIN + 12)

    def table(self, rows: Sequence[Sequence[str]], shares: Sequence[float], size: float = 8) -> None:
        """Draw a table whose first row is the header, which is repeated on each page.

        `shares` are the columns' relative widths.
        """
        widths = [share / sum(shares) * (WIDTH - 2 * MARGIN) for share in shares]
        header, *body = rows
        page = None
        for row in body:
            cells = [wrap(cell, size, width - _CELL_GAP, False) for cell, width in zip(row, widths, strict=True)]
            self.make_room(min(max(map(len, cells)) + 2, 12) * size * _LEADING)
            if page != self.count:
                page = self.count
                self._table_row([[title] for title in header], widths, size, bold=True)
            self._table_row(cells, widths, size, bold=False)

    def _table_row(self, cells: list[list[str]], widths: list[float], size: float, *, bold: bool) -> None:
        for line in zip_longest(*cells, fillvalue=""):
            self.make_room(size * _LEADING)
            self.top += size * _LEADING
            for text, left in zip(line, accumulate(widths, initial=MARGIN), strict=False):
                if text:
                    _draw(self._figures[-1], text, left, self.top - 0.3 * size, size, bold)
        height = 1 - (self.top + 1) / HEIGHT
        rule = Line2D([MARGIN / WIDTH, 1 - MARGIN / WIDTH], [height, height], color="0.2" if bold else "0.8", lw=0.5)
        self._figures[-1].add_artist(rule)
        self.top += 2

    def heading(self, text: str) -> None:
        self.top += 9
        self.make_room(70)
        self.write(text, 11, bold=True)
        self.top += 2

    def axes(self, left: float, width: float, height: float) -> Axes:
        """Add axes to the current page at `top`, which stays where it is."""
        return self._figures[-1].add_axes(
            (left / WIDTH, 1 - (self.top + height) / HEIGHT, width / WIDTH, height / HEIGHT)
        )

    def pictures(self) -> list[bytes]:
        self._write_footers()
        pictures = [BytesIO() for _ in self._figures]
        for figure, picture in zip(self._figures, pictures, strict=True):
            figure.savefig(picture, format="png", dpi=300)
        return [picture.getvalue() for picture in pictures]

    def _write_footers(self) -> None:
        for number, figure in enumerate(self._figures, start=1):
            lines = wrap(f"{self._footer} Page {number} of {len(self._figures)}.", 7, WIDTH - 2 * MARGIN, False)
            for k, line in enumerate(lines):
                _draw(figure, line, MARGIN, HEIGHT - MARGIN - 6 + 9 * k, 7, False)

    def save(self, path: Path) -> None:
        content = BytesIO()  # Matplotlib hides a write that fails behind an error of its own
        with matplotlib.rc_context({"pdf.fonttype": 42}), PdfPages(content) as pdf:
            for number, figure in enumerate(self._figures, start=1):
                lines = wrap(f"{self._footer} Page {number} of {len(self._figures)}.", 7, WIDTH - 2 * MARGIN, False)
                for k, line in enumerate(lines):
                    _draw(figure, line, MARGIN, HEIGHT - MARGIN - 6 + 9 * k, 7, False)
                pdf.savefig(figure)
        path.write_bytes(content.getvalue())


def wrap(text: str, size: float, width: float, bold: bool) -> list[str]:
    """Break the text into lines that fit the width: at spaces if it can, and within a word that fills a line."""
    lines = []
    for rest in text.replace("\t", " ").splitlines():
        while rest:
            used = 0.0
            count = 0
            while count < len(rest) and (used := used + size * _advance(rest[count], bold)) <= width:
                count += 1
            cut = len(rest) if count == len(rest) else rest.rfind(" ", 1, count + 1) + 1 or max(count, 1)
            lines.append(rest[:cut].rstrip())
            rest = rest[cut:]
    return lines


def _draw(figure: Figure, line: str, left: float, baseline: float, size: float, bold: bool) -> None:
    # A character that no installed font has is shown by its code, not dropped.
    shown = "".join(c if _family_for(c) else f"[U+{ord(c):04X}]" for c in line)
    families = list(dict.fromkeys([_FONT, *filter(None, map(_family_for, line))]))
    weight = "bold" if bold and len(families) == 1 else "normal"
    figure.text(
        left / WIDTH,
        1 - baseline / HEIGHT,
        shown,
        size=size,
        weight=weight,
        family=families,
        parse_math=False,
    )


@cache
def _family_for(character: str) -> str | None:
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda font: (font.name != _FONT, font.weight != 400, font.name)
    ):
        try:
            if (
                font.style == "normal"
                and "Last Resort" not in font.name
                and font_manager.get_font(font.fname).get_char_index(ord(character))
            ):
                return font.name
        except (OSError, RuntimeError):
            continue
    return None


@cache
def _advance(character: str, bold: bool) -> float:
    """Return the character's width, in multiples of the font size."""
    if _family_for(character) != _FONT:
        return 1.0 if _family_for(character) else 5.0
    font = font_manager.FontProperties(family=_FONT, weight="bold" if bold else "normal", size=100)
    with warnings.catch_warnings(action="ignore"):
        between, without = (
            text_to_path.get_text_width_height_descent(t, font, False)[0] for t in (f"|{character}|", "||")
        )
    return float(between - without) / 100
