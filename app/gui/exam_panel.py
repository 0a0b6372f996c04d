"""The result with what it rests on, where the examiner corrects and confirms it. At the bedside and in review alike."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QFocusEvent, QHideEvent
from PySide6.QtWidgets import QFormLayout, QFrame, QLineEdit, QPlainTextEdit, QScrollArea, QWidget

from app.exam.bolus_checks import CheckedBolus
from app.exam.exam import Exam
from app.exam.observations import SIGNS, Observation
from app.exam.review import Review
from app.exam.swallows import ReviewedSwallow
from app.gui import prompts
from app.gui.widgets import Table, button, column, label, panel, row
from app.recordings.annotations import POSSIBLE_SWALLOW
from app.recordings.recording import RecordingError
from app.reports import phrases
from app.wording import counted

VOID_REASONS = ("spilt", "not taken as asked", "a fault of the sensor or signal", "interrupted")

_Item = CheckedBolus | ReviewedSwallow | Observation
_TYPING_PAUSE_MS = 2000


class ExamPanel(QWidget):
    """A sign is marked at `cursor` if there is one, and else at the chosen row."""

    changed = Signal()
    picked = Signal(float)  # the time of a row that the user chose

    def __init__(self, review: Review, *, cursor: Callable[[], int] | None = None, is_wide: bool = False) -> None:
        super().__init__()
        self._review = review
        self._cursor = cursor
        self._items: list[_Item] = []
        self._build(is_wide)
        self.examiner.setText(review.exam.examiner)
        self.comments.setPlainText(review.exam.comments)
        self._saved_texts = self._texts()
        self.refresh()

    @property
    def selected(self) -> _Item | None:
        at = self.table.currentRow()
        return self._items[at] if 0 <= at < len(self._items) else None

    def refresh(self) -> None:
        exam = self._review.exam
        self.headline.setText(phrases.headline(exam.result))
        self.standing.setText(phrases.standing(exam))
        first = phrases.first_result_text(exam)
        changed_by = ", ".join(dict.fromkeys(change.who for change in exam.changes))
        self.first.setText(f"{first} Changed since by: {changed_by}." if changed_by else first)
        self.first.setVisible(bool(first))
        reasons = [f"• {reason}" for reason in exam.result.reasons] if exam.result else [phrases.count_text(exam)]
        if exam.result and exam.protocol and exam.protocol.rule:
            reasons.append(phrases.measures_text(exam.result.measures, exam.protocol.rule))
        self.reasons.setText("\n".join(reasons))
        self.notes.setText(" ".join(phrases.result_notes(exam)))
        self._fill_table(exam)
        self.confirm.setEnabled(bool(exam.result and exam.evidence.is_complete and not exam.result.confirmed))
        self.undo.setEnabled(self._review.can_undo)
        self._show_actions()

    def save_texts(self) -> None:
        """Only what was typed here, so that another window's text is not written over with an older one."""
        texts = self._texts()
        typed = {name: text for name, text in texts.items() if text != self._saved_texts[name]}
        if typed and self._run(lambda: self._review.set_facts(**typed)):
            self._saved_texts = texts

    def hideEvent(self, event: QHideEvent) -> None:
        self.save_texts()

    def _build(self, is_wide: bool) -> None:
        self.headline = label(pixels=26 if is_wide else 20, bold=True)
        self.standing = label(bold=True)
        self.first = label(bold=True)
        self.reasons = label(pixels=15 if is_wide else 0)
        self.notes = label(dim=True)
        self.problem = label(bold=True)
        self.problem.hide()
        self.table = Table(["At (s)", "What", "State"], "Boluses, swallows and signs")
        self.table.currentCellChanged.connect(self._pick)
        self._actions = {
            "swallow": button("A swallow", self._settle_as_swallow),
            "no swallow": button("No swallow", self._settle_as_none),
            "dismiss": button("Dismiss", self._settle_as_none),
            "restore": button("Restore", self._restore),
            "void": button("Void…", self._ask_to_void),
            "left": button("Left in the cup…", self._ask_what_is_left),
        }
        self.undo = button("Undo", lambda: self._run(self._review.undo))
        self._signs = [button(kind.replace("_", " ").capitalize(), partial(self._mark_sign, kind)) for kind in SIGNS]
        self.examiner = QLineEdit(maxLength=64, placeholderText="Name or initials")
        self.examiner.setAccessibleName("Examiner")
        self.examiner.editingFinished.connect(self.save_texts)
        self.comments = _Comments(self.save_texts)
        self.confirm = button("Confirm counts and signs", self._confirm, large=is_wide)
        form = QFormLayout()
        form.addRow(label("Examiner"), self.examiner)
        form.addRow(label("Comments"), self.comments)
        account = column(self.standing, self.first, self.reasons, self.notes, None)
        scrolled = QScrollArea(widgetResizable=True)
        scrolled.setFrameShape(QFrame.Shape.NoFrame)
        scrolled.setWidget(panel(account))
        scrolled.setMinimumHeight(70)
        self.table.setMinimumHeight(90)
        corrections = column(
            (self.table, 1),
            row(*self._actions.values(), None, self.undo),
            row(label("Mark at the cursor:" if self._cursor else "Mark here:", wrap=False), *self._signs, None),
        )
        if is_wide:
            self.headline.hide()  # the page shows it larger
            layout = row((column((scrolled, 1), form, self.problem, self.confirm), 4), (corrections, 5))
            layout.setSpacing(12)
        else:
            layout = column(self.headline, (scrolled, 2), (corrections, 3), form, self.problem, self.confirm)
        layout.setContentsMargins(4, 4, 4, 4)
        self.setLayout(layout)

    def _fill_table(self, exam: Exam) -> None:
        """The row that was chosen stays chosen, or else the one that took its place."""
        before = self.selected
        self._items = sorted([*exam.boluses, *exam.swallows, *exam.observations], key=_start_of)
        self.table.blockSignals(True)
        self.table.set_rows([_cells(item, exam) for item in self._items])
        for at, item in enumerate(self._items):
            self.table.set_bold(at, isinstance(item, CheckedBolus))
        same = [at for at, item in enumerate(self._items) if before and _start_of(item) == _start_of(before)]
        same.sort(key=lambda at: type(self._items[at]) is not type(before))
        self.table.setCurrentCell(same[0] if same else -1, 0)
        self.table.blockSignals(False)

    def _pick(self) -> None:
        self._show_actions()
        if item := self.selected:
            self.picked.emit(_start_of(item) / self._review.exam.rate_hz)

    def _show_actions(self) -> None:
        fitting = _actions_for(self.selected)
        for name, control in self._actions.items():
            control.setVisible(name in fitting)
        for control in self._signs:
            control.setEnabled(bool(self._cursor or self.selected))

    def _settle_as_swallow(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.add_swallow(item.onset, item.offset))

    def _settle_as_none(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.dismiss(item))
        elif isinstance(item, ReviewedSwallow):
            self._run(lambda: self._review.delete(item))

    def _restore(self) -> None:
        if isinstance(item := self.selected, Observation):
            self._run(lambda: self._review.restore(item))
        elif isinstance(item, CheckedBolus):
            self._run(lambda: self._review.unvoid(item.bolus))

    def _ask_to_void(self) -> None:
        if isinstance(item := self.selected, CheckedBolus):
            text = f"Why is {item.bolus.name.lower()} void? A sign or an unsafe swallow in it still counts."
            prompts.ask_text(
                self, text, VOID_REASONS, lambda why: self._run(lambda: self._review.void(item.bolus, why))
            )

    def _ask_what_is_left(self) -> None:
        if isinstance(item := self.selected, CheckedBolus):
            prompts.ask_amount(
                self,
                f"How much of the {item.bolus.volume_ml:g} mL was left in the cup?",
                "mL",
                item.bolus.volume_ml or 0,
                item.bolus.left_ml or 0,
                lambda left_ml: self._run(lambda: self._review.set_left(item.bolus, left_ml)),
            )

    def _mark_sign(self, kind: str) -> None:
        item = self.selected
        if self._cursor:
            self._run(partial(self._review.mark_sign, kind, self._cursor()))
        elif item:
            self._run(partial(self._review.mark_sign, kind, _start_of(item)))

    def _confirm(self) -> None:
        self.save_texts()
        if not self._run(lambda: self._review.confirm(self.examiner.text())):
            self.examiner.setFocus()

    def _texts(self) -> dict[str, str]:
        return {"examiner": self.examiner.text().strip(), "comments": self.comments.toPlainText().strip()}

    def _run(self, action: Callable[[], object]) -> bool:
        self._review.author = self.examiner.text()
        problem = ""
        try:
            action()
        except RecordingError as error:
            problem = str(error)
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self.refresh()
        self.changed.emit()
        return not problem


class _Comments(QPlainTextEdit):
    """Saved at each pause in the typing, so that a crash costs a sentence at most."""

    def __init__(self, save: Callable[[], None]) -> None:
        super().__init__()
        self._save = save
        self.setAccessibleName("Comments")
        self.setTabChangesFocus(True)
        self.setFixedHeight(52)
        pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        pause.timeout.connect(save)
        self.textChanged.connect(pause.start)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._save()


def _start_of(item: _Item) -> int:
    return item.bolus.start if isinstance(item, CheckedBolus) else item.onset


def _actions_for(item: _Item | None) -> list[str]:
    if isinstance(item, CheckedBolus) and not item.bolus.skipped:
        actions = ["restore" if item.bolus.void_reason else "void"]
        return [*actions, "left"] if "volume_ml" in item.measures else actions
    if isinstance(item, Observation):
        if not item.stands:
            return ["restore"]
        if item.kind in SIGNS:
            return ["dismiss"]
        return ["swallow", "no swallow"] if item.kind == POSSIBLE_SWALLOW else ["no swallow"]
    return ["no swallow"] if isinstance(item, ReviewedSwallow) else []


def _cells(item: _Item, exam: Exam) -> list[str]:
    at = f"{_start_of(item) / exam.rate_hz:.1f}"
    if isinstance(item, CheckedBolus):
        left = [] if item.bolus.left_ml is None else [f"{item.bolus.left_ml:g} mL left"]
        states = [phrases.bolus_state(item), counted(len(item.swallows), "swallow"), *left]
        return [at, item.bolus.name, "; ".join(filter(None, states))]
    if exam.boluses and not exam.evidence.is_after_start(item.offset):
        state = "before the first step"
    elif isinstance(item, ReviewedSwallow):
        state = phrases.swallow_text(item, exam) if exam.evidence.classifier_used else item.origin
    elif item.stands:
        state = ("marked" if item.is_marked else "detected") if item.kind in SIGNS else "to settle"
        state += f" ({item.reason})" if item.reason else ""
    else:
        state = "dismissed"
    return [at, f"   {'swallow' if isinstance(item, ReviewedSwallow) else item.kind.replace('_', ' ')}", state]
