"""An exam's parts as JSON. Times are seconds from the first sample."""

from collections.abc import Sequence
from typing import Any

from app.exam.answering import replies_to
from app.exam.bolus_checks import CheckedBolus
from app.exam.exam import Exam
from app.exam.observations import Observation
from app.exam.questions import Ask
from app.exam.swallows import ReviewedSwallow
from app.reports.brief import headline_of
from app.reports.phrases import result_notes
from app.session.annotations import Result
from app.session.fields import Field, fields_in
from app.session.labels import Label, Rating


def result_json(exam: Exam) -> dict[str, Any] | None:
    if exam.result is None:
        return None
    first = exam.first
    lapsed = exam.lapsed_confirmation
    return _outcome_json(exam.result) | {
        "headline": headline_of(exam),
        "protocol": ", ".join(test.protocol.name for test in exam.tests),
        "tests": [_outcome_json(test.result) | {"protocol": test.protocol.name} for test in exam.tests],
        "own_referral": exam.evidence.own_referral and exam.evidence.own_referral.reason,
        "plan": exam.plan or None,
        "examiner": exam.confirmed_by or exam.examiner or None,
        "counted_by": "person" if exam.evidence.is_counted_by_person else "detector",
        "notes": result_notes(exam),
        "questions": [question_json(ask, exam.rate_hz) for ask in exam.asks],
        "boluses": [_bolus_json(checked, exam.rate_hz) for checked in exam.boluses],
        "first": first and _outcome_json(first.result) | {"recomputed": first.is_recomputed},
        "confirmed_earlier": lapsed and _outcome_json(lapsed.result) | {"examiner": lapsed.examiner or None},
        "changes": [{"made_at": c.stamp.made_at, "by": c.stamp.author or None, "what": c.text} for c in exam.changes],
    }


def _outcome_json(result: Result) -> dict[str, Any]:
    return result.model_dump(mode="json") | {"reasons": list(map(str, result.reasons)), "codes": result.codes}


def question_json(ask: Ask, rate_hz: float) -> dict[str, Any]:
    return {
        "name": ask.name(rate_hz),
        "code": ask.words.code.key,
        "text": str(ask.text),
        "quotes": list(ask.quotes),
        "takes": replies_to(ask),
        "answer": ask.answer.value if ask.answer else None,
        "by": (ask.answer.by or None) if ask.answer else None,
    }


def swallow_json(swallow: ReviewedSwallow, exam: Exam) -> dict[str, Any]:
    """Return the swallow for JSON: its label's fields, with those of its verdict if it has one."""
    judged = exam.findings.swallow_json(swallow.judged) if swallow.judged else {"reason": "labelled, not detected"}
    own = {"origin": swallow.origin, "cough_after": exam.cough_after(swallow)}
    return judged | label_json(swallow.label, exam.rate_hz, fields_in(exam.record.facts)) | own


def label_json(label: Label, rate_hz: float, fields: Sequence[Field]) -> dict[str, Any]:
    """Return the label with a key for each field. A text that is not stated is empty, and any other value null."""
    unstated = {field.name: None if field.is_rated or field.is_numeric else "" for field in fields}
    return {
        "onset_s": label.onset / rate_hz,
        "offset_s": label.offset / rate_hz,
        **unstated,
        **{field.name: value for field in fields if (value := label.value(field)) is not None},
        "rater": label.scored_by,
        "ratings": [_rating_json(rating, rate_hz, fields) for rating in label.ratings],
        "consensus": label.consensus and _rating_json(label.consensus, rate_hz, fields),
    }


def observation_json(observation: Observation, rate_hz: float) -> dict[str, Any]:
    return {
        "kind": observation.kind,
        "onset_s": observation.onset / rate_hz,
        "offset_s": observation.offset / rate_hz,
        "marked": observation.is_marked,
        "dismissed": not observation.stands,
    }


def _rating_json(rating: Rating, rate_hz: float, fields: Sequence[Field]) -> dict[str, Any]:
    return {
        "rater": rating.rater,
        **{field.name: rating.answers.get(field.name) for field in fields if field.is_rated},
        "onset_s": None if rating.onset is None else rating.onset / rate_hz,
        "offset_s": None if rating.offset is None else rating.offset / rate_hz,
        "is_swallow": rating.is_swallow,
        "rough_edges": list(rating.rough_edges),
    }


def _bolus_json(checked: CheckedBolus, rate_hz: float) -> dict[str, Any]:
    bolus = checked.bolus
    return {
        "test": bolus.test,
        "step": bolus.number,
        "onset_s": bolus.start / rate_hz,
        "offset_s": checked.stop / rate_hz,
        "skipped": bolus.skipped,
        "void_reason": bolus.void_reason or None,
        "left_ml": bolus.left_ml,
        "could_not_finish": bolus.is_unfinished,
        "measures": checked.measures,
        "signs": [observation_json(sign, rate_hz) for sign in checked.signs],
        "possible_coughs": [observation_json(sound, rate_hz) for sound in checked.possible_coughs],
        "doubts": [*checked.doubts, *checked.asked],
    }
