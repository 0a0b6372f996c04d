"""Add the labels of a table to a session that exists."""

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from app.exchange.labels.choices import save_labels
from app.exchange.read_options import ReadOptions
from app.gui.dialogs.frame import LARGE, OneLine, lay_out, section, side
from app.gui.dialogs.preview import Preview, Request
from app.gui.dialogs.reading_forms import LabelForm
from app.gui.jobs import run_with_progress
from app.gui.widgets import Action, Part, button, label, row
from app.session.reader import Session

_WHAT_CHANGES = (
    "Where the table describes a swallow that is labelled already, its times and its score stand beside those of "
    "other named raters, and otherwise replace the session's. The session's other swallows stay."
)


class SessionLabelsDialog(QDialog):
    """It saves to the session's file, so `done` must open or reload the session to see the labels."""

    def __init__(self, parent: QWidget, session: Session, author: str, done: Action) -> None:
        super().__init__(parent)
        self._path = session.path
        self._author = author
        self._done = done
        self.participant = QLineEdit(session.participant, placeholderText="a code, not a name")
        self.participant.setEnabled(not session.participant)
        self.label_form = LabelForm(session.path.parent, self.participant, "choose one")
        self.preview = Preview(session.path, [self.label_form])
        self.add_button = button("A&dd the labels", self._add, primary=True)
        fields = side(section("The labels", self.label_form, label(_WHAT_CHANGES, dim=True)))
        assurance = OneLine("Whatever is replaced stays in the session's history of edits.", dim=True)
        buttons: list[Part] = [(assurance, 1), self.add_button, button("Cancel", self.reject)]
        lay_out(self, "Add labels", session.path.name, row(fields, (self.preview, 1)), buttons, LARGE)
        self.label_form.changed.connect(self._read)
        self.preview.answered.connect(self._read)
        self.preview.usable_changed.connect(self._allow_adding)
        self._read()

    def _request(self) -> Request:
        return ReadOptions(), self.label_form.choices(self.participant.text().strip())

    def _read(self) -> None:
        self.preview.read(self._request())

    def _allow_adding(self, is_usable: bool) -> None:
        self.add_button.setEnabled(is_usable and self.label_form.table.path is not None)

    def _add(self) -> None:
        options, choices = self._request()
        if not self.preview.is_of((options, choices)):
            self._read()
            return
        path = self._path
        author = self._author
        run_with_progress(self, "Saving", lambda _: save_labels(path, choices, author), self._finish, can_cancel=False)

    def _finish(self, _: None) -> None:
        self.accept()
        self._done()
