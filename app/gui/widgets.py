"""Small builders. Every label is plain text, so that what users type is never taken for markup."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QKeySequence, QPalette, QShortcut
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.gui.theme import COLOURS

Action = Callable[[], object]
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # with its stretch; None is empty space


def label(text: str = "", *, pixels: int = 0, bold: bool = False, wrap: bool = True, dim: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    set_font(widget, pixels, bold)
    if dim:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return widget


def button(text: str, action: Action, *keys: str, large: bool = False) -> QPushButton:
    """The keys work anywhere in the window while the button can be clicked. The first is shown on it."""
    widget = QPushButton(f"{text}  ({keys[0]})" if keys else text)
    widget.setAutoDefault(True)  # so that Enter presses it when it has the focus
    widget.clicked.connect(lambda: action())
    for key in keys:
        shortcut(widget, key, widget.click)
    if large:
        set_font(widget, 17, True)
        widget.setMinimumHeight(44)
    return widget


def shortcut(owner: QWidget, key: str, action: Action, *, repeat: bool = False) -> None:
    """A held key or pedal counts once, unless `repeat`."""
    made = QShortcut(QKeySequence(key), owner)
    made.setAutoRepeat(repeat)
    made.activated.connect(action)


def tick_box(text: str, checked: bool) -> QCheckBox:
    widget = QCheckBox(text)
    widget.setChecked(checked)
    return widget


def optional_number(most: int, unset: str, suffix: str = "", decimals: int = 0) -> QDoubleSpinBox:
    """Its value is 0 while it shows `unset`."""
    widget = QDoubleSpinBox(decimals=decimals, maximum=most, suffix=suffix)
    widget.setSpecialValueText(unset)
    return widget


def choice(items: Iterable[tuple[str, Any]], current: Any = None) -> QComboBox:
    widget = QComboBox()
    fill_choice(widget, items, current)
    return widget


def fill_choice(widget: QComboBox, items: Iterable[tuple[str, Any]], current: Any = None) -> None:
    widget.clear()
    for text, value in items:
        widget.addItem(text, value)
    choose(widget, current)


def choose(widget: QComboBox, value: Any) -> None:
    widget.setCurrentIndex(next((k for k in range(widget.count()) if widget.itemData(k) == value), 0))


def row(*parts: Part) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts)


def column(*parts: Part) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts)


def panel(layout: QLayout, margin: int = 0) -> QWidget:
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def set_font(widget: QWidget, pixels: int, bold: bool) -> None:
    font = widget.font()
    if pixels:
        font.setPixelSize(pixels)
    font.setBold(bold)
    widget.setFont(font)


def paint(widget: QWidget, kind: str | None) -> None:
    """White on one of the theme's colours, or plain again."""
    palette = QPalette()
    if kind:
        palette.setColor(QPalette.ColorRole.Window, QColor(COLOURS[kind]))
        palette.setColor(QPalette.ColorRole.WindowText, QColor("white"))
    widget.setAutoFillBackground(bool(kind))
    widget.setPalette(palette)


def clock(seconds: float) -> str:
    minutes, whole = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}" if minutes >= 60 else f"{minutes}:{whole:02}"


class Banner(QWidget):
    """A message across the page, with buttons. Hidden while it has nothing to say."""

    def __init__(self, kind: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.text = label(pixels=16, bold=True)
        self.setLayout(row((self.text, 1), *buttons))
        paint(self, kind)
        self.hide()

    def say(self, message: str) -> None:
        self.text.setText(message)
        self.setVisible(bool(message))


class Table(QTableWidget):
    """Read-only rows of text, chosen one at a time."""

    def __init__(self, header: Sequence[str], name: str) -> None:
        super().__init__(0, len(header))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(list(header))
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(24)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self._rows: list[Sequence[str]] = []

    def set_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Only the rows that differ are touched."""
        self.setRowCount(len(rows))
        for at, cells in enumerate(rows):
            if at >= len(self._rows) or self._rows[at] != cells:
                for k, cell in enumerate(cells):
                    self.setItem(at, k, QTableWidgetItem(cell))
        self._rows = list(rows)
        for k in range(self.columnCount() - 1):
            self.setColumnWidth(
                k, min(340, max(self.sizeHintForColumn(k), self.horizontalHeader().sectionSizeHint(k)) + 10)
            )

    def set_bold(self, at: int, bold: bool) -> None:
        font = self.font()
        font.setBold(bold)
        for k in range(self.columnCount()):
            if item := self.item(at, k):
                item.setFont(font)

    def text(self, at: int) -> list[str]:
        return list(self._rows[at])


def _filled(layout: QBoxLayout, parts: Iterable[Part]) -> QBoxLayout:
    layout.setSpacing(6)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout
