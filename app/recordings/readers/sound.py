"""WAV and FLAC. Integer samples are scaled so that full scale is 1."""

import json
import struct
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import soundfile

from app.recordings.recording import ReadOptions, RecordingError
from app.recordings.table import Table
from hardware.stream import Samples


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> Table:
    try:
        sound = cleanup.enter_context(soundfile.SoundFile(path))
    except soundfile.LibsndfileError as error:
        raise RecordingError(f"It is not a WAV or FLAC file, or is damaged ({error.error_string})") from error

    def read(start: int, stop: int) -> Samples:
        sound.seek(start)
        return np.asarray(sound.read(stop - start, always_2d=True))

    bits = int(sound.subtype[4:].lstrip("US")) if sound.subtype.startswith("PCM_") else None
    table = Table([""] * sound.channels, sound.frames, read, rate_hz=sound.samplerate)
    table.full_scale = bits and 1 - 2.0 ** (1 - bits)
    if _is_cut_off(path):
        table.warnings.append("The file is cut off: it holds less than its header claims. What is there is read.")
    with suppress(ValueError, KeyError, TypeError):  # our own export describes itself in the comment
        own = json.loads(sound.comment)
        if len(own["names"]) == sound.channels:
            table.names, table.units = list(map(str, own["names"])), dict(enumerate(map(str, own["units"])))
            table.rate_hz, table.simulated = float(own["rate_hz"]), bool(own["simulated"])
    return table


def _is_cut_off(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(8)
    order = {b"RIFF": "<", b"RIFX": ">"}.get(head[:4])
    return order is not None and struct.unpack(f"{order}I", head[4:])[0] > path.stat().st_size
