"""Tell a table's clocks and counters from its signals, and give each signal the clock that belongs to it."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import Remarks, Subject
from app.exchange.interpreting import names
from app.exchange.interpreting.clock import fit_clock, without_wraps
from app.exchange.interpreting.columns import Column
from app.exchange.interpreting.quantities import seconds_in
from app.exchange.interpreting.rates import FASTEST_LIKELY_HZ, GivenRate, Rate, TimeColumn, choose_rate
from app.exchange.interpreting.stated_rates import StatedRate
from app.exchange.interpreting.tracks import ColumnTrack
from app.exchange.readers.contents import ROW_A_CHANNEL, SampleTable
from app.session.recording import RecordingError
from hardware.stream import Samples

_PROBED_ROWS = 5000
_FEWEST_ROWS_FOR_SHAPE = 31  # fewer may rise by chance
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))  # a count since 1970 gives its unit away by its size
_DATES = ((32_000, 55_000), (726_000, 749_000))  # about 1990 to 2050, in Excel's days and in MATLAB's


@dataclass(eq=False)
class TimeBase:
    """Some signals of a table, with the clocks and counters that go with them."""

    table: SampleTable
    signals: list[int]
    times: list[int]
    counters: list[int]
    rows: int
    columns: list[Column] = field(default_factory=list)  # one for each signal

    def find_rate(self, given: GivenRate | None, remarks: Remarks) -> Rate:
        table = self.table
        stated = [StatedRate(table.rate_hz, table.rate_source)] if table.rate_hz else []
        rate = choose_rate([*stated, *table.other_rates], self._time_columns, self.rows, given, remarks)
        return rate if table.start_s is None else replace(rate, start_s=table.start_s)

    def track(self, rate: Rate) -> ColumnTrack:
        jumps = {row: round(seconds * rate.hz) for row, seconds in self.table.breaks.items()}
        if rate.column and rate.column.clock:
            jumps |= rate.column.clock.jumps
        if self.counters and not jumps:
            jumps = _counter_jumps(self.table, self.counters[0], self.rows)
        return ColumnTrack(self.table, self.signals, self.rows, jumps)

    @cached_property
    def _time_columns(self) -> list[TimeColumn]:
        """The time columns. Parts of one time, such as `sec` and `nanosec`, give no clock: the finer starts again."""
        columns = [self._time_column(k) for k in self.times]
        in_parts = len({column.seconds_per_unit for column in columns} - {None}) > 1
        if in_parts and any(column.clock and 0 in column.clock.jumps.values() for column in columns):
            return [replace(column, clock=None) for column in columns]
        return columns

    def _time_column(self, column: int) -> TimeColumn:
        table = self.table
        known = [x for x in table.column(column, 0, min(self.rows, 100)) if np.isfinite(x)]
        first = float(known[0]) if known else 0.0
        unit = seconds_in(table.units.get(column, "")) or names.seconds_per_unit(table.names[column])
        multiple = re.search(r"[(\[][x*]? ?(\d+(?:[.,]\d+)?) ?[^\W\d]+[)\]]", table.names[column])
        if unit and multiple:
            unit *= float(multiple[1].replace(",", "."))  # such as `Time (0.1 ms)`
        if column == table.time_column:
            unit = 1.0
        unit = unit or next((size for least, size in _EPOCH_UNITS if abs(first) > least), None)
        read = partial(table.column, column)
        clock = fit_clock(read, self.rows)
        if (
            not unit
            and clock
            and any(low < first < high for low, high in _DATES)
            and clock.period < 1 / FASTEST_LIKELY_HZ
        ):
            unit = 86_400.0
        return TimeColumn(table.names[column], clock and without_wraps(clock, read), unit, first)


def find_time_bases(table: SampleTable, all_named: bool, remarks: Remarks) -> list[TimeBase]:
    """Sort the table's columns into clocks, counters and signals, and group them by time base.

    `all_named` says that the user gave every column a role. None is then a clock by its shape alone.
    """
    head = table.checked_rows(0, min(table.rows, _PROBED_ROWS))
    times = [k for k in range(len(table.names)) if _is_clock(table, k, head[:, k])]
    counters = [
        k
        for k, name in enumerate(table.names)
        if k not in times and names.is_counter(name) and (_is_rising(head[:, k]) or _is_counting_up(head[:, k]))
    ]
    if not all_named and 0 not in times + counters:
        _judge_first_column(table, head[:, 0], times, counters, remarks)
    signals = [k for k in range(len(table.names)) if k not in times + counters]
    if not signals:
        raise RecordingError("It holds a time column, but no samples.")
    if len(signals) > 1 and any(_numbers_channels(table.names[k], head[:, k]) for k in signals):
        raise RecordingError(ROW_A_CHANNEL)
    for k in counters:
        remarks.decide(Subject.ROLE(name=_title(table, k)), "a counter", "its name or its steps")
    groups = _group_by_clock(times, signals)
    bases = []
    for own_times, own_signals in groups:
        rows = _rows_with_time(table, own_times + own_signals) if len(groups) > 1 else table.rows
        base = TimeBase(table, own_signals, own_times, counters if len(groups) == 1 else [], rows)
        base.columns = [_describe(table, k, head[:rows, k]) for k in own_signals]
        bases.append(base)
    return bases


def _is_clock(table: SampleTable, column: int, values: Samples) -> bool:
    name = table.names[column]
    if column == table.time_column or names.is_time(name):
        return True
    unit = table.units.get(column) or names.unit_in(name) or ""
    if names.known_unit(unit):
        return False
    return bool(seconds_in(unit) or names.may_be_time(name)) and _is_rising(values)


def _judge_first_column(
    table: SampleTable, values: Samples, times: list[int], counters: list[int], remarks: Remarks
) -> None:
    """Add the first column to `times`, `counters` or neither, going by its shape where its name says nothing."""
    name = table.names[0]
    if len(table.names) == 1 or names.role_in(name) or names.names_another_signal(name):
        return
    if not name and any(table.names) and _steps_by(values, 1):
        counters.append(0)  # the row index that pandas and R write
        return
    is_long = table.rows >= _FEWEST_ROWS_FOR_SHAPE
    fits_format = not table.rate_hz or (not name and _steps_by(values, 1 / table.rate_hz))
    if not is_long or not fits_format or times:
        return
    if _is_counting_up(values) and not counters:
        remarks.warn(Caution.FIRST_COLUMN_COUNTS())
        counters.append(0)
    elif _is_rising(values):
        remarks.warn(Caution.FIRST_COLUMN_IS_TIME())
        remarks.decide(Subject.ROLE(name=_title(table, 0)), "time", "its values, which only rise", is_guess=True)
        times.append(0)


def _numbers_channels(name: str, values: Samples) -> bool:
    is_named = re.fullmatch(r"(channel|chan|ch|axis|sensor|device|node)( (id|no|nr|number|index))?", names.words(name))
    return bool(is_named) and len(values) >= _FEWEST_ROWS_FOR_SHAPE and 1 < len(np.unique(values)) <= 8


def _group_by_clock(times: list[int], signals: list[int]) -> list[tuple[list[int], list[int]]]:
    """Group signals with their clocks by the order of the columns.

    Clocks that stand side by side time the same signals. A clock times the signals after it, unless every clock
    follows its signals.
    """
    runs = [list(run) for _, run in groupby(sorted(times + signals), key=lambda column: column in times)]
    clocks = [run for run in runs if run[0] in times]
    channels = [run for run in runs if run[0] not in times]
    if len(clocks) < 2 or len(channels) < 2:
        return [(times, signals)]
    if len(channels) > len(clocks):
        channels[:2] = [channels[0] + channels[1]]
    if len(clocks) > len(channels):
        clocks[-2:] = [clocks[-2] + clocks[-1]]
    return list(zip(clocks, channels, strict=True))


def _rows_with_time(table: SampleTable, columns: list[int]) -> int:
    """Count the rows up to the last that these columns fill.

    A slower channel's columns end early, in empty cells or in zeros.
    """
    rows = 0
    for first, values in table.pieces(0, table.rows):
        filled = np.flatnonzero(np.nan_to_num(values[:, columns]).any(axis=1))
        rows = first + int(filled[-1]) + 1 if len(filled) else rows
    return max(rows, 1)


def _describe(table: SampleTable, column: int, values: Samples) -> Column:
    is_long = len(values) >= _FEWEST_ROWS_FOR_SHAPE
    return Column(
        name=_title(table, column),
        is_named=bool(table.names[column]),
        stated_unit=table.units.get(column, ""),
        place=table.places[column] if table.places else column,
        only_counts=is_long and (_is_rising(values) or _is_rising(-values) or _is_counting_up(values)),
        is_sparse=bool(np.isfinite(values).mean() < 0.3),
        is_slower=bool(np.isfinite(values).sum() > 8 and not np.isfinite(np.diff(values)).any()),
        is_stepped=is_long and _is_stepped(values),
    )


def _title(table: SampleTable, column: int) -> str:
    return table.names[column] or f"column {(table.places[column] if table.places else column) + 1}"


def _steps_by(values: Samples, step: float) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values[:30])
        return len(steps) > 0 and bool(np.allclose(steps, step, rtol=1e-3, atol=0))


def _is_rising(values: Samples) -> bool:
    """Return whether the values rise like a clock.

    A long column may start again a few times, as a clock does that wraps or is reset.
    """
    known = np.trim_zeros(values[np.isfinite(values)], "b")
    if len(known) < 2:
        return False
    falls = np.count_nonzero(known[1:] < known[:-1])
    if falls:
        with np.errstate(all="ignore"):
            steps = np.diff(known)
            is_reset = steps[steps < 0].max() < -20 * np.median(np.abs(steps))
        return bool(falls <= min(3, len(known) // 50) and is_reset and np.mean(steps > 0) > 0.9)
    return len(np.unique(known)) > min(3, len(known) - 1)


def _is_stepped(values: Samples) -> bool:
    """Return whether the values are whole or half numbers that seldom change.

    A column of zeros alone does not count, as it may be a dead channel.
    """
    known = values[np.abs(values) < 1e15]
    is_round = known.any() and (2 * known == np.round(2 * known)).all()
    return bool(is_round and np.count_nonzero(np.diff(known)) < 0.02 * len(known))


def _is_counting_up(values: Samples) -> bool:
    """Return whether the values are whole numbers that go up by one, but for a few that wrap or skip."""
    known = values[np.isfinite(values)]
    if len(known) <= 8 or not (known == np.round(known)).all():
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(known)
        return bool(np.mean(steps == 1) > 0.6 and np.mean((steps == 1) | (steps == -np.ptp(known))) > 0.85)


def _counter_jumps(table: SampleTable, column: int, rows: int) -> dict[int, int]:
    """Return how many samples a counter skips before each row where it jumps.

    Those samples were lost on the way. The counter may wrap round, as one of 8 bits does.
    """
    if not _is_counting_up(table.column(column, 0, min(rows, _PROBED_ROWS))):
        return {}
    odd: dict[int, float] = {}
    lowest = np.inf
    highest = -np.inf
    previous = np.nan
    for first, values in table.pieces(0, rows):
        counts = np.where(np.abs(values[:, column]) < 1e15, values[:, column], np.nan)
        steps = np.diff(counts, prepend=previous)
        odd |= {first + int(at): float(steps[at]) for at in np.flatnonzero(np.isfinite(steps) & (steps != 1))}
        lowest = np.nanmin(counts, initial=lowest)
        highest = np.nanmax(counts, initial=highest)
        previous = counts[-1]
    cycle = highest - lowest + 1
    missing = {row: round((step - 1) % cycle if step < 0 else step - 1) for row, step in odd.items() if step}
    return {row: count for row, count in missing.items() if count > 0}
