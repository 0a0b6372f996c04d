"""Measures of how fit one channel's raw signal is. Constants are ours."""

from dataclasses import dataclass

import numpy as np

from dsp_core._kernel import Floats

_FLOOR_BAND_HZ = (10.0, 40.0)  # above head motion, below mains, and passed by the narrowest sensor filter
_MOVEMENT_BAND_HZ = (3.0, 40.0)
_HIGHEST_HUM_HZ = 480
_STUCK_S = 0.1
_PILE_UP = 3  # a quantised sine's crest has at most 2.4 times the samples of the level below it


@dataclass(frozen=True)
class Levels:
    """All in the signal's unit, as root mean squares."""

    floor_per_root_hz: float
    movement: float  # 3 to 40 Hz
    hum: float  # what stands above the floor at the mains frequency and its harmonics
    other: float  # everything from 3 Hz up that is not hum
    mains_hz: int


def measure_levels(x: Floats, rate_hz: float) -> Levels:
    """From one periodogram. It takes 0.3 s to tell 50 Hz from 60 Hz."""
    window = np.hanning(len(x) + 2)[1:-1]
    time = np.linspace(-1, 1, len(x))
    centred = x - x.mean()
    centred -= time * np.sum(time * centred) / max(np.sum(time**2), 1.0)
    power = np.abs(np.fft.rfft(centred * window)) ** 2 * 2 / (len(x) * np.sum(window**2))
    bin_hz = rate_hz / len(x)

    def band(low_hz: float, high_hz: float) -> Floats:
        first = min(round(low_hz / bin_hz), len(power) - 1)
        return power[first : max(first, round(high_hz / bin_hz)) + 1]

    def lines(mains_hz: int) -> float:
        total = 0.0
        for k in range(1, _HIGHEST_HUM_HZ // mains_hz + 1):
            hz, reach = k * mains_hz, 1.5 * bin_hz + 0.2 * k  # the mains wander by up to 0.2 Hz
            around = band(hz - reach - 5 - 3 * bin_hz, hz + reach + 5 + 3 * bin_hz)
            line = band(hz - reach, hz + reach)
            total += line.sum() - len(line) * _middle(around) / np.log(2)
        return max(total, 0.0)

    hum, mains_hz = max((lines(hz), hz) for hz in (50, 60))
    return Levels(
        floor_per_root_hz=float(np.sqrt(_middle(band(*_FLOOR_BAND_HZ)) / np.log(2) / bin_hz)),
        movement=float(np.sqrt(band(*_MOVEMENT_BAND_HZ).sum())),
        hum=float(np.sqrt(hum)),
        other=float(np.sqrt(max(band(_MOVEMENT_BAND_HZ[0], rate_hz).sum() - hum, 0.0))),
        mains_hz=mains_hz,
    )


def is_flat(x: Floats) -> bool:
    """Constant, but for a converter that dithers between two codes."""
    return bool(np.all((x == x.min()) | (x == x.max())))


def is_stuck(x: Floats, rate_hz: float) -> bool:
    """Whether the signal holds one value for 0.1 s anywhere."""
    changes = np.flatnonzero(np.diff(x))
    return bool(np.diff(changes, prepend=-1, append=len(x) - 1).max() >= _STUCK_S * rate_hz)


def is_clipped(x: Floats, clip_level: float | None = None) -> bool:
    """Whether the signal reaches `clip_level`, or piles up against a limit of its own."""
    if clip_level is not None and np.abs(x).max() >= clip_level:
        return True
    return not is_flat(x) and (_piles_up(x) or _piles_up(-x))


def _piles_up(x: Floats) -> bool:
    at_top = x == x.max()
    count = np.count_nonzero(at_top)
    if count < 5 or not (at_top[1:] & at_top[:-1]).any():
        return False
    # Chance decides the counts in a noisy signal's tail, so compare with the fullest of a few levels.
    return bool(count > 4 + _PILE_UP * np.unique(x[~at_top], return_counts=True)[1][-3:].max())


def _middle(values: Floats) -> float:
    """The upper median, at a tenth of `np.median`'s cost on a short array."""
    return float(np.sort(values)[len(values) // 2])
