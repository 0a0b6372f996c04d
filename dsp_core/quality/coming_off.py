"""Where a sensor has lost what it showed on the neck: its pulse, its breathing or the body's noise.

Each stretch is compared with the calmest ones of the minute before it, so a swallow or a restless spell sets no
standard, and a person who only sits stiller keeps their pulse. All constants are ours: `benchmarks/hearing.py` counts
the misses and the false alarms.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp_core.arrays import Flags, Floats, runs
from dsp_core.quality.band_powers import FRAMES_PER_S, BandPowers, noise_floor

# Lengths are in frames.
_STRIDE = FRAMES_PER_S // 2  # from one stretch to the next
_BEAT = 3 * _STRIDE  # holds a heartbeat, even at 40 a minute
_BRIEF = 4 * _STRIDE
_BREATH = 8 * _STRIDE  # holds most of a breath
_LONG = 16 * _STRIDE
# By a stretch's length: the least drop in power that shows a loss, and how much more uneven than steady noise it may
# be. Chance moves both further in a short stretch.
_SCALES = {_BRIEF: (2.3, 1.35), 30: (1.7, 1.3), _BREATH: (1.55, 1.25), 50: (1.42, 1.2), _LONG: (1.35, 1.15)}

# These count stretches.
_REMEMBERED = 120
_FADING = 2  # those just before one set no standard for it
_LEAST_STEADY = 4  # so many must be near a standard
_AT_END = 3

_CALM_SHARE = 0.1
_STEADY = 2.5  # as a ratio. One stretch may hold twice the beats of another
_CLEAR_PULSE = 1.6  # times as uneven as steady noise
_DROWNING = 3.0  # times the level at rest
_BARE = 1.35  # times the floor of the higher bands: a sensor's own noise is white
_BODY_NOISE_DROP = 4.0
_BREATH_DROP = 6.0
_FLOOR_DROP = 8.0  # in every band at once


def lost_body(axes: Sequence[BandPowers]) -> list[tuple[int, int]]:
    """Return the frames, as starts and stops, in which these axes together had lost the body's signal.

    Give only frames that are alive.
    """
    count = len(axes[0].means)
    return _lasting(_losses(_Neck(axes)), count) if count >= _BREATH else []


def lost_floor(axis: BandPowers) -> list[tuple[int, int]]:
    """Return the frames in which one axis was far quieter than ever before. Its pulse alone is too fickle to go by."""
    count = len(axis.means)
    return _lasting([(_BRIEF, _lost_floor(_Neck([axis])))], count) if count >= _BREATH else []


def _lasting(losses: Iterable[tuple[int, Flags]], count: int) -> list[tuple[int, int]]:
    """Return the frames of the losses that last, or that the recording ends in. Any other is a lull."""
    is_lost = np.zeros(count, bool)
    for size, found in losses:
        for first, after in runs(found):
            start, stop = first * _STRIDE, (after - 1) * _STRIDE + size
            if after > len(found) - _AT_END:
                is_lost[start:] = True
            elif stop - start >= _BREATH:
                is_lost[start:stop] = True
    return runs(is_lost)


class _Neck:
    """The axes' frames, added up in units of each one's noise. Each measure has a value for each stretch."""

    def __init__(self, axes: Sequence[BandPowers]) -> None:
        freedoms = axes[0].freedoms
        bodies = [np.average(axis.densities[:, :2], axis=1, weights=freedoms[:2]) for axis in axes]
        units = [float(np.median(body)) for body in bodies]
        self.bands = np.sum([axis.densities / unit for axis, unit in zip(axes, units, strict=True)], axis=0)
        self._body = np.average(self.bands[:, :2], axis=1, weights=freedoms[:2])
        self._freedoms = len(axes) * freedoms
        self._means = [axis.means / np.sqrt(unit) for axis, unit in zip(axes, units, strict=True)]

    def level(self, size: int) -> Floats:
        """Return the power of the pulse and the larynx."""
        return _stretches(self._body, size).mean(axis=-1)

    def unevenness(self, size: int) -> Floats:
        """Return how far that power varies, where 1 is steady noise."""
        return _stretches(np.log(self._body), size).std(axis=-1) * np.sqrt(self._freedoms[:2].sum() - 0.5)

    def sway(self, size: int) -> Floats:
        """Return the power below 2 Hz, as the density of a white noise that would give it."""
        return np.sum([_stretches(means, size).var(axis=-1) for means in self._means], axis=0) / (FRAMES_PER_S / 4)

    def floors(self, size: int) -> Floats:
        """Return the floor of each band."""
        return noise_floor(np.moveaxis(_stretches(self.bands, size), -1, 0), self._freedoms)

    def higher_floor(self, size: int) -> Floats:
        """Return the floor from 70 to 230 Hz, or 0 at a rate that lacks it."""
        higher = self.bands[:, 2:5]
        return np.median(_stretches(higher.mean(axis=1) if higher.size else 0 * self._body, size), axis=-1)

    @cached_property
    def usual_level(self) -> Floats:
        return _standard(self.level(_BEAT), _BEAT)

    @cached_property
    def usual_pulse(self) -> Floats:
        """How many times the level exceeded the floor between the beats."""
        between = noise_floor(_stretches(self._body, _BREATH).T, self._freedoms[:2].sum())
        return _standard(self.level(_BREATH) / between, _BREATH)

    @cached_property
    def has_clear_pulse(self) -> Flags:
        is_uneven = _standard(self.unevenness(_BREATH), _BREATH) > _CLEAR_PULSE
        is_constant = _standard(self.unevenness(_BRIEF), _BRIEF) > _SCALES[_BRIEF][1]  # unlike a row of other sounds
        return is_uneven & is_constant & (self.usual_level > 0)


def _losses(neck: _Neck) -> Iterator[tuple[int, Flags]]:
    """Yield a length, and which stretches of that length show a loss, for each way to tell."""
    for size, (drop, most_uneven) in _SCALES.items():
        if size <= len(neck.bands):
            is_even = neck.unevenness(size) < most_uneven
            yield size, is_even & _fell_quiet(neck, size, drop, is_even)
            if size >= _BREATH:
                yield size, _lost_breathing(neck, size, is_even)
            if size > _BREATH:
                yield size, is_even & _lost_pulse(neck, size)
    yield _BRIEF, _lost_floor(neck)


def _fell_quiet(neck: _Neck, size: int, drop: float, is_even: Flags) -> Flags:
    """Find a drop in level. A small one counts where it is a pulse's share, or leaves only white noise."""
    level = neck.level(size)
    count = len(level)
    is_telling = (neck.usual_pulse[:count] > drop) | (level < _BARE * neck.higher_floor(size))
    return _under(level, neck.usual_level[:count] / np.where(is_telling, drop, _BODY_NOISE_DROP), is_even)


def _lost_pulse(neck: _Neck, size: int) -> Flags:
    """Find where a clear pulse should show, whatever noise has taken its place.

    A swallow may drown it for a while, so in a short stretch that noise must be white, and not much louder.
    """
    level = neck.level(size)
    is_plain = level < np.minimum(_DROWNING * neck.usual_level[: len(level)], _BARE * neck.higher_floor(size))
    return neck.has_clear_pulse[: len(level)] & (is_plain | (size >= _LONG))


def _lost_breathing(neck: _Neck, size: int, is_even: Flags) -> Flags:
    """Find sway that has sunk into the noise, on a sensor with no clear pulse to go by."""
    sway = neck.sway(size)
    count = len(sway)
    is_still = is_even & (sway < 2 * neck.level(size)) & ~neck.has_clear_pulse[:count]
    return is_still & _under(sway, _standard(neck.sway(_BREATH), _BREATH)[:count] / _BREATH_DROP, is_still)


def _lost_floor(neck: _Neck) -> Flags:
    """Find a floor that is far lower in every band than it ever was, even if a trace of the pulse is left."""
    floors = neck.floors(_BRIEF)
    lag = _BRIEF // _STRIDE + _FADING
    lowest = np.pad(np.minimum.accumulate(floors), ((lag, 0), (0, 0)))[: len(floors)]
    is_under = (floors < lowest / _FLOOR_DROP).all(axis=1) & (neck.usual_level[: len(floors)] > 0)
    return (np.cumsum(is_under) > 0) & (floors < lowest[is_under.argmax()] / _FLOOR_DROP).all(axis=1)


def _under(values: Floats, limits: Floats, may_count: Flags) -> Flags:
    """Return which values are under their limits. The first fixes the limit, which would otherwise follow it down."""
    is_under = may_count & (values < limits)
    return (np.cumsum(is_under) > 0) & (values < limits[is_under.argmax()])


def _stretches(frames: Floats, size: int) -> Floats:
    return sliding_window_view(frames, size, axis=0)[::_STRIDE]


def _standard(values: Floats, size: int) -> Floats:
    """Return for each stretch a low value of those that ended before it, or 0 if they were not yet steady."""
    lag = size // _STRIDE + _FADING
    at = np.arange(len(values) + lag)
    earlier = sliding_window_view(np.concatenate([np.full(_REMEMBERED + lag - 1, np.inf), values]), _REMEMBERED)
    earlier = np.sort(earlier, axis=1)
    rank = (_CALM_SHARE * np.clip(at - lag + 1, 0, _REMEMBERED)).astype(int)
    is_steady = earlier[at, rank + _LEAST_STEADY - 1] < _STEADY * earlier[at, rank // 2]
    return np.where(is_steady, earlier[at, rank], 0.0)
