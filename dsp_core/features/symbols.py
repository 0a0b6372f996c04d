"""A signal as a string of symbols, on which regularity and Lempel-Ziv complexity count patterns."""

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel

Symbols = NDArray[np.int64]


def quantise(x: Floats, levels: int) -> Symbols:
    """Return each sample's level, among `levels` equal ones from the signal's minimum to its maximum."""
    low = x.min()
    scaled = x - low
    scaled /= x.max() - low or 1.0
    scaled *= levels
    return np.minimum(scaled, levels - 1, out=scaled).astype(np.int64)


@kernel
def run_starts(symbols: Symbols) -> NDArray[np.int64]:
    """Return where each run of one symbol starts, and then where the last one ends."""
    starts = np.zeros(len(symbols) + 1, np.int64)
    count = 1
    for i in range(1, len(symbols)):
        starts[np.uint64(count)] = i
        count += symbols[i] != symbols[i - 1]
    starts[count] = len(symbols)
    return starts[: count + 1]


@kernel
def sort_by_key(keys: NDArray[np.int64], kinds: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Sort the places by their key, and return `order` and `first`.

    The places that hold key k are order[first[k] : first[k + 1]], earliest first.
    """
    first = np.zeros(kinds + 2, np.int64)
    for key in keys:
        first[key + 2] += 1
    for key in range(2, kinds + 2):
        first[key] += first[key - 1]
    order = np.empty(len(keys), np.int64)
    for place, key in enumerate(keys):
        order[first[key + 1]] = place
        first[key + 1] += 1
    return order, first
