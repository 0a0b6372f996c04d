"""Write raw samples, in the recording's units, for other tools. Gaps become NaN, or annotations in EDF.

Every format but MAT is written piece by piece, so memory does not grow with the recording.
"""

import json
import shutil
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from app.exchange.notes import NOTES_CHUNK, NOTES_KEY, Note, by_people
from app.files import draft_of
from app.reports.writers.channel_names import exported_names, exported_units
from app.reports.writers.csv_text import write_csv
from app.reports.writers.edf import write_edf
from app.reports.writers.matlab import write_mat
from app.session.recording import Recording, RecordingError

_LEAST_BYTES_PER_VALUE = 2  # EDF's
_MOST_WAV_BYTES = 2**32 - 2**24  # with room for notes. Beyond that, RF64


def export_samples(recording: Recording, path: Path, notes: list[Note], *, overwrite: bool = False) -> list[str]:
    """Write the recording's samples and `notes` in the format of the extension, and warn of what that cannot hold."""
    writers: dict[str, Callable[[Recording, Path, list[Note]], None]] = {
        ".csv": write_csv,
        ".edf": write_edf,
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
        writers[suffix](recording, draft, notes)
    warnings = []
    if recording.info.origin == "simulator" and suffix in (".csv", ".npy"):
        warnings.append(f"A {suffix} file cannot say that its signal is simulated. Read back, it will count as real.")
    if suffix == ".npy" and by_people(notes):
        warnings.append(
            "A .npy file cannot hold signs or scores. Read back, it may pass where this recording does not."
        )
    return warnings


def _write_npy(recording: Recording, path: Path, notes: list[Note]) -> None:
    header = {
        "descr": "<f8",
        "fortran_order": False,
        "shape": (recording.samples, len(recording.info.channels)),
    }
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for values in recording.values():
            file.write(values.astype("<f8").tobytes())


def _write_wav(recording: Recording, path: Path, notes: list[Note]) -> None:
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
    if notes:
        _append_chunk(path, json.dumps(notes).encode(), is_long=kind == "RF64")


def _append_chunk(path: Path, text: bytes, *, is_long: bool) -> None:
    """Add our notes to a WAV file as a chunk of their own, which other programs pass over."""
    text += b" " * (len(text) % 2)
    with path.open("r+b") as file:
        file.seek(0, 2)
        file.write(NOTES_CHUNK + struct.pack("<I", len(text)) + text)
        size = file.tell() - 8
        file.seek(20 if is_long else 4)  # where the whole file's size stands
        file.write(struct.pack("<Q" if is_long else "<I", size))


def _write_tdms(recording: Recording, path: Path, notes: list[Note]) -> None:
    from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter

    info = recording.info
    timing = {"wf_increment": 1 / info.rate_hz, "wf_start_offset": 0.0, "wf_xunit_string": "s"}
    names = exported_names(info)
    units = exported_units(info)
    with path.open("wb") as file, TdmsWriter(file) as writer:
        about = {"simulated": info.origin == "simulator", NOTES_KEY: json.dumps(notes)}
        writer.write_segment([RootObject(about), GroupObject("Signal")])
        for values in recording.values():
            channels = [
                ChannelObject("Signal", name, x.copy(), timing | {"unit_string": unit})
                for name, unit, x in zip(names, units, values.T, strict=True)
            ]
            writer.write_segment(channels)
