"""The result with what it rests on, where the examiner corrects and confirms it. At the bedside and in review alike."""

from collections.abc import Callable

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QFocusEvent, QHideEvent
from PySide6.QtWidgets import QFormLayout, QLayout, QLineEdit, QPlainTextEdit, QWidget

from app.exam.review import Review
from app.gui.corrections import Corrections
from app.gui.question_box import QuestionBox
from app.gui.theme import TITLE
from app.gui.widgets import Action, button, column, label, scrolling
from app.reports import phrases
from app.reports.brief import brief_of, headline_of
from app.reports.feature_names import naming_features
from app.session.recording import RecordingError

_TYPING_PAUSE_MS = 2000


class ExamPanel(QWidget):
    """One column, for review. `cursor` gives the sample at which a sign is marked."""

    changed = Signal()
    picked = Signal(float)  # the time of a row that the user chose

    adds_swallows = False  # review has its own ways

    def __init__(self, review: Review, *, cursor: Callable[[], int]) -> None:
        super().__init__()
        self._review = review
        self.headline = label(pixels=TITLE, bold=True)
        self.standing = label(bold=True)
        self.first = label(bold=True)
        self.reasons = label()
        self.notes = label(dim=True)
        self.problem = label(bold=True)
        self.problem.hide()
        self.corrections = Corrections(review, cursor, self.run, adds_swallows=self.adds_swallows)
        self.corrections.picked.connect(lambda sample: self.picked.emit(sample / review.exam.rate_hz))
        self.table = self.corrections.table
        self.question = QuestionBox(review, cursor, self.run)
        self.question.pointed.connect(self.corrections.choose)
        self.corrections.picked.connect(lambda: self.question.turn_to(self.corrections.selected))
        self.examiner = QLineEdit(review.exam.examiner, maxLength=64, placeholderText="Name or initials")
        self.examiner.setAccessibleName("Examiner")
        self.examiner.editingFinished.connect(self.save_texts)
        self.comments = _Comments(review.exam.comments, self.save_texts)
        self.confirm = button("Confirm counts and signs", self._confirm, icon="check", primary=True)
        self._saved_texts = self._texts()
        self.setLayout(self._arrange())
        self.refresh()

    def refresh(self) -> None:
        exam = self._review.exam
        self.headline.setText(headline_of(exam))
        self.standing.setText(phrases.standing(exam))
        first = phrases.first_result_text(exam)
        changed_by = ", ".join(dict.fromkeys(change.who for change in exam.changes if change.subject != "result"))
        self.first.setText(f"{first} Changed since by: {changed_by}." if changed_by else first)
        self.first.setVisible(bool(first))
        reasons = [phrases.count_text(exam)]
        if exam.result:
            reasons = [f"• {naming_features(reason)}" for reason in exam.result.reasons]
            reasons += [f"• {line}" for line in phrases.answer_lines(exam)]
        if brief := brief_of(exam):
            reasons[:0] = map(phrases.measures_text, brief.tests)
        self.reasons.setText("\n".join(reasons))
        self.notes.setText(" ".join(phrases.result_notes(exam)))
        self.corrections.refresh()
        self.question.refresh()
        self.confirm.setEnabled(bool(exam.result and exam.is_complete and not exam.result.confirmed))

    def save_texts(self) -> None:
        """Save only the texts typed here, so that another window's text is not written over with an older one."""
        texts = self._texts()
        typed = {name: text for name, text in texts.items() if text != self._saved_texts[name]}
        if typed and self.run(lambda: self._review.set_facts(**typed)):
            self._saved_texts = texts

    def run(self, edit: Action) -> bool:
        """Make an edit under the examiner's name, and return whether it was saved. If not, the panel says why."""
        self._review.author = self.examiner.text()
        problem = ""
        try:
            edit()
        except RecordingError as error:
            problem = str(error)
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self.refresh()
        self.changed.emit()
        return not problem

    def hideEvent(self, event: QHideEvent) -> None:
        self.save_texts()

    def _arrange(self) -> QLayout:
        account = scrolling(column(self.standing, self.first, self.reasons, self.notes, None))
        account.setAccessibleName("Reasons for the result")
        account.setMinimumHeight(60)
        layout = column(
            self.headline,
            self.question,
            (account, 2),
            (self.corrections, 3),
            self._signing_form(),
            self.problem,
            self.confirm,
        )
        layout.setContentsMargins(4, 4, 4, 4)
        return layout

    def _signing_form(self) -> QFormLayout:
        form = QFormLayout()
        form.addRow(label("Examiner"), self.examiner)
        form.addRow(label("Comments"), self.comments)
        return form

    def _confirm(self) -> None:
        self.save_texts()
        if not self.run(lambda: self._review.confirm(self.examiner.text())):
            self.examiner.setFocus()

    def _texts(self) -> dict[str, str]:
        return {"examiner": self.examiner.text().strip(), "comments": self.comments.toPlainText().strip()}


class _Comments(QPlainTextEdit):
    """Saved at each pause in the typing, so that a crash costs a sentence at most."""

    def __init__(self, text: str, save: Callable[[], None]) -> None:
        super().__init__()
        self._save = save
        self.setPlainText(text)
        self.setAccessibleName("Comments")
        self.setTabChangesFocus(True)
        self.setFixedHeight(48)
        pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        pause.timeout.connect(save)
        self.textChanged.connect(pause.start)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._save()
