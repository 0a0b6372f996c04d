"""Where a burst of activity begins and ends, and where two that touch come apart."""

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from dsp_core.detection.activity import ACTIVE, COVER, MOVING
from dsp_core.detection.sounds import COUGH, SPEECH
from dsp_core.kernels import kernel
from dsp_core.median import median

Bursts = NDArray[np.int64]  # rows of (start, stop, whether it has ended), in frames

# A frame scores ln(activity / ACTIVE).

# Measured on 1,650 events: at 13, a real swallow lost its last 0.7 s. At 17 it did not, and the median delay was equal.
_FORESEEN_FALL = 17.0  # in summed scores: it ends a burst early, where a part of it is only previewed

# From here on, chosen by judgement.
_LOWEST_SCORE = -1.0  # so that one frame of true quiet costs 1
_HIGHEST_SCORE = 2.0  # so that one jolt cannot make a burst
_ENDING_FALL = 13.0  # in summed scores: 0.26 s of true quiet. A longer wait would delay every verdict
_LEAST_SUM = 5.0  # of scores: a heartbeat that is stronger than usual stays below this
_VOICE_SCORE = -0.1  # a short word hides the larynx, and so counts hardly at all
_VOICE_BRIDGE_FRAMES = 55  # the longest such word: 0.7 s, with its margins

# A faint swallow shows only in its peaks, so a slight burst may be one of them.
_STRONG = 4.0  # activity that is plainly more than rest
_STRONG_FRAMES = 25  # a burst with less strong activity than this is slight
_JOIN_FRAMES = 50  # the longest quiet between two peaks of one faint swallow

# Where two swallows touch.
_SHORTEST_PART_FRAMES = 24  # the larynx's return, after a lull, is briefer than this
_STILL = 1.6  # quick activity that is rest. It is less smooth than the other, so rest reaches higher
_LEAST_PAUSE = 14.0  # a pause's frames times ln(activity beside it / _STILL), summed over channels: less may be chance
_STEADY_PART_FRAMES = 34  # a weak swallow must be unbroken for this long to count as whole
_LULL_FRAMES = 7  # a shorter rest between two weak swallows may be a dip within one


@kernel
def find_bursts(activity: Floats, first: int) -> Bursts:
    """Return the bursts from frame `first` on.

    Only the last may not have ended. A burst is the stretch with the highest sum of scores, and has ended once
    the sum has fallen far enough. So it bridges a dip, but ends soon in true quiet.
    """
    scores = _scores(activity, first)
    found = np.empty((len(scores) // 4 + 1, 3), np.int64)
    count = 0
    start = stop = first
    total = best = 0.0
    for i in range(first, len(scores)):
        total += scores[i]
        if total > best:
            best = total
            stop = i + 1
        if best - total >= _ENDING_FALL or (total <= 0 and best < _LEAST_SUM):
            if best >= _LEAST_SUM:
                found[count, 0] = start
                found[count, 1] = stop
                found[count, 2] = True
                count += 1
            start = i + 1
            total = best = 0.0
    if best >= _LEAST_SUM:
        found[count, 0] = start
        found[count, 1] = stop
        found[count, 2] = False
        count += 1
    return _join_slight_bursts(found[:count], activity[MOVING])


@kernel
def _scores(activity: Floats, first: int) -> Floats:
    scores = np.full(activity.shape[1], _LOWEST_SCORE)
    spoken = 0
    for i in range(first, len(scores)):
        if activity[MOVING, i] > ACTIVE * np.exp(_LOWEST_SCORE):
            scores[i] = min(np.log(activity[MOVING, i] / ACTIVE), _HIGHEST_SCORE)
        spoken = spoken + 1 if activity[COVER, i] == SPEECH else 0
        if 0 < spoken <= _VOICE_BRIDGE_FRAMES:
            scores[i] = max(scores[i], _VOICE_SCORE)
        if activity[COVER, i] == COUGH:
            scores[i] = _HIGHEST_SCORE
    return scores


@kernel
def _join_slight_bursts(bursts: Bursts, moving: Floats) -> Bursts:
    """Join each slight burst to the next if that comes soon.

    So a slight burst has not ended until it is too late for another.
    """
    count = 0
    for row in range(len(bursts)):
        start = bursts[row, 0]
        if count and _may_go_on(bursts[count - 1], moving, start):
            count -= 1
            start = bursts[count, 0]
        bursts[count, 0] = start
        bursts[count, 1] = bursts[row, 1]
        bursts[count, 2] = bursts[row, 2]
        count += 1
    if count and _may_go_on(bursts[count - 1], moving, len(moving) - int(_LEAST_SUM)):
        bursts[count - 1, 2] = False
    return bursts[:count]


@kernel
def _may_go_on(burst: NDArray[np.int64], moving: Floats, at: int) -> bool:
    return _is_slight(moving[burst[0] : burst[1]]) and at - burst[1] <= _JOIN_FRAMES


@kernel
def _is_slight(moving: Floats) -> bool:
    strong = 0
    for value in moving:
        strong += value > _STRONG
    return strong < _STRONG_FRAMES


@kernel
def will_surely_end(activity: Floats, start: int, stop: int, coming: Floats) -> bool:
    """Return whether the last burst will have ended, with some to spare, after frames of activity near `coming`."""
    fall = -_scores(activity, stop)[stop:].sum()
    for value in coming:
        fall -= max(np.log(value / ACTIVE), _LOWEST_SCORE)
    return fall >= _FORESEEN_FALL and not _is_slight(activity[MOVING, start:stop])


def first_pause(activity: Floats, quick: Floats) -> tuple[int, int] | None:
    """Return the (start, stop) of the first pause that parts two swallows in one burst's activity, or None."""
    pauses = [_first_stillness(quick, activity[COVER]), _first_lull(activity[MOVING], activity[COVER])]
    return min((pause for pause in pauses if pause[0]), default=None)


@kernel
def _first_stillness(quick: Floats, cover: Floats) -> tuple[int, int]:
    """Return the (start, stop) of the first pause between strong swallows, or (0, 0) if there is none.

    Strong swallows ring into a short pause, so it shows only in the quick activity (frames x channels). The
    stronger the activity on both sides, the less likely is a fall to rest by chance, and the shorter it may be.
    """
    start = -1
    for i in range(len(quick) - _SHORTEST_PART_FRAMES + 1):
        if not cover[i] and quick[i].max() < _STILL:
            start = i if start < 0 else start
            continue
        if start >= _SHORTEST_PART_FRAMES:
            fall = 0.0
            for channel in range(quick.shape[1]):
                before = median(quick[max(0, start - _STEADY_PART_FRAMES) : start, channel].copy())
                after = median(quick[i : i + _SHORTEST_PART_FRAMES, channel].copy())
                fall += np.log(max(1.0, min(before, after) / _STILL))
            if fall * (i - start) >= _LEAST_PAUSE:
                return start, i
        start = -1
    return 0, 0


@kernel
def _first_lull(moving: Floats, cover: Floats) -> tuple[int, int]:
    """Return the (start, stop) of the first pause between weak swallows, or (0, 0) if there is none.

    Weak swallows are too uneven in the quick activity. They part where each is unbroken, with rest between.
    """
    start = -1
    for i in range(len(moving) - _STEADY_PART_FRAMES + 1):
        if not cover[i] and moving[i] < ACTIVE:
            start = i if start < 0 else start
            continue
        if start >= _STEADY_PART_FRAMES and i - start >= _LULL_FRAMES:
            before = moving[start - _STEADY_PART_FRAMES : start].copy()
            after = moving[i : i + _STEADY_PART_FRAMES].copy()
            if min(before.min(), after.min()) >= ACTIVE and min(median(before), median(after)) >= _STRONG:
                return start, i
        start = -1
    return 0, 0
