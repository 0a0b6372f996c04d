"""Measures of how fit one channel's raw signal is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel
from dsp_core.median import median

# Not from the papers: all are chosen by judgement.
_FLOOR_BAND_HZ = (10.0, 40.0)  # above head motion, below mains, and passed by the narrowest sensor filter
_MOVEMENT_BAND_HZ = (3.0, 40.0)  # the larynx and the pulse
_HIGHEST_HUM_HZ = 480  # takes in eight harmonics of 60 Hz mains, or nine of 50 Hz
_THINNED_HZ = 2500  # samples are averaged down to this rate, which saves time and still holds those harmonics
_MOVEMENT_THINNED_HZ = 400  # the same where only movement is measured
_STUCK_S = 0.1  # a working sensor's noise never holds one value for this long
_STUCK_SAMPLES = 20  # a coarse converter repeats fewer values by chance
_PILE_UP = 3  # a quantised sine's crest has at most 2.4 times the samples of the level below it


@dataclass(frozen=True)
class SignalLevels:
    """All in the signal's unit, as root mean squares."""

    floor_per_root_hz: float
    movement: float  # 3 to 40 Hz
    hum: float  # what stands above the floor at the mains frequency and its harmonics
    other: float  # everything from 3 Hz up that is not hum
    mains_hz: int


def measure_levels(x: Floats, rate_hz: float) -> SignalLevels:
    """Measure the signal's levels from one periodogram. It takes 0.3 s of signal to tell 50 Hz from 60 Hz."""
    step = max(1, int(rate_hz / _THINNED_HZ))
    tapered, above = _thin_and_taper(np.ascontiguousarray(x), len(x), step)
    bin_hz = rate_hz / step / tapered.shape[1]
    floor, movement, hum, other, mains_hz = _read_levels(np.fft.rfft(tapered[0]), bin_hz, above)
    return SignalLevels(floor, movement, hum, other, mains_hz)


def movement_by_piece(x: Floats, rate_hz: float, piece_s: float) -> Floats:
    """Return the 3 to 40 Hz level of each whole piece."""
    size = round(piece_s * rate_hz)
    step = max(1, int(rate_hz / _MOVEMENT_THINNED_HZ))
    first, last = (round(hz * piece_s) for hz in _MOVEMENT_BAND_HZ)
    band = np.fft.rfft(_thin_and_taper(np.ascontiguousarray(x), size, step)[0])[:, first : last + 1]
    return np.sqrt((band.real**2 + band.imag**2).sum(axis=1))


def is_flat(x: Floats) -> bool:
    """Return whether the signal is constant, allowing for a converter that dithers between two codes."""
    return len(set(x[:16].tolist())) <= 2 and bool(np.all((x == x.min()) | (x == x.max())))


def is_stuck(x: Floats, rate_hz: float) -> bool:
    """Return whether the signal holds one value for 0.1 s anywhere, and for more samples than chance explains."""
    return _longest_run(np.ascontiguousarray(x)) >= stuck_samples(rate_hz)


def stuck_samples(rate_hz: float) -> float:
    """Return how many equal samples in a row are a fault, whatever the converter."""
    return max(_STUCK_S * rate_hz, _STUCK_SAMPLES)


def is_clipped(x: Floats, clip_level: float | None = None) -> bool:
    """Return whether the signal reaches `clip_level`, or piles up against a limit of its own."""
    low, high = x.min(), x.max()
    if clip_level is not None and max(high, -low) >= clip_level:
        return True
    return (_piles_up(x, high, 1) or _piles_up(x, low, -1)) and not is_flat(x)


def _piles_up(x: Floats, limit: float, side: int) -> bool:
    at_limit = x == limit
    count = np.count_nonzero(at_limit)
    if count < 5 or count == len(x) or not (at_limit[1:] & at_limit[:-1]).any():
        return False
    # Chance decides the counts in a noisy signal's tail, so compare with the fullest of a few levels.
    return bool(count > 4 + _PILE_UP * np.unique(side * x[~at_limit], return_counts=True)[1][-3:].max())


@kernel
def _longest_run(x: Floats) -> int:
    longest = 1
    run = 1
    for i in range(1, len(x)):
        run = run + 1 if x[i] == x[i - 1] else 1
        longest = max(longest, run)
    return longest


@kernel
def _thin_and_taper(x: Floats, size: int, step: int) -> tuple[Floats, float]:
    """Return each whole piece of `size` thinned and tapered, and the power that thinning took from the last.

    A piece becomes the means of `step` samples, less their straight line, under a Hann window that makes each
    squared Fourier coefficient a power.
    """
    count = max(1, size // step)
    step = min(step, size)
    pieces = np.zeros((len(x) // size, count))
    window = np.empty(count)
    above = 0.0
    turn = np.exp(2j * np.pi / (count + 1))
    angle = 1.0 + 0j
    for k in range(count):
        angle *= turn
        window[k] = (0.5 - 0.5 * angle.real) * np.sqrt(2 / (count * 0.375 * (count + 1)))
    for piece in range(len(pieces)):
        own = x[piece * size : piece * size + count * step]
        means = pieces[piece]
        first = own[0]
        above = 0.0
        mean = 0.0
        slope = 0.0
        for i in range(len(own)):
            above += (own[i] - first) ** 2
        for phase in range(step):
            for k in range(count):
                means[k] += own[np.uint64(k * step + phase)] - first
        for k in range(count):
            means[k] *= 1 / step
            above = above - step * means[k] ** 2
            mean = mean + means[k]
            slope += (k - (count - 1) / 2) * means[k]
        mean = mean / count
        slope = slope / max((count**2 - 1.0) * count / 12, 1.0)
        for k in range(count):
            means[k] = (means[k] - mean - slope * (k - (count - 1) / 2)) * window[k]
    return pieces, max(above, 0.0) / (count * step)


@kernel
def _read_levels(
    spectrum: NDArray[np.complex128], bin_hz: float, above: float
) -> tuple[float, float, float, float, int]:
    power = np.empty(len(spectrum))
    for k in range(len(spectrum)):
        power[k] = spectrum[k].real ** 2 + spectrum[k].imag ** 2
    hum = 0.0
    mains_hz = 60
    for candidate in (50, 60):
        total = 0.0
        for k in range(1, int(min(_HIGHEST_HUM_HZ, len(power) * bin_hz - 10)) // candidate + 1):
            hz = k * candidate  # the mains wander by up to 0.2 Hz
            reach = 1.5 * bin_hz + 0.2 * k
            line = _band(power, bin_hz, hz - reach, hz + reach)
            wide = reach + 5 + 3 * bin_hz
            total += line.sum() - len(line) * _noise_floor(_band(power, bin_hz, hz - wide, hz + wide))
        if total > hum:
            hum = total
            mains_hz = candidate
    floor = _noise_floor(_band(power, bin_hz, _FLOOR_BAND_HZ[0], _FLOOR_BAND_HZ[1])) / bin_hz
    movement = _band(power, bin_hz, _MOVEMENT_BAND_HZ[0], _MOVEMENT_BAND_HZ[1]).sum()
    other = _band(power, bin_hz, _MOVEMENT_BAND_HZ[0], len(power) * bin_hz).sum() + above - hum
    return np.sqrt(floor), np.sqrt(movement), np.sqrt(hum), np.sqrt(max(other, 0.0)), mains_hz


@kernel
def _band(power: Floats, bin_hz: float, low_hz: float, high_hz: float) -> Floats:
    first = max(0, min(round(low_hz / bin_hz), len(power) - 1))
    return power[first : max(first, round(high_hz / bin_hz)) + 1]


@kernel
def _noise_floor(power: Floats) -> float:
    """Estimate the mean of a periodogram's noise from its median."""
    return median(power) / np.log(2)
