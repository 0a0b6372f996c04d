"""The note box of a recording. All that is typed goes here, and no key that marks is text."""

import time
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from app.gui.widgets import set_style_property
from app.screening.live.screening import LiveScreening

_TYPING_PAUSE_S = 2.5
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class NoteBox(QLineEdit):
    """A note is open while the box holds text, and is drafted to the file at each change."""

    ended = Signal(str, object)  # its text, and the sample of its first letter

    def __init__(self, screening: LiveScreening, on_enter: Callable[[], object]) -> None:
        super().__init__(placeholderText="Type a note at any time. Enter stores it")
        self._screening = screening
        self._on_enter = on_enter
        self._at: int | None = None
        self._typed_at = 0.0
        self.setAccessibleName("Note")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.textChanged.connect(self._draft)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch)

    @property
    def is_open(self) -> bool:
        return self._at is not None

    @property
    def is_being_typed(self) -> bool:
        return self.is_open and time.monotonic() - self._typed_at < _TYPING_PAUSE_S

    def store(self) -> None:
        """End the open note, if there is one."""
        if self._at is not None:
            self.ended.emit(self.text().strip(), self._at)
            self.setText("")

    def event(self, event: QEvent) -> bool:
        """Leave every shortcut, such as Undo and Skip, its meaning."""
        return event.type() != QEvent.Type.ShortcutOverride and super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in _ENTER:
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self._on_enter()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Take the keyboard back for text that is typed at another control of the window."""
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and self.isVisible()):
            return False
        text = event.text().strip()
        if not (text and text.isprintable()) or event.modifiers() == Qt.KeyboardModifier.AltModifier:
            return False
        self.setFocus()
        self.end(False)
        self.insert(text)
        return True

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Keep the text unselected, or the next letter would replace it."""
        super().focusInEvent(event)
        self.deselect()

    def _watch(self, _: QWidget | None, focused: QWidget | None) -> None:
        if focused and focused is not self and focused.window() is self.window():
            focused.installEventFilter(self)

    def _draft(self, text: str) -> None:
        at = self._screening.present if self._at is None else self._at
        self._at = at if text.strip() else None
        self._typed_at = time.monotonic()
        self._screening.draft_note(text, at)
        set_style_property(self, "current", self.is_open)
