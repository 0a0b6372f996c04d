"""A VFSS video, frame by frame. Frames are placed by the file's own timing, since rates vary or are 29.97."""

import threading
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any, Protocol

import av
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from app.recordings.interpreting.table import reading
from app.recordings.opening import check_readable
from app.recordings.recording import RecordingError
from app.recordings.videos.container import ContainerFrames
from app.recordings.videos.dicom import DicomFrames, is_dicom

FASTEST_FRAME_RATE_HZ = 1000

_MOST_STRETCH = 8.0  # a pixel of a stranger shape than this is a damaged header


class FrameRateNeeded(RecordingError):
    """The video's frames can be read, but not when they were taken."""


class Frames(Protocol):
    """What a kind of file has to give."""

    count: int
    times_s: NDArray[np.float64] | None  # None where the file has no timing that can be trusted
    pixel_aspect: float  # width over height

    def decode(self, index: int) -> av.VideoFrame: ...


class Video:
    """`times_s` holds each frame's time from the first. Any thread may call `frame`.

    `frame_rate_hz` is for a file with no timing of its own, which without it raises FrameRateNeeded.
    """

    def __init__(self, path: Path, *, frame_rate_hz: float | None = None) -> None:
        check_readable(path)
        self.path = path
        self.given_rate_hz: float | None = None  # if the times rest on it
        self._lock = threading.Lock()
        with ExitStack() as cleanup:
            with reading(path):
                self._frames: Frames = DicomFrames(path) if is_dicom(path) else ContainerFrames(path, cleanup)
            if self._frames.times_s is not None:
                self.times_s = self._frames.times_s
            elif frame_rate_hz is None:
                raise FrameRateNeeded(f"{path.name} does not say when its frames were taken. Give its frame rate.")
            elif 0 < frame_rate_hz <= FASTEST_FRAME_RATE_HZ:
                self.times_s = np.arange(self._frames.count) / frame_rate_hz
                self.given_rate_hz = frame_rate_hz
            else:
                raise RecordingError(f"A frame rate is above 0 and at most {FASTEST_FRAME_RATE_HZ}: {frame_rate_hz}.")
            self._cleanup = cleanup.pop_all()

    def index_at(self, time_s: float) -> int | None:
        """The frame on show at this time, if the video covers it."""
        last_s = 2 * self.times_s[-1] - self.times_s[max(-2, -len(self.times_s))]
        index = int(np.searchsorted(self.times_s, time_s + 1e-6, "right")) - 1
        return index if index >= 0 and time_s <= last_s + 1e-6 else None

    def frame(self, index: int, *, deinterlace: bool = False) -> NDArray[np.uint8]:
        """Rows x columns x RGB, the right way up and in square pixels."""
        with self._lock, reading(self.path):
            if not 0 <= index < len(self.times_s):
                raise RecordingError(f"It has no frame {index}.")
            frame = self._frames.decode(index)
            rgb = (_first_field(frame) if deinterlace else frame).to_ndarray(format="rgb24")
            rgb = _in_square_pixels(rgb, self._frames.pixel_aspect)
            return np.ascontiguousarray(_upright(rgb, frame))

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()


def _first_field(frame: av.VideoFrame) -> av.VideoFrame:
    """An interlaced frame holds two moments. This keeps the one that its time names, and fills in the other lines."""
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, FASTEST_FRAME_RATE_HZ)
    )
    graph.link_nodes(source, graph.add("estdif", "mode=frame"), graph.add("buffersink")).configure()
    graph.vpush(frame)
    graph.vpush(None)
    return graph.vpull()


def _in_square_pixels(rgb: NDArray[Any], pixel_aspect: float) -> NDArray[Any]:
    """By stretching, never by shrinking, so that no detail is lost."""
    if pixel_aspect == 1 or not 1 / _MOST_STRETCH <= pixel_aspect <= _MOST_STRETCH:
        return rgb
    width = round(rgb.shape[1] * max(1.0, pixel_aspect))
    height = round(rgb.shape[0] / min(1.0, pixel_aspect))
    return np.asarray(Image.fromarray(rgb).resize((width, height), Image.Resampling.BICUBIC))


def _upright(rgb: NDArray[Any], frame: av.VideoFrame) -> NDArray[Any]:
    """By the file's display matrix, to the nearest quarter turn. It may also mirror."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return rgb
    # The pixel in column x and row y is shown in column a x + c y and row b x + d y.
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    if abs(b) > abs(a):
        return rgb.transpose(1, 0, 2)[:: -1 if b < 0 else 1, :: -1 if c < 0 else 1]
    return rgb[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]
