"""Open a file of another format, or make a session of it with its labels. Both are previewed first."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from app.files import make_folder, unused_path
from app.gui.dialogs.frame import LARGE, OneLine, lay_out, section, side
from app.gui.dialogs.preview import Preview, Request
from app.gui.dialogs.reading_forms import LabelForm, RecordingForm
from app.gui.jobs import run_with_progress
from app.gui.settings import load_settings
from app.gui.widgets import Part, button, row
from app.recordings.labels.choices import LabelChoices, apply_labels
from app.recordings.labels.table_files import own_table
from app.recordings.opening import open_recording
from app.recordings.recording import ReadOptions, Recording
from app.recordings.sessions.session_format import SUFFIX
from app.recordings.writers.converting import import_recording


class ImportDialog(QDialog):
    """With a label table or a participant's code, `opened` is given a new session. Without, the file as it is."""

    def __init__(self, parent: QWidget, path: Path, opened: Callable[[Recording, ReadOptions], object]) -> None:
        super().__init__(parent)
        self._path = path
        self._opened = opened
        self._sessions_folder = load_settings()[0].sessions_folder
        self.participant = QLineEdit(placeholderText="a code, not a name", maxLength=64)
        self.recording_form = RecordingForm()
        self.label_form = LabelForm(path.parent, self.participant, "none")
        self.label_form.table.box.setText(str(own_table(path) or ""))
        self.preview = Preview(path, [self.recording_form, self.label_form])
        self.destination = OneLine(dim=True)
        self.open_button = button("&Open", self._open, primary=True)
        fields = side(section("The recording", self.recording_form), section("Its labels", self.label_form))
        buttons: list[Part] = [(self.destination, 1), self.open_button, button("Cancel", self.reject)]
        lay_out(self, "Open a recording", path.name, row(fields, (self.preview, 1)), buttons, LARGE)
        self.recording_form.changed.connect(self._read)
        self.label_form.changed.connect(self._read)
        self.preview.answered.connect(self._read)
        self.preview.usable_changed.connect(self.open_button.setEnabled)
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
                lambda _: open_recording(_make_session(path, options, choices, folder)),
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


def _make_session(path: Path, options: ReadOptions, choices: LabelChoices, folder: Path) -> Path:
    with open_recording(path, options) as recording:
        apply_labels(recording, choices)
        session = unused_path(make_folder(folder), path.stem, SUFFIX)
        import_recording(recording, session)
    return session
