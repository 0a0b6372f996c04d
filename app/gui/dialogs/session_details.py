"""The form in which a session's details are corrected, from Home or in review."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from app.gui.settings import Settings
from app.gui.widgets import button, column, label, optional_number, row

_TEXTS = {"participant": "&Code", "examiner": "&Examiner", "sex": "&Sex", "group": "&Group"}
_WHAT_FOLLOWS = (
    "The session's history keeps each correction. A new code renames the session's files, "
    "and a confirmed result must then be confirmed again."
)


class SessionDetailsDialog(QDialog):
    """`save` gets only the facts that were changed here, and the name of who changed them."""

    def __init__(
        self,
        parent: QWidget,
        facts: Mapping[str, Any],
        settings: Settings,
        save: Callable[[dict[str, Any], str], object],
    ) -> None:
        super().__init__(parent)
        self._settings = settings
        self._save = save
        self.texts = {name: QLineEdit(str(facts.get(name, "")), maxLength=64) for name in _TEXTS}
        self.age = optional_number(120, "not stated")
        self.age.setValue(facts.get("age", 0))
        self.author = QLineEdit(settings.author, maxLength=64, placeholderText="Your name or initials")
        self.problem = label(bold=True)
        self._shown = self._typed()
        form = QFormLayout()
        fields: dict[str, QWidget] = {title: self.texts[name] for name, title in _TEXTS.items()}
        for title, field in (fields | {"&Age": self.age, "Corrected &by": self.author}).items():
            field.setAccessibleName(title.replace("&", ""))
            form.addRow(title, field)
        accept = button("Save", self._finish, primary=True)
        accept.setDefault(True)
        buttons = row((self.problem, 1), accept, button("Cancel", self.reject))
        self.setLayout(column(form, label(_WHAT_FOLLOWS, dim=True), buttons))
        self.setWindowTitle("Correct the details")
        self.setMinimumWidth(460)

    def _typed(self) -> dict[str, Any]:
        return {name: box.text().strip() for name, box in self.texts.items()} | {"age": self.age.value()}

    def _finish(self) -> None:
        changed = {name: value for name, value in self._typed().items() if value != self._shown[name]}
        author = self.author.text().strip()
        if changed.get("participant") == "":
            self.problem.setText("Type the participant's code.")
            self.texts["participant"].setFocus()
        elif not author:
            self.problem.setText("Type your name or initials.")
            self.author.setFocus()
        else:
            self._settings.author_this_launch = author
            self.accept()
            self._save(changed, author)
