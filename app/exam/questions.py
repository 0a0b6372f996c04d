"""A doubt that a person can lift, as one short question. Only its own answer lifts it: signing a result lifts none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto

from app.exam.boluses import Bolus
from app.exam.observations import Observation
from app.session.annotations import Answer
from dsp_core.messages import Message


class Topic(StrEnum):
    """What a question is about. Sessions store these names and scripts answer by them, so they must stay."""

    POSSIBLE_COUGH = auto()
    UNCLEAR_EVENT = auto()
    LEFT_IN_CUP = auto()
    COUNT = auto()
    DRANK_BEFORE = auto()
    DRANK_AFTER = auto()
    DRINK_ENDED = auto()
    MOUTHFULS = auto()
    DRANK_THROUGH = auto()
    VOIDED_CUP = auto()
    ALERT = auto()
    UPRIGHT = auto()
    SALIVA = auto()
    STEP_QUESTION = auto()
    LISTENED = auto()
    SIGN_IN_TEXT = auto()
    SIGNS_LOST = auto()
    VERDICTS_LOST = auto()


class Choice(StrEnum):
    YES = auto()
    NO = auto()
    SWALLOW = auto()
    COUGH = auto()
    NONE = auto()
    UNFINISHED = auto()  # the person could not finish the cup


Reply = Choice | float

# Any other topic takes yes or no.
_CHOICES = {
    Topic.POSSIBLE_COUGH: (Choice.COUGH, Choice.NONE),
    Topic.UNCLEAR_EVENT: (Choice.SWALLOW, Choice.COUGH, Choice.NONE),
    Topic.LEFT_IN_CUP: (Choice.NONE, Choice.UNFINISHED),
    Topic.COUNT: (),
}


@dataclass(frozen=True)
class Ask:
    """One question of an exam. `if_yes` and `if_no` are what stands in its place after that answer, if anything."""

    topic: Topic
    words: Message
    about: str = ""  # the facts that an answer is for. It lapses when they change
    bolus: Bolus | None = None
    event: Observation | None = None  # which can be listened to
    most: float | None = None  # of the numbers that it takes. None: it takes only its choices
    quotes: tuple[str, ...] = ()  # what people typed, to show beside it. No result holds these
    if_yes: Message | None = None
    if_no: Message | None = None
    answer: Answer | None = None
    anchor: int | None = None  # the start of its test, if that is not the first
    number: int | None = None  # among a protocol's own questions
    prompt: str = ""  # a protocol's own words for it
    is_gate: bool = False  # it decides whether a test is given, so afterwards it needs no answer

    @property
    def text(self) -> str:
        """What to put to the examiner."""
        return self.prompt or self.words

    @property
    def expected(self) -> bool:
        """The answer that holds nothing against the person, where it takes yes or no."""
        return self.if_yes is None

    @property
    def id(self) -> str:
        """The id of its answer."""
        parts = answer_id(self.topic, self.bolus), self.anchor, self.number
        return " ".join(str(part) for part in parts if part is not None)

    @property
    def choices(self) -> tuple[Choice, ...]:
        return _CHOICES.get(self.topic, (Choice.YES, Choice.NO))

    @property
    def finding(self) -> Message | None:
        """What it adds to a result's reasons: itself while it is open, and then what its answer leads to."""
        if self.answer is None:
            return self.words
        return self.if_yes if self.answer.value else self.if_no

    def name(self, rate_hz: float) -> str:
        """Return the name by which a script answers it: its topic, and the time of its event or step."""
        at = self.event.onset if self.event else self.bolus.start if self.bolus else self.anchor
        name = f"{self.topic}_{self.number}" if self.number else self.topic.value
        return name if at is None else f"{name}@{at / rate_hz:.2f}"

    def answered_from(self, answers: Mapping[str, Answer]) -> "Ask":
        """Return it with its answer, if one was given for the facts as they are now."""
        answer = answers.get(self.id)
        return replace(self, answer=answer) if answer and answer.about == self.about else self


def answer_id(topic: Topic, bolus: Bolus | None = None) -> str:
    """Return the id of a question's answer. A newer answer takes the place of an older one."""
    return f"{topic} {bolus.start}" if bolus else topic.value


def summary_of(*facts: int) -> str:
    """Return counts and sample indices as a question's `about`."""
    return " ".join(map(str, facts))
