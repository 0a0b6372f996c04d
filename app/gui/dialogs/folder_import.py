"""Import a folder of recordings with their labels, and list what becomes of every file in it."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtWidgets import QDialog, QProgressBar, QWidget

from app.exchange.folder_files import (
    CodeFrom,
    FileEntry,
    FolderChoices,
    FolderList,
    Outcome,
    check_folder,
    import_folder,
)
from app.exchange.mapping import ImportMapping
from app.exchange.spreadsheet import write_sheet
from app.gui import prompts
from app.gui.dialogs.frame import LARGE, ExplainedTable, OneLine, lay_out, section, side, tell_error
from app.gui.dialogs.reading_forms import LabelForm, RecordingForm
from app.gui.jobs import Job
from app.gui.settings import Settings
from app.gui.theme import HEADING
from app.gui.widgets import Banner, Part, button, choice, choose, column, row
from app.research.classifiers.data_account import named_from
from app.screening.pipeline.channels import check_analysable
from app.wording import counted
from dsp_core.errors import UserError

_HEADER = ["File", "Outcome", "Participant", "Swallows", "Notes"]


@dataclass(frozen=True)
class Example:
    """How one of the folder's files was read."""

    path: Path
    mapping: ImportMapping
    rig_key: str | None
    table: Path | None  # of labels, unless it is that file's alone


class FolderImportDialog(QDialog):
    """`done` is called after each import, whole or stopped, since there may then be new sessions."""

    def __init__(
        self,
        parent: QWidget,
        folder: Path,
        settings: Settings,
        done: Callable[[], object],
        example: Example | None = None,
    ) -> None:
        super().__init__(parent)
        self._folder = folder.absolute()
        self._sessions_folder = settings.sessions_folder
        self._done = done
        self._checked_with: FolderChoices | None = None
        self._list = FolderList([], {})
        self._check_job: Job | None = None
        self._is_importing = False
        self._stop = threading.Event()
        self.code_from = choice((source.value, source.name) for source in CodeFrom)
        self.label_form = LabelForm(self._folder, self.code_from, "those found in the folder")
        self.recording_form = RecordingForm(self._folder, self.label_form)
        if example:
            self.recording_form.mapping.use(example.mapping, f"that of {example.path.name}")
            choose(self.recording_form.rig, example.rig_key)
            self.label_form.table.box.setText(str(example.table or ""))
        self.summary = OneLine(pixels=HEADING, bold=True)
        self.cautions = Banner("notice")
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.files = ExplainedTable(_HEADER, "What becomes of each file")
        self.save_button = button("&Save this list…", self._choose_where, icon="export")
        self.import_button = button("&Import", self._import, primary=True)
        self.close_button = button("Close", self.reject)
        self._lay_out()
        self.recording_form.changed.connect(self._check)
        self.label_form.changed.connect(self._check)
        self._check()

    def reject(self) -> None:
        """Close the dialog, or during an import only stop that, so that the list of what was done is still seen."""
        if self._is_importing:
            self._stop.set()
            self.summary.setText("Stopping after this file.")
            return
        self._cancel_check()
        super().reject()

    def _lay_out(self) -> None:
        self._fields = side(section("Every recording", self.recording_form), section("Their labels", self.label_form))
        body = row(self._fields, (column(self.summary, self.bar, self.cautions, (self.files, 1)), 1))
        destination = OneLine(f"Nothing is overwritten. New sessions go in {self._sessions_folder}", dim=True)
        buttons: list[Part] = [(destination, 1), self.save_button, self.import_button, self.close_button]
        lay_out(self, "Import a folder", str(self._folder), body, buttons, LARGE)

    def _choices(self) -> FolderChoices:
        return FolderChoices(
            folder=self._folder,
            sessions_folder=self._sessions_folder,
            options=self.recording_form.options(),
            labels=self.label_form.choices(),
            code_from=CodeFrom[self.code_from.currentData()],
            check_signal=check_analysable,
        )

    def _check(self) -> None:
        choices = self._choices()
        if choices == self._checked_with or self._is_importing:
            return
        self._cancel_check()
        self._checked_with = choices
        self._show(FolderList([], {}))
        self._show_busy("Checking the files. Nothing is written yet.")
        self._check_job = Job(
            self,
            lambda progress: check_folder(choices, progress),
            self._show,
            failed=self._show_failure,
            progress=self._advance,
        )

    def _cancel_check(self) -> None:
        if self._check_job:
            self._check_job.cancel()
        self._check_job = None

    def _import(self) -> None:
        choices = self._choices()
        if choices != self._checked_with:
            self._check()
            return
        checked = self._list
        stop = self._stop
        stop.clear()
        self._set_importing(True)
        self._show_busy("Importing.")
        Job(
            self,
            lambda progress: import_folder(checked, choices, progress, stop.is_set),
            self._finish,
            failed=self._show_failure,
            progress=self._advance,
        )

    def _finish(self, imported: FolderList) -> None:
        self._set_importing(False)
        self._show(imported)
        if self._stop.is_set():
            self.summary.setText(f"Stopped. {self.summary.text()}")
        self._done()

    def _set_importing(self, is_importing: bool) -> None:
        self._is_importing = is_importing
        self.files.table.setFocus()  # not on Stop, where a second Enter would press it
        self._fields.setEnabled(not is_importing)
        self.close_button.setText("Stop" if is_importing else "Close")

    def _advance(self, share: float) -> None:
        self.bar.setValue(int(100 * share))

    def _show_busy(self, doing: str) -> None:
        self.summary.setText(doing)
        self.bar.setValue(0)
        self.bar.show()
        self.import_button.setEnabled(False)
        self.save_button.setEnabled(False)

    def _show_failure(self, message: str) -> None:
        self._set_importing(False)
        self._show(FolderList([], {}))
        self.summary.setText("It did not finish.")
        prompts.tell(self, message)
        self._done()

    def _show(self, found: FolderList) -> None:
        self._check_job = None
        self._list = found
        entries = found.entries()
        counts = Counter(entry.outcome for entry in entries)
        ready = counts[Outcome.READY]
        self.bar.hide()
        self.summary.setText(_summary(counts))
        self.cautions.say(" ".join(found.cautions()))
        self.files.set_rows([self._cells(entry) for entry in entries])
        for at, entry in enumerate(entries):
            self.files.table.set_bold(at, entry.outcome is Outcome.LEFT_OUT)
        self.files.table.selectRow(0)
        self.import_button.setText(f"&Import {counted(ready, 'recording')}" if ready else "&Import")
        self.import_button.setEnabled(ready > 0)
        self.save_button.setEnabled(bool(entries))

    def _cells(self, entry: FileEntry) -> list[str]:
        notes = "\n".join(named_from(self._folder, note) for note in entry.notes)
        swallows = "" if entry.swallows is None else str(entry.swallows)
        return [str(entry.path.relative_to(self._folder)), entry.outcome.value, entry.participant, swallows, notes]

    def _choose_where(self) -> None:
        suggested = self._sessions_folder / f"import of {self._folder.name}.csv"
        prompts.choose_to_save(self, "Save the list", suggested, "CSV (*.csv)", self._save_list)

    def _save_list(self, path: Path) -> None:
        rows = [dict(zip(_HEADER, self._cells(entry), strict=True)) for entry in self._list.entries()]
        try:
            write_sheet(path, _HEADER, rows, overwrite=True)  # the file chooser has asked
        except UserError as error:
            tell_error(self, error)


def _summary(counts: Counter[Outcome]) -> str:
    told = (Outcome.IMPORTED, Outcome.READY, Outcome.ALREADY_THERE, Outcome.LEFT_OUT)
    parts = [f"{counts[outcome]} {outcome.value.lower()}" for outcome in told if counts[outcome]]
    return f"{', '.join(parts)}." if parts else "This folder holds no recording."
