"""WAV and FLAC. Integer samples are scaled so that full scale is 1."""

import io
import json
import re
import struct
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable
from app.session.recording import RecordingError
from hardware.stream import Samples

_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"RIFX": ">"}
_SAMPLE_BYTES = {"PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_UNKNOWN_SIZE = 0xFFFFFFFF


@dataclass(frozen=True)
class _DataChunk:
    order: str
    start: int
    size: int  # as the header has it


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    try:
        sound = cleanup.enter_context(soundfile.SoundFile(path))
    except soundfile.LibsndfileError as error:
        raise RecordingError(f"It is not a WAV or FLAC file, or is damaged ({error.error_string})") from error

    def read(start: int, stop: int) -> Samples:
        sound.seek(start)
        return np.asarray(sound.read(stop - start, always_2d=True))

    bits = int(sound.subtype[4:].lstrip("US")) if sound.subtype.startswith("PCM_") else None
    table = SampleTable([""] * sound.channels, sound.frames, read, rate_hz=sound.samplerate)
    table.full_scale = bits and 1 - 2.0 ** (1 - bits)
    _check_length(table, sound, cleanup.enter_context(path.open("rb")), path.stat().st_size)
    with suppress(ValueError, KeyError, TypeError):  # our own export describes itself in the comment
        own = json.loads(sound.comment)
        if len(own["names"]) == sound.channels:
            table.names = list(map(str, own["names"]))
            table.units = dict(enumerate(map(str, own["units"])))
            table.rate_hz = float(own["rate_hz"])
            table.simulated = bool(own["simulated"])
    return table


def _check_length(table: SampleTable, sound: soundfile.SoundFile, file: IO[bytes], file_size: int) -> None:
    """Warn if the header's length does not fit the file, and take in any samples beyond it where possible.

    A recorder writes the length last. If it died, the header holds an earlier one, or none.
    """
    data = _find_data(file)
    if data is None:
        return
    end = data.start + data.size
    if end > file_size:
        if data.size != _UNKNOWN_SIZE:
            table.warnings.append("The file is cut off: it holds less than its header claims. What is there is read.")
        return
    frame_bytes = _SAMPLE_BYTES.get(sound.subtype, 0) * sound.channels
    if file_size - end <= max(1, frame_bytes - 1) or _begins_chunk(file, end, data.order, file_size):
        return
    if not frame_bytes:
        table.warnings.append(f"The file holds {file_size - end} bytes more than its header counts. They are left out.")
        return

    def read(start: int, stop: int) -> Samples:
        file.seek(data.start + start * frame_bytes)
        raw = io.BytesIO(file.read((stop - start) * frame_bytes))
        layout = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
        endian = "LITTLE" if data.order == "<" else "BIG"
        return np.asarray(soundfile.read(raw, always_2d=True, format="RAW", endian=endian, **layout)[0])

    table.rows = (file_size - data.start) // frame_bytes
    table.read = read
    table.warnings.append(
        f"Its header counts {data.size // frame_bytes} samples, but it holds {table.rows}, as when a recorder "
        "is not stopped properly. All of them are read."
    )


def _find_data(file: IO[bytes]) -> _DataChunk | None:
    order = _BYTE_ORDERS.get(file.read(12)[:4])
    long_size = None
    while order and len(head := file.read(8)) == 8:
        name, size = struct.unpack(f"{order}4sI", head)
        start = file.tell()
        if name == b"data":
            return _DataChunk(order, start, long_size if size == _UNKNOWN_SIZE and long_size is not None else size)
        if name == b"ds64":
            long_size = struct.unpack("<8xQ", file.read(16))[0]
        file.seek(start + size + size % 2)
    return None


def _begins_chunk(file: IO[bytes], at: int, order: str, file_size: int) -> bool:
    """Return whether notes or tags follow the samples. A chunk of odd length may or may not be padded."""
    for start in {at, at + at % 2}:
        file.seek(start)
        head = file.read(8)
        if re.match(rb"ID3[\x02-\x04]|LIST", head) or (head.startswith(b"TAG") and file_size - start == 128):
            return True
        is_named = len(head) == 8 and re.match(rb"[A-Za-z_][\w ]{3}", head)
        if is_named and start + 8 + struct.unpack(f"{order}I", head[4:])[0] <= file_size:
            return True
    return False
