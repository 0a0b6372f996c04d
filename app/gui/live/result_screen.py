"""The end of a bedside screening: the result above its tiles, where the examiner corrects and confirms each."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from app.exam.review import Review
from app.gui import keys
from app.gui.exam_panel import ExamPanel
from app.gui.live.tiles import TileRow
from app.gui.verdict_view import VerdictView
from app.gui.widgets import card, column, label, row, scrolling, shortcut


class ResultScreen(ExamPanel):
    adds_swallows = True

    def __init__(self, review: Review, tiles: TileRow, ways_on: Sequence[QPushButton], saved_as: str) -> None:
        self._tiles = tiles
        self._ways_on = ways_on
        self._saved_as = saved_as
        self._cursor = review.exam.boluses[0].bolus.start if review.exam.boluses else 0
        super().__init__(review, cursor=lambda: self._cursor)
        tiles.picked.connect(self._pick_in_tile)
        self.corrections.picked.connect(self._move_cursor)
        boluses = sorted(review.exam.boluses, key=lambda checked: not checked.bolus.counts)
        if boluses:
            self.corrections.choose(boluses[0])
        self._has_chosen_a_place = False
        for kind, key in (*keys.SIGNS.items(), ("cough", keys.PEDAL_COUGH)):
            shortcut(self, key, partial(self._mark_by_key, kind))
        for key in (keys.YES, keys.NO, keys.ADD, keys.DELETE, keys.LISTEN):
            shortcut(self, key, partial(self.question.press, key))
        shortcut(self, keys.UNDO, lambda: self.run(review.undo))
        shortcut(self, keys.REDO, lambda: self.run(review.redo))
        order = [*self.question.controls, tiles, self.table, *self.corrections.findChildren(QPushButton)]
        order += [self.examiner, self.comments]
        for first, second in zip(order, [*order[1:], self.confirm], strict=True):
            QWidget.setTabOrder(first, second)

    def refresh(self) -> None:
        super().refresh()
        self.verdict.show_result(self._review.exam)
        self._tiles.show_exam(self._review.exam)
        self._tiles.set_cursor(self._cursor)

    def _arrange(self) -> QLayout:
        self.verdict = VerdictView(96)
        account = scrolling(column(self.first, self.reasons, self.standing, self.notes, None))
        account.setAccessibleName("Reasons for the result")
        signing = column(
            self._signing_form(),
            self.problem,
            self.confirm,
            None,
            label(self._saved_as, dim=True, wrap=False, shrinks=True),
            row(*self._ways_on),
        )
        layout = column(
            (row((self.verdict, 5), (card(column(account), 8), 6)), 3),
            self.question,
            (self._tiles, 3),
            (row((self.corrections, 6), (card(signing), 5)), 5),
        )
        layout.setContentsMargins(0, 0, 0, 0)
        return layout

    def _mark_by_key(self, kind: str) -> None:
        """Mark a sign at the cursor. Until a place is chosen, a key means a sign that came just after the last step."""
        exam = self._review.exam
        if kind == "cough" and self.question.press(keys.COUGH):
            return
        if not self._has_chosen_a_place and exam.boluses:
            self._cursor = max(exam.boluses[-1].bolus.start, exam.boluses[-1].stop - 1)
        self.run(lambda: self._review.mark_sign(kind, self._cursor))
        self.corrections.select_at(self._cursor)

    def _pick_in_tile(self, sample: int) -> None:
        self._has_chosen_a_place = True
        self._cursor = sample
        self.corrections.select_at(sample)

    def _move_cursor(self, sample: int) -> None:
        self._has_chosen_a_place = True
        self._cursor = sample
        self._tiles.set_cursor(sample)
