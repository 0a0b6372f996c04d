"""The frames of a file that FFmpeg reads.

Frames are stored in one order and shown in another, and neither a seek nor a time stamp can be relied on to say which
frame is which. So each packet goes into the decoder with its number in the file, which comes out on its frame.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from app.session.recording import RecordingError

_NEAR_FRAMES = 30  # decoding this far ahead is quicker than a seek
_UNTIMED = ("mjpeg", "mpjpeg", "m4v", "rawvideo", "obu", "av1")
# A title may be in any encoding. PyAV 19 takes them all, and has dropped the option that earlier versions need.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}


class _Packet(NamedTuple):
    position: int | None
    size: int
    pts: int | None
    dts: int | None
    is_key: bool
    is_hidden: bool  # by an edit list


class ContainerFrames:
    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self._path = path
        self._open()
        cleanup.callback(lambda: self._file.close())
        self._packets = [
            _Packet(p.pos, p.size, p.pts, p.dts, p.is_keyframe, p.is_discard) for p in self._demux(self._stream)
        ]
        places = Counter((p.position, p.size) for p in self._packets)
        self._number_at = {
            (p.position, p.size): number
            for number, p in enumerate(self._packets)
            if p.position is not None and places[p.position, p.size] == 1
        }
        self._keys = [number for number, packet in enumerate(self._packets) if packet.is_key]
        self.pixel_aspect = float(self._stream.sample_aspect_ratio or 1)
        self._numbers, self.times_s = self._order_and_times()
        self.count = len(self._numbers)
        if not self.count:
            raise RecordingError("None of its frames can be decoded.")
        self._index_of = {number: index for index, number in enumerate(self._numbers)}
        self._frames: Iterator[av.VideoFrame] = iter(())
        self._next = -_NEAR_FRAMES - 1
        self._first_whole = 0  # frames shown before the key frame that decoding began at may lack what they refer to
        self.conflict = ""

    def decode(self, index: int, passing: Callable[[int, av.VideoFrame], None]) -> av.VideoFrame:
        number = self._numbers[index]
        # In an open group of pictures, a frame that is stored after a key frame but shown before it needs the last one.
        keys = [key for key in self._keys if key <= number and self._index_of.get(key, -1) <= index]
        starts: list[int | None] = [None] if 0 <= index - self._next <= _NEAR_FRAMES else []
        self._next = -_NEAR_FRAMES - 1
        for start in dict.fromkeys([*starts, *keys[::-1][:2], 0]):
            if start is not None:
                self._frames = self._decode_from(start)
                self._first_whole = self._index_of.get(start, self.count) if start else 0
            frame = self._decode_up_to(index, passing)
            if frame is not None and _number_of(frame) == number and not frame.is_corrupt:
                self._next = index + 1
                return frame
        raise RecordingError(f"Frame {index} cannot be decoded.")

    def _decode_up_to(self, index: int, passing: Callable[[int, av.VideoFrame], None]) -> av.VideoFrame | None:
        for frame in self._frames:
            reached = self._index_of.get(_number_of(frame), -1)
            if reached >= index:
                return frame
            if reached >= self._first_whole and not frame.is_corrupt:
                passing(reached, frame)
        return None

    def _open(self) -> None:
        # The whitelist keeps a playlist from reaching for the network.
        self._file: Any = av.open(f"file:{self._path}", options={"protocol_whitelist": "file"}, **_ANY_METADATA)
        if not self._file.streams.video:
            self._file.close()
            raise RecordingError("It holds no video.")
        self._stream: Any = self._file.streams.best("video")

    def _demux(self, stream: Any) -> Iterator[Any]:
        return (packet for packet in self._file.demux(stream) if packet.size)

    def _order_and_times(self) -> tuple[list[int], NDArray[np.float64] | None]:
        """Return the packets' numbers in the order shown, and their times if the file has them."""
        stored = [number for number, packet in enumerate(self._packets) if not packet.is_hidden]
        stamps = self._stamps(stored)
        is_reordered = stamps is not None and stamps != sorted(stamps)
        may_reorder = self._stream.codec_context.has_b_frames or self._stream.codec_context.name in ("h264", "hevc")
        # AVI keeps no times of showing: those that FFmpeg gives for it are guesses.
        is_guessed = self._file.format.name == "avi" and may_reorder
        is_doubtful = self._stream.codec_context.has_b_frames and not is_reordered
        if stamps is not None and not is_guessed and not is_doubtful:
            shown = order = [number for _, number in sorted(zip(stamps, stored, strict=True))]
        else:
            shown = list(dict.fromkeys(map(_number_of, self._decode_from(0))))
            order = self._with_undecodable(shown, stored)
        if stamps is None or not shown:
            return shown, None
        stamp_of = dict(zip(order, sorted(stamps), strict=True))
        ticks = np.array([stamp_of[number] for number in shown])
        return shown, (ticks - ticks[0]) * float(self._stream.time_base)

    def _stamps(self, stored: list[int]) -> list[int] | None:
        """Return a time stamp for each of these packets, or None if the file has none to trust.

        For a bare stream or a row of pictures, FFmpeg makes them up.
        """
        kind = self._file.format
        is_bare = kind.flags & av.format.Flags.no_timestamps.value or kind.name.startswith("image2")
        if is_bare or kind.name.endswith("_pipe") or kind.name in _UNTIMED or not self._stream.time_base:
            return None
        decoding = [stamp for number in stored if (stamp := self._packets[number].dts) is not None]
        showing = [stamp for number in stored if (stamp := self._packets[number].pts) is not None]
        if kind.flags & av.format.Flags.ts_discont.value and decoding != sorted(decoding):
            return None  # the clock starts again, as in files joined end to end
        if kind.name != "avi" and len(set(showing)) == len(stored):
            return showing
        if len(set(decoding)) < len(stored):
            return None
        # A decoder that reorders shows each frame so many packets later.
        delay = self._stream.codec_context.reorder_depth
        step = int(min(np.diff(decoding), default=1))
        return [*decoding, *(decoding[-1] + step * (k + 1) for k in range(delay))][delay:]

    def _with_undecodable(self, shown: list[int], stored: list[int]) -> list[int]:
        """Return the order shown, with the frames that cannot be decoded put back in.

        Such a frame still took its time. Those stored right after a key frame come before it.
        """
        order = list(shown)
        missing = set(stored) - set(shown)
        for number in sorted(missing):
            before = next((n for n in range(number, -1, -1) if n not in missing), None)
            is_leading = before in self._keys and self._stream.codec_context.has_b_frames and before in order
            order.insert(order.index(before) if before is not None and is_leading else stored.index(number), number)
        return order

    def _decode_from(self, start: int) -> Iterator[av.VideoFrame]:
        packets = self._packets_from(start)
        decoder = self._stream.codec_context
        for number, packet in enumerate(packets, start):
            if number >= len(self._packets) or packet.size != self._packets[number].size:
                return
            packet.pts = number
            packet.dts = None
            try:
                yield from decoder.decode(packet)
            except av.InvalidDataError:  # one damaged frame need not cost the others
                continue
        yield from decoder.decode(None)

    def _packets_from(self, start: int) -> Iterator[Any]:
        """Return the packets from number `start` on.

        A seek may land early, late or mid-packet, so the place is checked. Failing that, count from the top.
        """
        for key in [key for key in self._keys if 0 < key <= start][::-1][:3]:
            stamp = self._packets[key].dts
            try:
                self._file.seek((self._packets[key].pts or 0) if stamp is None else stamp, stream=self._stream)
            except av.FFmpegError:
                break
            packets = self._demux(self._stream)
            for packet in packets:
                number = self._number_at.get((packet.pos, packet.size), -1)
                if number == start:
                    return chain([packet], packets)
                if number > start:
                    break
        self._file.close()
        self._open()
        return islice(self._demux(self._stream), start, None)


def _number_of(frame: av.VideoFrame) -> int:
    return -1 if frame.pts is None else frame.pts
