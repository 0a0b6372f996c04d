"""The default chain as one would write it with NumPy, SciPy and PyWavelets, on whole arrays and with no kernels."""

from math import log

import numpy as np
import pywt
from scipy import fft, signal, stats

from dsp_core.cleaning.detrending import COMMON_KNOT_HZ
from dsp_core.cleaning.wavelets import meyer
from dsp_core.cleaning.whitening import equal_gain_taps, taps_for
from hardware.roles import AXES
from tests.support import references

RATE_HZ = 10_000
BANDS = ["a10", *(f"d{level}" for level in range(10, 0, -1))]


def clean_and_segment(x: np.ndarray) -> dict[str, np.ndarray]:
    """Three axes at 20 kHz in, the cleaned axes out. C-means runs for its cost alone."""
    cleaned = {}
    for role, axis in zip(AXES, x.T, strict=True):
        white = signal.lfilter(equal_gain_taps(role, taps_for(role)), 1, signal.resample_poly(axis, 1, 2))
        level = white - references.spline_trend(white, RATE_HZ, COMMON_KNOT_HZ)
        cleaned[role] = references.wavelet_denoise(level, meyer())
    variance = sum(axis.reshape(-1, 1000).var(axis=1) for axis in cleaned.values())
    references.cmeans(np.sqrt(variance), rounds=30)
    return cleaned


def features(x: np.ndarray) -> dict[str, float]:
    hz = fft.rfftfreq(len(x), 1 / RATE_HZ)
    power = np.abs(fft.rfft(x)) ** 2
    centroid = np.average(hz, weights=power)
    centred = x - x.mean()
    correlation = signal.correlate(centred, centred, method="fft")[len(x) - 1 :]
    energies = np.array([band @ band for band in pywt.wavedec(x, meyer(), "zero", level=10)])
    return {
        "mean": x.mean(),
        "variance": x.var(ddof=1),
        "std": x.std(ddof=1),
        "median": np.median(x),
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x, fisher=False),
        "duration": len(x) / RATE_HZ,
        "peak_magnitude": np.sqrt(power.max()) / len(x),
        "peak_frequency": hz[power.argmax()],
        "centroid": centroid,
        "bandwidth": np.sqrt(np.average((hz - centroid) ** 2, weights=power)),
        "frequency_95": hz[np.cumsum(power).searchsorted(0.95 * power.sum())],
        "memory": np.argmax(correlation <= correlation[0] / np.e) / RATE_HZ,
        "regularity": regularity(x),
        "lempel_ziv": lempel_ziv(x),
        "wavelet_entropy": stats.entropy(energies, base=2),
    } | {f"energy_{band}": share for band, share in zip(BANDS, energies / energies.sum(), strict=True)}


def quantise(x: np.ndarray, levels: int) -> np.ndarray:
    return np.minimum(((x - x.min()) / np.ptp(x) * levels).astype(np.uint8), levels - 1)


def regularity(x: np.ndarray) -> float:
    """Patterns are numbered afresh at each length, by counting rather than by sorting."""
    symbols = quantise(x, 10)
    patterns = np.zeros(len(x), np.intp)
    entropy = []
    once = []
    for length in range(1, 31):
        codes = patterns[: len(x) - length + 1] * 10 + symbols[length - 1 :]
        counts = np.bincount(codes)
        patterns = (np.cumsum(counts > 0) - 1)[codes]
        shares = counts[counts > 0] / len(codes)
        entropy.append(-shares @ np.log(shares))
        once.append(np.count_nonzero(counts == 1) / len(codes))
    return 1 - (np.diff(entropy) / entropy[0] + once[1:])[8:].min()


def lempel_ziv(x: np.ndarray) -> float:
    """`bytes.find` does the searching, and goes on from its last match."""
    text = quantise(x, 100).tobytes()
    phrases = start = 0
    while start < len(text):
        stop = start + 1
        found = 0
        while stop <= len(text) and (found := text.find(text[start:stop], found, stop - 1)) >= 0:
            stop += 1
        phrases += 1
        start = stop
    return phrases * log(len(text), 100) / len(text)
