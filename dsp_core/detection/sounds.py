"""From what the ear makes of each frame to coughs, speech, breaths and other noise.

Arrays of frames are frames x channels x columns. What any channel hears counts.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Flags, Floats
from dsp_core.detection.frames import (
    HEARD_AIR,
    HEARD_BESIDE,
    HEARD_COUGH,
    HEARD_SIGN,
    HEARD_VOICE,
    HIGH,
    LOW,
    MIDDLE,
    SOUND,
)
from dsp_core.kernels import kernel

Sounds = NDArray[np.int64]  # rows of (start, stop, kind), in frames

NOISE = 0
SPEECH = 1
BREATH = 2
COUGH = 3
POSSIBLE_COUGH = 4
COUGH_BESIDE = 5  # only the microphone beside the axes heard it

# Probabilities, chosen on people whom the ear had not learned from. A bout's score is its highest mean over 0.14 s.
_SURE_COUGH = 0.75
_POSSIBLE_COUGH = 0.5
_IN_A_BOUT = 0.25  # of a frame
_SCORE_FRAMES = 7
_LIKELY = 0.5

# Chosen by judgement.
PAUSE_FRAMES = 16  # a shorter silence is between syllables
COUGH_PAUSE_FRAMES = 25  # or between the blasts of one bout
AUDIBLE = 4.0  # times the power of the resting sound, which takes in any steady hum
_LOUD = 20.0  # in the same unit: the least for a noise worth reporting
_SHORTEST_FRAMES = 5  # of voice or of breath


@kernel
def find_sounds(frames: Floats, smoothed: Floats, levels: Floats) -> Sounds:
    """Find coughs first, then speech and breaths, then other noise in what is left. `levels` are the resting ones."""
    found = np.empty((2 * len(frames), 3), np.int64)
    count = 0
    sign, beside = _highest(frames, HEARD_SIGN), _highest(frames, HEARD_BESIDE)
    is_free = np.ones(len(frames), np.bool_)
    for start, stop in _runs(sign > _IN_A_BOUT, COUGH_PAUSE_FRAMES):
        if _score(_highest(frames[start:stop], HEARD_COUGH)) > _SURE_COUGH:
            count = _note(found, count, start, stop, COUGH, is_free)
        elif _score(sign[start:stop]) > _POSSIBLE_COUGH:
            count = _note(found, count, start, stop, POSSIBLE_COUGH, is_free)
    for start, stop in _runs(beside > _IN_A_BOUT, COUGH_PAUSE_FRAMES):
        if _score(beside[start:stop]) > _POSSIBLE_COUGH and is_free[start:stop].all():
            count = _note(found, count, start, stop, COUGH_BESIDE, is_free[:0])
    for start, stop in _runs(is_free & (_highest(frames, HEARD_AIR) > _LIKELY), PAUSE_FRAMES):
        if np.sum(is_free[start:stop] & (_highest(frames[start:stop], HEARD_VOICE) > _LIKELY)) >= _SHORTEST_FRAMES:
            count = _note(found, count, start, stop, SPEECH, is_free)
        elif stop - start >= _SHORTEST_FRAMES:
            count = _note(found, count, start, stop, BREATH, is_free[:0])
    loudness = _loudness(frames, smoothed, levels)
    for start, stop in _runs(is_free & (loudness > AUDIBLE), PAUSE_FRAMES):
        if loudness[start:stop].max() > _LOUD:
            count = _note(found, count, start, stop, NOISE, is_free)
    return found[:count]


@kernel
def _note(found: Sounds, count: int, start: int, stop: int, kind: int, is_free: Flags) -> int:
    """Add a sound, mark its frames as taken, and return the new count."""
    found[count, 0] = start
    found[count, 1] = stop
    found[count, 2] = kind
    is_free[start:stop] = False
    return count + 1


@kernel
def _highest(frames: Floats, column: int) -> Floats:
    highest = np.zeros(len(frames))
    for i in range(len(frames)):
        for channel in range(frames.shape[1]):
            highest[i] = max(highest[i], frames[i, channel, column])
    return highest


@kernel
def _score(probabilities: Floats) -> float:
    best = 0.0
    for i in range(len(probabilities)):
        best = max(best, probabilities[i : i + _SCORE_FRAMES].sum())
    return best / _SCORE_FRAMES


@kernel
def _runs(flags: Flags, pause: int) -> list[tuple[int, int]]:
    """Return the (start, stop) of each stretch of set flags that no pause this long breaks."""
    runs: list[tuple[int, int]] = [(0, 0) for _ in range(0)]
    for i in range(len(flags)):
        if flags[i]:
            start = runs.pop()[0] if runs and i - runs[-1][1] < pause else i
            runs.append((start, i + 1))
    return runs


@kernel
def _loudness(frames: Floats, smoothed: Floats, levels: Floats) -> Floats:
    """Return each frame's sound in units of the resting sound, where it is more than the movement's spill."""
    loudness = np.zeros(len(frames))
    for i in range(len(frames)):
        for channel in range(frames.shape[1]):
            power = frames[i, channel, SOUND]
            if power > smoothed[i, channel, LOW] + smoothed[i, channel, MIDDLE] + smoothed[i, channel, HIGH]:
                loudness[i] = max(loudness[i], power / levels[channel, SOUND])
    return loudness
