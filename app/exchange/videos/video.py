"""A VFSS video, frame by frame. Frames are placed by the file's own timing, since rates vary or are 29.97."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, Protocol

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.exchange.opening import check_readable
from app.exchange.readers.contents import reading
from app.exchange.videos.container import ContainerFrames
from app.exchange.videos.dicom import DicomFrames, is_dicom
from app.exchange.videos.frame_cache import FrameCache
from app.session.recording import RecordingError

FASTEST_FRAME_RATE_HZ = 1000

_MOST_STRETCH = 8.0  # a pixel of a stranger shape than this is a damaged header
_SAME_RATE = 0.02


class FrameRateNeeded(RecordingError):
    """The video's frames can be read, but not when they were taken."""


class Frames(Protocol):
    """What a kind of file has to give."""

    count: int
    times_s: NDArray[np.float64] | None  # None where the file has no timing that can be trusted
    conflict: str  # the frame rates that it states, if they contradict each other
    pixel_aspect: float  # width over height

    def decode(self, index: int, passing: Callable[[int, av.VideoFrame], None]) -> av.VideoFrame:
        """Decode one frame. `passing` is given each other frame that had to be decoded on the way, with its index."""


class _Overtaken(RecordingError):
    """Reading ahead gives way to a frame that is wanted now."""


class Video:
    """`times_s` holds each frame's time from the first. Any thread may call `frame`.

    `frame_rate_hz` is for a file whose own timing is missing or contradicts itself, which
    without it raises FrameRateNeeded.
    """

    def __init__(self, path: Path, *, frame_rate_hz: float | None = None) -> None:
        check_readable(path)
        self.path = path
        self.given_rate_hz: float | None = None  # if the times rest on it
        self._lock = threading.Lock()  # of the decoder
        self._converting = threading.Lock()  # a frame's converter is not for two threads at once
        self._cache = FrameCache()
        self._is_wanted = threading.Event()  # set while somebody waits for the decoder
        self._is_resting = False
        self._undecodable: set[int] = set()
        with ExitStack() as cleanup:
            with reading(path):
                self._frames: Frames = DicomFrames(path) if is_dicom(path) else ContainerFrames(path, cleanup)
            self.times_s = self._timing(frame_rate_hz)
            self._cleanup = cleanup.pop_all()

    @property
    def frame_s(self) -> float | None:
        """The usual time between frames."""
        return _usual_step_s(self.times_s)

    def index_at(self, time_s: float) -> int | None:
        """Return the index of the frame on show at this time, or None if the video does not cover it."""
        last_s = 2 * self.times_s[-1] - self.times_s[max(-2, -len(self.times_s))]
        index = int(np.searchsorted(self.times_s, time_s + 1e-6, "right")) - 1
        return index if index >= 0 and time_s <= last_s + 1e-6 else None

    def has_ready(self, index: int) -> bool:
        """Return whether `frame` can give this frame without decoding."""
        return self._cache.get(index) is not None

    def frame(self, index: int, *, deinterlace: bool = False) -> NDArray[np.uint8]:
        """Return a frame as rows x columns x RGB, the right way up and in square pixels."""
        with reading(self.path):
            if not 0 <= index < len(self.times_s):
                raise RecordingError(f"It has no frame {index}.")
            self._cache.centre = index
            self._is_resting = False
            frame = self._cache.get(index) or self._decode_now(index)
            with self._converting:
                rgb = (_first_field(frame) if deinterlace else frame).to_ndarray(format="rgb24")
            rgb = _in_square_pixels(rgb, self._frames.pixel_aspect)
            return np.ascontiguousarray(_upright(rgb, frame))

    def read_around(self) -> None:
        """Decode the frames around the one last asked for. It is for a spare thread, and gives way to `frame`."""
        with suppress(_Overtaken):
            while missing := [k for k in self._cache.missing(len(self.times_s)) if k not in self._undecodable]:
                with self._lock:
                    self._give_way()
                    try:
                        with reading(self.path):
                            self._cache.put(missing[0], self._frames.decode(missing[0], self._keep_or_give_way))
                    except RecordingError:
                        self._give_way()
                        self._undecodable.add(missing[0])  # `frame` says so, if it is ever asked for

    def rest(self) -> None:
        """Free the decoded frames, while another video is on show."""
        self._is_resting = True
        with self._lock:
            self._cache.clear()

    def close(self) -> None:
        self.rest()
        with self._lock:
            self._cleanup.close()

    def _timing(self, typed_hz: float | None) -> NDArray[np.float64]:
        own_s = self._frames.times_s
        conflict = self._frames.conflict
        if own_s is not None and not conflict:
            return own_s
        if typed_hz is None and conflict:
            raise FrameRateNeeded(
                f"{self.path.name} contradicts itself on its frames a second: {conflict}. Give its frame rate."
            )
        if typed_hz is None:
            raise FrameRateNeeded(f"{self.path.name} does not say when its frames were taken. Give its frame rate.")
        if not 0 < typed_hz <= FASTEST_FRAME_RATE_HZ:
            raise RecordingError(f"A frame rate is above 0 and at most {FASTEST_FRAME_RATE_HZ}: {typed_hz}.")
        self.given_rate_hz = typed_hz
        if own_s is not None and abs((_usual_step_s(own_s) or 0) * typed_hz - 1) < _SAME_RATE:
            return own_s  # they are more exact, and know of dropped frames
        return np.arange(self._frames.count) / typed_hz

    def _decode_now(self, index: int) -> av.VideoFrame:
        self._is_wanted.set()
        with self._lock:
            self._is_wanted.clear()
            frame = self._cache.get(index) or self._frames.decode(index, self._cache.put)
            self._cache.put(index, frame)
            return frame

    def _keep_or_give_way(self, index: int, frame: av.VideoFrame) -> None:
        self._cache.put(index, frame)
        self._give_way()

    def _give_way(self) -> None:
        if self._is_resting or self._is_wanted.is_set():
            raise _Overtaken


def _usual_step_s(times_s: NDArray[np.float64]) -> float | None:
    """Return the usual time between frames, or None if there is none.

    It is the mean of the steps near the median, so that neither dropped frames nor rounded time stamps bias it.
    """
    steps_s = np.diff(times_s)
    if not len(steps_s):
        return None
    median_s = np.sort(steps_s)[(len(steps_s) - 1) // 2]
    return float(steps_s[np.abs(steps_s - median_s) <= 0.25 * median_s].mean()) or None


def _first_field(frame: av.VideoFrame) -> av.VideoFrame:
    """Deinterlace a frame, which holds two moments: keep the one that its time names, and fill in the other lines."""
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, FASTEST_FRAME_RATE_HZ)
    )
    graph.link_nodes(source, graph.add("estdif", "mode=frame"), graph.add("buffersink")).configure()
    graph.vpush(frame)
    graph.vpush(None)
    return graph.vpull()


def _in_square_pixels(rgb: NDArray[Any], pixel_aspect: float) -> NDArray[Any]:
    """Resize the picture to square pixels by stretching, never by shrinking, so that no detail is lost."""
    if pixel_aspect == 1 or not 1 / _MOST_STRETCH <= pixel_aspect <= _MOST_STRETCH:
        return rgb
    width = round(rgb.shape[1] * max(1.0, pixel_aspect))
    height = round(rgb.shape[0] / min(1.0, pixel_aspect))
    return np.asarray(Image.fromarray(rgb).resize((width, height), Image.Resampling.BICUBIC))


def _upright(rgb: NDArray[Any], frame: av.VideoFrame) -> NDArray[Any]:
    """Turn the picture by the file's display matrix, to the nearest quarter turn. The matrix may also mirror it."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return rgb
    # The pixel in column x and row y is shown in column a x + c y and row b x + d y.
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    if abs(b) > abs(a):
        return rgb.transpose(1, 0, 2)[:: -1 if b < 0 else 1, :: -1 if c < 0 else 1]
    return rgb[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]
