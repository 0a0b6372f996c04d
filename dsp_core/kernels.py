"""How the inner loops (kernels) are compiled by numba."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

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
    """Over the length of `a`. Unlike `np.dot` it needs no BLAS, whose order of summing can vary."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
