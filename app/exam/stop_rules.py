"""Whether a test may be given to someone, after what came of their earlier ones."""

from collections.abc import Iterable

from app.exam.exam import Exam
from app.exam.protocol import Protocol
from app.exam.result import CheckedTest
from app.problems import Doubt, Hold, Question
from dsp_core.messages import Message

_OPEN_SIGNS = (
    *(Doubt.SIGN_NOTED, Doubt.SIGN_BEFORE_START, Doubt.SIGN_OUTSIDE_RULE),
    *(Question.POSSIBLE_COUGH, Question.SIGN_IN_TEXT, Question.SIGNS_LOST),
)


def why_not_to_give(protocol: Protocol, visits: Iterable[Exam]) -> Message | None:
    """Return why its stop rule holds the test back, or None. `visits` are the person's, newest first.

    The newest that says anything decides: a referral or an open sign holds it back, and a drink that passed frees it.
    """
    for exam in visits if protocol.is_held_by_referral else ():
        if exam.result and exam.result.outcome == "refer":
            return Hold.WAS_REFERRED()
        if exam.result and any(reason.code in _OPEN_SIGNS for reason in exam.result.reasons):
            return Hold.SIGN_IS_OPEN()
        if any(map(_passed_a_drink, exam.tests)):
            break
    return None


def _passed_a_drink(test: CheckedTest) -> bool:
    return test.result.outcome == "no_sign" and any(step.iddsi is not None for step in test.protocol.sequence)
