"""Examine a finished recording by a protocol whose steps are timed afterwards, and save the results in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from app.exam.answering import Given, cup_note, entries_for
from app.exam.boluses import boluses_in, marks_for_starts
from app.exam.exam import Exam, Record, examine_recording, judge_for
from app.exam.protocol import Protocol
from app.exam.questions import Ask
from app.exam.result_checks import ask_who_listened
from app.exam.review import Review
from app.screening.pipeline.findings import Findings
from app.session.annotations import Entry, Fact, Mark
from app.session.reader import Session
from app.session.recording import Recording
from dsp_core.errors import UserError
from hardware.options import Option


@dataclass(frozen=True)
class Steps:
    protocol: Fact
    marks: list[Mark]


@dataclass(frozen=True)
class Replies:
    """What a script says in the examiner's place."""

    listened: bool = False
    left_ml: float | None = None  # in each cup
    by_name: Mapping[str, Given] = field(default_factory=dict)  # a question's name, or its topic if it has no other
    author: str = ""


def steps_for(recording: Recording, protocol: Protocol | None, starts_s: Sequence[float]) -> Steps | None:
    """Return the protocol with a mark for each start, or None without a protocol."""
    if protocol is None:
        return None
    try:
        marks = marks_for_starts(protocol, starts_s, recording.info.rate_hz, recording.samples)
    except UserError as error:
        raise UserError(f"{recording.path}: {error} Check {Option.STARTS}.") from error
    return Steps(Fact(name="protocol", value=protocol.model_dump(mode="json")), marks)


def examine_by_steps(
    recording: Recording, findings: Findings, steps: Steps | None, replies: Replies | None = None
) -> Exam:
    """Return the exam, by these steps in place of any that the recording has. Nothing is saved."""
    return _answered(recording, findings, steps, replies or Replies())[0]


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


def save_analysis(recording: Recording, findings: Findings, steps: Steps | None, replies: Replies) -> Exam:
    """Add the findings, any steps and the replies to a session, all or nothing, and return its exam."""
    answered, entries = _answered(recording, findings, steps, replies)
    review = Review(recording, findings)
    review.author = replies.author
    is_first = steps is not None or not (isinstance(recording, Session) and recording.analysis_numbers())
    review.store_analysis(findings, along_with=[steps.protocol, *steps.marks, *entries] if steps else entries)
    if is_first:
        review.keep_first_result()
    return replace(review.exam, warnings=answered.warnings)


def _answered(
    recording: Recording, findings: Findings, steps: Steps | None, replies: Replies
) -> tuple[Exam, list[Entry]]:
    """Return the exam with the replies, and the entries that hold them. Each reply may raise the next question."""
    record = Record.of(recording)
    if steps:
        record = record.with_steps(steps.protocol.value, steps.marks)
    judge = judge_for(recording, findings)
    exam = examine_recording(recording, findings, record=record, judge=judge)
    entries: list[Entry] = []

    def add(more: Sequence[Entry]) -> Exam:
        entries.extend(more)
        return examine_recording(recording, findings, record=exam.record.with_entries(more), judge=judge)

    cups = [checked.bolus for checked in exam.boluses if checked.bolus.counts and "ml_per_s" in checked.measures]
    try:
        if replies.listened and exam.result:
            exam = add(entries_for(ask_who_listened(exam.evidence), True, exam, replies.author))
        if replies.left_ml is not None:
            exam = add([cup_note(bolus, replies.left_ml, exam) for bolus in cups])
        for name, given in replies.by_name.items():
            exam = add(entries_for(_ask_named(name, exam), given, exam, replies.author))
    except UserError as error:
        raise UserError(f"{recording.path}: {error}") from error
    if replies.listened and not exam.result:
        raise UserError(f"{recording.path}: there is no protocol with a rule, so {Option.LISTENED} has no effect.")
    if replies.left_ml is not None and not cups:
        raise UserError(f"{recording.path}: there is no timed drink, so {Option.LEFT_ML} has no effect.")
    return exam, entries


def _ask_named(name: str, exam: Exam) -> Ask:
    fitting = [ask for ask in exam.asks if name in (ask.name(exam.rate_hz), ask.topic)]
    if len(fitting) != 1:
        names = ", ".join(ask.name(exam.rate_hz) for ask in fitting or exam.asks)
        known = f"Give {Option.ANSWER} one of {names}." if names else "The result asks none."
        raise UserError(f"{'Several questions are' if fitting else 'No question is'} named {name!r}. {known}")
    return fitting[0]
