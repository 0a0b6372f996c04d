"""Where a stream's channels are flat or saturated."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.screening.pipeline.channels import SensorChannel
from app.screening.quality.flat_runs import flat_runs, may_hold_flat_run
from dsp_core.quality.faults import is_clipped, is_flat
from hardware.stream import Block, Samples

FLAT = "flat"
SATURATED = "saturated"

# Not from the papers.
_PIECE_S = 0.25  # a channel's limits are looked for within this
_FEWEST_SAMPLES = 25  # fewer may hold two values by chance
_MOST_CLIPPED = 1 / 3  # of a piece. Healthy swallows on a real sensor clipped for up to a fifth of one


class DeadStretch(NamedTuple):
    start: int
    stop: int
    name: str  # the sensor's
    fault: str


class DeadStretchFinder:
    """Judges each piece with the one before and the one after, so a flat run is found wherever it falls."""

    def __init__(self, sensors: Sequence[SensorChannel], rate_hz: float) -> None:
        self.piece_samples = max(round(_PIECE_S * rate_hz), _FEWEST_SAMPLES)
        self._sensors = sensors
        self._rate_hz = rate_hz
        self._kept: Block | None = None  # the piece that waits for the next, and the one before it
        self._judged = 0  # samples of those

    def push(self, block: Block) -> list[DeadStretch]:
        """Take whole pieces, and return the dead stretches in all but the newest.

        A fault that lasts comes piece by piece.
        """
        block = self._after_kept(block)
        waiting = len(block.samples) - self.piece_samples
        found = self._find(block, waiting)
        self._judged = min(waiting, self.piece_samples)
        self._kept = Block(block.start + waiting - self._judged, block.samples[waiting - self._judged :])
        return found

    def finish(self, last: Block | None) -> list[DeadStretch]:
        """Return the remaining dead stretches, at a gap or the end. `last` is what did not fill a piece."""
        block = self._after_kept(last) if last else self._kept
        found = self._find(block, len(block.samples)) if block else []
        self._kept = None
        self._judged = 0
        return found

    def _after_kept(self, block: Block) -> Block:
        if self._kept is None:
            return block
        return Block(self._kept.start, np.concatenate([self._kept.samples.T, block.samples.T], axis=1).T)

    def _find(self, block: Block, until: int) -> list[DeadStretch]:
        return sorted(
            DeadStretch(block.start + start, block.start + stop, sensor.name, fault)
            for sensor in self._sensors
            for start, stop, fault in self._find_in(block.samples[:, sensor.column], until)
        )

    def _find_in(self, x: Samples, until: int) -> Iterator[tuple[int, int, str]]:
        size = self.piece_samples
        faults = _faults_of(x[self._judged : until // size * size].reshape(-1, size))
        may_hold_run = may_hold_flat_run(x, self._rate_hz)
        for start, fault in zip(range(self._judged, until, size), [*faults, None], strict=False):
            if fault:
                yield start, start + size, fault
            elif may_hold_run:
                first = max(0, start - size)
                for run_start, run_stop in flat_runs(x[first : start + 2 * size], self._rate_hz):
                    if first + run_stop > start and first + run_start < start + size:
                        yield max(start, first + run_start), min(start + size, first + run_stop), FLAT


def _faults_of(pieces: Samples) -> list[str | None]:
    """Return each piece's fault: FLAT, SATURATED or None.

    Clipped peaks leave an event recognisable. A signal that dwells at its limits could be anything.
    """
    is_at_limit = (pieces == pieces.min(axis=1, keepdims=True)) | (pieces == pieces.max(axis=1, keepdims=True))
    faults: list[str | None] = []
    for piece, flags in zip(pieces, is_at_limit, strict=True):
        if np.count_nonzero(flags) <= _MOST_CLIPPED * len(piece):
            faults.append(None)
        elif is_flat(piece):
            faults.append(FLAT)
        else:
            faults.append(SATURATED if is_clipped(piece) else None)
    return faults
