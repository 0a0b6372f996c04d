"""When the examiner's confirmation holds, and when it lapses."""

import hashlib

from app.reports.phrases import standing
from app.session.annotations import BolusNote, GivenResult
from tests.support.exams import (
    at,
    confirmed,
    event,
    flat,
    label,
    mark,
    saliva,
    sips,
    water,
)


def test_a_confirmation_lifts_no_doubt_and_lapses_when_anything_that_counts_changes():
    exam = confirmed(sips()).exam()
    assert (exam.result.confirmed, exam.confirmed_by, sips().exam().confirmed_by) == (True, "E1", "")
    assert confirmed(sips().plus(flat(35, 36))).result.outcome == "inconclusive"
    for change in (label(16, 17), label(12, 13, pas=8), flat(35, 36)):
        assert not confirmed(sips()).plus(change).result.confirmed
    assert confirmed(sips()).plus(label(12.1, 13, pas=1)).result.confirmed
    assert not confirmed(sips().plus(mark("cough", 14))).plus(mark("cough", 15)).result.confirmed
    assert not confirmed(sips().plus(flat(35, 36))).plus(BolusNote(start=at(10), void_reason="x")).result.confirmed
    for change in (BolusNote(start=at(10), left_ml=5), label(19.5, 20.5)):
        assert not confirmed(water()).plus(change).result.confirmed
    provisional = sips()
    assert not provisional.plus(GivenResult(result=provisional.result, basis=provisional.exam().basis)).result.confirmed


def test_the_digest_that_stored_confirmations_quote_never_changes():
    figures = b"[[[true, [3, 30.0, null], []]], false, false]"
    assert saliva(3).exam().basis == hashlib.sha256(figures).hexdigest()[:16]


def test_an_answer_that_changes_the_outcome_makes_it_provisional_again():
    case = confirmed(water(2, 3))
    assert (case.result.outcome, case.result.confirmed) == ("inconclusive", True)
    exam = case.answer("mouthfuls", "yes").exam()
    assert (exam.result.outcome, exam.result.confirmed) == ("no_sign", False)
    assert standing(exam) == "Provisional. It was confirmed earlier by E1, as: Inconclusive."


def test_a_confirmation_from_format_3_holds_while_its_outcome_does():
    case = sips().plus(mark("cough", 14), event("movement", 35))
    figures = '[[[true, [1, null, null], [["cough", 14000]]]' + ", [true, [1, null, null], []]" * 3 + "], true, true]"
    basis = hashlib.sha256(figures.encode()).hexdigest()[:16]
    given = GivenResult(result=case.result.model_copy(update={"confirmed": True}), examiner="E1", basis=basis)
    assert case.plus(given).exam().confirmed_by == "E1"
