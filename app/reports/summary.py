"""What the chart is told of a visit. The report lays it out, and `summary_text` gives it as plain text."""

from collections.abc import Iterable, Sequence

from app.exam.disagreements import unsettled, unsettled_warnings
from app.exam.exam import Exam
from app.exam.history import Change, answer_text
from app.exam.observations import Observation
from app.exam.visit import OVERRIDE
from app.problems import Ground
from app.reports import phrases
from app.reports.bolus_rows import given_in
from app.reports.brief import brief_of, headline_of, worded_reason
from app.session.annotations import AddedNote
from app.wording import counted
from hardware.options import FrontEnd, Option, Phrase, worded_for
from hardware.sensor import SENSOR_NAMES
from models.safety.model_file import RESEARCH_NOTICE

Entry = tuple[str, Sequence[str]]  # a title and its lines

TITLE = "Swallow screening report"

_ORIGINS = {
    "device": "recorded with {sensor}",
    "simulator": "SIMULATED: no person was tested",
    "file": "read from a file",
    "person": "counted by a person, with no sensor",
}
_SAID_BY_MEASURES = (
    *(Ground.SCREENED_WHOLE, Ground.COUNTED_BY_PERSON),
    *(Ground.ENOUGH_SWALLOWS, Ground.FREQUENT_ENOUGH, Ground.FAST_ENOUGH),
)


def summary_text(exam: Exam) -> str:
    """Return the visit as plain text, to paste into a health record."""
    result = [f"{headline_of(exam)}.", *main_reasons(exam), *standing(exam)]
    entries = [*particulars(exam), ("Result", result), *_tests(exam), *findings(exam)]
    lines = [f"{title}: " + "\n  ".join(texts) for title, texts in entries]
    return "\n".join([TITLE, *lines, "Silent aspiration is not excluded.", RESEARCH_NOTICE])


def particulars(exam: Exam) -> list[Entry]:
    """Return who was tested, when, by whom and how."""
    info = exam.record.info
    origin = _ORIGINS[info.origin].format(sensor="" if info.is_counted_by_person else SENSOR_NAMES[info.sensor_kind])
    entries = {
        "Participant": participant_of(exam),
        "Date": date_of(exam),
        "Examiner": exam.examiner or author_name(exam.confirmed_by) or "not named",
        "Recording": f"{exam.record.samples / exam.rate_hz:.0f} s, {origin}",
        "Protocol": exam.protocol.name if exam.protocol and not exam.tests else "",
    }
    return [(title, [text]) for title, text in entries.items() if text]


def participant_of(exam: Exam) -> str:
    return str(exam.record.facts.get("participant") or "no code")


def date_of(exam: Exam) -> str:
    return str(exam.record.facts.get("started_at", "not stored")).replace("T", " ")[:16]


def author_name(author: str) -> str:
    """Return who made a change. A session names the command that saved an analysis, and a report shows no flag."""
    return "a command" if author == f"analyze {Option.SAVE.value}" else author


def main_reasons(exam: Exam) -> list[str]:
    """Return the reasons that matter most or, where there is no result, what was counted and scored."""
    if brief := brief_of(exam):
        return list(brief.reasons)
    lines = [f"{counted(len(exam.swallows), 'swallow')} in the recording."]
    if scores := [swallow.pas_by_people for swallow in exam.swallows if swallow.pas_by_people]:
        lines.append(f"Raters scored {len(scores)}. The worst score is PAS {max(scores)}.")
    if exam.evidence.classifier_used:
        verdicts = [swallow.verdict for swallow in exam.swallows]
        unsafe, undetermined = verdicts.count("unsafe"), verdicts.count("undetermined")
        lines.append(f"The model classes {unsafe} as unsafe, and leaves {undetermined} undetermined.")
    return lines


def standing(exam: Exam) -> list[str]:
    """Return whether the result is signed, what it was at first, and what raters have still to settle."""
    disputes = unsettled_warnings(len(unsettled(exam.record.labels, exam.rate_hz)))
    return list(filter(None, [phrases.standing(exam), _first_result(exam), *disputes]))


def changes(exam: Exam) -> Sequence[Change]:
    """Return the changes since the first result. Giving and signing a result are none, if nothing else changed."""
    return exam.changes if any(change.subject != "result" for change in exam.changes) else ()


def findings(exam: Exam) -> list[Entry]:
    """Return the rest of what a reader of the chart must know. An entry with nothing to say is left out."""
    own_referral = exam.evidence.own_referral
    overrides = [mark for mark in exam.record.marks if mark.kind == OVERRIDE]
    entries = {
        "Also": _other_reasons(exam),
        "Signs": [_signs(exam)],
        "Own referral": [own_referral.reason] if own_referral and not exam.result else [],  # else it is a reason
        "Stop rule": [f"Overridden at {exam.evidence.time(mark.at)}: {mark.text}" for mark in overrides],
        "Answers": [" ".join(_answers(exam))],
        "Plan": [exam.plan],
        "Comments": [exam.comments],
        "Notes": _notes(exam),
        "Warnings": list(map(without_flags, exam.warnings)),
    }
    return [(title, texts) for title, texts in entries.items() if any(texts)]


def without_flags(text: str) -> str:
    """Return a message with each option named as the window names it, whichever front end runs."""
    with worded_for(FrontEnd.WINDOW):
        return str(Phrase(text))


def listed(observations: Iterable[Observation], exam: Exam) -> str:
    return ", ".join(
        f"{seen.title} at {exam.evidence.time(seen.onset)}{'' if seen.stands else ' (dismissed)'}"
        for seen in observations
    )


def _tests(exam: Exam) -> list[Entry]:
    brief = brief_of(exam)
    return [
        (f"Test {test.given.number}", [f"{own.name}. {own.headline}.", f"Given: {given_in(test)}.", measures])
        for test, own in zip(exam.tests, brief.tests if brief else (), strict=True)
        for measures in [phrases.measures_text(own, whole=False)]
    ]


def _first_result(exam: Exam) -> str:
    """Return the first result if it was another, with what spoke against the person then and no longer does."""
    if exam.first is None:
        return ""
    first, now = exam.first.result, exam.result
    gone = [reason for reason in first.reasons if first.outcome == "refer" and not (now and reason in now.reasons)]
    is_same = now is not None and now.outcome == first.outcome and not gone
    return "" if is_same else " ".join([phrases.first_result_text(exam), *gone])


def _other_reasons(exam: Exam) -> list[str]:
    """Return the reasons that the brief leaves out. Those of a pass share a paragraph."""
    if exam.result is None:
        return []
    shown = main_reasons(exam)
    reasons = [worded_reason(reason, exam) for reason in exam.result.reasons if reason.code not in _SAID_BY_MEASURES]
    others = [reason for reason in reasons if reason not in shown]
    return [" ".join(others)] if exam.result.outcome == "no_sign" else others


def _signs(exam: Exam) -> str:
    evidence = exam.evidence
    signs = listed(evidence.signs, exam) or ("none detected or marked" if evidence.hears_coughs else "none marked")
    text = f"{signs[0].upper()}{signs[1:]}."
    if evidence.possible_coughs:
        text += f" Possible coughs: {listed(evidence.possible_coughs, exam)}."
    if not evidence.hears_coughs and not evidence.is_counted_by_person:
        text += " This recording cannot rule out a cough: its sensor, rate or detector may miss one."
    return text


def _answers(exam: Exam) -> list[str]:
    """Return each answered question. Who answered is said where that was not the examiner."""
    answers = []
    for ask in exam.asks:
        if ask.answer:
            by = "" if ask.answer.by in ("", exam.examiner) else f", by {author_name(ask.answer.by)}"
            answers.append(f"{ask.text} {answer_text(ask.answer).capitalize()}{by}.")
    return answers


def _notes(exam: Exam) -> list[str]:
    notes = [(mark.at, mark.text) for mark in exam.record.marks if mark.kind == "note" and mark.text]
    notes += [(entry.at, entry.text) for entry in exam.record.entries if isinstance(entry, AddedNote)]
    return [f"At {exam.evidence.time(at)}: {text}" for at, text in sorted(notes)]
