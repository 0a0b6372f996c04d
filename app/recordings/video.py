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
            self._before_start = int(self._stamps[0] - 1 / self._stream.time_base)
            self._frames: Iterator[tuple[int, Any]] = iter(())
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
            starts: list[int | None] = [None] if 0 <= index - self._next <= _NEAR_FRAMES else []
            # Some containers seek by decoding time and land late; then an earlier key frame helps, or the very start.
            starts += self._stamps[self._keys[self._keys <= index][::-1][:2]].tolist()
            for stamp in (*starts, self._before_start):
                if stamp is not None:
                    self._frames = self._decode_from(stamp)
                at, frame = next(((at, frame) for at, frame in self._frames if at >= index), (None, None))
                if frame is not None and at == index:
                    self._next = index + 1
                    return np.ascontiguousarray(frame.to_ndarray(format="rgb24"))
            raise RecordingError(f"Frame {index} cannot be decoded.")

    def _decode_from(self, stamp: int) -> Iterator[tuple[int, Any]]:
        """Frames with their indices. AVI stamps H.264 frames in stored order, so there they are counted."""
        self._file.seek(stamp, stream=self._stream)
        is_counted = self._file.format.name == "avi" and self._stream.codec_context.name in ("h264", "hevc")
        index = None
        for frame in self._file.decode(self._stream):
            stamped = int(np.searchsorted(self._stamps, frame.pts or 0))
            index = index + 1 if is_counted and index is not None else stamped
            if frame.key_frame and index != stamped:
                raise RecordingError("The order of its frames cannot be told. Convert it to MP4 or MKV.")
            if is_counted or frame.pts in self._stamps[stamped : stamped + 1]:  # after a seek, some stamps are guesses
                yield index, frame

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()
