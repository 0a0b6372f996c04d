"""What the live page asks of its user: the bedside prompts, the VFSS keys, or nothing but to watch."""

from functools import partial

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QLineEdit, QMessageBox, QPushButton, QWidget

from app.exam import boluses as course
from app.exam.protocol import IDDSI, REFER, Protocol, describe_bolus
from app.exam.result import Outcome
from app.gui.widgets import Banner, button, choice, column, label, row, shortcut
from app.recordings.annotations import Mark
from app.screening.findings import COUGH_WITHIN_S
from app.screening.live import LiveScreening
from hardware.replay import Replay

SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)

_POSTURES = ("neutral", "chin tuck", "head left", "head right", "reclined")
_VERDICT_WAIT_S = 2.0  # after the last step, so that its swallow is not cut by the end
_COUGH_WAIT_S = COUGH_WITHIN_S + 1.0  # after that swallow; it takes a moment to recognise a cough


class Guide(QWidget):
    finished = Signal()
    bolus_begun = Signal()

    is_checking_sensor = False

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__()
        self._screening = screening
        self.title, self.text = label(pixels=26, bold=True), label(pixels=17)

    def tick(self) -> None:
        """Called with every frame."""

    def show_outcome(self, outcome: Outcome) -> None:
        """Called with the result so far, whenever it may have changed."""

    def before_stop(self) -> None:
        """The last chance to make a mark."""

    def _say(self, title: str, text: str) -> None:
        self.title.setText(title)
        self.text.setText(text)


class WatchGuide(Guide):
    def __init__(self, screening: LiveScreening, replay: Replay | None) -> None:
        super().__init__(screening)
        self.setLayout(layout := column(self.title, self.text, None))
        self._say("Demo", "A simulated participant swallows, speaks, coughs and moves. Nothing is saved.")
        if replay:
            self._say("Replay", "The recording runs through the live path again. Nothing is saved.")
            self.speed = choice(((f"{speed:g} times real time", speed) for speed in SPEEDS), 1.0)
            self.speed.activated.connect(lambda: setattr(replay.pacer, "speed", self.speed.currentData()))
            layout.addLayout(row(self.speed, None))


class BedsideGuide(Guide):
    """Sensor check, rest, then one bolus after another. After the rest, its state is that of the marks."""

    def __init__(self, screening: LiveScreening, protocol: Protocol) -> None:
        super().__init__(screening)
        self._protocol, self._sequence = protocol, protocol.sequence
        self._rest_until: int | None = None
        self._marks: list[Mark] = []
        self.is_checking_sensor = True
        self.next = button("Next", self._advance, "N", "PgDown", large=True)
        self.repeat, self.skip = (
            button("Repeat", lambda: self._move(course.BOLUS, 0), "R"),
            button("Skip", lambda: self._move(course.SKIP, 1), "S"),
        )
        self.undo = button("Undo", self._take_back, "U", "Ctrl+Z", "PgUp")
        self.referral = Banner("notice")
        controls = row((self.next, 1), self.repeat, self.skip, self.undo)
        self.setLayout(column(self.title, self.text, None, self.referral, controls))
        self.setFocusProxy(self.next)
        self.tick()

    def tick(self) -> None:
        now, rate_hz, actions = (
            self._screening.present,
            self._screening.info.rate_hz,
            course.actions_in(self._marks),
        )
        bolus = self._open_bolus()
        for control in (self.repeat, self.skip):
            control.setEnabled(bolus is not None)
        self.undo.setEnabled(len(actions) > 1)
        self.next.setEnabled(not (bolus and bolus.seconds))  # a timed step that is cut short counts for nothing
        if self._rest_until is None:
            self._say("Sensor check", "Tape the sensor as drawn. Go on when every channel is good.")
        elif not actions and now < self._rest_until:
            self._say("Rest", f"Sit still and do not speak or swallow: {(self._rest_until - now) / rate_hz:.0f} s.")
        elif not self._sequence:
            self._say("Free recording", "Each swallow is shown as it is found. Stop when you are done.")
            self.next.setEnabled(False)
        elif not actions:
            self._begin(course.BOLUS, 0)
        elif bolus is None:
            self._say("Finishing", "Waiting for the last verdict, and for any cough.")
            end = actions[-1].at
            last = max((s.offset for s in self._screening.findings.swallows if s.onset < end), default=0)
            if now >= max(end + _VERDICT_WAIT_S * rate_hz, last + _COUGH_WAIT_S * rate_hz):
                self.finished.emit()
        else:
            self._prompt(bolus, (now - bolus.start) / rate_hz)

    def show_outcome(self, outcome: Outcome) -> None:
        self.referral.say("The result is already Refer. Esc stops here." * (outcome.result == REFER))

    def _prompt(self, bolus: course.Bolus, elapsed_s: float) -> None:
        place = bolus.step or 0
        count = sum(map(bolus.holds, self._screening.findings.swallows))
        timer = f" {max(0, bolus.seconds - elapsed_s):.0f} s left." if bolus.seconds else ""
        self._say(
            f"{place + 1} of {len(self._sequence)}: {bolus.description}",
            f"{self._sequence[place].prompt}{timer} Swallows so far: {count}.",
        )
        if bolus.seconds and elapsed_s >= bolus.seconds:
            self._move(course.BOLUS, 1)

    def _open_bolus(self) -> course.Bolus | None:
        return next((bolus for bolus in course.boluses_in(self._marks)[-1:] if bolus.stop is None), None)

    def _advance(self) -> None:
        now = self._screening.present
        if self._rest_until is None:
            self._screening.mark("rest")
            self._rest_until, self.is_checking_sensor = (
                now + round(self._protocol.rest_s * self._screening.info.rate_hz),
                False,
            )
        elif self._open_bolus():
            self._move(course.BOLUS, 1)
        else:
            self._rest_until = now
        self.tick()

    def _move(self, kind: str, steps: int) -> None:
        if bolus := self._open_bolus():
            self._begin(kind, (bolus.step or 0) + steps)

    def _begin(self, kind: str, place: int) -> None:
        if place < len(self._sequence):
            self._marks.append(self._screening.mark(kind, details=course.details_of(self._sequence[place], place)))
            self.bolus_begun.emit()
        else:
            self._marks.append(self._screening.mark(course.END if kind == course.BOLUS else kind))
        self.next.setFocus()
        self.tick()

    def _take_back(self) -> None:
        """A timed step whose time is up would end again at once, so it starts afresh."""
        self._marks.append(self._screening.mark(course.UNDO))
        bolus, rate_hz = self._open_bolus(), self._screening.info.rate_hz
        if bolus and bolus.seconds and self._screening.present - bolus.start >= bolus.seconds * rate_hz:
            self._move(course.BOLUS, 0)
        self.next.setFocus()
        self.tick()


class _NoteBox(QLineEdit):
    """Esc ends the note, as Enter does, and not the recording."""

    def event(self, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape):
            return super().event(event)
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self.returnPressed.emit()
        return True


class VfssGuide(Guide):
    """One key a mark. Page Down and Page Up are what most foot pedals send."""

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__(screening)
        self._iddsi: int | None = 0
        self._posture, self._boluses = 0, 0
        self._note_at: int | None = None
        self.note = _NoteBox(placeholderText="Type the note, then press Enter", maxLength=500)
        self.note.returnPressed.connect(self.before_stop)
        self.bolus = button("Bolus", self._mark_bolus, "B", "PgDown", large=True)
        self.cough = button("Cough", lambda: self._mark("cough"), "C", "PgUp")
        others = [
            self.cough,
            button("Posture", self._next_posture, "P"),
            button("Note", self._begin_note, "N"),
        ]
        levels = QGridLayout()
        for k, (level, name) in enumerate([(None, "saliva"), *enumerate(IDDSI)]):
            key = "S" if level is None else str(level)
            levels.addWidget(
                button(name.capitalize(), partial(self._set_consistency, level), key),
                k // 3,
                k % 3,
            )
        shortcut(self, "Ctrl+Z", self._take_back)
        self.setLayout(column(self.title, self.text, self.note, None, levels, row((self.bolus, 1), *others)))
        self.note.hide()
        for control in self.findChildren(QPushButton):  # each has its key, and a stray Enter must mark nothing
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._describe("Press a key to mark that instant. Ctrl+Z takes back a bolus.")

    def tick(self) -> None:
        """Recording goes on behind a dialog, and so must the pedal."""
        if (dialog := QApplication.activeModalWidget()) and not dialog.property("marks"):
            dialog.setProperty("marks", True)
            letters = {"B": self.bolus, "C": self.cough} if isinstance(dialog, QMessageBox) else {}
            for key, control in ({"PgDown": self.bolus, "PgUp": self.cough} | letters).items():
                shortcut(dialog, key, control.click)

    def before_stop(self) -> None:
        if self._note_at is not None:
            at, self._note_at = self._note_at, None
            self._screening.mark("note", self.note.text(), at=at)
            self.note.hide()
            self.text.show()
            self._describe(f"Noted at {at / self._screening.info.rate_hz:.2f} s.")

    def _mark(self, kind: str, text: str = "", **details: object) -> None:
        mark = self._screening.mark(kind, text, details)
        self._describe(f"Marked at {mark.at / self._screening.info.rate_hz:.2f} s: {mark.title}")

    def _mark_bolus(self) -> None:
        self._boluses += 1
        self._mark(course.BOLUS, str(self._boluses), iddsi=self._iddsi, posture=_POSTURES[self._posture])
        self.bolus_begun.emit()

    def _take_back(self) -> None:
        if self._boluses:
            self._screening.mark(course.UNDO)
            self._describe(f"Bolus {self._boluses} is taken back.")
            self._boluses -= 1

    def _set_consistency(self, level: int | None) -> None:
        self._iddsi = level
        self._mark("consistency", describe_bolus(level, None, ""))

    def _next_posture(self) -> None:
        self._posture = (self._posture + 1) % len(_POSTURES)
        self._mark("posture", _POSTURES[self._posture])

    def _begin_note(self) -> None:
        self.before_stop()
        self._note_at = self._screening.present  # the key press, not the end of the typing
        self.note.clear()
        self.text.hide()
        self.note.show()
        self.note.setFocus()

    def _describe(self, text: str) -> None:
        self._say(f"Next bolus: {describe_bolus(self._iddsi, None, _POSTURES[self._posture])}", text)
        if self._note_at is None:
            self.setFocus()
