"""Decoded frames near the one on show. To step back in a compressed video would else decode a whole run again."""

import threading

import av

_MOST_BYTES = 400_000_000  # 254 frames of 1024 x 1024, as H.264 gives them
_MOST_FRAMES = 600
_AHEAD_WEIGHT = 3  # frames ahead are cheap to decode again, so three are kept behind for each one ahead


class FrameCache:
    """Any thread may use it. When it is full, the frame farthest from `centre` goes."""

    def __init__(self) -> None:
        self.centre = 0
        self.capacity = _MOST_FRAMES  # in frames; it follows their size
        self._frames: dict[int, av.VideoFrame] = {}
        self._lock = threading.Lock()

    def get(self, index: int) -> av.VideoFrame | None:
        with self._lock:
            return self._frames.get(index)

    def put(self, index: int, frame: av.VideoFrame) -> None:
        frame_bytes = sum(plane.buffer_size for plane in frame.planes)
        with self._lock:
            self.capacity = max(2, min(_MOST_FRAMES, _MOST_BYTES // frame_bytes))
            self._frames[index] = frame
            while len(self._frames) > self.capacity:
                del self._frames[max(self._frames, key=self._distance)]

    def missing(self, count: int) -> list[int]:
        """List the frames that should be ready and are not, the most urgent first, in a video of `count` frames.

        They span half of what fits, so that one long decoding serves many steps back.
        """
        with self._lock:
            ahead = self.capacity // (2 * (1 + _AHEAD_WEIGHT))
            near = range(max(0, self.centre - _AHEAD_WEIGHT * ahead), min(count, self.centre + ahead + 1))
            return sorted((index for index in near if index not in self._frames), key=self._distance)

    def clear(self) -> None:
        with self._lock:
            self._frames.clear()

    def _distance(self, index: int) -> int:
        return self.centre - index if index <= self.centre else _AHEAD_WEIGHT * (index - self.centre)
