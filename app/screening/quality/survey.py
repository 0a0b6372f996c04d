"""Look over the raw signal for faults: where a swallow or a cough could not have been seen, and how often."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from app.problems import Fault
from app.screening.pipeline.channels import detection_sensors, sensors_of
from app.screening.quality.dead_stretches import FLAT, SATURATED, DeadStretch, DeadStretchFinder
from app.screening.quality.monitor import ADVICE, BODY_HOLDS_S, PROCESSED, Monitor, QualityReport
from app.screening.quality.whole_signal import CAME_OFF, WholeSignal
from dsp_core.messages import Message
from dsp_core.quality.bandwidth import Band
from dsp_core.quality.processing import ProcessingWatch
from hardware.roles import ROLE_NAMES, Role
from hardware.stream import UNCALIBRATED, Block, Gap, StreamInfo

_MOST_LISTED = 20  # stretches in one warning
_CURES = {
    FLAT: ADVICE["flat"],
    SATURATED: ADVICE["clipping"],
    PROCESSED: ADVICE[PROCESSED],
    CAME_OFF: "it may have come off the neck; check the tape and the cable",
}
_FAULTS = {FLAT: Fault.FLAT, SATURATED: Fault.SATURATED, PROCESSED: Fault.FILTERED, CAME_OFF: Fault.CAME_OFF}
STEADY_REPORTS = 3  # clipping in so many of the monitor's checks in a row is no swallow's or cough's peak
_PROCESSED_S = 30.0  # it shows only around a sound, and is taken to go on for this long after it last did


@dataclass(frozen=True)
class BlindSpot:
    start: int
    stop: int
    cause: Message


class Survey:
    """The one check of a signal's quality, live or stored.

    It works on pieces of a fixed size, so its blind spots do not depend on the size of the blocks.
    """

    def __init__(self, info: StreamInfo) -> None:
        sensors = sensors_of(info)
        self._detection_sensors = detection_sensors(sensors)
        self._monitor = Monitor(info)
        self._whole = WholeSignal(sensors, info.rate_hz)
        self._dead = DeadStretchFinder(self._detection_sensors, info.rate_hz)
        self._size = self._dead.piece_samples
        self.most_held_back = 2 * self._size  # samples that were pushed, and are not yet judged
        self._look_back = round(BODY_HOLDS_S * info.rate_hz) + self._size  # a fault may have begun this long ago
        self._rate_hz = info.rate_hz
        self._held: list[Block] = []
        self._stretches: dict[tuple[str, str], list[tuple[int, int]]] = {}  # by the sensor's name and its fault
        self._problems: Counter[tuple[str, str]] = Counter()
        self._reports = 0
        self._sound_inputs = [sensor for sensor in self._detection_sensors if sensor.channel.unit == UNCALIBRATED]
        self.report: QualityReport = {}  # the monitor's newest. It is replaced, and never changed
        self.runs: Counter[tuple[Role, str]] = Counter()  # in how many checks in a row each of its problems showed
        self._processed_until: dict[Role, int] = {}
        self._restart_watches(0)

    def push(self, item: Block | Gap) -> list[BlindSpot]:
        """Take a block or a gap, and return any new blind spots.

        A fault that lasts comes as one short blind spot after another.
        """
        self._whole.push(item)
        if isinstance(item, Gap):
            self._monitor.push(item)
            self._restart_watches(item.stop)
            return self._flush()
        self._held.append(item)
        start = self._held[0].start
        whole = (item.stop - start) // self._size * self._size
        if not whole:
            return []
        samples = item.samples if len(self._held) == 1 else np.concatenate([block.samples for block in self._held])
        samples = np.asfortranarray(samples)  # each channel in one piece, which makes every check quicker
        self._held = [Block(start + whole, samples[whole:])] if whole < len(samples) else []
        spots = []
        at = 0
        while at < whole:  # up to the end of the piece that brings the monitor's next report
            pieces = ceil((self._monitor.next_report_at - start - at) / self._size)
            stop = min(whole, at + max(1, pieces) * self._size)
            block = Block(start + at, samples[at:stop])
            spots += self._note(self._dead.push(block)) + self._ask_monitor(block) + self._ask_watches(block)
            at = stop
        return spots

    def finish(self) -> list[BlindSpot]:
        """Return the blind spots of the last half second, which `push` holds back, and where the sensor came off."""
        self._whole.flush()
        return self._flush() + self._note(self._whole.came_off())

    def bands(self) -> dict[Role, Band]:
        """Return each channel's bandwidth, after `finish`."""
        return self._whole.bands()

    def warnings(self) -> list[str]:
        """Return warnings of where each channel was flat or saturated, and how often checks found anything else."""
        warnings = [
            f"{name}: {fault} {self._describe(stretches)} ({_CURES[fault]})."
            for (name, fault), stretches in self._stretches.items()
        ]
        return warnings + [
            f"{name}: {problem} in {count} of {self._reports} checks ({ADVICE[problem]})."
            for (name, problem), count in self._problems.items()
            if (name, problem) not in self._stretches
        ]

    def _flush(self) -> list[BlindSpot]:
        held = self._held
        self._held = []
        last = Block(held[0].start, np.concatenate([block.samples for block in held])) if held else None
        return self._note(self._dead.finish(last))

    def _describe(self, stretches: list[tuple[int, int]]) -> str:
        spans = [f"from {start / self._rate_hz:.2f} to {stop / self._rate_hz:.2f} s" for start, stop in stretches]
        if len(spans) > _MOST_LISTED:
            spans[_MOST_LISTED:] = [f"and {len(spans) - _MOST_LISTED} more, the last {spans[-1]}"]
        return ", ".join(spans)

    def _note(self, found: list[DeadStretch]) -> list[BlindSpot]:
        for start, stop, name, fault in found:
            stretches = self._stretches.setdefault((name, fault), [])
            if stretches and stretches[-1][1] >= start:
                stretches[-1] = (stretches[-1][0], max(stretches[-1][1], stop))
            else:
                stretches.append((start, stop))
        return [BlindSpot(start, stop, _FAULTS[fault](channel=name)) for start, stop, name, fault in found]

    def _restart_watches(self, start: int) -> None:
        self._watches = {sensor: ProcessingWatch(self._rate_hz) for sensor in self._sound_inputs}
        self._watched_from = start

    def _ask_watches(self, block: Block) -> list[BlindSpot]:
        """Return where a sound input shows noise suppression or automatic gain."""
        found = []
        for sensor, watch in self._watches.items():
            for start, stop in watch.push(sensor.values(block.samples)):
                until = self._watched_from + stop + round(_PROCESSED_S * self._rate_hz)
                self._processed_until[sensor.role] = until
                found.append(DeadStretch(self._watched_from + start, until, sensor.name, PROCESSED))
        return self._note(found)

    def _ask_monitor(self, block: Block) -> list[BlindSpot]:
        spots = []
        for report in self._monitor.push(block):
            problems = [(role, quality.problem) for role, quality in report.items() if quality.problem]
            self._reports += 1
            self._problems.update((ROLE_NAMES[role], problem) for role, problem in problems)
            self.runs = Counter({key: self.runs[key] + 1 for key in problems if not report[key[0]].is_brief})
            start = max(0, block.stop - self._look_back)
            spots += [BlindSpot(start, block.stop, cause) for cause in self._blinding(report)]
            for role, until in self._processed_until.items():
                if block.stop < until and not report[role].problem:
                    report[role] = replace(report[role], problem=PROCESSED)
            self.report = report
        return spots

    def _blinding(self, report: QualityReport) -> Iterator[Message]:
        """Yield each problem in this report that would hide a swallow or a cough."""
        for sensor in self._detection_sensors:
            if report[sensor.role].problem == "detached":
                yield Fault.TOO_QUIET(channel=sensor.name)
        for sensor in self._sound_inputs:
            if self.runs[sensor.role, "clipping"] >= STEADY_REPORTS:
                yield Fault.KEEPS_CLIPPING(channel=sensor.name)
        if any(report[sensor.role].is_unworn for sensor in self._detection_sensors):
            yield Fault.NOT_WORN()
