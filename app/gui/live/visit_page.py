"""The live page of a bedside visit: a test, its result in the pause, then the next test or the signed report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, QRect, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMenu

from app.exam.pause import Opened, VisitReview, is_same_result
from app.exam.protocol import Protocol, available_protocols
from app.exam.review import Review
from app.exam.stop_rules import why_not_to_give
from app.gui import keys
from app.gui.jobs import Job
from app.gui.live.bedside_guide import BedsideGuide
from app.gui.live.click_catcher import ClickCatcher
from app.gui.live.page import LivePage
from app.gui.live.result_screen import ResultScreen
from app.gui.live.tiles import TileRow
from app.gui.saving import copy_summary, print_report, save_report
from app.gui.stop_rule import start_unless_held
from app.gui.widgets import Action, button, menu_button, shortcut
from app.reports.earlier import earlier_visits
from app.screening.live.screening import LiveScreening
from dsp_core.errors import UserError

_RETRY_MS = 20
_LATE_CLICK = "The screen changed as you clicked, so nothing was done. If you meant to mark a sign, mark it again."
_CHANGED = "The result changed just now, so nothing was done. Read it, then choose again."


class VisitPage(LivePage):
    """`folder` holds the participant's earlier sessions."""

    guide: BedsideGuide
    visit_wanted = Signal(str, object, str)  # a new one: the code, the test and any reason against its stop rule

    def __init__(self, screening: LiveScreening, participant: str, guide: BedsideGuide, folder: Path) -> None:
        super().__init__(screening, "bedside", participant, guide)
        self.result_screen: ResultScreen | None = None
        self.visit = VisitReview(screening, guide.bedside)
        self._folder = folder
        self._is_opening = False
        self._is_awaiting_save = False
        self._has_said_unsaved = False
        self._then: Callable[[Review], object] = lambda review: None  # once the closed session is on show

    @property
    def review(self) -> Review | None:
        return self.visit.review

    @property
    def shows_result(self) -> bool:
        return self._screens.currentWidget() is self.result_screen

    def ask_to_stop(self, then: Action) -> None:
        """Ask first only in a test. In a pause there is nothing to cut short."""
        if self.shows_result and not self._cannot_save:
            self._end_then(then)
        else:
            super().ask_to_stop(then)

    def closeEvent(self, event: QCloseEvent) -> None:
        super().closeEvent(event)
        if self.result_screen:
            self.result_screen.save_texts()
        self.visit.close()

    def _end_test(self) -> None:
        """Begin the pause. Signs are marked as in the test until the result is there to take them."""
        if self.visit.paused_at is None:
            self.visit.pause()
            self._is_awaiting_save = True
            self.banners.set_paused(True)

    def _tick(self) -> None:
        super()._tick()
        visit = self.visit
        if self.shows_result and self.result_screen:
            self._follow(self.result_screen)
        if self.screening.has_ended:
            return
        if visit.must_end:
            self.stop()
        elif self._is_awaiting_save and visit.is_ready:
            self._is_awaiting_save = False
            self._open(self._show_result, lambda problem: self.stop())

    def _follow(self, screen: ResultScreen) -> None:
        """Show what is found in the pause, and keep the marking keys working behind any dialog."""
        try:
            if self.visit.follow():
                screen.refresh()
        except UserError:  # the screen would go stale
            self.stop()
        dialog = QApplication.activeModalWidget()
        if dialog and not dialog.property("marks"):
            dialog.setProperty("marks", True)
            screen.bind_signs(dialog)

    def _conclude(self) -> None:
        """Take the result from the closed session, as review will."""
        if self._is_opening:
            QTimer.singleShot(_RETRY_MS, self, self._conclude)
        elif self._is_saved_whole:
            self._open(self._finish_with, self._finish)
        else:
            self._finish()

    def _open(self, done: Callable[[Review], object], failed: Callable[[str], object]) -> None:
        def take(opened: Opened) -> None:
            try:
                review = self.visit.take(opened)
            except UserError as error:
                fail(str(error))
            else:
                self._is_opening = False
                done(review)

        def fail(problem: str) -> None:
            self._is_opening = False
            failed(problem)

        self._is_opening = True
        Job(self, lambda _: self.visit.open(), take, failed=fail)

    def _finish_with(self, review: Review) -> None:
        self._show_result(review)
        self._finish()
        self._then(review)

    def _show_result(self, review: Review) -> None:
        self._end_marking()
        self.stop_button.hide()
        screen = self.result_screen = self.result_screen or self._make_result_screen(review)
        screen.saved_as.setText("The recording goes on")
        if self.shows_result:
            screen.refresh()
        else:
            screen.turn_to_newest_test()
            self._catch_late_clicks(screen)
            self._screens.setCurrentWidget(screen)
            screen.setFocus()

    def _catch_late_clicks(self, screen: ResultScreen) -> None:
        """Let a click that was on its way to a sign's button mark that sign, and no other click act unseen."""
        places = {
            kind: QRect(control.mapTo(self, QPoint()), control.size())
            for kind, control in zip(keys.SIGNS, self.guide.signs, strict=False)
        }

        def take(point: QPoint) -> None:
            if kind := next((kind for kind, place in places.items() if place.contains(point)), None):
                screen.mark(kind)
            else:
                screen.problem.say(_LATE_CLICK)

        ClickCatcher(self, take)

    def _show_end(self, problem: str, saved_as: str) -> None:
        if self.result_screen and self._is_saved_whole and not problem:
            self.result_screen.saved_as.setText(saved_as)
            self._next_test.setText("New &visit")
        else:
            if self.shows_result and self.review:
                self.guide.marks.adopt(self.review.exam.record)
                self._examine()
            self._screens.setCurrentIndex(0)
            super()._show_end(problem, saved_as)

    def _make_result_screen(self, review: Review) -> ResultScreen:
        tests = QMenu(self)
        for protocol in (each for each in available_protocols()[0].values() if each.rule):
            tests.addAction(protocol.name.replace("&", "&&"), partial(self._ask_for_test, review, protocol))
        self._next_test = menu_button("Next &test", tests, icon="next", large=True)
        ways_on = [
            self._next_test,
            button("Sign and &print", partial(self._end_then, self._sign), icon="check", large=True, primary=True),
            button("Save as PDF", partial(self._end_then, self._save_pdf), keys.REPORT, icon="report"),
            button("&Copy summary", partial(self._copy_summary, review), icon="export"),
        ]
        home = button(f"Home  ({keys.LEAVE.shown})", self._go_home, icon="home")
        ways_out = [button("&Review", partial(self._end_then, self._ask_for_review), icon="chart"), home]
        tiles = TileRow(self.signals.whole_trace)
        screen = ResultScreen(review, tiles, lambda: self.visit.now, ways_on, ways_out)
        shortcut(home, keys.LEAVE, lambda: None if screen.leave_field() else self._go_home())
        self._screens.addWidget(screen)
        return screen

    def _end_then(self, action: Action) -> None:
        """End the recording, and act only if the closed session gives the result that is on screen."""
        screen, review = self.result_screen, self.review
        if not (screen and review):
            return
        shown = review.exam

        def act(final: Review) -> None:
            if is_same_result(shown, final.exam):
                action()
            else:
                screen.problem.say(_CHANGED)

        # A second press goes on, or a failed disk would trap the user here.
        self._has_said_unsaved = not screen.is_all_kept() and not self._has_said_unsaved
        if self._has_said_unsaved:
            return
        if self.is_over:
            act(review)
        else:
            self._then = act
            self.stop()

    def _sign(self) -> None:
        if self.result_screen and self.path and self.result_screen.sign():
            print_report(self, self.path, self.screening.findings.model)

    def _save_pdf(self) -> None:
        if self.path:
            save_report(self, self.path, None, self.screening.findings.model)

    def _go_home(self) -> None:
        (self._end_then if self.is_over else self.ask_to_stop)(self.home_wanted.emit)

    def _ask_for_review(self) -> None:
        self.review_wanted.emit(self.path)

    def _copy_summary(self, review: Review) -> None:
        if self.result_screen and self.result_screen.is_all_kept():
            copy_summary(review.exam)
            self.result_screen.saved_as.setText("The summary is copied")

    def _ask_for_test(self, review: Review, protocol: Protocol) -> None:
        if self.result_screen and self.result_screen.is_all_kept():
            live, code = self.screening, review.recording.participant
            is_simulated = live.info.origin == "simulator"
            earlier = earlier_visits(self._folder, code, live.findings.model, is_simulated=is_simulated, but=self.path)
            start_unless_held(self, protocol, earlier, partial(self._give_test, review, protocol), review.exam)

    def _give_test(self, review: Review, protocol: Protocol, override_reason: str) -> None:
        if not override_reason and why_not_to_give(protocol, (), review.exam):  # by a sign that came meanwhile
            self._ask_for_test(review, protocol)
        elif self._is_stopping:
            self._end_then(partial(self.visit_wanted.emit, review.recording.participant, protocol, override_reason))
        else:
            self._begin_test(protocol, override_reason)

    def _begin_test(self, protocol: Protocol, override_reason: str) -> None:
        self.visit.resume()
        self.banners.set_paused(False)
        self._screens.setCurrentIndex(0)
        self.stop_button.show()
        self._set_marking(True)
        self.guide.begin_test(protocol, override_reason)
        self.latest.forget_verdict()
        self._examine()
        self.guide.setFocus()
