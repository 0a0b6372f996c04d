"""Write raw samples, in the recording's units, for other tools. Gaps become NaN, or annotations in EDF.

Every format but MAT is written piece by piece, so memory does not grow with the recording.
"""

import json
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from app.files import draft_of
from app.reports.writers.channel_names import exported_names, exported_units
from app.reports.writers.csv_text import write_csv
from app.reports.writers.edf import Note, write_edf
from app.reports.writers.matlab import write_mat
from app.session.recording import Recording, RecordingError

_LEAST_BYTES_PER_VALUE = 2  # EDF's
_MOST_WAV_BYTES = 2**32 - 2**16  # beyond that, RF64


def export_samples(recording: Recording, path: Path, notes: list[Note], *, overwrite: bool = False) -> None:
    """Write the recording's samples in the format of the extension. Only EDF holds `notes`."""
    writers: dict[str, Callable[[Recording, Path], None]] = {
        ".csv": write_csv,
        ".edf": partial(write_edf, notes=notes),
        ".mat": write_mat,
        ".npy": _write_npy,
        ".tdms": _write_tdms,
        ".wav": _write_wav,
    }
    suffix = path.suffix.lower()
    if suffix not in writers:
        raise RecordingError(f"Cannot export to {path}: the name must end in {', '.join(writers)}.")
    values = recording.samples * len(recording.info.channels)
    with draft_of(path, overwrite=overwrite) as draft:
        if shutil.disk_usage(draft.parent).free < _LEAST_BYTES_PER_VALUE * values:
            raise RecordingError(f"There is not enough space for {path}.")
        writers[suffix](recording, draft)


def _write_npy(recording: Recording, path: Path) -> None:
    header = {
        "descr": "<f8",
        "fortran_order": False,
        "shape": (recording.samples, len(recording.info.channels)),
    }
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for values in recording.values():
            file.write(values.astype("<f8").tobytes())


def _write_wav(recording: Recording, path: Path) -> None:
    import soundfile

    info = recording.info
    data_bytes = recording.samples * len(info.channels) * np.dtype(np.float32).itemsize
    kind = "WAV" if data_bytes < _MOST_WAV_BYTES else "RF64"
    whole_rate_hz = max(1, round(info.rate_hz))
    about = {
        "names": exported_names(info),
        "units": exported_units(info),
        "rate_hz": info.rate_hz,
        "simulated": info.origin == "simulator",
    }
    try:
        with soundfile.SoundFile(path, "w", whole_rate_hz, len(info.channels), "FLOAT", format=kind) as sound:
            sound.comment = json.dumps(about)
            for values in recording.values():
                sound.write(values)
    except (soundfile.LibsndfileError, AssertionError) as error:  # it asserts that a write was whole
        raise OSError(f"the disk may be full ({error})") from error


def _write_tdms(recording: Recording, path: Path) -> None:
    from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter

    info = recording.info
    timing = {"wf_increment": 1 / info.rate_hz, "wf_start_offset": 0.0, "wf_xunit_string": "s"}
    names = exported_names(info)
    units = exported_units(info)
    with path.open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([RootObject({"simulated": info.origin == "simulator"}), GroupObject("Signal")])
        for values in recording.values():
            channels = [
                ChannelObject("Signal", name, x.copy(), timing | {"unit_string": unit})
                for name, unit, x in zip(names, units, values.T, strict=True)
            ]
            writer.write_segment(channels)
