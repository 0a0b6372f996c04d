"""Tell a thread that has stopped from a whole process that was paused."""

import time

STALL_S = 1.4  # longer than a device read's time-out, and short enough to raise the alarm within 2 s
LOOK_EVERY_S = 0.05

_LONGEST_STEP_S = 0.25


class Heartbeat:
    """One thread calls `beat` whenever it gets on. One other calls `silent_s`, several times a second."""

    def __init__(self) -> None:
        self._beats = 0
        self._beats_seen = 0
        self._looked_at = time.monotonic()
        self._silent_s = 0.0

    def beat(self) -> None:
        self._beats += 1

    def silent_s(self) -> float:
        """Return the seconds since the last beat, leaving out any in which the watching thread did not run either."""
        now = time.monotonic()
        beats = self._beats
        if beats == self._beats_seen:
            self._silent_s += min(now - self._looked_at, _LONGEST_STEP_S)
        else:
            self._silent_s = 0.0
        self._beats_seen = beats
        self._looked_at = now
        return self._silent_s

    def has_stalled(self) -> bool:
        return self.silent_s() > STALL_S
