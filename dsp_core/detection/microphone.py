"""Swallows on a microphone alone. There a swallow is a brief crackle that is neither voice, breath nor a bite."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.burst import Burst, FrameEvent, mass_of
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import (
    HIGH,
    LOW,
    PREVIEW_HIGH,
    PREVIEW_LOW,
    PREVIEW_SOUND,
    QUICK_HIGH,
    QUICK_LOW,
    SOUND,
    SWAY,
)
from dsp_core.detection.kinds import LEAST_MASS_S, SWALLOW_MASS_S, SWALLOW_PEAK, swallow_beside_cough
from dsp_core.detection.sounds import AUDIBLE, BREATH, COUGH, SPEECH, Sounds

# Chosen by judgement.
_SOUND_AS_MOVEMENT = 0.03  # share of its power in each band of movement: little enough to show speech
_NEAR_SPEECH_FRAMES = 35  # lips and tongue click around a word
_GULP_RANGE = 300.0  # a factor in power: a sound lasts until it has fallen this far
_GULP_FRAMES = (6, 60)  # a briefer one is a click, and a longer one is no single swallow
_STEADY_RANGE = 10.0  # a factor in power: a breath stays so near its peak, where a swallow crackles
_STEADY_FRAMES = 10  # for at least this long
_STEADY_SHARE = 0.55  # and for this share of its sound
_BUSY = 8.0  # times its quiet moments: where the usual peak of rest is higher, something goes on all the time


def put_sound_for_movement(rows: Floats) -> None:
    """Overwrite these frames' movement with their sound, so that its bursts are found in the same way."""
    rows[:, :, SWAY] = 0
    rows[:, :, LOW : HIGH + 1] = _SOUND_AS_MOVEMENT * rows[:, :, SOUND, None]
    rows[:, :, QUICK_LOW : QUICK_HIGH + 1] = rows[:, :, LOW : HIGH + 1]
    rows[:, :, PREVIEW_LOW : PREVIEW_HIGH + 1] = _SOUND_AS_MOVEMENT * rows[:, :, PREVIEW_SOUND, None]


def with_breath_as_speech(sounds: Sounds) -> Sounds:
    """Return the sounds so that a breath covers its own burst, as speech does."""
    return np.column_stack([sounds[:, :2], np.where(sounds[:, 2] == BREATH, SPEECH, sounds[:, 2])])


def classify_by_sound(burst: Burst, sounds: Sounds, *, restless: bool) -> FrameEvent | None:
    """Return the event that a burst is, or None. `restless` says that chewing or movement has just ended."""
    if (burst.cover == COUGH).any():
        return swallow_beside_cough(burst) and burst.as_possible(Unclear.UNDER_A_COUGH)
    mass_s = mass_of(burst.moving)
    if burst.moving.max() < SWALLOW_PEAK or mass_s < LEAST_MASS_S:
        return None
    starts, stops = sounds[sounds[:, 2] == SPEECH, :2].T
    if np.any((starts < burst.stop + _NEAR_SPEECH_FRAMES) & (stops > burst.start - _NEAR_SPEECH_FRAMES)):
        return burst.as_possible(Unclear.UNDER_A_WORD)
    sound = burst.sound()
    loud = np.flatnonzero(sound >= min(max(AUDIBLE, sound.max() / _GULP_RANGE), sound.max()))
    is_busy = burst.levels[0, LOW] > _BUSY * _SOUND_AS_MOVEMENT * burst.levels[0, SOUND]
    if restless or is_busy or len(loud) > _GULP_FRAMES[1]:
        return burst.as_possible(Unclear.AMID_MOVEMENT)
    if np.ptp(loud) < _GULP_FRAMES[0]:
        return burst.as_possible(Unclear.TAP_LIKE)
    if np.count_nonzero(sound > sound.max() / _STEADY_RANGE) >= max(_STEADY_FRAMES, _STEADY_SHARE * len(loud)):
        return burst.as_possible(Unclear.BREATH_LIKE)
    return burst.as_event("swallow") if mass_s >= SWALLOW_MASS_S else burst.as_possible(Unclear.FAINT)
