"""Look over the raw signal for faults: where a swallow or a cough could not have been seen, and how often."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from app.screening.channels import sensors_of
from app.screening.monitor import ADVICE, NO_BODY_SIGNAL, WINDOW_S, Monitor, Report
from dsp_core.quality import is_flat
from hardware.rig import ROLE_NAMES
from hardware.stream import Block, Gap, StreamInfo

NOT_WORN = "the sensor shows no pulse or breathing"

# Not from the papers. A flat stretch of twice this length, as long as the briefest swallow, cannot fall between pieces.
_PIECE_S = 0.25
_FEWEST_SAMPLES = 25  # fewer may hold two values by chance
_STRIDE = 4  # the monitor's slower checks look at every fourth of its windows


@dataclass(frozen=True)
class BlindSpot:
    start: int
    stop: int
    cause: str


class Survey:
    """It works on pieces of a fixed size, so its blind spots do not depend on the size of the blocks."""

    def __init__(self, info: StreamInfo) -> None:
        sensors = sensors_of(info)
        self._detection_sensors = [sensor for sensor in sensors if sensor.role != "mic"] or sensors
        self._monitor = Monitor(info, stride=_STRIDE)
        self._size = max(round(_PIECE_S * info.rate_hz), _FEWEST_SAMPLES)
        self._between_reports = _STRIDE * round(WINDOW_S * info.rate_hz) + self._size
        self._held: list[Block] = []
        self._problems: Counter[tuple[str, str]] = Counter()
        self._reports = 0

    def push(self, item: Block | Gap) -> list[BlindSpot]:
        """A fault that lasts comes as one short blind spot after another."""
        if isinstance(item, Gap):
            self._held = []
            self._monitor.push(item)
            return []
        self._held.append(item)
        start = self._held[0].start
        whole = (item.stop - start) // self._size * self._size
        if not whole:
            return []
        samples = np.concatenate([block.samples for block in self._held])
        self._held = [Block(start + whole, samples[whole:])]
        pieces = (Block(start + at, samples[at : at + self._size]) for at in range(0, whole, self._size))
        return [spot for piece in pieces for spot in self._look_at(piece)]

    def warnings(self) -> list[str]:
        return [
            f"{name}: {problem} in {count} of {self._reports} checks ({ADVICE[problem]})."
            for (name, problem), count in self._problems.items()
        ]

    def _look_at(self, piece: Block) -> list[BlindSpot]:
        spots = [
            BlindSpot(piece.start, piece.stop, f"{sensor.name} is flat")
            for sensor in self._detection_sensors
            if is_flat(piece.samples[:, sensor.column])
        ]
        for report in self._monitor.push(piece):
            self._reports += 1
            self._problems.update((ROLE_NAMES[role], q.problem) for role, q in report.items() if q.problem)
            start = max(0, piece.stop - self._between_reports)
            spots += [BlindSpot(start, piece.stop, cause) for cause in self._blinding(report)]
        return spots

    def _blinding(self, report: Report) -> list[str]:
        problems = {sensor.name: report[sensor.role].problem for sensor in self._detection_sensors}
        causes = [f"{name} may be detached" for name, problem in problems.items() if problem == "detached"]
        return [*causes, NOT_WORN] if NO_BODY_SIGNAL in problems.values() else causes
