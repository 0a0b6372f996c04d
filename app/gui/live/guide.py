"""What the live page asks of its user. A guide is the card of prompts, and the row of buttons that mark."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from app.exam.bedside import DOUBLE_PRESS_S
from app.exam.boluses import BOLUS, END, actions_in
from app.exam.exam import Exam
from app.exam.felt_swallows import FELT
from app.exam.live_marks import LiveMarks
from app.exam.observations import SIGNS
from app.exam.protocol import Protocol
from app.gui import keys
from app.gui.live.typing_guard import TypingGuard
from app.gui.theme import HEADING, TITLE
from app.gui.widgets import Action, button, label, make_card, shortcut
from app.screening.live.screening import LiveScreening
from app.session.annotations import Mark

_SIGHTINGS = (*SIGNS, FELT, "sync")
_UNDO_NAMES = {END: "the end"}


class Guide(QWidget):
    finished = Signal()
    bolus_begun = Signal()
    marked = Signal()

    is_checking_sensor = False
    protocol: Protocol | None = None

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__()
        self._screening = screening
        self.marks = LiveMarks(screening, screening.recorder.add) if screening.recorder else LiveMarks(screening)
        self.title = label(pixels=TITLE, bold=True)
        self.text = label(pixels=HEADING)
        self.buttons: list[QPushButton] = []  # the page puts them along its foot
        self.main_button: QPushButton | None = None  # where there is no signal, it takes the place of the traces
        make_card(self)

    def exam(self) -> Exam:
        """Return the exam as it stands.

        It is not checked against the saved signal, so it may refer, and never passes.
        """
        live = self._screening
        return self.marks.exam(live.acquired if live.has_ended else live.present, self.protocol, is_growing=True)

    def final_exam(self) -> Exam:
        """Return the exam of a run that has ended and was not saved. The live survey has seen all of its signal."""
        return self.marks.exam(self._screening.acquired, self.protocol, is_growing=False)

    def tick(self) -> None:
        """Update the guide. Called with every frame."""

    def take_exam(self, exam: Exam) -> None:
        """Take in the latest exam. Called whenever something has been found or marked."""

    def before_stop(self) -> None:
        """Make any last mark before the recording stops."""

    def _say(self, title: str, text: str) -> None:
        self.title.setText(title)
        self.text.setText(text)


class MarkingGuide(Guide):
    """What the bedside and the X-ray study share: signs, notes, undo and the foot pedal."""

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__(screening)
        self.receipt = label(dim=True, wrap=False, shrinks=True)  # what the last key did
        self.typing = TypingGuard(self, lambda: screening.present, self._save_note, screening.draft_note)
        self.note = self.typing.note
        self.signs = {
            kind: self._marking_button(kind.replace("_", " ").capitalize(), key, kind, partial(self._mark, kind))
            for kind, key in keys.SIGNS.items()
        }
        self.note_button = self._marking_button("Note", keys.NOTE, "note", self.typing.begin_note)
        self.undo = button("Undo", partial(self._do, self._undo), icon="undo")
        shortcut(self, keys.UNDO, partial(self._do, self._undo_by_key))
        self.undo.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._pedals = {keys.PEDAL_NEXT: self._press_next, keys.PEDAL_COUGH: self.signs["cough"].click}
        self._ignore_next_until = 0.0
        for key, action in self._pedals.items():  # also while the manual's window has the keyboard
            pedal = QShortcut(QKeySequence(key.shown), self, autoRepeat=False)
            pedal.setContext(Qt.ShortcutContext.ApplicationShortcut)
            pedal.activated.connect(action)

    @property
    def is_holding_next(self) -> bool:
        """Whether a press of Next would now be taken for the second half of a double press."""
        return time.monotonic() < self._ignore_next_until

    def tick(self) -> None:
        """Update the Undo button, and bind the pedal's keys in any modal dialog.

        Recording goes on behind a dialog, and so must the pedal.
        """
        self._update_undo_button()
        dialog = QApplication.activeModalWidget()
        if dialog and not dialog.property("marks"):
            dialog.setProperty("marks", True)
            for key, action in self._pedals.items():
                shortcut(dialog, key, action)

    def before_stop(self) -> None:
        self.typing.act_now()
        self.typing.end_note()

    def _press_next(self) -> None:
        raise NotImplementedError

    def _undoable(self) -> Mark | None:
        return self.marks.last_undoable

    def _take_back(self) -> None:
        self.marks.undo()

    def _undo(self) -> None:
        if mark := self._undoable():
            self.receipt.setText(f"Taken back: {self._name_of(mark)}, at {self._time_of(mark)}")
            self._take_back()

    def _undo_by_key(self) -> None:
        """Undo the newest mark, or say that it stays in the record.

        A key is pressed without looking, so it never reaches past a mark that cannot be taken back.
        """
        newest = self.marks.newest_standing
        if newest and newest is not self.marks.last_undoable:
            self.receipt.setText(f"A {newest.kind} mark stays in the record. The button takes back what it names.")
        else:
            self._undo()

    def _marking_button(
        self,
        text: str,
        key: keys.Key,
        icon: str,
        action: Callable[[int], object],
        *,
        large: bool = True,
        primary: bool = False,
    ) -> QPushButton:
        """Return a button that makes a mark, and bind its key.

        `action` gets the sample of the click or the key press. The keyboard stays where it was.
        """

        def click() -> None:
            self.typing.act_now()
            action(self._screening.present)

        control = button(f"{text}  ({key.shown})", click, icon=icon, large=large, primary=primary)
        control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        control.counts_every_click = not large
        self.typing.bind(key, control, action)
        return control

    def _do(self, action: Action) -> None:
        self.typing.act_now()
        action()
        self.marked.emit()
        self.tick()
        if not self.note.isVisible():
            self.setFocus()

    def _mark(self, kind: str, at: int, text: str = "", **details: object) -> None:
        is_sighting = kind in _SIGHTINGS
        mark = self.marks.add_sighting(kind, text, at) if is_sighting else self.marks.add(kind, text, details, at)
        if mark is None:
            return
        receipt = f"Marked at {self._time_of(mark)}: {mark.title}"
        if (
            kind in SIGNS
            and self.protocol
            and self.protocol.steps
            and not (actions_in(self.marks.made) or self.is_checking_sensor)
        ):
            receipt += ". It came before the first step, so it is listed but does not count."
        self.receipt.setText(receipt)
        self.marked.emit()

    def _save_note(self, text: str, at: int) -> None:
        if text:
            self._mark("note", at, text)
            self._hold_next()  # Enter ended the note, and a second Enter must not end the sip
        self.setFocus()

    def _hold_next(self) -> None:
        self._ignore_next_until = time.monotonic() + DOUBLE_PRESS_S

    def _is_double_press(self) -> bool:
        """Return whether this press came too soon after the last, and tell the user if so. If not, start a new wait."""
        if self.is_holding_next:
            self.receipt.setText("That press came too soon after the last, and is ignored.")
            return True
        self._hold_next()
        return False

    def _update_undo_button(self) -> None:
        """Name on the Undo button what it would undo, so that nobody takes back a sip while meaning a cough."""
        mark = self._undoable()
        title = f"Undo {self._name_of(mark)}" if mark else "Undo"
        self.undo.setText(f"{title}  ({keys.UNDO.shown})")
        self.undo.setEnabled(mark is not None)

    def _name_of(self, mark: Mark) -> str:
        if mark.kind == BOLUS:
            return f"the start of step {mark.details['step'] + 1}" if self.protocol else f"bolus {mark.text}"
        return _UNDO_NAMES.get(mark.kind, mark.kind.replace("_", " "))

    def _time_of(self, mark: Mark) -> str:
        return f"{mark.at / self._screening.info.rate_hz:.1f} s"
