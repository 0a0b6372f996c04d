"""Messages, questions and file choosers. None blocks: a recording goes on being drawn behind them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QDoubleSpinBox, QFileDialog, QMessageBox, QPushButton, QWidget

from app.gui.widgets import Action, Table, button, column, label, optional_number, row


def show(dialog: QDialog) -> None:
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def tell(parent: QWidget | None, text: str, *, is_error: bool = True) -> QMessageBox:
    box = _box(parent, QMessageBox.Icon.Warning if is_error else QMessageBox.Icon.Information, text)
    box.addButton(QMessageBox.StandardButton.Ok)
    show(box)
    return box


def confirm(parent: QWidget, text: str, yes: str, no: str, action: Action) -> None:
    """Ask a yes-or-no question, and call `action` on yes. Enter and Escape both decline."""
    box = _box(parent, QMessageBox.Icon.Question, text)
    box.addButton(yes, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: action())
    declining = box.addButton(no, QMessageBox.ButtonRole.RejectRole)
    box.setDefaultButton(declining)
    box.setEscapeButton(declining)
    show(box)


def offer(parent: QWidget, text: str, actions: dict[str, Action]) -> None:
    """Show a warning with a button for each action. Enter takes the first, and Escape none."""
    box = _box(parent, QMessageBox.Icon.Warning, text)
    for title, action in actions.items():
        choice = box.addButton(title, QMessageBox.ButtonRole.AcceptRole)
        choice.clicked.connect(lambda _=False, action=action: action())
        if box.defaultButton() is None:
            box.setDefaultButton(choice)
    box.setEscapeButton(box.addButton(QMessageBox.StandardButton.Cancel))
    show(box)


def ask_number(parent: QWidget, text: str, unit: str, most: int, action: Callable[[float], object]) -> None:
    """Ask for a number, and pass it to `action`. No value is suggested, so none is accepted unread."""
    number = optional_number(most, "not known", f" {unit}", decimals=3)
    accept = _ask(parent, text, number, unit, lambda: action(number.value()))
    accept.setEnabled(False)
    number.valueChanged.connect(lambda value: accept.setEnabled(value > 0))
    number.selectAll()


def ask_amount(
    parent: QWidget, text: str, unit: str, most: float, value: float, action: Callable[[float], object]
) -> None:
    number = QDoubleSpinBox(decimals=0 if most >= 20 else 1, maximum=most, suffix=f" {unit}")
    number.setValue(value)
    _ask(parent, text, number, unit, lambda: action(number.value()))
    number.selectAll()


def ask_text(
    parent: QWidget, text: str, suggestions: Sequence[str], action: Callable[[str], object], *, accept: str = "OK"
) -> None:
    """Ask for one of the suggestions or any other text, and pass it to `action`."""
    box = QComboBox(editable=True)
    box.addItems(list(suggestions))
    control = _ask(parent, text, box, text, lambda: action(box.currentText().strip()))
    control.setText(accept)
    control.setEnabled(bool(suggestions))
    box.currentTextChanged.connect(lambda typed: control.setEnabled(bool(typed.strip())))
    if line := box.lineEdit():
        line.selectAll()


def _ask(parent: QWidget, text: str, field: QWidget, name: str, action: Action) -> QPushButton:
    """Show a dialog that asks for one field, and return its OK button."""
    dialog = QDialog(parent)
    dialog.setWindowTitle("Swallowscope")
    field.setAccessibleName(name)
    accept = button("OK", dialog.accept)
    accept.setDefault(True)
    dialog.accepted.connect(action)
    dialog.setLayout(column(label(text), field, row(None, accept, button("Cancel", dialog.reject))))
    dialog.setMinimumWidth(460)
    show(dialog)
    field.setFocus()
    return accept


def choose_to_open(parent: QWidget, title: str, folder: Path, kinds: str, action: Callable[[Path], object]) -> None:
    """Ask for a file to open. A folder that is not there yet gives way to the nearest one above it."""
    folder = next(filter(Path.is_dir, (folder, *folder.parents)), folder)
    _choose(QFileDialog(parent, title, str(folder), kinds), QFileDialog.FileMode.ExistingFile, action)


def choose_folder(parent: QWidget, title: str, folder: Path, action: Callable[[Path], object]) -> None:
    _choose(QFileDialog(parent, title, str(folder)), QFileDialog.FileMode.Directory, action)


def choose_to_save(parent: QWidget, title: str, suggested: Path, kinds: str, action: Callable[[Path], object]) -> None:
    """Ask where to save a file, and pass the path to `action`.

    An existing file must be confirmed first. A name without an extension gets that of the chosen kind.
    """
    dialog = QFileDialog(parent, title, str(suggested.parent), kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggested.suffix[1:])
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kind.rpartition("*.")[2].rstrip(")")))
    dialog.selectFile(suggested.name)
    _choose(dialog, QFileDialog.FileMode.AnyFile, action)


def show_table(parent: QWidget, title: str, lines: Sequence[str], rows: list[list[str]]) -> None:
    dialog = QDialog(parent)
    table = Table(rows[0], title)
    dialog.setWindowTitle(title)
    table.set_rows(rows[1:])
    dialog.setLayout(column(label("\n".join(lines)), (table, 1), row(None, button("Close", dialog.accept))))
    dialog.resize(820, 620)
    show(dialog)


def _choose(dialog: QFileDialog, mode: QFileDialog.FileMode, action: Callable[[Path], object]) -> None:
    dialog.setFileMode(mode)
    dialog.accepted.connect(lambda: action(Path(dialog.selectedFiles()[0])))
    show(dialog)


def _box(parent: QWidget | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "Swallowscope", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box
