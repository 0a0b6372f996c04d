"""Delimited text, LVM and SignalExpress text. It is parsed once, into a temporary file of numbers."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from app.recordings import columns
from app.recordings.decoding import WHITESPACE, is_comment, is_missing, read_lines, split, to_number
from app.recordings.readers.lvm_segments import Segments
from app.recordings.readers.text_layout import PROBED_LINES, Layout, find_layout, to_seconds
from app.recordings.recording import ReadOptions, RecordingError
from app.recordings.table import Table, check_size
from hardware.stream import Samples

_LINES_AT_ONCE = 2000  # one odd line sends this many down the slow path


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> Table:
    with closing(read_lines(path)) as pieces:
        head: list[str] = []
        while len(head) < PROBED_LINES and (piece := next(pieces, None)) is not None:
            head += piece
        layout = find_layout(head[:PROBED_LINES], options.channels.count(",") + 1 if options.channels else None)
        check_size(1, len(layout.numbers))
        spool = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
        parser = _Parser(layout, head[:PROBED_LINES], spool)
        for lines in chain([head[layout.first_line :]], pieces):
            for at in range(0, len(lines), _LINES_AT_ONCE):
                parser.take(lines[at : at + _LINES_AT_ONCE])
    return parser.table()


class _Parser:
    def __init__(self, layout: Layout, head: list[str], spool: IO[bytes]) -> None:
        self._layout, self._spool = layout, spool
        self._columns = sorted(layout.numbers + ([] if layout.stamp is None else [layout.stamp]))
        self._segments = Segments(layout, head[: layout.first_line]) if layout.is_lvm else None
        self._header = {line.strip() for line in head[: layout.first_line]} - {""}
        self._has_time = layout.stamp is not None or any(map(columns.is_time, layout.names))
        body = head[layout.first_line :]
        # In a lone column, a blank line is an empty cell, unless the file is double-spaced.
        self._blank_is_cell = len(layout.names) == 1 and sum(not line.strip() for line in body) < 0.3 * len(body)
        self._cells = len(split(body[0], layout.delimiter)) if body else 0
        self._line = layout.first_line
        self._rows = self._rows_with_content = 0
        self._filled = np.zeros(len(self._columns), bool)
        self._unreadable: list[str] = []
        self._last_stamp, self._days = np.nan, 0.0
        self._last_is_short = False

    def take(self, lines: list[str]) -> None:
        rows = self._parse_quickly(lines)
        if rows is None:
            rows = np.array(list(self._parse_carefully(lines))).reshape(-1, len(self._columns))
        else:
            self._rows_with_content, self._last_is_short = self._rows + len(rows), False
            if self._segments:
                self._segments.advance(rows)
        if self._layout.stamp is not None:
            self._pass_midnight(rows[:, self._columns.index(self._layout.stamp)])
        self._filled |= ~np.isnan(rows).all(axis=0)
        self._spool.write(rows.tobytes())
        self._line, self._rows = self._line + len(lines), self._rows + len(rows)

    def table(self) -> Table:
        layout, width, warnings = self._layout, len(self._columns), []
        kept = np.flatnonzero(self._filled).tolist()
        used = [self._columns[k] for k in kept]
        if len(self._unreadable) > max(10, self._rows / 2):
            raise RecordingError(f"Most of its rows are not numbers, such as {self._unreadable[0]}.")
        if self._unreadable:
            warnings.append(f"{len(self._unreadable)} rows cannot be read, the first being {self._unreadable[0]}.")
        if self._last_is_short:
            warnings.append("The last row is cut off, and is left out.")
        if empty := [
            layout.names[k] for k in self._columns if k not in used and layout.names[k] not in ("", "X_Value")
        ]:
            warnings.append(f"Empty columns are left out: {', '.join(map(repr, empty))}.")

        def read(start: int, stop: int) -> Samples:
            self._spool.seek(8 * width * start)
            return np.frombuffer(self._spool.read(8 * width * (stop - start))).reshape(-1, width)[:, kept]

        time = 0 if layout.is_lvm else layout.stamp
        return Table(
            names=[layout.names[k] for k in used],
            rows=self._rows_with_content - self._last_is_short,
            read=read,
            units={at: layout.units[k] for at, k in enumerate(used) if layout.units.get(k)},
            rate_hz=layout.rate_hz,
            rounded_step_s=layout.step_s,
            time_column=used.index(time) if time in used else None,
            breaks=self._segments.breaks if self._segments else {},
            warnings=warnings + (self._segments.warnings if self._segments else []),
        )

    def _parse_quickly(self, lines: list[str]) -> Samples | None:
        """None unless every line is a plain, whole row."""
        layout, text = self._layout, "\n".join(lines)
        spaced = layout.delimiter == WHITESPACE
        cells = len(text.split()) if spaced else text.count(layout.delimiter) + len(lines)
        if (
            cells != self._cells * len(lines)
            or not lines[0].strip()
            or (self._segments and not self._segments.is_plain)
        ):
            return None
        if layout.decimal == ",":
            if layout.delimiter == "," or ("." in text and layout.stamp is None):
                return None
            lines = text.replace(",", ".").split("\n")
        no_x = layout.is_lvm and lines[0].startswith(layout.delimiter)
        converters: Any = {0: lambda _: np.nan} if no_x else {} if layout.stamp is None else {layout.stamp: _stamp}
        try:
            rows = np.loadtxt(
                lines,
                delimiter=None if spaced else layout.delimiter,
                comments=None,
                quotechar='"',
                usecols=self._columns,
                converters=converters,
                ndmin=2,
            )
        except ValueError:
            return None
        return rows if len(rows) == len(lines) else None

    def _parse_carefully(self, lines: list[str]) -> Iterator[list[float]]:
        layout, count = self._layout, self._rows
        for number, line in enumerate(lines, start=self._line + 1):
            cells = split(line, layout.delimiter)
            if self._segments:
                cells = self._segments.arrange(cells)
            if not any(cells):
                if self._has_time or not (line.strip() or self._blank_is_cell):
                    continue
            elif is_comment(line) or line.strip() in self._header:
                continue
            row = [self._parse_cell(cells[k] if k < len(cells) else "", k) for k in self._columns]
            too_long = not self._segments and any(cells[len(layout.names) :])
            if too_long or None in row:
                self._unreadable.append(f"line {number}: {line[:60]!r}" if not self._unreadable else "")
            values = np.array([np.nan if too_long or value is None else value for value in row])
            if self._segments:
                self._segments.advance(values[None])
            count += 1
            if np.isfinite(values).any() or "nan" in line.casefold():
                self._rows_with_content = count
                self._last_is_short = len(cells) <= self._columns[-1] and len(cells) < self._cells
            yield values.tolist()

    def _parse_cell(self, cell: str, column: int) -> float | None:
        if is_missing(cell):
            return np.nan
        return to_seconds(cell) if column == self._layout.stamp else to_number(cell, self._layout.decimal)

    def _pass_midnight(self, stamps: Samples) -> None:
        """Changes `stamps` so that they count on past midnight."""
        if len(stamps):
            days = self._days + np.cumsum(np.diff(stamps, prepend=self._last_stamp) < -43_200)
            self._last_stamp, self._days = stamps[-1], days[-1]
            stamps += 86_400 * days


def _stamp(cell: str) -> float:
    if (seconds := to_seconds(cell)) is None:
        raise ValueError(cell)
    return seconds
