"""A running signal's level, its quality, and the faults that last long enough for an alarm."""

from collections.abc import Sequence
from math import log10

import numpy as np

from app.screening.pipeline.channels import SensorChannel, sensors_of
from app.screening.quality.monitor import ADVICE, QualityReport
from app.screening.quality.survey import STEADY_REPORTS, BlindSpot, Survey
from hardware.roles import ROLE_NAMES, Role
from hardware.sensor import SENSOR_RANGE_G
from hardware.stream import COUNTS, Block, Gap, Samples, StreamInfo

_RANGE_COUNTS = 512  # either side of the middle, on a converter of ten bits
_RANGE_DB = 80  # of the level meter
# A problem raises the alarm once so many windows in a row have had it, which takes at most 1.75 s.
_ALARMS = {"flat": (2, "is silent: it may be muted or unplugged"), "clipping": (STEADY_REPORTS, "keeps clipping")}


def levels_of(sensors: Sequence[SensorChannel], samples: Samples) -> dict[Role, float]:
    """Return each channel's level, from 0 to 1."""
    return {sensor.role: _level_of(sensor, samples) for sensor in sensors}


def _level_of(sensor: SensorChannel, samples: Samples) -> float:
    """Return how far these samples swing, in decibels from 0 for silence to 1 for the channel's whole range."""
    usual_range = _RANGE_COUNTS if sensor.channel.unit == COUNTS else SENSOR_RANGE_G
    reach = float(np.ptp(sensor.values(samples))) / 2 / (sensor.clip_level or usual_range)
    return min(1.0, max(0.0, 1 + 20 * log10(reach) / _RANGE_DB)) if reach > 0 else 0.0


class LiveQuality:
    """The survey of a running signal, with each channel's level and the alarm that its faults raise."""

    def __init__(self, info: StreamInfo) -> None:
        self.survey = Survey(info)
        self.levels: dict[Role, float] = {}
        self._sensors = sensors_of(info)

    @property
    def report(self) -> QualityReport:
        return self.survey.report

    @property
    def alarm(self) -> str | None:
        alarms = [
            f"{ROLE_NAMES[role]} {_ALARMS[problem][1]}. {ADVICE[problem].capitalize()}."
            for (role, problem), run in self.survey.runs.items()
            if problem in _ALARMS and run >= _ALARMS[problem][0]
        ]
        return " ".join(alarms) or None

    def push(self, item: Block | Gap) -> list[BlindSpot]:
        if isinstance(item, Block):
            self.levels = levels_of(self._sensors, item.samples)
        return self.survey.push(item)
