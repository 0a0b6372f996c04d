"""Open a file of another format, or make a session of it with its labels. Both are previewed first."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from app.exchange.folder_files import import_file
from app.exchange.labels.choices import LabelChoices
from app.exchange.labels.table_files import own_table
from app.exchange.mapping import ImportMapping, save_mapping
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.files import unused_path
from app.gui import prompts
from app.gui.dialogs.folder_import import Example
from app.gui.dialogs.frame import LARGE, OneLine, lay_out, section, side, tell_error
from app.gui.dialogs.preview import Preview, Request
from app.gui.dialogs.reading_forms import MAPPING_KINDS, LabelForm, RecordingForm
from app.gui.jobs import run_with_progress
from app.gui.settings import load_settings
from app.gui.widgets import Part, button, row
from app.session.file_format import SUFFIX
from app.session.recording import Recording
from dsp_core.errors import UserError


class ImportDialog(QDialog):
    """With a label table or a participant's code, `opened` is given a new session. Without, the file as it is."""

    def __init__(
        self,
        parent: QWidget,
        path: Path,
        opened: Callable[[Recording, ReadOptions], object],
        import_folder: Callable[[Path, Example], object],
    ) -> None:
        super().__init__(parent)
        self._path = path
        self._opened = opened
        self._import_folder = import_folder
        self._sessions_folder = load_settings()[0].sessions_folder
        self.participant = QLineEdit(placeholderText="a code, not a name", maxLength=64)
        self.label_form = LabelForm(path.parent, self.participant, "none")
        self.recording_form = RecordingForm(path.parent, self.label_form)
        self.label_form.table.box.setText(str(own_table(path) or ""))
        self.preview = Preview(path, [self.recording_form, self.label_form])
        self.destination = OneLine(dim=True)
        self.open_button = button("&Open", self._open, primary=True)
        self.save_button = button("&Save mapping…", self._choose_where, icon="export")
        self.folder_button = button("Us&e for its folder…", self._use_for_folder, icon="folder")
        fields = side(section("The recording", self.recording_form), section("Its labels", self.label_form))
        buttons: list[Part] = [self.save_button, self.folder_button, (self.destination, 1), self.open_button]
        buttons.append(button("Cancel", self.reject))
        lay_out(self, "Open a recording", path.name, row(fields, (self.preview, 1)), buttons, LARGE)
        self.recording_form.changed.connect(self._read)
        self.label_form.changed.connect(self._read)
        self.preview.answered.connect(self._read)
        self.preview.usable_changed.connect(self._allow)
        self._read()

    def _request(self) -> Request:
        return self.recording_form.options(), self.label_form.choices(self.participant.text().strip())

    def _read(self) -> None:
        options, choices = self._request()
        if _needs_session(choices):
            self.open_button.setText("Import and &open")
            session = unused_path(self._sessions_folder, self._path.stem, SUFFIX)
            self.destination.setText(f"It becomes the new session {session}")
        else:
            self.open_button.setText("&Open")
            self.destination.setText("It opens as it is. With a label table or a participant, it becomes a session.")
        self.preview.read((options, choices))

    def _allow(self, is_usable: bool) -> None:
        self.open_button.setEnabled(is_usable)
        for control in (self.save_button, self.folder_button):
            control.setEnabled(is_usable and self.preview.mapping is not None)

    def _previewed_mapping(self) -> ImportMapping | None:
        """Return the mapping that the preview shows. None while a changed field has yet to be previewed."""
        _, choices = self._request()
        self._read()
        if self.preview.mapping is None:
            return None
        try:
            return ImportMapping(**dict(self.preview.mapping), labels=choices.options())
        except UserError as error:
            tell_error(self, error)
            return None

    def _choose_where(self) -> None:
        if mapping := self._previewed_mapping():
            suggested = self._path.with_name("mapping.json")
            prompts.choose_to_save(self, "Save the mapping", suggested, MAPPING_KINDS, partial(self._save, mapping))

    def _save(self, mapping: ImportMapping, path: Path) -> None:
        try:
            save_mapping(mapping, path, overwrite=True)  # the file chooser has asked
        except UserError as error:
            tell_error(self, error)
        else:
            self.destination.setText(f"The mapping is saved as {path}")

    def _use_for_folder(self) -> None:
        if mapping := self._previewed_mapping():
            table = self.label_form.table.path
            shared = None if table == own_table(self._path) else table
            example = Example(self._path, mapping, self.recording_form.rig.currentData(), shared)
            self.accept()
            self._import_folder(self._path.parent, example)

    def _open(self) -> None:
        options, choices = self._request()
        if not self.preview.is_of((options, choices)):
            self._read()
            return
        path = self._path
        folder = self._sessions_folder

        def hand_over(recording: Recording, read_with: ReadOptions) -> None:
            self.accept()
            self._opened(recording, read_with)

        if _needs_session(choices):
            run_with_progress(
                self,
                "Importing",
                lambda _: open_recording(import_file(path, options, choices, folder)),
                lambda session: hand_over(session, ReadOptions()),
                can_cancel=False,
            )
        else:
            run_with_progress(
                self,
                "Opening",
                lambda _: open_recording(path, options),
                lambda recording: hand_over(recording, options),
                can_cancel=False,
            )


def _needs_session(choices: LabelChoices) -> bool:
    return bool(choices.table or choices.participant)
