"""A live screening: acquisition, the writer, the engine and the monitor, each on a thread of its own."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from wakepy import keep

from app.problems import Fault
from app.screening.analysis import detection_limit_warnings
from app.screening.live.recorder import Recorder, check_space
from app.screening.live.spill import Spill
from app.screening.live.traces import Traces
from app.screening.pipeline.detectors import mismatches, name_of
from app.screening.pipeline.engine import UNSETTLED_S, Engine, Event
from app.screening.pipeline.findings import Findings
from app.screening.pipeline.verdicts import judging_by
from app.screening.pipeline.warm_up import warm_up, warm_up_detector
from app.screening.quality.live import LiveQuality
from app.screening.quality.monitor import QualityReport
from app.screening.quality.survey import BlindSpot
from app.session.annotations import UNANALYSED, Fact, Mark, NoteDraft, OtherEvent
from app.session.writer import AnalysisStart, Item, check_session_target
from dsp_core.messages import has_code
from hardware.acquisition import Acquisition
from hardware.alarms import Ongoing
from hardware.heartbeat import LOOK_EVERY_S, Heartbeat
from hardware.ring_buffer import RingBuffer
from hardware.roles import Role
from hardware.source import Source
from hardware.stream import Block, Gap, GapCause
from models.events.detector_file import TrainedDetector
from models.safety.model_file import Model

_log = logging.getLogger(__name__)

_TRACE_S = 60
_ENGINE_GRACE_S = 15  # after the last sample; a session is closed without the results of an engine that hangs
_STILL_RECORDED = "The signal is still recorded: analyse it again in review."
_MONITOR_STOPPED = "The traces and the signal check have stopped. The signal is still recorded."
_UNWATCHED = "Swallowscope can no longer check this recording for faults. Stop it when you can, and start another."


@dataclass(frozen=True)
class Alarm:
    """About the `source`, `signal`, `disk`, `analysis`, `monitor` or `supervision`. With no message, it is over."""

    about: str
    message: str | None


class _Reader:
    """A thread with its own place in the ring buffer. `work` takes the blocks and gaps to the end."""

    def __init__(self, name: str, ring: RingBuffer, most: int, work: Callable[[Iterator[Block | Gap]], None]) -> None:
        self.has_finished = False  # as against died
        self.thread = threading.Thread(target=self._run, args=[work], name=name, daemon=True)
        self._ring = ring
        self._most = most
        self._cursor = ring.add_reader()
        self._heartbeat = Heartbeat()

    def has_stalled(self) -> bool:
        return not self.has_finished and self._heartbeat.has_stalled()

    def _run(self, work: Callable[[Iterator[Block | Gap]], None]) -> None:
        try:
            work(self._items())
            self.has_finished = True
        except BaseException:
            _log.exception("The %s thread died", self.thread.name)
        finally:
            self._ring.remove_reader(self._cursor)

    def _items(self) -> Iterator[Block | Gap]:
        while (item := self._ring.read(self._cursor, self._most, LOOK_EVERY_S)) is not None:
            self._heartbeat.beat()
            if item.stop > item.start:
                yield item


class LiveScreening:
    """Starts when made, which may take seconds and may raise UserError. Without `path` nothing is saved.

    One thread, the front end's, calls `poll` and reads `findings`. Every thread is judged by its progress: the
    watchdog watches acquisition, the supervisor watches all the others, and `poll` watches the supervisor.
    """

    def __init__(
        self,
        source: Source,
        model: Model,
        *,
        detector: TrainedDetector | None = None,
        path: Path | None = None,
        facts: dict[str, Any] | None = None,
        seconds: float | None = None,
        overwrite: bool = False,
        traces: bool = False,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        if path:
            check_session_target(path, overwrite)
        self._source = source
        self._model = model
        self._detector = detector
        self.alarms: dict[str, str] = {}
        self.quality: QualityReport = {}
        self.levels: dict[Role, float] = {}  # from 0 to 1
        self._analysed = 0
        self._surveyed = 0
        self._last_mark = 0  # its place in the recorder's queue
        self._swallow_under_way = False
        self._is_start_noted = False
        self._heartbeat = Heartbeat()
        self._has_ended = False
        self._faults: dict[tuple[str, str], str] = {}  # by what each is about, and who found it
        self._faults_lock = threading.Lock()
        self._outbox: queue.SimpleQueue[Event | Gap | BlindSpot | Alarm] = queue.SimpleQueue()
        self._unsaved: deque[tuple[int, Event]] = deque()  # results, each with its place in the recorder's queue
        try:
            self.info = source.open()
            if path:
                check_space(path, self.info, seconds)
            if self.info.channels:
                warm_up(progress)
            if self.info.channels and detector:
                warm_up_detector(detector)
            self._start(path, facts or {}, seconds, overwrite, traces)
        except BaseException:
            source.close()
            raise

    @property
    def acquired(self) -> int:
        """The number of samples on the time line so far."""
        return self._acquisition.ring.index

    @property
    def present(self) -> int:
        return self._acquisition.present_index()

    @property
    def awaiting_trigger(self) -> bool:
        return self._source.awaiting_trigger

    @property
    def swallow_under_way(self) -> bool:
        """Whether something that may be a swallow has begun, and has no event yet.

        Any thread may ask, at no cost. It is a cue for the eye and no finding: a cough or a knock raises it too,
        and a faint swallow may not.
        """
        is_frozen = self._has_ended or ("analysis", "supervisor") in self._faults or "source" in self.alarms
        return self._swallow_under_way and not is_frozen

    @property
    def has_ended(self) -> bool:
        """Whether acquisition and analysis are over. The session may not be saved yet."""
        return self._has_ended

    @property
    def is_done(self) -> bool:
        return self.has_ended and (self.recorder is None or self.recorder.is_done)

    def has_caught_up(self, index: int) -> bool:
        """Return whether the signal is saved and analysed up to this sample, with all its marks and results."""
        recorder = self.recorder
        is_saved = recorder is not None and recorder.saved >= index and recorder.notes_saved >= self._last_mark
        return is_saved and self._analysed >= index and not self._unsaved

    def poll(self) -> list[Event | Gap | BlindSpot | Alarm]:
        """Return what has happened since the last call, and add it to the findings.

        A result comes only once it is on disk, or an alarm says that nothing is being saved.
        """
        is_unwatched = not self._has_ended and self._heartbeat.has_stalled()
        self._set_fault("supervision", "front end", _UNWATCHED if is_unwatched else None)
        results = list(self._results_to_show())  # first, so that an alarm that lets them through comes with them
        events = [*(self._outbox.get() for _ in range(self._outbox.qsize())), *results]
        self.findings.add(events)
        return events

    def mark(self, kind: str, text: str = "", details: dict[str, Any] | None = None, at: int | None = None) -> Mark:
        """Make and return a mark, at the sample being taken now unless `at` says otherwise."""
        mark = Mark(at=self.present if at is None else at, kind=kind, text=text, details=details or {})
        self._publish(mark)
        return mark

    def draft_note(self, text: str, at: int) -> None:
        """Save an open note as far as it is typed, so that a crash leaves it as a note. Call it at each change.

        Marking the note replaces the draft, and so does an empty text.
        """
        if self.recorder:
            self.recorder.add(NoteDraft(at=at, text=text.strip()))

    def stop(self) -> None:
        """Ask acquisition to stop, and return at once."""
        self._acquisition.stop()

    def _start(
        self, path: Path | None, facts: dict[str, Any], seconds: float | None, overwrite: bool, traces: bool
    ) -> None:
        info = self.info
        self._engine = Engine(info, judging_by(self._model), detector=self._detector) if info.channels else None
        self.findings = Findings(info.rate_hz, self._model, name_of(self._detector))
        self.findings.warnings = detection_limit_warnings(info) + mismatches(self._detector, info, self._model)
        self.traces = Traces(info, _TRACE_S) if traces else None
        self._acquisition = Acquisition(
            self._source, info, partial(self._set_fault, "source", "itself"), seconds=seconds
        )
        ring = self._acquisition.ring
        recorder = Recorder(ring, info, partial(self._set_fault, "disk", "itself")) if path else None
        self.recorder: Recorder | Spill | None = recorder
        self._analyser = _Reader("engine", ring, round(info.rate_hz), self._analyse)
        self._monitor = _Reader("monitor", ring, round(info.rate_hz), self._watch)
        self._supervisor = threading.Thread(target=self._supervise, name="supervisor", daemon=True)
        self._acquisition.start()  # before the file is made, so that a busy device replaces no old session
        try:
            if recorder and path:
                first: list[Item] = [Fact(name=name, value=value) for name, value in facts.items() if value]
                recorder.start(path, [*first, AnalysisStart(self._model, self.findings.detector)], overwrite=overwrite)
        except BaseException:
            self._acquisition.stop()
            raise
        for thread in (self._analyser.thread, self._monitor.thread, self._supervisor):
            thread.start()

    def _supervise(self) -> None:
        ended = threading.Event()
        awake = threading.Thread(target=_stay_awake_until, args=[ended], name="awake", daemon=True)
        try:
            awake.start()
            while not self._acquisition.ring.wait_closed(LOOK_EVERY_S):
                self._look()
                is_unwatched = self._acquisition.watchdog_heartbeat.has_stalled()
                self._set_fault("supervision", "supervisor", _UNWATCHED if is_unwatched else None)
            self._await_readers()
        except BaseException:  # the recording goes on, and `poll` notices the silence
            _log.exception("The supervisor died")
            self._acquisition.join()
            self._analyser.thread.join(_ENGINE_GRACE_S)
        finally:
            if not self._analyser.has_finished:
                self._lapse("The analysis did not finish.", self.acquired)
            if not self._monitor.has_finished:
                self.findings.bands = {}  # nothing shows what the channels pass
                self._outbox.put(BlindSpot(self._surveyed, self.acquired, Fault.SIGNAL_CHECK_FAILED()))
            if self.recorder:
                self.recorder.close()
            ended.set()
            awake.join(1.0)
            self._has_ended = True
        while self.recorder and not self.recorder.is_done:
            self._look_at_recorder()
            self.recorder.close()  # it may be a new one
            time.sleep(LOOK_EVERY_S)

    def _await_readers(self) -> None:
        looks = round(_ENGINE_GRACE_S / LOOK_EVERY_S)  # counted, so that a pause of the process uses up no grace
        for reader in (self._analyser, self._monitor):
            while reader.thread.is_alive() and looks:
                reader.thread.join(LOOK_EVERY_S)
                looks -= 1
                self._look()
        self._look()

    def _look(self) -> None:
        self._heartbeat.beat()
        if self.acquired and not self._is_start_noted:
            self._is_start_noted = True
            self._note_start()
        stalled = f"The analysis has stopped. {_STILL_RECORDED}" if self._analyser.has_stalled() else None
        self._set_fault("analysis", "supervisor", stalled)
        is_blind = self._monitor.has_stalled()
        if is_blind:
            self.quality = {}  # or the last "good" would stand
        self._set_fault("monitor", "supervisor", _MONITOR_STOPPED if is_blind else None)
        self._look_at_recorder()

    def _look_at_recorder(self) -> None:
        if isinstance(self.recorder, Recorder) and (spill := self.recorder.spill_if_stopped()):
            self.recorder = spill
        if self.recorder:
            self._set_fault("disk", "supervisor", self.recorder.why_stalled())

    def _analyse(self, items: Iterator[Block | Gap]) -> None:
        for item in items:
            if isinstance(item, Gap) and has_code(item.reason, GapCause.OVERRUN):
                self._lapse("The analysis fell behind and skipped a part.", item.stop)
            elif isinstance(item, Gap):
                self._outbox.put(item)
            self._run_engine(item)
            self._analysed = item.stop
        self._run_engine(None)

    def _run_engine(self, item: Block | Gap | None) -> None:
        if self._engine is None:
            return
        try:
            for event in self._engine.finish() if item is None else self._engine.push(item):
                self._publish(event)
            self._swallow_under_way = self._engine.swallow_under_way
        except Exception:  # recording goes on whatever the engine does
            _log.exception("The engine failed")
            self._swallow_under_way = False
            self._lapse("The analysis failed, and may have missed a swallow.", item.stop if item else self._analysed)
            self._engine = Engine(self.info, judging_by(self._model), detector=self._detector)

    def _lapse(self, message: str, until: int) -> None:
        """Say so among the results too, so that no session result rests on what was not screened."""
        onset = max(0, self._analysed - round(UNSETTLED_S * self.info.rate_hz))
        self._publish(OtherEvent(kind=UNANALYSED, onset=onset, offset=until))
        self._set_fault("analysis", "itself", f"{message} {_STILL_RECORDED}")

    def _watch(self, items: Iterator[Block | Gap]) -> None:
        watch = LiveQuality(self.info)
        for item in items:
            try:
                if self.traces:
                    self.traces.push(item)
                for spot in watch.push(item):
                    self._outbox.put(spot)
                self.levels = watch.levels
                self.quality = watch.report
                self._set_fault("signal", "monitor", watch.alarm)
                if watch.report:
                    self._set_fault("monitor", "itself", None)
            except Exception:
                if "monitor" not in self.alarms:
                    _log.exception("The monitor failed")
                self.quality = {}
                self._set_fault("monitor", "itself", _MONITOR_STOPPED)
                watch = LiveQuality(self.info)
                watch.push(Gap(0, item.stop, "the monitor failed"))
                self._outbox.put(BlindSpot(self._surveyed, item.stop, Fault.SIGNAL_CHECK_FAILED()))
            self._surveyed = max(0, item.stop - watch.survey.most_held_back)
        for spot in watch.survey.finish():
            self._outbox.put(spot)
        self.findings.bands = watch.survey.bands()
        if self.traces:
            self.traces.finish()

    def _note_start(self) -> None:
        """Record the start time, and mark any sync pulse or trigger.

        The pulse or trigger goes with sample 0, even if that sample was lost.
        """
        if self.recorder and (started_at := self._acquisition.started_at):
            self.recorder.add(Fact(name="started_at", value=started_at.isoformat(timespec="milliseconds")))
        if self._source.missed_trigger:
            self.mark("note", "The trigger came before this recording's first sample, at an unknown time.", at=0)
        elif (wiring := self.info.rig and self.info.rig.wiring) and wiring.sync != "none" and self._source.reconnects:
            self.mark("sync", wiring.sync, at=0)

    def _publish(self, event: Event) -> None:
        if self.recorder is None:
            self._outbox.put(event)
        elif isinstance(event, Mark):  # a key is answered at once
            self._last_mark = self.recorder.add(event)
            self._outbox.put(event)
        else:
            self._unsaved.append((self.recorder.add(event), event))

    def _results_to_show(self) -> Iterator[Event]:
        """Yield the results that are saved, and all of them when saving has failed: a sign must still be seen."""
        if recorder := self.recorder:
            is_stalled = has_code(self._faults.get(("disk", "supervisor")), Ongoing.SAVING_STOPPED)
            has_failed = recorder.failure or is_stalled or recorder.is_done
            while self._unsaved and (has_failed or self._unsaved[0][0] <= recorder.notes_saved):
                yield self._unsaved.popleft()[1]

    def _set_fault(self, about: str, finder: str, message: str | None) -> None:
        """Raise an alarm on behalf of `finder`, or with no message clear it.

        An alarm stands until all who raised it have cleared it, and shows the newest message.
        """
        with self._faults_lock:
            if self._faults.get((about, finder)) == message:
                return
            self._faults.pop((about, finder), None)
            if message:
                self._faults[about, finder] = message
            alarms = {subject: text for (subject, _), text in self._faults.items()}
            if alarms.get(about) != self.alarms.get(about):
                self._outbox.put(Alarm(about, alarms.get(about)))
            self.alarms = alarms


def _stay_awake_until(ended: threading.Event) -> None:
    try:
        with keep.presenting(on_fail=lambda _: _log.warning("This desktop offers no way to stay awake")):
            ended.wait()
    except Exception:
        _log.exception("The computer cannot be kept awake")
