"""The rate and the jumps of a time column, also where a host's clock stamped the samples in bursts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hardware.stream import Samples

_ROWS_AT_ONCE = 200_000
_FITTED_POINTS = 100_000
_CATCH_UP_STEPS = 100  # a host that stalled has this many of its usual steps to catch up
_MOST_DIGITS = 8  # with more, a time is finer than any step for days

ReadTimes = Callable[[int, int], Samples]


@dataclass(frozen=True)
class Clock:
    period: float  # in the column's unit
    error: float  # how far off the period may be, as a share of it
    jumps: dict[int, int]  # how many samples are missing before a row; 0 where time ran backwards


def fit_clock(read: ReadTimes, rows: int) -> Clock | None:
    """Fit a clock to a time column, or return None if the column does not advance evenly."""
    first = _steps(read, 0, min(rows, _ROWS_AT_ONCE))[1]
    forward = first[first > 0]
    if len(forward) == 0:
        return None
    usual = float(np.quantile(forward, 0.5, method="lower"))
    long = float(np.quantile(forward, 0.98)) if len(forward) >= 200 else usual
    regular = long < 1.3 * usual and np.mean(first == 0) < 0.01
    limit = 1.6 * usual if regular else 3 * long
    rough_period = float(first[np.abs(first) <= limit].mean())
    if not regular and len(forward) >= 200:  # long steps that the host made up for belong in the period
        rough_period = float(np.median([part.mean() for part in np.array_split(first, 9)]))
    if not 0 < rough_period < np.inf:
        return None
    lateness: dict[int, float] = {}
    for start in range(0, rows, _ROWS_AT_ONCE):
        before = max(start - 1, 0)
        stop = min(rows, start + _ROWS_AT_ONCE)
        at, steps = _steps(read, before, stop)
        odd = (steps > limit) | (steps < (0 if regular else -limit))
        if odd.any():
            odd &= ~_are_rounding(read(before, stop), at - before, rough_period)
        for row, step in zip(at[odd].tolist(), steps[odd].tolist(), strict=True):
            late = step - rough_period
            if not regular:
                reach = min(_ROWS_AT_ONCE, round(_CATCH_UP_STEPS * long / rough_period))
                last_jump = next(reversed(lateness), 0)
                late = _lasting_delay(read, max(row - reach, last_jump), row, min(rows, row + reach), rough_period)
            if regular or abs(late) > limit / 2:
                lateness[row] = late
            if len(lateness) > min(rows * 0.3 + 1, 100_000):
                return None
    period, spread = _fit_period(read, rows, list(lateness))
    if not 0 < period < np.inf or spread > 0.05 * period * rows:
        return None
    jumps = {
        row: max(0, round(min(late + rough_period - period, 1e18 * period) / period)) for row, late in lateness.items()
    }
    return Clock(period, spread / (period * rows / (len(jumps) + 1)), jumps)


def without_wraps(clock: Clock, read: ReadTimes) -> Clock:
    """Return the clock without the jumps at which it only wraps round.

    A device's clock of 16, 24 or 32 bits runs over to zero, and no sample is lost by that.
    """

    def is_wrap(row: int) -> bool:
        before, after = read(row - 1, row + 1)
        return any(0 <= after + 2**bits - before < 1.6 * clock.period for bits in (16, 24, 32))

    return replace(clock, jumps={row: count for row, count in clock.jumps.items() if count or not is_wrap(row)})


def round_rate(rate_hz: float, error: float) -> float:
    """Round the rate to a whole number of hertz, if the time column cannot tell the two apart."""
    whole = round(rate_hz)
    return float(whole) if abs(whole - rate_hz) <= max(error, 1e-9) * rate_hz and whole else rate_hz


def _steps(read: ReadTimes, start: int, stop: int) -> tuple[Samples, Samples]:
    """Return each row that has a time and follows another with one, and the step in time to it."""
    with np.errstate(all="ignore"):
        steps = np.diff(read(start, stop))
    known = np.flatnonzero(np.isfinite(steps))
    return known + start + 1, steps[known]


def _are_rounding(times: Samples, rows: Samples, period: float) -> NDArray[np.bool_]:
    """Return whether the step to each of `rows` is no more than rounding makes of one period."""
    with np.errstate(all="ignore"):
        grain = _time_resolution(times)[rows]
        steps = times[rows] - times[rows - 1]
        return np.asarray((steps > 0) & (steps < (np.ceil(0.95 * period / grain) + 0.5) * grain))


def _time_resolution(times: Samples) -> Samples:
    """Return the least difference that each time could show.

    It grows with the time, where that is written with a fixed count of significant digits, as by MATLAB's
    `csvwrite` and C's `%g`, or is stored in single precision.
    """
    decade = 10.0 ** np.floor(np.log10(np.abs(times)))
    for digits in range(3, _MOST_DIGITS + 1):
        grain = decade / 10 ** (digits - 1)
        if not (np.abs(times - grain * np.round(times / grain)) > 1e-14 * np.abs(times)).any():
            return np.asarray(grain)
    single = times.astype(np.float32)
    return np.spacing(np.abs(single) if np.array_equal(single, times, equal_nan=True) else np.abs(times)).astype(float)


def _lasting_delay(read: ReadTimes, start: int, row: int, stop: int, period: float) -> float:
    """Return how much the least lateness of the time stamps changes at `row`.

    Stamps come late but never early, so lost samples show as a step in the least lateness.
    """
    late = read(start, stop) - np.arange(stop - start) * period
    return float(np.nanmin(late[row - start :]) - np.nanmin(late[: row - start]))


def _fit_period(read: ReadTimes, rows: int, jumps: list[int]) -> tuple[float, float]:
    """Return one least-squares slope for all the stretches between jumps, and the largest residual."""
    stride = math.ceil(rows / _FITTED_POINTS)
    starts = range(0, rows, _ROWS_AT_ONCE)
    index = np.concatenate([np.arange(at, min(rows, at + _ROWS_AT_ONCE), stride) for at in starts])
    time = np.concatenate([read(at, min(rows, at + _ROWS_AT_ONCE))[::stride].copy() for at in starts])
    has_time = np.isfinite(time)
    index = index[has_time]
    time = time[has_time]
    with np.errstate(all="ignore"):
        for _ in range(3):
            stretch = np.unique(np.searchsorted(jumps, index, "right"), return_inverse=True)[1]
            x = _centred(index, stretch)
            y = _centred(time - time[0], stretch)
            period = np.sum(x * y) / np.sum(x * x)
            residual = np.abs(y - period * x)
            usual = ~(residual > 4 * np.quantile(residual, 0.75))  # without the stamps of a host that stalled
            index = index[usual]
            time = time[usual]
    return float(period), float(residual.max())


def _centred(values: Samples, stretch: Samples) -> Samples:
    """Subtract from each value the mean of its own stretch."""
    means = np.bincount(stretch, values) / np.bincount(stretch)
    return np.asarray(values - means[stretch])
