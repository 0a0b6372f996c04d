"""Lines between the samples of a text file: comments, and the headers of later blocks."""

import re

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted
from app.exchange.decoding import is_comment, split, to_number
from app.exchange.interpreting import names
from app.exchange.interpreting.quantities import parse_rate
from app.exchange.interpreting.stated_rates import rates_in_header
from app.exchange.readers.layout import Layout
from app.exchange.readers.recorder_text import Header, labchart_setting, labchart_units
from dsp_core.messages import Message
from hardware.stream import Samples

_DAY_S = 86_400


class TextBlocks:
    """Of a plain table. Its header may be repeated, as when files were joined."""

    def __init__(self, layout: Layout, first_header: list[str]) -> None:
        self.breaks: dict[int, float] = {}
        self.notes: list[tuple[int, str]] = []
        self.warnings: list[Message] = []
        self.rows = 0
        self._layout = layout
        self._known_lines = {line.strip() for line in first_header} - {""}
        self._names = [name for name in layout.names if name]
        self._statistics: list[str] = []
        self._is_below_statistics = False  # the last line named some, and the next holds their values
        self._rates_hz = sorted({rate.hz for rate in layout.other_rates if not rate.is_foreign})

    @property
    def is_plain(self) -> bool:
        """Whether this block's columns stand as the first block's do."""
        return True

    @property
    def setup(self) -> str:
        """How this block was recorded. Blocks that differ in it are not joined."""
        return ", ".join([*(f"{hz:.6g} Hz" for hz in self._rates_hz), *self._names])

    def arrange(self, line: str) -> list[str] | None:
        """Return a row's cells in the first block's order. Take note of any other line, and return None."""
        layout = self._layout
        if line.strip() in self._known_lines:
            return None
        cells = split(line, layout.delimiter)
        if self._skip_statistics_row(cells):
            return None
        is_remark = is_comment(line) or (layout.delimiter != ";" and line.startswith(";"))
        if not is_remark and (not any(cells) or to_number(cells[0], layout.decimal) is not None):
            return cells
        stated = rates_in_header([line], layout.delimiter, layout.decimal, self._names)
        if rates_hz := sorted({rate.hz for rate in stated if not rate.is_foreign}):
            self._rates_hz = rates_hz
            return None
        if is_remark:
            self.notes.append((self.rows, line.lstrip("#%/; ").rstrip(f" {layout.delimiter}")))
            return None
        has_numbers = any(to_number(cell, layout.decimal) is not None for cell in cells)
        if not has_numbers and len(cells) >= len(layout.numbers) and any(map(names.role_in, cells)):
            self._names = [cell for cell in cells if cell]
            return None
        return cells

    def advance(self, rows: Samples) -> None:
        """Count parsed rows. Their times may be changed, so that they run on from the block before."""
        self.rows += len(rows)
        self._is_below_statistics = False

    def _skip_statistics_row(self, cells: list[str]) -> bool:
        """Return whether to skip a row of statistics such as `Mean,0.01,0.02`, and warn of it.

        Someone added such a row in a spreadsheet.
        """
        filled = [cell for cell in cells if cell]
        is_named = bool(filled) and names.is_statistic(filled[0]) and cells.index(filled[0]) not in self._layout.notes
        if not is_named and not (filled and self._is_below_statistics):
            return False
        self._is_below_statistics = len(filled) > 1 and all(map(names.is_statistic, filled))
        self._statistics = list(dict.fromkeys([*self._statistics, *filter(names.is_statistic, filled)]))
        self.warnings = [Caution.ROWS_OF_STATISTICS(names=quoted(self._statistics))]
        return True


class LabChartBlocks(TextBlocks):
    """LabChart starts a block each time that recording is started."""

    def __init__(self, layout: Layout, first_header: list[str]) -> None:
        super().__init__(layout, first_header)
        self._header: Header = dict(filter(None, (labchart_setting(line, layout.delimiter) for line in first_header)))
        self._has_time = layout.names[0] in ("Date", "Time")
        self._count = 0
        self._is_new = True
        self._has_unknown_pause = False
        self._end_s: float | None = None  # by the clock, when the last block's next sample was due
        self._next_time_s = np.nan  # the same by the time column, as written
        self._shift_s = 0.0

    @property
    def setup(self) -> str:
        rate_hz = parse_rate("".join(self._header.get("Interval", [])[:1]), self._layout.decimal, "s")
        units = labchart_units(self._header)
        titles = self._header.get("ChannelTitle", [])
        channels = [f"{title} in {unit}" for title, unit in zip(titles, units, strict=False)] or titles
        return ", ".join([f"{rate_hz:.6g} Hz" if rate_hz else "no rate", *channels])

    def arrange(self, line: str) -> list[str] | None:
        layout = self._layout
        if setting := labchart_setting(line, layout.delimiter):
            if not self._is_new:
                self._header.pop("ExcelDateTime", None)
            self._header[setting[0]] = setting[1]
            self._is_new = True
            return None
        values, mark, comments = line.partition("#")
        cells = split(values.rstrip(f' "{layout.delimiter}'), layout.delimiter)
        for comment in re.split(r"#(?:\*|\d+) ?", mark + comments):
            if text := comment.strip(f' "\t#{layout.delimiter}'):
                self.notes.append((self.rows, text))
        return cells if any(cells) else None

    def advance(self, rows: Samples) -> None:
        step_s = self._layout.step_s or 0.0
        if self._is_new:
            self._begin(rows[0, 0] if self._has_time else np.nan, step_s)
        if self._end_s is not None:
            self._end_s += len(rows) * step_s
        if self._has_time:
            self._next_time_s = rows[-1, 0] + step_s
            rows[:, 0] += self._shift_s
        super().advance(rows)

    def _begin(self, time_s: float, step_s: float) -> None:
        days = to_number("".join(self._header.get("ExcelDateTime", [])[:1]), self._layout.decimal)
        days = days or to_number("".join(self._header.get("ExcelDateTime", [])[:1]), ".")
        counts_from_block = self._header.get("TimeFormat", ["StartOfBlock"])[:1] == ["StartOfBlock"]
        into_block_s = time_s if counts_from_block and np.isfinite(time_s) else 0.0
        began_s = None if days is None else days * _DAY_S + into_block_s
        self._count += 1
        if self._count > 1:
            self.notes.append((self.rows, f"Block {self._count}"))
            jump_s = time_s - self._next_time_s
            self._shift_s -= jump_s if np.isfinite(jump_s) else 0.0
            pause_s = began_s - self._end_s if began_s is not None and self._end_s is not None else np.nan
            if not pause_s > -step_s and not counts_from_block and jump_s > step_s:
                pause_s = jump_s
            if pause_s > step_s:
                self.breaks[self.rows] = pause_s
            elif not pause_s > -step_s:
                self._has_unknown_pause = True
            self.warnings = [Caution.PAUSES_UNKNOWN(count=self._count)] if self._has_unknown_pause else []
        self._end_s = began_s
        self._is_new = False
