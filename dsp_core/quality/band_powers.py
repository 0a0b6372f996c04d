"""A signal's power in a few bands, ten times a second: little enough to keep for a whole recording."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from dsp_core.arrays import Flags, Floats
from dsp_core.kernels import dot, kernel

FRAMES_PER_S = 10  # a frame is two hops long, so its Fourier coefficients are 5 Hz apart

# Not from the papers. The first two hold the pulse and the larynx's movement. All keep clear of the mains.
BANDS_HZ = ((10, 25), (30, 40), (70, 90), (110, 140), (160, 230), (260, 400), (430, 1000))
_THINNED_HZ = 2000  # samples are averaged down to no less than this, which saves time
_QUIET_SHARE = 0.2  # of the frames: even in a meal, so many hold only the floor


@dataclass(frozen=True, eq=False)
class BandPowers:
    """One channel's frames. It has as many of `BANDS_HZ` as its rate holds."""

    densities: Floats  # frames x bands, in power per hertz
    means: Floats  # each frame's, which follow breathing and posture
    freedoms: Floats  # how many independent values make each band's density

    def of_frames(self, kept: Flags) -> "BandPowers":
        return BandPowers(self.densities[kept], self.means[kept], self.freedoms)

    @property
    def is_alive(self) -> Flags:
        """Which frames hold more than one value."""
        return self.densities.min(axis=1) > 0


class BandMeter:
    """Cuts a signal of one rate into frames that overlap by half."""

    def __init__(self, rate_hz: float) -> None:
        self._step = max(1, int(rate_hz / _THINNED_HZ))
        hop = max(2, round(rate_hz / self._step / FRAMES_PER_S))
        self.hop_samples = hop * self._step
        size = 2 * hop
        thinned_hz = rate_hz / self._step
        self._taper = np.hanning(size + 1)[:-1] / np.sqrt(0.375 * size * thinned_hz / 2)
        cubic = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), 3)  # or a swing would leak into the pulse
        self._curves = np.linalg.qr(cubic)[0].T.copy()
        bins = _bins_of(np.arange(hop, dtype=float) * thinned_hz / size)
        self._weights = np.repeat(bins, 2, axis=0)
        tied = 2 * 4 / 9 * bins[1:] * bins[:-1]  # the taper ties each coefficient to its neighbours
        self._freedoms = 1 / (np.sum(bins**2, axis=0) + np.sum(tied, axis=0))

    def frames(self, x: Floats) -> Floats:
        """Return a row for each whole frame: its mean, then each band's density."""
        means, tapered = _cut(np.ascontiguousarray(x, float), self._step, self._curves, self._taper)
        parts = np.fft.rfft(tapered)[:, :-1].view(float)  # real and imaginary, in turn
        return np.column_stack([means, parts**2 @ self._weights])

    def powers(self, frames: Floats) -> BandPowers:
        """Return the powers of what `frames` gave, in one call or in several."""
        return BandPowers(frames[:, 1:], frames[:, 0], self._freedoms)


def band_powers(x: Floats, rate_hz: float) -> BandPowers:
    """Return the powers of a whole signal."""
    meter = _meter(rate_hz)
    return meter.powers(meter.frames(x))


def noise_floor(densities: Floats, freedoms: Floats | float) -> Floats:
    """Return the mean density of the steady noise, from the quietest frames along the first axis.

    The share of its mean that such noise stays under is by Wilson and Hilferty's formula.
    """
    share = (1 - 1 / (9 * freedoms) + NormalDist().inv_cdf(_QUIET_SHARE) / (3 * freedoms**0.5)) ** 3
    rank = int(_QUIET_SHARE * len(densities))
    return np.partition(densities, rank, axis=0)[rank] / share


_meter = lru_cache(maxsize=4)(BandMeter)


def _bins_of(hz: Floats) -> Floats:
    """Return coefficients x bands: the weights that average each band, less the harmonics of 50 and 60 Hz."""
    is_clear = np.all([np.abs(hz - mains * np.maximum(1, np.round(hz / mains))) > 7.5 for mains in (50, 60)], axis=0)
    inside = np.array([is_clear & (hz > low - 2.5) & (hz < high + 2.5) for low, high in BANDS_HZ]).T
    inside = inside[:, inside.any(axis=0)]
    return inside / inside.sum(axis=0)


@kernel
def _cut(x: Floats, step: int, curves: Floats, taper: Floats) -> tuple[Floats, Floats]:
    """Average each `step` samples, and return each frame's mean, and the frame tapered and less these curves."""
    size = len(taper)
    thinned = np.zeros(len(x) // step)
    for i in range(len(thinned)):
        total = 0.0
        for phase in range(step):
            total += x[np.uint64(i * step + phase)]
        thinned[i] = total / step
    means = np.empty(max(0, len(thinned) // (size // 2) - 1))
    tapered = np.empty((len(means), size))
    for frame in range(len(means)):
        own = tapered[frame]
        own[:] = thinned[frame * (size // 2) :][:size] - thinned[frame * (size // 2)]
        means[frame] = thinned[frame * (size // 2)] + own.mean()
        for curve in curves:
            share = dot(own, curve)
            for i in range(size):
                own[i] -= share * curve[i]
        own *= taper
    return means, tapered
