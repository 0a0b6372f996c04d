"""Small builders. Every label is plain text, so that what users type is never taken for markup."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent, QPalette, QShortcut
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.gui.fitted_text import ShrinkingLabel
from app.gui.keys import Key
from app.gui.theme import GAP, HEADING, MARGIN, set_icon

Action = Callable[[], object]
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # with its stretch; None is empty space


def label(
    text: str = "", *, pixels: int = 0, bold: bool = False, wrap: bool = True, dim: bool = False, shrinks: bool = False
) -> QLabel:
    """Return a plain-text label. One that `shrinks` is one line, cut short with an ellipsis where it lacks room."""
    widget = ShrinkingLabel() if shrinks else QLabel()
    widget.setWordWrap(wrap)
    dress_label(widget, text, pixels, bold, dim)
    return widget


def dress_label(widget: QLabel, text: str, pixels: int, bold: bool, dim: bool) -> None:
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    set_font(widget, pixels, bold)
    if dim:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)


def heading(text: str = "", *, pixels: int = HEADING) -> QLabel:
    return label(text, pixels=pixels, bold=True, wrap=False)


class Button(QPushButton):
    """A double click or a held Enter presses it once, even if another button has just taken its place."""

    counts_every_click = False  # for one that is clicked quickly on purpose, as to step through frames

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.counts_every_click:
            super().mouseDoubleClickEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.counts_every_click or not event.isAutoRepeat():
            super().keyPressEvent(event)


def button(
    text: str, action: Action, key: Key | None = None, *, icon: str = "", large: bool = False, primary: bool = False
) -> Button:
    """Return a button. Its key is shown on it, and works anywhere in the window while the button can be clicked."""
    widget = Button(f"{text}  ({key.shown})" if key else text)
    widget.setAutoDefault(True)  # so that Enter presses it when it has the focus
    widget.setProperty("primary", primary)
    widget.clicked.connect(lambda: action())
    if key:
        shortcut(widget, key, widget.click)
    if large:
        set_font(widget, HEADING, True)
        widget.setMinimumHeight(44)
        widget.setIconSize(QSize(22, 22))
    if icon:
        set_icon(widget, icon)
    return widget


def icon_button(icon: str, name: str, action: Action, key: Key | None = None) -> QPushButton:
    """Return a button with only an icon, for where there is no room for words.

    Its name and key show on hovering, and are read aloud.
    """
    widget = button("", action, icon=icon)
    widget.counts_every_click = True
    widget.setAccessibleName(name)
    widget.setToolTip(f"{name} ({key.shown})" if key else name)
    if key:
        shortcut(widget, key, widget.click)
    return widget


def menu_button(text: str, menu: QMenu, *, icon: str = "", large: bool = False) -> QPushButton:
    widget = button(text, lambda: None, icon=icon, large=large)
    widget.setMenu(menu)
    widget.setProperty("hasMenu", True)
    return widget


def shortcut(owner: QWidget, key: Key, action: Action, *, repeat: bool = False) -> None:
    """Bind a key to `action`. A held key or pedal counts once, unless `repeat`."""
    for press in key.presses:
        _bind(owner, press, action, repeat)


def numbered_shortcuts(owner: QWidget, key: Key, action: Callable[[int], object]) -> None:
    """Bind each of the key's presses to `action`, which is told which one it was, counting from 0."""
    for number, press in enumerate(key.presses):
        _bind(owner, press, partial(action, number), False)


def _bind(owner: QWidget, press: str, action: Action, repeat: bool) -> None:
    made = QShortcut(QKeySequence(press), owner)
    made.setAutoRepeat(repeat)
    made.activated.connect(lambda: action())


def tick_box(text: str, checked: bool) -> QCheckBox:
    widget = QCheckBox(text)
    widget.setChecked(checked)
    return widget


def optional_number(most: int, unset: str, suffix: str = "", decimals: int = 0) -> QDoubleSpinBox:
    """Return a number box that may be left unset. Its value is 0 while it shows `unset`."""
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


def card(layout: QLayout, margin: int = MARGIN) -> QWidget:
    """Return a framed group of things that belong together."""
    widget = panel(layout, margin)
    make_card(widget)
    return widget


def make_card(widget: QWidget) -> None:
    widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
    widget.setProperty("card", True)


def scrolling(layout: QLayout) -> QScrollArea:
    """Return a scrolling area for text of any length, which must not make the window outgrow the screen."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(inner := panel(layout))
    inner.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def paint(widget: QWidget, tone: str | None) -> None:
    """Paint a widget white on one of the theme's colours, or plain again if `tone` is None."""
    widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
    set_style_property(widget, "tone", tone or "")


def set_style_property(widget: QWidget, name: str, value: str | bool) -> None:
    """Set a property that the theme's style sheet looks at, and restyle the widget."""
    if (widget.property(name) or None) == (value or None):
        return
    widget.setProperty(name, value)
    for part in (widget, *widget.findChildren(QLabel)):
        part.style().unpolish(part)
        part.style().polish(part)
    widget.update()


def clock(seconds: float) -> str:
    minutes, whole = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole:02}" if minutes >= 60 else f"{minutes}:{whole:02}"


class Banner(QWidget):
    """A message across the page, with buttons. Hidden while it has nothing to say."""

    def __init__(self, kind: str, *buttons: QPushButton) -> None:
        super().__init__()
        self.text = label(bold=True)
        self.setLayout(layout := row((self.text, 1), *buttons))
        layout.setContentsMargins(MARGIN, 6, 6, 6)
        paint(self, kind)
        self.hide()

    def say(self, message: str) -> None:
        self.text.setText(message)
        self.setVisible(bool(message))


def make_read_only_list(table: QTableView, name: str) -> None:
    """Make a table a list of read-only rows, chosen one at a time. Tab leaves the table."""
    table.setAccessibleName(name)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    table.setTabKeyNavigation(False)
    table.setAlternatingRowColors(True)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(24)
    header = table.horizontalHeader()
    header.setStretchLastSection(True)
    header.setHighlightSections(False)
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    header.setResizeContentsPrecision(30)


class Table(QTableWidget):
    """Rows of text."""

    def __init__(self, header: Sequence[str], name: str) -> None:
        super().__init__(0, len(header))
        self.setHorizontalHeaderLabels(list(header))
        make_read_only_list(self, name)
        self._rows: list[Sequence[str]] = []

    def set_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Fill the table with these rows. Only the rows that differ are touched."""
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
    layout.setSpacing(GAP)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout
