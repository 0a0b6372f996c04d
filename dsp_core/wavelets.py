"""The discrete Meyer wavelet, and multilevel transforms of signals of any length."""

from functools import cache

import numpy as np
import pywt

from dsp_core._kernel import Floats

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


def decompose(x: Floats, wavelet: pywt.Wavelet, levels: int, mode: str = "symmetric") -> tuple[Floats, list[Floats]]:
    """The last approximation, and the details from finest to coarsest."""
    details = []
    for _ in range(levels):
        x, detail = pywt.dwt(x, wavelet, mode)
        details.append(detail)
    return x, details


def recompose(approximation: Floats, details: list[Floats], wavelet: pywt.Wavelet, length: int) -> Floats:
    return pywt.waverec([approximation, *reversed(details)], wavelet)[:length]
