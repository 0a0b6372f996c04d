"""How far the larynx's movement stands above this neck's own rest. Ratios only, so scale is of no account.

Arrays of frames are frames x channels x columns, as `dsp_core.frames` lays them out. Constants are ours.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_core._kernel import Floats, kernel
from dsp_core.frames import HIGH, LOW, MIDDLE, MOVEMENT, SOUND
from dsp_core.order import median
from dsp_core.voicing import COUGH

TICK_FRAMES = 5
ACTIVE = 1.3  # times the resting level

_SMOOTH_FRAMES = 4  # each way: 0.18 s in all
_BEAT_TICKS = 10  # a second holds a heartbeat, so its maximum takes in the pulse
_RESTFUL = 6.0  # seconds within this factor of the quietest one count as rest
_BAND_SHARE = 0.02  # no band's resting level counts as less than this share of all three
# A band with less than this share of the next slower one holds only the skirt of a nod. Even a nod with
# sharp corners leaves each band an eighth of the power of the one below.
_SPILL = (0.06, 0.25, 0.25)
_SOUND_SPILL = 0.003
_SPEECH_MARGIN, _COUGH_MARGIN = 10, 18  # frames: the larynx moves before it sounds, and after
_OVER_SOUND = 4.0  # movement this much stronger than a voice is not the voice's doing
_FLAT = 1e-13  # of the loudest sound, in power: beyond any converter's range
_BRIEF_TICKS = 40
_SILENCE = 1e-100


@kernel
def smooth(frames: Floats, smoothed: Floats, new: int) -> None:
    """Bring `smoothed` up to date with the last `new` frames. Near the end, the mean is of those there are."""
    for i in range(max(0, len(frames) - new - _SMOOTH_FRAMES), len(frames)):
        first, last = max(0, i - _SMOOTH_FRAMES), min(len(frames), i + _SMOOTH_FRAMES + 1)
        for channel in range(frames.shape[1]):
            for column in range(SOUND + 1):
                total = 0.0
                for j in range(first, last):
                    total += frames[j, channel, column]
                smoothed[i, channel, column] = total / (last - first)


@kernel
def summarise_tick(frames: Floats, smoothed: Floats) -> Floats:
    """What `resting_levels` needs of the newest complete tick: its peak movement and its mean sound."""
    row = np.zeros((1, frames.shape[1], SOUND + 1))
    out = row[0]
    stop = max(1, len(frames) - _SMOOTH_FRAMES)
    for channel in range(frames.shape[1]):
        for i in range(max(0, stop - TICK_FRAMES), stop):
            for band in range(LOW, HIGH + 1):
                out[channel, band] = max(out[channel, band], smoothed[i, channel, band])
        for i in range(max(0, len(frames) - TICK_FRAMES), len(frames)):
            out[channel, SOUND] += frames[i, channel, SOUND] / TICK_FRAMES
    return row


@kernel
def resting_levels(ticks: Floats) -> Floats:
    """By channel: the usual peak of each band in a restful second, and the sound of the quiet moments."""
    levels = np.full((ticks.shape[1], SOUND + 1), _SILENCE)
    values, peaks = np.empty(len(ticks)), np.empty(len(ticks))
    for channel in range(ticks.shape[1]):
        usable, total = _usable_ticks(ticks, channel), 0.0
        count = max(1, len(usable) - _BEAT_TICKS + 1)
        for band in range(LOW, HIGH + 1):
            for i in range(len(usable)):
                peaks[i] = ticks[usable[i], channel, band]
            values[:] = 0.0
            for shift in range(min(len(usable), _BEAT_TICKS)):
                later = peaks[shift:]
                for i in range(count):
                    values[i] = later[i] if later[i] > values[i] else values[i]
            levels[channel, band] += _restful_median(values[:count])
            total += levels[channel, band]
        for band in range(LOW, HIGH + 1):
            levels[channel, band] += _BAND_SHARE * total
        for i in range(len(usable)):
            values[i] = ticks[usable[i], channel, SOUND]
        levels[channel, SOUND] += _restful_median(values[: len(usable)])
    return levels


@kernel
def _usable_ticks(ticks: Floats, channel: int) -> NDArray[np.uint64]:
    """A dropout is not rest, so flat ticks are left out, and the part-flat ones beside them.

    They stay only after a brief burst out of flatness, which is what a signal with no noise looks like.
    """
    usable, loudest = np.empty(len(ticks), np.uint64), 0.0
    for i in range(len(ticks)):
        usable[i], loudest = i, max(loudest, ticks[i, channel, SOUND])
    flat, run, longest = _FLAT * loudest, 0, 0
    for i in range(len(ticks)):
        run = run + 1 if ticks[i, channel, SOUND] > flat else 0
        longest = max(longest, run)
    if longest == len(ticks) or (run == 0 and longest < _BRIEF_TICKS):
        return usable
    count = 0
    for i in range(len(ticks)):
        usable[count], least = i, np.inf
        for j in range(max(0, i - 2), min(len(ticks), i + 3)):
            least = min(least, ticks[j, channel, SOUND])
        count += least > flat
    return usable[:count] if count else usable[:1]


@kernel
def _restful_median(values: Floats) -> float:
    """Overwrites `values`."""
    quietest, count = np.inf, 0
    for value in values:
        quietest = min(quietest, value)
    for value in values:
        values[np.uint64(count)] = value
        count += value <= _RESTFUL * quietest
    return median(values[:count])


@kernel
def measure_activity(smoothed: Floats, levels: Floats, sounds: NDArray[np.int64], first: int) -> Floats:
    """For each frame from `first`: the mean over bands of power over resting level, on the liveliest channel.

    It is left at 0 where it cannot exceed `ACTIVE`.
    """
    activity = np.zeros(len(smoothed))
    for channel in range(smoothed.shape[1]):
        explained = _explained_by_sound(smoothed, channel, sounds)
        per_low, per_middle, per_high = 1 / levels[channel, LOW], 1 / levels[channel, MIDDLE], 1 / levels[channel, HIGH]
        for i in range(max(0, first), len(smoothed)):
            low, middle, high = smoothed[i, channel, LOW], smoothed[i, channel, MIDDLE], smoothed[i, channel, HIGH]
            most = (low * per_low + middle * per_middle + high * per_high) / 3
            if most <= max(ACTIVE, activity[i]) or low + middle + high <= explained[i]:
                continue
            ratio = 0.0
            for band in range(LOW, HIGH + 1):
                own = smoothed[i, channel, band]
                if own > 0.1 * levels[channel, band] and not _is_spill(smoothed, i, channel, band):
                    ratio += own / levels[channel, band] / 3
            activity[i] = max(activity[i], ratio)
    return activity


@kernel
def _is_spill(smoothed: Floats, i: int, channel: int, band: int) -> bool:
    own, share, found = smoothed[i, channel, band], _SPILL[band - 1], False
    for j in range(np.uint64(max(0, i - 5)), np.uint64(min(len(smoothed), i + 6))):
        found |= (own <= share * smoothed[j, channel, band - 1]) | (own <= _SOUND_SPILL * smoothed[j, channel, SOUND])
    return found


@kernel
def _explained_by_sound(smoothed: Floats, channel: int, sounds: NDArray[np.int64]) -> Floats:
    """Nobody swallows while the airway is open for speech or a cough."""
    explained = np.zeros(len(smoothed))
    for row in range(len(sounds)):
        start, stop = sounds[row, 0], sounds[row, 1]
        margin = _COUGH_MARGIN if sounds[row, 2] == COUGH else _SPEECH_MARGIN
        level = 0.0
        for i in range(start, stop):
            level += _OVER_SOUND * smoothed[i, channel, SOUND] / (stop - start)
        for i in range(max(0, start - margin), min(len(smoothed), stop + margin)):
            explained[i] = max(explained[i], level)
    return explained


@kernel
def busy_frames(frames: Floats, levels: Floats) -> int:
    """How many frames come within 15 dB of the strongest. A tap has two or three."""
    power = np.zeros(len(frames))
    for channel in range(frames.shape[1]):
        rest = levels[channel, LOW] + levels[channel, MIDDLE] + levels[channel, HIGH]
        for i in range(len(frames)):
            power[i] += frames[i, channel, MOVEMENT] / rest
    peak, count = 0.0, 0
    for value in power:
        peak = max(peak, value)
    for value in power:
        count += 1 if value > 0.03 * peak else 0
    return count
