"""A stored recording, played back as a source."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator

import numpy as np

from hardware.source import Pacer, Source
from hardware.stream import Block, Gap, GapCause, Samples, StreamInfo

_BLOCK_S = 0.05
_LEAD_IN_S = 10.0  # given at once before a later start, so that the detector knows what rest is like

ReadFrom = Callable[[int], Iterable[Block | Gap]]


class Replay(Source):
    """`read_from` gives the recording from a sample on. `pacer.speed` and `is_paused` may be changed while it plays."""

    def __init__(self, info: StreamInfo, read_from: ReadFrom, *, speed: float | None = 1.0, start: int = 0) -> None:
        self.pacer = Pacer(speed)
        self.is_paused = False
        self.first = start  # the sample from which it keeps time
        self._info = info
        self._read_from = read_from
        self._index = 0
        self._items = self._play()

    def moved_to(self, start: int) -> "Replay":
        """Return a new replay that begins there, at the same speed, and paused if this one is."""
        moved = Replay(self._info, self._read_from, speed=self.pacer.speed, start=start)
        moved.is_paused = self.is_paused
        return moved

    def open(self) -> StreamInfo:
        return self._info

    def start(self) -> None:
        self.pacer.restart()

    def read(self) -> Samples | Gap | None:
        if self.is_paused and self._index >= self.first:
            time.sleep(_BLOCK_S)
            self.pacer.restart()
            return np.empty((0, len(self._info.channels)), self._info.dtype)
        return next(self._items, None)

    def close(self) -> None:
        self._items.close()

    def _play(self) -> Generator[Samples | Gap, None, None]:
        self._index = max(0, self.first - round(_LEAD_IN_S * self._info.rate_hz))
        if self._index:
            yield Gap(0, self._index, GapCause.PASSED_OVER())
        for item in self._read_from(self._index):
            if isinstance(item, Gap):
                self._index = item.stop
                yield item
            else:
                yield from self._paced(item.samples)

    def _paced(self, samples: Samples) -> Iterator[Samples]:
        size = round(_BLOCK_S * self._info.rate_hz)
        for at in range(0, len(samples), size):
            piece = samples[at : at + size]
            self._index += len(piece)
            if self._index > self.first:
                self.pacer.wait(len(piece) / self._info.rate_hz)
            else:
                self.pacer.restart()
            yield piece
