"""Turn the edges of a TTL line into marks: its rises, or its falls if the rig has it inverted."""

import numpy as np

from app.session.annotations import Mark
from dsp_core.arrays import Floats
from hardware.stream import Block, StreamInfo

_THRESHOLDS = {"V": (0.8, 2.0), "mV": (800.0, 2000.0)}  # TTL's own low and high levels
_UNITLESS_THRESHOLDS = (0.25, 0.5)


class SyncLine:
    def __init__(self, info: StreamInfo) -> None:
        self._line = next(((k, c) for k, c in enumerate(info.channels) if c.role == "sync"), None)
        self._edges: list[_Rises] = []
        self._needs_negating = False
        if self._line is None:
            return
        channel = self._line[1]
        low, high = _THRESHOLDS.get(channel.unit, _UNITLESS_THRESHOLDS)
        self._edges.append(_Rises(low, high))
        if info.rig and info.rig.is_inverted("sync"):
            # An inverted line is stored negated, so a fall from 5 V to 0 V is a rise from -5 V.
            self._edges.append(_Rises(-high, -low))
            self._needs_negating = info.origin == "file"

    def push(self, block: Block) -> list[Mark]:
        if self._line is None:
            return []
        column, channel = self._line
        x = channel.scale(block.samples[:, column])
        if self._needs_negating:
            x = -np.abs(x)  # a file may hold the line as wired, or as exported from a session
        rises = sorted({at for edges in self._edges for at in edges.find(x)})
        return [Mark(at=block.start + at, kind="sync", text="TTL") for at in rises]

    def interrupt(self) -> None:
        for edges in self._edges:
            edges.was_high = True


class _Rises:
    """From `low` or under to `high` or over."""

    def __init__(self, low: float, high: float) -> None:
        self._low = low
        self._high = high
        self.was_high = True  # a line that is already high has no edge to show

    def find(self, x: Floats) -> list[int]:
        clear = np.flatnonzero((x <= self._low) | (x >= self._high))
        is_high = np.concatenate([[self.was_high], x[clear] >= self._high])
        self.was_high = bool(is_high[-1])
        return clear[is_high[1:] & ~is_high[:-1]].tolist()
