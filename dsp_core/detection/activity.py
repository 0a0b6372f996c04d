"""How far the larynx's movement stands above rest, frame by frame.

Arrays of frames are frames x channels x columns, as `frames.py` lays them out.
"""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.frames import HIGH, LOW, MIDDLE, QUICK_HIGH, QUICK_LOW, RINGING_FRAMES, SOUND, SWAY
from dsp_core.detection.sounds import COUGH, POSSIBLE_COUGH, SPEECH, Sounds
from dsp_core.kernels import kernel

# The rows that `measure_activity` gives.
MOVING = 0  # the activity: the root mean square over bands of power over resting level, on the liveliest channel
COVER = 1  # SPEECH or COUGH where such a sound, or a possible one, may be the cause of the movement, else 0

# Chosen by judgement.
ACTIVE = 1.3  # activity above this is movement. The resting level is already the usual peak of rest
# Shares of the power of the next slower band, for LOW to HIGH. A band with less holds only what spills from a nod.
_SPILL = (0.06, 0.25, 0.25)
_SOUND_SPILL = 0.003  # share of a sound's power: as much may spill into a band of movement
_SPILL_FRAMES = 5  # each way: how near the nod or the sound must be
_STEADY_SWAY = 2.0  # times its resting level: that much sway is the head's steady motion, and spills nothing
_UNKNOWN = 0.7  # the activity that a band of spill counts as: rest, but not true quiet
_RINGING_SHARE = 0.05  # of a jolt's power: what a band's filter spreads around it
_SPEECH_MARGIN_FRAMES = 10  # the larynx moves before it sounds, and after
_OVER_SPEECH = 4.0  # times a voice's power: stronger movement is not the voice's doing
_WORD_FRAMES = 45  # no longer speech can break into one swallow
_BESIDE_WORD = 0.02  # share of a word's power: less movement beside it is the jaw's


@kernel
def measure_activity(smoothed: Floats, levels: Floats, sounds: Sounds, first: int) -> Floats:
    """Return the rows MOVING and COVER, with a column for each frame, filled in from frame `first`."""
    activity = np.zeros((2, len(smoothed)))
    for channel in range(smoothed.shape[1]):
        explained = _explained_by_speech(smoothed, channel, sounds)
        for i in range(first, len(smoothed)):
            if smoothed[i, channel, LOW] + smoothed[i, channel, MIDDLE] + smoothed[i, channel, HIGH] <= explained[i]:
                activity[COVER, i] = SPEECH
                continue
            ratio = 0.0
            for band in range(LOW, HIGH + 1):
                over_rest = smoothed[i, channel, band] / levels[channel, band]
                if over_rest > 1:
                    if _quick(smoothed, levels, i, channel) < ACTIVE and _is_ringing(smoothed, i, channel, band):
                        over_rest = 0.0
                    elif _is_spill(smoothed, levels, i, channel, band):
                        over_rest = _UNKNOWN
                ratio += over_rest**2 / 3
            activity[MOVING, i] = max(activity[MOVING, i], np.sqrt(ratio))
    for row in range(len(sounds)):
        if sounds[row, 2] in (COUGH, POSSIBLE_COUGH):
            activity[COVER, sounds[row, 0] : sounds[row, 1]] = COUGH
    return activity


@kernel
def quick_activity(frames: Floats, levels: Floats) -> Floats:
    """Return the activity as frames x channels: like MOVING, but from the quick bands, which do not ring."""
    activity = np.zeros(frames.shape[:2])
    for i in range(len(frames)):
        for channel in range(frames.shape[1]):
            activity[i, channel] = _quick(frames, levels, i, channel)
    return activity


@kernel
def _quick(frames: Floats, levels: Floats, i: int, channel: int) -> float:
    ratio = 0.0
    for band in range(QUICK_LOW, QUICK_HIGH + 1):
        ratio += frames[i, channel, band] / levels[channel, band] / 3
    return ratio


@kernel
def _is_ringing(smoothed: Floats, i: int, channel: int, band: int) -> bool:
    strongest = 0.0
    for j in range(max(0, i - RINGING_FRAMES), min(len(smoothed), i + RINGING_FRAMES + 1)):
        strongest = max(strongest, smoothed[j, channel, band])
    return smoothed[i, channel, band] < _RINGING_SHARE * strongest


@kernel
def _is_spill(smoothed: Floats, levels: Floats, i: int, channel: int, band: int) -> bool:
    own = smoothed[i, channel, band]
    steady = _STEADY_SWAY * levels[channel, SWAY] if band == LOW else 0.0
    found = False
    for j in range(np.uint64(max(0, i - _SPILL_FRAMES)), np.uint64(min(len(smoothed), i + _SPILL_FRAMES + 1))):
        found |= own <= _SPILL[band - 1] * (smoothed[j, channel, band - 1] - steady)
        found |= own <= _SOUND_SPILL * smoothed[j, channel, SOUND]
    return found


@kernel
def _explained_by_speech(smoothed: Floats, channel: int, sounds: Sounds) -> Floats:
    """Return the most movement that speech accounts for in each frame. Nobody swallows while the airway is open."""
    explained = np.zeros(len(smoothed))
    for row in range(len(sounds)):
        start, stop = sounds[row, 0], sounds[row, 1]
        if sounds[row, 2] != SPEECH:
            continue
        level = 0.0
        for i in range(start, stop):
            level += _OVER_SPEECH * smoothed[i, channel, SOUND] / (stop - start)
        first = max(0, start - _SPEECH_MARGIN_FRAMES)
        last = min(len(smoothed), stop + _SPEECH_MARGIN_FRAMES)
        interrupts = stop - start <= _WORD_FRAMES and _is_amid_movement(smoothed[first:last, channel])
        for i in range(first, last):
            explained[i] = max(explained[i], min(level, smoothed[i, channel, SOUND]) if interrupts else level)
    return explained


@kernel
def _is_amid_movement(around: Floats) -> bool:
    """Return whether the neck moves in silence both before and after a word, as when it breaks into a swallow."""
    loudest = int(around[:, SOUND].argmax())
    before = after = False
    for i in range(len(around)):
        moved = around[i, LOW] + around[i, MIDDLE] + around[i, HIGH]
        if moved > max(around[i, SOUND], _BESIDE_WORD * around[loudest, SOUND]):
            before |= i < loudest
            after |= i > loudest
    return before and after
