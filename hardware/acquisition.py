"""The thread that moves samples from a source to the ring buffer, and gets the source back after a fault."""

import logging
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import numpy as np

from hardware.ring_buffer import RingBuffer
from hardware.source import STALLED, Source, SourceError
from hardware.stream import Gap, Samples, StreamInfo

_log = logging.getLogger(__name__)

_BUFFER_S = 60
_STALL_S = 1.4  # longer than a device read's time-out, and short enough to raise the alarm within 2 s
_RETRY_S = 0.25
_LONGEST_READ_S = 0.25
_GIVE_UP_S = 3.0  # how long a stop waits for a read that hangs
_CLOCK_DRIFT = 1e-4  # twice the device clock's 50 ppm


class Acquisition:
    """`on_alarm` gets a message when samples stop coming, and None when they are back."""

    def __init__(
        self,
        source: Source,
        info: StreamInfo,
        on_alarm: Callable[[str | None], None],
        *,
        seconds: float | None = None,
    ) -> None:
        self.ring = RingBuffer(round(_BUFFER_S * info.rate_hz), len(info.channels), info.dtype)
        self.started_at: datetime | None = None  # the wall-clock time of the first sample
        self.failure: str | None = None  # why the source is not delivering
        self._source, self._info, self._on_alarm = source, info, on_alarm
        self._limit = None if seconds is None else round(seconds * info.rate_hz)
        self._stopping = threading.Event()
        self._zero_time: float | None = None  # of sample 0, on the monotonic clock
        self._reading_since: float | None = None
        self._was_interrupted = False
        self._previous: Samples = np.empty(0)
        self._reader = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._watchdog = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def start(self) -> None:
        """Raises SourceError if the source does not start."""
        self._source.start()
        self._reader.start()
        self._watchdog.start()

    def stop(self) -> None:
        """Returns at once. The ring buffer closes after the last read."""
        self._stopping.set()

    def join(self) -> None:
        """Wait until the ring buffer has closed."""
        self._watchdog.join()

    def present_index(self) -> int:
        """The sample being taken at this moment, which reaches the ring buffer up to a read later."""
        index = self.ring.index
        if self._zero_time is None or not self._source.free_running:
            return index
        now = max(index, self._index_now())
        return now if self.failure else min(now, index + round(_LONGEST_READ_S * self._info.rate_hz))

    def _run(self) -> None:
        try:
            while not self._over(self.ring.index) and self._step():
                pass
        except Exception as error:  # a driver may raise anything; what was read must still be saved
            _log.exception("Acquisition failed")
            self._alarm(f"The source failed: {error}")
        finally:
            self._source.close()

    def _over(self, index: int) -> bool:
        return self._stopping.is_set() or (self._limit is not None and index >= self._limit)

    def _step(self) -> bool:
        try:
            item = self._read()
        except SourceError as fault:
            if fault.salvaged is not None and len(fault.salvaged):
                self._store(fault.salvaged)
            # A read that the watchdog broke off fails with an error that is not the cause.
            return self._recover(STALLED if self._was_interrupted else str(fault))
        if isinstance(item, Gap):
            self._skip_to(self.ring.index + item.stop - item.start, item.reason)
        elif item is not None and len(item):
            self._store(item)
            self._alarm(None)
        return item is not None

    def _read(self) -> Samples | Gap | None:
        self._reading_since, self._was_interrupted = time.monotonic(), False
        try:
            item = self._source.read()
        finally:
            self._reading_since = None
        if self._source.reconnects and isinstance(item, np.ndarray) and len(item):
            # Noise makes every real buffer differ. A constant one is a flat signal, and is kept.
            if np.array_equal(item, self._previous) and (item != item[0]).any():
                raise SourceError("The device sent the same samples twice.")
            self._previous = item
        return item

    def _store(self, samples: Samples) -> None:
        self._follow_clock(len(samples))
        if self._limit is not None:
            samples = samples[: self._limit - self.ring.index]
        while not (self._source.free_running or self.ring.wait_for_room(len(samples), 0.1)):
            if self._stopping.is_set():
                return
        self.ring.write(samples)

    def _follow_clock(self, count: int) -> None:
        """Samples arrive late but never early, so the earliest arrival dates them best."""
        elapsed_s = (self.ring.index + count) / self._info.rate_hz
        zero_time = time.monotonic() - elapsed_s
        if self._zero_time is None:
            self.started_at = datetime.now(UTC).astimezone() - timedelta(seconds=elapsed_s)
        else:
            zero_time = min(zero_time, self._zero_time + _CLOCK_DRIFT * count / self._info.rate_hz)
        self._zero_time = zero_time

    def _index_now(self) -> int:
        self._zero_time = self._zero_time or time.monotonic()
        return round((time.monotonic() - self._zero_time) * self._info.rate_hz)

    def _skip_to(self, index: int, reason: str) -> None:
        index = index if self._limit is None else min(index, self._limit)
        if index > self.ring.index:
            self.ring.skip(index - self.ring.index, reason)

    def _recover(self, fault: str) -> bool:
        if not self._source.reconnects:
            self._alarm(fault)
            return False
        self._alarm(f"{fault} Reconnecting.")
        while not self._reconnect() and not self._over(self._index_now()):
            self._stopping.wait(_RETRY_S)
        if self._source.awaiting_trigger:
            self._zero_time = None
        else:
            self._skip_to(max(self._index_now(), self.ring.index + 1), fault)
        return True

    def _reconnect(self) -> bool:
        self._source.close()
        if self._stopping.wait(_RETRY_S / 5):  # the pause keeps a device that fails at once from spinning
            return False
        try:
            again = self._source.open()
            if (again.rate_hz, again.channels) != (self._info.rate_hz, self._info.channels):
                raise SourceError("The device now has another rate or calibration. Plug the first one back in.")
            self._source.start()
        except SourceError as fault:
            self._alarm(f"{fault} Reconnecting.")
            return False
        return True

    def _watch(self) -> None:
        """Notice a read that neither returns nor fails, and end the stream even if it never does."""
        try:
            while self._reader.is_alive():
                self._reader.join(0.1)
                since = self._reading_since
                waited_s = 0.0 if since is None else time.monotonic() - since
                if waited_s > _STALL_S and self._source.reconnects and self.failure is None:
                    self._alarm(f"{STALLED} Reconnecting.")
                if waited_s > _STALL_S:
                    self._was_interrupted = True
                    self._source.interrupt()
                if waited_s > _GIVE_UP_S and self._over(self._index_now()):
                    break
        finally:
            self.ring.close()

    def _alarm(self, message: str | None) -> None:
        if message != self.failure:
            self.failure = message
            self._on_alarm(message)
