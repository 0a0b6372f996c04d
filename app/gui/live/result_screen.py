"""The result of a visit so far: its brief, the next question and the tiles. Details has the rest."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut, QTextCursor
from PySide6.QtWidgets import QApplication, QLayout, QLineEdit, QPlainTextEdit, QPushButton, QWidget

from app.exam.exam import Exam
from app.exam.observations import OTHER_SIGNS
from app.exam.review import Review
from app.gui import keys
from app.gui.brief_view import NumbersView, OutcomeView
from app.gui.dialogs.frame import form
from app.gui.exam_panel import ExamPanel
from app.gui.live.tiles import TileRow
from app.gui.theme import HEADING
from app.gui.widgets import button, card, column, label, panel, row, scrolling, shortcut

_HEADLINE_PIXELS = 52


def brief_row(outcome: OutcomeView, numbers: NumbersView) -> QLayout:
    """Return the outcome beside the numbers, which scroll only in a visit of many tests."""
    area = scrolling(column(numbers, None))
    area.setAccessibleName("The numbers")
    return row((outcome, 1), (card(column(area), 8), 1))


def large_outcome() -> OutcomeView:
    return OutcomeView(_HEADLINE_PIXELS, HEADING)


class ResultScreen(ExamPanel):
    """`now` gives the sample for a sign that is marked here. Details goes between `ways_on` and `ways_out`."""

    is_wide = True

    def __init__(
        self,
        review: Review,
        tiles: TileRow,
        now: Callable[[], int],
        ways_on: Sequence[QPushButton],
        ways_out: Sequence[QPushButton],
    ) -> None:
        self.tiles = tiles
        self._now = now
        self._ways = ways_on, ways_out
        self._cursor = 0
        super().__init__(review, cursor=lambda: self._cursor)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so that a stray Enter presses no button
        tiles.picked.connect(self._pick_in_tile)
        self.corrections.picked.connect(self._move_cursor)
        for field in (self.referral, self.plan):
            field.returnPressed.connect(self.setFocus)
        self.bind_signs(self)
        for key in (keys.YES, keys.NO, keys.DELETE):
            shortcut(self, key, partial(self.question.press, key))
        shortcut(self, keys.UNDO, self._undo.click)
        shortcut(self, keys.REDO, lambda: self.run(review.redo))

    def bind_signs(self, owner: QWidget) -> None:
        """Bind the keys that mark a sign. They act even while the manual's window has the keyboard."""
        actions = {key: partial(self._mark_by_key, kind) for kind, key in keys.SIGNS.items()}
        actions |= {keys.PEDAL_COUGH: partial(self.mark, "cough"), keys.OTHER_SIGN: self._ask_which_sign}
        context = Qt.ShortcutContext.ApplicationShortcut if owner is self else Qt.ShortcutContext.WindowShortcut
        for key, action in actions.items():
            made = QShortcut(QKeySequence(key.shown), owner, autoRepeat=False)
            made.setContext(context)
            made.activated.connect(action)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Send text that is typed at no field to the comments, such as the rest of a note when the test has ended."""
        text = event.text().strip()
        if not (text and text.isprintable()) or event.modifiers() == Qt.KeyboardModifier.AltModifier:
            super().keyPressEvent(event)
        elif text.isdigit() and self.question.number.isVisible():
            self.question.number.setFocus()
            self.question.number.setText(text)
        else:
            self.details_button.setChecked(True)
            self.comments.setFocus()
            self.comments.appendPlainText(text)
            self.comments.moveCursor(QTextCursor.MoveOperation.End)

    def turn_to_newest_test(self) -> None:
        self.details_button.setChecked(False)
        self.refresh()
        boluses = [checked for test in self._review.exam.tests[-1:] for checked in test.boluses]
        if boluses:
            self.corrections.choose(min(boluses, key=lambda checked: not checked.bolus.counts))
        self.setFocus()

    def leave_field(self) -> bool:
        """Take the keyboard out of a text field, and return whether it was in one."""
        is_typing = isinstance(QApplication.focusWidget(), QLineEdit | QPlainTextEdit)
        self.setFocus()
        return is_typing

    def mark(self, kind: str) -> None:
        """Mark a sign at the present moment."""
        at = self._now()
        self.run(lambda: self._review.mark_sign(kind, at))
        self.corrections.select_at(at)

    def refresh(self) -> None:
        super().refresh()
        self._show_tiles()

    def _show_standing(self, exam: Exam) -> None:
        self._undo.setEnabled(self._review.can_undo)

    def _arrange(self) -> QLayout:
        self.outcome = large_outcome()
        self.saved_as = label(dim=True, wrap=False, shrinks=True)
        self.details_button = button("Details", lambda: None, keys.DETAILS, icon="details")
        self.details_button.setCheckable(True)
        self.details_button.toggled.connect(self._show_details)
        self._undo = button("Undo", lambda: self.run(self._review.undo), icon="undo")
        self._judgement = self._judgement_part()
        fields = form(("Examiner", self.examiner), ("Comments", self.comments))
        self._details = panel(row((self.corrections, 1), (card(column((self.account, 1), fields), 8), 1)))
        self._details.hide()
        ways_on, ways_out = self._ways
        self._brief = panel(brief_row(self.outcome, self.numbers))
        layout = column(
            (self._brief, 3),
            self.question,
            (self.tiles, 2),
            self._judgement,
            (self._details, 5),
            self.problem,
            row(*ways_on, (self.saved_as, 1), self.details_button, *ways_out),
        )
        layout.setContentsMargins(0, 0, 0, 0)
        return layout

    def _judgement_part(self) -> QWidget:
        """Return what the clinician adds: signs, their own referral and the plan."""
        signs = [
            button(f"{_title(kind)}  ({key.shown})", partial(self.mark, kind), icon=kind)
            for kind, key in keys.SIGNS.items()
        ]
        signs += [button(_title(kind), partial(self.mark, kind), icon="add") for kind in OTHER_SIGNS]
        for control in (*signs, self._undo):
            control.clicked.connect(self.setFocus)
        marking = row(label("Mark a sign", wrap=False), *signs, None, self._undo)
        fields = row((form(("Refer, because", self.referral)), 1), (form(("Plan", self.plan)), 1))
        return panel(column(marking, fields))

    def _show_details(self, is_shown: bool) -> None:
        self.outcome.show_only_headline(is_shown)
        self._judgement.setVisible(not is_shown)
        self._details.setVisible(is_shown)
        (self.table if is_shown else self).setFocus()

    def _show_tiles(self) -> None:
        """Show the tiles of the test that the cursor is in."""
        exam = self._review.exam
        begun = [test for test in exam.tests if test.given.start <= self._cursor]
        self.tiles.show_exam(exam, test=begun[-1].given.number if begun else None)
        self.tiles.set_cursor(self._cursor)

    def _mark_by_key(self, kind: str) -> None:
        if not (kind == "cough" and self.question.press(keys.COUGH)):
            self.mark(kind)

    def _ask_which_sign(self) -> None:
        self.details_button.setChecked(False)
        self.problem.say("Nothing is marked yet. Click the sign that you saw.")

    def _pick_in_tile(self, sample: int) -> None:
        self._cursor = sample
        self.corrections.select_at(sample)

    def _move_cursor(self, sample: int) -> None:
        self._cursor = sample
        self._show_tiles()


def _title(kind: str) -> str:
    return kind.replace("_", " ").capitalize()
