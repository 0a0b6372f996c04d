"""A median for short arrays, on which NumPy's spends most of its time before it starts."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel


@kernel
def median(values: Floats) -> float:
    """Return the median, or NaN if there are no values.

    It is a quickselect that counts before it moves anything, so that no branch depends on a value.
    """
    left = values.copy()
    count = len(values)
    rank = (len(values) - 1) // 2
    above = np.inf  # the least value that was dropped for being too high
    while count:
        a = left[count // 4]
        b = left[count // 2]
        c = left[3 * count // 4]
        pivot = max(min(a, b), min(max(a, b), c))
        lower = 0
        higher = 0
        for i in range(count):
            lower += left[i] < pivot
            higher += left[i] > pivot
        if lower <= rank < count - higher:
            if len(values) % 2 or rank + 1 < count - higher:
                return pivot
            for i in range(count):
                above = min(above, left[i] if left[i] > pivot else above)
            return (pivot + above) / 2
        side = -1.0 if rank < lower else 1.0
        kept = np.uint64(0)
        for i in range(count):
            value = left[i]
            left[kept] = value
            kept += np.uint64(side * value > side * pivot)
        above, rank, count = (pivot, rank, lower) if rank < lower else (above, rank - count + higher, higher)
    return np.nan
