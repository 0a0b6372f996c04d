"""What the live page asks of its user: the bedside prompts, the VFSS keys, or nothing but to watch."""

from functools import partial

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QLineEdit, QMenu, QMessageBox, QPushButton, QWidget

from app.exam.bedside import Bedside, Stage
from app.exam.boluses import BOLUS, UNDO
from app.exam.exam import Exam
from app.exam.observations import SIGNS
from app.exam.protocol import IDDSI, Protocol, describe_bolus
from app.gui.exam_panel import VOID_REASONS
from app.gui.widgets import Action, Banner, button, choice, column, label, row, shortcut
from app.screening.live.screening import LiveScreening
from hardware.replay import Replay
from hardware.source import Source

SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)

_POSTURES = ("neutral", "chin tuck", "head left", "head right", "reclined")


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

    def take_findings(self) -> None:
        """Called whenever something has been found."""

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
    """Sensor check, rest, then one step after another. It only shows a Bedside, and passes on the keys."""

    def __init__(self, screening: LiveScreening, protocol: Protocol, source: Source) -> None:
        super().__init__(screening)
        self.bedside = bedside = Bedside(screening, protocol, source)
        self.is_checking_sensor = True
        self._begun: int | None = None
        self._exam: Exam | None = None
        self.next = button("Next", partial(self._do, bedside.advance), "N", "PgDown", large=True)
        self.repeat = button("Repeat", partial(self._do, bedside.repeat), "R")
        self.skip = button("Skip", partial(self._do, bedside.skip), "S")
        self.void = button("Void", self._ask_why_void, "X")
        self.undo = button("Undo", partial(self._do, bedside.undo), "U", "Ctrl+Z", "PgUp")
        self._reasons = QMenu(self)
        for reason in VOID_REASONS:
            self._reasons.addAction(reason.capitalize(), partial(self._do, partial(bedside.void, reason)))
        signs = [
            button(kind.replace("_", " ").capitalize(), partial(self._do, partial(bedside.mark_sign, kind)), key)
            for kind, key in zip(SIGNS, "CTW", strict=True)
        ]
        self.notice = Banner("notice")
        controls = row((self.next, 1), self.repeat, self.skip, self.void, self.undo)
        self.setLayout(column(self.title, self.text, None, self.notice, row(*signs), controls))
        self.setFocusProxy(self.next)
        self.tick()

    def tick(self) -> None:
        bedside = self.bedside
        bedside.tick()
        stage = bedside.stage
        bolus = bedside.bolus
        self.is_checking_sensor = stage == "check"
        for control in (self.repeat, self.skip, self.void):
            control.setEnabled(bolus is not None)
        self.undo.setEnabled(bedside.can_undo)
        self.next.setEnabled(bedside.can_advance)
        if (begun := bolus.start if bolus else None) != self._begun:
            self._begun = begun
            self._reasons.close()  # or the reason would void the next one
            if bolus:
                self.bolus_begun.emit()
        self._say(*self._prompt(stage))
        if stage == "done":
            self.finished.emit()

    def take_findings(self) -> None:
        self._exam = exam = self.bedside.exam(self._screening.present, is_growing=True)
        if exam.result and exam.result.outcome == "refer":
            self.notice.say(f"The result is already Refer. {exam.result.reasons[0]} Esc stops here.")
        else:
            self.notice.say(_doubt_so_far(exam))

    def _prompt(self, stage: Stage) -> tuple[str, str]:
        bedside = self.bedside
        caution = bedside.protocol.caution
        if stage == "check":
            return "Sensor check", f"Tape the sensor as drawn. Go on when every channel is good. {caution}".strip()
        if stage == "rest":
            return "Rest", f"Sit still and do not speak or swallow: {bedside.rest_left_s:.0f} s."
        if stage == "free":
            return "Free recording", "Each swallow is shown as it is found. Stop when you are done."
        if stage in ("listening", "done"):
            return "Finishing", "Waiting for the last verdict, and for any cough."
        step = bedside.steps[bedside.place]
        title = (
            f"{bedside.place + 1} of {len(bedside.steps)}: {describe_bolus(step.iddsi, step.volume_ml, step.posture)}"
        )
        is_against_clock = bedside.is_against_clock(step)
        if stage == "ready":
            when = "as the cup touches the lips" if is_against_clock else "to start"
            return f"Ready for {title}", f"{step.prompt} Press Next {when}. {caution}".strip()
        timer = ""
        if step.seconds:
            timer = f" {max(0, step.seconds - bedside.elapsed_s):.0f} s left."
        elif is_against_clock:
            timer = f" {bedside.elapsed_s:.0f} s. Press Next after the last swallow."
        current = (
            [checked for checked in self._exam.boluses if checked.bolus.start == self._begun] if self._exam else []
        )
        return title, f"{step.prompt}{timer} Swallows so far: {len(current[0].swallows) if current else 0}."

    def _ask_why_void(self) -> None:
        self._reasons.popup(self.void.mapToGlobal(self.void.rect().bottomLeft()))
        self._reasons.setActiveAction(self._reasons.actions()[0])

    def _do(self, action: Action) -> None:
        action()
        self.take_findings()
        self.tick()
        self.next.setFocus()


def _doubt_so_far(exam: Exam) -> str:
    """Of the newest bolus, while there is still time to repeat it."""
    for checked in exam.boluses[-1:]:
        if checked.bolus.counts and checked.flaws:
            return f"{checked.bolus.name}: {checked.flaws[0]}. Void it to repeat it."
    return ""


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
        self._mark(BOLUS, str(self._boluses), iddsi=self._iddsi, posture=_POSTURES[self._posture])
        self.bolus_begun.emit()

    def _take_back(self) -> None:
        if self._boluses:
            self._screening.mark(UNDO)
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
