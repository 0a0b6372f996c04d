"""What the detector makes of the newest 0.22 s, of which it has only the quick bands and the sound."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.frames import PREVIEW_HIGH, PREVIEW_LOW, QUICK_HIGH, QUICK_LOW

_CUE_ACTIVITY = 3.0
_CUE_FRAMES = 2


def previewed_activity(frames: Floats, levels: Floats) -> Floats:
    """For each row, the quick activity of the later frame that it previews, on the liveliest channel."""
    over_rest = frames[:, :, PREVIEW_LOW : PREVIEW_HIGH + 1] / levels[:, QUICK_LOW : QUICK_HIGH + 1]
    return over_rest.mean(axis=2).max(axis=1)


def may_have_begun(frames: Floats, levels: Floats) -> bool:
    """Whether the previews in these frames hold more movement than rest does."""
    return bool(np.count_nonzero(previewed_activity(frames, levels) > _CUE_ACTIVITY) >= _CUE_FRAMES)
