"""How far the larynx's movement stands above this neck's own rest. Ratios only, so scale is of no account.

Arrays of frames are frames x channels x columns, as `dsp_core.frames` lays them out. Constants are ours.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_core._kernel import Floats, kernel
from dsp_core.frames import HIGH, LOW, MIDDLE, MOVEMENT, SOUND
from dsp_core.voicing import COUGH

TICK_FRAMES = 5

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
_SILENCE = 1e-100


@kernel
def smooth(frames: Floats) -> Floats:
    count, width = len(frames), frames.shape[1] * frames.shape[2]
    flat, out = frames.ravel(), np.zeros(count * width)
    reach, inner = _SMOOTH_FRAMES * width, out[_SMOOTH_FRAMES * width :]
    for i in range(len(flat) - 2 * reach):
        total = 0.0
        for k in range(2 * _SMOOTH_FRAMES + 1):
            total += flat[np.uint64(i + k * width)]
        inner[i] = total * (1 / (2 * _SMOOTH_FRAMES + 1))
    for i in range(count):
        first, last = max(0, i - _SMOOTH_FRAMES), min(count, i + _SMOOTH_FRAMES + 1)
        for j in range(first, last if last - first <= 2 * _SMOOTH_FRAMES else first):  # the ends only
            for k in range(width):
                out[i * width + k] += flat[j * width + k] / (last - first)
    return out.reshape(frames.shape)


@kernel
def summarise_tick(frames: Floats, smoothed: Floats) -> Floats:
    """What `resting_levels` needs of the newest complete tick: its peak movement and its mean sound."""
    out = np.zeros((frames.shape[1], SOUND + 1))
    stop = max(1, len(frames) - _SMOOTH_FRAMES)
    for channel in range(frames.shape[1]):
        for i in range(max(0, stop - TICK_FRAMES), stop):
            for band in range(LOW, HIGH + 1):
                out[channel, band] = max(out[channel, band], smoothed[i, channel, band])
        for i in range(max(0, len(frames) - TICK_FRAMES), len(frames)):
            out[channel, SOUND] += frames[i, channel, SOUND] / TICK_FRAMES
    return out


@kernel
def resting_levels(ticks: Floats) -> Floats:
    """By channel: the usual peak of each band in a restful second, and the sound of the quiet moments."""
    count = max(1, len(ticks) - _BEAT_TICKS + 1)
    levels = np.full((ticks.shape[1], SOUND + 1), _SILENCE)
    values, peaks = np.empty(len(ticks)), np.empty(len(ticks))
    for channel in range(ticks.shape[1]):
        total = 0.0
        for band in range(LOW, HIGH + 1):
            for i in range(len(ticks)):
                peaks[i] = ticks[i, channel, band]
            values[:] = 0.0
            for shift in range(min(len(ticks), _BEAT_TICKS)):
                later = peaks[shift:]
                for i in range(count):
                    values[i] = later[i] if later[i] > values[i] else values[i]
            levels[channel, band] += _restful_median(values[:count])
            total += levels[channel, band]
        for band in range(LOW, HIGH + 1):
            levels[channel, band] += _BAND_SHARE * total
        for i in range(len(ticks)):
            values[i] = ticks[i, channel, SOUND]
        levels[channel, SOUND] += _restful_median(values)
    return levels


@kernel
def _restful_median(values: Floats) -> float:
    """Overwrites `values`."""
    quietest, count = np.inf, 0
    for value in values:
        quietest = min(quietest, value)
    for value in values:
        if value <= _RESTFUL * quietest:
            values[count] = value
            count += 1
    return float(np.median(values[:count]))


@kernel
def measure_activity(smoothed: Floats, levels: Floats, sounds: NDArray[np.int64], first: int) -> Floats:
    """For each frame from `first`: the mean over bands of power over resting level, on the liveliest channel.

    It is left at 0 where no band is above its resting level.
    """
    activity = np.zeros(len(smoothed))
    for channel in range(smoothed.shape[1]):
        explained = _explained_by_sound(smoothed, channel, sounds)
        low, middle, high = levels[channel, LOW], levels[channel, MIDDLE], levels[channel, HIGH]
        for i in range(first, len(smoothed)):
            frame = smoothed[i, channel]
            if frame[LOW] <= low and frame[MIDDLE] <= middle and frame[HIGH] <= high:
                continue
            power, ratio = 0.0, 0.0
            for band in range(LOW, HIGH + 1):
                own = smoothed[i, channel, band]
                power += own
                if own > 0.1 * levels[channel, band] and own > _spill(smoothed, i, channel, band):
                    ratio += own / levels[channel, band] / (HIGH + 1 - LOW)
            if power > explained[i]:
                activity[i] = max(activity[i], ratio)
    return activity


@kernel
def _spill(smoothed: Floats, i: int, channel: int, band: int) -> float:
    spill = 0.0
    for j in range(max(0, i - 5), min(len(smoothed), i + 6)):
        spill = max(spill, _SPILL[band - 1] * smoothed[j, channel, band - 1])
        spill = max(spill, _SOUND_SPILL * smoothed[j, channel, SOUND])
    return spill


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
