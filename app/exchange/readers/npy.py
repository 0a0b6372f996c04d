"""NumPy arrays of one or two dimensions. The longer one is time."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, with_time_first
from app.session.recording import RecordingError
from hardware.stream import Samples


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    def mapped() -> Samples:
        """Map the file into memory, afresh for each read, so that the pages already read are given back."""
        try:
            array = np.lib.format.open_memmap(path, mode="r")
        except ValueError as error:
            raise RecordingError(f"It is cut off, or is not a .npy array of numbers ({error}).") from error
        if array.dtype.kind not in "fiub" or array.ndim not in (1, 2):
            raise RecordingError(f"It holds {array.dtype} in shape {array.shape}, not samples x channels of reals.")
        return with_time_first(array)

    rows, width = mapped().shape
    return SampleTable([""] * width, rows, lambda start, stop: np.array(mapped()[start:stop], np.float64))
