"""Buttons whose keys the page binds itself, so that a key works on while its button is on another tab."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QSlider

from app.gui.keys import Key
from app.gui.widgets import Action, button


def tool(name: str, action: Action, key: Key | None = None, *, icon: str = "", text: str = "") -> QPushButton:
    """Return a button that shows `text`, or only its icon. Its name and key show on hovering."""
    widget = button(text, action, icon=icon)
    widget.setAccessibleName(name)
    widget.setToolTip(f"{name} ({key.shown})" if key else name)
    return widget


def keyed(text: str, action: Action, key: Key) -> QPushButton:
    """Return a button that shows its key after its text."""
    widget = button(f"{text}  ({key.shown})", action)
    widget.setToolTip(key.meaning)
    return widget


def toggle(
    name: str, action: Callable[[bool], object], key: Key | None = None, *, icon: str = "", text: str = ""
) -> QPushButton:
    """Return an on/off button. It is not a tick box, since Space plays, and Enter presses only buttons."""
    widget = tool(name, lambda: None, key, icon=icon, text=text)
    widget.setCheckable(True)
    widget.clicked.connect(lambda: action(widget.isChecked()))
    return widget


def slider(name: str, least: int, most: int, action: Callable[[int], object]) -> QSlider:
    widget = QSlider(Qt.Orientation.Horizontal)
    widget.setRange(least, most)
    widget.setAccessibleName(name)
    widget.valueChanged.connect(action)
    return widget
