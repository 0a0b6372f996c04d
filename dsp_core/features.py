"""Features of one channel of one swallow. They depend on the rate and the cleaning: see `recipes`."""

import numpy as np
from numpy.typing import ArrayLike

from dsp_core._kernel import Floats, as_signal, check_positive
from dsp_core.complexity import lempel_ziv_complexity, regularity_index
from dsp_core.wavelets import LEVELS, decompose, meyer

__all__ = [
    "all_features",
    "bandwidth",
    "lempel_ziv_complexity",
    "regularity_index",
    "spectral_centroid",
]

_BANDS = [*(f"d{level}" for level in range(1, LEVELS + 1)), f"a{LEVELS}"]


def all_features(x: ArrayLike, rate_hz: float, *, max_hz: float | None = None) -> dict[str, float]:
    """Every feature by name. Those that a constant signal leaves undefined are 0."""
    signal = as_signal(x, at_least=30)
    frequencies, power = _spectrum(signal, rate_hz, max_hz)
    centroid, spread = _spectral_moments(frequencies, power)
    centred = _centre(signal)
    standard = centred / (centred.std() or 1.0)
    energies = wavelet_energies(signal)
    features = {
        "mean": signal.mean(),
        "variance": centred.var(ddof=1),
        "std": centred.std(ddof=1),
        "median": np.median(signal),
        "skewness": np.mean(standard**2 * standard),
        "kurtosis": np.mean((standard**2) ** 2),
        "duration": len(signal) / rate_hz,
        "peak_magnitude": np.sqrt(power.max()) / len(signal),
        "peak_frequency": frequencies[power.argmax()],
        "centroid": centroid,
        "bandwidth": spread,
        "memory": memory(signal, rate_hz),
        "regularity": regularity_index(signal),
        "lempel_ziv": lempel_ziv_complexity(signal),
        "wavelet_entropy": _entropy_bits(energies),
        **{f"energy_{band}": share for band, share in zip(_BANDS, energies, strict=True)},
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


def memory(x: ArrayLike, rate_hz: float) -> float:
    """The first lag, in seconds, at which the autocorrelation about the mean has fallen to 1/e."""
    check_positive(rate_hz=rate_hz)
    centred = _centre(as_signal(x))
    size = 2 << len(centred).bit_length()
    correlation = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2)[: len(centred)]
    return int(np.argmax(correlation <= correlation[0] / np.e)) / rate_hz


def wavelet_energies(x: ArrayLike) -> Floats:
    """The share of energy in Meyer details 1 (finest) to 10, then in the approximation."""
    # Padding with zeros adds no energy; mirroring would count a short signal many times at coarse levels.
    approximation, details = decompose(as_signal(x), meyer(), LEVELS, "zero")
    energies = np.array([np.sum(band**2) for band in [*details, approximation]])
    return energies / (energies.sum() or 1.0)


def wavelet_entropy(x: ArrayLike) -> float:
    """The Shannon entropy of `wavelet_energies`, in bits."""
    return _entropy_bits(wavelet_energies(x))


def _centre(x: Floats) -> Floats:
    shifted = x - x[0]  # so that a constant gives exact zeros
    return shifted - shifted.mean()


def _entropy_bits(shares: Floats) -> float:
    held = shares[shares > 0]
    return float(np.sum(held * np.log2(1 / held)))


def _spectrum(x: Floats, rate_hz: float, max_hz: float | None) -> tuple[Floats, Floats]:
    limit_hz = rate_hz if max_hz is None else max_hz
    check_positive(rate_hz=rate_hz, max_hz=limit_hz)
    frequencies = np.arange(len(x) // 2 + 1, dtype=np.float64) * rate_hz / len(x)
    kept = frequencies <= limit_hz
    return frequencies[kept], np.abs(np.fft.rfft(x)[kept]) ** 2


def _spectral_moments(frequencies: Floats, power: Floats) -> tuple[float, float]:
    weights = power / (power.sum() or 1.0)
    centroid = float(np.sum(weights * frequencies))
    return centroid, float(np.sqrt(np.sum(weights * (frequencies - centroid) ** 2)))
