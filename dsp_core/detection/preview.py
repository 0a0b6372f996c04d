"""An early look at the newest 0.28 s, of which only the quick bands and the sound are known so far.

It shows sooner that something has begun, and that a swallow is over. Each frame holds the preview of the one that
comes PREVIEW_FRAMES later.
"""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.burst import Burst
from dsp_core.detection.bursts import will_surely_end
from dsp_core.detection.frames import (
    DROPOUT,
    PREVIEW_FRAMES,
    PREVIEW_HIGH,
    PREVIEW_LOW,
    PREVIEW_SOUND,
    QUICK_HIGH,
    QUICK_LOW,
    SOUND,
)
from dsp_core.detection.sounds import AUDIBLE

# Measured on 1,484 simulated or generated swallows: 1,437 were found whole at 5, 1,438 at 8, and 1,439 with no early
# report. At 4, a swallow in a real recording became a possible one. Five frames settle the first one's smoothed power.
LEAST_QUIET_FRAMES = 5  # whole frames after a swallow, before which it is never reported

# Chosen from seven pairs of 2 to 4 and 1 to 4 frames: lower ones gained little time, and doubled the cue on a real
# neck at rest.
_CUE_ACTIVITY = 3.0  # quick activity
_CUE_FRAMES = 2  # in which it must be passed

# Chosen by judgement.
_QUIET = 1.0  # quick activity: no more than the usual peak of rest


def may_have_begun(frames: Floats, levels: Floats) -> bool:
    """Return whether the previews in these frames hold more movement than rest does."""
    return bool(np.count_nonzero(_previewed_activity(frames, levels) > _CUE_ACTIVITY) >= _CUE_FRAMES)


def is_plainly_over(burst: Burst) -> bool:
    """Return whether the neck is so still and silent after the last burst that there is no need to wait longer."""
    frames = burst.frames
    quiet = len(frames) - burst.stop
    if quiet < LEAST_QUIET_FRAMES or frames[burst.stop :, :, DROPOUT].any():
        return False
    coming = _previewed_activity(frames[-PREVIEW_FRAMES:], burst.levels)
    sound = frames[max(0, burst.stop - PREVIEW_FRAMES) :, :, PREVIEW_SOUND] / burst.levels[:, SOUND]
    if coming.max() > _QUIET or sound.max() > AUDIBLE:
        return False
    return will_surely_end(burst.activity, burst.start, burst.stop, coming)


def _previewed_activity(frames: Floats, levels: Floats) -> Floats:
    """Return the quick activity that each frame previews, on the liveliest channel."""
    over_rest = frames[:, :, PREVIEW_LOW : PREVIEW_HIGH + 1] / levels[:, QUICK_LOW : QUICK_HIGH + 1]
    return over_rest.sum(axis=2).max(axis=1) / 3
