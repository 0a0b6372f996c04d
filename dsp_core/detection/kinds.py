"""What a burst of activity was. Where that cannot be told, it is a possible swallow, for a person to settle.

No constant is from the papers. Evidence is the time integral of ln(activity / ACTIVE), in seconds: an ordinary swallow
has 1.5 or more.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.activity import ACTIVE, COVER, MOVING, quick_activity
from dsp_core.detection.frames import FRAME_HZ, HIGH, LOW, MOVEMENT, SOUND
from dsp_core.detection.sounds import AUDIBLE, COUGH, SPEECH

Kind = Literal["swallow", "possible_swallow", "speech", "cough", "movement", "noise"]

TAP_LIKE = "tap-like"
UNDER_A_COUGH = "under a cough"
AMID_MOVEMENT = "amid movement"
UNDER_A_WORD = "under a word"
FAINT = "faint"

_LEAST_PEAK = 2.5  # less is the unevenness of rest
_LEAST_EVIDENCE = 0.2
_POSSIBLE_EVIDENCE = 0.47  # a real neck at rest twitches about once a minute, with less than this
_SWALLOW_PEAK = 4.0
_SWALLOW_FRAMES = 20
_SWALLOW_EVIDENCE = 0.55
_EVIDENCE_WITH_CLICKS = 0.35

_TAP_PEAK = 10.0
_TAP_BUSY_FRAMES = 12  # within 15 dB of its peak, and above rest
_TAP_ACTIVE_FRAMES = 20
_CLICK_FRAMES = 8  # too brief even for a tap
_NEAR_SPEECH_FRAMES = 25  # lips and jaw move before the voice starts, and after

# The larynx moves forwards and up. In Movahedi et al., M-L has a twentieth of the power of S-I.
_SIDEWAYS_SHARE = 0.3
_SLOW_SHARE = 0.3  # of the movement's power: the trunk has less than this above 15 Hz
_SAME_SIGNAL = 0.95  # correlation: axes this alike say nothing about direction

_BLAST = 50.0  # a sound too short to be called a cough may still be one
_BLAST_RANGE = 30.0
_BLAST_FRAMES = 3
_AROUND_BLAST_EVIDENCE = 0.25  # a swallow with one loud click has more than this around it
_JOLT_FRAMES = 5  # a blast shakes the quick bands this far each way
_HINT_EVIDENCE = 0.05  # before a cough: the first third of a weak swallow gives little more
# A cough moves the neck for half a second before and after, so it takes more than that to be sure of a swallow.
_BESIDE_COUGH_FRAMES = 45
_BESIDE_COUGH_EVIDENCE = 1.8


@dataclass(frozen=True)
class Finding:
    """Times are frames."""

    kind: Kind
    start: int
    stop: int
    reason: str | None = None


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
        """The activity, less what only rings from a jolt nearby."""
        return np.minimum(self.moving, 4 * self.quick())

    def sound(self) -> Floats:
        return (self.own_frames[:, :, SOUND] / self.levels[:, SOUND]).max(axis=1)

    def unsmoothed(self) -> Floats:
        return (self.own_frames[:, :, MOVEMENT] / self.levels[:, LOW : HIGH + 1].sum(axis=1)).max(axis=1)

    def as_finding(self, kind: Kind, reason: str | None = None) -> Finding:
        return Finding(kind, self.start, self.stop, reason)


def classify(burst: Burst, *, sideways: int | None, restless: bool, cut_off: bool) -> Finding | None:
    """None if it is no more than rest, or than the speech or cough beside it.

    `sideways` is the M-L channel. `restless` says that the body has just moved, and `cut_off` that the signal begins
    or ends here.
    """
    if (burst.activity[COVER, burst.start : burst.stop] == COUGH).any():
        return _beside_cough(burst)
    peak = burst.moving.max()
    evidence = _evidence(burst.moving)
    if peak < _LEAST_PEAK or evidence < _LEAST_EVIDENCE:
        return None
    length = burst.stop - burst.start
    if _is_tap(burst):
        if _is_near_speech(burst) or length < (2 * _CLICK_FRAMES if cut_off else _CLICK_FRAMES):
            return burst.as_finding("noise")
        return burst.as_finding("possible_swallow", TAP_LIKE)
    if _is_only_a_blast(burst):
        return burst.as_finding("possible_swallow", UNDER_A_COUGH)
    has_clicks = burst.sound().max() > AUDIBLE
    power = _power_over_rest(burst)
    may_be_the_body = not has_clicks and power[:, -1].sum() < _SLOW_SHARE * power.sum()
    goes_sideways = sideways is not None and _goes_sideways(burst, power.sum(axis=1), sideways)
    if may_be_the_body and goes_sideways and evidence >= _POSSIBLE_EVIDENCE:
        return burst.as_finding("movement")
    needed = _EVIDENCE_WITH_CLICKS if has_clicks else _SWALLOW_EVIDENCE
    if evidence < needed or peak < _SWALLOW_PEAK or length < _SWALLOW_FRAMES:
        if may_be_the_body and restless:
            return burst.as_finding("movement")
        if (burst.activity[COVER, burst.start : burst.stop] == SPEECH).any():
            return burst.as_finding("possible_swallow", UNDER_A_WORD)
        if _is_near_speech(burst) or (not has_clicks and (evidence < _POSSIBLE_EVIDENCE or peak < _SWALLOW_PEAK)):
            return burst.as_finding("noise")
        return burst.as_finding("possible_swallow", TAP_LIKE if length < _SWALLOW_FRAMES else FAINT)
    if may_be_the_body and restless:
        return burst.as_finding("possible_swallow", AMID_MOVEMENT)
    return burst.as_finding("swallow")


def classify_by_sound(burst: Burst) -> Finding | None:
    """For a microphone alone, which cannot tell a swallow from a knock, a cough or a bite."""
    evidence = _evidence(burst.moving)
    if burst.moving.max() < _SWALLOW_PEAK or evidence < _LEAST_EVIDENCE:
        return None
    return burst.as_finding("swallow") if evidence >= _SWALLOW_EVIDENCE else burst.as_finding("possible_swallow", FAINT)


def is_solid(burst: Burst) -> bool:
    """Whether it is above rest for most of its length, as a train of heartbeats never is."""
    return bool(np.median(burst.unsmoothed()) > ACTIVE)


def _evidence(activity: Floats) -> float:
    return float(np.log(np.maximum(activity / ACTIVE, 1.0)).sum()) / FRAME_HZ


def _is_tap(burst: Burst) -> bool:
    power = burst.unsmoothed()
    busy = np.count_nonzero(power > 0.03 * power.max())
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
    return len(loud) > (loud[-1] - loud[0]) / 2 and _evidence(sharp) < _AROUND_BLAST_EVIDENCE


def _power_over_rest(burst: Burst) -> Floats:
    """Channels x bands. Rest's mean is about 0.4 of its usual peak."""
    bands = slice(LOW, HIGH + 1)
    return np.maximum(burst.own_frames[:, :, bands].mean(axis=0) - 0.4 * burst.levels[:, bands], 0.0)


def _goes_sideways(burst: Burst, power: Floats, sideways: int) -> bool:
    strongest = max((channel for channel in range(len(power)) if channel != sideways), key=lambda k: power[k])
    if power[sideways] <= _SIDEWAYS_SHARE * power[strongest]:
        return False
    one = burst.own_frames[:, sideways, MOVEMENT]
    other = burst.own_frames[:, strongest, MOVEMENT]
    return bool(np.sum(one * other) <= _SAME_SIGNAL * np.sqrt(np.sum(one**2) * np.sum(other**2)))


def _beside_cough(burst: Burst) -> Finding | None:
    """The cough is reported on its own. This tells whether a swallow lies before it, after it or under it."""
    coughing = np.flatnonzero(burst.activity[COVER, burst.start : burst.stop] == COUGH)
    first, last = int(coughing[0]), int(coughing[-1])
    sharp = burst.sharp()
    before = sharp[: max(0, first + 1 - _JOLT_FRAMES)]
    after = sharp[last + 1 + _JOLT_FRAMES :]
    hinted = _evidence(before) >= _HINT_EVIDENCE
    if _is_sure(after):
        return Finding("swallow", burst.start if hinted else burst.start + last + 1, burst.stop, UNDER_A_COUGH)
    if _is_sure(before):
        return burst.as_finding("swallow", UNDER_A_COUGH)
    if hinted or _evidence(after) >= _SWALLOW_EVIDENCE:
        return burst.as_finding("possible_swallow", UNDER_A_COUGH)
    return None


def _is_sure(beside: Floats) -> bool:
    return len(beside) >= _BESIDE_COUGH_FRAMES and _evidence(beside) >= _BESIDE_COUGH_EVIDENCE
