"""Lay out a report with Typst, by `report.typ`. The report reaches it as data, so what was typed is never markup."""

import json
import re
import unicodedata
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

import typst

# These are told apart with any colour vision.
SAFE = "#0072b2"
UNSAFE = "#c43c00"
NEUTRAL = "#666666"

_TEMPLATE = Path(__file__).with_name("report.typ")
_PRINTER_PPI = 300
_MOST_NAMED = 8  # of the letters that no font has
_BREAKS = str.maketrans({"\r": "", "\t": " ", "\v": "\n", "\f": "\n"})
_UNJOINED = "[!-~\u00c0-\u02af\u0370-\u0482□]"  # Latin, Greek and Cyrillic, which a break cannot misshape
_LONG_RUN = re.compile(f"{_UNJOINED}{{20}}(?={_UNJOINED}{{10}})")
_FONT = "Libertinus Serif"  # it comes with Typst, so a page is the same on every computer
# The first comes with Typst, and misshapes Hindi. The others have a placeholder for every letter.
_UNFIT_FONTS = re.compile(r"New ?Computer ?Modern|Last ?Resort|Adobe ?Blank", re.IGNORECASE)
_PROBE = b"""#set document(date: datetime.today())
#text(font: json(bytes(sys.inputs.fonts)), fallback: false, sys.inputs.text)"""


class Pages:
    """`warnings` say what cannot be printed. The first page says so too."""

    def __init__(self, report: Mapping[str, Any]) -> None:
        missing = _letters_without_font(json.dumps(report, ensure_ascii=False))
        self.warnings = [_font_warning(missing)] if missing else []
        boxes = dict.fromkeys(map(ord, missing), "□")
        self._data = json.dumps(_prepared({**report, "alerts": self.warnings}, _BREAKS | boxes))

    def pdf(self) -> bytes:
        return self._compile("pdf")

    def pictures(self) -> list[bytes]:
        """Return each page as a PNG, for a printer."""
        pictures = self._compile("png")
        return pictures if isinstance(pictures, list) else [pictures]

    def _compile(self, kind: Literal["pdf", "png"]) -> Any:
        inputs = {"report": self._data, "fonts": _families()}
        return typst.compile(
            _TEMPLATE.read_bytes(), format=kind, ppi=_PRINTER_PPI, font_paths=_fonts(), sys_inputs=inputs
        )


def _prepared(value: Any, replacements: Mapping[int, Any]) -> Any:
    """Return the report's data with each text ready to be set. A drawing is no text."""
    if isinstance(value, Mapping):
        return {key: each if key == "svg" else _prepared(each, replacements) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_prepared(each, replacements) for each in value]
    if not isinstance(value, str):
        return value
    text = _LONG_RUN.sub("\\g<0>\u200b", value.translate(replacements))  # or a long word runs off the page
    return text if text.isascii() else "\n".join(map(_in_own_direction, text.split("\n")))


def _in_own_direction(line: str) -> str:
    """Let a line with right-to-left letters take the direction of its first, so that its full stop comes last."""
    return f"\u2068{line}\u2069" if any(unicodedata.bidirectional(each) in ("R", "AL") for each in line) else line


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts()


def _families() -> str:
    """Return as JSON the fonts in which a letter is looked for, in order. On Linux, Noto Sans shapes best."""
    names = [name for name in _fonts().families() if not _UNFIT_FONTS.search(name)]
    return json.dumps([_FONT, *sorted(names, key=lambda name: (not name.startswith("Noto Sans"), name))])


def _letters_without_font(text: str) -> list[str]:
    letters = sorted(letter for letter in set(text) if not letter.isascii())
    return [] if _can_print("".join(letters)) else [letter for letter in letters if not _can_print(letter)]


def _can_print(text: str) -> bool:
    """Return whether the fonts have every letter. A plain PDF would take a missing one in silence, but not a PDF/A."""
    try:
        typst.compile(
            _PROBE, font_paths=_fonts(), sys_inputs={"text": text, "fonts": _families()}, pdf_standards="a-2b"
        )
    except (typst.TypstError, UnicodeError):
        return False
    return True


def _font_warning(missing: list[str]) -> str:
    scripts = list(dict.fromkeys(unicodedata.name(letter, "unknown").split()[0].lower() for letter in missing))
    return (
        f"This computer has no font for some letters ({', '.join(scripts[:_MOST_NAMED])}), so the report has □ for "
        "each. Install one, start Swallowscope again, and make the report anew."
    )
