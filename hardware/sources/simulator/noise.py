"""The raw material of simulated waves."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Wave = NDArray[np.float64]

_OVERSAMPLING = 24  # slow noise is made at this multiple of its top frequency, and joined by straight lines


def with_unit_rms(x: Wave) -> Wave:
    """Return the wave scaled to a root mean square of 1."""
    return x / np.sqrt(np.mean(x**2))


def band_noise(rng: Generator, rate_hz: float, count: int, low_hz: float, high_hz: float) -> Wave:
    """Return Gaussian noise in a band, with a root mean square of 1 and third-order skirts."""
    made_hz = min(rate_hz, _OVERSAMPLING * high_hz)
    made = int(count * made_hz / rate_hz) + 2
    size = 1 << max(made, int(3 * made_hz / low_hz)).bit_length()
    hz = np.fft.rfftfreq(size, 1 / made_hz)[1:]
    gain = 1 / np.sqrt((1 + (low_hz / hz) ** 6) * (1 + (hz / high_hz) ** 6))
    spectrum = gain * (rng.normal(size=len(hz)) + 1j * rng.normal(size=len(hz)))
    noise = np.fft.irfft(np.concatenate([[0], spectrum]))[:made]
    return with_unit_rms(np.interp(np.arange(count) * (made_hz / rate_hz), np.arange(made), noise))


class Tones:
    """Steady sines, mixed into columns by `sizes` (tones x columns). `cycles` are their phases at the start."""

    def __init__(self, rate_hz: float, hz: Wave, cycles: Wave, sizes: Wave) -> None:
        self._per_sample = hz / rate_hz
        self._cycles = cycles
        self._sizes = sizes
        self._turns = np.empty((0, len(hz)), complex)  # kept, since blocks are of one length and sines are slow

    def span(self, start: int, stop: int) -> Wave:
        if len(self._turns) != stop - start:
            self._turns = np.exp(2j * np.pi * np.outer(np.arange(stop - start), self._per_sample))
        at_start = np.exp(2j * np.pi * (start * self._per_sample + self._cycles))
        return (self._turns @ (at_start[:, None] * self._sizes)).imag
