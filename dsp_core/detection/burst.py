"""One burst of activity with its measures, and the event that it is found to be.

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

Kind = Literal["swallow", "possible_swallow", "speech", "cough", "possible_cough", "movement", "noise"]

# Chosen by judgement.
_MOST_OVER_QUICK = 4.0  # times the quick activity: any activity beyond that is a filter's ringing
_REST_MEAN = 0.4  # the mean power of rest, as a share of its usual peak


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

    @property
    def cover(self) -> Floats:
        return self.activity[COVER, self.start : self.stop]

    def quick(self) -> Floats:
        return quick_activity(self.own_frames, self.levels).max(axis=1)

    def sharp(self) -> Floats:
        """Return the activity, less what only rings from a jolt nearby."""
        return np.minimum(self.moving, _MOST_OVER_QUICK * self.quick())

    def sound(self) -> Floats:
        return (self.own_frames[:, :, SOUND] / self.levels[:, SOUND]).max(axis=1)

    def unsmoothed(self) -> Floats:
        return (self.own_frames[:, :, MOVEMENT] / self.levels[:, LOW : HIGH + 1].sum(axis=1)).max(axis=1)

    def power_over_rest(self) -> Floats:
        """Return its mean power in excess of rest, as channels x bands of movement."""
        bands = slice(LOW, HIGH + 1)
        return np.maximum(self.own_frames[:, :, bands].mean(axis=0) - _REST_MEAN * self.levels[:, bands], 0.0)

    def as_event(self, kind: Kind, reason: Unclear | None = None) -> FrameEvent:
        return FrameEvent(kind, self.start, self.stop, reason)

    def as_possible(self, reason: Unclear) -> FrameEvent:
        return self.as_event("possible_swallow", reason)


def mass_of(activity: Floats) -> float:
    return float(np.log(np.maximum(activity / ACTIVE, 1.0)).sum()) / FRAME_HZ
