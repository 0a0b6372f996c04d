"""What a burst of activity was. Where that cannot be told, it is a possible swallow, for a person to settle."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.activity import ACTIVE, COVER
from dsp_core.detection.burst import Burst, FrameEvent, mass_of
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import MOVEMENT
from dsp_core.detection.look_alikes import look_alike
from dsp_core.detection.sounds import AUDIBLE, COUGH, SPEECH

# From a published figure: M-L has a twentieth of the power of S-I (Movahedi et al., table 2). The margin is ours.
_SIDEWAYS_SHARE = 0.3  # of the strongest other axis's power: the larynx moves forwards and up, so more is the body

# From here on, chosen by judgement.
_LEAST_PEAK = 2.5  # activity: less is the unevenness of rest
LEAST_MASS_S = 0.2  # likewise
_POSSIBLE_MASS_S = 0.47  # the twitches of the one real neck that we have at rest stay below this
SWALLOW_PEAK = 4.0  # activity that a sure swallow reaches
_SWALLOW_FRAMES = 20  # and how long it lasts at least: anything briefer may be a knock
SWALLOW_MASS_S = 0.55  # and its least mass, a little above a twitch's
_MASS_WITH_CLICKS_S = 0.35  # less will do if a swallow's clicks are heard, since a twitch is silent
_TWITCHES_MASS_S = 1.0  # several twitches together may have this much
_TWITCHES_MEDIAN = 1.5  # activity: but they are near rest for half of the time

# A knock on the sensor is strong and brief.
_TAP_PEAK = 10.0  # activity: a weaker burst may look brief only because most of it is lost in rest
_TAP_BUSY_SHARE = 0.03  # of its peak power: 15 dB down
_TAP_BUSY_FRAMES = 12  # a knock is above that share for less than this
_TAP_ACTIVE_FRAMES = 20  # and above rest for less than this
_CLICK_FRAMES = 8  # too brief even for a knock
_NEAR_SPEECH_FRAMES = 25  # lips and jaw move before the voice starts, and after

# The body's own movement is slow and silent.
_SLOW_SHARE = 0.3  # of the movement's power: the trunk has less than this above 15 Hz
_SAME_SIGNAL = 0.95  # a correlation: axes this alike say nothing about direction

# A brief, loud sound jolts the sensor, whatever the ear makes of it.
_BLAST = 50.0  # times the resting sound's power: the least for such a blast
_BLAST_RANGE = 30.0  # it lasts until its power has fallen by this factor
_BLAST_FRAMES = 3  # and for at least this long, or it is a click
_AROUND_BLAST_MASS_S = 0.25  # a swallow with one loud click has more than this around it
_JOLT_FRAMES = 5  # a blast shakes the quick bands this far each way

# A cough moves the neck for half a second before and after, so it takes more to be sure of a swallow beside it.
_HINT_MASS_S = 0.05  # before a cough, for a possible swallow: the first third of a weak one gives little more
_BESIDE_COUGH_FRAMES = 45  # for a sure one: longer than the cough's own movement
_BESIDE_COUGH_MASS_S = 1.8  # and as much as an ordinary swallow has


def classify(burst: Burst, *, sideways: int | None, restless: bool, cut_off: bool) -> FrameEvent | None:
    """Return the event that a burst is, or None if it is no more than rest, or than the speech or cough beside it.

    `sideways` is the M-L channel. `restless` says that the body has just moved, and `cut_off` that the signal
    begins or ends here.
    """
    if (burst.cover == COUGH).any():
        return swallow_beside_cough(burst)
    peak = burst.moving.max()
    mass_s = mass_of(burst.moving)
    if peak < _LEAST_PEAK or mass_s < LEAST_MASS_S:
        return None
    length = burst.stop - burst.start
    if _is_tap(burst):
        if _is_near_speech(burst) or length < (2 * _CLICK_FRAMES if cut_off else _CLICK_FRAMES):
            return burst.as_event("noise")
        return burst.as_possible(Unclear.TAP_LIKE)
    if _is_only_a_blast(burst):
        return burst.as_possible(Unclear.TAP_LIKE)
    has_clicks = burst.sound().max() > AUDIBLE
    power = burst.power_over_rest()
    may_be_the_body = not has_clicks and power[:, -1].sum() < _SLOW_SHARE * power.sum()
    goes_sideways = sideways is not None and _goes_sideways(burst, power.sum(axis=1), sideways)
    if may_be_the_body and goes_sideways and mass_s >= _POSSIBLE_MASS_S:
        return burst.as_event("movement")
    needed = _MASS_WITH_CLICKS_S if has_clicks else SWALLOW_MASS_S
    is_twitching = not has_clicks and mass_s < _TWITCHES_MASS_S and np.median(burst.moving) < _TWITCHES_MEDIAN
    if mass_s < needed or peak < SWALLOW_PEAK or length < _SWALLOW_FRAMES or is_twitching:
        if may_be_the_body and restless:
            return burst.as_event("movement")
        if (burst.cover == SPEECH).any():
            return burst.as_possible(Unclear.UNDER_A_WORD)
        if _is_near_speech(burst) or (not has_clicks and mass_s < _POSSIBLE_MASS_S):
            return burst.as_event("noise")
        return burst.as_possible(Unclear.TAP_LIKE if length < _SWALLOW_FRAMES else Unclear.FAINT)
    if may_be_the_body and restless:
        return burst.as_possible(Unclear.AMID_MOVEMENT)
    doubt = look_alike(burst)
    return burst.as_possible(doubt) if doubt else burst.as_event("swallow")


def is_solid(burst: Burst) -> bool:
    """Return whether the burst is above rest for most of its length, as a train of heartbeats never is."""
    return bool(np.median(burst.unsmoothed()) > ACTIVE)


def _is_tap(burst: Burst) -> bool:
    power = burst.unsmoothed()
    busy = np.count_nonzero(power > _TAP_BUSY_SHARE * power.max())
    active = np.count_nonzero(burst.quick() > ACTIVE)
    return bool(burst.moving.max() > _TAP_PEAK and busy < _TAP_BUSY_FRAMES and active < _TAP_ACTIVE_FRAMES)


def _is_near_speech(burst: Burst) -> bool:
    near = burst.activity[COVER, max(0, burst.start - _NEAR_SPEECH_FRAMES) : burst.stop + _NEAR_SPEECH_FRAMES]
    return bool((near == SPEECH).any())


def _is_only_a_blast(burst: Burst) -> bool:
    sound = burst.sound()
    loud = np.flatnonzero(sound > sound.max() / _BLAST_RANGE)
    if sound.max() < _BLAST or len(loud) < _BLAST_FRAMES or loud[-1] - loud[0] >= _SWALLOW_FRAMES:
        return False
    sharp = burst.sharp()
    sharp[max(0, loud[0] - _JOLT_FRAMES) : loud[-1] + 1 + _JOLT_FRAMES] = 0.0
    return len(loud) > (loud[-1] - loud[0]) / 2 and mass_of(sharp) < _AROUND_BLAST_MASS_S


def _goes_sideways(burst: Burst, power: Floats, sideways: int) -> bool:
    strongest = max((channel for channel in range(len(power)) if channel != sideways), key=lambda k: power[k])
    if power[sideways] <= _SIDEWAYS_SHARE * power[strongest]:
        return False
    one = burst.own_frames[:, sideways, MOVEMENT]
    other = burst.own_frames[:, strongest, MOVEMENT]
    return bool(np.sum(one * other) <= _SAME_SIGNAL * np.sqrt(np.sum(one**2) * np.sum(other**2)))


def swallow_beside_cough(burst: Burst) -> FrameEvent | None:
    """Return any swallow or possible swallow before, after or under a cough. The cough is reported on its own."""
    coughing = np.flatnonzero(burst.cover == COUGH)
    first, last = int(coughing[0]), int(coughing[-1])
    sharp = burst.sharp()
    before = sharp[: max(0, first + 1 - _JOLT_FRAMES)]
    after = sharp[last + 1 + _JOLT_FRAMES :]
    hinted = mass_of(before) >= _HINT_MASS_S
    if _is_sure(after):
        return FrameEvent(
            "swallow", burst.start if hinted else burst.start + last + 1, burst.stop, Unclear.UNDER_A_COUGH
        )
    if _is_sure(before):
        return burst.as_event("swallow", Unclear.UNDER_A_COUGH)
    if hinted or mass_of(after) >= SWALLOW_MASS_S:
        return burst.as_possible(Unclear.UNDER_A_COUGH)
    return None


def _is_sure(beside: Floats) -> bool:
    return len(beside) >= _BESIDE_COUGH_FRAMES and mass_of(beside) >= _BESIDE_COUGH_MASS_S
