"""Lead the examiner through a test: its questions, the sensor check, a rest, then one step after another."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt

from app.exam.bedside import Bedside
from app.exam.exam import Exam
from app.exam.felt_swallows import FELT
from app.exam.observations import Observation
from app.exam.protocol import Protocol
from app.exam.questions import Ask
from app.gui import keys
from app.gui.corrections import VOID_REASONS
from app.gui.live.choices import QuestionList, deliberate
from app.gui.live.guide import MarkingGuide
from app.gui.widgets import Action, Banner, button, column, paint, panel, row
from app.reports.prompts import notice_of, prompt_of
from app.screening.live.screening import LiveScreening
from app.session.annotations import Mark
from hardware.source import Source

_WHY_VOID = "why void"  # the name of its offer


class BedsideGuide(MarkingGuide):
    """It only shows a Bedside, and passes on the keys. It emits `finished` once for each test."""

    def __init__(self, screening: LiveScreening, protocol: Protocol, source: Source) -> None:
        super().__init__(screening)
        self.protocol = protocol
        self.bedside = Bedside(screening, protocol, source, self.marks, guides_check=True)
        self._begun: int | None = None  # the start of the open bolus
        self._is_finished = False
        self._is_forbidden = False  # to give more, by a stop rule
        self._cough: Observation | None = None  # which the notice offers to dismiss
        self.next = button("Next", partial(self._click, self._press_next), icon="next", large=True, primary=True)
        self.repeat = button("Repeat", partial(self._click_to, self.bedside.repeat), keys.REPEAT, icon="repeat")
        self.skip = button("Skip", partial(self._click_to, self.bedside.skip), keys.SKIP, icon="skip")
        for control in (self.next, self.repeat, self.skip):  # each has its key, and a space is text
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        is_counted = self.bedside.is_counted_by_person
        felt = "Swallow" if is_counted else "Swallow felt"
        self.felt = self._marking_button(felt, keys.FELT, "felt", partial(self._mark, FELT), primary=is_counted)
        self.void = self._marking_button("Void", keys.VOID, "void", self._void)
        self.buttons = [*self.signs, self.void] if is_counted else [*self.signs, self.felt, self.void]
        self.main_button = self.felt if is_counted else None
        self.questions = QuestionList(self._answer)
        self.dismiss = deliberate(button("That was no cough", partial(self._click, self._dismiss_cough)))
        self.notice = Banner("notice", self.dismiss)
        self._controls = panel(row((self.next, 1), self.repeat, self.skip))
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setLayout(column(self.title, (self.text, 1), (self.questions, 1), self.notice, self._controls))
        self.tick()

    def begin_test(self, protocol: Protocol, override_reason: str = "") -> None:
        """Lead a further test. `override_reason` says why it is given against its stop rule."""
        self.bedside.begin_test(protocol, override_reason)
        self.protocol = protocol
        self._is_finished = False
        self._tell("")
        self._hold_next()
        self.take_exam(self.exam())
        self.marked.emit()
        self.tick()

    def tick(self) -> None:
        self.bedside.tick()
        super().tick()
        self._follow_bolus()
        self._show_stage()
        if self.bedside.stage == "done" and not self._is_finished and not self.note.is_being_typed:
            self._is_finished = True
            self.before_stop()
            self.finished.emit()

    def take_exam(self, exam: Exam) -> None:
        self._is_forbidden = self.bedside.must_stop(exam)
        self._cough = self.bedside.cough_to_dismiss(exam)
        self.dismiss.setVisible(self._cough is not None)
        self.notice.say(notice_of(self.bedside, exam))
        paint(self.notice, "unsafe" if self._is_forbidden else "notice")

    @property
    def must_stop(self) -> bool:
        """Whether a stop rule forbids what the test would give next."""
        return self._is_forbidden and self.bedside.stage not in ("listening", "done")

    def _exam_of(self, samples: int, *, is_growing: bool) -> Exam:
        return self.bedside.exam(samples, is_growing=is_growing)

    def _follow_bolus(self) -> None:
        bolus = self.bedside.bolus
        begun = bolus.start if bolus else None
        if begun != self._begun:
            self._begun = begun
            self._hold_next()  # a press that was meant for the rest must not end the first sip
            self.marked.emit()
            if bolus:
                self.offers.withdraw(_WHY_VOID)
                self.bolus_begun.emit()

    def _show_stage(self) -> None:
        bedside = self.bedside
        stage, must_stop = bedside.stage, self.must_stop
        is_asking = stage == "question" and not must_stop
        self.is_checking_sensor = stage == "check"
        self._say(*prompt_of(bedside, must_stop=must_stop))
        self.questions.show_asks(bedside.questions if is_asking else [])
        self.text.setVisible(not is_asking)
        self._controls.setVisible(not is_asking)
        self.next.setText(f"Next  ({keys.PEDAL_NEXT.shown if self.note.is_open else 'Enter'})")
        self.next.setEnabled(must_stop or bedside.can_advance)
        self.repeat.setEnabled(bedside.can_repeat and not must_stop)
        self.skip.setEnabled(bedside.can_skip and not must_stop)
        self.void.setEnabled(bedside.bolus is not None)

    def _press_enter(self) -> None:
        if self.note.is_open:
            self.note.store()
            self._hold_next()  # a second Enter must not end the sip
        else:
            self._do(self._press_next)

    def _press_next(self) -> None:
        if self.must_stop:
            self._move_on(self.bedside.stop_by_rule)
        elif self.bedside.can_advance:
            self._move_on(self.bedside.advance)
        elif self.bedside.stage == "question":
            self._refuse("Next answers no question. Click your answer.")
        else:
            self._refuse("Next does nothing now.")

    def _click_to(self, move: Action) -> None:
        self._click(partial(self._move_on, move))

    def _move_on(self, move: Action) -> None:
        if not self._is_double_press():
            self._tell("")
            move()

    def _answer(self, asks: Sequence[Ask], is_yes: bool) -> None:
        self._tell("")
        self._click(partial(self.bedside.answer, asks, is_yes))

    def _dismiss_cough(self) -> None:
        if cough := self._cough:
            self.marks.keep(cough.dismissal())
            self._tell(f"Dismissed: the cough that was detected at {self._time_of(cough.onset)}")

    def _void(self) -> None:
        """Void the open bolus at once, and only then ask why."""
        bolus = self.bedside.bolus
        if bolus is None:
            self._refuse("No step is under way, so nothing was voided.")
            return
        self.bedside.void("no reason given")
        self._tell(f"✓ {bolus.name} is voided")
        reasons = {reason.capitalize(): partial(self.bedside.explain_void, reason) for reason in VOID_REASONS}
        self.offers.offer(_WHY_VOID, "Why? Choose, or type it and press Enter.", reasons, "No reason")

    def _save_note(self, text: str, at: int) -> None:
        """Store the note. One that was typed in answer to the question is also the reason for voiding."""
        if self.offers.shown == _WHY_VOID and self.bedside.voided and at >= (self.bedside.voided.stop or 0):
            self.offers.withdraw(_WHY_VOID)
            self.bedside.explain_void(text)
        super()._save_note(text, at)

    def _undoable(self) -> Mark | None:
        return self.marks.last_undoable if self.bedside.can_undo else None

    def _take_back(self) -> None:
        self.bedside.undo()
