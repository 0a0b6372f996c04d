"""Examine a finished recording by a protocol whose steps are timed afterwards, and save the results in it."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.exam.boluses import boluses_in, marks_for_starts
from app.exam.exam import Exam, Record, examine_recording
from app.exam.protocol import Protocol
from app.exam.review import Review
from app.screening.pipeline.findings import Findings
from app.session.annotations import Fact, Mark
from app.session.reader import Session
from app.session.recording import Recording
from dsp_core.errors import UserError
from hardware.options import Option


@dataclass(frozen=True)
class Steps:
    protocol: Fact
    marks: list[Mark]


def steps_for(recording: Recording, protocol: Protocol | None, starts_s: Sequence[float]) -> Steps | None:
    """Return the protocol with a mark for each start, or None without a protocol."""
    if protocol is None:
        return None
    try:
        marks = marks_for_starts(protocol, starts_s, recording.info.rate_hz, recording.samples)
    except UserError as error:
        raise UserError(f"{recording.path}: {error} Check {Option.STARTS}.") from error
    return Steps(Fact(name="protocol", value=protocol.model_dump(mode="json")), marks)


def examine_by_steps(recording: Recording, findings: Findings, steps: Steps | None) -> Exam:
    """Return the exam, by these steps in place of any that the recording has. Nothing is saved."""
    record = Record.of(recording)
    if steps:
        record = record.with_steps(steps.protocol.value, steps.marks)
    return examine_recording(recording, findings, record=record)


def check_can_save(recording: Recording, protocol: Protocol | None) -> None:
    """Refuse whatever stands in the way of `save_analysis`, before the work."""
    if not isinstance(recording, Session):
        raise UserError(f"Only a session holds results. Import {recording.path} first.")
    recording.check_finished()
    if protocol and ("protocol" in recording.facts or boluses_in(recording.marks)):
        raise UserError(
            f"{recording.path} has steps of its own, which are never replaced. "
            f"Leave out {Option.SAVE} or {Option.PROTOCOL}."
        )


def save_analysis(recording: Recording, findings: Findings, steps: Steps | None, author: str) -> Exam:
    """Add the findings and any steps to a session, and return its exam."""
    review = Review(recording, findings)
    review.author = author
    is_first = steps is not None or not (isinstance(recording, Session) and recording.analysis_numbers())
    review.store_analysis(findings, steps=[steps.protocol, *steps.marks] if steps else [])
    if is_first:
        review.keep_first_result()
    return review.exam
