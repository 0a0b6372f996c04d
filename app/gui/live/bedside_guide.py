"""Lead the examiner through a protocol: the sensor check, a rest, then one step after another."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from app.exam.bedside import Bedside
from app.exam.exam import Exam
from app.exam.felt_swallows import FELT
from app.exam.protocol import Protocol
from app.gui import keys
from app.gui.corrections import VOID_REASONS
from app.gui.live.guide import MarkingGuide
from app.gui.widgets import Action, Banner, button, column, row, shortcut
from app.reports.feature_names import naming_features
from app.reports.prompts import prompt_of
from app.screening.live.screening import LiveScreening
from app.session.annotations import Mark
from hardware.source import Source

_LONGEST_NOTICE = 130  # letters. The result screen gives every reason whole


class BedsideGuide(MarkingGuide):
    """It only shows a Bedside, and passes on the keys."""

    def __init__(self, screening: LiveScreening, protocol: Protocol, source: Source) -> None:
        super().__init__(screening)
        self.protocol = protocol
        self.bedside = Bedside(screening, protocol, source, self.marks, guides_check=True)
        self._begun: int | None = None  # the start of the open bolus
        self.next = button(
            "Next  (Enter)", partial(self._move_on, self.bedside.advance), icon="next", large=True, primary=True
        )
        self.repeat = button("Repeat", partial(self._move_on, self.bedside.repeat), keys.REPEAT, icon="repeat")
        self.skip = button("Skip", partial(self._move_on, self.bedside.skip), keys.SKIP, icon="skip")
        is_counted = self.bedside.is_counted_by_person
        felt = "Swallow" if is_counted else "Swallow felt"
        self.felt = self._marking_button(felt, keys.FELT, "felt", partial(self._mark, FELT), primary=is_counted)
        self.void = self._marking_button("Void", keys.VOID, "void", lambda at: self._ask_why_void())
        self.buttons = [*self.signs.values(), self.note_button, self.void]
        if is_counted:
            self.main_button = self.felt
        else:
            self.buttons.insert(len(self.signs), self.felt)
        self._reasons = QMenu(self)
        for reason in VOID_REASONS:
            self._reasons.addAction(reason.capitalize(), partial(self._do, partial(self.bedside.void, reason)))
        for kind, key in keys.SIGNS.items():  # an open menu takes all keys, and a cough does not wait
            shortcut(self._reasons, key, self.signs[kind].click)
        self.notice = Banner("notice")
        for control in (self.repeat, self.skip):  # each has its key, and Enter must stay with Next
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        controls = row((self.next, 1), self.repeat, self.skip)
        self.setLayout(column(self.title, self.text, None, self.notice, controls))
        self.setFocusProxy(self.next)
        self.tick()

    def tick(self) -> None:
        super().tick()
        bedside = self.bedside
        bedside.tick()
        stage = bedside.stage
        bolus = bedside.bolus
        self.is_checking_sensor = stage == "check"
        self.repeat.setEnabled(bedside.can_repeat)
        self.skip.setEnabled(bedside.can_skip)
        self.void.setEnabled(bolus is not None)
        self._update_undo_button()
        self._enable_next(bedside.can_advance)
        begun = bolus.start if bolus else None
        if begun != self._begun:
            self._begun = begun
            self._reasons.close()  # or the reason would void the next one
            self._hold_next()  # a press that was meant for the rest must not end the first sip
            self.marked.emit()
            if bolus:
                self.bolus_begun.emit()
        if stage == "done" and self.note.isVisible():
            self._say("Finishing", "The result follows when you have ended the note with Enter.")
        else:
            self._say(*prompt_of(bedside))
        if stage == "done" and not self.note.isVisible():
            self.finished.emit()

    def take_exam(self, exam: Exam) -> None:
        if exam.result and exam.result.outcome == "refer":
            self.notice.say(f"The result is already Refer. {_shortened(exam.result.reasons[0])} Esc stops here.")
        else:
            self.notice.say(_newest_bolus_warning(exam))

    def _enable_next(self, is_enabled: bool) -> None:
        """Enable or disable Next, and keep the keyboard here.

        Qt would hand the keyboard to Stop, where a stray Enter would land.
        """
        if is_enabled == self.next.isEnabled():
            return
        had_keyboard = self.hasFocus()
        self.setFocusProxy(self.next if is_enabled else None)  # type: ignore[arg-type]
        if had_keyboard and not is_enabled:
            self.setFocus()
        self.next.setEnabled(is_enabled)
        if had_keyboard:
            self.setFocus()

    def _press_next(self) -> None:
        self.next.click()

    def _move_on(self, action: Action) -> None:
        if not self._is_double_press():
            self.receipt.clear()
            self._do(action)

    def _undoable(self) -> Mark | None:
        return self.marks.last_undoable if self.bedside.can_undo else None

    def _take_back(self) -> None:
        self.bedside.undo()

    def _ask_why_void(self) -> None:
        self._reasons.popup(self.void.mapToGlobal(self.void.rect().topLeft()))
        self._reasons.setActiveAction(self._reasons.actions()[0])


def _newest_bolus_warning(exam: Exam) -> str:
    """Return a warning of the newest bolus's first flaw, if any, while there is still time to repeat it."""
    for checked in exam.boluses[-1:]:
        if checked.bolus.counts and checked.flaws:
            flaw = f"{checked.bolus.name}: {naming_features(checked.flaws[0])}."
            return f"{_shortened(flaw)} Void it to repeat it."
    return ""


def _shortened(reason: str) -> str:
    return reason if len(reason) <= _LONGEST_NOTICE else f"{reason[:_LONGEST_NOTICE].rpartition(' ')[0]}…"
