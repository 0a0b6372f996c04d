"""A VFSS video, frame by frame. Frames are placed by their time stamps, since rates vary or are 29.97."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from app.recordings.opening import check_readable
from app.recordings.recording import RecordingError
from app.recordings.table import reading

_NEAR_FRAMES = 30  # decoding this far ahead is quicker than a seek


class Video:
    """`times_s` holds each frame's time from the first. Any thread may call `frame`."""

    def __init__(self, path: Path) -> None:
        check_readable(path)
        self.path, self._lock = path, threading.Lock()
        with reading(path), ExitStack() as cleanup:
            # The whitelist keeps a playlist from reaching for the network.
            self._file = cleanup.enter_context(av.open(f"file:{path}", options={"protocol_whitelist": "file"}))
            if not self._file.streams.video:
                raise RecordingError("It holds no video.")
            self._stream = self._file.streams.video[0]
            packets = ((p.pts, p.is_keyframe) for p in self._file.demux(self._stream) if p.size and not p.is_discard)
            stamps = sorted(packets, key=lambda packet: packet[0] or 0)
            if not stamps or any(pts is None for pts, _ in stamps) or not self._stream.time_base:
                raise RecordingError("Its frames have no time stamps. Convert it to MP4 or MKV.")
            self._stamps = np.array([pts for pts, _ in stamps])
            self._keys = np.flatnonzero([is_key for _, is_key in stamps])
            self.times_s = (self._stamps - self._stamps[0]) * float(self._stream.time_base)
            self._frames: Iterator[Any] = iter(())
            self._next = -_NEAR_FRAMES - 1
            self._cleanup = cleanup.pop_all()

    def index_at(self, time_s: float) -> int | None:
        """The frame on show at this time, if the video covers it."""
        last_s = 2 * self.times_s[-1] - self.times_s[max(-2, -len(self.times_s))]
        index = int(np.searchsorted(self.times_s, time_s + 1e-6, "right")) - 1
        return index if index >= 0 and time_s <= last_s + 1e-6 else None

    def frame(self, index: int) -> NDArray[np.uint8]:
        """Rows x columns x RGB."""
        with self._lock, reading(self.path):
            starts = [None] if 0 <= index - self._next <= _NEAR_FRAMES else []
            # Some containers seek by decoding time and land late; then an earlier key frame helps.
            for key in (*starts, *self._keys[self._keys <= index][::-1][:2].tolist(), 0):
                if key is not None:
                    self._file.seek(int(self._stamps[key]), stream=self._stream)
                    self._frames = self._file.decode(self._stream)
                found = next((frame for frame in self._frames if frame.pts >= self._stamps[index]), None)
                if found is not None and found.pts == self._stamps[index]:
                    self._next = index + 1
                    return np.ascontiguousarray(found.to_ndarray(format="rgb24"))
            raise RecordingError(f"Frame {index} cannot be decoded.")

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()
