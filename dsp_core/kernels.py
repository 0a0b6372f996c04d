"""How the inner loops (kernels) are compiled by numba, and the smallest of them.

Kernels often index with `np.uint64`: numba then need not allow for a negative index, and the loop vectorises.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernel_cache import own_cache_locators

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk and release the GIL.

    Sums may be reordered so that they vectorise. The order then depends on a loop's length alone, and no
    summing loop's length depends on the block size, so results stay bit-identical.
    """
    compile_with = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
    try:
        with own_cache_locators():
            return cast(_Function, compile_with(cache=True)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return cast(_Function, compile_with(cache=False)(function))


@kernel
def dot(a: Floats, b: Floats) -> float:
    """Return the dot product over the length of `a`.

    Unlike `np.dot` it needs no BLAS, whose order of summing can vary.
    """
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def copy_into(x: Floats, out: Floats) -> None:
    """Copy as many as both have room for. A plain loop is quicker than numba's assignment to a slice."""
    for i in range(min(len(x), len(out))):
        out[i] = x[i]


@kernel
def take_every(x: Floats, step: int, out: Floats) -> int:
    """Copy every `step`-th value, as many as both have room for, and say how many."""
    count = min(len(out), (len(x) + step - 1) // step)
    if step == 1:
        copy_into(x, out)
    elif step == 2:  # a step that is spelled out vectorises
        for i in range(count):
            out[i] = x[np.uint64(2 * i)]
    else:
        for i in range(count):
            out[i] = x[np.uint64(step * i)]
    return count
