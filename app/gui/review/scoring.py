"""The list of swallows in review, with the selected one's verdict and the form that scores it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLineEdit, QTabWidget, QWidget

from app.exam.boluses import bolus_facts, boluses_in
from app.exam.protocol import IDDSI
from app.exam.review import Entry, Labelling
from app.gui.lanes import Span
from app.gui.settings import Settings
from app.gui.verdict_view import DetailsView, VerdictView
from app.gui.widgets import Table, button, choice, choose, column, panel, row, shortcut, tick_box
from app.recordings.annotations import Label
from app.recordings.recording import Recording, RecordingError
from app.screening.findings import Findings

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
    changed = Signal()
    picked = Signal(float)  # the onset of a swallow that the user chose from the list
    failed = Signal(str)

    def __init__(self, recording: Recording, settings: Settings, cursor: Callable[[], int]) -> None:
        super().__init__()
        self._recording, self._settings, self._cursor = recording, settings, cursor
        self._rate_hz, self.labelling = recording.info.rate_hz, Labelling(recording)
        self._findings: Findings | None = None
        self._boluses = boluses_in(recording.marks)
        self._build()
        self.refresh()

    @property
    def selected(self) -> Entry | None:
        at = self.table.currentRow()
        return self.labelling.entries[at] if 0 <= at < len(self.labelling.entries) else None

    def set_findings(self, findings: Findings) -> None:
        self._findings, before = findings, self.selected
        self.labelling.set_detected(findings.swallows)
        self.verdict.evidence.setText(
            f"{findings.model.evidence(self._recording.info.sensors)} {findings.model.notice}"
        )
        self.refresh(before)

    def spans(self) -> list[Span]:
        spans = []
        for entry in self.labelling.entries:
            verdict, score = self._verdict_of(entry), f" PAS {entry.label.pas}" * bool(entry.label.pas)
            spans.append(
                Span(
                    entry.label.onset / self._rate_hz,
                    entry.label.offset / self._rate_hz,
                    verdict or "swallow",
                    (verdict or "swallow") + score,
                )
            )
        return spans

    def select_at(self, index: int, *, only_inside: bool = True) -> None:
        """The swallow at this sample or, for replay, the last one before it."""
        entries = self.labelling.entries
        fitting = [
            k for k, e in enumerate(entries) if e.label.onset <= index and (index <= e.label.offset or not only_inside)
        ]
        if (at := fitting[-1] if fitting else -1) != self.table.currentRow() and (fitting or not only_inside):
            self._select(at)

    def step(self, rows: int) -> None:
        self.table.selectRow(min(max(self.table.currentRow() + rows, 0), self.table.rowCount() - 1))

    def change(self, **fields: Any) -> None:
        self._edit(lambda label: self.labelling.change(label, **fields))

    def refresh(self, near: Entry | None = None) -> None:
        entries = self.labelling.entries
        self.table.blockSignals(True)
        self.table.set_rows([self._cells(number, entry) for number, entry in enumerate(entries, start=1)])
        self.table.blockSignals(False)
        distances = (
            [(e.label.id != near.label.id, abs(e.label.onset - near.label.onset)) for e in entries] if near else []
        )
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
        self.rater.setAccessibleName("Rater")
        self.pas.activated.connect(lambda: self._score(self.pas.currentData()))
        self.consistency.activated.connect(lambda: self.change(consistency=self.consistency.currentData()))
        self.rater.editingFinished.connect(self._remember)
        self.rater.returnPressed.connect(self.table.setFocus)
        self.blind.toggled.connect(self._remember)
        for score in range(9):
            shortcut(self, str(score), partial(self._score, score or None))
        self.undo = button("Undo", lambda: self._run(self.labelling.undo), "Ctrl+Z")
        self.redo = button("Redo", lambda: self._run(self.labelling.redo), "Ctrl+Y", "Ctrl+Shift+Z")
        self.tools = row(
            button("Add", self._add, "A"),
            button("Onset", lambda: self.change(onset=self._cursor()), "I"),
            button("Offset", lambda: self.change(offset=self._cursor()), "O"),
            button("Split", lambda: self._edit(lambda label: self.labelling.split(label, self._cursor())), "S"),
            button("Merge", lambda: self._edit(self.labelling.merge), "M"),
            button(
                "Delete",
                lambda: self._edit(lambda label: self.labelling.delete(label, self.rater.text())),
                "Del",
            ),
            self.undo,
            self.redo,
            None,
        )
        form = QFormLayout()
        form.addRow("PAS (keys 1-8)", self.pas)
        form.addRow("&Consistency", self.consistency)
        form.addRow("Rater", row((self.rater, 1), self.blind))
        self.tabs = QTabWidget()
        self.tabs.addTab(panel(column((self.table, 1), form), 4), "&Score")
        self.tabs.addTab(self.details, "&Details")
        self.setLayout(layout := column(self.verdict, (self.tabs, 1)))
        layout.setContentsMargins(0, 0, 0, 0)

    def _cells(self, number: int, entry: Entry) -> list[str]:
        label, verdict = entry.label, self._verdict_of(entry)
        cough = ", cough" * bool(
            verdict and self._findings and entry.detected and self._findings.cough_after(entry.detected)
        )
        shown = (
            "hidden"
            if self.blind.isChecked()
            else verdict + cough
            if verdict
            else "not detected"
            if self._findings
            else ""
        )
        return [
            str(number),
            f"{label.onset / self._rate_hz:.2f}",
            f"{label.offset / self._rate_hz:.2f}",
            str(label.pas or ""),
            shown,
        ]

    def _verdict_of(self, entry: Entry) -> str:
        return entry.detected.verdict if entry.detected and not self.blind.isChecked() else ""

    def _select(self, at: int) -> None:
        self.table.blockSignals(True)
        self.table.setCurrentCell(at, 0)
        self.table.blockSignals(False)
        self._show_selected()

    def _pick(self) -> None:
        self._show_selected()
        if self.selected:
            self.picked.emit(self.selected.label.onset / self._rate_hz)

    def _show_selected(self) -> None:
        entry, findings, blind = self.selected, self._findings, self.blind.isChecked()
        swallow = entry.detected if entry and not blind else None
        if swallow and findings:
            self.verdict.show_swallow(swallow, self.table.currentRow() + 1, findings)
        else:
            self.verdict.show_nothing(
                "Verdicts are hidden" if blind else "Not detected" if entry and findings else "Choose a swallow"
            )
        self.verdict.setVisible(not blind)
        self.details.show_swallow(
            swallow, findings.model.classifier_for(self._recording.info.sensors) if findings else None
        )
        self.tabs.setTabEnabled(1, not blind)
        stated = entry.label.consistency if entry else ""
        marked = entry and bolus_facts(entry.label, None, self._boluses)["consistency"]
        self.consistency.setItemText(0, f"as marked: {marked}" if marked else "not stated")
        if self.consistency.findData(stated) < 0:
            self.consistency.addItem(stated, stated)
        choose(self.pas, entry and entry.label.pas)
        choose(self.consistency, stated)
        for control, enabled in (
            (self.pas, entry),
            (self.consistency, entry),
            (self.undo, self.labelling.can_undo),
            (self.redo, self.labelling.can_redo),
        ):
            control.setEnabled(bool(enabled))
        self.changed.emit()

    def _score(self, pas: int | None) -> None:
        self.change(pas=pas, rater=self.rater.text())

    def _add(self) -> None:
        onset = self._cursor()
        if self._run(
            lambda: self.labelling.add(onset, onset + round(_NEW_SWALLOW_S * self._rate_hz), self.rater.text())
        ):
            self.select_at(onset)

    def _edit(self, action: Callable[[Label], object]) -> None:
        if entry := self.selected:
            self._run(lambda: action(entry.label))
        else:
            self.failed.emit("Choose a swallow first.")

    def _run(self, action: Callable[[], object]) -> bool:
        before, problem = self.selected, ""
        try:
            action()
        except RecordingError as error:
            problem = str(error)
        self.failed.emit(problem)
        self.refresh(before)
        return not problem

    def _remember(self) -> None:
        self._settings.rater, self._settings.blind = self.rater.text(), self.blind.isChecked()
        self._settings.save()
        self.refresh(self.selected)
