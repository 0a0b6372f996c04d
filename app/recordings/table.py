"""From any format's columns of numbers to a recording: time, rate, roles, units and gaps."""

import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from app.recordings import columns
from app.recordings.annotations import Mark
from app.recordings.clock import Clock, fit_clock, round_rate
from app.recordings.recording import (
    FASTEST_HZ,
    MOST_CHANNELS,
    MOST_SAMPLES,
    ReadOptions,
    Recording,
    RecordingError,
)
from dsp_core.errors import UserError
from hardware.rig import AXES
from hardware.stream import Block, Channel, Gap, Samples, StreamInfo

_CELLS_AT_ONCE = 2**18
_EPOCH_UNITS = (
    (1e17, 1e-9),
    (1e14, 1e-6),
    (1e11, 1e-3),
)  # a count since 1970 gives its unit away by its size


@dataclass
class Table:
    """What a reader found. `read(start, stop)` gives those rows as floats, NaN where a cell is empty."""

    names: list[str]  # "" where a column has none
    rows: int
    read: Callable[[int, int], Samples]
    units: dict[int, str] = field(default_factory=dict)
    rate_hz: float | None = None
    rounded_step_s: float | None = None  # a stated step, to use only if nothing better gives the rate
    time_column: int | None = None  # in seconds; otherwise it is found by name or by shape
    full_scale: float | None = None
    breaks: dict[int, float] = field(default_factory=dict)  # seconds missing before a row
    notes: list[tuple[float, str]] = field(default_factory=list)  # at so many seconds
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Libraries raise all kinds of errors on a damaged file. Give each the file's name."""
    try:
        yield
    except UserError as error:
        if str(path) in str(error):
            raise
        raise RecordingError(f"{path}: {error}") from error
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        raise RecordingError(
            f"Cannot read {path}: {cause.splitlines()[0].rstrip('.')[:200]}. It may be damaged, or of another kind."
        ) from error


class TableRecording(Recording):
    def __init__(self, path: Path, table: Table, options: ReadOptions, cleanup: ExitStack) -> None:
        self.path, self.warnings, self.labels, self.facts = path, table.warnings, [], {}
        self._table, self._cleanup, self._lock = table, cleanup, threading.Lock()
        check_size(table.rows, len(table.names))
        time_column, self._columns = self._split_columns(options)
        clock = None if time_column is None else fit_clock(self._column_reader(time_column), table.rows)
        rate_hz = self._choose_rate(options.rate_hz, time_column, clock)
        self.info = StreamInfo(
            rate_hz=rate_hz,
            channels=self._channels(options),
            dtype="<f8",
            origin="simulator" if table.simulated else "file",
            rig=options.rig,
        )
        self._lay_out({row: round(s * rate_hz) for row, s in table.breaks.items()} | (clock.jumps if clock else {}))
        self.marks = [Mark(at=round(at_s * rate_hz), kind="note", text=text) for at_s, text in table.notes]

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()

    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        size = max(256, _CELLS_AT_ONCE // len(self._table.names))
        for k in range(bisect_right(self._starts, start) - 1, len(self._starts)):
            shift, last = self._starts[k] - self._first_rows[k], min(self._first_rows[k + 1], stop)
            for row in range(max(self._first_rows[k], start - shift), min(last, stop - shift), size):
                yield from self._items(row + shift, self._rows(row, min(row + size, last, stop - shift)))
            if k + 1 < len(self._starts):
                yield Gap(self._first_rows[k + 1] + shift, self._starts[k + 1], self._reasons[k])

    def _rows(self, start: int, stop: int) -> Samples:
        with self._lock, reading(self.path):
            rows = np.asarray(self._table.read(start, stop), np.float64)
            if rows.shape != (stop - start, len(self._table.names)):
                raise RecordingError("It holds fewer samples than its header claims.")
            return rows

    def _items(self, start: int, rows: Samples) -> Iterator[Block | Gap]:
        samples = rows if len(self._columns) == rows.shape[1] else rows[:, self._columns]
        usable = np.abs(samples) < 1e30  # also false for NaN; past this, powers would overflow
        if usable.all():
            yield Block(start, samples)
            return
        whole = np.asarray(usable[:, list(self.info.sensors.values()) or slice(None)].all(axis=1))
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(whole)) + 1).tolist(), len(whole)]):
            if whole[first]:
                yield Block(start + first, samples[first:last])
            else:
                yield Gap(start + first, start + last, "cells are empty, NaN or not numbers")

    def _column_reader(self, column: int) -> Callable[[int, int], Samples]:
        size = max(256, _CELLS_AT_ONCE // len(self._table.names))
        return lambda start, stop: np.concatenate(
            [self._rows(at, min(at + size, stop))[:, column].copy() for at in range(start, stop, size)]
        )

    def _split_columns(self, options: ReadOptions) -> tuple[int | None, list[int]]:
        """The time column, if any, and the columns that hold signals."""
        table = self._table
        times = [k for k, name in enumerate(table.names) if k == table.time_column or columns.is_time(name)]
        counters = [k for k, name in enumerate(table.names) if columns.is_counter(name) and self._rises(k)]
        all_named = options.channels is not None and options.channels.count(",") + 1 >= len(table.names)
        if not table.names[0] and any(table.names) and not all_named and 0 not in times and self._steps_by(1):
            counters.append(0)  # the row index that pandas and R write
        contradicts_rate = table.rate_hz and (table.names[0] or not self._steps_by(1 / table.rate_hz))
        may_be_time = len(table.names) > 1 and not (contradicts_rate or all_named or columns.role_in(table.names[0]))
        if may_be_time and not times and not counters and table.rows > 30 and self._rises(0):
            self.warnings.append("The first column only rises, so it is taken as time. --channels overrides that.")
            is_index = self._steps_by(1)
            (counters if is_index else times).append(0)
        signals = [k for k in range(len(table.names)) if k not in times + counters]
        if not signals:
            raise RecordingError("It holds a time column, but no samples.")
        return table.time_column if table.time_column is not None else next(iter(times), None), signals

    def _steps_by(self, step: float) -> bool:
        """Whether the first column does, over its first rows."""
        with np.errstate(all="ignore"):
            steps = np.diff(self._rows(0, min(self._table.rows, 30))[:, 0])
        return len(steps) > 0 and bool(np.allclose(steps, step, rtol=1e-3, atol=0))

    def _rises(self, column: int) -> bool:
        x = self._rows(0, min(self._table.rows, 5000))[:, column]
        x = x[np.isfinite(x)]
        return len(x) > 1 and bool((x[1:] >= x[:-1]).all() and len(np.unique(x)) > min(3, len(x) - 1))

    def _choose_rate(self, given: float | None, time_column: int | None, clock: Clock | None) -> float:
        table, own = self._table, self._table.rate_hz
        if time_column is not None and clock is not None:
            fitted = 1 / clock.period / self._seconds_per_unit(time_column)
            stated = own or (table.rounded_step_s and 1 / table.rounded_step_s)
            agrees = stated and abs(fitted / stated - 1) <= max(clock.error, 1e-9)
            own = round_rate(stated, 0) if stated and agrees else round_rate(fitted, clock.error)
        elif time_column is not None and table.rows > 1 and not own:
            if given is None:
                raise RecordingError("Its time column does not advance evenly. Give the true rate with --rate HZ.")
            self.warnings.append("The time column does not advance evenly, so it is ignored.")
        elif table.rounded_step_s:
            own = round_rate(1 / table.rounded_step_s, 0)
            if given is None and not own.is_integer():
                self.warnings.append(
                    f"The rate, {own:.6g} Hz, comes from a rounded step of {table.rounded_step_s:g} s. "
                    "Give the true one with --rate HZ."
                )
        rate_hz = own if given is None else given
        if rate_hz is None:
            raise RecordingError("It does not state its sampling rate. Give it with --rate HZ.")
        if not 0 < rate_hz <= FASTEST_HZ:
            raise RecordingError(f"The rate must be above 0 and at most {FASTEST_HZ} Hz, not {rate_hz:g}. See --rate.")
        if own and abs(rate_hz / own - 1) > 0.01:
            self.warnings.append(f"--rate {rate_hz:g} is used, though the file gives {own:.6g} Hz.")
        return rate_hz

    def _seconds_per_unit(self, column: int) -> float:
        table = self._table
        if column == table.time_column:
            return 1.0
        named = columns.seconds_per_unit(f"{table.names[column]} {table.units.get(column, '')}")
        first = abs(self._rows(0, 1)[0, column])
        return named or next((size for least, size in _EPOCH_UNITS if first > least), 1.0)

    def _channels(self, options: ReadOptions) -> tuple[Channel, ...]:
        table = self._table
        names = [table.names[k] or f"column {k + 1}" for k in self._columns]
        roles = columns.choose_roles(names, options.channels, self.warnings)
        stated = [table.units.get(k) or columns.unit_in(table.names[k]) for k in self._columns]
        units = columns.choose_units(stated, roles, options.units)
        for name, own, unit in zip(names, stated, units, strict=True):
            if own and columns.known_unit(own) not in (None, unit) and options.units:
                self.warnings.append(f"--units makes {name!r} {unit}, though the file says {own}.")
        if any(unit is None and role in AXES for unit, role in zip(units, roles, strict=True)):
            self.warnings.append("The file states no unit, so it is taken as g. --units sets it.")
        return tuple(
            Channel(name=name, role=role, unit=unit or ("g" if role in AXES else ""), clip_level=table.full_scale)
            for name, role, unit in zip(names, roles, units, strict=True)
        )

    def _lay_out(self, jumps: dict[int, int]) -> None:
        """Place each unbroken run of rows on the time line."""
        self._first_rows, self._starts, self._reasons = [0], [0], []
        for row, missing in sorted(jumps.items()):
            if 0 < row < self._table.rows:
                self._starts.append(self._starts[-1] + row - self._first_rows[-1] + max(1, missing))
                self._first_rows.append(row)
                self._reasons.append("time jumps ahead" if missing > 0 else "time starts again; its length is unknown")
        self.samples = self._starts[-1] + self._table.rows - self._first_rows[-1]
        self._first_rows.append(self._table.rows)
        check_size(self.samples, len(self._columns))


def check_size(rows: int, channels: int) -> None:
    if rows < 1 or channels < 1:
        raise RecordingError("It holds no samples.")
    if channels > MOST_CHANNELS:
        raise RecordingError(f"It has {channels} channels, and the limit is {MOST_CHANNELS}. Each must be a column.")
    if rows > MOST_SAMPLES:
        raise RecordingError(f"It spans {rows} samples, and the limit is {MOST_SAMPLES}.")
