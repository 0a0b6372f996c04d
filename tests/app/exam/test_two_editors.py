"""An edit is saved or refused. It never takes the place of one that its maker has not seen."""

from contextlib import ExitStack

import pytest

from app.exam.rater import Rater
from app.exam.review import EditConflict, Review
from app.screening.analysis import stored_findings
from app.session.reader import Session
from tests.support.damage import one_sip
from tests.support.editors import edit_at_once
from tests.support.exams import label


@pytest.fixture
def windows(tmp_path):
    path = one_sip().plus(label(11, 12, pas=2, rater="R0")).save(tmp_path / "a.swallow")
    with ExitStack() as stack:
        sessions = [stack.enter_context(Session(path)) for _ in range(2)]
        yield [Review(session, stored_findings(session)) for session in sessions]


@pytest.mark.slow
def test_of_two_processes_edits_at_one_instant_none_is_lost_and_no_swallow_becomes_two(tmp_path):
    assert edit_at_once(tmp_path, 24) == {"saved": 30, "refused": 18}  # both raters' are saved, else the first


def test_a_raters_score_keeps_a_fact_that_another_has_just_given(windows):
    first, second = (Rater(review, name, is_blind=False) for review, name in zip(windows, ("R1", "R2"), strict=True))
    first.change(first.exam.swallows[0], consistency="thin")
    second.score(second.exam.swallows[0], 8)
    (stored,) = windows[1].recording.labels
    assert (stored.facts, stored.pas) == ({"consistency": "thin"}, 8)
    second.change(second.exam.swallows[0], posture="chin tuck")
    with pytest.raises(EditConflict):
        first.change(first.exam.swallows[0], posture="upright")


def test_one_raters_two_windows_do_not_write_over_each_other(windows):
    first, second = (Rater(review, "R1", is_blind=True) for review in windows)
    first.score(first.exam.swallows[0], 8)
    with pytest.raises(EditConflict):
        second.score(second.exam.swallows[0], 1)
    assert second.exam.swallows[0].label.pas == 8


def test_the_first_result_is_stored_once(windows):
    for review in windows:
        review.keep_first_result()
    assert [edit.subject for edit in windows[1].recording.history()].count("result") == 1
