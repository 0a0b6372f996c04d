"""The array types that the signal processing works on, and the checks on what a caller passes in."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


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
    """Return the (start, stop) of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
