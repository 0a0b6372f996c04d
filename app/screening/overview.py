"""A whole recording's raw signal thinned to minima and maxima, for review to draw at any zoom."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from app.screening.overview_cache import OverviewCache
from app.screening.pipeline.channels import SensorChannel, sensors_of
from app.session.recording import Recording, in_blocks_of
from dsp_core.arrays import Floats
from hardware.roles import Role
from hardware.stream import Gap, Samples

Extremes = NDArray[np.float32]  # the last two axes are (least, greatest) x bins

_BIN_S = 0.01  # as in the live traces
_MOST_BINS = 2_000_000  # beyond about five hours the bins widen, so that memory stays bounded
_BLOCK_VALUES = 250_000  # few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class WholeEnvelope:
    """One channel's least and greatest value in each bin; NaN where a bin has no sample."""

    extremes: Extremes
    bin_s: float

    def outline(self, start_s: float, stop_s: float, most_bins: int = 1100) -> tuple[Floats, Floats]:
        """Return the times and values of a line that zigzags between minima and maxima, like the live `Envelope`."""
        first = max(int(start_s / self.bin_s), 0)
        last = min(int(stop_s / self.bin_s) + 1, self.extremes.shape[1])
        if first >= last:
            return np.empty(0), np.empty(0)
        least, greatest = self.extremes[:, first:last]
        edges = np.arange(0, last - first, ceil((last - first) / most_bins))
        values = np.column_stack([np.fmin.reduceat(least, edges), np.fmax.reduceat(greatest, edges)])
        return np.repeat((first + edges) * self.bin_s, 2), values.ravel().astype(np.float64)


@dataclass(frozen=True, eq=False)
class Overview:
    """`raw` and `units` are as in the live `Traces`."""

    raw: dict[Role, WholeEnvelope]
    units: dict[Role, str]


def overview(recording: Recording, progress: Callable[[float], None] | None = None) -> Overview:
    """Return the envelopes of the whole recording, reading all of it unless they are cached.

    `progress` gets the share done, and may raise to cancel.
    """
    rate_hz = recording.info.rate_hz
    sensors = sensors_of(recording.info)
    bin_samples = max(1, round(_BIN_S * rate_hz), ceil(recording.samples / _MOST_BINS))
    cache = OverviewCache(recording, bin_samples)
    extremes = cache.load()
    if extremes is None:
        extremes = _measure(recording, sensors, bin_samples, progress)
        cache.save(extremes)
    if progress:
        progress(1.0)
    return Overview(
        raw={sensor.role: WholeEnvelope(extremes[k], bin_samples / rate_hz) for k, sensor in enumerate(sensors)},
        units={sensor.role: "g" if sensor.to_g else sensor.channel.unit for sensor in sensors},
    )


def _measure(
    recording: Recording, sensors: list[SensorChannel], bin_samples: int, progress: Callable[[float], None] | None
) -> Extremes:
    """Return each sensor's extremes in each bin."""
    extremes = np.full((len(sensors), 2, ceil(recording.samples / bin_samples)), np.nan, np.float32)
    keeps_order = [_scaling_keeps_order(sensor, recording.info.dtype) for sensor in sensors]
    for item in in_blocks_of(_BLOCK_VALUES // max(1, len(recording.info.channels)), recording.read()):
        if isinstance(item, Gap):
            continue
        first_bin = item.start // bin_samples
        edges = np.maximum(np.arange(first_bin * bin_samples, item.stop, bin_samples) - item.start, 0)
        for k, sensor in enumerate(sensors):
            raw = np.ascontiguousarray(item.samples[:, sensor.column])
            if keeps_order[k]:  # then only the extremes need scaling, which saves most of the time
                found = sensor.scale(_extremes_between(edges, raw))
            else:
                found = _extremes_between(edges, sensor.scale(raw))
            least, greatest = extremes[k, :, first_bin : first_bin + len(edges)]
            np.fmin(least, found.min(axis=0), out=least)  # the block before may have begun the first bin
            np.fmax(greatest, found.max(axis=0), out=greatest)
        if progress:
            progress(item.stop / recording.samples)
    return extremes


def _extremes_between(edges: NDArray[np.int64], x: Samples) -> Samples:
    return np.array([np.minimum.reduceat(x, edges), np.maximum.reduceat(x, edges)])


def _scaling_keeps_order(sensor: SensorChannel, dtype: str) -> bool:
    """Return whether scaling only rises or only falls, so that the extreme raw samples give the extreme values."""
    if dtype != "<i2":
        return len(sensor.channel.scaling) == 2
    steps = np.diff(sensor.scale(np.arange(-(2**15), 2**15)))
    return bool(np.all(steps >= 0) or np.all(steps <= 0))
