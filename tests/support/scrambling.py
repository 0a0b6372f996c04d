"""Take the words out of every message, to show that nothing is decided by them."""

from dataclasses import replace
from unittest.mock import patch

from app.screening.quality.survey import BlindSpot
from app.session.annotations import OtherEvent, Swallow
from dsp_core.messages import Message


def scrambled_wording(words=""):
    return patch("dsp_core.messages.word", lambda code, fields: words)


def scrambled(event):
    """Return an event that was already made, with its messages emptied."""

    def emptied(message):
        return message and Message(message.code, message.fields, "")

    if isinstance(event, BlindSpot):
        return replace(event, cause=emptied(event.cause))
    if isinstance(event, Swallow):
        event = event.model_copy(update={"faults": {role: emptied(fault) for role, fault in event.faults.items()}})
    if isinstance(event, Swallow | OtherEvent):
        return event.model_copy(update={"reason": emptied(event.reason)})
    return event


def decided_in(exam):
    result = exam.result and (exam.result.outcome, exam.result.codes, exam.result.confirmed, exam.result.measures)
    return result, exam.basis, [(swallow.onset, swallow.verdict) for swallow in exam.swallows]
