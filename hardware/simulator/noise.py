"""The raw material of simulated waves."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Wave = NDArray[np.float64]

_OVERSAMPLING = 24  # slow noise is made at this multiple of its top frequency, and joined by straight lines


def unit(x: Wave) -> Wave:
    """Scaled to a root mean square of 1."""
    return x / np.sqrt(np.mean(x**2))


def band_noise(rng: Generator, rate_hz: float, count: int, low_hz: float, high_hz: float) -> Wave:
    """Gaussian noise with a root mean square of 1, and third-order skirts."""
    made_hz = min(rate_hz, _OVERSAMPLING * high_hz)
    made = int(count * made_hz / rate_hz) + 2
    size = 1 << max(made, int(3 * made_hz / low_hz)).bit_length()
    hz = np.fft.rfftfreq(size, 1 / made_hz)[1:]
    gain = 1 / np.sqrt((1 + (low_hz / hz) ** 6) * (1 + (hz / high_hz) ** 6))
    spectrum = gain * (rng.normal(size=len(hz)) + 1j * rng.normal(size=len(hz)))
    noise = np.fft.irfft(np.concatenate([[0], spectrum]))[:made]
    return unit(np.interp(np.arange(count) * (made_hz / rate_hz), np.arange(made), noise))
