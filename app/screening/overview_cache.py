"""Overviews kept on disk, so that a recording's opens at once the next time. Any failure here costs only time.

An entry holds numbers alone, under a digest for a name. The recording itself is only read.
"""

import hashlib
import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from app.files import app_folder, draft_of, make_folder
from app.session.file_state import file_state
from app.session.recording import Recording
from dsp_core.errors import UserError
from hardware.stream import Block

MOST_BYTES = 200_000_000  # about 23 hours of three axes

_LAYOUT = 1  # raise it when the meaning of an entry changes
_SPOT_CHECKS = 8
_SPOT_SAMPLES = 256


class OverviewCache:
    """The entry for one recording, as its file is now. Make it before reading the recording."""

    def __init__(self, recording: Recording, bin_samples: int) -> None:
        self._source = recording.path
        self._state = file_state(recording.path)
        self._path = None
        if self._state is not None:
            self._path = app_folder("overviews") / f"{_digest(recording, self._state, bin_samples)}.npz"

    def load(self) -> NDArray[np.float32] | None:
        if self._path is None:
            return None
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as entry:
                if entry.zip.testzip() is not None:
                    return None
                extremes = entry["extremes"]
        except Exception:  # a damaged archive can raise nearly anything
            return None
        with suppress(OSError):
            os.utime(self._path)  # the entries used longest ago go first
        return extremes

    def save(self, extremes: NDArray[np.float32]) -> None:
        """Cache the overview, unless the file changed while it was read."""
        if self._path is None or file_state(self._source) != self._state:
            return
        with suppress(OSError, UserError):
            folder = make_folder(self._path.parent)
            with draft_of(self._path, overwrite=True) as draft, draft.open("wb") as file:
                np.savez(file, extremes=extremes)
            _trim(folder)


def _digest(recording: Recording, state: list[tuple[int, ...]], bin_samples: int) -> str:
    """Return a digest of the file's state and of how it was read.

    Options choose its rate, channels, units and variable. Some samples go in too: a recording that is still open
    may hold what its file held before.
    """
    software = (_LAYOUT, version("swallowscope"), bin_samples)
    reading = (recording.info, recording.samples, recording.facts)
    digest = hashlib.sha256(ascii((software, recording.path.absolute(), state, reading)).encode())
    for start in np.linspace(0, max(0, recording.samples - _SPOT_SAMPLES), _SPOT_CHECKS).astype(np.int64).tolist():
        for item in recording.read(start, start + _SPOT_SAMPLES):
            digest.update(item.samples.tobytes() if isinstance(item, Block) else b"gap")
    return digest.hexdigest()


def _trim(folder: Path) -> None:
    total_bytes = 0
    for path in sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime_ns, reverse=True):
        total_bytes += path.stat().st_size
        if total_bytes > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
