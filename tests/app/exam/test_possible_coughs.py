"""A possible cough is a doubt until a person settles it."""

import pytest

from app.exam.review import Review
from app.screening.analysis import stored_findings
from app.session.annotations import BolusNote
from app.session.reader import Session
from dsp_core.detection.doubts import Unclear
from tests.support.exams import Case, at, dismissal, event, mark, saliva, sips, swallow
from tests.support.media import pdf_text


def sound(onset_s, seconds=0.5):
    return event("possible_cough", onset_s, seconds, Unclear.COUGH_LIKE())


@pytest.mark.parametrize("at_s", [9.8, 12.2, 35, 95])
def test_it_keeps_a_sip_screen_from_passing_until_it_is_settled_either_way(at_s):
    result = sips().plus(sound(at_s)).result
    assert (result.outcome, result.codes) == ("inconclusive", ["possible_cough"])
    assert sips().plus(sound(at_s)).answer("possible_cough", "none").result.outcome == "no_sign"
    assert sips().plus(sound(at_s)).answer("possible_cough", "cough").result.codes == ["airway_sign"]
    assert sips().plus(sound(at_s), mark("cough", at_s + 0.3)).result.codes == ["airway_sign"]


def test_it_becomes_a_cough_even_where_a_mark_was_dismissed():
    case = sips().plus(sound(14), mark("cough", 14), dismissal(event("cough", 14, 0)))
    assert case.answer("possible_cough", "cough").result.outcome == "refer"


@pytest.mark.slow
def test_it_shows_in_json_and_in_the_report(run, tmp_path):
    path = sips().plus(sound(14)).save(tmp_path / "a.swallow")
    result = run("info", path, "--json").json["result"]
    assert [(each["onset_s"], each["dismissed"]) for each in result["boluses"][0]["possible_coughs"]] == [(14, False)]
    assert [(each["name"], each["takes"]) for each in result["questions"]] == [
        ("possible_cough@14.00", "cough or none")
    ]
    assert run("report", path, tmp_path / "a.pdf").status == 0
    assert "Possible coughs: possible cough (it sounds" in " ".join(pdf_text(tmp_path / "a.pdf"))


def test_voiding_its_bolus_does_not_settle_it():
    case = Case(swallows=[swallow(at_s) for at_s in (12, 52, 72, 92)], places=[0, 1, 1, 2, 3])
    assert case.plus(BolusNote(start=at(30), void_reason="spilt"), sound(35)).result.codes == ["possible_cough"]


def test_one_is_asked_about_in_a_count_too_and_only_told_of_before_the_first_step():
    assert saliva(3).plus(sound(30)).result.codes == ["possible_cough"]
    result = sips().plus(sound(4)).result
    assert (result.outcome, "possible_coughs_left" in result.codes) == ("no_sign", True)


def test_sounds_that_overlap_are_settled_as_one():
    case = sips().plus(sound(14.3, 1), sound(14), sound(15.5), sound(17))
    assert [(each.onset, each.offset) for each in case.exam().observations] == [(at(14), at(16)), (at(17), at(17.5))]


def test_only_a_cough_that_counts_and_is_of_that_moment_settles_it():
    def codes(*items):
        return sips().plus(*items).result.codes

    for sign in (mark("cough", 16.5), mark("throat_clear", 13.5), event("cough", 14.4)):
        assert codes(sound(14), sign) == ["airway_sign"]
    for sign in (mark("cough", 16.6), mark("wet_voice", 14.2), event("cough", 14.6)):
        assert codes(sound(14), sign) == ["airway_sign", "possible_cough"]
    assert codes(sound(9.8), mark("cough", 9.9)) == ["sign_before_start", "possible_cough"]
    assert codes(sound(14), mark("cough", 15), dismissal(event("cough", 15, 0))) == ["possible_cough"]  # a key undone


def test_dismissing_the_cough_that_was_marked_for_it_settles_both(tmp_path):
    with Session(sips().plus(sound(14), mark("cough", 15)).save(tmp_path / "a.swallow")) as session:
        review = Review(session, stored_findings(session))
        review.dismiss(review.exam.evidence.signs[0])
        assert [(seen.kind, seen.stands) for seen in review.exam.observations] == [
            ("possible_cough", False),
            ("cough", False),
        ]


def test_one_that_the_check_asked_for_is_no_doubt():
    asked = (mark("check", 3, "cough", cue="cough"), mark("check", 9.9, "cough, good", cue="cough", outcome="good"))
    exam = sips().plus(*asked, sound(9.8)).exam()
    assert (exam.result.outcome, exam.observations) == ("no_sign", [])
