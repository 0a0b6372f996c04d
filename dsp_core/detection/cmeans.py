"""The papers' segmentation: two-cluster fuzzy c-means on local variance, over a whole recording.

Their constants are not published. It finds two clusters even at rest.
"""

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import Floats, as_signal, runs

# Chosen by judgement.
WINDOW_S = 0.1  # short beside a swallow, and long enough for a steady variance
_LONGEST_PAUSE_WINDOWS = 4  # a lull this short lies within one swallow
_SHORTEST_SWALLOW_WINDOWS = 3  # anything briefer is a knock or a heartbeat
_DISTINCT = 3.0  # a factor between the two centres' standard deviations: closer clusters are both rest
_MOST_PASSES = 5  # of the sequential form, so that it ends


def fuzzy_cmeans(values: ArrayLike) -> tuple[Floats, Floats]:
    """Find two clusters with fuzziness 2.

    Return their centres, low first, and each value's membership of the high one.
    """
    x = as_signal(values)
    centres = np.array([x.min(), x.max()])
    high = np.zeros(len(x))
    for _ in range(300 if np.ptp(x) else 0):
        to_low, to_high = (((x - centre) / np.ptp(x)) ** 2 for centre in centres)
        high = to_low / (to_low + to_high)
        before = centres
        centres = np.array([np.average(x, weights=u**2) for u in (1 - high, high)])
        if np.abs(centres - before).max() < 1e-10 * np.ptp(x):
            break
    return centres, high


def find_spans(variance: Floats, *, sequential: bool) -> list[tuple[int, int]]:
    """Return the (start, stop) windows of swallows, from the variance of each window, which is NaN in a gap.

    The sequential form sets aside what it found and clusters the rest again, to reach weaker swallows.
    """
    deviation = np.sqrt(variance)
    active = np.zeros(len(variance), bool)
    for done in range(_MOST_PASSES if sequential else 1):
        left = np.flatnonzero(~active & np.isfinite(deviation))
        if len(left) == 0:
            break
        centres, high = fuzzy_cmeans(deviation[left])
        if done and centres[1] <= _DISTINCT * centres[0]:
            break
        active[left[high > 0.5]] = True
    for start, stop in runs(~active):
        inside = start > 0 and stop < len(active)
        if inside and stop - start <= _LONGEST_PAUSE_WINDOWS and np.isfinite(deviation[start:stop]).all():
            active[start:stop] = True
    return [(start, stop) for start, stop in runs(active) if stop - start >= _SHORTEST_SWALLOW_WINDOWS]
