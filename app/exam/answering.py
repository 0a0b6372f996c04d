"""Turn a person's reply to a question into the entries that store it."""

from contextlib import suppress

from app.exam.boluses import Bolus
from app.exam.exam import Exam
from app.exam.observations import MOVEMENT, Observation
from app.exam.questions import Ask, Choice, Reply, Topic
from app.session.annotations import POSSIBLE_COUGH, AddedSign, Answer, BolusNote, Entry
from app.session.labels import Label
from app.session.recording import RecordingError
from app.wording import fold

Given = str | float | bool  # a reply as a person or a script gives it


def entries_for(ask: Ask, given: Given, exam: Exam, author: str) -> list[Entry]:
    """Return the entries that answer the question. Raises RecordingError for a reply that it does not take."""
    reply = read_reply(ask, given)
    if ask.event:
        return _settling(ask.event, reply, exam, author)
    if ask.topic is Topic.LEFT_IN_CUP and ask.bolus:
        return [cup_note(ask.bolus, reply, exam)]
    value = reply is Choice.YES if isinstance(reply, Choice) else int(reply)
    return [Answer(id=ask.id, topic=ask.topic, about=ask.about, value=value, by=author)]


def read_reply(ask: Ask, given: Given) -> Reply:
    """Return one of the question's choices, or a number within its limits."""
    text = fold(str(given))
    text = {"true": "yes", "false": "no"}.get(text, text)
    if ask.topic is Topic.POSSIBLE_COUGH:  # its words ask for a yes or a no
        text = {"yes": "cough", "no": "none"}.get(text, text)
    if text in ask.choices:
        return Choice(text)
    with suppress(ValueError):
        number = float(text.removesuffix("ml").replace(",", "."))
        if ask.most is not None and 0 <= number <= ask.most and (ask.topic is not Topic.COUNT or number.is_integer()):
            return number
    raise RecordingError(f"The answer must be {replies_to(ask)}, not {str(given)!r}.")


def replies_to(ask: Ask) -> str:
    """Return in words what the question takes."""
    number = f"a {'whole ' if ask.topic is Topic.COUNT else ''}number from 0 to {ask.most or 0:g}"
    replies: list[str] = [*([] if ask.most is None else [number]), *ask.choices]
    return f"{', '.join(replies[:-1])} or {replies[-1]}" if replies[1:] else replies[0]


def cup_note(bolus: Bolus, left: Reply, exam: Exam) -> BolusNote:
    """Return the bolus's note with what was left in its cup."""
    if left is Choice.UNFINISHED:
        return bolus_note(bolus, exam).model_copy(update={"is_unfinished": True})
    left_ml = 0.0 if isinstance(left, Choice) else float(left)
    if not 0 <= left_ml <= (bolus.volume_ml or 0):
        raise RecordingError(f"The cup held {bolus.volume_ml or 0:g} mL, so {left_ml:g} mL cannot be left in it.")
    note = bolus_note(bolus, exam)
    return note.model_copy(update={"left_ml": left_ml, "is_unfinished": note.is_unfinished and left_ml > 0})


def bolus_note(bolus: Bolus, exam: Exam) -> BolusNote:
    """Return what has been said of the bolus so far, to build on."""
    notes = (entry for entry in exam.record.entries if isinstance(entry, BolusNote) and entry.start == bolus.start)
    return next(notes, BolusNote(id=str(bolus.start), start=bolus.start))


def cough_for(event: Observation, exam: Exam) -> list[Entry]:
    """Return the entries which say that this event was a cough. If the event counts, so does the cough."""
    evidence = exam.evidence
    at = max(event.onset, evidence.boluses[0].start) if evidence.is_after_start(event.offset) else event.onset
    marked = [sign for sign in evidence.signs if (sign.kind, sign.onset, sign.offset) == ("cough", at, at)]
    sign = AddedSign(kind="cough", at=at + len(marked))  # or the dismissal of an earlier mark would take this one too
    return [sign] if event.kind == POSSIBLE_COUGH else [sign, event.dismissal()]


def _settling(event: Observation, reply: Reply, exam: Exam, author: str) -> list[Entry]:
    if reply is Choice.COUGH:
        return cough_for(event, exam)
    if reply is Choice.SWALLOW:
        swallow = Label(onset=max(0, event.onset), offset=min(event.offset, exam.record.samples), rater=author)
        return [swallow, event.dismissal()] if event.kind == MOVEMENT else [swallow]
    return [event.dismissal()]
