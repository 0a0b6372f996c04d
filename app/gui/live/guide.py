"""What the live page asks of its user. A guide is the card of prompts, and the row of buttons that mark."""

import time
from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from app.exam.bedside import DOUBLE_PRESS_S
from app.exam.boluses import BOLUS, END
from app.exam.exam import Exam
from app.exam.felt_swallows import FELT
from app.exam.live_marks import LiveMarks
from app.exam.observations import OTHER_SIGNS, SIGNS
from app.exam.protocol import Protocol
from app.exam.sign_texts import SIGN_NOT_CHOSEN, signs_named
from app.gui import keys
from app.gui.live.choices import Offers
from app.gui.live.note_box import NoteBox
from app.gui.theme import HEADING, TITLE
from app.gui.widgets import Action, button, label, make_card, paint, shortcut
from app.screening.live.screening import LiveScreening
from app.session.annotations import Mark

_SIGHTINGS = (*SIGNS, FELT, "sync")
_UNDO_NAMES = {END: "the end"}
_OTHER_SIGN = "other sign"  # the name of its offer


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
        return self._exam_of(live.acquired if live.has_ended else live.present, is_growing=True)

    def final_exam(self) -> Exam:
        """Return the exam of a run that has ended and was not saved. The live survey has seen all of its signal."""
        return self._exam_of(self._screening.acquired, is_growing=False)

    def tick(self) -> None:
        """Update the guide. Called with every frame."""

    def take_exam(self, exam: Exam) -> None:
        """Take in the latest exam. Called whenever something has been found or marked."""

    def before_stop(self) -> None:
        """Make any last mark before the recording stops."""

    def _exam_of(self, samples: int, *, is_growing: bool) -> Exam:
        return self.marks.exam(samples, self.protocol, is_growing=is_growing)

    def _say(self, title: str, text: str) -> None:
        self.title.setText(title)
        self.text.setText(text)


class MarkingGuide(Guide):
    """What the bedside and the X-ray study share: signs, notes, undo and the foot pedal.

    Typing and marking share no key, so there is no mode: text always goes to the note, and a marking key always marks.
    A key or the pedal leaves an open note as it is. A click on a button stores it first.
    """

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__(screening)
        self._keys: list[tuple[keys.Key, Action]] = []
        self._ignore_next_until = 0.0
        self.receipt = label(bold=True)  # what the last key did
        self.receipt.setContentsMargins(8, 0, 8, 0)
        self.note = NoteBox(screening, self._press_enter)
        self.note.ended.connect(self._save_note)
        self.offers = Offers(self._click)
        self.signs = [
            self._marking_button(_title_of(kind), key, kind, partial(self._mark, kind))
            for kind, key in keys.SIGNS.items()
        ]
        self.signs.append(self._marking_button("Other sign", keys.OTHER_SIGN, "add", self._offer_other_signs))
        self._bind(keys.PEDAL_COUGH, partial(self._mark, "cough"))
        self._bind(keys.PEDAL_NEXT, self._press_next)
        self.undo = button("Undo", partial(self._click, self._undo), icon="undo")
        self.undo.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        shortcut(self, keys.UNDO, partial(self._click, self._undo_by_key))

    @property
    def is_holding_next(self) -> bool:
        """Whether a press of Next would now be taken for the second half of a double press."""
        return time.monotonic() < self._ignore_next_until

    def tick(self) -> None:
        """Update the Undo button, and bind the marking keys in any modal dialog.

        Recording goes on behind a dialog, and so must marking.
        """
        self._update_undo_button()
        dialog = QApplication.activeModalWidget()
        if dialog and not dialog.property("marks"):
            dialog.setProperty("marks", True)
            for key, action in self._keys:
                shortcut(dialog, key, action)

    def before_stop(self) -> None:
        """Store an open note, and that another sign was seen if nobody has said which."""
        self.note.store()
        if self.offers.withdraw(_OTHER_SIGN):
            self._mark("note", SIGN_NOT_CHOSEN)
        self.offers.clear()

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Hand the keyboard to the note box. As a focus proxy, it would make Tab pass over the guide's buttons."""
        self.note.setFocus()

    def changeEvent(self, event: QEvent) -> None:
        """Store what is open when the guide is disabled, and show the note box only while it is enabled."""
        if event.type() == QEvent.Type.EnabledChange:
            self.before_stop()
            self._tell("")
            self.note.setVisible(self.isEnabled())
        super().changeEvent(event)

    def _press_next(self) -> None:
        raise NotImplementedError

    def _press_enter(self) -> None:
        self.note.store()

    def _undoable(self) -> Mark | None:
        return self.marks.last_undoable

    def _take_back(self) -> None:
        self.marks.undo()

    def _undo(self) -> None:
        if mark := self._undoable():
            self._tell(f"Taken back: {self._name_of(mark)}, at {self._time_of(mark.at)}")
            self._take_back()

    def _undo_by_key(self) -> None:
        """Undo the newest mark, or say that it stays in the record.

        A key is pressed without looking, so it never reaches past a mark that cannot be taken back.
        """
        newest = self.marks.newest_standing
        if newest and newest is not self.marks.last_undoable:
            self._refuse(f"The {self._name_of(newest)} stays in the record. Click Undo to reach past it.")
        else:
            self._undo()

    def _marking_button(
        self, text: str, key: keys.Key, icon: str, action: Action, *, large: bool = True, primary: bool = False
    ) -> QPushButton:
        """Return a button that makes a mark, and bind its key."""
        control = button(
            f"{text}  ({key.shown})", partial(self._click, action), icon=icon, large=large, primary=primary
        )
        control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        control.counts_every_click = not large
        if key != keys.PEDAL_NEXT:
            self._bind(key, action)
        return control

    def _bind(self, key: keys.Key, action: Action) -> None:
        """Bind a key for as long as the guide is enabled, even while the manual's window has the keyboard."""
        run = partial(self._do, action)
        self._keys.append((key, run))
        made = QShortcut(QKeySequence(key.shown), self, autoRepeat=False)
        made.setContext(Qt.ShortcutContext.ApplicationShortcut)
        made.activated.connect(run)

    def _click(self, action: Action) -> None:
        self.note.store()
        self.setFocus()
        self._do(action)

    def _do(self, action: Action) -> None:
        if self.isEnabled():
            action()
            self.marked.emit()
            self.tick()

    def _mark(self, kind: str, text: str = "", **details: object) -> None:
        mark = self.marks.add_sighting(kind, text) if kind in _SIGHTINGS else self.marks.add(kind, text, details)
        if mark:
            self._acknowledge(mark)

    def _acknowledge(self, mark: Mark) -> None:
        title = "note" if mark.kind == "note" else mark.title
        self._tell(f"✓ Marked at {self._time_of(mark.at)}: {title}", "unsafe" if mark.kind in SIGNS else "idle")

    def _tell(self, text: str, tone: str = "idle") -> None:
        self.receipt.setText(text)
        paint(self.receipt, tone if text else None)

    def _refuse(self, why: str) -> None:
        self._tell(f"! {why}", "notice")

    def _save_note(self, text: str, at: int) -> None:
        self._acknowledge(self.marks.add("note", text, at=at))
        since = {mark.kind for mark in self.marks.made if mark.at >= at}
        self._offer_named_signs([kind for kind in signs_named(text) if kind not in since], at)
        self.marked.emit()

    def _offer_named_signs(self, kinds: Sequence[str], at: int) -> None:
        def mark(kind: str) -> None:
            self._acknowledge(self.marks.add(kind, at=at))
            self._offer_named_signs([other for other in kinds if other != kind], at)

        if kinds:
            text = f"The note at {self._time_of(at)} may name a sign. Do you want to mark it?"
            actions = {f"Mark {_title_of(kind).lower()}": partial(mark, kind) for kind in kinds}
            self.offers.offer(f"note {at}", text, actions, "Not now")

    def _offer_other_signs(self) -> None:
        actions = {_title_of(kind): partial(self._mark, kind) for kind in OTHER_SIGNS}
        self.offers.offer(_OTHER_SIGN, "Which sign?", actions, "Cancel")

    def _hold_next(self) -> None:
        self._ignore_next_until = time.monotonic() + DOUBLE_PRESS_S

    def _is_double_press(self) -> bool:
        """Return whether this press came too soon after the last, and tell the user if so. If not, start a new wait."""
        if self.is_holding_next:
            self._refuse("That press came too soon after the last, and is ignored.")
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

    def _time_of(self, at: int) -> str:
        return f"{at / self._screening.info.rate_hz:.1f} s"


def _title_of(kind: str) -> str:
    return kind.replace("_", " ").capitalize()
