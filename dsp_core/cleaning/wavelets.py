"""The discrete Meyer wavelet, and multilevel transforms of signals of any length."""

from functools import cache

import numpy as np
import pywt

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel

LEVELS = 10
TAPS = 62


@cache
def meyer() -> pywt.Wavelet:
    """Meyer's low-pass filter, sampled from its closed form.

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
    """The last approximation, and the details from finest to coarsest.

    These are PyWavelets' coefficients in its mode `symmetric`, or `zero` without `mirror`, several times sooner.
    """
    filters = _filters(wavelet)
    details = []
    for _ in range(levels):
        x, detail = _split(x, filters, mirror)
        details.append(detail)
    return x, details


def recompose(approximation: Floats, details: list[Floats], wavelet: pywt.Wavelet, length: int) -> Floats:
    filters = _filters(wavelet)
    for detail in reversed(details):
        approximation = _merge(approximation, detail, filters)
    return approximation[:length]


@cache
def _filters(wavelet: pywt.Wavelet) -> Floats:
    """Of an orthogonal wavelet, whose analysis filters are these backwards."""
    return np.array([wavelet.rec_lo, wavelet.rec_hi])


@kernel
def _split(x: Floats, filters: Floats, mirror: bool) -> tuple[Floats, Floats]:
    taps = filters.shape[1]
    count = (len(x) + filters.shape[1] - 1) // 2
    phases = np.zeros((2, count + taps // 2))  # the even and the odd samples, extended at both ends
    for i in range(2 * phases.shape[1]):
        at = i + 2 - taps
        if mirror and not 0 <= at < len(x):
            at %= 2 * len(x)
            at = min(at, 2 * len(x) - 1 - at)
        phases[i & 1, i >> 1] = x[at] if 0 <= at < len(x) else 0.0
    smooth = np.zeros(count)
    rough = np.zeros(count)
    for k in range(taps // 2):
        low = filters[0, 2 * k]
        next_low = filters[0, 2 * k + 1]
        high = filters[1, 2 * k]
        next_high = filters[1, 2 * k + 1]
        first = np.uint64(k)
        for i in range(np.uint64(count)):
            even = phases[0, first + i]
            odd = phases[1, first + i]
            smooth[i] += low * even + next_low * odd
            rough[i] += high * even + next_high * odd
    return smooth, rough


@kernel
def _merge(smooth: Floats, rough: Floats, filters: Floats) -> Floats:
    half = filters.shape[1] // 2
    count = len(rough) - half + 1
    out = np.empty(2 * count)
    total = np.empty(count)
    for phase in range(2):
        total[:] = 0.0
        for k in range(half):
            low = filters[0, 2 * k + phase]
            high = filters[1, 2 * k + phase]
            first = np.uint64(half - 1 - k)
            for i in range(np.uint64(count)):
                total[i] += low * smooth[first + i] + high * rough[first + i]
        for i in range(count):
            out[2 * i + phase] = total[i]
    return out
