"""Which frames of a swallow hold voice, so that a recipe can cut them out."""

import numpy as np

from dsp_core.arrays import Flags, Floats
from dsp_core.detection.frames import HIGH, LOW, MIDDLE, PERIODICITY, SOUND
from dsp_core.kernels import kernel

# Chosen by judgement. Released recipes depend on these, so they never change.
_LOUD = 4.0  # times the power of the resting sound, which takes in any steady hum
_SHORTEST_FRAMES = 4  # a briefer sound is a click
_FRAME_PERIODICITY = 0.85  # a correlation: narrow-band noise is briefly periodic too, but less so
_VOICED_SHARE = 0.1  # of the movement's power: fainter voice changes no feature
_MOVEMENT_FRAMES = 4  # each way: that power is a mean over 0.18 s


def find_voice(frames: Floats) -> Flags:
    """Return which frames of one channel (frames x columns) hold vocalisation.

    Sound that lasts through them all is taken for hum, so include a little rest.
    """
    return _voiced_frames(frames, np.sort(frames[:, SOUND])[len(frames) // 10] if len(frames) else 0.0)


@kernel
def _voiced_frames(frames: Floats, floor: float) -> Flags:
    voiced = np.zeros(len(frames), np.bool_)
    run = 0
    for i in range(len(frames)):
        first = max(0, i - _MOVEMENT_FRAMES)
        last = min(len(frames), i + _MOVEMENT_FRAMES + 1)
        movement = 0.0
        for j in range(first, last):
            movement += (frames[j, LOW] + frames[j, MIDDLE] + frames[j, HIGH]) / (last - first)
        is_loud = frames[i, SOUND] > max(_LOUD * floor, _VOICED_SHARE * movement)
        run = run + 1 if is_loud and frames[i, PERIODICITY] > _FRAME_PERIODICITY else 0
        if run >= _SHORTEST_FRAMES:
            voiced[max(0, i - run) : i + 2] = True
    return voiced
