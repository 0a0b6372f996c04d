"""A sound input: a throat microphone, a piezo disc, a stethoscope, or an accelerometer on an audio interface."""

import time
from collections import deque

import numpy as np

from hardware.audio import jobs
from hardware.audio.process import SoundProcess
from hardware.loss_finder import LossFinder
from hardware.options import Option, Phrase
from hardware.rig import Rig
from hardware.roles import ROLE_NAMES, Role, parse_columns, roles_by_column
from hardware.sensor import Sensor, SensorKind
from hardware.source import STALLED, FoundInput, Setup, Source, SourceError
from hardware.stream import UNCALIBRATED, Channel, Gap, Samples, StreamInfo
from hardware.wiring import HIGHEST_RATE_HZ, LOWEST_RATE_HZ

TAKES = ("sensor", "channels", "rate_hz")

# For each choice of --sensor: its kind, and its usual role. A piezo disc follows movement, as an axis does.
SENSORS: dict[str, tuple[SensorKind, Role]] = {
    "throat-microphone": ("throat-microphone", "mic"),
    "piezo": ("piezo", "ap"),
    "stethoscope": ("stethoscope", "mic"),
    "accelerometer": ("audio-accelerometer", "ap"),
}
SWAPPED = "The sound input was removed, and the computer has put another in its place."

_CLIP_LEVEL = 32767 / 32768  # a 16-bit converter's highest sample
_LOOK_S = 0.05
_OVERDUE_S = 1.0
_GIVE_UP_S = 10.0  # until then, a sound server may still be holding the samples
_LEAST_LOSS_S = 0.06  # a server's latency moves by up to 0.05 s as other programs come and go


def find_inputs() -> list[FoundInput]:
    process = SoundProcess(jobs.list_inputs)
    try:
        return [FoundInput(f"sound:{name}", "sound", name) for name in process.await_answer()]
    finally:
        process.kill()


def connect(address: str, setup: Setup) -> Source:
    if setup.sensor is not None and setup.sensor not in SENSORS:
        raise SourceError(Phrase(Option.SENSOR, f" must be one of {', '.join(SENSORS)}, not {setup.sensor!r}."))
    if setup.rate_hz is not None and not LOWEST_RATE_HZ <= setup.rate_hz <= HIGHEST_RATE_HZ:
        raise SourceError(
            Phrase(Option.RATE, f" must be {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz, not {setup.rate_hz:g}.")
        )
    kind, usual_role = SENSORS.get(setup.sensor or "", ("unnamed", "mic"))
    return SoundSource(address, kind, parse_columns(setup.channels or usual_role), setup.rate_hz)


class SoundSource(Source):
    free_running = True
    reconnects = True
    clock_drift = 2e-3

    def __init__(self, name: str, kind: SensorKind, columns: list[str], rate_hz: float | None) -> None:
        self._name = name
        self._kind = kind
        self._columns = columns
        self._roles = roles_by_column(columns)
        self._rate_hz = rate_hz
        self._process: SoundProcess | None = None

    def open(self) -> StreamInfo:
        self.first_sample_s = None
        self._process = SoundProcess(jobs.capture, self._name, self._rate_hz, len(self._columns))
        try:
            self._input: jobs.OpenedInput = self._process.await_answer()
        except BaseException:
            self.close()
            raise
        opened = self._input
        self._name = opened.name  # so that no other input that fits a part of it takes its place later
        self._rate_hz = opened.rate_hz
        self._losses = LossFinder(opened.rate_hz, least_s=_LEAST_LOSS_S, drift=self.clock_drift)
        return StreamInfo(
            rate_hz=opened.rate_hz,
            channels=tuple(
                Channel(name=ROLE_NAMES[role], role=role, unit=UNCALIBRATED, clip_level=_CLIP_LEVEL)
                for role in self._roles.values()
            ),
            dtype="<f4",
            origin="device",
            rig=Rig(name="Sound input", sensor=Sensor(kind=self._kind), wiring=None),
            details={"product": opened.name, "serial": opened.identity, "mode": opened.mode},
            remarks=tuple(_remarks_on(opened)),
        )

    def start(self) -> None:
        self._started_s = time.perf_counter()
        self._next: int | None = None  # the child's count of the samples that it has taken
        self._ready: deque[Samples | Gap | SourceError] = deque()
        self._silent_s = 0.0

    def read(self) -> Samples | Gap:
        if not self._ready:
            self._collect()
        blocks = [np.empty((0, len(self._roles)), "<f4")]
        while self._ready:
            item = self._ready[0]
            if not isinstance(item, np.ndarray) and len(blocks) > 1:
                break
            self._ready.popleft()
            if isinstance(item, SourceError):
                raise item
            if isinstance(item, Gap):
                return item
            blocks.append(item)
        return np.concatenate(blocks)

    def finish(self) -> Gap | None:
        return self._losses.finish() if self._process else None

    def interrupt(self) -> None:
        if process := self._process:
            process.kill()

    def close(self) -> None:
        self.interrupt()
        self._process = None
        self.is_overdue = False

    def _collect(self) -> None:
        """Wait a moment, and take in all that has come. The silence is counted, so a pause of this process is none."""
        time.sleep(_LOOK_S)
        self._silent_s += _LOOK_S
        try:
            while self._process and (message := self._process.receive(0)):
                self._silent_s = 0.0
                if message[0] == "swapped":
                    raise SourceError(SWAPPED, unsure_before=(self._next or 0) - message[1])
                self._take(*message[1:])
            if self._silent_s > _GIVE_UP_S:
                raise SourceError(STALLED)
        except SourceError as error:
            if unreported := self._losses.finish():
                error.unsure_before = max(error.unsure_before, unreported.unsure_before)
            self._ready.append(error)
        self.is_overdue = self._silent_s > _OVERDUE_S

    def _take(self, first: int, arrived_s: float, has_overflowed: bool, data: bytes) -> None:
        if arrived_s < self._started_s:
            return
        samples = np.frombuffer(data, np.float32).reshape(-1, self._input.channels)[:, list(self._roles)]
        if not np.isfinite(samples).all():
            raise SourceError("The sound input gives values that are no numbers.")
        lost = 0
        if self._next is None:
            self.first_sample_s = arrived_s - len(samples) / self._input.rate_hz
        elif first > self._next or has_overflowed:
            lost = max(1, first - self._next)  # the flag tells the place, and the clock will tell the length
            self._ready.append(Gap(0, lost, "the computer did not collect the samples in time"))
        self._next = first + len(samples)
        self._ready.append(samples)
        if gap := self._losses.take(lost + len(samples), arrived_s):
            self._ready.append(gap)
        if self._losses.runs_fast:
            message = f"The sound input runs faster than its stated {self._input.rate_hz:g} Hz. Try another rate."
            raise SourceError(message, unsure_before=self._losses.count)


def _remarks_on(opened: jobs.OpenedInput) -> list[str]:
    remarks = []
    if opened.own_rate_hz not in (None, opened.rate_hz):
        remarks.append(f"The input runs at {opened.own_rate_hz:g} Hz, which is converted to {opened.rate_hz:g} Hz.")
    if opened.mode == "raw":
        remarks.append("Windows shares this input, and may filter it. Turn off its audio enhancements.")
    return remarks
