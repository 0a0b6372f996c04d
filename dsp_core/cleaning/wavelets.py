"""The discrete Meyer wavelet, and multilevel transforms of signals of any length."""

from functools import cache

import numpy as np
import pywt

from dsp_core.arrays import Floats
from dsp_core.kernels import copy_into, dot, kernel, take_every

LEVELS = 10
TAPS = 62

_TILE = 512  # outputs worked on at a time, so that they stay in the processor's nearest cache
_LANES = 32  # a loop whose length is a multiple of this runs wholly on vector instructions
_TAPS_AT_ONCE = 8


@cache
def meyer() -> pywt.Wavelet:
    """Return the Meyer wavelet, with its low-pass filter sampled from the closed form.

    PyWavelets' `dmey` does not reconstruct: ten levels there and back are off by 1.4%, against 5e-5 here.
    """
    omega = np.linspace(0, np.pi, 4097)
    u = np.clip(3 * omega / np.pi - 1, 0, 1)
    response = np.sqrt(2) * np.cos(np.pi / 2 * u**4 * (35 - 84 * u + 70 * u**2 - 20 * u**3))
    half = np.fft.irfft(response)[: TAPS // 2]
    low = np.concatenate([[0], half[:0:-1], half])
    high = low[::-1] * (-1.0) ** np.arange(1, TAPS + 1)
    return pywt.Wavelet("meyer", filter_bank=[low, high, low[::-1], high[::-1]])


def decompose(x: Floats, wavelet: pywt.Wavelet, levels: int, *, mirror: bool = True) -> tuple[Floats, list[Floats]]:
    """Return the wavelet transform: the last approximation, and the details from finest to coarsest.

    These are PyWavelets' coefficients in its mode `symmetric`, or `zero` without `mirror`, several times sooner.
    """
    filters = analysis_filters(wavelet)
    details = []
    for _ in range(levels):
        x, detail = _split(x, filters, wavelet.dec_len, mirror)
        details.append(detail)
    return x, details


def recompose(approximation: Floats, details: list[Floats], wavelet: pywt.Wavelet, length: int) -> Floats:
    """Invert `decompose`, for a signal that had `length` samples."""
    filters = synthesis_filters(wavelet)
    for detail in reversed(details):
        coarser = approximation
        approximation = np.empty(2 * len(detail) - wavelet.rec_len + 2)
        synthesise_level(coarser, detail, filters, approximation)
    return approximation[:length]


@cache
def analysis_filters(wavelet: pywt.Wavelet) -> Floats:
    """Return the taps that lead from (even, odd) samples to (approximation, detail). The wavelet must be orthogonal."""
    taps = np.array([wavelet.rec_lo, wavelet.rec_hi])
    return _padded(np.array([taps[:, 0::2], taps[:, 1::2]]))


@cache
def synthesis_filters(wavelet: pywt.Wavelet) -> Floats:
    """Return the taps that lead from (approximation, detail) to (even, odd) samples."""
    backwards = np.array([wavelet.rec_lo, wavelet.rec_hi])[:, ::-1]
    return _padded(np.array([[taps[1::2], taps[0::2]] for taps in backwards]))


def _padded(filters: Floats) -> Floats:
    return np.pad(filters, [(0, 0), (0, 0), (0, -filters.shape[2] % _TAPS_AT_ONCE)])


@kernel
def _split(x: Floats, filters: Floats, taps: int, mirror: bool) -> tuple[Floats, Floats]:
    """Compute one level of `decompose`. Only the coefficients near its two ends need the signal extended."""
    approximation = np.empty((len(x) + taps - 1) // 2)
    detail = np.empty(len(approximation))
    first = min(taps // 2 - 1, len(detail))
    last = max(first, len(x) // 2)
    for start, stop in ((0, first), (last, len(detail))):
        extended = _extended(x, 2 * start + 2 - taps, 2 * stop, mirror)
        analyse_level(extended, filters, approximation[start:stop], detail[start:stop])
    analyse_level(x, filters, approximation[first:last], detail[first:last])
    return approximation, detail


@kernel
def _extended(x: Floats, start: int, stop: int, mirror: bool) -> Floats:
    """Return samples `start` to `stop`, with zeros or mirror images beyond the signal's ends."""
    out = np.zeros(stop - start)
    for i in range(start, stop):
        if mirror or 0 <= i < len(x):
            at = i % (2 * len(x))
            out[i - start] = x[min(at, 2 * len(x) - 1 - at)]
    return out


@kernel
def analyse_level(x: Floats, filters: Floats, approximation: Floats, detail: Floats) -> None:
    """Fill both with coefficients. The filter for coefficient n starts at x[2 * n]."""
    phase = np.zeros(_TILE + filters.shape[2])  # the even or the odd samples
    low = np.empty(_TILE)
    high = np.empty(_TILE)
    for at in range(0, len(detail), _TILE):
        count = min(_TILE, len(detail) - at)
        _clear(low, high, count)
        for parity in range(2):
            take_every(x[2 * at + parity :], 2, phase[: count + filters.shape[2]])
            _add_filtered(phase, filters[parity], low, high, count)
        copy_into(low[:count], approximation[at:])
        copy_into(high[:count], detail[at:])


@kernel
def synthesise_level(approximation: Floats, detail: Floats, filters: Floats, out: Floats) -> None:
    """Fill `out` with samples. The filter for samples 2 * n and 2 * n + 1 starts at coefficient n."""
    coefficients = np.zeros(_TILE + filters.shape[2])
    even = np.empty(_TILE)
    odd = np.empty(_TILE)
    for at in range(0, len(out) // 2, _TILE):
        count = min(_TILE, len(out) // 2 - at)
        _clear(even, odd, count)
        for band in range(2):
            own = (detail if band else approximation)[at : at + count + filters.shape[2]]
            if dot(own, own) > 0:  # denoising leaves most details zero
                copy_into(own, coefficients)
                _add_filtered(coefficients, filters[band], even, odd, count)
        samples = out[2 * at :]
        for i in range(count):
            samples[np.uint64(2 * i)] = even[i]
            samples[np.uint64(2 * i + 1)] = odd[i]


@kernel
def _clear(first: Floats, second: Floats, count: int) -> None:
    for i in range(_in_whole_lanes(count)):
        first[i] = 0.0
        second[i] = 0.0


@kernel
def _add_filtered(x: Floats, filters: Floats, first: Floats, second: Floats, count: int) -> None:
    """Add `x` through two filters to two sums. Both use each sample while it is at hand, eight taps at a time."""
    for k in range(0, filters.shape[1], _TAPS_AT_ONCE):
        a0, a1, a2, a3, a4, a5, a6, a7 = filters[0, k : k + _TAPS_AT_ONCE]
        b0, b1, b2, b3, b4, b5, b6, b7 = filters[1, k : k + _TAPS_AT_ONCE]
        shifted = x[k:]
        for i in range(_in_whole_lanes(count)):
            x0, x1, x2, x3 = shifted[i], shifted[i + 1], shifted[i + 2], shifted[i + 3]
            x4, x5, x6, x7 = shifted[i + 4], shifted[i + 5], shifted[i + 6], shifted[i + 7]
            first[i] += a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3 + a4 * x4 + a5 * x5 + a6 * x6 + a7 * x7
            second[i] += b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3 + b4 * x4 + b5 * x5 + b6 * x6 + b7 * x7


@kernel
def _in_whole_lanes(count: int) -> int:
    return (count + _LANES - 1) // _LANES * _LANES
