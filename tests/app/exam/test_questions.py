"""Each doubt is lifted by the answer to its own question, and by nothing else."""

from dataclasses import replace

import pytest

from app.exam.boluses import marks_for_starts
from app.exam.protocol import Protocol
from app.exam.question_steps import READINESS
from app.exam.questions import Topic
from app.exam.review import Review
from app.problems import Fault
from app.reports.phrases import answer_lines
from app.screening.analysis import stored_findings
from app.session.annotations import GivenResult
from app.session.reader import Session
from app.session.recording import RecordingError
from dsp_core.detection.doubts import Unclear
from tests.support.exams import (
    RATE_HZ,
    Case,
    at,
    confirmed,
    dismissal,
    event,
    flat,
    frequency,
    label,
    left,
    mark,
    saliva,
    sips,
    swallow,
    water,
)


def possible(onset_s, reason=Unclear.RHYTHMIC):
    return event("possible_swallow", onset_s, reason=reason())


def deaf(case):
    return case.plus(mark("check", 3, cue="cough"), mark("check", 8, cue="cough", outcome="missed"))


def after(first):
    return sips().plus(GivenResult(id="first", result=first.result))


def to_the_end(case, seconds):
    """As `analyze --starts` has it."""
    case.seconds = seconds
    case.marks = marks_for_starts(case.protocol, [10], RATE_HZ, at(seconds))
    return case


def drunk_with_a_pause():
    return Case("water-challenge", [swallow(at_s) for at_s in (11, 12, 15, 16)], pace_s=8).plus(left(0))


def drunk_again():
    swallows = [swallow(12), *(swallow(21 + k, seconds=0.6) for k in range(8))]
    return Case("timed-water", swallows, pace_s=10, places=[0, 0]).plus(mark("void", 15, "stopped"), left(0, 20))


def with_a_question():
    return Case(Protocol(name="Own", steps=[{"prompt": "Sip"}, {"ask": "Clear voice?"}], rule={}), [swallow(12)])


# By topic: a case with that one question, the answer that lifts it, and another with what it leads to.
CASES = {
    "possible_cough": (lambda: sips().plus(event("possible_cough", 14)), "no", "yes", "refer airway_sign"),
    "unclear_event": (lambda: sips().plus(event("movement", 16)), "swallow", "cough", "refer airway_sign"),
    "left_in_cup": (lambda: water(left_ml=None), "none", "unfinished", "refer could_not_finish"),
    "count": (lambda: saliva(2).plus(possible(30)), 3, 2, "refer few_swallows"),
    "drank_before": (lambda: water().plus(swallow(6), swallow(8)), "yes", "no", "inconclusive drink_mistimed"),
    "drank_after": (lambda: water().plus(swallow(24)), "yes", "no", "inconclusive drink_mistimed"),
    "drink_ended": (lambda: water(stopwatch_s=30), "yes", "no", "inconclusive last_swallow_missing"),
    "mouthfuls": (lambda: water(2, 3), "yes", "no", "inconclusive drink_mismeasured"),
    "drank_through": (drunk_with_a_pause, "yes", "no", "refer stopped_drinking"),
    "voided_cup": (drunk_again, "no", "yes", "refer could_not_finish"),
    "step_question": (with_a_question, "yes", "no", "refer answer_refers"),
    "listened": (lambda: deaf(sips()), "yes", "no", "inconclusive nobody_listened"),
    "sign_in_text": (lambda: sips().plus(mark("note", 14, "no cough")), "no", "yes", "refer sign_reported"),
    "signs_lost": (lambda: after(sips().plus(event("cough", 15))), "no", "yes", "refer sign_reported"),
    "verdicts_lost": (lambda: after(sips("unsafe").with_lab_model()), "yes", "no", "inconclusive verdicts_stand"),
}


@pytest.mark.parametrize("topic", [topic for topic in Topic if topic not in (ask.topic for ask in READINESS)])
def test_signing_lifts_no_question_and_each_answer_leads_somewhere(topic):
    make, lifting, other, leads_to = CASES[topic]
    exam = confirmed(make()).exam()
    assert (exam.result.outcome, [ask.topic for ask in exam.open_asks]) == ("inconclusive", [topic])
    assert make().answer(topic, lifting).result.outcome == "no_sign"
    exam = make().answer(topic, other).exam()
    assert ([exam.result.outcome, *exam.result.codes], exam.open_asks) == (leads_to.split(), [])


def test_an_answer_lifts_no_other_question():
    case = deaf(water(2, 3, left_ml=None)).plus(event("possible_cough", 16)).answer("listened", "yes")
    assert case.result.codes == ["possible_cough", "left_in_cup", "large_mouthfuls"]
    assert deaf(sips()).plus(flat(35, 36)).answer("listened", "yes").result.codes == ["not_screened"]


@pytest.mark.parametrize(
    ("topic", "change"),
    [
        ("count", possible(34)),
        ("drank_before", swallow(7.2, seconds=0.5)),
        ("drank_after", swallow(26)),
        ("drink_ended", label(19.5, 20, is_swallow=False)),
        ("mouthfuls", left(5)),
        ("sign_in_text", mark("note", 60, "coughing now")),
    ],
)
def test_an_answer_lapses_when_what_it_was_about_changes(topic, change):
    make, lifting, *_ = CASES[topic]
    assert [ask.topic for ask in make().answer(topic, lifting).plus(change).exam().open_asks] == [topic]
    assert make().answer(topic, lifting).plus(mark("note", 12, "calm")).result.outcome == "no_sign"


def test_having_listened_is_for_those_steps_only():
    case = deaf(sips()).answer("listened", "yes")
    case.marks[-2] = case.marks[-2].model_copy(update={"at": at(69)})
    assert case.result.codes == ["check_cough_missed"]


def test_a_dismissed_sign_is_not_one_that_another_analysis_lost():
    cough = event("cough", 15)
    assert after(sips().plus(cough)).plus(cough, dismissal(cough)).result.outcome == "no_sign"


def test_a_stored_answer_says_who_gave_it_and_can_be_taken_back(tmp_path):
    path = saliva(2).plus(possible(30)).save(tmp_path / "a.swallow")
    with Session(path) as session:
        review = Review(session, stored_findings(session))
        for wrong in ("many", 2.5, -1, 61, "nan", True):
            with pytest.raises(RecordingError, match="a whole number from 0 to 60"):
                review.answer(review.exam.open_asks[0], wrong)
        review.answer(review.exam.open_asks[0], "3")
    with Session(path) as session:
        review = Review(session, replace(stored_findings(session), is_surveyed=True))
        assert answer_lines(review.exam)[0].endswith("see or feel? Answered 3.")
        review.confirm("E1")
        assert answer_lines(review.exam)[0].endswith("Answered 3, by E1.")
        review.take_back(review.exam.asks[0].answer)
        assert (review.exam.result.codes, review.exam.result.confirmed) == (["count_unsure"], False)


@pytest.mark.parametrize(
    ("left_ml", "codes"),
    [(7.5, ["screened_whole"]), (8, ["cup_not_emptied"]), (120, ["slow_drinking"]), (None, ["left_in_cup"])],
)
def test_only_a_cup_that_is_known_to_be_empty_passes(left_ml, codes):
    assert water(left_ml=left_ml).result.codes[:1] == codes


def test_a_fast_start_on_an_unfinished_cup_does_not_pass_and_an_unknown_amount_gives_no_speed():
    assert water(2, 2, left_ml=120).result.codes == ["cup_not_emptied"]
    assert water(left_ml=None).answer("left_in_cup", "unfinished").result.measures["ml_per_s"] is None


@pytest.mark.parametrize(
    "hiding", [event("speech", 23, 3), event("noise", 25), possible(25, Unclear.FAINT), event("speech", 19.8, 6)]
)
def test_a_drink_whose_last_swallow_may_be_hidden_does_not_pass(hiding):
    assert to_the_end(water(), 40).result.outcome == "no_sign"
    assert to_the_end(water(), 40).plus(hiding).result.codes == ["swallow_may_be_hidden"]
    assert to_the_end(water(), 40).plus(hiding).answer("drink_ended", "yes").result.outcome == "no_sign"


@pytest.mark.parametrize("kind", ["cough", "possible_cough"])
def test_a_sound_that_was_no_cough_may_still_hide_the_last_swallow(kind):
    sound = event(kind, 25)
    assert to_the_end(water(), 40).plus(sound, dismissal(sound)).result.codes == ["swallow_may_be_hidden"]


def test_a_movement_after_the_last_swallow_is_asked_about_once():
    case = to_the_end(water(), 40).plus(event("movement", 25))
    assert case.result.codes == ["unsettled"]
    assert case.answer("unclear_event", "none").result.outcome == "no_sign"


def test_speech_hides_a_last_swallow_within_the_examiners_reaction_time():
    assert water(8, 14, stopwatch_s=17).plus(event("speech", 24.2, 2)).result.codes == ["swallow_may_be_hidden"]
    assert water(stopwatch_s=30).plus(event("speech", 24.2, 2)).result.codes == ["stopwatch_disagrees"]


def test_a_fast_drink_followed_by_a_few_words_passes():
    assert to_the_end(water(), 40).plus(event("speech", 21, 4), event("noise", 35, 0.4)).result.outcome == "no_sign"
    assert water().plus(event("speech", 21, 8)).result.outcome == "no_sign"  # the examiner ended it at 22 s


UNSURE = [possible(26), possible(28, Unclear.TAP_LIKE), event("movement", 30), possible(33, Fault.ONLY_FELT)]


def test_a_count_that_passes_by_its_sure_swallows_has_nothing_to_settle():
    for case in (saliva(6), frequency(8)):
        result = case.plus(*UNSURE).result
        assert (result.outcome, "unclear_left_out" in result.codes) == ("no_sign", True)


@pytest.mark.parametrize("sure", [0, 1, 2])
def test_one_answer_settles_a_whole_count(sure):
    assert [ask.topic for ask in saliva(sure).plus(*UNSURE).exam().open_asks] == ["count"]
    result = saliva(sure).plus(*UNSURE).answer("count", 4).result
    assert (result.outcome, result.measures["swallows"], result.measures["swallows_per_minute"]) == ("no_sign", 4, 8)
    assert saliva(sure).plus(*UNSURE).answer("count", 2).result.outcome == "refer"


def test_a_swallow_that_may_be_a_cough_is_not_a_sure_one():
    sound = event("possible_cough", 12.4)
    assert saliva(3).plus(sound).result.codes == ["possible_cough", "count_unsure"]
    assert saliva(4).plus(sound).result.codes == ["possible_cough"]
    assert saliva(3).plus(sound, dismissal(sound)).result.outcome == "no_sign"


def test_the_examiners_low_count_outlasts_an_analysis_that_finds_more():
    case = saliva(2).plus(possible(30)).answer("count", 2)
    case.events = saliva(5).events
    assert [ask.topic for ask in case.exam().open_asks] == ["count"]


def test_where_a_model_has_a_say_an_unclear_event_may_be_an_unsafe_swallow():
    assert saliva(4).with_lab_model().plus(possible(30)).result.codes == ["unsettled"]
    case = saliva(2).with_lab_model().plus(possible(30), possible(34))
    assert case.result.codes == ["count_unsure"]
    assert case.answer("count", 3).result.codes == ["unsettled", "unsettled"]
    assert case.answer("count", 2).result.codes == ["few_swallows"]


@pytest.mark.parametrize("reason", [*Unclear, Fault.ONLY_FELT])
def test_where_signs_refer_only_what_is_too_quiet_for_a_cough_needs_no_settling(reason):
    is_quiet = reason in (Unclear.FAINT, Unclear.RHYTHMIC)
    assert sips().plus(possible(16, reason)).result.outcome == ("no_sign" if is_quiet else "inconclusive")
    assert sips(None, "safe", "safe", "safe").plus(possible(16, reason)).result.codes == [
        "no_swallow_found",
        "unsettled",
    ]


def test_each_further_look_alike_in_a_count_puts_one_sure_swallow_in_doubt():
    chewing = [event("possible_swallow", at_s, reason=Unclear.RHYTHMIC()) for at_s in (30, 34)]
    faint = [event("possible_swallow", at_s, reason=Unclear.FAINT()) for at_s in (30, 34)]
    outcomes = [saliva(3).plus(*unsure).result.outcome for unsure in (chewing[:1], chewing, faint)]
    assert outcomes == ["no_sign", "inconclusive", "no_sign"]
