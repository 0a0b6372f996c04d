"""Statistics of the signal at rest (Sejdić et al. 2010), and its persistence (Sejdić et al. 2012)."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import as_signal

LEAST_WINDOWS = 10
CRITICAL_Z = 1.96  # two-sided, at 5%


def reverse_arrangement_z(x: ArrayLike, window: int) -> float:
    """Return the reverse arrangement test's statistic on the mean squares of K windows.

    It is standard normal if the signal is stationary, and negative for a rising trend. The paper's eq. 11-12
    print the window length where K belongs.
    """
    signal = as_signal(x, at_least=LEAST_WINDOWS * window)
    count, spare = divmod(len(signal), window)
    squares = np.mean(signal[spare // 2 :][: count * window].reshape(count, window) ** 2, axis=1)
    # Ties count half, so that a constant signal is stationary.
    excess = sum(np.sum(np.sign(value - squares[k + 1 :])) for k, value in enumerate(squares)) / 2
    return float(excess / sqrt(count * (count - 1) * (2 * count + 5) / 72))


def dfa_exponent(x: ArrayLike) -> float:
    """Return the exponent of detrended fluctuation analysis: 0.5 for white noise, 1.5 for its running sum.

    Not from the papers: linear detrending, in 20 box sizes from 16 samples to a tenth of the signal.
    """
    signal = as_signal(x, at_least=320)
    profile = np.cumsum(signal - signal.mean())
    sizes = np.unique(np.geomspace(16, len(signal) // 10, 20).astype(int))
    fluctuations = []
    for size in sizes:
        boxes = profile[: len(profile) // size * size].reshape(-1, size)
        time = np.arange(size) - (size - 1) / 2
        centred = boxes - boxes.mean(axis=1, keepdims=True)
        fluctuations.append(np.mean((centred - np.outer(centred @ time / (time @ time), time)) ** 2))
    return float(np.polyfit(np.log(sizes), np.log(fluctuations) / 2, 1)[0]) if min(fluctuations) > 0 else 0.0
