"""The thread that moves samples from a source to the ring buffer, and gets the source back after a fault."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from time import perf_counter  # on Windows, `monotonic` moves in steps of 16 ms

import numpy as np

from hardware.alarms import Ongoing
from hardware.heartbeat import LOOK_EVERY_S, Heartbeat
from hardware.ring_buffer import RingBuffer
from hardware.source import STALLED, Source, SourceError
from hardware.stream import Gap, Samples, StreamInfo

_log = logging.getLogger(__name__)

_BUFFER_S = 60
_RETRY_S = 0.25
_LONGEST_READ_S = 0.25
_GIVE_UP_S = 3.0  # how long a stop waits for a driver that hangs
_START_JITTER_S = 0.1
_MOST_RESTARTS = 3
_REARMED = "The device is back, and waits for the trigger. If that was sent meanwhile, send it again."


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
        self.watchdog_heartbeat = Heartbeat()
        self._source = source
        self._info = info
        self._on_alarm = on_alarm
        self._limit = None if seconds is None else round(seconds * info.rate_hz)
        self._stopping = threading.Event()
        self._zero_time: float | None = None  # of sample 0, by `perf_counter`
        self._usual_start_s = 0.0
        self._open_gap: Gap | None = None  # until the first samples after it say where it ends
        self._heartbeat = Heartbeat()
        self._is_reading = False
        self._was_interrupted = False
        self._previous: Samples = np.empty(0)
        self._reader = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._watchdog = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def start(self) -> None:
        """Start the source, the reader and the watchdog. Raise SourceError if the source does not start."""
        began = perf_counter()
        self._source.start()
        self._usual_start_s = perf_counter() - began
        if self._source.free_running and not self._source.awaiting_trigger:
            self._date_start(self._source.first_sample_s or perf_counter())  # now, since the first read may fail
        self._reader.start()
        self._watchdog.start()

    def stop(self) -> None:
        """Ask the reader to stop, and return at once. The ring buffer closes after the last read."""
        self._stopping.set()

    def join(self) -> None:
        """Wait until the ring buffer has closed."""
        self.ring.wait_closed()

    def present_index(self) -> int:
        """Return the index of the sample being taken now, which reaches the ring buffer up to a read later."""
        index = self.ring.index
        if not self._source.free_running:
            return index
        now = max(index, self._index_now())
        return now if self.failure else min(now, index + round(_LONGEST_READ_S * self._info.rate_hz))

    def _run(self) -> None:
        try:
            while not self._over(self._index_now() if self._source.is_overdue else self.ring.index) and self._step():
                self._heartbeat.beat()
            self._end_gap(0)
            if lost := self._source.finish():
                self.ring.skip(lost.stop - lost.start, lost.reason, lost.unsure_before)
            elif self._source.is_overdue:
                self._skip_to(self._index_now(), STALLED)
        except BaseException as error:  # what was read must still be saved
            _log.exception("Acquisition failed")
            self._alarm(_cause_of(error))
        finally:
            self._close_source()
            self.ring.close()

    def _over(self, index: int) -> bool:
        return self._stopping.is_set() or (self._limit is not None and index >= self._limit)

    def _step(self) -> bool:
        try:
            item = self._read()
        except Exception as fault:  # a driver may raise anything
            if not isinstance(fault, SourceError):
                _log.exception("A read failed")
            elif fault.salvaged is not None and len(fault.salvaged):
                self._store(fault.salvaged)
            # A read that the watchdog broke off fails with an error that is not the cause.
            cause = STALLED if self._was_interrupted else _cause_of(fault)
            return self._recover(cause, fault.unsure_before if isinstance(fault, SourceError) else 0)
        if isinstance(item, Gap):
            self._end_gap(item.stop - item.start)
            self._skip_to(self.ring.index + item.stop - item.start, item.reason, item.unsure_before)
        elif item is not None and len(item):
            self._store(item)
            if not self.ring.wait_closed(0):  # or they came after the watchdog had given up, and were not kept
                self._alarm(None)
        elif self._source.is_overdue:
            self._alarm(STALLED)
        return item is not None

    def _read(self) -> Samples | Gap | None:
        self._was_interrupted = False
        self._heartbeat.beat()
        self._is_reading = True
        try:
            item = self._source.read()
        finally:
            self._is_reading = False
            self._heartbeat.beat()
        if self._source.may_repeat and isinstance(item, np.ndarray) and self._is_repeat(item):
            raise SourceError("The device sent the same samples twice.")
        return item

    def _is_repeat(self, samples: Samples) -> bool:
        """Return whether these samples repeat the last buffer.

        Noise makes every real buffer differ. A constant one is a flat signal, and is kept.
        """
        return np.array_equal(samples, self._previous) and bool((samples != samples[:1]).any())

    def _store(self, samples: Samples) -> None:
        self._previous = samples
        self._end_gap(len(samples))
        self._follow_clock(len(samples))
        if self._limit is not None:
            samples = samples[: self._limit - self.ring.index]
        while not (self._source.free_running or self.ring.wait_for_room(len(samples), 0.1)):
            self._heartbeat.beat()
            if self._stopping.is_set():
                return
        self.ring.write(samples)

    def _follow_clock(self, count: int) -> None:
        """Update the estimate of when sample 0 was taken, now that `count` more have arrived.

        Samples arrive late but never early, so the earliest arrival dates them best.
        """
        zero_time = perf_counter() - (self.ring.index + count) / self._info.rate_hz
        if self._zero_time is not None:
            zero_time = min(zero_time, self._zero_time + self._source.clock_drift * count / self._info.rate_hz)
        if self.ring.index == 0 and self._source.first_sample_s:
            zero_time = self._source.first_sample_s
        if self._zero_time is None or self.ring.index == 0:
            self._date_start(zero_time)
        self._zero_time = zero_time

    def _date_start(self, zero_time: float) -> None:
        self._zero_time = zero_time
        self.started_at = datetime.now(UTC).astimezone() - timedelta(seconds=perf_counter() - zero_time)

    def _index_now(self) -> int:
        return self._index_at(perf_counter())

    def _index_at(self, time_s: float) -> int:
        if self._zero_time is None:
            return self.ring.index
        return round((time_s - self._zero_time) * self._info.rate_hz)

    def _skip_to(self, index: int, reason: str, unsure_before: int = 0) -> None:
        index = index if self._limit is None else min(index, self._limit)
        if index > self.ring.index:
            self.ring.skip(index - self.ring.index, reason, unsure_before)

    def _recover(self, fault: str, unsure_before: int) -> bool:
        if not self._source.reconnects:
            self._alarm(fault)
            return False
        self._alarm(Ongoing.RECONNECTING(cause=fault))
        if self._zero_time is None and not self._source.awaiting_trigger:
            self._date_start(perf_counter())
        resumed_at = self._reconnect()
        while resumed_at is None and not self._over(self._index_now()):
            self._heartbeat.beat()
            self._stopping.wait(_RETRY_S)
            resumed_at = self._reconnect()
        if not self._source.awaiting_trigger:
            gap = self._open_gap or Gap(self.ring.index, 0, fault, unsure_before)
            self._open_gap = replace(gap, stop=self._index_now() if resumed_at is None else resumed_at)
        elif resumed_at is not None:
            self._alarm(_REARMED)
        return resumed_at is not None

    def _end_gap(self, arrived: int) -> None:
        """End any open gap at the sample where sampling began again.

        That was before `start` returned, and before the samples that have just arrived were taken.
        """
        if gap := self._open_gap:
            self._open_gap = None
            stop = min(gap.stop, self._index_now() - arrived)
            if arrived and self._source.first_sample_s:
                stop = self._index_at(self._source.first_sample_s)
            self._skip_to(max(stop, gap.start + 1), gap.reason, gap.unsure_before)

    def _reconnect(self) -> int | None:
        """Restart the source, and return the index of the first sample to come, or None if it is not back.

        Only the computer's clock can tell that index, so a start during which the process was held up is done
        again.
        """
        for _ in range(_MOST_RESTARTS):
            self._close_source()
            if self._stopping.wait(_RETRY_S / 5):  # the pause keeps a device that fails at once from spinning
                return None
            try:
                self._check_same_device(self._source.open())
                self._heartbeat.beat()
                began = perf_counter()
                self._source.start()
            except Exception as fault:
                self._alarm(Ongoing.RECONNECTING(cause=_cause_of(fault)))
                return None
            index = self._index_now()
            if self._source.awaiting_trigger or perf_counter() - began < self._usual_start_s + _START_JITTER_S:
                break
        return index

    def _check_same_device(self, again: StreamInfo) -> None:
        serials = {info.details.get("serial") for info in (again, self._info)} - {None}
        if len(serials) > 1 or (again.rate_hz, again.channels) != (self._info.rate_hz, self._info.channels):
            raise SourceError("This is another device, or it has another rate or calibration. Plug the first one in.")

    def _close_source(self) -> None:
        try:
            self._source.close()
        except Exception:
            _log.exception("The source could not be closed")

    def _watch(self) -> None:
        """Notice a call that neither returns nor fails, and end the stream even if it never does."""
        while not self.ring.wait_closed(LOOK_EVERY_S):
            self.watchdog_heartbeat.beat()
            if not self._heartbeat.has_stalled():
                continue
            if (
                self._is_reading
                and self._heartbeat.silent_s() < self._source.patience_s
                and not self._stopping.is_set()
            ):
                continue
            if self._is_reading and not self._was_interrupted:
                self._was_interrupted = True
                self._alarm(Ongoing.RECONNECTING(cause=STALLED) if self._source.reconnects else STALLED)
                # On a thread of its own, since a driver that hangs in one call may hang in this one too.
                threading.Thread(target=self._source.interrupt, name="interrupt", daemon=True).start()
            elif self.failure is None and not self._over(self.ring.index):
                self._alarm(STALLED)
            if self._heartbeat.silent_s() > _GIVE_UP_S and self._over(self._index_now()):
                if self.failure and self._source.free_running:
                    self._skip_to(self._index_now(), STALLED)
                self.ring.close()

    def _alarm(self, message: str | None) -> None:
        if message != self.failure:
            self.failure = message
            self._on_alarm(message)


def _cause_of(error: BaseException) -> str:
    return str(error) if isinstance(error, SourceError) else f"The source failed: {str(error) or type(error).__name__}"
