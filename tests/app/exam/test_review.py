"""Edits, their history, and the result as it was first given."""

from dataclasses import replace

import pytest

from app.exam.history import all_changes, changes_since_first
from app.exam.review import Review
from app.problems import Fault
from app.screening.analysis import stored_findings, surveyed
from app.screening.pipeline.findings import Findings
from app.screening.quality.survey import BlindSpot
from app.session.annotations import Clip, Dismissal, Fact, GivenResult, SyncPoint
from app.session.labels import Rating
from app.session.reader import Session
from app.session.recording import RecordingError
from app.session.writer import AnalysisStart, Edit, Stamp, write_session
from hardware.stream import Gap
from tests.support.exams import RATE_HZ, at, event, judge_safe, label, mark, saliva, sips, swallow, water
from tests.support.recordings import InMemory


@pytest.fixture
def reviewing(tmp_path):
    """Saves a case, or opens the one that is saved a second time."""
    sessions = []

    def start(case=None, author="R1"):
        path = case.save(tmp_path / "a.swallow") if case else tmp_path / "a.swallow"
        sessions.append(session := Session(path))
        findings = stored_findings(session)
        findings.is_surveyed = True
        review = Review(session, findings, judge_safe)
        review.author = author
        review.session = session
        return review

    yield start
    for session in sessions:
        session.close()


def state(review):
    return [(s.onset / RATE_HZ, s.offset / RATE_HZ, s.label.pas) for s in review.exam.swallows]


def refusal(action, *arguments, **fields):
    with pytest.raises(RecordingError) as refused:
        action(*arguments, **fields)
    return str(refused.value)


def test_every_edit_can_be_undone_and_redone_and_the_history_keeps_them_all(reviewing):
    review = reviewing(sips().plus(event("cough", 15)))
    assert (review.can_undo, review.can_redo) == (False, False)
    edits = [
        lambda: review.score(review.exam.swallows[0], 5),
        lambda: review.split(review.exam.swallows[0], at(12.4)),
        lambda: review.merge(review.exam.swallows[2]),
        lambda: review.delete(review.exam.swallows[-1]),
        lambda: review.add_swallow(at(80), at(81)),
        lambda: review.dismiss(review.exam.evidence.signs[0]),
        lambda: review.mark_sign("wet_voice", at(40)),
        lambda: review.void(review.exam.evidence.boluses[1], " spilt "),
    ]
    evidence = [review.exam.evidence]
    for edit in edits:
        edit()
        evidence.append(review.exam.evidence)
    assert state(review) == [(12, 12.4, 5), (12.4, 13, None), (32, 53, None), (80, 81, None)]
    for expected in [*evidence[-2::-1], evidence[0]]:
        review.undo()
        assert review.exam.evidence == expected
    assert (review.can_undo, review.can_redo) == (False, True)
    for expected in [*evidence[1:], evidence[-1]]:
        review.redo()
        assert review.exam.evidence == expected
    assert reviewing().exam.evidence == evidence[-1]
    assert [change.text for change in review.exam.changes][:11] == [
        "Swallow at 12.00 to 13.00 s, PAS 5 by R1",
        "Swallow at 12.00 to 12.40 s, PAS 5 by R1 (it was at 12.00 to 13.00 s)",
        "Swallow at 12.40 to 13.00 s",
        "Swallow at 32.00 to 53.00 s",
        "Deleted the swallow at 72.00 to 73.00 s",
        "Swallow at 80.00 to 81.00 s",
        "Dismissed the cough at 15.0 s",
        "Marked a wet voice at 40.0 s",
        "The bolus at 30.0 s: voided (spilt)",
        "Taken back: The bolus at 30.0 s: voided (spilt)",
        "Taken back: Marked a wet voice at 40.0 s",
    ]
    assert (len(review.exam.changes), {change.who for change in review.exam.changes}) == (27, {"R1"})
    review.undo()
    review.add_swallow(-5, at(500))
    assert (review.can_redo, state(review)[0]) == (False, (0, 100, None))


def test_an_edit_that_changes_nothing_is_not_stored(reviewing):
    review = reviewing(sips().plus(mark("cough", 15)))
    review.change(review.exam.swallows[0], onset=at(12))
    review.score(review.exam.swallows[0], None)
    review.agree(review.exam.swallows[0], None)
    review.mark_sign("cough", at(15))
    review.set_facts(comments="")
    assert (len(review.session.history()), review.can_undo) == (1, False)


def test_raters_score_independently_and_a_consensus_goes_before_them(reviewing):
    reviewing(sips(), "R1").score(reviewing().exam.swallows[0], 2)
    second = reviewing(author="R2")
    second.score(second.exam.swallows[0], 6)
    assert second.exam.swallows[0].label.ratings == (Rating(rater="R1", pas=2), Rating(rater="R2", pas=6))
    assert (state(second)[0], second.exam.result.outcome) == ((12, 13, 6), "refer")
    second.agree(second.exam.swallows[0], 1)
    second.change(second.exam.swallows[0], consistency="thin")
    assert (state(second)[0], second.exam.swallows[0].label.scored_by) == ((12, 13, 1), "consensus")
    assert second.exam.changes[-1].text.endswith("s, PAS 1 by consensus, PAS 2 by R1, PAS 6 by R2, consistency thin")
    second.agree(second.exam.swallows[0], None)
    second.score(second.exam.swallows[0], None)
    assert state(second)[0] == (12, 13, 2)


def test_a_merge_leaves_each_raters_own_scores_and_no_consensus_hides_the_other_swallows(reviewing):
    review = reviewing(sips())
    for rater, number, pas in (("R1", 0, 4), ("R1", 1, 2), ("R2", 0, 1), ("R2", 1, 3), ("R3", 1, 7)):
        review.author = rater
        review.score(review.exam.swallows[number], pas)
    review.agree(review.exam.swallows[0], 2)
    review.change(review.exam.swallows[0], bolus="1a")
    review.change(review.exam.swallows[1], bolus="2a", consistency="thin", posture="reclined")
    review.merge(review.exam.swallows[0])
    merged = review.exam.swallows[0].label
    own = [{rating.rater: rating.pas for rating in kept.ratings} for kept in (merged, *review.session.rejections)]
    assert own == [{"R1": 2, "R2": 3, "R3": 7}, {"R1": 4, "R2": 1}]
    assert (merged.pas, merged.facts) == (7, {"bolus": "1a", "consistency": "thin", "posture": "reclined"})
    review.agree(review.exam.swallows[1], 8)
    review.merge(review.exam.swallows[0])
    review.split(review.exam.swallows[0], at(20))
    assert state(review) == [(12, 20, 8), (20, 53, None), (72, 73, None)]


def test_a_merge_keeps_a_score_of_one_over_none(reviewing):
    review = reviewing(sips())
    review.change(review.exam.swallows[0], ratings=[Rating(rater="R1", onset=5)])
    review.score(review.exam.swallows[1], 1)
    review.agree(review.exam.swallows[1], 1)
    review.merge(review.exam.swallows[0])
    merged = review.exam.swallows[0].label
    assert (merged.ratings[0].pas, merged.consensus.pas) == (1, 1)


def test_a_new_analysis_is_judged_by_the_judge_that_comes_with_it(reviewing):
    review = reviewing(sips().plus(label(5, 6)))
    review.store_analysis(review.exam.findings, lambda onset, offset: swallow(5, "unsafe"))
    assert review.exam.swallows[0].verdict == "unsafe"


def test_nothing_can_be_left_of_saliva(reviewing):
    review = reviewing(saliva(3))
    assert refusal(review.set_left, review.exam.evidence.boluses[0], 1).startswith("The cup held 0 mL")


def test_an_edit_never_writes_over_another_windows(reviewing):
    first = reviewing(sips(), "R1")
    second = reviewing(author="R2")
    first.score(first.exam.swallows[0], 8)
    conflict = "Someone else has just changed this, so your change is not saved. Look, and try again."
    assert refusal(second.score, second.exam.swallows[0], 1) == conflict
    second.score(second.exam.swallows[0], 1)
    assert refusal(first.undo) == conflict
    assert [rating.pas for rating in reviewing().exam.swallows[0].label.ratings] == [8, 1]


def test_a_person_who_calls_themself_the_simulator_still_counts(reviewing):
    review = reviewing(sips(), " simulator ")
    review.score(review.exam.swallows[0], 8)
    assert review.exam.result.outcome == "refer"


@pytest.mark.parametrize("edit", ["score", "split", "merge", "add"])
def test_a_label_names_the_person_who_last_marked_it(reviewing, edit):
    review = reviewing(sips())
    first = review.exam.swallows[0]
    {
        "score": lambda: review.score(first, 1),
        "split": lambda: review.split(first, at(12.5)),
        "merge": lambda: review.merge(first),
        "add": lambda: review.add_swallow(0, 1),
    }[edit]()
    assert {stored.rater for stored in review.session.labels} == {"R1"}


def test_impossible_edits_are_refused_by_cause(reviewing):
    review = reviewing(water())
    first = review.exam.swallows[0]
    (bolus,) = review.exam.evidence.boluses
    for index in (first.onset, first.offset):
        assert refusal(review.split, first, index) == "To split a swallow, put the cursor inside it."
    assert refusal(review.merge, review.exam.swallows[-1]) == "There is no later swallow to merge with."
    for edges in ({"onset": first.offset}, {"onset": -1}, {"offset": review.session.samples + 1}):
        assert (
            refusal(review.change, first, **edges)
            == "A swallow must lie within the recording, with its onset before its offset."
        )
    assert refusal(review.void, bolus, " ") == "Give the reason for voiding the bolus."
    assert refusal(review.set_left, bolus, 151) == "The cup held 150 mL, so 151 mL cannot be left in it."
    assert refusal(review.set_left, bolus, -1).startswith("The cup held")
    assert refusal(review.confirm, " ") == "Type the examiner's name or initials first."
    with pytest.raises(ValueError, match=r"one of cough, throat_clear, wet_voice, aspiration, .* not 'sneeze'"):
        review.mark_sign("sneeze", 1)
    review.use(stored_findings(review.session))
    assert refusal(review.confirm, "E1") == "There is no result to confirm yet."
    assert not review.can_undo
    plain = Review(InMemory([0.0] * 99), Findings(10_000, review.exam.findings.model))
    assert (
        refusal(plain.add_swallow, 1, 9)
        == "Only a session can hold labels and results. Save or import this file as one first."
    )
    assert refusal(plain.confirm, "E1") == "There is no result to confirm yet."


def test_a_bolus_is_voided_and_restored_without_forgetting_what_was_left(reviewing):
    review = reviewing(water(left_ml=None))
    (bolus,) = review.exam.evidence.boluses
    steps = [
        (lambda: review.set_left(bolus, 150), "refer"),
        (lambda: review.void(bolus, "spilt"), "inconclusive"),
        (lambda: review.unvoid(bolus), "refer"),
        (lambda: review.set_left(bolus, 0), "no_sign"),
    ]
    for edit, outcome in steps:
        edit()
        assert review.exam.result.outcome == outcome
    assert review.exam.changes[2].text == "The bolus at 10.0 s: it counts, 150 mL left in the cup"


def test_a_sign_that_is_marked_again_is_no_longer_dismissed(reviewing):
    review = reviewing(sips())
    review.mark_sign("cough", at(14))
    for _ in range(2):
        review.dismiss(review.exam.evidence.signs[0])
    assert (review.exam.result.outcome, len(review.exam.changes)) == ("no_sign", 2)
    review.mark_sign("cough", at(14))
    assert (review.exam.result.outcome, len(review.exam.evidence.signs)) == ("refer", 1)


def test_the_first_result_is_kept_beside_every_later_one_with_who_changed_what(reviewing):
    review = reviewing(sips().plus(event("cough", 15)), "")
    review.set_facts(participant="P1")
    review.mark_sign("cough", 0)
    review.dismiss(review.exam.evidence.signs[0])
    assert review.exam.first.is_recomputed
    review.keep_first_result()
    given = review.exam.result
    assert (review.exam.first.result, review.exam.first.is_recomputed, review.exam.changes) == (given, False, ())
    review.author = "E1"
    review.dismiss(review.exam.evidence.signs[1])
    review.keep_first_result()
    review.set_facts(examiner="E1", comments="calm")
    review.confirm(" E1 ")
    exam = reviewing().exam
    assert (exam.result.outcome, exam.result.confirmed, exam.confirmed_by) == ("no_sign", True, "E1")
    assert (exam.first.result, exam.examiner, exam.comments) == (given, "E1", "calm")
    assert [(c.who, c.text) for c in exam.changes] == [
        ("E1", "Dismissed the cough at 15.0 s"),
        ("E1", "Confirmed the result: No sign found"),
    ]
    review.author = "R2"
    again = Findings(RATE_HZ, exam.findings.model, "cmeans", swallows=[swallow(12)], others=[event("movement", 1)])
    review.store_analysis(again)
    exam = reviewing().exam
    assert (exam.result.outcome, exam.result.confirmed, exam.first.result) == ("inconclusive", False, given)
    assert (exam.evidence, len(exam.observations)) == (review.exam.evidence, 2)
    last = exam.changes[-1]
    assert (last.who, last.text) == ("R2", "Analysed again, with the model demo and the detector cmeans")
    assert last.when == last.stamp.made_at[:19].replace("T", " ")


def test_a_session_that_stored_no_result_has_that_of_its_first_analysis(reviewing):
    review = reviewing(sips("unsafe", "safe", "safe", "safe").with_lab_model().plus(event("cough", 15)))
    given = review.exam.result
    review.delete(review.exam.swallows[0])
    review.dismiss(review.exam.evidence.signs[0])
    review.store_analysis(surveyed(review.session, Findings(RATE_HZ, sips().model, swallows=sips().events)))
    assert (review.exam.first.result, review.exam.first.is_recomputed, len(review.exam.changes)) == (given, True, 3)


def test_the_history_describes_facts_clips_and_results_too(reviewing):
    review = reviewing(sips(), "")
    review.set_facts(started_at="today")
    review.set_facts(started_at="")
    review.session.add(
        [Clip(path="x/a.mp4", name="a.mp4", sync=[SyncPoint(video_s=1, signal_s=3)]), Fact(name="reading", value={})]
    )
    review.score(review.exam.swallows[0], 2)
    review.keep_first_result()
    assert [(c.who, c.subject, c.text) for c in all_changes(review.session)] == [
        ("no name given", *change)
        for change in [
            ("fact", "Protocol: Thin-liquid sip screen"),
            ("fact", "Started at: today"),
            ("fact", "Started at: removed"),
            ("clip", "Video a.mp4, with its first frame at 2.000 s"),
            ("fact", "Reading: stored"),
            ("label", "Swallow at 12.00 to 13.00 s, PAS 2"),
            ("result", "Gave the result: No sign found"),
        ]
    ]


def test_changes_are_those_after_the_first_result_in_order_of_time(reviewing):
    def stamp(second, author=""):
        return Stamp(second and f"2026-03-01T10:00:0{second}", author)

    def analysis(second):
        return AnalysisStart(review.exam.findings.model, f"at {second}", stamp(second))

    def changes():
        return [(c.subject, c.who, c.text.rpartition("detector ")[2]) for c in changes_since_first(review.session)]

    review = reviewing(sips())
    first = GivenResult(id="first", result=review.exam.result)
    dismissed = Dismissal(kind="possible_swallow", onset=0, offset=1)
    review.session.add(
        [analysis(None), analysis(2), analysis(3), analysis(5), Edit(stamp(3), "result", "first", first)]
    )
    review.session.add([Edit(stamp(4), "dismissal", "a", dismissed), Edit(stamp(6), "label", "lost", None)])
    review.session.add([Edit(stamp(7), "label", "b", label(1, 2, rater="R1")), Edit(stamp(None), "sign", "lost", None)])
    assert changes() == [
        ("sign", "no name given", "An edit was taken back"),
        ("dismissal", "no name given", "Dismissed the possible swallow at 0.0 s"),
        ("analysis", "no name given", "at 5"),
        ("label", "no name given", "An edit was taken back"),
        ("label", "R1", "Swallow at 1.00 to 2.00 s"),
    ]
    assert changes_since_first(review.session)[0].when == "date not kept"


@pytest.mark.parametrize("has_first", [False, True])
def test_without_dates_every_later_analysis_is_a_change(tmp_path, has_first):
    case = sips()
    first = [GivenResult(id="first", result=case.result)] if has_first else []
    analyses = [AnalysisStart(case.model, "stream")] * 2
    write_session(tmp_path / "a.swallow", case.info, [*first, label(1, 2), *analyses], dated=False)
    with Session(tmp_path / "a.swallow") as session:
        assert [change.subject for change in changes_since_first(session)] == ["label", "analysis"]


def test_an_exam_of_a_session_carries_its_damage_its_deletions_and_no_text_that_was_not_typed(reviewing):
    review = reviewing(sips())
    review.delete(review.exam.swallows[0])
    review.set_facts(damaged=["marks"])
    exam = review.exam
    assert (exam.evidence.damaged, exam.deleted, exam.examiner, exam.comments) == (("marks",), (swallow(12),), "", "")


def test_a_first_result_is_recomputed_only_from_a_surveyed_signal_and_with_its_faults(reviewing):
    review = reviewing(sips())
    findings = review.exam.findings
    for fault in (
        {"gaps": [Gap(at(35), at(36), "")]},
        {"blind_spots": [BlindSpot(at(35), at(36), Fault.FLAT(channel="A-P"))]},
    ):
        review.use(replace(findings, **fault))
        assert review.exam.first.result.outcome == "inconclusive"
    review.use(replace(findings, is_surveyed=False))
    assert review.exam.first is None


def test_a_protocol_without_a_rule_has_no_first_result_and_a_stored_one_outlasts_its_protocol(reviewing):
    review = reviewing(sips())
    review.add_swallow(0, 1)
    protocol = review.session.facts["protocol"]
    review.set_facts(protocol=protocol | {"rule": None})
    assert (review.exam.first, review.exam.changes) == (None, ())
    review.set_facts(protocol=protocol)
    review.keep_first_result()
    review.set_facts(protocol={"name": ""})
    review.use(replace(review.exam.findings, warnings=["A lesser matter."]))
    assert (review.exam.first.result.outcome, review.exam.warnings[1:]) == ("no_sign", ("A lesser matter.",))


def test_a_review_starts_with_no_name_and_the_judge_that_it_is_given(reviewing):
    opened = reviewing(sips().plus(label(5, 6)))
    review = Review(opened.session, opened.exam.findings, lambda onset, offset: swallow(5, "unsafe"))
    assert review.exam.swallows[0].verdict == "unsafe"
    review.add_swallow(0, 1)
    assert (review.can_undo, review.exam.changes[-1].who) == (True, "no name given")
