"""What a recording's sensor can be trusted to show, by its kind, its rate and the guided check."""

from collections.abc import Mapping
from typing import Any

from app.exam.placement import GOOD, MISTAKEN, Placement
from app.problems import Question
from app.screening.analysis import hears_coughs
from app.screening.pipeline.findings import Findings
from dsp_core.messages import Message
from hardware.stream import UNCALIBRATED, StreamInfo

_LISTENING_KINDS = ("microphone", "throat-microphone", "stethoscope")  # whatever role their channel was given


def why_deaf_to_coughs(info: StreamInfo, findings: Findings, placement: Placement | None) -> Message | None:
    """Return why finding no cough says nothing, or None if it does say something.

    A computer may level a sound input until a cough looks like a swallow, so there the check must have heard one.
    """
    if info.is_counted_by_person:
        return Question.NO_SENSOR_LISTENED()
    if placement and placement.missed_cough:
        return Question.CHECK_COUGH_MISSED()
    if info.sensor_kind in _LISTENING_KINDS or not hears_coughs(info, findings.detector):
        return Question.CANNOT_HEAR_COUGHS()
    is_sound_input = any(channel.unit == UNCALIBRATED for channel in info.channels)
    if is_sound_input and not (placement and placement.cough == GOOD):
        return Question.COUGH_NOT_CHECKED()
    return None


def counts_coughs(info: StreamInfo, placement: Placement | None) -> bool:
    """Return whether the detector is known to take this sensor's coughs for swallows."""
    is_listening = info.sensor_kind in _LISTENING_KINDS and not info.is_counted_by_person
    return is_listening or list(info.sensors) == ["mic"] or bool(placement and placement.cough == MISTAKEN)


def expects_pulse(info: StreamInfo, placement: Placement | None) -> bool:
    """Return whether this sensor shows a pulse whenever it is worn."""
    return bool(info.rig and info.rig.wiring) or bool(placement and placement.shows_pulse)


def model_has_say(info: StreamInfo, findings: Findings, facts: Mapping[str, Any]) -> bool:
    """Return whether the model's verdicts count in a result."""
    model = findings.model
    if info.is_counted_by_person or info.sensor_kind not in model.sensors:
        return False
    return model.card.trained_on != "simulated" or info.origin == "simulator"
