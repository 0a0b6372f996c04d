"""Raters work apart, and what counts follows from their ratings and their consensus."""

import pytest
from hypothesis import given, settings

from app.exam import clips
from app.exam.history import own_changes
from app.exam.rater import Rater
from app.exam.rating_progress import RatingProgress, rating_progress
from app.session.annotations import Clip, SyncPoint
from app.session.recording import RecordingError
from tests.support.exams import RATE_HZ, at, label, mark
from tests.support.raters import EDITS, differences, do, pair, reviewing, seen_by


@pytest.fixture
def review(tmp_path):
    with reviewing(tmp_path / "a.swallow") as review:
        yield review


@pytest.mark.slow
@settings(max_examples=30)
@given(edits=EDITS)
def test_whatever_two_blind_raters_do_each_sees_what_they_would_see_alone(tmp_path_factory, edits):
    folder = tmp_path_factory.mktemp("raters")
    with reviewing(folder / "both.swallow") as both, reviewing(folder / "1.swallow") as one:
        together = pair(both)
        alone = pair(one)[0]
        for who, *edit in edits:
            other_before = seen_by(together[1 - who])
            do(together[who], *edit)
            assert seen_by(together[1 - who]) == other_before
            if who == 0:
                do(alone, *edit)
            assert seen_by(together[0]) == seen_by(alone)


def test_a_blind_rater_gets_no_verdict_result_sign_or_history_of_another(review):
    first, second = pair(review)
    first.score(first.exam.swallows[0], 8)
    first.mark_sign("wet_voice", at(13))
    second.score(second.exam.swallows[0], 1)
    exam = second.exam
    assert (exam.result, exam.evidence.signs) == (None, ())
    assert {swallow.verdict for swallow in exam.swallows} == {"undetermined"}
    assert "R1" not in repr((exam.record, exam.swallows))
    history = [change.text for change in own_changes(review.recording, "r2")]
    assert history == ["Swallow at 12.00 to 13.00 s, PAS 1 by R2"]


@pytest.mark.parametrize("text", ["PAS 6", "pas6?", "Silent aspiration", "penetrated", "looks UNSAFE"])
def test_a_note_from_the_study_that_gives_a_score_away_is_hidden_while_blind(tmp_path, text):
    with reviewing(tmp_path / "a.swallow", mark("note", 13, text), mark("note", 15, "paste, chin down")) as review:
        review.exam.findings.add(review.recording.marks)  # as a live analysis has them
        for is_blind, shown in ((True, "hidden while blind"), (False, text)):
            exam = Rater(review, "R1", is_blind=is_blind).exam
            assert [mark.text for mark in exam.record.marks if mark.kind == "note"] == [shown, "paste, chin down"]
            assert (text in repr(exam)) != is_blind


def test_disagreements_are_listed_until_each_part_is_settled(review):
    first, second = pair(review)
    for rater, scores in ((first, (2, 1, 1)), (second, (6, 1, 1))):
        for place, pas in enumerate(scores):
            rater.score(rater.exam.swallows[place], pas)
    for rater, place, onset_s in ((first, 0, 11.8), (second, 0, 12.0), (first, 1, 14.0), (second, 1, 14.1)):
        rater.change(rater.exam.swallows[place], onset=at(onset_s))
    second.delete(second.exam.swallows[2])
    assert differences(review) == [["PAS 2 or 6", "onsets 0.20 s apart"], ["no swallow for R2"]]
    assert seen_by(review) == [(11.9, 13, 6), (14.05, 15, 1), (17, 18, 1)]
    assert rating_progress(review.exam) == RatingProgress(3, 3, ("R1", "R2"), 2)
    review.agree(review.exam.swallows[0], 3)
    assert differences(review)[0] == ["onsets 0.20 s apart"]
    review.change(review.exam.swallows[0], onset=at(11.85))
    review.delete(review.exam.swallows[2])
    assert (differences(review), seen_by(review)) == ([], [(11.85, 13, 3), (14.05, 15, 1)])
    assert seen_by(first) == [(11.8, 13, 2), (14, 15, 1), (17, 18, 1)]
    assert seen_by(second) == [(12, 13, 6), (14.1, 15, 1)]


def test_a_swallow_that_both_add_is_one_and_one_that_one_adds_is_disputed(review):
    first, second = pair(review)
    first.add_swallow(at(5), at(6))
    second.add_swallow(at(5.05), at(6.05))
    second.add_swallow(at(8), at(9))
    assert seen_by(review)[:2] == [(5.025, 6.025, None), (8, 9, None)]
    assert differences(review) == [["no swallow for R1"]]


def test_a_rating_is_blind_only_if_each_of_its_edits_was(review):
    blind = Rater(review, "R1", is_blind=True)
    sighted = Rater(review, "R1", is_blind=False)
    blind.score(blind.exam.swallows[0], 2)
    blind.score(blind.exam.swallows[1], 2)
    sighted.score(sighted.exam.swallows[1], 5)
    blind.score(blind.exam.swallows[1], 4)
    assert [label.ratings[0].is_blind for label in review.recording.labels] == [True, False]


def test_a_blind_rater_does_not_overwrite_the_edges_of_a_table_without_scores(tmp_path):
    with reviewing(tmp_path / "a.swallow", label(11.7, 13, rater="Lab")) as review:
        rater = Rater(review, "R1", is_blind=True)
        rater.change(rater.exam.swallows[0], onset=at(12.1))
        assert seen_by(Rater(review, "Lab", is_blind=True))[0] == (11.7, 13, None)
        assert differences(review) == [["onsets 0.40 s apart"]]


def test_nobody_rates_without_a_name(review):
    nobody = Rater(review, " ", is_blind=True)
    with pytest.raises(RecordingError, match="Say who is rating"):
        nobody.score(nobody.exam.swallows[0], 1)


def clip_at(signal_s, **fields):
    return Clip(path="a.mp4", name="a.mp4", sync=(SyncPoint(video_s=0, signal_s=signal_s),), **fields)


def test_two_sync_points_correct_a_drift_everywhere_in_the_clip():
    def truth_s(video_s):  # 30 typed for a video of 29.97 frames a second
        return 7.5 + 1.001 * video_s

    one_point = clips.aligned(clip_at(0, is_aligned=False), SyncPoint(video_s=10, signal_s=truth_s(10)))
    two_points = clips.with_second_point(one_point, SyncPoint(video_s=500, signal_s=truth_s(500)))
    assert one_point.signal_s(600) - truth_s(600) == pytest.approx(-0.59)
    for video_s in (0, 250, 600):
        assert two_points.signal_s(video_s) == pytest.approx(truth_s(video_s), abs=1e-9)
        assert two_points.video_s(truth_s(video_s)) == pytest.approx(video_s, abs=1e-9)


@pytest.mark.parametrize(("video_s", "signal_s"), [(0, 9), (10, 16), (10, -5)])
def test_a_second_point_that_no_drift_explains_is_refused(video_s, signal_s):
    with pytest.raises(RecordingError, match="which no drift explains"):
        clips.with_second_point(clip_at(5), SyncPoint(video_s=video_s, signal_s=signal_s))


def test_a_new_clip_starts_at_the_first_sync_mark_or_bolus_that_has_none():
    marks = [mark("sync", 2), mark("sync", 20), mark("bolus", 40)]
    placed = []
    for _ in range(4):
        placed.append(clip_at(clips.likely_start_s(marks, RATE_HZ, placed, cursor_s=55), length_s=5))
    assert [clip.signal_s(0) for clip in placed] == [2, 20, 40, 55]
