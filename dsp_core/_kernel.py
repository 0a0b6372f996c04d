"""What every stage shares: how kernels are compiled and what they may be given."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core._kernel_cache import own_cache_locators

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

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


class Stage(Protocol):
    """One channel's stateful step. Joined, its outputs do not depend on how the input was cut up."""

    def push(self, x: Floats) -> Any: ...

    def finish(self) -> Any: ...


def run_whole(stage: Stage, x: Floats) -> Floats:
    """Pass a whole signal through a fresh stage."""
    return np.concatenate([stage.push(x), stage.finish()])


def as_signal(x: ArrayLike, *, at_least: int = 1) -> Floats:
    """Check a caller's signal, and give it the one layout that the kernels are compiled for."""
    signal = np.asarray(x, np.float64, order="C")
    signal = signal if signal.flags.writeable else signal.copy()
    if signal.ndim != 1:
        raise ValueError(f"Expected one channel as a 1-D array, got shape {signal.shape}.")
    if signal.size < at_least:
        raise ValueError(f"The signal has {signal.size} samples; this needs at least {at_least}.")
    finite = np.isfinite(signal)
    if not finite.all():
        raise ValueError(f"The signal holds NaN or infinity, first at sample {finite.argmin()}.")
    return signal


def check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < np.inf:
            raise ValueError(f"{name} must be a positive number, got {value!r}.")


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The (start, stop) of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
