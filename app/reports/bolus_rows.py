"""The report's table of boluses and swallows: what was given, as corrected, and what people and the model said."""

from collections import Counter
from collections.abc import Sequence

from app.exam.bolus_checks import CheckedBolus
from app.exam.exam import Exam
from app.exam.history import score_phrases
from app.exam.result import CheckedTest
from app.exam.result_checks import UNSAFE_FROM_PAS
from app.exam.swallows import ReviewedSwallow
from app.reports.feature_names import naming_features
from app.reports.phrases import bolus_state, span_text
from app.session.fields import title_of
from app.wording import counted

_COLUMNS = (("Bolus", 10), ("At (s)", 7), ("Given", 23), ("Swallows", 38), ("Signs and remarks", 22))


def bolus_table(exam: Exam) -> tuple[str, list[str], list[int], list[list[str]]]:
    """Return the table's title, its header, its columns' shares of the width, and its rows. No column is empty."""
    rows = _rows(exam)
    used = [k for k in range(len(_COLUMNS)) if any(row[k] for row in rows)]
    title = f"Boluses and swallows{' with more to say' if exam.tests else ''}"
    header, shares = [_COLUMNS[k][0] for k in used], [_COLUMNS[k][1] for k in used]
    return title, header, shares, [[row[k] for k in used] for row in rows]


def _rows(exam: Exam) -> list[list[str]]:
    """Return a row for each bolus, and for each swallow outside one, in order of time.

    Where tests sum them up, only those have a row of which there is more to say.
    """
    rows = [(checked.bolus.start, _bolus_row(checked, exam)) for checked in exam.boluses if _is_listed(checked, exam)]
    inside = {swallow.label.id for checked in exam.boluses for swallow in checked.swallows}
    for swallow in exam.listed_swallows:
        if swallow.label.id not in inside and _is_told(swallow, exam):
            rows.append((swallow.onset, ["", "", "", _swallow_line(swallow, exam), ""]))
    for found in exam.deleted:
        text = f"Rejected in review, and not counted: {span_text(found.onset, found.offset, exam.rate_hz)}"
        rows.append((found.onset, ["", "", "", text, ""]))
    return [row for _, row in sorted(rows)]


def given_in(test: CheckedTest) -> str:
    """Return what was given in the steps that count."""
    given = Counter(_given(checked) for checked in test.boluses if checked.bolus.counts)
    return "; ".join(f"{times} x {text}" if times > 1 else text for text, times in given.items()) or "nothing"


def is_scored_unsafe(swallow: ReviewedSwallow) -> bool:
    return (swallow.pas_by_people or 0) >= UNSAFE_FROM_PAS


def _is_listed(checked: CheckedBolus, exam: Exam) -> bool:
    bolus = checked.bolus
    is_usual = exam.tests and bolus.counts and not bolus.left_ml and not bolus.is_unfinished
    return not is_usual or any(_is_told(swallow, exam) for swallow in checked.swallows)


def _is_told(swallow: ReviewedSwallow, exam: Exam) -> bool:
    """Return whether a swallow has a line of its own. Among tests, it takes a person's work or a model's doubt."""
    if not exam.tests:
        return True
    label = swallow.label
    is_by_people = not label.is_truth and bool(label.ratings or label.consensus or label.facts)
    is_doubted = exam.evidence.classifier_used and swallow.judged is not None and swallow.verdict != "safe"
    return is_by_people or is_doubted or bool(_origin(swallow, exam) and swallow.judged)


def _bolus_row(checked: CheckedBolus, exam: Exam) -> list[str]:
    bolus = checked.bolus
    lines = [_swallow_line(swallow, exam) for swallow in checked.swallows if _is_told(swallow, exam)]
    if len(lines) != len(checked.swallows) or not lines:
        lines.insert(0, counted(len(checked.swallows), "swallow"))
    remarks = [sign.title for sign in checked.signs if sign.stands]
    remarks += [f"{bolus.left_ml:g} mL left"] if bolus.left_ml else []
    remarks += filter(None, [bolus_state(checked)])
    return [bolus.name, f"{bolus.start / exam.rate_hz:.1f}", _given(checked), "\n".join(lines), "; ".join(remarks)]


def _given(checked: CheckedBolus) -> str:
    """Return what the bolus was. What people have said of its swallows goes before what was marked."""
    bolus = checked.bolus
    labels = [swallow.label for swallow in checked.swallows if not swallow.label.is_truth]

    def stated(name: str, marked: str) -> list[str]:
        return list(dict.fromkeys(str(label.facts.get(name, marked)) for label in labels)) or [marked]

    consistencies, postures = stated("consistency", bolus.consistency), stated("posture", bolus.posture)
    if (consistencies, postures) == ([bolus.consistency], [bolus.posture]):
        return bolus.description
    parts = [_either(consistencies), f"{bolus.volume_ml:g} mL" if bolus.volume_ml else "", _either(postures)]
    return f"{', '.join(filter(None, parts))} (corrected from {bolus.description})"


def _either(values: Sequence[str]) -> str:
    return " or ".join(filter(None, values))


def _swallow_line(swallow: ReviewedSwallow, exam: Exam) -> str:
    """Return a swallow in words, with people's scores first."""
    parts = [*score_phrases(swallow.label), _verdict(swallow, exam), _origin(swallow, exam)]
    parts += [f"{title_of(name)} {value}" for name, value in swallow.label.facts.items()]
    parts += ["cough afterwards"] if exam.cough_after(swallow) else []
    text = "; ".join(filter(None, parts))
    return f"{span_text(swallow.onset, swallow.offset, exam.rate_hz)}{f': {text}' if text else ''}"


def _verdict(swallow: ReviewedSwallow, exam: Exam) -> str:
    """Return the model's verdict, if it has a say. What a rater scored as unsafe is never called safe."""
    judged = swallow.judged
    if judged is None or not exam.evidence.classifier_used:
        return ""
    if judged.verdict == "safe" and is_scored_unsafe(swallow):
        return "the model missed this"
    return f"{judged.verdict} by the model{f' ({naming_features(judged.reason)})' if judged.reason else ''}"


def _origin(swallow: ReviewedSwallow, exam: Exam) -> str:
    if exam.evidence.is_counted_by_person or swallow.origin == "detected":
        return ""
    if swallow.origin == "corrected":
        is_as_offered = any(rating.offered == (swallow.onset, swallow.offset) for rating in swallow.label.ratings)
        return "edges as they were when it was rated" if is_as_offered else "edges set by a person"
    return "added by a person" if swallow.origin == "added" else "in the simulator's truth, but not detected"
