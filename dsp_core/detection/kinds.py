"""What a burst of activity was. Where that cannot be told, it is a possible swallow, for a person to settle.

A burst's mass is the time integral of ln(activity / ACTIVE), in seconds, so it grows with both strength and length.
An ordinary swallow has 1.5 or more.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.activity import ACTIVE, COVER, MOVING, quick_activity
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import FRAME_HZ, HIGH, LOW, MOVEMENT, SOUND
from dsp_core.detection.sounds import AUDIBLE, COUGH, SPEECH

Kind = Literal["swallow", "possible_swallow", "speech", "cough", "possible_cough", "movement", "noise"]

# From a published figure: M-L has a twentieth of the power of S-I (Movahedi et al., table 2). The margin is ours.
_SIDEWAYS_SHARE = 0.3  # of the strongest other axis's power: the larynx moves forwards and up, so more is the body

# From here on, chosen by judgement.
_LEAST_PEAK = 2.5  # activity: less is the unevenness of rest
_LEAST_MASS_S = 0.2  # likewise
_POSSIBLE_MASS_S = 0.47  # the twitches of the one real neck that we have at rest stay below this
_SWALLOW_PEAK = 4.0  # activity that a sure swallow reaches
_SWALLOW_FRAMES = 20  # and how long it lasts at least: anything briefer may be a knock
_SWALLOW_MASS_S = 0.55  # and its least mass, a little above a twitch's
_MASS_WITH_CLICKS_S = 0.35  # less will do if a swallow's clicks are heard, since a twitch is silent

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
_REST_MEAN = 0.4  # the mean power of rest, as a share of its usual peak

# A sound that is too short to be called a cough may still be one.
_BLAST = 50.0  # times the resting sound's power: the least for such a blast
_BLAST_RANGE = 30.0  # it lasts until its power has fallen by this factor
_BLAST_FRAMES = 3  # and for at least this long, or it is a click
_AROUND_BLAST_MASS_S = 0.25  # a swallow with one loud click has more than this around it
_JOLT_FRAMES = 5  # a blast shakes the quick bands this far each way
_MOST_OVER_QUICK = 4.0  # times the quick activity: any activity beyond that is a filter's ringing

# A cough moves the neck for half a second before and after, so it takes more to be sure of a swallow beside it.
_HINT_MASS_S = 0.05  # before a cough, for a possible swallow: the first third of a weak one gives little more
_BESIDE_COUGH_FRAMES = 45  # for a sure one: longer than the cough's own movement
_BESIDE_COUGH_MASS_S = 1.8  # and as much as an ordinary swallow has


@dataclass(frozen=True)
class FrameEvent:
    """Times are frames."""

    kind: Kind
    start: int
    stop: int
    reason: Unclear | None = None


@dataclass(frozen=True, eq=False)
class Burst:
    """Frames `start` to `stop` of the last few seconds, with the newest resting levels."""

    frames: Floats
    levels: Floats
    activity: Floats
    start: int
    stop: int

    @property
    def own_frames(self) -> Floats:
        return self.frames[self.start : self.stop]

    @property
    def moving(self) -> Floats:
        return self.activity[MOVING, self.start : self.stop]

    def quick(self) -> Floats:
        return quick_activity(self.own_frames, self.levels).max(axis=1)

    def sharp(self) -> Floats:
        """Return the activity, less what only rings from a jolt nearby."""
        return np.minimum(self.moving, _MOST_OVER_QUICK * self.quick())

    def sound(self) -> Floats:
        return (self.own_frames[:, :, SOUND] / self.levels[:, SOUND]).max(axis=1)

    def unsmoothed(self) -> Floats:
        return (self.own_frames[:, :, MOVEMENT] / self.levels[:, LOW : HIGH + 1].sum(axis=1)).max(axis=1)

    def as_event(self, kind: Kind, reason: Unclear | None = None) -> FrameEvent:
        return FrameEvent(kind, self.start, self.stop, reason)


def classify(burst: Burst, *, sideways: int | None, restless: bool, cut_off: bool) -> FrameEvent | None:
    """Return the event that a burst is, or None if it is no more than rest, or than the speech or cough beside it.

    `sideways` is the M-L channel. `restless` says that the body has just moved, and `cut_off` that the signal
    begins or ends here.
    """
    if (burst.activity[COVER, burst.start : burst.stop] == COUGH).any():
        return _swallow_beside_cough(burst)
    peak = burst.moving.max()
    mass_s = _mass_s(burst.moving)
    if peak < _LEAST_PEAK or mass_s < _LEAST_MASS_S:
        return None
    length = burst.stop - burst.start
    if _is_tap(burst):
        if _is_near_speech(burst) or length < (2 * _CLICK_FRAMES if cut_off else _CLICK_FRAMES):
            return burst.as_event("noise")
        return burst.as_event("possible_swallow", Unclear.TAP_LIKE)
    if _is_only_a_blast(burst):
        return burst.as_event("possible_swallow", Unclear.UNDER_A_COUGH)
    has_clicks = burst.sound().max() > AUDIBLE
    power = _power_over_rest(burst)
    may_be_the_body = not has_clicks and power[:, -1].sum() < _SLOW_SHARE * power.sum()
    goes_sideways = sideways is not None and _goes_sideways(burst, power.sum(axis=1), sideways)
    if may_be_the_body and goes_sideways and mass_s >= _POSSIBLE_MASS_S:
        return burst.as_event("movement")
    needed = _MASS_WITH_CLICKS_S if has_clicks else _SWALLOW_MASS_S
    if mass_s < needed or peak < _SWALLOW_PEAK or length < _SWALLOW_FRAMES:
        if may_be_the_body and restless:
            return burst.as_event("movement")
        if (burst.activity[COVER, burst.start : burst.stop] == SPEECH).any():
            return burst.as_event("possible_swallow", Unclear.UNDER_A_WORD)
        if _is_near_speech(burst) or (not has_clicks and (mass_s < _POSSIBLE_MASS_S or peak < _SWALLOW_PEAK)):
            return burst.as_event("noise")
        return burst.as_event("possible_swallow", Unclear.TAP_LIKE if length < _SWALLOW_FRAMES else Unclear.FAINT)
    if may_be_the_body and restless:
        return burst.as_event("possible_swallow", Unclear.AMID_MOVEMENT)
    return burst.as_event("swallow")


def classify_by_sound(burst: Burst) -> FrameEvent | None:
    """Classify a burst from a microphone alone, which cannot tell a swallow from a knock, a cough or a bite."""
    mass_s = _mass_s(burst.moving)
    if burst.moving.max() < _SWALLOW_PEAK or mass_s < _LEAST_MASS_S:
        return None
    return burst.as_event("swallow") if mass_s >= _SWALLOW_MASS_S else burst.as_event("possible_swallow", Unclear.FAINT)


def is_solid(burst: Burst) -> bool:
    """Return whether the burst is above rest for most of its length, as a train of heartbeats never is."""
    return bool(np.median(burst.unsmoothed()) > ACTIVE)


def _mass_s(activity: Floats) -> float:
    return float(np.log(np.maximum(activity / ACTIVE, 1.0)).sum()) / FRAME_HZ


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
    return len(loud) > (loud[-1] - loud[0]) / 2 and _mass_s(sharp) < _AROUND_BLAST_MASS_S


def _power_over_rest(burst: Burst) -> Floats:
    """Return the burst's mean power in excess of rest, as channels x bands."""
    bands = slice(LOW, HIGH + 1)
    return np.maximum(burst.own_frames[:, :, bands].mean(axis=0) - _REST_MEAN * burst.levels[:, bands], 0.0)


def _goes_sideways(burst: Burst, power: Floats, sideways: int) -> bool:
    strongest = max((channel for channel in range(len(power)) if channel != sideways), key=lambda k: power[k])
    if power[sideways] <= _SIDEWAYS_SHARE * power[strongest]:
        return False
    one = burst.own_frames[:, sideways, MOVEMENT]
    other = burst.own_frames[:, strongest, MOVEMENT]
    return bool(np.sum(one * other) <= _SAME_SIGNAL * np.sqrt(np.sum(one**2) * np.sum(other**2)))


def _swallow_beside_cough(burst: Burst) -> FrameEvent | None:
    """Return any swallow or possible swallow before, after or under a cough. The cough is reported on its own."""
    coughing = np.flatnonzero(burst.activity[COVER, burst.start : burst.stop] == COUGH)
    first, last = int(coughing[0]), int(coughing[-1])
    sharp = burst.sharp()
    before = sharp[: max(0, first + 1 - _JOLT_FRAMES)]
    after = sharp[last + 1 + _JOLT_FRAMES :]
    hinted = _mass_s(before) >= _HINT_MASS_S
    if _is_sure(after):
        return FrameEvent(
            "swallow", burst.start if hinted else burst.start + last + 1, burst.stop, Unclear.UNDER_A_COUGH
        )
    if _is_sure(before):
        return burst.as_event("swallow", Unclear.UNDER_A_COUGH)
    if hinted or _mass_s(after) >= _SWALLOW_MASS_S:
        return burst.as_event("possible_swallow", Unclear.UNDER_A_COUGH)
    return None


def _is_sure(beside: Floats) -> bool:
    return len(beside) >= _BESIDE_COUGH_FRAMES and _mass_s(beside) >= _BESIDE_COUGH_MASS_S
