"""Watch each channel's signal quality. Verdicts make their own checks, on the swallow itself."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from app.screening.channels import Sensor, sensors_of
from dsp_core._kernel import Floats
from dsp_core.quality import Levels, is_clipped, is_flat, measure_levels
from hardware.rig import Role
from hardware.stream import Block, Gap, Samples, StreamInfo

WINDOW_S = 0.5

# Ours. Floors are in multiples of the sensor's rated noise.
_DETACHED_FLOOR, _NOISY_FLOOR = 0.15, 10.0
_HARMLESS_HUM_G = 0.005  # half of the weakest swallow
_REMEMBERED = 8  # a swallow or a word passes within this many windows; hum and noise stay

ADVICE = {
    "flat": "check the cable and the amplifier",
    "detached": "quieter than a working sensor; check its cable and supply",
    "clipping": "lower the gain or widen the range",
    "hum": "check the grounding, and move cables away from mains leads",
    "noisy": "check the tape and the cable, and ask the participant to keep still",
}


@dataclass(frozen=True)
class Quality:
    problem: str | None  # a key of ADVICE
    floor_per_root_hz: float


Report = dict[Role, Quality]


class Monitor:
    """Reports on every `stride`-th window of half a second."""

    def __init__(self, info: StreamInfo, *, stride: int = 1) -> None:
        self._rate_hz, self._stride = info.rate_hz, stride
        self._size = round(WINDOW_S * info.rate_hz)
        self._recent: dict[Sensor, deque[Levels]] = {s: deque(maxlen=_REMEMBERED) for s in sensors_of(info)}
        self._held: list[Samples] = []
        self._due = 0  # where the next window starts

    def push(self, item: Block | Gap) -> list[Report]:
        if isinstance(item, Gap):
            self._held, self._due = [], item.stop
            return []
        reports = []
        while item.stop > self._due:
            self._held.append(item.samples[max(0, self._due - item.start) : self._due + self._size - item.start])
            if item.stop < self._due + self._size:
                break
            window, self._held = np.concatenate(self._held), []
            reports.append({sensor.role: self._assess(sensor, sensor.values(window)) for sensor in self._recent})
            self._due += self._size * self._stride
        return reports

    def _assess(self, sensor: Sensor, x: Floats) -> Quality:
        if is_flat(x):
            return Quality("flat", 0.0)
        recent = self._recent[sensor]
        recent.append(now := measure_levels(x, self._rate_hz))
        floor, hum = min(level.floor_per_root_hz for level in recent), min(level.hum for level in recent)
        rated, settled = sensor.rated_floor, len(recent) >= _REMEMBERED / 2
        problems = {
            "clipping": is_clipped(x, sensor.clip_level),
            "detached": rated and now.floor_per_root_hz < _DETACHED_FLOOR * rated,
            "hum": settled and hum > min(level.other for level in recent) and (not rated or hum > _HARMLESS_HUM_G),
            "noisy": len(recent) == _REMEMBERED and rated and floor > _NOISY_FLOOR * rated,
        }
        usual = median(level.floor_per_root_hz for level in recent)
        return Quality(next((name for name, found in problems.items() if found), None), min(usual, 2 * floor))
