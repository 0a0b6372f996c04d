"""No sensor: a time line without channels, on which the examiner marks each swallow and sign."""

import time

import numpy as np

from hardware.source import FoundInput, Setup, Source, SourceError
from hardware.stream import Samples, StreamInfo

TAKES = ()

_RATE_HZ = 1000
_TICK_S = 0.05


def find_inputs() -> list[FoundInput]:
    return [FoundInput("none", "none", "No sensor: you count the swallows")]


def connect(address: str, setup: Setup) -> Source:
    if address:
        raise SourceError(f"The source none takes no name, such as {address!r}.")
    return Clock()


class Clock(Source):
    free_running = True
    patience_s = 60.0

    def open(self) -> StreamInfo:
        return StreamInfo(rate_hz=_RATE_HZ, channels=(), dtype="<i2", origin="person")

    def start(self) -> None:
        self._zero_s = self.first_sample_s = time.perf_counter()
        self._count = 0

    def read(self) -> Samples:
        time.sleep(_TICK_S)
        due = min(int((time.perf_counter() - self._zero_s) * _RATE_HZ) - self._count, _RATE_HZ)
        self._count += due
        return np.empty((due, 0), "<i2")
