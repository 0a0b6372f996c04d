"""Write raw samples, in the recording's units, for other tools. Gaps become NaN, or annotations in EDF."""

import csv
import json
import shutil
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from app.files import draft_of
from app.recordings.interpreting import columns
from app.recordings.recording import Recording, RecordingError
from app.recordings.spreadsheet import as_cell
from hardware.rig import ROLE_NAMES

Note = tuple[float, float | None, str]  # onset and duration in seconds, and text

_MOST_IN_MEMORY = 2**28 - 2**16  # values: the most that a MAT version 5 variable holds


def export_samples(recording: Recording, path: Path, notes: list[Note], *, overwrite: bool = False) -> None:
    """The format follows the extension. Only EDF holds `notes`."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise RecordingError(f"Cannot export to {path}: the name must end in {', '.join(_WRITERS)}.")
    values = recording.samples * len(recording.info.channels)
    if suffix in (".mat", ".edf") and values > _MOST_IN_MEMORY:
        raise RecordingError(f"{recording.path} is too long for {suffix}, which is built in memory. Use .tdms.")
    with draft_of(path, overwrite=overwrite) as draft:
        if shutil.disk_usage(draft.parent).free < 2 * values:
            raise RecordingError(f"There is not enough space for {path}.")
        _WRITERS[suffix](recording, draft, notes)


def _names(recording: Recording) -> list[str]:
    """A channel's own name if it gives its role away, so that the export reads back the same."""
    names = [
        c.name if c.role is None or columns.role_in(c.name) == c.role else ROLE_NAMES[c.role]
        for c in recording.info.channels
    ]
    return [name if names.count(name) == 1 else f"{name} {k + 1}" for k, name in enumerate(names)]


def _units(recording: Recording) -> list[str]:
    return [channel.unit.replace("²", "^2") for channel in recording.info.channels]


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


def _write_csv(recording: Recording, path: Path, notes: list[Note]) -> None:
    pairs = zip(_names(recording), _units(recording), strict=True)
    names = [f"{name} ({unit})" if unit and not name.endswith(f"({unit})") else name for name, unit in pairs]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer, at = csv.writer(file), 0
        writer.writerow(["time_s", *map(as_cell, names)])
        for values in recording.values():
            writer.writerows(
                np.column_stack([np.arange(at, at + len(values)) / recording.info.rate_hz, values]).tolist()
            )
            at += len(values)


def _write_wav(recording: Recording, path: Path, notes: list[Note]) -> None:
    import soundfile

    info = recording.info
    kind = "WAV" if 4 * recording.samples * len(info.channels) < 2**32 - 2**16 else "RF64"
    own = {"names": _names(recording), "units": _units(recording), "rate_hz": info.rate_hz}
    try:
        with soundfile.SoundFile(
            path, "w", max(1, round(info.rate_hz)), len(info.channels), "FLOAT", format=kind
        ) as sound:
            sound.comment = json.dumps(own | {"simulated": info.origin == "simulator"})
            for values in recording.values():
                sound.write(values)
    except (soundfile.LibsndfileError, AssertionError) as error:  # it asserts that a write was whole
        raise OSError(f"the disk may be full ({error})") from error


def _write_tdms(recording: Recording, path: Path, notes: list[Note]) -> None:
    from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter

    timing = {"wf_increment": 1 / recording.info.rate_hz, "wf_start_offset": 0.0, "wf_xunit_string": "s"}
    channels = list(zip(_names(recording), _units(recording), strict=True))
    with path.open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([RootObject({"simulated": recording.info.origin == "simulator"}), GroupObject("Signal")])
        for values in recording.values():
            writer.write_segment(
                [
                    ChannelObject("Signal", name, x.copy(), timing | {"unit_string": unit})
                    for (name, unit), x in zip(channels, values.T, strict=True)
                ]
            )


def _write_mat(recording: Recording, path: Path, notes: list[Note]) -> None:
    from scipy.io import savemat

    variables = {
        "data": recording.array(),
        "fs": recording.info.rate_hz,
        "channels": np.array(_names(recording), object),
        "units": np.array([unit or " " for unit in _units(recording)], object),
        "simulated": recording.info.origin == "simulator",
    }
    with path.open("wb") as file:
        savemat(file, variables)


def _write_edf(recording: Recording, path: Path, notes: list[Note]) -> None:
    import edfio

    from app.recordings.readers.edf import GAP_NOTE, PADDING_NOTE, SIMULATED_NOTE

    rate_hz, values = recording.info.rate_hz, recording.array()
    size, record_s = _edf_record(recording.samples, rate_hz)
    padding, rate_hz = -len(values) % size, size / record_s
    notes = notes + [(g.start / rate_hz, (g.stop - g.start) / rate_hz, GAP_NOTE + g.reason) for g in recording.gaps()]
    notes += [(len(values) / rate_hz, padding / rate_hz, PADDING_NOTE)] if padding else []
    notes += [(0.0, None, SIMULATED_NOTE)] if recording.info.origin == "simulator" else []
    signals = []
    for name, unit, x in zip(_names(recording), _units(recording), values.T, strict=True):
        known = np.isfinite(x)
        x = np.pad(np.where(known, x, x[known.argmax()] if known.any() else 0.0), (0, padding), "edge")
        reach = max(1e-4, 1e-4 * np.abs(x).max())  # the limits must differ in 8 characters
        if np.abs(x).max() > 9e6:
            raise RecordingError(f"The values of {name} are too large for EDF's header. Use another format.")
        limits = (x.min() - reach, x.max() + reach)
        signals.append(
            edfio.EdfSignal(
                x, rate_hz, label=_ascii(name, 16), physical_dimension=_ascii(unit, 8), physical_range=limits
            )
        )
    started = datetime.fromisoformat(recording.facts["started_at"]) if "started_at" in recording.facts else None
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started.time().replace(microsecond=0) if started else None,
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(at_s, length_s, " ".join(text.split())) for at_s, length_s, text in notes],
    ).write(path)


def _edf_record(samples: int, rate_hz: float) -> tuple[int, float]:
    """A record's samples and seconds. Its duration has 8 characters, and the last one should come out full."""
    sizes = np.arange(max(1, min(samples, round(rate_hz / 100))), max(1, min(10_000, round(2 * rate_hz))) + 1)
    sizes = sizes if len(sizes) else np.array([10_000])
    seconds = np.array([float(f"{size / rate_hz:.6f}"[:8]) for size in sizes.tolist()])
    error = np.abs(seconds * rate_hz / sizes - 1)
    best = np.lexsort([-sizes, -samples % sizes > 0, np.maximum(error, 1e-12)])[0]
    return int(sizes[best]), float(seconds[best])


def _ascii(text: str, length: int) -> str:
    return "".join(c if " " <= c <= "~" else "_" for c in text)[:length]


_WRITERS: dict[str, Callable[[Recording, Path, list[Note]], None]] = {
    ".csv": _write_csv,
    ".edf": _write_edf,
    ".mat": _write_mat,
    ".npy": _write_npy,
    ".tdms": _write_tdms,
    ".wav": _write_wav,
}
