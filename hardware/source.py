"""The interface that the device, the simulator and replay share."""

import time
from abc import ABC, abstractmethod

from dsp_core.errors import UserError
from hardware.stream import Gap, Samples, StreamInfo

STALLED = "The device has stopped sending samples."


class SourceError(UserError):
    """A source cannot start or go on. The message is for the user; `salvaged` was read before the fault."""

    def __init__(self, message: str, salvaged: Samples | None = None) -> None:
        super().__init__(message)
        self.salvaged = salvaged


class Source(ABC):
    """Used in order: `open`, `start`, `read` until it gives None, `close`."""

    free_running = False
    """Samples come whether or not anyone is ready. Otherwise acquisition waits for its slowest reader."""

    reconnects = False
    """After a fault, `close`, `open` and `start` may bring the source back."""

    patience_s = 0.0
    """How late a read may be before it can count as a stall. Computed samples are late on a busy computer, not lost."""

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
        """The next samples, possibly none, within about a second. The caller owns the array."""

    def interrupt(self) -> None:  # noqa: B027
        """Called from another thread, to break off a `read` that does not return."""

    def close(self) -> None:  # noqa: B027
        """Safe to call twice, and after a failed `open`."""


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
