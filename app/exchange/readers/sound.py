"""WAV and FLAC. Integer samples are scaled so that full scale is 1."""

import io
import json
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from app.exchange.cautions import Caution
from app.exchange.decoding import decode
from app.exchange.notes import NOTES_CHUNK, Note, notes_in_json
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable
from app.session.recording import RecordingError
from hardware.stream import Samples

_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"RIFX": ">"}
_SAMPLE_BYTES = {"PCM_U8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_UNKNOWN_SIZE = 0xFFFFFFFF
_LONGEST_TEXT = 2**24


@dataclass(frozen=True)
class _Chunk:
    name: bytes
    order: str
    start: int
    size: int  # as the header has it

    def content(self, file: IO[bytes]) -> bytes:
        file.seek(self.start)
        return file.read(min(self.size, _LONGEST_TEXT))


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
    file = cleanup.enter_context(path.open("rb"))
    chunks = list(_chunks(file))
    _check_length(table, sound, file, next((c for c in chunks if c.name == b"data"), None), path.stat().st_size)
    table.notes = _cues(file, chunks, sound.samplerate)
    table.comments = [sound.title, sound.comment, *(_text(c.content(file)[:256]) for c in chunks if c.name == b"bext")]
    with suppress(ValueError, KeyError, TypeError):  # our own export describes itself in the comment
        own = json.loads(sound.comment)
        if len(own["names"]) == sound.channels:
            table.names = list(map(str, own["names"]))
            table.units = dict(enumerate(map(str, own["units"])))
            table.rate_hz = float(own["rate_hz"])
            table.simulated = bool(own["simulated"])
            table.comments.remove(sound.comment)
    for chunk in chunks:
        if chunk.name == NOTES_CHUNK:
            table.notes += notes_in_json(decode(chunk.content(file)))
    return table


def _check_length(
    table: SampleTable, sound: soundfile.SoundFile, file: IO[bytes], data: _Chunk | None, file_size: int
) -> None:
    """Warn if the header's length does not fit the file, and take in any samples beyond it where possible.

    A recorder writes the length last. If it died, the header holds an earlier one, or none.
    """
    if data is None:
        return
    end = data.start + data.size
    if end > file_size:
        if data.size != _UNKNOWN_SIZE:
            table.warnings.append(Caution.SOUND_CUT_OFF())
        return
    frame_bytes = _SAMPLE_BYTES.get(sound.subtype, 0) * sound.channels
    if file_size - end <= max(1, frame_bytes - 1) or _begins_chunk(file, end, data.order, file_size):
        return
    if not frame_bytes:
        table.warnings.append(Caution.EXTRA_BYTES(count=file_size - end))
        return

    def read(start: int, stop: int) -> Samples:
        file.seek(data.start + start * frame_bytes)
        raw = io.BytesIO(file.read((stop - start) * frame_bytes))
        layout = {"samplerate": sound.samplerate, "channels": sound.channels, "subtype": sound.subtype}
        endian = "LITTLE" if data.order == "<" else "BIG"
        return np.asarray(soundfile.read(raw, always_2d=True, format="RAW", endian=endian, **layout)[0])

    table.rows = (file_size - data.start) // frame_bytes
    table.read = read
    table.warnings.append(Caution.SOUND_NOT_CLOSED(stated=data.size // frame_bytes, found=table.rows))


def _chunks(file: IO[bytes]) -> Iterator[_Chunk]:
    """Yield a WAV file's chunks, and those in its list of cues' texts. They end where no chunk is named."""
    order = _BYTE_ORDERS.get(file.read(12)[:4])
    long_size = _UNKNOWN_SIZE
    while order and len(head := file.read(8)) == 8 and re.match(rb"[ -~]{4}", head):
        name, size = struct.unpack(f"{order}4sI", head)
        start = file.tell()
        if name == b"LIST" and file.read(4) == b"adtl":
            continue
        if name == b"ds64":
            long_size = struct.unpack("<8xQ", file.read(16))[0]
        size = long_size if (name, size) == (b"data", _UNKNOWN_SIZE) else size
        yield _Chunk(name, order, start, size)
        file.seek(start + size + size % 2)


def _cues(file: IO[bytes], chunks: list[_Chunk], rate_hz: float) -> list[Note]:
    """Return a note for each text of a cue, as sound editors and field recorders write them."""
    samples: dict[bytes, int] = {}  # by the cue's identifier
    texts = []
    for chunk in chunks:
        if chunk.name == b"cue ":
            points = chunk.content(file)[4:]
            samples |= dict(struct.iter_unpack(f"{chunk.order}4s16xI", points[: len(points) // 24 * 24]))
        elif chunk.name in (b"labl", b"note", b"ltxt"):
            content = chunk.content(file)
            texts.append((content[:4], _text(content[20 if chunk.name == b"ltxt" else 4 :])))
    return [(samples.get(cue, _UNKNOWN_SIZE) / rate_hz, None, text) for cue, text in texts if text]


def _text(raw: bytes) -> str:
    return decode(raw.partition(b"\0")[0]).strip()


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
