"""A running signal's level, its quality, and the faults that last long enough for an alarm."""

from collections import Counter
from dataclasses import replace
from math import log10

import numpy as np

from app.screening.pipeline.channels import SensorChannel, sensors_of
from app.screening.quality.monitor import ADVICE, PROCESSED, Monitor, QualityReport
from app.screening.quality.survey import BlindSpot, Survey
from hardware.roles import ROLE_NAMES, Role
from hardware.sensor import SENSOR_RANGE_G
from hardware.stream import Block, Gap, Samples, StreamInfo

_RANGE_DB = 80  # of the level meter
# A problem raises the alarm once so many windows in a row have had it, which takes at most 1.5 s.
_ALARMS = {"flat": (2, "is silent: it may be muted or unplugged"), "clipping": (3, "keeps clipping")}


def level_of(sensor: SensorChannel, samples: Samples) -> float:
    """Return how far these samples swing, in decibels from 0 for silence to 1 for the channel's whole range."""
    reach = float(np.ptp(sensor.values(samples))) / 2 / (sensor.clip_level or (SENSOR_RANGE_G if sensor.to_g else 512))
    return min(1.0, max(0.0, 1 + 20 * log10(reach) / _RANGE_DB)) if reach > 0 else 0.0


class LiveQuality:
    """One thread pushes. Any may read `levels`, `report` and `alarm`, which are replaced and never changed."""

    def __init__(self, info: StreamInfo) -> None:
        self.survey = Survey(info)
        self.levels: dict[Role, float] = {}
        self.report: QualityReport = {}
        self.alarm: str | None = None
        self._sensors = sensors_of(info)
        self._monitor = Monitor(info)
        self._runs: Counter[tuple[Role, str]] = Counter()  # how many windows in a row have had each problem

    def push(self, item: Block | Gap) -> list[BlindSpot]:
        spots = self.survey.push(item)
        if isinstance(item, Block):
            self.levels = {sensor.role: level_of(sensor, item.samples) for sensor in self._sensors}
        for report in self._monitor.push(item):
            for role, until in self.survey.processed_until.items():
                if item.stop < until and report[role].problem != "clipping":
                    report[role] = replace(report[role], problem=report[role].problem or PROCESSED)
            problems = [(role, quality.problem) for role, quality in report.items() if quality.problem]
            self._runs = Counter({problem: self._runs[problem] + 1 for problem in problems})
            self.report = report
            self.alarm = " ".join(filter(None, (self._alarm_for(*problem) for problem in problems))) or None
        return spots

    def _alarm_for(self, role: Role, problem: str) -> str | None:
        if problem not in _ALARMS or self._runs[role, problem] < _ALARMS[problem][0]:
            return None
        return f"{ROLE_NAMES[role]} {_ALARMS[problem][1]}. {ADVICE[problem].capitalize()}."
