"""Whether a test may be given to someone, after what came of their earlier ones."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from itertools import chain
from typing import Any

from app.exam.exam import Exam
from app.exam.protocol import Protocol
from app.exam.question_steps import READINESS
from app.exam.result import CheckedTest
from app.problems import Doubt, Hold, Question
from dsp_core.messages import Message

_SAME_SITTING_S = 12 * 3600  # a pass so soon after a referral does not outweigh it
_OPEN_SIGNS = (
    *(Doubt.SIGN_NOTED, Doubt.SIGN_BEFORE_START, Doubt.SIGN_OUTSIDE_RULE),
    *(Question.POSSIBLE_COUGH, Question.SIGN_IN_TEXT, Question.SIGNS_LOST),
)


def why_not_to_give(protocol: Protocol, earlier: Iterable[Exam], current: Exam | None = None) -> Message | None:
    """Return why a stop rule holds the test back, or None. `earlier` are the person's other visits, newest first.

    A referral or an open sign holds a large drink back, unless a drink was passed on a later day.
    """
    if current and (hold := _held_in_this_visit(protocol, current)):
        return hold
    passed_at = None
    for exam in chain([current] if current else [], earlier) if protocol.is_held_by_referral else ():
        started = started_at(exam.record.facts) or 0
        if passed_at is not None and passed_at - started >= _SAME_SITTING_S:
            break
        if exam.result and exam.result.outcome == "refer":
            return Hold.WAS_REFERRED()
        if exam.result and any(reason.code in _OPEN_SIGNS for reason in exam.result.reasons):
            return Hold.SIGN_IS_OPEN()
        if passed_at is None and any(map(_passed_a_drink, exam.tests)):
            passed_at = started
    return None


def started_at(facts: Mapping[str, Any]) -> float | None:
    """Return when a recording began, in seconds of the computer's clock, or None if that is not stored."""
    with suppress(KeyError, TypeError, ValueError, OSError, OverflowError):
        return datetime.fromisoformat(facts["started_at"]).timestamp()
    return None


def _held_in_this_visit(protocol: Protocol, exam: Exam) -> Message | None:
    if any(ask.finding for ask in exam.asks if ask.topic in (each.topic for each in READINESS)):
        return Hold.WAS_NOT_READY()
    if protocol.is_held_by_referral and any(ask.is_gate and ask.finding for ask in exam.asks):
        return Hold.WAS_PUT_OFF()
    was_stopped = any(test.protocol.stop.at_referral and test.result.outcome == "refer" for test in exam.tests)
    return Hold.WAS_STOPPED() if was_stopped and _gives_a_drink(protocol) and not protocol.is_held_by_referral else None


def _gives_a_drink(protocol: Protocol) -> bool:
    return any(step.iddsi is not None for step in protocol.sequence)


def _passed_a_drink(test: CheckedTest) -> bool:
    return test.result.outcome == "no_sign" and _gives_a_drink(test.protocol)
