"""Turn the rising edges of a TTL line into marks."""

import numpy as np

from app.recordings.annotations import Mark
from hardware.stream import Block, StreamInfo

_THRESHOLDS = {"V": (0.8, 2.0), "mV": (800.0, 2000.0)}  # TTL's own low and high levels
_UNITLESS_THRESHOLDS = (0.25, 0.5)


class SyncLine:
    def __init__(self, info: StreamInfo) -> None:
        self._line = next(((k, c) for k, c in enumerate(info.channels) if c.role == "sync"), None)
        self._was_high = True  # a line that is already high has no edge to show

    def push(self, block: Block) -> list[Mark]:
        if self._line is None:
            return []
        column, channel = self._line
        low, high = _THRESHOLDS.get(channel.unit, _UNITLESS_THRESHOLDS)
        x = channel.scale(block.samples[:, column])
        clear = np.flatnonzero((x <= low) | (x >= high))
        is_high = np.concatenate([[self._was_high], x[clear] >= high])
        self._was_high = bool(is_high[-1])
        return [
            Mark(at=block.start + at, kind="sync", text="TTL") for at in clear[is_high[1:] & ~is_high[:-1]].tolist()
        ]

    def interrupt(self) -> None:
        self._was_high = True
