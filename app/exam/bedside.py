"""Lead a live screening through a visit's tests. The window, the terminal demo and the benchmark all use this."""

from collections.abc import Iterable
from itertools import takewhile
from typing import Literal

from app.exam.boluses import BOLUS, END, SKIP, TEST, TEST_END, VOID, Bolus, actions_in, boluses_in, details_of
from app.exam.exam import Exam
from app.exam.felt_swallows import FELT
from app.exam.hearing import expects_pulse
from app.exam.live_marks import LiveMarks, Screening
from app.exam.observations import Observation
from app.exam.placement import placement_in
from app.exam.placement_check import PlacementCheck
from app.exam.protocol import Protocol, Step
from app.exam.question_steps import READINESS, questions_of
from app.exam.questions import Ask
from app.exam.rehearsal import rehearse, rehearse_freely
from app.exam.visit import OVERRIDE, GivenTest
from app.screening.pipeline.findings import COUGH_WITHIN_S
from app.screening.quality.monitor import UNWORN_SHOWS_S
from app.session.annotations import Answer, BolusNote, Mark
from hardware.source import Source

# Questions, the sensor check, rest, waiting to start a step, in a step, listening after the last, and the pause that
# follows a test; or a protocol without steps.
Stage = Literal["question", "check", "rest", "ready", "step", "listening", "done", "free"]

DOUBLE_PRESS_S = 1.0  # a second Next so soon is a double click or a bouncing pedal: no sip is that quick

_VERDICT_WAIT_S = 2.0  # after the last step, so that its swallow is not cut by the end
_COUGH_WAIT_S = COUGH_WITHIN_S + 1.0  # after that swallow; it takes a moment to recognise a cough


class Bedside:
    """Call `tick` often. After the rest, its whole state is that of the marks, so undo needs none of its own."""

    def __init__(
        self,
        screening: Screening,
        protocol: Protocol,
        source: Source,
        marks: LiveMarks | None = None,
        *,
        guides_check: bool = False,
    ) -> None:
        """`guides_check` says that a person leads it, and so is asked the questions and led through the check."""
        self.test = GivenTest(protocol, 1, 0)
        self.examiner = ""  # who gives the answers
        self._first_protocol = protocol
        self._screening = screening
        self._source = source
        self._rate_hz = screening.info.rate_hz
        self.is_counted_by_person = screening.info.is_counted_by_person
        self._rest_until: int | None = 0 if self.is_counted_by_person else None  # only a sensor needs a check and rest
        self.marks = marks or LiveMarks(screening)
        self.check = PlacementCheck(screening, source, self.marks.made) if guides_check else None
        if self.steps:
            rehearse(source, None)

    @property
    def protocol(self) -> Protocol:
        return self.test.protocol

    @property
    def steps(self) -> list[Step]:
        return self.protocol.sequence

    @property
    def stage(self) -> Stage:
        actions = self._actions
        if actions and actions[-1].kind == TEST_END:
            return "done"
        if self._is_stopped:
            return "listening"
        if self.questions:
            return "question"
        if self.awaits_check:
            return "check"
        if not actions and self.rest_left_s:
            return "rest"
        if not self.steps:
            return "free"
        if self.bolus:
            return "step"
        return "ready" if self.place < len(self.steps) else "listening"

    @property
    def awaits_check(self) -> bool:
        """Whether the sensor check is still to be done or skipped."""
        return self._rest_until is None

    @property
    def questions(self) -> list[Ask]:
        """The questions to answer now. One answer, `Ask.expected`, passes them all."""
        due = [] if self.bolus else self._questions_before(self.place)
        return list(takewhile(lambda ask: ask.expected == due[0].expected, due))

    @property
    def bolus(self) -> Bolus | None:
        """The bolus that is open, if any."""
        return next((bolus for bolus in boluses_in(self._actions)[-1:] if bolus.stop is None), None)

    @property
    def voided(self) -> Bolus | None:
        """The bolus that has just been voided, if any."""
        return next((bolus for bolus in boluses_in(self._actions)[-1:] if bolus.void_reason), None)

    @property
    def place(self) -> int:
        """The index of the step that is under way, or else of the next."""
        for last in boluses_in(self._actions)[-1:]:
            return (last.step or 0) + (last.stop is not None and not last.void_reason)
        return 0

    @property
    def elapsed_s(self) -> float:
        """The seconds since the open bolus began, or 0 if none is open."""
        return (self._screening.present - self.bolus.start) / self._rate_hz if self.bolus else 0.0

    @property
    def rest_left_s(self) -> float:
        return max(0, (self._rest_until or 0) - self._screening.present) / self._rate_hz

    @property
    def can_advance(self) -> bool:
        """Whether the examiner may move on. Not in a timed step, which counts for nothing if it is cut short."""
        if self.stage == "check":
            return not (self.check and self.check.cue)
        return self.stage in ("rest", "ready") or bool(self.bolus and not self.bolus.seconds)

    @property
    def can_repeat(self) -> bool:
        return bool(self.bolus) or (self.stage == "check" and self._is_checked)

    @property
    def can_skip(self) -> bool:
        return bool(self.bolus) or (self.stage == "check" and not self._is_checked)

    @property
    def _is_checked(self) -> bool:
        return bool(self.check and self.check.placement and not self.check.cue)

    @property
    def _actions(self) -> list[Mark]:
        """This test's marks that open or end something."""
        actions = actions_in(self.marks.made)
        return list(takewhile(lambda mark: mark.kind != TEST, reversed(actions)))[::-1]

    @property
    def _asks(self) -> list[tuple[int, Ask]]:
        """What is asked before a step of this test, with any answer. What follows the last is left to the result."""
        is_first = self.test.number == 1 and self.protocol.rule
        asks = [*((0, ask) for ask in (READINESS if is_first else ())), *questions_of(self.test)] if self.check else []
        return [(place, ask.answered_from(self.marks.answers)) for place, ask in asks if place < len(self.steps)]

    @property
    def _is_stopped(self) -> bool:
        """Whether an answer or a stop rule has ended the test."""
        is_by_rule = any(mark.details.get("stopped") for mark in self._actions[-1:])
        return is_by_rule or any(ask.answer and ask.finding for _, ask in self._asks)

    @property
    def can_undo(self) -> bool:
        """Whether there is a mark to undo. The start of the first step is not the examiner's doing."""
        last = self.marks.last_undoable
        return last is not None and [last] != self._actions

    def is_against_clock(self, step: Step) -> bool:
        """Return whether the step is a timed drink.

        Such a step starts only when the examiner says that the cup is at the lips.
        """
        return bool(self.protocol.rule and self.protocol.rule.times(step.volume_ml))

    def waits_for_start(self, step: Step) -> bool:
        """Return whether the step waits for the examiner to start it.

        A person who is timed must be told what to do before the time starts.
        """
        is_counted = bool(self.protocol.rule and self.protocol.rule.least_swallows and step.seconds)
        return is_counted or self.is_against_clock(step)

    def tick(self) -> None:
        if self.check:
            self.check.tick()
        bolus = self.bolus
        if bolus and bolus.seconds and self._screening.present - bolus.start >= round(bolus.seconds * self._rate_hz):
            self._go_to(self.place + 1)
        elif (stage := self.stage) == "ready" and not self._actions and not self.waits_for_start(self.steps[0]):
            self._begin(BOLUS, 0)
        elif stage == "listening" and self._screening.present >= self._listening_ends():
            self.marks.add(TEST_END)

    def answer(self, asks: Iterable[Ask], is_yes: bool) -> None:
        for ask in asks:
            self.marks.keep(Answer(id=ask.id, topic=ask.topic, about=ask.about, value=is_yes, by=self.examiner))
        self.tick()

    def must_stop(self, exam: Exam) -> bool:
        """Return whether a stop rule forbids any further bolus of this test."""
        outcomes = {test.given.number: test.result.outcome for test in exam.tests}
        if self.protocol.stop.at_referral and outcomes.get(self.test.number) == "refer":
            return True
        is_overridden = any(mark.kind == OVERRIDE and mark.at >= self.test.start for mark in self.marks.made)
        earlier = [outcome for number, outcome in outcomes.items() if number < self.test.number]
        return self.protocol.is_held_by_referral and "refer" in earlier and not is_overridden

    def cough_to_dismiss(self, exam: Exam) -> Observation | None:
        """Return the newest detected cough since this test began that counts, while the visit refers."""
        evidence = exam.evidence
        signs = evidence.signs if exam.result and exam.result.outcome == "refer" else ()
        coughs = [sign for sign in signs if sign.stands and not sign.is_marked and sign.onset >= self.test.start]
        return next((cough for cough in reversed(coughs) if evidence.is_after_start(cough.offset)), None)

    def stop_by_rule(self) -> None:
        """Give nothing more in this test."""
        self.marks.add(END, details={"stopped": True})
        rehearse(self._source, None)

    def begin_test(self, protocol: Protocol, override_reason: str = "") -> None:
        """Begin a further test, in the pause after one. Ask `why_not_to_give` first."""
        if self.stage != "done":
            raise ValueError("A further test begins only after the last one is done.")
        mark = self.marks.add(TEST, details={"protocol": protocol.model_dump(mode="json")})
        self.test = GivenTest(protocol, self.test.number + 1, mark.at)
        if override_reason:
            self.override(override_reason)
        if self._rest_until is not None and not self.is_counted_by_person:
            self._begin_rest()
        self.tick()

    def override(self, reason: str) -> None:
        """Store why this test is given, though its stop rule holds it back."""
        self.marks.add(OVERRIDE, reason)

    def advance(self) -> None:
        stage = self.stage
        if not self.can_advance:
            return
        if stage == "check" and self.check and not self._is_checked:
            self.check.begin()
        elif stage == "check":
            self._begin_rest()
        elif stage == "rest":
            self._rest_until = self._screening.present
        elif stage == "ready":
            self._begin(BOLUS, self.place)
        else:
            self._go_to(self.place + 1)
        self.tick()

    def repeat(self) -> None:
        """Start the open step, or the sensor check, again. A step's first try still counts."""
        if self.bolus:
            self._begin(BOLUS, self.place)
        elif self.check and self.can_repeat:
            self.check.begin()

    def skip(self) -> None:
        """Skip a step, a cue of the placement check, or that whole check before it begins."""
        if self.bolus:
            self._go_to(self.place + 1, SKIP)
        elif self.check and self.check.cue:
            self.check.skip()
        elif self.can_skip:
            self._begin_rest()

    def void(self, reason: str) -> None:
        """Void the open bolus. Its step waits to be started again."""
        if self.bolus:
            self.marks.add(VOID, reason)
            rehearse(self._source, None)

    def explain_void(self, reason: str) -> None:
        """Give the reason for the bolus that has just been voided."""
        if self.voided:
            self.marks.keep(BolusNote(start=self.voided.start, void_reason=reason))

    def undo(self) -> None:
        """Take back the last undoable mark. A timed step that is reopened starts afresh if its time is up."""
        if not self.can_undo:
            return
        was_voided = self.voided
        self.marks.undo()
        bolus = self.bolus
        if bolus and was_voided:
            self.marks.keep(BolusNote(start=bolus.start))  # or its reason would keep it void
        if bolus and bolus.seconds and self.elapsed_s >= bolus.seconds:
            self.repeat()

    def exam(self, samples: int, *, is_growing: bool) -> Exam:
        """Build the exam from what is in memory."""
        return self.marks.exam(samples, self._first_protocol, is_growing=is_growing)

    def _questions_before(self, place: int) -> list[Ask]:
        return [ask for due, ask in self._asks if due <= place and ask.answer is None]

    def _listening_ends(self) -> float:
        """Return the sample until which to go on after the last step. Each swallow that is marked puts it off."""
        if not boluses_in(self._actions):
            return 0
        end = self._actions[-1].at
        ends = [swallow.offset for swallow in self._screening.findings.swallows if swallow.onset < end]
        last = max([0, *ends, *(mark.at for mark in self.marks.made if mark.kind == FELT)])
        must_show_pulse = expects_pulse(self._screening.info, placement_in(self.marks.made))
        wait_s = UNWORN_SHOWS_S if must_show_pulse else _COUGH_WAIT_S
        return max(end + _VERDICT_WAIT_S * self._rate_hz, last + wait_s * self._rate_hz)

    def _begin_rest(self) -> None:
        self._rest_until = self._screening.mark("rest").at + round(self.protocol.rest_s * self._rate_hz)
        if not self.steps:
            rehearse_freely(self._source)

    def _go_to(self, place: int, kind: str = BOLUS) -> None:
        if (
            place < len(self.steps)
            and not self.is_against_clock(self.steps[place])
            and not self._questions_before(place)
        ):
            self._begin(kind, place)
        else:
            self.marks.add(END if kind == BOLUS else kind)
            rehearse(self._source, None)

    def _begin(self, kind: str, place: int) -> None:
        if self.must_stop(self.exam(self._screening.present, is_growing=True)):
            self.stop_by_rule()
            return
        self.marks.add(kind, details=details_of(self.steps[place], place))
        rehearse(self._source, self.steps[place])
