"""The live page. It only looks at the screening, thirty times a second: if it freezes, nothing is lost."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QStackedWidget, QWidget

from app.exam.boluses import boluses_in
from app.exam.exam import Exam, Record, examine
from app.exam.protocol import Protocol
from app.exam.review import Review
from app.gui import prompts
from app.gui.exam_panel import ExamPanel
from app.gui.jobs import Job
from app.gui.lanes import Lanes, Span, context_spans
from app.gui.live.guides import BedsideGuide, Guide, VfssGuide, WatchGuide
from app.gui.live.placement import SensorCheck
from app.gui.live.status import StatusStrip
from app.gui.saving import save_report
from app.gui.verdict_view import DetailsView, VerdictView
from app.gui.widgets import Action, Banner, Table, button, column, label, panel, row
from app.recordings.annotations import Swallow
from app.recordings.sessions.session import Session
from app.reports.phrases import count_text, result_lines, verdict_text
from app.screening.analysis import current_findings
from app.screening.live.screening import Alarm, LiveScreening
from dsp_core.errors import UserError
from hardware.replay import Replay
from hardware.rig import ROLE_NAMES
from hardware.source import Source

_FRAME_MS = 28
_VIEW_S = 10.0
_FRAMES_PER_STATUS = 6
_WAITING = "Waiting for a swallow"


class LivePage(QWidget):
    ended = Signal()
    review_wanted = Signal(Path)
    home_wanted = Signal()

    def __init__(
        self, screening: LiveScreening, mode: str, participant: str, protocol: Protocol | None, source: Source
    ) -> None:
        super().__init__()
        self.screening, self._protocol = screening, protocol
        self.is_over, self.frames = False, 0
        self._first_path, self._shown = self.path, -1
        self._rows: list[list[str]] = []
        self._last_alarm = ""
        self._session: Session | None = None
        self.review: Review | None = None  # once a bedside recording is saved
        self.exam_panel: ExamPanel | None = None
        self.guide: Guide = (
            BedsideGuide(screening, protocol, source)
            if protocol
            else VfssGuide(screening)
            if mode == "vfss"
            else WatchGuide(screening, source if isinstance(source, Replay) else None)
        )
        self.guide.finished.connect(self.stop)
        self.guide.bolus_begun.connect(lambda: self._show_swallow(-1))
        self._build(participant)
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    @property
    def path(self) -> Path | None:
        return self.screening.recorder.path if self.screening.recorder else None

    @property
    def was_moved(self) -> bool:
        return self.path != self._first_path

    def stop(self) -> None:
        self.guide.before_stop()
        self.guide.setEnabled(False)
        self.screening.stop()

    def ask_to_stop(self, then: Action) -> None:
        recorder = self.screening.recorder

        def discard() -> None:
            if recorder:
                recorder.abandon()
            then()

        if recorder is None:
            then()
        elif self.screening.has_ended and recorder.failure:
            text = "Part of the recording is only in memory. Use Save elsewhere to keep it."
            prompts.confirm(self, text, "&Discard that part", "&Keep it", discard)
        else:
            prompts.confirm(self, "Stop recording? All that was recorded is kept.", "&Stop", "&Go on recording", then)

    def showEvent(self, event: QShowEvent) -> None:
        self.guide.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.exam_panel:
            self.exam_panel.save_texts()
        if self._session:
            self._session.close()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.verdict.most_pixels = max(84, self.height() // 8)  # as large to the eye on a finer screen

    def _build(self, participant: str) -> None:
        live, roles = self.screening, list(self.screening.info.sensors)
        self.status = StatusStrip(live, participant)
        self.stop_button = button("Stop", lambda: self.ask_to_stop(self.stop), "Esc")
        self._elsewhere = button("Save &elsewhere…", self._save_elsewhere)
        self.alarm = Banner("alarm", self._elsewhere)
        # A fault that mends itself in a moment would otherwise go unseen.
        self.past_alarm = Banner("notice", button("Dismiss", self._dismiss_past_alarm, "D"))
        self.verdict, self.check, self.details = VerdictView(84), SensorCheck(live), DetailsView()
        model = live.findings.model
        self.verdict.evidence.setText(" ".join([model.evidence(roles), model.notice, *live.findings.warnings]))
        self.swallows = Table(["No.", "At (s)", "Verdict"], "Swallows")
        self.swallows.currentCellChanged.connect(lambda at: self._show_swallow(at) if at >= 0 else None)
        self.lanes = Lanes()
        self.lanes.set_lanes([f"{ROLE_NAMES[role]} {kind}" for role in roles for kind in ("raw", "cleaned")])
        self._left, self._right = QStackedWidget(), QStackedWidget()
        self._left.addWidget(self.guide)
        for widget in (self.verdict, self.check):
            self._right.addWidget(widget)
        side = panel(column((self.swallows, 1), (self.details, 1)))
        side.setFixedWidth(390)
        self._lower = QStackedWidget()
        self._lower.addWidget(panel(row((self.lanes, 1), side)))
        self.setLayout(
            column(
                row((self.status, 1), self.stop_button),
                self.alarm,
                self.past_alarm,
                row((self._left, 4), (self._right, 5)),
                (self._lower, 1),
            )
        )
        self._show_swallow(-1)
        self._refresh_status()

    def _tick(self) -> None:
        done = self.screening.is_done  # read first, so that the last events are not missed
        if events := self.screening.poll():
            self._take(events)
        if self.guide.isEnabled() and not self.screening.has_ended:
            self.guide.tick()
        self._draw()
        if done or self.frames % _FRAMES_PER_STATUS == 0:
            self._refresh_status()
        self.frames += 1
        if done:
            self._timer.stop()
            self._conclude()

    def _take(self, events: Sequence[object]) -> None:
        findings, rate_hz = self.screening.findings, self.screening.info.rate_hz
        first = max(0, len(self._rows) - 3)  # a cough may still be added to the last few
        self._rows[first:] = [
            [str(n), f"{s.onset / rate_hz:.1f}", verdict_text(s, findings)]
            for n, s in enumerate(findings.swallows[first:], start=first + 1)
        ]
        self.swallows.set_rows(self._rows)
        shaded = [Span(s.onset / rate_hz, s.offset / rate_hz, s.verdict, s.verdict) for s in findings.swallows[-20:]]
        self.lanes.overlay.set_spans(shaded + context_spans(findings, findings.marks[-400:]))
        if any(isinstance(event, Swallow) for event in events):
            self.swallows.selectRow(len(self._rows) - 1)
            # A late "safe" must not stand beside the next bolus. Any other verdict is worth the interruption.
            is_stale = findings.swallows[-1].verdict == "safe" and self._is_earlier(findings.swallows[-1])
            self._shown = -1 if is_stale else len(self._rows) - 1
        self.guide.take_findings()
        if raised := [event.message for event in events if isinstance(event, Alarm) and event.message]:
            self._last_alarm = raised[-1].removesuffix(" Reconnecting.")
            QApplication.beep()
            self._shown = -1  # an old verdict must not stand for a swallow that went unseen
        self._show_swallow(self._shown)
        self._refresh_status()

    def _show_swallow(self, at: int) -> None:
        self._shown, findings = at, self.screening.findings
        if at >= 0:
            swallow = findings.swallows[at]
            self.verdict.show_swallow(
                swallow,
                at + 1,
                findings.rate_hz,
                cough_after=findings.cough_after(swallow),
                is_earlier=self._is_earlier(swallow),
            )
        else:
            self.verdict.show_nothing(
                "No signal" if "source" in self.screening.alarms else "Stopped" if self.is_over else _WAITING
            )
        self.details.show_swallow(
            findings.swallows[at] if at >= 0 else None,
            findings.model.classifier_for(self.screening.info.sensors),
        )

    def _is_earlier(self, swallow: Swallow) -> bool:
        """Whether it came before the bolus that is now being given."""
        newest = boluses_in(self.screening.findings.marks)[-1:]
        return not self.is_over and any(bolus.stop is None and not bolus.holds(swallow) for bolus in newest)

    def _draw(self) -> None:
        live, traces = self.screening, self.screening.traces
        stop_s = max(_VIEW_S, (live.acquired if live.has_ended else live.present) / live.info.rate_hz)
        self.lanes.setXRange(stop_s - _VIEW_S, stop_s, padding=0)
        if traces:
            for k, (role, unit) in enumerate(traces.units.items()):
                for lane, envelopes in enumerate((traces.raw, traces.cleaned), start=2 * k):
                    self.lanes.draw(lane, *envelopes[role].outline(stop_s - _VIEW_S, stop_s), unit)

    def _refresh_status(self) -> None:
        alarms = dict(self.screening.alarms)
        self.status.refresh()
        self.alarm.say("\n".join(alarms.values()))
        self.past_alarm.say(f"Working again after: {self._last_alarm}" if self._last_alarm and not alarms else "")
        self._elsewhere.setVisible("disk" in alarms)
        checking = self.guide.is_checking_sensor and not self.is_over
        self._right.setCurrentWidget(self.check if checking else self.verdict)
        if checking:
            self.check.refresh()

    def _dismiss_past_alarm(self) -> None:
        self._last_alarm = ""
        self._refresh_status()
        self.guide.setFocus()

    def _save_elsewhere(self) -> None:
        def move(path: Path) -> None:
            try:
                if self.screening.recorder:
                    self.screening.recorder.save_elsewhere(path)
            except UserError as error:
                prompts.tell(self, str(error).replace(", or replace it with --force", ""))

        if self.path:
            prompts.choose_to_save(
                self, "Go on recording in", Path.home() / self.path.name, "Session (*.swallow)", move
            )

    def _conclude(self) -> None:
        """The result comes from the saved session, as it will in review, and is stored before it is shown."""
        live = self.screening
        path = self.path

        def open_saved(path: Path) -> tuple[Session, Review]:
            session = Session(path)
            try:
                review = Review(session, current_findings(session, live.findings.model))
                review.keep_first_result()
            except BaseException:
                session.close()
                raise
            return session, review

        def show(opened: tuple[Session, Review]) -> None:
            self._session, self.review = opened
            self._finish()

        if path and self._protocol and self._protocol.rule and self._is_saved_whole:
            Job(self, lambda _: open_saved(path), show, failed=self._finish)
        else:
            self._finish()

    @property
    def _is_saved_whole(self) -> bool:
        recorder = self.screening.recorder
        return recorder is not None and recorder.saved >= self.screening.acquired

    def _exam_in_memory(self) -> Exam:
        live = self.screening
        if isinstance(self.guide, BedsideGuide):
            # A result that could not be checked against the saved signal may refer, and never passes.
            return self.guide.bedside.exam(live.acquired, is_growing=True)
        return examine(Record(live.info, live.acquired, live.findings.marks), live.findings)

    def _finish(self, problem: str = "") -> None:
        self.is_over = True
        self.stop_button.hide()
        live = self.screening
        path = self.path
        exam = self.review.exam if self.review else self._exam_in_memory()
        self.result = label("Saved" if path else "Finished", pixels=30, bold=True)
        lines = [] if self.review else result_lines(exam) or [count_text(exam)]
        if problem:
            lines.insert(0, f"The result is not stored. {problem}")
        if live.recorder and not self._is_saved_whole:
            self.result.setText("Saved in part")
            lines.insert(0, f"Only the first {live.recorder.saved / live.info.rate_hz:.1f} s are in {path}")
        elif path:
            lines.append(f"Saved as {path if self.was_moved else path.name}")
        self.reasons = label("\n".join(lines))
        buttons = [button("Home", self.home_wanted.emit, "H", large=True)]
        if path:
            buttons[:0] = [
                button("Report", lambda: save_report(self, path, None, live.findings.model), "P", large=True),
                button("Review", lambda: self.review_wanted.emit(path), "V", large=True),
            ]
        self._left.addWidget(summary := panel(column(self.result, self.reasons, None, row(*buttons)), 6))
        self._left.removeWidget(self.guide)
        self._left.setCurrentWidget(summary)
        buttons[0].setFocus()
        self._show_swallow(-1)  # the last swallow's verdict must not be read as the session's
        if review := self.review:
            self._show_exam(review)
        self._refresh_status()
        if self.was_moved:
            prompts.tell(self, f"The first file could not be written to the end. The recording went on in {path}")
        self.ended.emit()

    def _show_exam(self, review: Review) -> None:
        self.exam_panel = ExamPanel(review, is_wide=True)
        self.exam_panel.changed.connect(lambda: self.verdict.show_result(review.exam))
        self.verdict.show_result(review.exam)
        self._lower.addWidget(self.exam_panel)
        self._lower.setCurrentWidget(self.exam_panel)
