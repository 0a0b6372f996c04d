"""What the examiner's confirmation lifts, and when it lapses."""

import hashlib

from app.session.annotations import BolusNote, GivenResult
from tests.support.exams import (
    RATE_HZ,
    at,
    confirmed,
    dismissal,
    event,
    flat,
    label,
    mark,
    saliva,
    sips,
    water,
)
from tests.support.recordings import InMemory


def test_an_analysis_that_cannot_hear_coughs_passes_only_on_the_examiners_word():
    deaf = ("This analysis cannot detect coughs. The examiner must mark any sign, and confirm.",)
    assert sips().exam("cmeans").result.reasons == deaf
    slow = sips()
    assert slow.exam(info=slow.info.model_copy(update={"rate_hz": 900})).result.reasons == deaf
    assert sips().exam(info=InMemory([0.0], RATE_HZ, roles="mic").info).result.reasons == deaf
    assert confirmed(sips(), detector="cmeans").exam("cmeans").result.outcome == "no_sign"
    assert saliva(3).exam("cmeans").result.outcome == "no_sign"


def test_a_confirmation_lifts_no_other_doubt_and_lapses_when_anything_that_counts_changes():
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


def test_another_analysis_does_not_turn_a_referral_into_a_pass_unasked():
    cough = event("cough", 15)
    coughed = GivenResult(id="first", result=sips().plus(cough).result)
    assert sips().plus(coughed).verdict == (
        "inconclusive",
        "The first result had 1 sign that this one lacks. Mark any true sign, and confirm.",
    )
    assert confirmed(sips().plus(coughed)).result.outcome == "no_sign"
    assert sips().plus(coughed, cough, dismissal(cough)).result.outcome == "no_sign"
    unsafe = GivenResult(id="first", result=sips("safe", "unsafe", "safe", "safe").with_lab_model().result)
    assert sips().plus(unsafe).verdict == (
        "inconclusive",
        "The first result's model classed 1 swallow as unsafe, and this one's has no say. "
        "Analyse again with that model, or confirm.",
    )
