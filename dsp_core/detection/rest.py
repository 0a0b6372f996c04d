"""What this neck is like at rest. The detector measures everything against it, so scale is of no account.

Arrays of frames are frames x channels x columns, as `frames.py` lays them out.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Flags, Floats
from dsp_core.detection.frames import DROPOUT, FRAME_HZ, HIGH, LOW, POWERS, QUICK_HIGH, QUICK_LOW, SOUND
from dsp_core.kernels import copy_into, kernel
from dsp_core.median import median

# Chosen by judgement.
TICK_FRAMES = 5  # the detector looks again after this many frames
_SMOOTH_FRAMES = 4  # each way: a mean over 0.18 s steadies a band's power
_KEPT_TICKS = 120  # 12 s follow a drifting noise floor, and outlast the longest swallow
_OLDEST_FRAMES = 90 * FRAME_HZ  # drinking leaves no rest, so the last there was must serve
_BEAT_TICKS = 10  # a second holds a heartbeat, so its maximum takes in the pulse
_RESTFUL = 6.0  # times the power of the quietest second: seconds up to this count as rest
_BAND_SHARE = 0.02  # of the power of three bands together: added to each, so that an empty one makes nothing stand out
_BRIEF_TICKS = 40  # a shorter burst between flat stretches is an event in a signal that has no noise

# Limits of arithmetic.
_FLAT = 1e-13  # of the loudest sound's power: below any converter's range
_SILENCE = 1e-100  # a power that keeps ratios finite


class Rest:
    """Remembers the recent ticks in which nothing was found."""

    def __init__(self, channels: int) -> None:
        self._count = 0  # of the rows below that are in use, oldest first
        self._ticks = np.empty((_KEPT_TICKS, channels, POWERS))
        self._ends = np.zeros(_KEPT_TICKS, np.int64)  # the frame at which each tick ends
        self._is_whole = np.empty(_KEPT_TICKS, bool)  # no channel had a dropout

    def add(self, frames: Floats, smoothed: Floats, now: int) -> None:
        """Take in the tick that ends at frame `now`."""
        self._count = _add_tick(frames, smoothed, now, self._ticks, self._ends, self._is_whole, self._count)

    def restart(self, now: int) -> None:
        """Count frames from 0 again, after a break at frame `now`."""
        self._ends -= now

    def leave_out(self, start: int, stop: int) -> None:
        """Forget these frames, which were not rest. They stay if too little else is known."""
        ends = self._ends[: self._count]
        kept = np.flatnonzero((ends < start) | (ends > stop))
        if len(kept) >= _BEAT_TICKS:
            self._count = len(kept)
            for rows in (self._ticks, self._ends, self._is_whole):
                rows[: len(kept)] = rows[kept]

    def levels(self) -> Floats:
        """Return the resting levels, as channels x columns.

        They are each band's usual peak in a restful second, and the sound of the quiet moments.
        """
        ticks = self._ticks[: self._count]
        is_whole = self._is_whole[: self._count]
        # Where most of the signal is constant, that is no fault, but how a coarse or noiseless signal rests.
        has_some_dropouts = len(ticks) / 2 < np.count_nonzero(is_whole) < len(ticks)
        return _resting_levels(ticks[is_whole] if has_some_dropouts else ticks)


@kernel
def smooth(frames: Floats, smoothed: Floats, new: int) -> None:
    """Bring `smoothed` up to date with the last `new` frames. Near the end, the mean is of those there are."""
    for i in range(max(0, len(frames) - new - _SMOOTH_FRAMES), len(frames)):
        first = max(0, i - _SMOOTH_FRAMES)
        last = min(len(frames), i + _SMOOTH_FRAMES + 1)
        for channel in range(frames.shape[1]):
            for column in range(SOUND + 1):
                total = 0.0
                for j in range(first, last):
                    total += frames[j, channel, column]
                smoothed[i, channel, column] = total / (last - first)
            for column in range(QUICK_LOW, QUICK_HIGH + 1):
                smoothed[i, channel, column] = frames[i, channel, column]


@kernel
def _add_tick(
    frames: Floats, smoothed: Floats, now: int, ticks: Floats, ends: NDArray[np.int64], is_whole: Flags, count: int
) -> int:
    """Drop the rows that are too old or too many, add one, and give their number."""
    dropped = max(0, count + 1 - _KEPT_TICKS)
    while dropped < count and ends[dropped] < now - _OLDEST_FRAMES:
        dropped += 1
    count -= dropped
    copy_into(ticks[dropped:].reshape(-1), ticks.reshape(-1))
    for i in range(count):
        ends[i] = ends[i + dropped]
        is_whole[i] = is_whole[i + dropped]
    ends[count] = now
    is_whole[count] = _summarise_tick(frames, smoothed, ticks[count])
    return count + 1


@kernel
def _summarise_tick(frames: Floats, smoothed: Floats, row: Floats) -> bool:
    """Fill in the newest complete tick's peak in each band, and its mean sound. False if it has a dropout."""
    is_whole = True
    stop = max(1, len(frames) - _SMOOTH_FRAMES)
    for channel in range(frames.shape[1]):
        for band in range(POWERS):
            row[channel, band] = 0.0
            for i in range(max(0, stop - TICK_FRAMES), stop):
                row[channel, band] = max(row[channel, band], smoothed[i, channel, band])
        row[channel, SOUND] = 0.0
        for i in range(max(0, len(frames) - TICK_FRAMES), len(frames)):
            row[channel, SOUND] += frames[i, channel, SOUND] / TICK_FRAMES
            is_whole &= frames[i, channel, DROPOUT] == 0
    return is_whole


@kernel
def _resting_levels(ticks: Floats) -> Floats:
    levels = np.full((ticks.shape[1], POWERS), _SILENCE)
    peaks = np.empty(len(ticks))
    for channel in range(ticks.shape[1]):
        usable = _usable_ticks(ticks, channel)
        for band in range(POWERS):
            reach = 1 if band == SOUND else min(len(usable), _BEAT_TICKS)
            count = len(usable) - reach + 1
            for i in range(len(usable)):
                peaks[i] = ticks[usable[i], channel, band]
            _running_maximum(peaks[: len(usable)], reach)
            levels[channel, band] += _restful_median(peaks[:count])
        # A recording at a low rate has no sound, only the resampler's faint echo of the movement.
        levels[channel, SOUND] += _BAND_SHARE * levels[channel, LOW : HIGH + 1].sum()
        _raise_to_share(levels[channel, LOW : HIGH + 1])
        _raise_to_share(levels[channel, QUICK_LOW : QUICK_HIGH + 1])
    return levels


@kernel
def _running_maximum(values: Floats, reach: int) -> None:
    """Make each value the greatest of the `reach` that start with it. Each pass doubles the stretch that it covers."""
    covered = 1
    while covered < reach:
        shift = min(covered, reach - covered)
        later = values[shift:]
        for i in range(len(later)):
            values[i] = later[i] if later[i] > values[i] else values[i]
        covered += shift


@kernel
def _raise_to_share(levels: Floats) -> None:
    least = _BAND_SHARE * (levels[0] + levels[1] + levels[2])
    for band in range(3):
        levels[band] += least


@kernel
def _usable_ticks(ticks: Floats, channel: int) -> NDArray[np.uint64]:
    """Return the indices of the ticks from which rest may be measured.

    A dropout is not rest, so flat ticks are left out, and the part-flat ones beside them. They stay only after a
    brief burst out of flatness, which is what a signal with no noise looks like.
    """
    usable = np.empty(len(ticks), np.uint64)
    loudest = 0.0
    for i in range(len(ticks)):
        usable[i] = i
        loudest = max(loudest, ticks[i, channel, SOUND])
    flat = _FLAT * loudest
    run = 0
    longest = 0
    for i in range(len(ticks)):
        run = run + 1 if ticks[i, channel, SOUND] > flat else 0
        longest = max(longest, run)
    if longest == len(ticks) or (run == 0 and longest < _BRIEF_TICKS):
        return usable
    count = 0
    for i in range(len(ticks)):
        usable[count] = i
        least = np.inf
        for j in range(max(0, i - 2), min(len(ticks), i + 3)):
            least = min(least, ticks[j, channel, SOUND])
        count += least > flat
    return usable[:count] if count else usable[:1]


@kernel
def _restful_median(values: Floats) -> float:
    """Return the median of the values that are at most `_RESTFUL` times the least. This overwrites `values`."""
    quietest = np.inf
    count = 0
    for value in values:
        quietest = min(quietest, value)
    for value in values:
        values[np.uint64(count)] = value
        count += value <= _RESTFUL * quietest
    return median(values[:count])
