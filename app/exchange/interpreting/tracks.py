"""Channels that share a time base, and where on the time line each of their rows lies."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import numpy as np

from app.exchange.readers.contents import SampleTable, Spool, check_size
from hardware.stream import Block, Gap, Samples

_LARGEST_VALUE = 1e30  # past this, powers would overflow
_UNREADABLE = "cells are empty, NaN, not numbers or too large (1e30 or more)"


class ColumnTrack:
    """`jumps` gives how many samples are missing before a row: 0 where time starts again."""

    def __init__(self, table: SampleTable, columns: Sequence[int], rows: int, jumps: dict[int, int]) -> None:
        self._table = table
        self._columns = list(columns)
        self._first_rows = [0]  # of each unbroken run
        self._starts = [0]  # the same, on the time line
        self._reasons: list[str] = []  # for the gap after each
        for row, missing in sorted(jumps.items()):
            if 0 < row < rows:
                self._starts.append(self._starts[-1] + row - self._first_rows[-1] + max(1, missing))
                self._first_rows.append(row)
                self._reasons.append("time jumps ahead" if missing > 0 else "time starts again; its length is unknown")
        self.samples = self._starts[-1] + rows - self._first_rows[-1]
        self.width = len(self._columns)
        self._first_rows.append(rows)
        check_size(self.samples, self.width)

    def sample_of(self, row: int) -> int:
        run = bisect_right(self._first_rows, row, hi=len(self._starts)) - 1
        return self._starts[run] + row - self._first_rows[run]

    def read(self, start: int, stop: int) -> Iterator[Block | Gap]:
        """Yield consecutive blocks and gaps from `start` or before to `stop` or after, as far as the track reaches."""
        for run in range(max(0, bisect_right(self._starts, start) - 1), len(self._starts)):
            if self._starts[run] >= stop:
                return
            shift = self._starts[run] - self._first_rows[run]
            first = max(self._first_rows[run], start - shift)
            last = min(self._first_rows[run + 1], stop - shift)
            for row, values in self._table.pieces(first, last):
                yield Block(row + shift, values if values.shape[1] == self.width else values[:, self._columns])
            if run + 1 < len(self._starts):
                yield Gap(self._first_rows[run + 1] + shift, self._starts[run + 1], self._reasons[run])

    def array(self, start: int, stop: int) -> Samples:
        """Return the samples from `start` to `stop` as one array, with NaN wherever the track has none."""
        values = np.full((stop - start, self.width), np.nan)
        for item in self.read(start, stop):
            if isinstance(item, Block):
                values[item.start - start : item.stop - start] = item.samples
        return values


def split_at_bad_cells(block: Block, needed: Sequence[int], reason: str = _UNREADABLE) -> Iterator[Block | Gap]:
    """Split a block into blocks and gaps, with a gap wherever a needed column has no usable value.

    If no column is needed, there is a gap only where every column lacks one.
    """
    usable = np.abs(block.samples) < _LARGEST_VALUE  # also false for NaN
    if usable.all():
        yield block
        return
    whole = np.asarray(usable[:, list(needed)].all(axis=1) if needed else usable.any(axis=1))
    edges = (np.flatnonzero(np.diff(whole)) + 1).tolist()
    for first, last in zip([0, *edges], [*edges, len(whole)], strict=True):
        if whole[first]:
            yield Block(block.start + first, block.samples[first:last])
        else:
            yield Gap(block.start + first, block.start + last, reason)


def resampled(
    track: ColumnTrack, from_hz: float, to_hz: float, stepped: Sequence[bool], needed: Sequence[int], cleanup: ExitStack
) -> ColumnTrack:
    """Return the track at another rate.

    Each unbroken stretch is converted by itself, so that no gap is bridged. `stepped` columns, such as a sync
    line, take the nearest earlier value instead, which does not ring.
    """
    ratio = to_hz / from_hz
    spool = Spool(track.width, cleanup)
    jumps: dict[int, int] = {}
    end = 0  # on the new time line
    for first, last in _stretches(track, needed):
        start = max(end, round(first * ratio))
        if start > end and not spool.rows:
            spool.append(np.full((1, track.width), np.nan))  # a jump needs a row before it
            end = 1
        if start > end:
            jumps[spool.rows] = start - end
        rows_before = spool.rows
        for values in _convert(track, first, last, from_hz, to_hz, stepped):
            spool.append(values)
        end = start + spool.rows - rows_before
    if not spool.rows:
        spool.append(np.full((1, track.width), np.nan))
    return ColumnTrack(SampleTable([""] * track.width, spool.rows, spool.read), range(track.width), spool.rows, jumps)


def _stretches(track: ColumnTrack, needed: Sequence[int]) -> list[tuple[int, int]]:
    found: list[tuple[int, int]] = []
    for item in track.read(0, track.samples):
        if isinstance(item, Gap):
            continue
        for part in split_at_bad_cells(item, needed):
            if isinstance(part, Gap):
                continue
            if found and found[-1][1] == part.start:
                found[-1] = (found[-1][0], part.stop)
            else:
                found.append((part.start, part.stop))
    return found


def _convert(
    track: ColumnTrack, first: int, last: int, from_hz: float, to_hz: float, stepped: Sequence[bool]
) -> Iterator[Samples]:
    from dsp_core.streams.resampling import Resampler

    stages = [Resampler(from_hz, to_hz) for _ in stepped]
    size = max(16, round(65_536 * min(1.0, from_hz / to_hz)))
    made = 0
    for at in [*range(first, last, size), last]:
        if at < last:
            source = track.array(at, min(at + size, last))
            values = np.column_stack([stage.push(x.copy()) for stage, x in zip(stages, source.T, strict=True)])
        else:
            values = np.column_stack([stage.finish() for stage in stages])
        if any(stepped) and len(values):
            earlier = first + np.floor((made + np.arange(len(values))) * (from_hz / to_hz) + 1e-9).astype(int)
            earlier = np.minimum(earlier, last - 1)
            held = track.array(earlier[0], earlier[-1] + 1)[earlier - earlier[0]]
            values = np.where(stepped, held, values)
        made += len(values)
        yield values
