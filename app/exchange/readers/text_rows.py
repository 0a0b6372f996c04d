"""Parse the rows of a text file into a temporary file of numbers: plain rows many at a time, odd ones singly."""

import re
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted
from app.exchange.decoding import WHITESPACE, is_missing, split, to_number
from app.exchange.interpreting import names
from app.exchange.notes import mentions_sign, said_under
from app.exchange.readers.contents import ROW_A_CHANNEL, SampleTable, Spool
from app.exchange.readers.layout import Layout, to_seconds
from app.exchange.readers.recorder_text import unescaped
from app.exchange.readers.text_blocks import TextBlocks
from app.session.recording import RecordingError
from dsp_core.messages import Message
from hardware.roles import AXES
from hardware.stream import Samples

_FEWEST_QUICK_LINES = 3
_MOST_NOTES = 10_000
_HOUR_S = 3600
_DAY_S = 86_400


@dataclass(frozen=True)
class Run:
    """Blocks that follow each other, and were recorded with one set-up."""

    first_line: int  # of its header
    setup: str


class RowParser:
    def __init__(
        self, layout: Layout, blocks: TextBlocks, head: list[str], first_line: int, cleanup: ExitStack
    ) -> None:
        """`head` holds the first lines, of which the first is the file's `first_line`."""
        self.runs = [Run(first_line, blocks.setup)]
        self.columns = sorted(layout.numbers + ([] if layout.stamp is None else [layout.stamp]))  # of the table
        self._layout = layout
        self._blocks = blocks
        self._spool = Spool(len(self.columns), cleanup)
        self._has_time = layout.stamp is not None or any(map(names.is_time, layout.names))
        body = head[layout.first_line :]
        # In a lone column, a blank line is an empty cell, unless the file is double-spaced.
        self._blank_is_cell = len(layout.names) == 1 and sum(not line.strip() for line in body) < 0.3 * len(body)
        widths = Counter(self._count_cells(line) for line in body if re.search(r"\d", line))
        self._usual_cells = widths.most_common(1)[0][0] if widths else 0
        self._line = first_line + layout.first_line
        self._header_line: int | None = None  # where the lines since the last row began
        self._rows_with_content = 0
        self._filled = np.zeros(len(self.columns), bool)
        self._unreadable = 0
        self._first_unreadable = ""
        self._last_notes = dict.fromkeys(layout.notes, "")
        self._last_stamp = np.nan
        self._passed_s = 0.0  # in whole turns of the clock
        self._last_is_short = False
        self._was_short = False

    def take(self, lines: list[str]) -> None:
        for cells, group in groupby(lines, self._count_cells):
            alike = list(group)
            if self._store_plain_rows(alike, cells):
                continue
            for is_row, part in groupby(alike, lambda line: line[:1] in "0123456789-+. \t,;" and line != ""):
                same = list(part)
                if not (is_row and len(same) < len(alike) and self._store_plain_rows(same, cells)):
                    for line in same:
                        self._take_carefully(line)

    def table(self) -> SampleTable:
        layout = self._layout
        kept = np.flatnonzero(self._filled).tolist()
        used = [self.columns[k] for k in kept]
        if self._unreadable > max(10, self._spool.rows / 2):
            raise RecordingError(f"Most of its rows are not numbers, such as {self._first_unreadable}.")
        notes = sorted((note for note in self._blocks.notes if note[1]), key=lambda note: note[0])
        noted_roles = {names.role_in(text) for _, text in notes if layout.notes and not names.name_without_role(text)}
        if len(noted_roles & set(AXES)) > 1:
            raise RecordingError(ROW_A_CHANNEL)
        time = 0 if layout.kind == "lvm" else layout.stamp
        table = SampleTable(
            names=[layout.names[k] for k in used],
            rows=self._rows_with_content - 1 if self._last_is_short else self._rows_with_content,
            read=lambda start, stop: self._spool.read(start, stop)[:, kept],
            units={at: layout.units[k] for at, k in enumerate(used) if layout.units.get(k)},
            names_roles_elsewhere=layout.names_roles_elsewhere,
            time_column=used.index(time) if time in used else None,
            breaks=self._blocks.breaks,
            warnings=self._warnings(used) + layout.warnings + self._blocks.warnings,
            other_rates=layout.rates_of(layout.step_s),
            loose_units=layout.loose_units,
            comments=layout.comments,
            row_notes=[note for k, note in enumerate(notes) if k < _MOST_NOTES or mentions_sign(note[1])],
            places=used,
        )
        if len(notes) > _MOST_NOTES:
            table.warnings.append(Caution.TOO_MANY_NOTES(count=_MOST_NOTES))
        if layout.stated_rows not in (None, table.rows):
            table.warnings.append(Caution.SAMPLES_MISCOUNTED(stated=layout.stated_rows, found=table.rows))
        return table

    def _warnings(self, used: list[int]) -> list[Message]:
        warnings = []
        if self._unreadable:
            warnings.append(Caution.ROWS_UNREADABLE(count=self._unreadable, first=self._first_unreadable))
        if self._last_is_short:
            warnings.append(Caution.LAST_ROW_CUT_OFF())
        titles = [self._layout.names[k] for k in self.columns if k not in used]
        if empty := [title for title in titles if title not in ("", "X_Value")]:
            warnings.append(Caution.EMPTY_COLUMNS(names=quoted(empty)))
        return warnings

    def _count_cells(self, line: str) -> int:
        delimiter = self._layout.delimiter
        return len(line.split()) if delimiter == WHITESPACE else line.count(delimiter) + 1

    def _store_plain_rows(self, lines: list[str], cells: int) -> bool:
        """Store the lines at once and return True if each is a plain, whole row. Else store none and return False."""
        layout = self._layout
        if len(lines) < _FEWEST_QUICK_LINES or cells != self._usual_cells or not self._blocks.is_plain:
            return False
        rows = self._parse_quickly(lines)
        if rows is None:
            return False
        for column in (k for k in layout.notes if k < cells):
            for at, line in enumerate(lines):
                self._note(self._spool.rows + at, column, split(line, layout.delimiter))
        self._store(rows)
        self._line += len(lines)
        self._rows_with_content = self._spool.rows
        self._last_is_short = False
        self._was_short = False
        return True

    def _parse_quickly(self, lines: list[str]) -> Samples | None:
        layout = self._layout
        delimiter = layout.delimiter
        text = "\n".join(lines)
        if "#" in text or not lines[0].strip():
            return None
        if layout.decimal == ",":
            if delimiter == "," or ("." in text and layout.stamp is None):
                return None
            text = text.replace(",", ".")
        if delimiter != WHITESPACE:
            text = _with_nan_in_empty_cells(text, delimiter)
        converters: Any = {} if layout.stamp is None else {layout.stamp: _stamp}
        try:
            rows = np.loadtxt(
                text.split("\n"),
                delimiter=None if delimiter == WHITESPACE else delimiter,
                comments=None,
                quotechar='"',
                usecols=self.columns,
                converters=converters,
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if len(rows) == len(lines) and not np.isnan(rows).all(axis=1).any() else None

    def _take_carefully(self, line: str) -> None:
        layout = self._layout
        self._line += 1
        cells = self._blocks.arrange(line)
        if cells is None:
            self._header_line = self._line - 1 if self._header_line is None else self._header_line
            return
        if not any(cells) and (self._has_time or not (line.strip() or self._blank_is_cell)):
            return
        row = [self._parse_cell(cells[k] if k < len(cells) else "", k) for k in self.columns]
        said = {k: cells[k] for k, value in zip(self.columns, row, strict=True) if value is None}
        said |= {k: cell for k, cell in enumerate(cells) if cell and k >= len(layout.names)}
        too_long = any(k >= len(layout.names) and re.match(r"[-+.]?\d", cell) for k, cell in said.items())
        if too_long or None in row:
            self._unreadable += 1
            self._first_unreadable = self._first_unreadable or f"line {self._line}: {line[:60]!r}"
        for k, cell in said.items():
            if re.search(r"[^\W\d]", cell):
                self._blocks.notes.append(
                    (self._spool.rows, said_under("".join(layout.names[k : k + 1]), cell.lstrip("#* ")))
                )
        for column in layout.notes:
            self._note(self._spool.rows, column, cells)
        values = np.array([[np.nan if too_long or value is None else value for value in row]])
        if self._has_time and said and np.isnan(values).all():
            return  # a line of words is no sample. If one was lost, the times show it
        self._store(values)
        if np.isfinite(values).any() or "nan" in line.casefold():
            self._rows_with_content = self._spool.rows
            is_short = len(cells) <= self.columns[-1] and len(cells) < self._usual_cells
            # Rows that stay short are those of a channel that outlasts the others.
            self._last_is_short = is_short and not self._was_short
            self._was_short = is_short

    def _store(self, rows: Samples) -> None:
        if self._header_line is not None and self._blocks.setup != self.runs[-1].setup:
            self.runs.append(Run(self._header_line, self._blocks.setup))
        self._header_line = None
        if self._layout.stamp is not None:
            self._unwrap_clock(rows[:, self.columns.index(self._layout.stamp)])
        self._blocks.advance(rows)
        self._filled |= ~np.isnan(rows).all(axis=0)
        self._spool.append(rows)

    def _note(self, row: int, column: int, cells: list[str]) -> None:
        """Record a cell's text as a note. Text that is repeated on every row is one note, where it begins."""
        text = cells[column] if column < len(cells) else ""
        if text != self._last_notes[column] and (len(self._blocks.notes) <= _MOST_NOTES or mentions_sign(text)):
            said = said_under(self._layout.names[column], unescaped(text) if self._layout.kind == "lvm" else text)
            self._blocks.notes += [(row, said)] if said else []
        self._last_notes[column] = text

    def _parse_cell(self, cell: str, column: int) -> float | None:
        if is_missing(cell):
            return np.nan
        return to_seconds(cell) if column == self._layout.stamp else to_number(cell, self._layout.decimal)

    def _unwrap_clock(self, stamps: Samples) -> None:
        """Change `stamps` in place so that they count on past midnight.

        They also count on past the turn of a clock that shows only 12 hours, or none, as Excel's 59:59.9 does.
        """
        steps_s = np.diff(stamps, prepend=self._last_stamp)
        turns_s = np.where(steps_s < -_DAY_S / 2, float(_DAY_S), 0.0)
        for cycle_s in (_HOUR_S, 12 * _HOUR_S):
            turns_s[(steps_s > -cycle_s) & (steps_s <= 1 - cycle_s)] = cycle_s
        passed_s = self._passed_s + np.cumsum(turns_s)
        self._last_stamp = stamps[-1]
        self._passed_s = passed_s[-1]
        stamps += passed_s


def _with_nan_in_empty_cells(text: str, delimiter: str) -> str:
    filled = f"\n{text}\n"
    for before, after in ((delimiter, delimiter), (delimiter, delimiter), ("\n", delimiter), (delimiter, "\n")):
        filled = filled.replace(before + after, f"{before}nan{after}")
    return filled[1:-1]


def _stamp(cell: str) -> float:
    if (seconds := to_seconds(cell)) is None:
        raise ValueError(cell)
    return seconds
