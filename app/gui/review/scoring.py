"""The list of swallows in review, with the selected one's verdict and the form that scores it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLineEdit, QTabWidget, QWidget

from app.exam.boluses import bolus_facts
from app.exam.protocol import IDDSI
from app.exam.review import Review
from app.exam.swallows import ReviewedSwallow
from app.gui.lanes import Span
from app.gui.settings import Settings
from app.gui.verdict_view import DetailsView, VerdictView
from app.gui.widgets import Table, button, choice, choose, column, panel, row, shortcut, tick_box
from app.recordings.recording import RecordingError

_PAS = (
    "does not enter the airway",
    "above the folds, ejected",
    "above the folds, not ejected",
    "touches the folds, ejected",
    "touches the folds, not ejected",
    "below the folds, ejected",
    "below the folds, not ejected",
    "below the folds, no effort",
)
_NEW_SWALLOW_S = 1.0


class ScoringPanel(QWidget):
    changed = Signal()  # what is shown or chosen
    edited = Signal()
    picked = Signal(float)  # the onset of a swallow that the user chose from the list
    failed = Signal(str)

    def __init__(self, review: Review, settings: Settings, cursor: Callable[[], int]) -> None:
        super().__init__()
        self._review = review
        self._settings = settings
        self._cursor = cursor
        self._rate_hz = review.exam.rate_hz
        self._swallows: list[ReviewedSwallow] = []
        self._build()
        self.refresh()

    @property
    def selected(self) -> ReviewedSwallow | None:
        at = self.table.currentRow()
        return self._swallows[at] if 0 <= at < len(self._swallows) else None

    def spans(self) -> list[Span]:
        spans = []
        for swallow in self._swallows:
            kind = self._verdict_of(swallow) or "swallow"
            pas = self._pas_shown(swallow)
            text = f"{kind} PAS {pas}" if pas else kind
            spans.append(Span(swallow.onset / self._rate_hz, swallow.offset / self._rate_hz, kind, text))
        return spans

    def select_at(self, index: int, *, only_inside: bool = True) -> None:
        """The swallow at this sample or, for replay, the last one before it."""
        fitting = [
            k for k, s in enumerate(self._swallows) if s.onset <= index and (index <= s.offset or not only_inside)
        ]
        if (at := fitting[-1] if fitting else -1) != self.table.currentRow() and (fitting or not only_inside):
            self._select(at)

    def step(self, rows: int) -> None:
        self.table.selectRow(min(max(self.table.currentRow() + rows, 0), self.table.rowCount() - 1))

    def change(self, **fields: Any) -> None:
        self._edit(lambda swallow: self._review.change(swallow, **fields))

    def refresh(self) -> None:
        """The swallow that was chosen stays chosen, or else the nearest."""
        near = self.selected
        exam = self._review.exam
        self._swallows = exam.listed_swallows
        model = exam.findings.model
        self.verdict.evidence.setText(f"{model.evidence(exam.record.info.sensors)} {model.notice}")
        self.table.blockSignals(True)
        self.table.set_rows([self._cells(number, swallow) for number, swallow in enumerate(self._swallows, start=1)])
        self.table.blockSignals(False)
        distances = [(s.label.id != near.label.id, abs(s.onset - near.onset)) for s in self._swallows] if near else []
        self._select(distances.index(min(distances)) if distances else -1)

    def _build(self) -> None:
        self.verdict, self.details = VerdictView(26), DetailsView()
        self.table = Table(["No.", "Onset", "Offset", "PAS", "Verdict"], "Swallows")
        self.table.currentCellChanged.connect(self._pick)
        self.pas = choice([("not scored", None), *((f"{k}: {text}", k) for k, text in enumerate(_PAS, start=1))])
        self.consistency = choice([("not stated", ""), *((name, name) for name in ("saliva", *IDDSI))])
        self.rater, self.blind = (
            QLineEdit(self._settings.rater, maxLength=64),
            tick_box("&Blind", self._settings.blind),
        )
        self.is_consensus = tick_box("Consensus", False)
        self.is_consensus.setToolTip("The score is the one that the raters have agreed on, and goes before their own.")
        self.is_consensus.toggled.connect(self.refresh)
        self.rater.setAccessibleName("Rater")
        self.pas.activated.connect(lambda: self._score(self.pas.currentData()))
        self.consistency.activated.connect(lambda: self.change(consistency=self.consistency.currentData()))
        self.rater.editingFinished.connect(self._remember)
        self.rater.returnPressed.connect(self.table.setFocus)
        self.blind.toggled.connect(self._remember)
        for score in range(9):
            shortcut(self, str(score), partial(self._score, score or None))
        self.undo = button("Undo", lambda: self._run(self._review.undo), "Ctrl+Z")
        self.redo = button("Redo", lambda: self._run(self._review.redo), "Ctrl+Y", "Ctrl+Shift+Z")
        self.tools = row(
            button("Add", self._add, "A"),
            button("Onset", lambda: self.change(onset=self._cursor()), "I"),
            button("Offset", lambda: self.change(offset=self._cursor()), "O"),
            button("Split", lambda: self._edit(lambda swallow: self._review.split(swallow, self._cursor())), "S"),
            button("Merge", lambda: self._edit(self._review.merge), "M"),
            button("Delete", lambda: self._edit(self._review.delete), "Del"),
            self.undo,
            self.redo,
            None,
        )
        form = QFormLayout()
        form.addRow("PAS (keys 1-8)", self.pas)
        form.addRow("&Consistency", self.consistency)
        form.addRow("Rater", row((self.rater, 1), self.blind, self.is_consensus))
        self.tabs = QTabWidget()
        self.tabs.addTab(panel(column((self.table, 1), form), 4), "&Score")
        self.tabs.addTab(self.details, "&Details")
        self.setLayout(layout := column(self.verdict, (self.tabs, 1)))
        layout.setContentsMargins(0, 0, 0, 0)

    def _cells(self, number: int, swallow: ReviewedSwallow) -> list[str]:
        verdict = self._verdict_of(swallow) or ("hidden" if self.blind.isChecked() else "not detected")
        if self._verdict_of(swallow) and self._review.exam.cough_after(swallow):
            verdict += ", cough"
        times = [f"{index / self._rate_hz:.2f}" for index in (swallow.onset, swallow.offset)]
        return [str(number), *times, str(self._pas_shown(swallow) or ""), verdict]

    def _verdict_of(self, swallow: ReviewedSwallow) -> str:
        return swallow.verdict if swallow.judged and not self.blind.isChecked() else ""

    def _pas_shown(self, swallow: ReviewedSwallow) -> int | None:
        """The score that counts. A blind rater sees only their own."""
        if not self.blind.isChecked():
            return swallow.label.pas
        own = swallow.label.rating_by(self.rater.text())
        return own.pas if own else None

    def _select(self, at: int) -> None:
        self.table.blockSignals(True)
        self.table.setCurrentCell(at, 0)
        self.table.blockSignals(False)
        self._show_selected()

    def _pick(self) -> None:
        self._show_selected()
        if self.selected:
            self.picked.emit(self.selected.onset / self._rate_hz)

    def _show_selected(self) -> None:
        swallow = self.selected
        exam = self._review.exam
        blind = self.blind.isChecked()
        judged = swallow.judged if swallow and not blind else None
        if swallow and judged:
            number = self.table.currentRow() + 1
            self.verdict.show_swallow(judged, number, self._rate_hz, cough_after=exam.cough_after(swallow))
        else:
            self.verdict.show_nothing(
                "Verdicts are hidden" if blind else "Not detected" if swallow else "Choose a swallow"
            )
        self.verdict.setVisible(not blind)
        self.details.show_swallow(judged, exam.findings.model.classifier_for(exam.record.info.sensors))
        self.tabs.setTabEnabled(1, not blind)
        self._show_form(swallow)
        self.is_consensus.setEnabled(not blind)
        self.undo.setEnabled(self._review.can_undo)
        self.redo.setEnabled(self._review.can_redo)
        self.changed.emit()

    def _show_form(self, swallow: ReviewedSwallow | None) -> None:
        stated = swallow.label.consistency if swallow else ""
        boluses = self._review.exam.evidence.boluses
        marked = swallow and bolus_facts(swallow.label.changed(consistency=""), boluses)["consistency"]
        self.consistency.setItemText(0, f"as marked: {marked}" if marked else "not stated")
        if self.consistency.findData(stated) < 0:
            self.consistency.addItem(stated, stated)
        choose(self.consistency, stated)
        rating = swallow and (
            swallow.label.consensus if self._is_agreeing else swallow.label.rating_by(self.rater.text())
        )
        choose(self.pas, rating and rating.pas)
        for control in (self.pas, self.consistency):
            control.setEnabled(swallow is not None)

    @property
    def _is_agreeing(self) -> bool:
        return self.is_consensus.isChecked() and not self.blind.isChecked()

    def _score(self, pas: int | None) -> None:
        give = self._review.agree if self._is_agreeing else self._review.score
        self._edit(lambda swallow: give(swallow, pas))

    def _add(self) -> None:
        onset = self._cursor()
        if self._run(lambda: self._review.add_swallow(onset, onset + round(_NEW_SWALLOW_S * self._rate_hz))):
            self.select_at(onset)

    def _edit(self, action: Callable[[ReviewedSwallow], object]) -> None:
        if swallow := self.selected:
            self._run(lambda: action(swallow))
        else:
            self.failed.emit("Choose a swallow first.")

    def _run(self, action: Callable[[], object]) -> bool:
        self._review.author = self.rater.text()
        problem = ""
        try:
            action()
        except RecordingError as error:
            problem = str(error)
        self.failed.emit(problem)
        self.refresh()
        self.edited.emit()
        return not problem

    def _remember(self) -> None:
        self._settings.rater = self.rater.text()
        self._settings.blind = self.blind.isChecked()
        self._settings.save()
        self.refresh()
