"""Head-motion removal: subtract a least-squares quartic spline (Sejdić, Steele and Chau 2012)."""

from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import Floats, as_signal, check_positive
from dsp_core.kernels import copy_into, kernel
from dsp_core.streams.history import History

KNOT_HZ = {"ap": 1.67, "si": 3.77, "ml": 1.67}  # A-P and S-I are the paper's; M-L has no published rate
# Not from the papers: the rate of S-I on every axis. At 1.67, a tenth of the head's motion stays in A-P.
COMMON_KNOT_HZ = KNOT_HZ["si"]
# Not from the papers, which fit whole recordings: at 0.5 s the A-P trend error is half as large again as theirs.
LAG_S = 0.75

_HOP_S = 0.05
_KEPT_INTERVALS = 32  # a sample's pull on the fit shrinks to 0.6 with each knot, so older ones do not count

# Row i: the i-th of the five B-splines that cover one knot interval, in powers of the position u in it.
_BASIS = (
    np.array([[1, -4, 6, -4, 1], [11, -12, -6, 12, -4], [11, 12, -6, -12, 6], [1, 4, 6, 4, -4], [0, 0, 0, 0, 1]]) / 24
)
_MOMENTS = 14  # of an interval: the sums of u**0..u**8, then of x * u**0..u**4
_PRODUCTS = np.array([[np.convolve(one, other) for other in _BASIS] for one in _BASIS])  # of each two, in powers of u


def remove_trend(x: ArrayLike, rate_hz: float, knot_hz: float) -> Floats:
    """Take the head's slow motion out of one axis, by subtracting a smooth curve that is fitted to it.

    The curve is the least-squares spline of degree 4 on ceil(duration * knot_hz) equal intervals (Sejdić, Steele and
    Chau 2012).

    Args:
        x: One channel's samples, in any unit.
        rate_hz: Samples a second.
        knot_hz: The spline's pieces a second. More of them follow faster motion, and take more of the swallow too.
            The paper has 1.67 for the A-P axis and 3.77 for S-I.

    Returns:
        As many samples as `x` has, in its unit.

    Raises:
        ValueError: If `x` is empty, not 1-D or not finite, or a rate is not positive, or `knot_hz` is over half of
            `rate_hz`.

    Example:
        >>> time_s = np.arange(4000) / 1000
        >>> vibration = 0.01 * np.sin(2 * np.pi * 30 * time_s)
        >>> nod = np.sin(2 * np.pi * 0.3 * time_s)
        >>> round(float(remove_trend(vibration + nod, rate_hz=1000, knot_hz=3.77).std()), 3)
        0.007
    """
    signal = as_signal(x)
    _check_rates(rate_hz, knot_hz)
    signal = signal - signal[0]
    intervals = ceil(len(signal) * knot_hz / rate_hz)
    step = intervals / max(len(signal) - 1, 1)
    moments = np.zeros((intervals, _MOMENTS))
    _accumulate(signal, 0, step, moments, 0)
    signal -= _evaluate(_fit(moments), 0, step, 0, len(signal))
    return signal


class Detrender:
    """Streaming form. Each sample's trend is the fit to everything up to `lag_s` after it.

    The spline is refitted every 50 ms, and the output glides from one fit to the next so as not to step.
    """

    def __init__(self, rate_hz: float, knot_hz: float, *, lag_s: float = LAG_S) -> None:
        _check_rates(rate_hz, knot_hz)
        check_positive(lag_s=lag_s)
        self._step = knot_hz / rate_hz
        self._hop = max(1, round(_HOP_S * rate_hz))
        self._lag = ceil(lag_s * rate_hz / self._hop) * self._hop
        self._moments = np.zeros((_KEPT_INTERVALS + ceil((self._lag + self._hop) * self._step), _MOMENTS))
        self._next_trend = np.zeros(self._hop)  # the previous fit, over the hop that is due next
        self._input = History()
        self._offset = 0.0
        self._first_interval = 0
        self._fitted = 0

    def push(self, x: Floats) -> Floats:
        if self._input.stop == 0 and len(x):
            self._offset = x[0]
        self._input.append(x - self._offset)
        kept = self._input
        stop = self._input.stop // self._hop * self._hop
        if stop == self._fitted:
            return np.empty(0)
        out = np.empty(max(0, stop - self._lag) - kept.start)
        self._first_interval = _advance(
            kept.span(kept.start, stop),
            kept.start,
            self._fitted,
            self._lag,
            self._step,
            self._moments,
            self._first_interval,
            self._next_trend,
            out,
        )
        self._fitted = stop
        kept.forget_before(stop - self._lag)
        return out

    def finish(self) -> Floats:
        kept = self._input
        if kept.stop == 0:
            return np.empty(0)
        rest = kept.span(self._fitted, kept.stop)
        fit, first = _refit(rest, self._fitted, self._step, self._moments, self._first_interval)
        return kept.span(kept.start, kept.stop) - _evaluate(fit, first, self._step, kept.start, kept.stop)


def _check_rates(rate_hz: float, knot_hz: float) -> None:
    check_positive(rate_hz=rate_hz, knot_hz=knot_hz)
    if knot_hz > rate_hz / 2:
        raise ValueError(f"knot_hz={knot_hz:g} is more than half of rate_hz={rate_hz:g}.")


@kernel
def _advance(
    x: Floats,
    start: int,
    fitted: int,
    lag: int,
    step: float,
    moments: Floats,
    first: int,
    next_trend: Floats,
    out: Floats,
) -> int:
    hop = len(next_trend)
    for at in range(fitted, start + len(x), hop):
        fit, first = _refit(x[at - start : at - start + hop], at, step, moments, first)
        due = at - lag
        if due >= 0:
            trend = _evaluate(fit, first, step, due, due + hop)
            samples = x[due - start :]
            detrended = out[due - start :]
            for i in range(hop):
                glide = next_trend[i] + (trend[i] - next_trend[i]) * (i + 1) / hop
                detrended[i] = samples[i] - glide
        if due + hop >= 0:
            copy_into(_evaluate(fit, first, step, due + hop, due + 2 * hop), next_trend)
    return first


@kernel
def _refit(x: Floats, start: int, step: float, moments: Floats, first: int) -> tuple[Floats, int]:
    """Take in new samples, dropping the oldest intervals to make room. Gives the fit and its first knot."""
    last = int((start + len(x) - 1) * step)
    while last - first >= len(moments):
        for row in range(len(moments)):
            for k in range(_MOMENTS):
                moments[row, k] = moments[row + 1, k] if row + 1 < len(moments) else 0.0
        first += 1
    _accumulate(x, start, step, moments, first)
    return _fit(moments[: last - first + 1]), first


@kernel
def _interval_at(sample: int, stop: int, step: float, first: int, rows: int) -> tuple[int, int]:
    """Return the row of this sample's knot interval, and how many samples it has from here on, before `stop`."""
    row = max(0, min(int(sample * step - first), rows - 1))
    end = stop if row == rows - 1 else min(stop, ceil((first + row + 1) / step))
    return row, max(1, end - sample)


@kernel
def _accumulate(x: Floats, start: int, step: float, moments: Floats, first: int) -> None:
    """Add samples from number `start` on. `step` is in intervals a sample, and row 0 is interval `first`."""
    at = 0
    while at < len(x):
        row, count = _interval_at(start + at, start + len(x), step, first, len(moments))
        _add_moments(x[at : at + count], (start + at) * step - first - row, step, moments[row])
        at += count


@kernel
def _add_moments(x: Floats, first_u: float, step: float, moments: Floats) -> None:
    """Add the sums of u^0 to u^8, and of x times u^0 to u^4, to `moments`.

    Each sum has a variable of its own, so that the loop vectorises.
    """
    u1 = u2 = u3 = u4 = u5 = u6 = u7 = u8 = 0.0
    x0 = x1 = x2 = x3 = x4 = 0.0
    for i in range(len(x)):
        u = first_u + i * step
        square = u * u
        cube = square * u
        fourth = square * square
        u1 += u
        u2 += square
        u3 += cube
        u4 += fourth
        u5 += fourth * u
        u6 += fourth * square
        u7 += fourth * cube
        u8 += fourth * fourth
        x0 += x[i]
        x1 += x[i] * u
        x2 += x[i] * square
        x3 += x[i] * cube
        x4 += x[i] * fourth
    for k, total in enumerate((float(len(x)), u1, u2, u3, u4, u5, u6, u7, u8, x0, x1, x2, x3, x4)):
        moments[k] += total


@kernel
def _fit(moments: Floats) -> Floats:
    """Solve the banded normal equations. Gives each interval's polynomial in u."""
    size = len(moments) + 4
    band = np.zeros((size, 5))  # band[i, d] is the matrix at (i, i + d)
    solution = np.zeros(size)
    for row in range(len(moments)):
        for i in range(5):
            for p in range(5):
                solution[row + i] += _BASIS[i, p] * moments[row, 9 + p]
            for j in range(i, 5):
                product = 0.0
                for p in range(9):
                    product += _PRODUCTS[i, j, p] * moments[row, p]
                band[row + i, j - i] += product
    for i in range(size):
        band[i, 0] += 1e-12 * moments[0, 0]  # the newest B-spline may have seen next to no samples
        for d in range(1, min(5, size - i)):
            factor = band[i, d] / band[i, 0]
            solution[i + d] -= factor * solution[i]
            for e in range(d, 5):
                band[i + d, e - d] -= factor * band[i, e]
    for i in range(size - 1, -1, -1):
        for d in range(1, min(5, size - i)):
            solution[i] -= band[i, d] * solution[i + d]
        solution[i] /= band[i, 0]
    polynomials = np.zeros((len(moments), 5))
    for row in range(len(moments)):
        for i in range(5):
            for p in range(5):
                polynomials[row, p] += solution[row + i] * _BASIS[i, p]
    return polynomials


@kernel
def _evaluate(fit: Floats, first: int, step: float, start: int, stop: int) -> Floats:
    """Return the spline's values at samples `start` to `stop`."""
    trend = np.empty(stop - start)
    at = start
    while at < stop:
        row, count = _interval_at(at, stop, step, first, len(fit))
        c0, c1, c2, c3, c4 = fit[row]
        first_u = at * step - first - row
        own = trend[at - start :]
        for i in range(count):
            u = first_u + i * step
            own[i] = c0 + u * (c1 + u * (c2 + u * (c3 + u * c4)))
        at += count
    return trend
