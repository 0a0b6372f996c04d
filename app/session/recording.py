"""What every readable file looks like to the rest of the app."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from app.session.annotations import Entry, Mark
from app.session.fields import Field, fields_in
from app.session.labels import Label
from app.session.signal_mapping import SignalMapping
from dsp_core.errors import UserError
from hardware.stream import Block, Gap, Samples, StreamInfo

MOST_CHANNELS = 256
MOST_SAMPLES = 20_000_000_000  # nearly six days at 40 kHz
FASTEST_HZ = 10_000_000


class RecordingError(UserError):
    """A file that cannot be read or written."""


class Recording(ABC):
    """`samples` is the length of the time line, gaps included."""

    path: Path
    info: StreamInfo
    samples: int
    warnings: list[str]
    marks: list[Mark]
    labels: list[Label]
    rejections: Sequence[Label] = ()
    entries: Sequence[Entry] = ()  # all but the labels, oldest first
    damaged: Sequence[str] = ()  # which parts could not all be read, such as marks. Reading may find more
    interrupted = False  # by a crash, or still being recorded
    mapping: SignalMapping | None = None  # how it was read, if it is of another program's format
    facts: dict[str, Any]

    @abstractmethod
    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        """Yield unbroken blocks and gaps from `start` or before, to `stop` or after."""

    @abstractmethod
    def close(self) -> None: ...

    @property
    def duration_s(self) -> float:
        return self.samples / self.info.rate_hz

    @property
    def participant(self) -> str:
        return str(self.facts.get("participant") or "")

    @property
    def fields(self) -> tuple[Field, ...]:
        """The fields in which its swallows can be described."""
        return fields_in(self.facts)

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[Block | Gap]:
        """Yield raw blocks and gaps that cover the span exactly, in order. Any thread may call this."""
        start = max(start, 0)
        stop = self.samples if stop is None else min(stop, self.samples)
        if start >= stop:
            return
        for item in self._read_near(start, stop):
            first, last = max(start, item.start), min(stop, item.stop)
            if first < last and isinstance(item, Gap):
                yield Gap(first, last, item.reason, item.unsure_before if first == item.start else 0)
            elif first < last and isinstance(item, Block):
                yield Block(first, item.samples[first - item.start : last - item.start])
            if item.stop >= stop:
                return

    def values(self, start: int = 0, stop: int | None = None) -> Iterator[Samples]:
        """Yield samples x channels in the channels' units, piece by piece, with NaN in the gaps."""
        for item in self.read(start, stop):
            if isinstance(item, Block):
                yield self.info.scale(item.samples)
            else:
                for at in range(item.start, item.stop, 65536):
                    yield np.full((min(65536, item.stop - at), len(self.info.channels)), np.nan)

    def array(self, start: int = 0, stop: int | None = None) -> Samples:
        return np.concatenate([np.empty((0, len(self.info.channels))), *self.values(start, stop)])

    def gaps(self) -> list[Gap]:
        """Return every gap. This reads the whole recording, since that is how damage is found."""
        return [item for item in self.read() if isinstance(item, Gap)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def in_blocks_of(size: int, items: Iterable[Block | Gap]) -> Iterator[Block | Gap]:
    """Yield the same stream in blocks of `size` samples. A block is shorter only before a gap or the end."""
    held: list[Block] = []

    def release(whole_only: bool) -> Iterator[Block]:
        start = held[0].start
        samples = np.concatenate([block.samples for block in held])
        count = len(samples) // size * size if whole_only else len(samples)
        held[:] = [Block(start + count, samples[count:])] if count < len(samples) else []
        return (Block(start + at, samples[at : at + size]) for at in range(0, count, size))

    for item in items:
        if isinstance(item, Block):
            held.append(item)
            if item.stop - held[0].start >= size:
                yield from release(whole_only=True)
        else:
            if held:
                yield from release(whole_only=False)
            yield item
    if held:
        yield from release(whole_only=False)


def describe_gaps(gaps: list[Gap], rate_hz: float) -> list[str]:
    """Return a warning for each of the first few gaps, and one for the rest."""
    lines = []
    for gap in gaps[:5]:
        where = f"at {gap.start / rate_hz:.3f} s"
        if gap.unsure_before:
            where += f", or as early as {(gap.start - gap.unsure_before) / rate_hz:.3f} s"
        lines.append(f"Gap of {(gap.stop - gap.start) / rate_hz:.4g} s {where}: {gap.reason.rstrip('.')}.")
    if rest := gaps[5:]:
        lines.append(f"{len(rest)} more gaps, {sum(g.stop - g.start for g in rest) / rate_hz:.4g} s in all.")
    return lines
