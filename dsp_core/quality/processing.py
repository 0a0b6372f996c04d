"""Whether a sound card's signal has been through a noise gate, automatic gain or noise suppression.

A change of gain moves every band of the noise floor by the same number of decibels, whereas a real sound changes the
spectrum's shape, and only ever adds power. All constants are ours. They favour a miss over a false alarm:
`benchmarks/processing.py` counts both.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp_core.arrays import Floats, as_signal, check_positive, runs

LONGEST_STRETCH_S = 30.0  # a stretch begins no longer than this before the block that reports it

_FRAMES_PER_S = 50  # a frame is two hops long; every span below is counted in frames
_STEP = 25  # frames are made and judged this many at a time, whatever the caller's blocks
_SPAN = 5  # frames averaged for one spectrum
_KEPT = round(LONGEST_STRETCH_S * _FRAMES_PER_S) - _STEP
_RECENT = 10 * _FRAMES_PER_S
_EDGES_HZ = np.array([100, 250, 450, 750, 1200, 2400, 4800, 9600, 19200])
# Within the longest stretch:
_SIGNS_NEEDED = {"silence": 3, "gate": 2, "swell": 4, "dip": 2, "duck": 2, "climb": 1, "speckle": 4}


class ProcessingWatch:
    """Watches one channel, of samples in -1..1, for signs of processing."""

    def __init__(self, rate_hz: float) -> None:
        check_positive(rate_hz=rate_hz)
        self._hop = int(rate_hz / _FRAMES_PER_S)
        self._edges = np.unique(np.minimum(_EDGES_HZ, 0.45 * rate_hz) * 2 // _FRAMES_PER_S).astype(int)
        if len(self._edges) < 4:
            raise ValueError(f"rate_hz is too low to give three bands, got {rate_hz!r}.")
        self._widths = np.diff(self._edges)
        self._taper = np.hanning(2 * self._hop)
        self._pending = np.empty(0)
        self._bands = np.empty((0, len(self._widths)))  # each frame's power per bin, in each band
        self._peaks = np.empty(0)  # each frame's largest sample, in codes of the converter
        self._powers = np.empty(0)  # each frame's mean square, which includes what lies below the bands
        self._signs: dict[str, list[tuple[int, int]]] = {kind: [] for kind in _SIGNS_NEEDED}
        self._now = self._reported = 0

    def push(self, x: Floats) -> list[tuple[int, int]]:
        """Take the next samples, and return the (start, stop) of each stretch newly found. Stretches never overlap."""
        self._pending = np.concatenate([self._pending, as_signal(x, at_least=0)])
        found = []
        while len(self._pending) >= (size := (_STEP + 1) * self._hop):
            for kind, frames_ago in self._look(self._pending[:size]).items():
                if frames_ago:
                    found += self._count(kind, self._now - frames_ago)
            self._pending = self._pending[_STEP * self._hop :]
        return found

    def _look(self, x: Floats) -> dict[str, int]:
        """Add one step's frames. Return how many frames ago each kind of sign began, or 0 if it does not show."""
        jumps = np.abs(np.diff(x))
        code = max(jumps.min(where=jumps > 0, initial=2.0**-15), 2.0**-23)
        frames = sliding_window_view(x, 2 * self._hop)[:: self._hop]
        spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * self._taper)[:, : self._edges[-1]]
        power = np.abs(spectra) ** 2 / np.sum(self._taper**2)
        bands = np.add.reduceat(power, self._edges[:-1], axis=1) / self._widths
        self._bands = np.concatenate([self._bands, bands])[-_KEPT:]
        self._peaks = np.concatenate([self._peaks, np.abs(frames).max(axis=1) / code])[-_KEPT:]
        self._powers = np.concatenate([self._powers, np.mean(frames**2, axis=1)])[-_RECENT:]
        self._now += _STEP
        rounding = code**2 / 3  # 6 dB above the noise of rounding, which no gain moves
        signs = {"silence": _silence(self._peaks)}
        totals = self._bands @ self._widths
        if totals.size > 4 * _STEP and totals[-_STEP:].max() < 10 * np.percentile(totals, 10):  # a voice flickers too
            signs["speckle"] = _speckle(power, self._edges, rounding)
        gain, misfit, excess = _compare(self._bands[-_RECENT:], self._widths, rounding)
        signs["swell"] = _swell(gain, misfit)
        signs["duck"] = _duck(self._bands[-_RECENT:], self._powers, self._widths, rounding)
        if len(gain) > _STEP and np.mean(misfit[-_STEP:] < 1) > 0.8:
            signs |= {"gate": _gate(gain, misfit, excess), "dip": _dip(gain, misfit, excess)}
            signs["climb"] = _climb(gain, misfit)
        return signs

    def _count(self, kind: str, start: int) -> list[tuple[int, int]]:
        """Note a sign unless it overlaps the last of its kind. Return a stretch once there are enough."""
        signs = self._signs[kind] = [sign for sign in self._signs[kind] if sign[0] >= self._now - _KEPT]
        if signs and start < signs[-1][1]:
            return []
        signs.append((start, self._now))
        if len(signs) < _SIGNS_NEEDED[kind] or self._reported == self._now:
            return []
        first, self._reported = max(signs[0][0], self._reported), self._now
        return [(first * self._hop, self._now * self._hop)]


def _scatter(widths: NDArray[np.int_]) -> Floats:
    """Return how many dB each band of a steady noise may stray by chance. A narrow band strays more."""
    return 1 + 7 / np.sqrt(widths)


def _compare(bands: Floats, widths: NDArray[np.int_], rounding: float) -> tuple[Floats, Floats, Floats]:
    """Compare each recent spectrum with the present floor, which is the last step's mean.

    Return the gain in dB that best turns the floor into it, the worst band's misfit after that gain (below 1 is the
    same shape), and the most by which any band exceeds the floor in dB.
    """
    power = np.vstack([sliding_window_view(bands, _SPAN, axis=0).mean(axis=2), bands[-_STEP:].mean(axis=0)])
    limit = 10 * np.log10(np.maximum(rounding, 1e-5 * power.max(axis=1, keepdims=True)))  # or leakage from a loud band
    level = np.maximum(10 * np.log10(power + 1e-30), limit)
    past, floor, seen = level[:-1], level[-1], level > limit
    weights = (seen[:-1] & seen[-1]) * np.sqrt(widths)
    gain = np.sum((past - floor) * weights, axis=1) / np.maximum(weights.sum(axis=1), 1)
    up, down = np.maximum(gain, 0)[:, None], np.maximum(-gain, 0)[:, None]
    error = np.maximum(past - up, limit[-1] - down) - np.maximum(floor - down, limit[:-1] - up)
    misfit = np.max(np.abs(error) / _scatter(widths), axis=1)
    return gain, np.where(np.count_nonzero(weights, axis=1) >= 3, misfit, np.inf), np.max(past - floor, axis=1)


def _silence(peaks: Floats) -> int:
    """Find a pause of 0.3 s at two codes or less, after nothing at all or after a sound well clear of that."""
    pauses = [(start, stop) for start, stop in runs(peaks < 2.5) if stop - start >= 15]
    if not pauses or pauses[-1][0] + 15 <= len(peaks) - _STEP:
        return 0
    sound = peaks[pauses[-2][1] if len(pauses) > 1 else 0 : pauses[-1][0]]
    return len(peaks) - pauses[-1][0] if sound.size == 0 or np.median(sound) > 30 else 0


def _gate(gain: Floats, misfit: Floats, excess: Floats) -> int:
    """Find the floor 10 dB too high just after a sound, before a gate closed on it."""
    raised = np.flatnonzero((gain > 10) & (misfit < 1))
    raised = raised[raised > max(len(gain) - 100, _SPAN)]
    if raised.size < 3 or np.mean(misfit[raised[-1] :] < 1) < 0.8 or np.ptp(gain[-15:]) > 3:
        return 0
    if np.sum((gain[-200:] > 10) & (misfit[-200:] < 1)) > 60:  # raised for over a second: a fan, not a gate's hold
        return 0
    for at in raised:
        before = slice(max(at - 25, 0), at)
        follows_other_sound = np.any((misfit[before] > 2) & (excess[before] > gain[at] + 6))
        # A sound of the floor's own shape could be fading by itself, unless the level holds on the way down.
        holds = np.ptp(gain[at : at + 6]) < 1 and gain[before].max() > gain[at] + 6
        if (follows_other_sound or holds) and gain[at:].max() < gain[at] + 2 and np.all(misfit[at : at + 3] < 1):
            return len(gain) - int(at)
    return 0


def _swell(gain: Floats, misfit: Floats) -> int:
    """Find a floor that jumps by 4 dB and soon falls back, all in one shape, as when a gate opens on mere noise."""
    rise, fall = 12, 40  # a breath rises more slowly, and a fan stays on for longer
    for at in range(max(len(gain) - fall - _STEP, rise), len(gain) - fall):
        if gain[at] < gain[at - _SPAN : at + _SPAN].max() or misfit[at - rise : at + fall].max() > 1.25:
            continue
        if gain[at] > 4 + max(gain[at - rise : at].min(), gain[at : at + fall].min()):
            return len(gain) - at
    return 0


def _duck(bands: Floats, powers: Floats, widths: NDArray[np.int_], rounding: float) -> int:
    """Find a band that is weaker during a sound than it ever is without one, as under a limiter or fast gain."""
    if len(bands) < 6 * _STEP:
        return 0
    level = 10 * np.log10(sliding_window_view(bands, _SPAN, axis=0).mean(axis=2) + rounding) / _scatter(widths)
    total = 10 * np.log10(sliding_window_view(powers, _SPAN).mean(axis=1) + rounding)
    total -= np.median(total)
    sound = (total > 2) | np.any(level - np.median(level, axis=0) > 1.5, axis=1)
    quiet = np.convolve(sound, np.ones(18))[3 : sound.size + 3] == 0  # the gain needs time to recover
    if np.count_nonzero(quiet) < 2 * _STEP:
        return 0
    before, during, after = slice(-5 * _STEP, -3 * _STEP), slice(-3 * _STEP, -2 * _STEP), slice(-2 * _STEP, None)
    lowest, usual = np.percentile(level[quiet], [2, 50], axis=0)
    floor = lowest - (usual - lowest) / 2  # a floor that wanders, as with breathing, may go lower than was seen
    returns = (level[before].max(axis=0) > floor) & (level[after].max(axis=0) > floor)  # or the floor has changed
    ducked = sound[during] & (total[during] > -1) & np.any(returns & (level[during] < floor - 0.75), axis=1)
    return 3 * _STEP if np.count_nonzero(ducked) >= 3 else 0


def _dip(gain: Floats, misfit: Floats, excess: Floats) -> int:
    """Find a floor that is 4 dB lower after a sound than before it, and then creeps back."""
    loud = np.flatnonzero(excess[:-_STEP] > 6)
    if loud.size == 0 or loud[-1] < 50:
        return 0
    low = loud[-1] + np.argmin(gain[loud[-1] : loud[-1] + 25])
    after, before = gain[low:], gain[max(low - 150, 0) : loud[-1]]
    if after.size < _STEP or (depth := -after[:8].mean()) < 4 or np.mean(misfit[low:] < 1) < 0.8:
        return 0
    long_after_sound = np.convolve(excess > 6, np.ones(100))[:low] == 0
    if np.sum(long_after_sound & (gain[:low] < 1.5 - depth)) > 10:  # it gets this low by itself, as between breaths
        return 0
    creeps = np.sum((after > -0.75 * depth) & (after < -0.25 * depth)) >= 8
    rises = np.max(np.maximum.accumulate(after) - after) < 3 and np.all(misfit[low + 2 : low + 8] < 1)
    return len(gain) - int(loud[-1]) if creeps and rises and np.percentile(before, 20) > 3 - depth else 0


def _climb(gain: Floats, misfit: Floats) -> int:
    """Find a floor that has risen in each of five seconds, which is longer than a breath, and by 4 dB in all."""
    frames = 5 * _FRAMES_PER_S
    if len(gain) < frames or np.mean(misfit[-frames:] < 1) < 0.9:
        return 0
    rises = np.diff(gain[-frames:].reshape(5, -1).mean(axis=1))
    return frames if rises.sum() > 4 and rises.min() > rises.sum() / 8 else 0


def _speckle(power: Floats, edges: NDArray[np.int_], rounding: float) -> int:
    """Find single frequencies that flicker on and off within their bands, as spectral subtraction leaves them."""
    power = power + max(rounding, 1e-4 * power.mean())
    bands = np.split(power, edges[:-1], axis=1)[1:6]  # up to 2400 Hz
    power = np.hstack([band / band.mean(axis=1, keepdims=True) for band in bands])
    flatness_db = 10 * (np.log10(power).mean(axis=0) - np.log10(power.mean(axis=0)))  # -2.4 for any Gaussian noise
    return _STEP if np.median(flatness_db) < -4.5 else 0
