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
    """The papers' features of one channel of one swallow. Clean the signal first.

    Args:
        x: At least 30 samples of one channel, in any unit.
        rate_hz: Samples a second.
        max_hz: The highest frequency that counts for the peak, the centroid and the bandwidth. By default it is half
            of `rate_hz`.

    Returns:
        Each feature by name. Those that a constant signal leaves undefined are 0.

        - In the unit of `x`: `mean`, `std`, `median`, `peak_magnitude`. In its square: `variance`.
        - In seconds: `duration`, `memory`.
        - In Hz: `peak_frequency`, `centroid`, `bandwidth`.
        - In bits: `wavelet_entropy`.
        - Without a unit: `skewness`, `kurtosis` (3 for Gaussian noise), `regularity`, `lempel_ziv`, and the shares
          `energy_d1` to `energy_d10` and `energy_a10`.

    Example:
        >>> tone = np.sin(2 * np.pi * 20 * np.arange(1000) / 1000)
        >>> features = all_features(tone, rate_hz=1000)
        >>> features["peak_frequency"], round(features["kurtosis"], 2)
        (20.0, 1.5)
    """
    signal = as_signal(x, at_least=30)
    return _features(signal, rate_hz, *_spectrum(signal, rate_hz, max_hz))


def features_with_frequency_95(x: ArrayLike, rate_hz: float) -> dict[str, float]:
    """Return `all_features`, and the frequency below which 95% of the energy lies (Nikjoo et al. 2011)."""
    signal = as_signal(x, at_least=30)
    spectrum = _spectrum(signal, rate_hz, None)
    return _features(signal, rate_hz, *spectrum) | {"frequency_95": _frequency_95(*spectrum)}


def peak_frequency(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> float:
    """The frequency with the most power.

    Args:
        x: One channel's samples, in any unit.
        rate_hz: Samples a second.
        max_hz: The highest frequency that counts. By default it is half of `rate_hz`.

    Returns:
        A frequency in Hz. It is 0 if the signal's offset outweighs every vibration.

    Example:
        >>> tone = np.sin(2 * np.pi * 20 * np.arange(1000) / 1000)
        >>> peak_frequency(tone, rate_hz=1000)
        20.0
    """
    frequencies, power = _spectrum(as_signal(x), rate_hz, max_hz)
    return float(frequencies[power.argmax()])


def spectral_centroid(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> float:
    """The mean frequency, with each frequency weighted by its power.

    Args:
        x: One channel's samples, in any unit.
        rate_hz: Samples a second.
        max_hz: The highest frequency that counts. By default it is half of `rate_hz`.

    Returns:
        A frequency in Hz, or 0 for a signal of zeros.

    Example:
        >>> time_s = np.arange(1000) / 1000
        >>> two_tones = np.sin(2 * np.pi * 40 * time_s) + np.sin(2 * np.pi * 200 * time_s)
        >>> round(spectral_centroid(two_tones, rate_hz=1000))
        120
    """
    return _spectral_moments(*_spectrum(as_signal(x), rate_hz, max_hz))[0]


def bandwidth(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> float:
    """How widely the power is spread about the centroid: the standard deviation of frequency, weighted by power.

    Args:
        x: One channel's samples, in any unit.
        rate_hz: Samples a second.
        max_hz: The highest frequency that counts. By default it is half of `rate_hz`.

    Returns:
        A width in Hz, or 0 for a signal of zeros.

    Example:
        >>> time_s = np.arange(1000) / 1000
        >>> two_tones = np.sin(2 * np.pi * 40 * time_s) + np.sin(2 * np.pi * 200 * time_s)
        >>> round(bandwidth(two_tones, rate_hz=1000))
        80
    """
    return _spectral_moments(*_spectrum(as_signal(x), rate_hz, max_hz))[1]


def memory(x: ArrayLike, rate_hz: float) -> float:
    """How long a signal stays like itself: the first lag at which its autocorrelation has fallen to 1/e.

    Args:
        x: One channel's samples, in any unit.
        rate_hz: Samples a second.

    Returns:
        A time in seconds, or 0 for a constant signal. The signal's mean has no part in it.

    Example:
        >>> tone = np.sin(2 * np.pi * 20 * np.arange(1000) / 1000)
        >>> memory(tone, rate_hz=1000)
        0.01
    """
    check_positive(rate_hz=rate_hz)
    centred = _centre(as_signal(x))
    if (lag := _memory_lag_by_sums(centred)) < 0:
        size = 2 << len(centred).bit_length()
        correlation = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2)[: len(centred)]
        lag = int(np.argmax(correlation <= correlation[0] / np.e))
    return lag / rate_hz


def wavelet_energies(x: ArrayLike) -> Floats:
    """How the energy is shared among the octave bands of a ten-level Meyer wavelet transform.

    Args:
        x: One channel's samples, in any unit.

    Returns:
        Eleven shares that add up to 1, or zeros for a signal of zeros. The first is the octave from a quarter to a half
        of the sampling rate, each next one is an octave lower, and the last is all that lies below the tenth.

    Example:
        >>> tone = np.sin(2 * np.pi * 20 * np.arange(1000) / 1000)
        >>> int(wavelet_energies(tone).argmax())  # at 1000 samples a second, index 4 is 16 to 31 Hz
        4
    """
    # Padding with zeros adds no energy; mirroring would count a short signal many times at coarse levels.
    approximation, details = decompose(as_signal(x), meyer(), LEVELS, mirror=False)
    energies = np.array([dot(band, band) for band in [*details, approximation]])
    return energies / (energies.sum() or 1.0)


def _features(signal: Floats, rate_hz: float, frequencies: Floats, power: Floats) -> dict[str, float]:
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


def _frequency_95(frequencies: Floats, power: Floats) -> float:
    energy = np.cumsum(power)
    return float(frequencies[energy.searchsorted(0.95 * energy[-1])])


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
    """Return the mean, the unbiased variance, the skewness and the kurtosis."""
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
def _memory_lag_by_sums(centred: Floats) -> int:
    """Return the lag that `memory` looks for, or -1 if plain sums do not reach it soon.

    As the autocorrelation falls, the distance between the signal and its shifted copy grows. Two shifts together
    move it no further than their two distances added up, so most lags can be ruled out without a sum.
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
