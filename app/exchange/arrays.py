"""An array in memory as a recording, by the same rules as a file."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from app.exchange.interpreting.table import TableRecording
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, reading, with_time_first
from app.session.recording import Recording, RecordingError
from hardware.stream import Samples

_NAME = Path("array")


def as_columns(values: ArrayLike) -> Samples:
    """Return a copy as samples x channels. The longer side is time, as in a .npy file. Masked values become NaN."""
    try:
        array: np.ma.MaskedArray = np.ma.asarray(values)
    except ValueError as error:
        raise RecordingError("The array's channels differ in length.") from error
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise RecordingError(f"The array holds {array.dtype} in shape {array.shape}, not samples x channels of reals.")
    return with_time_first(np.ma.filled(array.astype(np.float64), np.nan))


def open_array(samples: Samples, names: Sequence[str], options: ReadOptions) -> Recording:
    """Open an array of samples as a recording. `names` holds the columns' names, or is empty."""
    table = SampleTable(
        list(names) or [""] * samples.shape[1], len(samples), lambda start, stop: samples[start:stop].copy()
    )
    with reading(_NAME):
        return TableRecording(_NAME, table, options, ExitStack())
