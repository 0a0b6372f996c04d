"""The result with what it rests on, where the examiner corrects and signs it. At the bedside and in review alike."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QHideEvent
from PySide6.QtWidgets import QLayout, QLineEdit, QPlainTextEdit, QStackedWidget, QWidget

from app.exam.exam import Exam
from app.exam.review import Review
from app.gui.brief_view import NumbersView, OutcomeView
from app.gui.corrections import Corrections
from app.gui.dialogs.frame import form
from app.gui.question_box import QuestionBox
from app.gui.theme import TITLE
from app.gui.widgets import Action, Banner, button, column, label, panel, row, scrolling
from app.reports import phrases
from app.reports.brief import brief_of
from app.reports.feature_names import naming_features
from app.session.recording import RecordingError

_TYPING_PAUSE_MS = 2000  # typed text is saved then, so that a crash costs a sentence at most


class ExamPanel(QWidget):
    """One column, for review. `cursor` gives the sample at which a sign is marked."""

    changed = Signal()
    picked = Signal(float)  # the time of a row that the user chose

    is_wide = False

    def __init__(self, review: Review, *, cursor: Callable[[], int]) -> None:
        super().__init__()
        self._review = review
        self.numbers = NumbersView(is_large=self.is_wide)
        self.reasons = label()
        self.notes = label(dim=True)
        self.account = scrolling(column(self.reasons, self.notes, None))
        self.account.setAccessibleName("Reasons for the result")
        self.account.setMinimumHeight(30)
        self.problem = Banner("notice")
        self.corrections = Corrections(review, cursor, self.run, is_wide=self.is_wide)
        self.corrections.picked.connect(lambda sample: self.picked.emit(sample / review.exam.rate_hz))
        self.table = self.corrections.table
        self.question = QuestionBox(review, cursor, self.run, letters_act=not self.is_wide)
        self.question.pointed.connect(self.corrections.choose)
        self.corrections.picked.connect(lambda: self.question.turn_to(self.corrections.selected))
        self._make_fields()
        self.setLayout(self._arrange())
        self.refresh()

    def refresh(self) -> None:
        exam = self._review.exam
        self.outcome.show_exam(exam)
        self.numbers.show_exam(exam)
        self.reasons.setText("\n".join(_all_reasons(exam)))
        self.notes.setText(" ".join(phrases.result_notes(exam)))
        self.corrections.refresh()
        self.question.refresh()
        self.referral.setEnabled(exam.result is not None)
        self._show_stored_texts()
        self._show_standing(exam)

    def save_texts(self) -> bool:
        """Save only the texts typed here, and return whether all are saved.

        Another window's text is then not written over with an older one.
        """
        typed = {name: text for name, text in self._texts().items() if text != self._saved_texts[name]}

        def save() -> None:
            self._review.set_facts(**{name: text for name, text in typed.items() if name != "referral"})
            if "referral" in typed:
                self._review.refer(typed["referral"])
            self._saved_texts |= typed

        return not typed or self.run(save)

    def is_all_kept(self) -> bool:
        """Save the texts, and return whether nothing that was typed is left over. If it is, the panel says so."""
        if self.question.ask and self.question.number.text().strip():
            self.problem.say("The number that you typed is not an answer yet. Press Enter in its box, or clear it.")
            return False
        return self.save_texts()

    def suggest_examiner(self, name: str) -> None:
        """Offer a name to sign with, where the session has none."""
        if not self.examiner.text():
            self.examiner.setText(name)
            self._saved_texts["examiner"] = name

    def run(self, edit: Action) -> bool:
        """Make an edit under the examiner's name, and return whether it was saved. If not, the panel says why."""
        self._review.author = self.examiner.text().strip() or self._review.author
        problem = ""
        try:
            edit()
        except RecordingError as error:
            problem = str(error)
        self.problem.say(problem)
        self.refresh()
        self.changed.emit()
        return not problem

    def sign(self) -> bool:
        """Confirm the result, and return whether it now stands confirmed."""
        if not self.is_all_kept():
            return False
        result = self._review.exam.result
        is_signed = bool(result and result.confirmed) or self.run(lambda: self._review.confirm(self.examiner.text()))
        if not self.examiner.text().strip():
            self.details_button.setChecked(self.is_wide)  # there it is among the details
            self.examiner.setFocus()
        return is_signed

    def hideEvent(self, event: QHideEvent) -> None:
        self.save_texts()

    def _make_fields(self) -> None:
        exam = self._review.exam
        self.examiner = QLineEdit(exam.examiner, maxLength=64, placeholderText="Name or initials")
        self.referral = QLineEdit(placeholderText="Your own reason. It refers, whatever the tests gave")
        self.plan = QLineEdit(placeholderText="One line for the report")
        self.comments = _Comments(self.save_texts)
        self._saved_texts = self._texts()
        pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        pause.timeout.connect(self.save_texts)
        self.comments.textChanged.connect(pause.start)
        self.examiner.editingFinished.connect(self.save_texts)
        for field in (self.referral, self.plan):
            field.editingFinished.connect(self.save_texts)
            field.textEdited.connect(lambda: pause.start())

    def _arrange(self) -> QLayout:
        self.outcome = OutcomeView(TITLE)
        self.confirm = button("Confirm counts and signs", self.sign, icon="check", primary=True)
        fields = form(("Refer, because", self.referral), ("Plan", self.plan), ("Comments", self.comments))
        brief = scrolling(column(self.outcome, self.numbers, fields, None))
        brief.setAccessibleName("The result in brief")
        pages = QStackedWidget()
        pages.setMinimumHeight(45)  # the other tabs share its room with a card, and would have to be as tall
        pages.addWidget(brief)
        pages.addWidget(panel(column((self.account, 2), (self.corrections, 3))))
        self.details_button = button("Details", lambda: None, icon="details")
        self.details_button.setCheckable(True)
        self.details_button.toggled.connect(pages.setCurrentIndex)
        signing = row((self.confirm, 1), self.details_button)
        texts = form(("Examiner", self.examiner))
        layout = column((pages, 1), self.question, texts, self.problem, signing)
        layout.setContentsMargins(4, 4, 4, 4)
        return layout

    def _show_standing(self, exam: Exam) -> None:
        self.confirm.setEnabled(bool(exam.result and exam.is_complete and not exam.result.confirmed))

    def _show_stored_texts(self) -> None:
        """Bring each field up to the exam, as after an undo, unless it holds text that is not saved yet."""
        exam = self._review.exam
        referral = exam.evidence.own_referral
        stored = {
            "referral": (referral.reason if referral else "", self.referral.setText),
            "plan": (exam.plan, self.plan.setText),
            "comments": (exam.comments, self.comments.setPlainText),
        }
        for name, (text, show) in stored.items():
            if self._texts()[name] == self._saved_texts[name] != text:
                self._saved_texts[name] = text
                show(text)

    def _texts(self) -> dict[str, str]:
        lines = {"examiner": self.examiner, "referral": self.referral, "plan": self.plan}
        return {name: line.text().strip() for name, line in lines.items()} | {
            "comments": self.comments.toPlainText().strip()
        }


def _all_reasons(exam: Exam) -> list[str]:
    """Return every measure, reason and answer, and who has changed the result."""
    brief = brief_of(exam)
    if brief is None or exam.result is None:
        return [phrases.count_text(exam)]
    lines = [f"{test.name}. {phrases.measures_text(test)}" for test in brief.tests]
    lines += [f"• {line}" for line in (*map(naming_features, exam.result.reasons), *phrases.answer_lines(exam))]
    changed_by = ", ".join(dict.fromkeys(change.who for change in exam.changes if change.subject != "result"))
    first = phrases.first_result_text(exam)
    return [*lines, f"{first} Changed since by: {changed_by}." if changed_by else first]


class _Comments(QPlainTextEdit):
    def __init__(self, save: Action) -> None:
        super().__init__()
        self._save = save
        self.setTabChangesFocus(True)
        self.setFixedHeight(48)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)  # it may lie in a scrolling area

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._save()
