"""The live page. It only looks at the screening, thirty times a second: if it freezes, nothing is lost."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QStackedWidget, QWidget

from app.exam.exam import Exam
from app.gui import keys, prompts
from app.gui.brief_view import NumbersView
from app.gui.live.alarms import Banners
from app.gui.live.guide import Guide, MarkingGuide
from app.gui.live.latest import LatestView
from app.gui.live.result_screen import brief_row, large_outcome
from app.gui.live.signals import LiveSignals
from app.gui.live.status import StatusStrip
from app.gui.live.tiles import TileRow
from app.gui.saving import save_report
from app.gui.theme import HEADING, MARGIN, TITLE
from app.gui.widgets import Action, button, card, column, label, panel, row, scrolling, set_font, shortcut
from app.reports.phrases import count_text, result_lines
from app.screening.live.screening import Alarm, LiveScreening
from app.session.annotations import Swallow
from app.wording import counted

_FRAME_MS = 28
_FRAMES_PER_STATUS = 6
_FRAMES_PER_EXAM = 18  # unless something is found or marked sooner
_TRACES = {"bedside": ("cleaned",), "vfss": ("raw",)}  # a study asks first whether it is recording
_ROOMY_HEIGHT = 800  # pixels. In less, the details take the place of the tiles


class LivePage(QWidget):
    """`mode` is bedside, vfss, demo or replay."""

    ended = Signal()
    review_wanted = Signal(Path)
    home_wanted = Signal()

    def __init__(self, screening: LiveScreening, mode: str, participant: str, guide: Guide) -> None:
        super().__init__()
        self.screening = screening
        self.mode = mode
        self.is_over = False
        self.frames = 0
        self._is_stopping = False
        self._first_path = self.path
        self.guide = guide
        self._exam = self.guide.exam()
        self._build(participant, is_study=mode == "vfss")
        self.guide.finished.connect(self._end_test)
        self.guide.bolus_begun.connect(self.latest.forget_verdict)
        self.guide.marked.connect(self._examine)
        self._examine()
        self._refresh_status()
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    @property
    def path(self) -> Path | None:
        return self.screening.recorder.path if self.screening.recorder else None

    @property
    def was_moved(self) -> bool:
        return self.path != self._first_path

    @property
    def hides_verdicts(self) -> bool:
        return self.hide_button.isChecked()

    def stop(self) -> None:
        self._is_stopping = True
        self._end_marking()
        self.screening.stop()

    def ask_to_stop(self, then: Action) -> None:
        recorder = self.screening.recorder
        if recorder is None:
            then()
        elif self._cannot_save:

            def discard() -> None:
                recorder.abandon()
                then()

            text = "Part of the recording is only in memory. Use Save elsewhere to keep it."
            prompts.confirm(self, text, "&Discard that part", "&Keep it", discard)
        else:
            self.banners.ask_to_stop(then)

    def showEvent(self, event: QShowEvent) -> None:
        if self.guide.isEnabled():
            self.guide.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()

    @property
    def _cannot_save(self) -> bool:
        live = self.screening
        return bool(live.has_ended and not self.is_over and live.recorder and live.recorder.failure)

    def _end_test(self) -> None:
        self.stop()

    def _build(self, participant: str, *, is_study: bool) -> None:
        live = self.screening
        guide = self.guide
        self.status = StatusStrip(live, participant)
        self.stop_button = button(f"Stop  ({keys.LEAVE.shown})", lambda: self.ask_to_stop(self.stop), icon="stop")
        shortcut(self.stop_button, keys.LEAVE, self._press_escape)
        self.details_button = button("Details", self._show_choices, keys.DETAILS, icon="details")
        self.hide_button = button("Hide verdicts", self._show_choices, keys.BLIND, icon="hidden")
        for switch in (self.details_button, self.hide_button):
            switch.setCheckable(True)
            switch.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Enter stays with Next
        self.hide_button.setChecked(is_study)  # so that they cannot bias the study
        self.banners = Banners(live)
        self.banners.answered.connect(guide.setFocus)
        self.latest = LatestView(live, guide)
        self.signals = LiveSignals(live, _TRACES.get("bedside" if guide.protocol else self.mode, ("raw", "cleaned")))
        self.tiles = TileRow(self.signals.whole_trace)
        self._marking = panel(row(*((control, 1) for control in guide.buttons)))
        if not guide.buttons:
            self._marking.hide()
        foot = row(self.details_button)
        if isinstance(guide, MarkingGuide):
            foot.insertWidget(0, guide.undo)
            foot.insertWidget(1, guide.note, 1)
            foot.insertWidget(2, guide.receipt, 1)
        else:
            foot.insertStretch(0)
        if is_study:
            foot.addWidget(self.hide_button)
        self._top = row((guide, 1), (self.latest, 1))
        body = column((self._top, 4), (self.tiles, 2), (self.signals, 4), foot, self._marking)
        if isinstance(guide, MarkingGuide):
            body.insertWidget(3, guide.offers)
        if guide.main_button:
            guide.main_button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
            set_font(guide.main_button, 2 * TITLE, True)
            body.insertWidget(2, guide.main_button, 2)
            self.signals.hide()
            self.details_button.hide()
        self._screens = QStackedWidget()
        self._screens.addWidget(panel(body))
        layout = column(row((self.status, 1), self.stop_button), self.banners, (self._screens, 1))
        layout.setContentsMargins(MARGIN, 6, MARGIN, 8)
        self.setLayout(layout)
        self._show_choices()

    def _press_escape(self) -> None:
        if self.banners.question.isVisible():  # Esc again takes the question back
            self.banners.withdraw_question()
        else:
            self.ask_to_stop(self.stop)

    def _show_choices(self) -> None:
        is_hidden = self.hides_verdicts
        self.details_button.setEnabled(not is_hidden)
        self.signals.side.setVisible(self.details_button.isChecked() and not is_hidden)
        self._examine()

    @property
    def _shows_verdicts(self) -> bool:
        """A verdict that has no say in the result is kept to the details."""
        return self._exam.evidence.classifier_used and not self.hides_verdicts

    def _tick(self) -> None:
        done = self.screening.is_done  # read first, so that the last events are not missed
        if events := self.screening.poll():
            self._take(events)
        if self.screening.has_ended:
            self._is_stopping = True
            self._end_marking()
        elif self.guide.isEnabled():
            self.guide.tick()
        self.signals.draw()
        if done or self.frames % _FRAMES_PER_EXAM == 0:
            self.signals.keep_trace()
            self._examine()
            self.tiles.redraw()
        if done or self.frames % _FRAMES_PER_STATUS == 0:
            self._refresh_status()
        self.latest.refresh(self._exam, shows_verdicts=self._shows_verdicts)
        self.frames += 1
        if done:
            self._timer.stop()
            self._conclude()

    def _take(self, events: Sequence[object]) -> None:
        self._examine()
        if any(isinstance(event, Swallow) for event in events):
            self.latest.take_swallow(self._exam)
        for event in events:
            if isinstance(event, Alarm) and event.message:
                self.banners.raise_alarm(event.about, event.message)
                self.latest.forget_verdict()  # an old one must not stand for a swallow that went unseen
        self._refresh_status()

    def _examine(self) -> None:
        self._exam = self.guide.exam()
        self.guide.take_exam(self._exam)
        self.signals.show_exam(self._exam, shows_verdicts=self._shows_verdicts)
        self.tiles.show_exam(self._exam, hides_verdicts=not self._shows_verdicts, has_ended=self.screening.has_ended)
        if self.signals.side.isVisible() and self.height() < _ROOMY_HEIGHT:
            self.tiles.hide()

    def _refresh_status(self) -> None:
        self.status.refresh()
        self.banners.refresh()

    def _end_marking(self) -> None:
        if self.guide.isEnabled():
            self.guide.before_stop()
            self.banners.withdraw_question()
            self._set_marking(False)

    def _set_marking(self, is_on: bool) -> None:
        self.guide.setEnabled(is_on)
        self._marking.setEnabled(is_on)
        if self.guide.main_button:
            self.guide.main_button.setVisible(is_on)
        if isinstance(self.guide, MarkingGuide):
            self.guide.undo.setVisible(is_on)

    def _conclude(self) -> None:
        self._finish()

    @property
    def _is_saved_whole(self) -> bool:
        recorder = self.screening.recorder
        return recorder is not None and recorder.saved >= self.screening.acquired

    def _finish(self, problem: str = "") -> None:
        self.is_over = True
        self.stop_button.hide()
        self._marking.hide()
        path = self.path
        self._show_end(problem, f"Saved as {path if self.was_moved else path.name}" if path else "")
        self._refresh_status()
        if self.was_moved:
            prompts.tell(self, f"The first file could not be written to the end. The recording went on in {path}")
        self.ended.emit()

    def _show_end(self, problem: str, saved_as: str) -> None:
        if self.screening.recorder is None and (exam := self.guide.final_exam()).result:
            self._show_rehearsed(exam)
        else:
            self._show_summary(problem, saved_as)

    def _show_rehearsed(self, exam: Exam) -> None:
        """Show the brief of a result that was not saved, and so takes no answer or correction."""
        outcome, numbers, tiles = large_outcome(), NumbersView(is_large=True), TileRow(self.signals.whole_trace)
        questions = "".join(f" A real visit would now ask: {ask.text}" for ask in exam.open_asks[:1])
        (home,) = self._ways_on()
        foot = row((label(f"Nothing was saved.{questions}", pixels=HEADING), 1), home)
        self._screens.addWidget(screen := panel(column((brief_row(outcome, numbers), 1), (tiles, 1), foot)))
        self._screens.setCurrentWidget(screen)
        for part in (outcome, numbers, tiles):
            part.show_exam(exam)
        home.setFocus()

    def _show_summary(self, problem: str, saved_as: str) -> None:
        """Show the session's summary in place of the prompts and the last verdict.

        That verdict must not be read as the session's.
        """
        live = self.screening
        title = "Saved" if self.path else "Finished"
        counts = count_text(self._exam) if self._shows_verdicts else f"{counted(len(self._exam.swallows), 'swallow')}."
        lines = result_lines(self._exam) or [counts]
        if self.mode == "vfss" and not any(mark.kind == "sync" for mark in live.findings.marks):
            lines.append("There is no sync mark, so the video will have to be aligned by eye.")
        if problem:
            lines.insert(0, f"The result is not stored. {problem}")
        if live.recorder and not self._is_saved_whole:
            title = "Saved in part"
            lines.insert(0, f"Only the first {live.recorder.saved / live.info.rate_hz:.1f} s are in {self.path}")
        else:
            lines.append(saved_as)
        ways_on = self._ways_on()
        account = scrolling(column(label("\n".join(lines)), None))
        self._top.addWidget(card(column(label(title, pixels=TITLE, bold=True), (account, 1), row(*ways_on, None))))
        self.guide.hide()
        self.latest.hide()
        ways_on[-1].setFocus()

    def _ways_on(self) -> list[QPushButton]:
        home = button("Home", self.home_wanted.emit, keys.LEAVE, icon="home")
        path = self.path
        if path is None:
            return [home]
        return [
            button("Report", lambda: self._ask_for_report(path), keys.REPORT, icon="report"),
            button("&Review", lambda: self.review_wanted.emit(path), icon="chart"),
            home,
        ]

    def _ask_for_report(self, path: Path) -> None:
        def save() -> None:
            save_report(self, path, None, self.screening.findings.model)

        if self.hides_verdicts:
            prompts.confirm(self, "The report shows the verdicts that are hidden here.", "&Save it", "Cancel", save)
        else:
            save()
