"""An exam as notes on a time line, for exports. Read back by `app/exchange/notes.py`, they give no better result."""

from collections.abc import Iterable, Iterator

from app.exam.exam import Exam
from app.exam.observations import OBSERVED, SIGNS
from app.exam.questions import Topic
from app.exam.result_checks import UNSAFE_FROM_PAS
from app.exam.sign_texts import LEFT_OUT, sign_texts_in
from app.exchange.notes import DISMISSED, Note
from app.screening.cues import CHECK, is_cued_cough
from app.session.annotations import AddedNote, BolusNote

Span = tuple[int, int, str]  # onset and offset in samples, and text


def with_context(swallows: Iterable[Span], exam: Exam) -> list[Note]:
    """Return the swallows as notes, among the exam's signs, other events, marks and notes."""
    spans = [*swallows, *(_event(seen.onset, seen.offset, seen.kind, seen.stands) for seen in exam.observations)]
    for event in exam.findings.others:
        is_cued = is_cued_cough(event.kind, event.onset, event.offset, exam.record.marks, exam.rate_hz)
        if is_cued or event.kind not in OBSERVED:
            spans.append(_event(event.onset, event.offset, event.kind, not is_cued))
    for mark in (mark for mark in exam.record.marks if mark.kind not in SIGNS):
        text = mark.text if mark.kind == "note" else CHECK if mark.kind == CHECK else mark.title  # a cue is no sign
        spans.append((mark.at, mark.details.get("offset", mark.at), text))
    spans += [(entry.at, entry.at, entry.text) for entry in exam.record.entries if isinstance(entry, AddedNote)]
    return sorted(_in_seconds(spans, exam.rate_hz), key=lambda note: note[0])


def scores_and_comments(exam: Exam) -> list[Note]:
    """Return what else a result may rest on: people's scores that refer, and the comments, at the last sample."""
    scored = (swallow for swallow in exam.swallows if (swallow.pas_by_people or 0) >= UNSAFE_FROM_PAS)
    spans = [(swallow.onset, swallow.offset, f"PAS {swallow.pas_by_people}") for swallow in scored]
    last = exam.record.samples - 1
    lines = [*exam.comments.splitlines(), *_signs_told_elsewhere(exam)]
    return _in_seconds([*spans, *((last, last, line) for line in lines if line)], exam.rate_hz)


def _signs_told_elsewhere(exam: Exam) -> Iterator[str]:
    """Yield words for what tells of a sign and has no note: a label's field, a void's reason, damage or an answer."""
    voided = (entry for entry in exam.record.entries if isinstance(entry, BolusNote))
    if sign_texts_in((), exam.record.labels, voided, {"plan": exam.plan}):
        yield LEFT_OUT
    if exam.record.damaged or exam.record.is_interrupted:
        yield "The original was damaged or interrupted, and may have lost a sign, such as a cough."
    if any(a.value for a in exam.evidence.answers.values() if a.topic in (Topic.SIGN_IN_TEXT, Topic.SIGNS_LOST)):
        yield "The examiner said that there was a sign, such as a cough."


def _event(onset: int, offset: int, kind: str, stands: bool) -> Span:
    return onset, offset, kind.replace("_", " ") if stands else kind + DISMISSED


def _in_seconds(spans: Iterable[Span], rate_hz: float) -> list[Note]:
    return [(onset / rate_hz, (offset - onset) / rate_hz or None, text) for onset, offset, text in spans]
