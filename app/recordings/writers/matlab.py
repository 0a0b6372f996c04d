"""Write samples as a MAT file of version 5, which MATLAB, Octave and SciPy all read.

SciPy writes a variable only whole, so `data` is written here, as MathWorks' "MAT-File Format" lays it out.
"""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from app.recordings.recording import Recording, RecordingError
from app.recordings.writers.channel_names import exported_names, exported_units

_MOST_VALUES = 2**28 - 2**16  # a variable holds under 2 GiB
_DOUBLE_BYTES = 8
# The format's numbers for its types of element, and for an array of doubles.
_MI_INT8 = 1
_MI_INT32 = 5
_MI_UINT32 = 6
_MI_DOUBLE = 9
_MI_MATRIX = 14
_MX_DOUBLE_CLASS = 6


def write_mat(recording: Recording, path: Path) -> None:
    from scipy.io import savemat

    info = recording.info
    if recording.samples * len(info.channels) > _MOST_VALUES:
        raise RecordingError(f"{recording.path} is too long for .mat, whose variables hold 2 GB. Use .tdms.")
    about = {
        "fs": info.rate_hz,
        "channels": np.array(exported_names(info), object),
        "units": np.array([unit or " " for unit in exported_units(info)], object),
        "simulated": info.origin == "simulator",
    }
    with path.open("wb") as file:
        savemat(file, about)
        file.write(_matrix_header(recording.samples, len(info.channels)))
        _write_columns(recording, file)


def _matrix_header(rows: int, columns: int) -> bytes:
    """Each element is its type, its size and its content. The byte order is this computer's, as SciPy's is."""
    data_bytes = rows * columns * _DOUBLE_BYTES
    flags = struct.pack("=4I", _MI_UINT32, 8, _MX_DOUBLE_CLASS, 0)
    shape = struct.pack("=4I", _MI_INT32, 8, rows, columns)
    name = struct.pack("=2I8s", _MI_INT8, len(b"data"), b"data")
    start_of_data = struct.pack("=2I", _MI_DOUBLE, data_bytes)
    parts = flags + shape + name + start_of_data
    return struct.pack("=2I", _MI_MATRIX, len(parts) + data_bytes) + parts


def _write_columns(recording: Recording, file: BinaryIO) -> None:
    """MATLAB keeps one whole column after another, so each block goes to as many places as it has channels."""
    origin = file.tell()
    row = 0
    for values in recording.values():
        for column, x in enumerate(values.T):
            file.seek(origin + (column * recording.samples + row) * _DOUBLE_BYTES)
            file.write(x.tobytes())
        row += len(values)
