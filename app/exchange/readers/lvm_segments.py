"""An LVM file's later segments and appended runs, each with a header of its own, on one time line.

lvmio takes eight times as long, and refuses a file whose last row is cut off or that has no file header.
"""

import re
from datetime import date

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decoding import is_missing, split, to_number
from app.exchange.readers.layout import Layout, to_seconds
from app.exchange.readers.recorder_text import lvm_by_channel, lvm_comments
from app.exchange.readers.text_blocks import TextBlocks
from hardware.stream import Samples


class LvmSegments(TextBlocks):
    """The first segment names the channels. Later ones are matched to it by name."""

    def __init__(self, layout: Layout, first_header: list[str]) -> None:
        super().__init__(layout, first_header)
        self.has_pauses = False
        rows = (split(line, layout.delimiter) for line in first_header)
        self._header = {row[0]: row[1:] for row in rows if len(row) > 1}
        self._step_s = layout.step_s or 0.0
        self._units = {layout.names[k]: unit for k, unit in layout.units.items()}
        self._began_s = self._stated_start()
        self._order: list[int | None] | None = None  # where this segment keeps each column, if not as the first
        self._first_row = 0
        self._elapsed_s: float | None = None  # from the previous segment's start, until this one's first row
        self._first_x = np.nan
        self._last_x = np.nan
        self._shift = 0.0

    @property
    def is_plain(self) -> bool:
        return self._order is None

    @property
    def setup(self) -> str:
        rate = f"{1 / self._step_s:.4g} Hz" if self._step_s else "no rate"
        return ", ".join([rate, *(f"{name} in {unit}" for name, unit in self._units.items() if unit)])

    def arrange(self, line: str) -> list[str] | None:
        cells = split(line, self._layout.delimiter)
        if not any(cells):
            return None
        if is_missing(cells[0]) or to_number(cells[0], self._layout.decimal) is not None:
            order = self._order or range(len(self._layout.names))
            return [cells[k] if k is not None and k < len(cells) else "" for k in order]
        if cells[0] == "X_Value":
            self._begin(cells)
        elif len(cells) > 1:
            self._header[cells[0]] = cells[1:]
        if cells[0] != "X_Value":
            self.notes += [(self.rows, text) for text in lvm_comments(cells)]
        return None

    def advance(self, rows: Samples) -> None:
        if self._elapsed_s is not None:
            self._join(self._elapsed_s, rows[0, 0])
        rows[:, 0] += self._shift
        if self.rows == self._first_row:
            self._first_x = rows[0, 0]
        self._last_x = rows[-1, 0]
        self._elapsed_s = None
        super().advance(rows)

    def _begin(self, names: list[str]) -> None:
        first = self._layout.names
        self._order = None
        if names != first:
            self._order = [names.index(name) if name in names else None for name in first]
        warning = Caution.SEGMENTS_DIFFER()
        if self._order and warning not in self.warnings:
            self.warnings.append(warning)
        if self._first("Samples") not in ("0", "1"):  # else Delta_X is a filler
            self._step_s = to_number(self._first("Delta_X"), self._layout.decimal) or self._step_s
        for k, unit in lvm_by_channel(self._header, "Y_Unit_Label", names).items():
            if unit and self._units.get(names[k]):
                self._units[names[k]] = unit
        clock_before_s, x0_before = self._began_s
        self._began_s = self._stated_start()
        self._elapsed_s = (self._began_s[0] - clock_before_s) or (self._began_s[1] - x0_before)

    def _join(self, elapsed_s: float, x: float) -> None:
        step_s = min(self._layout.own_steps_s.values(), default=self._layout.step_s or 0.0)
        count = self.rows - self._first_row
        missing_s = elapsed_s - count * step_s
        unbroken = abs(missing_s) <= step_s + count * 5e-7  # Delta_X is rounded to six decimals
        self.has_pauses |= not unbroken
        if np.isnan(x) and not unbroken:
            self.breaks[self.rows] = max(missing_s, 0.0)
        elif x + self._shift <= self._last_x:
            start = self._last_x + step_s if unbroken else self._first_x + elapsed_s
            self._shift = start - x
        self._first_row = self.rows

    def _first(self, key: str) -> str:
        """Return the first channel's value for a key in the newest header."""
        return next(iter(self._header.get(key, [])), "")

    def _stated_start(self) -> tuple[float, float]:
        """Return the start that the header states, in seconds: by the clock, and by X0."""
        day = re.fullmatch(r"(\d{4})\D(\d\d?)\D(\d\d?)", self._first("Date"))
        days = date(*map(int, day.groups())).toordinal() - date(2020, 1, 1).toordinal() if day else 0
        clock_s = 86_400 * days + (to_seconds(self._first("Time")) or 0.0)
        return clock_s, to_number(self._first("X0"), self._layout.decimal) or 0.0
