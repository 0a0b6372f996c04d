"""What all the larger dialogs share: a title above, buttons below, and parts that no long text can stretch."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFormLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from app.gui import prompts
from app.gui.fitted_text import ShrinkingLabel
from app.gui.theme import GAP, MARGIN, SMALLEST_WINDOW, TITLE
from app.gui.widgets import Part, Table, column, dress_label, heading, label, panel, row, scrolling
from dsp_core.errors import UserError

LARGE = (SMALLEST_WINDOW[0] - 60, SMALLEST_WINDOW[1] - 10)
SIDE_WIDTH = 380


def lay_out(
    dialog: QDialog, title: str, subject: "OneLine | str", body: QLayout, buttons: Sequence[Part], size: tuple[int, int]
) -> None:
    """Lay out a dialog's heading, body and buttons.

    `subject` is what the dialog works on, such as a file. Enter presses the primary button.
    """
    if isinstance(subject, str):
        subject = OneLine(subject, dim=True)
    top = row(heading(title, pixels=TITLE), (subject, 1))
    top.setSpacing(MARGIN)
    layout = column(top, (body, 1), row(*buttons))
    layout.setContentsMargins(MARGIN, MARGIN, MARGIN, MARGIN)
    dialog.setLayout(layout)
    dialog.setWindowTitle(title)
    for text in dialog.findChildren(QLabel):
        if text.wordWrap():
            text.setMinimumWidth(1)  # or its longest word, such as a path, would set the dialog's width
    for control in dialog.findChildren(QPushButton):
        if control.property("primary"):
            control.setDefault(True)
    dialog.resize(*size)


def form(*fields: tuple[str, QWidget]) -> QFormLayout:
    """Return a form of titled fields.

    Each field is read aloud by its title. `&` marks the letter that reaches it with Alt.
    """
    layout = QFormLayout(verticalSpacing=GAP - 2, horizontalSpacing=MARGIN)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in fields:
        layout.addRow(caption := label(title, wrap=False), field)
        caption.setBuddy(field)
        field.setAccessibleName(title.replace("&", ""))
        if isinstance(field, QComboBox):
            field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            field.setMinimumContentsLength(12)
    return layout


def section(title: str, *parts: Part) -> QWidget:
    """Return a titled section that is framed, but not filled.

    In the dark theme a field cannot be told from a card behind it.
    """
    widget = panel(column(heading(title), *parts), MARGIN)
    widget.setObjectName("section")
    widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
    widget.setStyleSheet("#section { border: 1px solid palette(mid); border-radius: 8px; }")
    return widget


def side(*sections: QWidget) -> QWidget:
    """Return the column of settings for a dialog's left side."""
    area = scrolling(column(*sections, None))
    area.setFixedWidth(SIDE_WIDTH)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it follows the focus of its fields
    return area


def save_as(parent: QWidget, title: str, suggested: Path, kinds: str, write: Callable[[Path], object]) -> None:
    """Ask for a file and write it, showing any problem. The chooser asks before replacing one."""

    def save(path: Path) -> None:
        try:
            write(path)
        except UserError as error:
            tell_error(parent, error)

    prompts.choose_to_save(parent, title, suggested, kinds, save)


def tell_error(parent: QWidget, error: Exception) -> None:
    prompts.tell(parent, str(error))


class OneLine(ShrinkingLabel):
    """A name or a path. Where there is no room for all of it, its middle is left out."""

    elide_mode = Qt.TextElideMode.ElideMiddle

    def __init__(self, text: str = "", *, pixels: int = 0, bold: bool = False, dim: bool = False) -> None:
        super().__init__()
        dress_label(self, text, pixels, bold, dim)


class Notes(QPlainTextEdit):
    """Any amount of text, to read, scroll and copy."""

    def __init__(self, name: str) -> None:
        super().__init__(readOnly=True, tabChangesFocus=True)
        self.setAccessibleName(name)
        self.setMinimumHeight(48)

    def say(self, lines: Iterable[str]) -> None:
        self.setPlainText("\n".join(lines))


class ExplainedTable(QWidget):
    """A table whose last column explains each row. The chosen row's explanation stands in full below."""

    def __init__(self, header: Sequence[str], name: str) -> None:
        super().__init__()
        self.table = Table(header, name)
        self.explanation = Notes(f"{name}: the chosen row in full")
        self.explanation.setPlaceholderText("Choose a row to read all of it here.")
        self.explanation.setFixedHeight(76)
        self._rows: list[list[str]] = []
        layout = column((self.table, 1), self.explanation)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.table.itemSelectionChanged.connect(self._explain)

    def set_rows(self, rows: list[list[str]]) -> None:
        self.table.clearSelection()
        self._rows = rows
        self.table.set_rows([[cell.replace("\n", " ") for cell in cells] for cells in rows])

    def _explain(self) -> None:
        if not self.table.selectedItems():
            self.explanation.clear()
            return
        *facts, explanation = self._rows[self.table.selectedItems()[0].row()]
        self.explanation.say([" \N{MIDDLE DOT} ".join(filter(None, facts)), explanation])


class PathField(QWidget):
    """A path to type, with buttons that browse for it."""

    changed = Signal()

    def __init__(self, name: str, placeholder: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.box = QLineEdit(placeholderText=placeholder)
        self.box.setAccessibleName(name)
        self.box.editingFinished.connect(self.changed)
        layout = row((self.box, 1), *buttons)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.setFocusProxy(self.box)

    @property
    def path(self) -> Path | None:
        typed = self.box.text().strip().strip('"')  # Windows puts quotes around a copied path
        return Path(typed) if typed else None

    def set_path(self, path: Path) -> None:
        self.box.setText(str(path))
        self.box.setFocus()
        self.changed.emit()
