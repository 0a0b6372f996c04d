"""Tell a key that marks from the first letter of a sentence, so that typing "patient coughs" only makes a note.

A marking letter takes its time at the key press, and acts a moment later. If other letters follow within that moment,
they are all text instead, unless they make no word: a finger that brushes V on its way to C has marked a cough.
"""

import string
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from app.gui import keys

PAUSE_MS = 700  # longer than the gap between a slow typist's letters
STRAY_NOTE_MS = 1200  # a note that was not asked for ends by itself, so that a stray key does not take the marking keys
_VOWELS = "aeiou"
_LONGEST_SLIP = 3  # letters

_Save = Callable[[str, int], object]


class _Press(NamedTuple):
    letter: str
    at: int


class TypingGuard(QObject):
    """It takes the letters and digits of `owner`'s window. `save_note` gets a note's text and its sample.

    `draft_note` gets the same at each change, and no text when the note has ended.
    """

    def __init__(self, owner: QWidget, present: Callable[[], int], save_note: _Save, draft_note: _Save) -> None:
        super().__init__(owner)
        self.note = _NoteBox(
            placeholderText="Type the note, then press Enter. Meanwhile, only the buttons and the pedal mark",
            maxLength=2000,
        )
        self.note.setAccessibleName("Note")
        self.note.returnPressed.connect(self.end_note)
        self.note.hide()
        self._present = present
        self._save_note = save_note
        self._note_at: int | None = None
        self._is_stray = False
        self._actions: dict[str, tuple[QPushButton, Callable[[int], object]]] = {}
        self._waiting: list[_Press] = []
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._pause.timeout.connect(self.act_now)
        self._stray_note = QTimer(self, singleShot=True, interval=STRAY_NOTE_MS)
        self._stray_note.timeout.connect(self.end_note)
        self.note.textEdited.connect(self._keep_note_open)
        self.note.textChanged.connect(lambda text: draft_note(text, self._note_at or 0))
        for letter in string.ascii_lowercase + string.digits:
            _listen(owner, letter, partial(self._take, letter))
        for letter in string.ascii_uppercase:
            _listen(owner, f"Shift+{letter}", partial(self._take, letter))
        self._space = _listen(owner, "Space", partial(self._take, " "))
        self._space.setEnabled(False)

    def bind(self, key: keys.Key, control: QPushButton, action: Callable[[int], object]) -> None:
        """Bind a key to `action`, which gets the sample of the press. `control` looks pressed while the key waits."""
        self._actions[key.shown.lower()] = (control, action)

    def act_now(self) -> None:
        """Call before anything that must come after the keys already pressed."""
        if self._note_at is not None and self._is_stray and self._marking_keys_in(self.note.text().strip()):
            self.end_note()
        for letter, at in self._take_waiting():
            control, action = self._actions[letter.lower()]
            if control.isEnabled():
                action(at)

    def begin_note(self, at: int, text: str = "") -> None:
        self.end_note()
        self._note_at = at  # the first key press, not the end of the typing
        self.note.setText(text)
        self.note.show()
        self.note.setFocus()
        self.note.end(False)
        self._is_stray = bool(text)
        if self._is_stray:
            self._stray_note.start()

    def end_note(self) -> None:
        if self._note_at is None:
            return
        at = self._note_at
        text = self.note.text().strip()
        meant = self._marking_keys_in(text) if self._is_stray else []
        self._note_at = None
        self._stray_note.stop()
        self.note.hide()
        self._save_note("" if meant else text, at)
        self.note.clear()
        self._waiting += [_Press(letter, at) for letter in meant]
        self.act_now()

    def _marking_keys_in(self, text: str) -> list[str]:
        """Return the marking keys in text typed by a slip of the finger. Words have none."""
        text = text.lower()
        is_word = any(letter in _VOWELS for letter in text) or (len(text) > 2 and text.isalpha() and text[-1] == "y")
        if is_word or len(text) > _LONGEST_SLIP:
            return []
        return [letter for letter in text if letter in self._actions and letter != keys.NOTE.shown.lower()]

    def _take(self, letter: str) -> None:
        if self._note_at is not None:  # a click has taken the keyboard from an open note
            self.note.setFocus()
            self.note.end(False)
            self.note.insert(letter)
        elif letter.lower() in self._actions and not self._is_note_asked_for():
            self._waiting.append(_Press(letter, self._present()))
            self._actions[letter.lower()][0].setDown(True)
            self._space.setEnabled(True)
            self._pause.start()
        elif self._is_note_asked_for() and letter not in _VOWELS:  # before a vowel, as in "no cough", N is a letter
            self.act_now()
            self.note.insert(letter)
        else:
            typed = [*self._take_waiting(), _Press(letter, self._present())]
            self.begin_note(typed[0].at, "".join(press.letter for press in typed))

    def _is_note_asked_for(self) -> bool:
        return [press.letter.upper() for press in self._waiting] == [keys.NOTE.shown]

    def _take_waiting(self) -> list[_Press]:
        waiting = self._waiting
        self._waiting = []
        self._pause.stop()
        self._space.setEnabled(False)
        for control, _ in self._actions.values():
            control.setDown(False)
        return waiting

    def _keep_note_open(self) -> None:
        if self._is_stray:
            self._stray_note.start()


def _listen(owner: QWidget, press: str, action: Callable[[], object]) -> QShortcut:
    made = QShortcut(QKeySequence(press), owner)
    made.setAutoRepeat(False)
    made.activated.connect(action)
    return made


class _NoteBox(QLineEdit):
    """Esc ends the note, as Enter does, and not the recording."""

    def event(self, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape):
            return super().event(event)
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self.returnPressed.emit()
        return True
