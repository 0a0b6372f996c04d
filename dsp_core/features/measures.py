"""Features of one channel of one swallow. They depend on the rate and the cleaning: see `recipes`."""

from math import log2, sqrt

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import Floats, as_signal, check_positive
from dsp_core.cleaning.wavelets import LEVELS, decompose, meyer
from dsp_core.features.complexity import regularity_index
from dsp_core.features.lempel_ziv import lempel_ziv_complexity
from dsp_core.kernels import dot, kernel
from dsp_core.median import median

_MOST_DIRECT_SUMS = 200  # up to this many lags, plain sums are quicker than a Fourier transform
_BANDS = [*(f"d{level}" for level in range(1, LEVELS + 1)), f"a{LEVELS}"]


def all_features(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> dict[str, float]:
    """Every feature by name. Those that a constant signal leaves undefined are 0."""
    signal = as_signal(x, at_least=30)
    frequencies, power = _spectrum(signal, rate_hz, max_hz)
    centroid, spread = _spectral_moments(frequencies, power)
    mean, variance, skewness, kurtosis = _moments(signal)
    energies = wavelet_energies(signal)
    peak = power.argmax()
    features = {
        "mean": mean,
        "variance": variance,
        "std": sqrt(variance),
        "median": median(signal),
        "skewness": skewness,
        "kurtosis": kurtosis,
        "duration": len(signal) / rate_hz,
        "peak_magnitude": sqrt(power[peak]) / len(signal),
        "peak_frequency": frequencies[peak],
        "centroid": centroid,
        "bandwidth": spread,
        "memory": memory(signal, rate_hz),
        "regularity": regularity_index(signal),
        "lempel_ziv": lempel_ziv_complexity(signal),
        "wavelet_entropy": _entropy_bits(energies),
        **{f"energy_{band}": share for band, share in zip(_BANDS, energies.tolist(), strict=True)},
    }
    return {name: float(value) for name, value in features.items()}


def peak_frequency(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> float:
    """The frequency in Hz with the most power, from 0 to `max_hz` (Nyquist by default)."""
    frequencies, power = _spectrum(as_signal(x), rate_hz, max_hz)
    return float(frequencies[power.argmax()])


def spectral_centroid(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> float:
    """The power-weighted mean frequency in Hz, from 0 to `max_hz` (Nyquist by default)."""
    return _spectral_moments(*_spectrum(as_signal(x), rate_hz, max_hz))[0]


def bandwidth(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> float:
    """The power-weighted standard deviation of frequency in Hz, from 0 to `max_hz` (Nyquist by default)."""
    return _spectral_moments(*_spectrum(as_signal(x), rate_hz, max_hz))[1]


def frequency_95(x: ArrayLike, rate_hz: float) -> float:
    """The frequency in Hz below which 95% of the energy lies (Nikjoo et al. 2011). 0 for a signal of zeros."""
    frequencies, power = _spectrum(as_signal(x), rate_hz, None)
    energy = np.cumsum(power)
    return float(frequencies[energy.searchsorted(0.95 * energy[-1])])


def memory(x: ArrayLike, rate_hz: float) -> float:
    """The first lag, in seconds, at which the autocorrelation about the mean has fallen to 1/e."""
    check_positive(rate_hz=rate_hz)
    centred = _centre(as_signal(x))
    if (lag := _early_fall(centred)) < 0:
        size = 2 << len(centred).bit_length()
        correlation = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2)[: len(centred)]
        lag = int(np.argmax(correlation <= correlation[0] / np.e))
    return lag / rate_hz


def wavelet_energies(x: ArrayLike) -> Floats:
    """The share of energy in Meyer details 1 (finest) to 10, then in the approximation."""
    # Padding with zeros adds no energy; mirroring would count a short signal many times at coarse levels.
    approximation, details = decompose(as_signal(x), meyer(), LEVELS, mirror=False)
    energies = np.array([dot(band, band) for band in [*details, approximation]])
    return energies / (energies.sum() or 1.0)


@kernel
def _centre(x: Floats) -> Floats:
    shift = 0.0
    out = np.empty(len(x))
    for i in range(len(x)):
        out[i] = x[i] - x[0]  # so that a constant gives exact zeros
        shift += out[i]
    for i in range(len(x)):
        out[i] -= shift / len(x)
    return out


@kernel
def _moments(x: Floats) -> tuple[float, float, float, float]:
    """The mean, the unbiased variance, the skewness and the kurtosis."""
    centred = _centre(x)
    squares = dot(centred, centred)
    third = 0.0
    fourth = 0.0
    per_deviation = sqrt(len(x) / squares) if squares > 0 else 0.0
    for i in range(len(x)):
        standard = centred[i] * per_deviation
        third = third + standard**3
        fourth = fourth + standard**4
    return x[0] - centred[0], squares / (len(x) - 1), third / len(x), fourth / len(x)


@kernel
def _early_fall(centred: Floats) -> int:
    """The lag that `memory` looks for, or -1 if plain sums do not reach it soon.

    As the autocorrelation falls, the distance between the signal and its shifted copy grows. Two shifts together move
    it no further than their two distances added up, so most lags can be ruled out without a sum.
    """
    energy = dot(centred, centred)
    far = 0.999 * sqrt(2 * (energy - energy / np.e))  # a little short, to allow for rounding
    at_most = np.zeros(len(centred))  # the distance at each lag
    summed = sums = 0  # the last lag that was summed, and how many were
    for lag in range(len(centred)):
        at_most[lag] = at_most[summed] + at_most[lag - summed]
        if lag > 1 and at_most[lag] < far:
            continue
        correlation = dot(centred[lag:], centred)
        if correlation <= energy / np.e:
            return lag
        at_most[lag] = sqrt(2 * max(energy - correlation, 0.0))
        summed = lag
        sums += 1
        if sums > _MOST_DIRECT_SUMS:
            break
    return -1


def _entropy_bits(shares: Floats) -> float:
    return sum(share * log2(1 / share) for share in shares.tolist() if share > 1e-300)


def _spectrum(x: Floats, rate_hz: float, max_hz: float | None) -> tuple[Floats, Floats]:
    limit_hz = rate_hz if max_hz is None else max_hz
    check_positive(rate_hz=rate_hz, max_hz=limit_hz)
    frequencies = np.arange(len(x) // 2 + 1, dtype=np.float64) * rate_hz / len(x)
    kept = frequencies.searchsorted(limit_hz, "right")
    spectrum = np.fft.rfft(x)[:kept]
    return frequencies[:kept], spectrum.real**2 + spectrum.imag**2


@kernel
def _spectral_moments(frequencies: Floats, power: Floats) -> tuple[float, float]:
    total = 0.0
    centroid = 0.0
    spread = 0.0
    for i in range(len(power)):
        total = total + power[i]
        centroid = centroid + power[i] * frequencies[i]
    if total == 0:
        return 0.0, 0.0
    for i in range(len(power)):
        spread += power[i] * (frequencies[i] - centroid / total) ** 2
    return centroid / total, sqrt(spread / total)
