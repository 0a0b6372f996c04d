"""The interface that every kind of source has, and what a user can say of one."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from dsp_core.errors import UserError
from hardware.options import Option
from hardware.rig import Rig
from hardware.stream import Gap, Samples, StreamInfo

STALLED = "The device has stopped sending samples."


class SourceError(UserError):
    """A source cannot start or go on. The message is for the user; `salvaged` was read before the fault.

    `unsure_before` is how many of the last samples the fault may already have spoiled.
    """

    def __init__(self, message: str, salvaged: Samples | None = None, *, unsure_before: int = 0) -> None:
        super().__init__(message)
        self.salvaged = salvaged
        self.unsure_before = unsure_before


UPRIGHT_G = (0.0, 1.0, 0.0)  # gravity on A-P, S-I and M-L


class FoundInput(NamedTuple):
    source: str  # as `connect` takes it
    kind: str
    name: str


_OPTIONS = {
    "rig": Option.RIG,
    "rate_hz": Option.RATE,
    "channels": Option.CHANNELS,
    "sensor": Option.SENSOR,
    "units": Option.UNITS,
    "counts_per_g": Option.COUNTS_PER_G,
    "baud": Option.BAUD,
    "seed": Option.SEED,
    "person": Option.PERSON,
}


@dataclass(frozen=True)
class Setup:
    """What the user says of a source. None leaves it to the source."""

    rig: Rig | None = None
    rate_hz: float | None = None
    channels: str | None = None
    sensor: str | None = None
    units: str | None = None
    counts_per_g: float | None = None
    baud: int | None = None
    seed: int | None = None
    person: str | None = None
    resting_g: tuple[float, ...] | None = None  # for a test or a calibration on a table: gravity on A-P, S-I and M-L

    def given(self) -> dict[str, Option]:
        """Return the option of each field that the user has set."""
        return {field: option for field, option in _OPTIONS.items() if getattr(self, field) is not None}

    def wired_rig(self) -> Rig:
        """Return the rig for the NI box or its simulation. On a table, no trigger comes and no pulse may go out."""
        rig = self.rig or Rig()
        return rig.changed(rate_hz=self.rate_hz or rig.box.rate_hz, sync="none" if self.resting_g else rig.box.sync)


class Source(ABC):
    """Used in order: `open`, `start`, `read` until it gives None, `close`."""

    free_running = False
    """Samples come whether or not anyone is ready. Otherwise acquisition waits for its slowest reader."""

    reconnects = False
    """After a fault, `close`, `open` and `start` may bring the source back."""

    may_repeat = False
    """Its driver may hand over the same buffer twice."""

    patience_s = 0.0
    """How late a read may be before it can count as a stall. Computed samples are late on a busy computer, not lost."""

    clock_drift = 1e-4
    """The most that its clock may run slow against the computer's, as a share."""

    first_sample_s: float | None = None
    """When the first sample since `open` was taken, by `perf_counter`, if the source knows better than `start`."""

    is_overdue = False
    """Its samples have stopped, but may be waiting on the way. That raises the alarm, and ends nothing yet."""

    awaiting_trigger = False

    missed_trigger = False
    """The trigger came, but its samples were lost, so the first sample does not date it."""

    @abstractmethod
    def open(self) -> StreamInfo:
        """Claim and set up the source, without starting its clock."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def read(self) -> Samples | Gap | None:
        """Return the next samples, possibly none, within about a second. The caller owns the array."""

    def finish(self) -> Gap | None:
        """Return the gap for any loss that it has seen signs of, and has not reported yet."""
        return None

    def interrupt(self) -> None:  # noqa: B027
        """Break off a `read` that does not return. This is called from another thread."""

    def close(self) -> None:  # noqa: B027
        """Release whatever `open` took. This is safe to call twice, and after a failed `open`."""


class Pacer:
    """Holds a source to `speed` times real time, without drift. A speed of None never waits."""

    def __init__(self, speed: float | None) -> None:
        self.speed = speed
        self._due = time.monotonic()

    def restart(self) -> None:
        self._due = time.monotonic()

    def wait(self, signal_s: float) -> None:
        speed = self.speed  # another thread may change it
        if speed is None:
            self.restart()
        else:
            self._due += signal_s / speed
            time.sleep(max(0.0, self._due - time.monotonic()))
