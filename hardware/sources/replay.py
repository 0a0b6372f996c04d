"""A stored recording, played back as a source."""

from collections.abc import Callable, Generator, Iterable, Iterator

from hardware.source import Pacer, Source
from hardware.stream import Block, Gap, Samples, StreamInfo

_BLOCK_S = 0.05


class Replay(Source):
    """`read_all` gives the recording from its start. `pacer.speed` may be changed while it plays."""

    def __init__(
        self, info: StreamInfo, read_all: Callable[[], Iterable[Block | Gap]], *, speed: float | None = 1.0
    ) -> None:
        self.pacer = Pacer(speed)
        self._info = info
        self._items = self._play(read_all)

    def open(self) -> StreamInfo:
        return self._info

    def start(self) -> None:
        self.pacer.restart()

    def read(self) -> Samples | Gap | None:
        return next(self._items, None)

    def close(self) -> None:
        self._items.close()

    def _play(self, read_all: Callable[[], Iterable[Block | Gap]]) -> Generator[Samples | Gap, None, None]:
        for item in read_all():
            if isinstance(item, Gap):
                yield item
            else:
                yield from self._paced(item.samples)

    def _paced(self, samples: Samples) -> Iterator[Samples]:
        size = round(_BLOCK_S * self._info.rate_hz)
        for at in range(0, len(samples), size):
            piece = samples[at : at + size]
            self.pacer.wait(len(piece) / self._info.rate_hz)
            yield piece
