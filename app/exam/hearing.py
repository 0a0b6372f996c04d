"""What a recording's sensor can be trusted to show, by its rate, its bandwidth and the guided check."""

from collections.abc import Mapping
from typing import Any

from app.exam.placement import GOOD, MISTAKEN, Placement
from app.exchange.decisions import OF_CLOCKS, READING_FACT, Decision, Subject
from app.problems import Question
from app.screening.analysis import hears_coughs, holds_sound, is_muffled
from app.screening.pipeline.findings import Findings
from dsp_core.messages import Message
from hardware.stream import UNCALIBRATED, StreamInfo


def why_deaf_to_coughs(info: StreamInfo, findings: Findings, placement: Placement | None) -> Message | None:
    """Return why finding no cough says nothing, or None if it does say something.

    The check's cough is the best evidence, either way. Without it, one channel must have shown that it passes a
    cough's frequencies. A computer may level a sound input until a cough looks like a swallow, so there only the
    check will do.
    """
    if info.is_counted_by_person:
        return Question.NO_SENSOR_LISTENED()
    if placement and placement.missed_cough:
        return Question.CHECK_COUGH_MISSED()
    if not hears_coughs(info, findings.detector):
        return Question.CANNOT_HEAR_COUGHS()
    if placement and placement.cough == GOOD:
        return None
    if any(channel.unit == UNCALIBRATED for channel in info.channels):
        return Question.COUGH_NOT_CHECKED()
    if findings.bands is not None and not any(band.passes_coughs for band in findings.bands.values()):
        return Question.BAND_TOO_NARROW_TO_HEAR()
    return None


def counts_coughs(info: StreamInfo, placement: Placement | None, findings: Findings) -> bool:
    """Return whether this sensor's coughs are known to pass for swallows: by the check, its rate or its bandwidth."""
    if placement and placement.cough in (GOOD, MISTAKEN):
        return placement.cough == MISTAKEN
    is_narrow = not holds_sound(info) or is_muffled(findings.bands)
    return is_narrow and not info.is_counted_by_person


def expects_pulse(info: StreamInfo, placement: Placement | None) -> bool:
    """Return whether this sensor shows a pulse whenever it is worn."""
    return bool(info.rig and info.rig.wiring) or bool(placement and placement.shows_pulse)


def model_has_say(info: StreamInfo, findings: Findings, facts: Mapping[str, Any]) -> bool:
    """Return whether the model's verdicts count in a result."""
    return _model_fits(info, findings) and not _axes_were_assumed(facts)


def verdicts_are_set_aside(info: StreamInfo, findings: Findings, facts: Mapping[str, Any]) -> bool:
    """Return whether the verdicts would count, had the axes' unit and order not been assumed."""
    return _model_fits(info, findings) and _axes_were_assumed(facts)


def _model_fits(info: StreamInfo, findings: Findings) -> bool:
    model = findings.model
    if info.is_counted_by_person or info.sensor_kind not in model.sensors:
        return False
    return model.card.trained_on != "simulated" or info.origin == "simulator"


def _axes_were_assumed(facts: Mapping[str, Any]) -> bool:
    """Return whether a channel's unit or role was a guess when the file was read. A clock is no channel."""
    reading = facts.get(READING_FACT)
    decisions = map(Decision.from_stored, reading.get("decisions", []) if isinstance(reading, dict) else [])
    return any(
        decision.is_guess and decision.subject.code in (Subject.UNIT, Subject.ROLE) and decision.value not in OF_CLOCKS
        for decision in decisions
    )
