"""What only a whole recording shows: each channel's bandwidth, and where the sensor had come off."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from app.screening.pipeline.channels import SensorChannel, detection_sensors
from app.screening.quality.dead_stretches import DeadStretch
from dsp_core.arrays import Floats
from dsp_core.quality.band_powers import FRAMES_PER_S, BandMeter, BandPowers
from dsp_core.quality.bandwidth import Band
from dsp_core.quality.coming_off import lost_body, lost_floor
from hardware.roles import Role
from hardware.stream import Block, Gap, Samples

CAME_OFF = "fell quiet"

_BATCH = 8 * FRAMES_PER_S  # frames are made so many at a time, whatever the caller's blocks
_FALLING_S = 1.0  # a sensor falls and knocks before it lies still


class WholeSignal:
    """Keeps each channel's band powers, which take 2.3 MB an hour. Gaps are left out."""

    def __init__(self, sensors: Sequence[SensorChannel], rate_hz: float) -> None:
        self._sensors = sensors
        self._watched = detection_sensors(sensors)
        self._rate_hz = rate_hz
        self._meter = BandMeter(rate_hz)
        self._held: list[Block] = []
        self._starts = [np.empty(0, int)]  # each frame's first sample
        self._frames = {sensor: [self._meter.frames(np.empty(0))] for sensor in self._sensors}

    def push(self, item: Block | Gap) -> None:
        if isinstance(item, Gap):
            self.flush()
            return
        self._held.append(item)
        start, hop = self._held[0].start, self._meter.hop_samples
        if item.stop - start < (_BATCH + 1) * hop:
            return
        samples = np.concatenate([block.samples for block in self._held])
        while len(samples) >= (_BATCH + 1) * hop:
            self._measure(start, samples[: (_BATCH + 1) * hop])
            start, samples = start + _BATCH * hop, samples[_BATCH * hop :]
        self._held = [Block(start, samples)]

    def flush(self) -> None:
        """Measure the samples that fill no batch, at a gap or the end."""
        if self._held:
            self._measure(self._held[0].start, np.concatenate([block.samples for block in self._held]))
        self._held = []

    def bands(self) -> dict[Role, Band]:
        """Return each channel's bandwidth.

        The faults of a microphone beside axes make no blind spot, so one that died at any time shows nothing.
        """
        bands = {}
        for sensor in self._sensors:
            powers = self._powers(sensor)
            band = sensor.band_of(powers, self._rate_hz)
            has_died = sensor not in self._watched and (not powers.is_alive.all() or lost_body([powers]))
            bands[sensor.role] = replace(band, at_least_hz=0.0) if has_died else band
        return bands

    def came_off(self) -> list[DeadStretch]:
        """Return where the sensor had lost the body, or else where any one of its axes had."""
        sensors = self._watched
        if len(sensors) < 2:
            return self._find(sensors, lost_body, sensors[0].name) if sensors else []
        return self._find(sensors, lost_body, "the sensor") or [
            stretch for sensor in sensors for stretch in self._find([sensor], lambda own: lost_floor(*own), sensor.name)
        ]

    def _find(
        self, sensors: Sequence[SensorChannel], find: Callable[[list[BandPowers]], list[tuple[int, int]]], name: str
    ) -> list[DeadStretch]:
        powers = [self._powers(sensor) for sensor in sensors]
        is_alive = np.all([own.is_alive for own in powers], axis=0)  # a flat stretch is a fault of its own
        starts = np.concatenate(self._starts)[is_alive].tolist()
        before, size = round(_FALLING_S * self._rate_hz), 2 * self._meter.hop_samples
        return [
            DeadStretch(max(0, starts[first] - before), starts[after - 1] + size, name, CAME_OFF)
            for first, after in find([own.of_frames(is_alive) for own in powers])
        ]

    def _measure(self, start: int, samples: Samples) -> None:
        frames: Floats = np.empty(0)
        for sensor in self._sensors:
            frames = self._meter.frames(sensor.values(samples))
            self._frames[sensor].append(frames)
        self._starts.append(start + self._meter.hop_samples * np.arange(len(frames)))

    def _powers(self, sensor: SensorChannel) -> BandPowers:
        return self._meter.powers(np.concatenate(self._frames[sensor]))
