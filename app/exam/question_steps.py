"""The questions that are put to the examiner in a visit: the readiness check, and a protocol's own."""

from app.exam.protocol import QuestionStep
from app.exam.questions import Ask, Topic
from app.exam.visit import GivenTest
from app.problems import Doubt, Question, Referral

READINESS = (
    Ask(Topic.ALERT, Question.IS_ALERT(), if_no=Doubt.NOT_ALERT(), is_gate=True),
    Ask(Topic.UPRIGHT, Question.IS_UPRIGHT(), if_no=Doubt.NOT_UPRIGHT(), is_gate=True),
    Ask(Topic.SALIVA, Question.MANAGES_SALIVA(), if_no=Referral.SALIVA_NOT_MANAGED(), is_gate=True),
)


def questions_of(test: GivenTest) -> list[tuple[int, Ask]]:
    """Return the test's question steps, each with the number of boluses that come before it."""
    questions = enumerate(test.protocol.questions, 1)
    return [(place, _ask(step, number, test)) for number, (place, step) in questions]


def _ask(step: QuestionStep, number: int, test: GivenTest) -> Ask:
    is_gate = step.otherwise == "defer"
    finding = (Doubt.DEFERRED if is_gate else Referral.ANSWER_REFERS)(number=number)
    return Ask(
        Topic.STEP_QUESTION,
        Question.STEP_QUESTION(number=number),
        anchor=test.anchor,
        number=number,
        prompt=step.ask,
        is_gate=is_gate,
        if_no=finding if step.expect == "yes" else None,
        if_yes=finding if step.expect == "no" else None,
    )
