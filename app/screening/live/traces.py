"""Raw and cleaned traces thinned to minima and maxima, so that drawing costs the same at any length."""

import threading

import numpy as np

from app.screening.pipeline.channels import sensors_of
from dsp_core.arrays import Floats
from dsp_core.cleaning.chain import Cleaner
from hardware.roles import Role
from hardware.stream import Block, Gap, StreamInfo

BIN_HZ = 100


class Envelope:
    """The least and greatest value of each 10 ms over the last `seconds`; NaN where there was none."""

    def __init__(self, seconds: float) -> None:
        self._bins = np.full((2, round(seconds * BIN_HZ) + 2), np.nan, np.float32)
        self._stop = 0
        self._lock = threading.Lock()

    def add(self, start_s: float, x: Floats, rate_hz: float) -> None:
        if len(x) == 0:
            return
        first = int(start_s * BIN_HZ)
        last = int((start_s + (len(x) - 1) / rate_hz) * BIN_HZ)
        bins = np.arange(first, last + 1)
        edges = np.ceil((bins / BIN_HZ - start_s) * rate_hz).clip(0, len(x) - 1).astype(int)
        low = np.minimum.reduceat(x, edges)
        high = np.maximum.reduceat(x, edges)
        with self._lock:
            size = self._bins.shape[1]
            self._bins[:, np.arange(max(self._stop, last + 1 - size), last + 1) % size] = np.nan
            kept = self._bins[:, bins % size]
            self._bins[:, bins % size] = np.fmin(kept[0], low), np.fmax(kept[1], high)
            self._stop = max(self._stop, last + 1)

    def outline(self, start_s: float, stop_s: float, most_bins: int = 1100) -> tuple[Floats, Floats]:
        """Return the times and values of a line that zigzags between minima and maxima."""
        with self._lock:
            size = self._bins.shape[1]
            first = max(int(start_s * BIN_HZ), self._stop - size, 0)
            last = min(int(stop_s * BIN_HZ) + 1, self._stop)
            if first >= last:
                return np.empty(0), np.empty(0)
            kept = self._bins[:, first:last] if last <= size else self._bins[:, np.arange(first, last) % size]
            edges = np.arange(0, last - first, -((first - last) // most_bins))
            values = np.column_stack([np.fmin.reduceat(kept[0], edges), np.fmax.reduceat(kept[1], edges)])
        return np.repeat((first + edges) / BIN_HZ, 2), values.ravel().astype(np.float64)


class Traces:
    """One thread pushes; any may draw. The cleaned traces run about 1 s behind the raw ones."""

    def __init__(self, info: StreamInfo, seconds: float) -> None:
        self._sensors = sensors_of(info)
        self._rate_hz = info.rate_hz
        self.units = {sensor.role: "g" if sensor.to_g else sensor.channel.unit for sensor in self._sensors}
        self.raw = {role: Envelope(seconds) for role in self.units}
        self.cleaned = {role: Envelope(seconds) for role in self.units}
        self._cleaners: dict[Role, tuple[Cleaner, float]] = {}  # each with the time of its next output

    def push(self, item: Block | Gap) -> None:
        self.push_raw(item)
        self.push_cleaned(item)

    def push_raw(self, item: Block | Gap) -> None:
        if isinstance(item, Block):
            for sensor in self._sensors:
                self.raw[sensor.role].add(item.start / self._rate_hz, sensor.values(item.samples), self._rate_hz)

    def push_cleaned(self, item: Block | Gap) -> None:
        if isinstance(item, Gap):
            self.finish()
            return
        for sensor in self._sensors:
            if sensor.role not in self._cleaners:
                self._cleaners[sensor.role] = (
                    Cleaner(sensor.role, self._rate_hz, sensor.taps),
                    item.start / self._rate_hz,
                )
            self._add_cleaned(sensor.role, self._cleaners[sensor.role][0].push(sensor.values(item.samples)))

    def finish(self) -> None:
        for role, (cleaner, _) in self._cleaners.items():
            self._add_cleaned(role, cleaner.finish())
        self._cleaners = {}

    def _add_cleaned(self, role: Role, x: Floats) -> None:
        cleaner, at_s = self._cleaners[role]
        self.cleaned[role].add(at_s, x, cleaner.rate_hz)
        self._cleaners[role] = cleaner, at_s + len(x) / cleaner.rate_hz
