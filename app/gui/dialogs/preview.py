"""Show a recording as it would be read: its traces and labels, what was decided and why, and what it leaves open."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QListWidget, QTabWidget, QWidget

from app.exchange.decisions import Decision, Question, Subject
from app.exchange.file_messages import message_of, without_file
from app.exchange.labels.choices import LabelChoices
from app.exchange.labels.rows import LabelRow, LeftOut
from app.exchange.read_options import ReadOptions
from app.gui.dialogs.frame import Notes, OneLine
from app.gui.dialogs.reading_forms import OptionForm
from app.gui.jobs import LatestJobRunner
from app.gui.lanes import Lanes, Span
from app.gui.widgets import Banner, Table, button, column, panel, row
from app.research.trial_reading import TrialReading, try_reading
from app.session.signal_mapping import SignalMapping
from app.wording import without_folder
from dsp_core.errors import UserError
from hardware.options import Option, Phrase
from hardware.roles import ROLE_NAMES

_LONGEST_PROBLEM = 400  # characters in the banner; the notes have all of it

Request = tuple[ReadOptions, LabelChoices]


class Preview(QWidget):
    usable_changed = Signal(bool)
    answered = Signal()

    def __init__(self, path: Path, forms: Sequence[OptionForm]) -> None:
        """An answer to a reader's question is filled into one of the `forms`."""
        super().__init__()
        self._path = path
        self._forms = forms
        self.mapping: SignalMapping | None = None  # of what is shown
        self._request: Request | None = None
        self._question: Question | None = None
        self._reader = LatestJobRunner(
            self, self._show_if_current, lambda text: self._show(TrialReading(problem=UserError(text)))
        )
        self.banner = Banner("notice")
        self.summary = OneLine(bold=True)
        self.answers = QListWidget()
        self.answers.setWordWrap(True)
        self.answers.setSpacing(3)
        self.answers.setAccessibleName("Answers")
        self._use_button = button("Use this &answer", self._answer, icon="check")
        self._asking = panel(column((self.answers, 1), row(self._use_button, None)))
        self.lanes = Lanes()
        self.label_rows = Table(["Line", "Outcome", "The row"], "The rows of the label table")
        self.decisions = Table(["What", "Read as", "From"], "How it was read")
        self.notes = Notes("Notes and warnings")
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("About the reading")
        self.tabs.addTab(self.label_rows, "Label rows")
        self.tabs.addTab(self.decisions, "How it was read")
        layout = column(self.banner, self.summary, (self._asking, 9), (self.lanes, 4), (self.tabs, 5), (self.notes, 2))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.answers.itemSelectionChanged.connect(self._allow_answer)
        self.answers.itemActivated.connect(self._answer)

    def is_of(self, request: Request) -> bool:
        return request == self._request

    def read(self, request: Request) -> None:
        if self.is_of(request):
            return
        self._request = request
        self._show(TrialReading(summary="Reading."))
        path = self._path
        self._reader.request(lambda _: (request, try_reading(path, *request)))

    def _show_if_current(self, result: tuple[Request, TrialReading]) -> None:
        """Show a reading only if it was made with the current options.

        What was read with earlier options must not be taken for what the dialog would give.
        """
        request, reading = result
        if self.is_of(request):
            self._show(reading)

    def _show(self, reading: TrialReading) -> None:
        self.mapping = reading.mapping
        self.summary.setText(reading.summary)
        self.summary.setVisible(bool(reading.summary))
        self._draw(reading)
        own_first = sorted(reading.label_rows, key=lambda label_row: not label_row.is_own)
        self.label_rows.set_rows([_label_cells(label_row) for label_row in own_first])
        self.decisions.set_rows([_decision_cells(decision) for decision in reading.decisions])
        self.tabs.setTabVisible(0, bool(reading.label_rows))
        self.tabs.setCurrentWidget(self.label_rows if reading.label_rows else self.decisions)
        problem = self._problem_text(reading.problem)
        notes = [self._worded(note) for note in reading.notes]
        if len(problem) > _LONGEST_PROBLEM:
            notes.insert(0, problem)
            problem = f"{problem[:_LONGEST_PROBLEM]}…"
        self.banner.say(problem)
        self.notes.say(notes)
        self.notes.setVisible(bool(notes))
        self._ask(reading.problem if isinstance(reading.problem, Question) else None)
        self.usable_changed.emit(bool(reading.traces) and reading.problem is None)

    def _worded(self, message: str) -> str:
        return without_folder(without_file(message, self._path), self._path.parent)

    def _problem_text(self, problem: UserError | None) -> str:
        if not isinstance(problem, Question):
            return self._worded(message_of(problem or ""))
        field = Option.named(problem.option)
        cure = f"Choose an answer, or fill in {field}." if problem.choices else f"Fill in {field}."
        return f"{self._worded(problem.problem)} {cure}"

    def _draw(self, reading: TrialReading) -> None:
        self.lanes.set_lanes([trace.title for trace in reading.traces] or [""])
        spans = [Span(onset, offset, "swallow", f"PAS {pas}" if pas else "") for onset, offset, pas in reading.swallows]
        self.lanes.overlay.set_spans(spans)
        for lane, trace in enumerate(reading.traces):
            seconds = len(trace.samples.values) / trace.samples.rate_hz
            self.lanes.draw(lane, *trace.samples.outline(0, seconds), trace.unit)
            self.lanes.setXRange(0, seconds, padding=0)

    def _ask(self, question: Question | None) -> None:
        """Show the question's answers in place of the traces, or point at its field if it offers none.

        No answer is chosen beforehand, so none is accepted unread.
        """
        self._question = question
        choices = question.choices if question else []
        self.answers.clear()
        self.answers.addItems([str(answer) for answer in choices])
        self._allow_answer()
        self._asking.setVisible(bool(choices))
        self.lanes.setVisible(not choices)
        self.tabs.setVisible(not choices)
        if choices:
            self.answers.setFocus()
        elif question:
            for form in self._forms:
                form.point_at(question)

    def _allow_answer(self) -> None:
        self._use_button.setEnabled(bool(self.answers.selectedItems()))

    def _answer(self) -> None:
        if self._question is None or not self.answers.selectedItems():
            return
        for form in self._forms:
            form.answer(self._question, self._question.choices[self.answers.currentRow()].value)
        self.window().setFocus()  # or it would pass to Cancel as the list is hidden, and the same Enter press that
        self.answered.emit()


def _label_cells(label_row: LabelRow) -> list[str]:
    why = label_row.why_left_out
    fate = "Only its text" if why in (LeftOut.NO_SWALLOW, LeftOut.NO_TIME) else "Left out"
    outcome = f"{fate}: {why[0].lower()}{why[1:]}" if why else "Goes in"
    return [label_row.place, outcome, label_row.cells]


def _decision_cells(decision: Decision) -> list[str]:
    value = decision.value
    if decision.subject.code is Subject.ROLE:
        value = next((name for role, name in ROLE_NAMES.items() if role == value), value)
    if decision.is_guess:
        value += " (a guess)"
    return [decision.title, value, Phrase(decision.source)]
