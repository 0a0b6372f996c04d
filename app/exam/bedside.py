"""Lead a live screening through a protocol's steps. The window, the terminal demo and the benchmark all use this."""

from typing import Literal

from app.exam.boluses import BOLUS, END, SKIP, VOID, Bolus, actions_in, boluses_in, details_of
from app.exam.exam import Exam
from app.exam.live_marks import LiveMarks, Screening
from app.exam.protocol import Protocol, Step
from app.exam.rehearsal import rehearse
from app.recordings.annotations import Mark
from app.screening.pipeline.findings import COUGH_WITHIN_S
from hardware.source import Source

# Sensor check, rest, waiting to start a step, in a step, listening after the last, done; or a protocol without steps.
Stage = Literal["check", "rest", "ready", "step", "listening", "done", "free"]

_VERDICT_WAIT_S = 2.0  # after the last step, so that its swallow is not cut by the end
_COUGH_WAIT_S = COUGH_WITHIN_S + 1.0  # after that swallow; it takes a moment to recognise a cough


class Bedside:
    """Call `tick` often. After the rest, its whole state is that of the marks, so undo needs none of its own."""

    def __init__(
        self, screening: Screening, protocol: Protocol, source: Source, marks: LiveMarks | None = None
    ) -> None:
        self.protocol = protocol
        self.steps = protocol.sequence
        self._screening = screening
        self._source = source
        self._rate_hz = screening.info.rate_hz
        self._rest_until: int | None = None
        self._log = marks or LiveMarks(screening)
        self._marks = self._log.marks
        if self.steps:
            rehearse(source, None)

    @property
    def stage(self) -> Stage:
        actions = actions_in(self._marks)
        if self._rest_until is None:
            return "check"
        if not actions and self._screening.present < self._rest_until:
            return "rest"
        if not self.steps:
            return "free"
        if self.bolus:
            return "step"
        if self.place < len(self.steps):
            return "ready"
        end = actions[-1].at
        last = max((swallow.offset for swallow in self._screening.findings.swallows if swallow.onset < end), default=0)
        due = max(end + _VERDICT_WAIT_S * self._rate_hz, last + _COUGH_WAIT_S * self._rate_hz)
        return "done" if self._screening.present >= due else "listening"

    @property
    def bolus(self) -> Bolus | None:
        """The one that is open."""
        return next((bolus for bolus in boluses_in(self._marks)[-1:] if bolus.stop is None), None)

    @property
    def place(self) -> int:
        """Of the step that is under way, or else of the next."""
        for last in boluses_in(self._marks)[-1:]:
            return (last.step or 0) + (last.stop is not None and not last.void_reason)
        return 0

    @property
    def elapsed_s(self) -> float:
        """Of the open bolus."""
        return (self._screening.present - self.bolus.start) / self._rate_hz if self.bolus else 0.0

    @property
    def rest_left_s(self) -> float:
        return max(0, (self._rest_until or 0) - self._screening.present) / self._rate_hz

    @property
    def can_advance(self) -> bool:
        """A timed step that is cut short counts for nothing."""
        return self.stage in ("check", "rest", "ready") or bool(self.bolus and not self.bolus.seconds)

    @property
    def can_undo(self) -> bool:
        """The start of the first step is not the examiner's doing."""
        last = self._log.last_undoable
        return last is not None and [last] != actions_in(self._marks)

    def is_against_clock(self, step: Step) -> bool:
        """Then it starts only when the examiner says that the cup is at the lips."""
        return bool(self.protocol.rule and self.protocol.rule.least_ml_per_s and step.volume_ml)

    def tick(self) -> None:
        bolus = self.bolus
        if bolus and bolus.seconds and self._screening.present - bolus.start >= round(bolus.seconds * self._rate_hz):
            self._go_to(self.place + 1)
        elif self.stage == "ready" and not actions_in(self._marks) and not self.is_against_clock(self.steps[0]):
            self._begin(BOLUS, 0)

    def advance(self) -> None:
        stage = self.stage
        if stage == "check":
            self._rest_until = self._screening.mark("rest").at + round(self.protocol.rest_s * self._rate_hz)
        elif stage == "rest":
            self._rest_until = self._screening.present
        elif stage == "ready":
            self._begin(BOLUS, self.place)
        elif self.can_advance:
            self._go_to(self.place + 1)
        self.tick()

    def repeat(self) -> None:
        """The first try still counts."""
        if self.bolus:
            self._begin(BOLUS, self.place)

    def skip(self) -> None:
        if self.bolus:
            self._go_to(self.place + 1, SKIP)

    def void(self, reason: str) -> None:
        """The step waits to be started again."""
        if self.bolus:
            self._log.add(VOID, reason)
            rehearse(self._source, None)

    def undo(self) -> None:
        """A timed step that is opened again starts afresh, if its time is up."""
        if not self.can_undo:
            return
        self._log.undo()
        bolus = self.bolus
        if bolus and bolus.seconds and self.elapsed_s >= bolus.seconds:
            self.repeat()

    def mark_sign(self, kind: str) -> Mark:
        return self._log.add(kind)

    def exam(self, samples: int, *, is_growing: bool) -> Exam:
        """From what is in memory."""
        return self._log.exam(samples, self.protocol, is_growing=is_growing)

    def _go_to(self, place: int, kind: str = BOLUS) -> None:
        if place < len(self.steps) and not self.is_against_clock(self.steps[place]):
            self._begin(kind, place)
        else:
            self._log.add(END if kind == BOLUS else kind)
            rehearse(self._source, None)

    def _begin(self, kind: str, place: int) -> None:
        self._log.add(kind, details=details_of(self.steps[place], place))
        rehearse(self._source, self.steps[place])
