"""Write samples as a MAT file of version 5, which MATLAB, Octave and SciPy all read."""

import json
from pathlib import Path

import numpy as np

from app.exchange.notes import NOTES_KEY, Note
from app.reports.writers.channel_names import exported_names, exported_units
from app.session.recording import Recording, RecordingError

_MOST_VALUES = 100_000_000  # SciPy writes a variable whole, which takes 16 bytes of memory a value


def write_mat(recording: Recording, path: Path, notes: list[Note]) -> None:
    from scipy.io import savemat

    info = recording.info
    if recording.samples * len(info.channels) > _MOST_VALUES:
        raise RecordingError(
            f"{recording.path} is too long for .mat, which takes up to {_MOST_VALUES:,} values. Use .tdms or .npy."
        )
    variables = {
        "fs": info.rate_hz,
        "channels": np.array(exported_names(info), object),
        "units": np.array([unit or " " for unit in exported_units(info)], object),
        "simulated": info.origin == "simulator",
        "data": recording.array(),
    }
    if notes:
        variables[NOTES_KEY] = json.dumps(notes)
    with path.open("wb") as file:
        savemat(file, variables)
