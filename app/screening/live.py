"""A live screening: acquisition, the writer, the engine and the monitor, each on a thread of its own."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.recordings.annotations import UNANALYSED, Fact, Mark, OtherEvent
from app.recordings.session_writer import AnalysisStart, Item, check_session_target
from app.screening.engine import UNSETTLED_S, Engine, Event
from app.screening.findings import Findings
from app.screening.keep_awake import keep_awake
from app.screening.monitor import Monitor, Report
from app.screening.recorder import Recorder, check_space
from app.screening.traces import Traces
from app.screening.warm_up import warm_up
from hardware.acquisition import Acquisition
from hardware.ring_buffer import OVERRUN, Cursor
from hardware.source import Source
from hardware.stream import Block, Gap
from models.model_file import Model

_log = logging.getLogger(__name__)

_TRACE_S = 60
_ENGINE_GRACE_S = 15  # after the last sample; a session is closed without the results of an engine that hangs


@dataclass(frozen=True)
class Alarm:
    """About the `source`, the `disk` or the `analysis`. No message: it is over."""

    about: str
    message: str | None


class LiveScreening:
    """Starts when made, which may take seconds and may raise UserError. Without `path` nothing is saved.

    One thread, the front end's, calls `poll` and reads `findings`.
    """

    def __init__(
        self,
        source: Source,
        model: Model,
        *,
        path: Path | None = None,
        facts: dict[str, Any] | None = None,
        seconds: float | None = None,
        overwrite: bool = False,
        traces: bool = False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        if path:
            check_session_target(path, overwrite)
        self._source, self._model = source, model
        self.alarms: dict[str, str] = {}
        self.quality: Report = {}
        self._analysed = 0
        self._outbox: queue.SimpleQueue[Event | Gap | Alarm] = queue.SimpleQueue()
        try:
            self.info = source.open()
            if path:
                check_space(path, self.info, seconds)
            warm_up(progress)
            self._start(path, facts or {}, seconds, overwrite, traces)
        except BaseException:
            source.close()
            raise

    @property
    def acquired(self) -> int:
        """Samples of the time line so far."""
        return self._acquisition.ring.index

    @property
    def present(self) -> int:
        return self._acquisition.present_index()

    @property
    def awaiting_trigger(self) -> bool:
        return self._source.awaiting_trigger

    @property
    def has_ended(self) -> bool:
        """Acquisition and analysis are over. The session may not be saved yet."""
        return not self._supervisor.is_alive()

    @property
    def is_done(self) -> bool:
        return self.has_ended and (self.recorder is None or self.recorder.is_done)

    def poll(self) -> list[Event | Gap | Alarm]:
        """What has happened since the last call."""
        events = [self._outbox.get() for _ in range(self._outbox.qsize())]
        self.findings.add(events)
        return events

    def mark(self, kind: str, text: str = "", details: dict[str, Any] | None = None, at: int | None = None) -> Mark:
        """At the sample being taken now, unless `at` says otherwise."""
        mark = Mark(at=self.present if at is None else at, kind=kind, text=text, details=details or {})
        self._publish(mark)
        return mark

    def stop(self) -> None:
        """Returns at once."""
        self._acquisition.stop()

    def _start(
        self, path: Path | None, facts: dict[str, Any], seconds: float | None, overwrite: bool, traces: bool
    ) -> None:
        info = self.info
        self._engine = Engine(info, self._model)
        self.findings = Findings(info.rate_hz, self._model)
        self.traces = Traces(info, _TRACE_S) if traces else None
        self._acquisition = Acquisition(self._source, info, self._alarm_about("source"), seconds=seconds)
        ring = self._acquisition.ring
        self.recorder = Recorder(ring, info, self._alarm_about("disk")) if path else None
        self._readers = [
            threading.Thread(target=work, args=[ring.add_reader()], name=name, daemon=True)
            for name, work in (("engine", self._analyse), ("monitor", self._watch))
        ]
        self._supervisor = threading.Thread(target=self._supervise, name="supervisor", daemon=True)
        self._acquisition.start()  # before the file is made, so that a busy device replaces no old session
        try:
            if self.recorder and path:
                first: list[Item] = [Fact(name=name, value=value) for name, value in facts.items() if value]
                self.recorder.start(path, [*first, AnalysisStart(self._model, "stream")], overwrite=overwrite)
        except BaseException:
            self._acquisition.stop()
            raise
        for thread in (*self._readers, self._supervisor):
            thread.start()

    def _supervise(self) -> None:
        with keep_awake():
            self._acquisition.join()
            deadline = time.monotonic() + _ENGINE_GRACE_S
            for reader in self._readers:
                reader.join(max(0.0, deadline - time.monotonic()))
            if self._readers[0].is_alive():
                self._lapse("The analysis did not finish.", self.acquired)
            if self.recorder:
                self.recorder.close()

    def _items(self, cursor: Cursor) -> Iterator[Block | Gap]:
        ring = self._acquisition.ring
        try:
            while (item := ring.read(cursor, round(self.info.rate_hz))) is not None:
                yield item
        finally:
            ring.remove_reader(cursor)

    def _analyse(self, cursor: Cursor) -> None:
        for item in self._items(cursor):
            if isinstance(item, Gap) and item.reason == OVERRUN:
                self._lapse("The analysis fell behind and skipped a part.", item.stop)
            elif isinstance(item, Gap):
                self._outbox.put(item)
            self._run_engine(item)
            self._analysed = item.stop
        self._run_engine(None)

    def _run_engine(self, item: Block | Gap | None) -> None:
        try:
            for event in self._engine.finish() if item is None else self._engine.push(item):
                self._publish(event)
        except Exception:  # recording goes on whatever the engine does
            _log.exception("The engine failed")
            self._lapse("The analysis failed, and may have missed a swallow.", item.stop if item else self._analysed)
            self._engine = Engine(self.info, self._model)

    def _lapse(self, message: str, until: int) -> None:
        """Say so among the results too, so that no session result rests on what was not screened."""
        onset = max(0, self._analysed - round(UNSETTLED_S * self.info.rate_hz))
        self._publish(OtherEvent(kind=UNANALYSED, onset=onset, offset=until))
        self._alarm_about("analysis")(f"{message} The signal is still recorded: analyse it again in review.")

    def _watch(self, cursor: Cursor) -> None:
        monitor, begun = Monitor(self.info), False
        for item in self._items(cursor):
            if not begun and isinstance(item, Block):
                begun = True
                self._note_start(item.start)
            if self.traces:
                self.traces.push(item)
            for report in monitor.push(item):
                self.quality = report
        if self.traces:
            self.traces.finish()

    def _note_start(self, index: int) -> None:
        if self.recorder and (started_at := self._acquisition.started_at):
            self.recorder.add(Fact(name="started_at", value=started_at.isoformat(timespec="milliseconds")))
        if self.info.rig and self.info.rig.sync != "none" and self._source.reconnects:
            self.mark("sync", self.info.rig.sync, at=index)

    def _publish(self, event: Event) -> None:
        if self.recorder:
            self.recorder.add(event)
        self._outbox.put(event)

    def _alarm_about(self, about: str) -> Callable[[str | None], None]:
        def raise_or_clear(message: str | None) -> None:
            if message != self.alarms.get(about):
                if message is None:
                    self.alarms.pop(about, None)
                else:
                    self.alarms[about] = message
                self._outbox.put(Alarm(about, message))

        return raise_or_clear
