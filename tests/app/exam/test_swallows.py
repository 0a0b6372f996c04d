"""The join of detections and labels."""

import pytest
from pydantic import ValidationError

from app.exam.boluses import bolus_facts, boluses_in
from app.exam.swallows import review_swallows
from app.session.annotations import Clip, SyncPoint
from app.session.labels import Label, Rating
from tests.support.exams import dismissal, event, judge_safe, label, mark, sips, swallow

UNSAFE = swallow(10, "unsafe", 2)


def joined(detections, labels, whose_edges="reviewed"):
    return review_swallows(detections, labels, judge_safe, whose_edges)


def rows(swallows):
    return [(s.onset / 1000, s.offset / 1000, s.origin, s.verdict, s.label.pas) for s in swallows]


def test_a_score_alone_leaves_the_detections_verdict():
    assert rows(joined([UNSAFE], [label(10, 12, pas=2)]).counted) == [(10, 12, "detected", "unsafe", 2)]


def test_a_recut_or_added_swallow_is_judged_between_its_own_edges():
    found = joined([UNSAFE, swallow(20)], [label(10.5, 12), label(3, 4, pas=8)])
    assert rows(found.counted) == [
        (3, 4, "added", "safe", 8),
        (10.5, 12, "corrected", "safe", None),
        (20, 21, "detected", "safe", None),
    ]
    assert [(s.judged.onset, s.judged.offset) for s in found.counted] == [(s.onset, s.offset) for s in found.counted]
    assert [s.detections for s in found.counted] == [(), (UNSAFE,), (swallow(20),)]


def test_a_split_gives_two_swallows_and_a_merge_one():
    parts = [label(10, 11, pas=1), label(11, 12, pas=8)]
    assert rows(joined([UNSAFE], parts).counted) == [(10, 11, "corrected", "safe", 1), (11, 12, "corrected", "safe", 8)]
    (merged,) = joined([UNSAFE, swallow(13)], [label(10, 14)]).counted
    assert merged.detections == (UNSAFE, swallow(13))


def test_a_label_that_barely_touches_a_detection_does_not_hide_it():
    assert [s.verdict for s in joined([UNSAFE], [label(11.5, 12.5)]).counted] == ["unsafe", "safe"]
    assert len(joined([UNSAFE], [label(11.5, 12.5, is_swallow=False)]).counted) == 1


@pytest.mark.parametrize("whose_edges", ["reviewed", "detector"])
def test_a_deleted_detection_is_listed_apart_unless_a_part_of_it_stands(whose_edges):
    rejections = [label(20, 21, is_swallow=False), label(10, 11, is_swallow=False)]
    found = joined([swallow(20), UNSAFE], rejections, whose_edges)
    assert (found.counted, found.deleted) == ((), (UNSAFE, swallow(20)))
    found = joined([UNSAFE], [*rejections, label(11, 12)], whose_edges)
    assert (len(found.counted), found.deleted) == (1, ())


def test_the_simulators_truth_lends_its_score_and_never_its_edges():
    truth = [label(*span, pas=4, rater="simulator") for span in ((40, 41), (9.8, 14), (30, 31))]
    found = joined([UNSAFE, swallow(13)], truth)
    assert rows(found.counted) == [(10, 12, "detected", "unsafe", 4), (13, 14, "detected", "safe", 4)]
    assert [s.label.id for s in found.counted] == [truth[1].id, "at 13000"]
    assert rows(found.missed) == [(30, 31, "missed", "undetermined", 4), (40, 41, "missed", "undetermined", 4)]
    assert found.missed[0].detections == ()
    assert [s.origin for s in joined([UNSAFE], truth, "labels").counted] == ["corrected", "added", "added"]


def test_a_label_with_edges_of_its_own_lends_nothing():
    own = label(10, 12, pas=4)
    found = joined([UNSAFE], [own, label(10, 12, is_swallow=False)])
    assert ([s.label for s in found.counted], found.missed) == ([own], ())
    lone = joined([], [label(10, 12)])
    assert (len(lone.counted), lone.missed) == (1, ())


def test_a_persons_word_goes_before_the_simulators_truth():
    truth = label(10, 12, pas=4, rater="simulator")
    for own, count in ((label(10, 11.5), 1), (label(10, 12, is_swallow=False), 0)):
        found = joined([UNSAFE], [truth, own])
        assert (len(found.counted), found.missed) == (count, ())


def test_at_the_detectors_edges_a_detection_takes_the_worst_score_that_it_holds():
    found = joined([UNSAFE], [label(10, 11.6, pas=1), label(11.6, 12, pas=8), label(10, 10.3)], "detector")
    assert rows(found.counted) == [(10, 12, "detected", "unsafe", 8)]
    closest = label(10, 11.9, bolus="closest")
    assert joined([UNSAFE], [label(10, 10.3), closest, label(11.9, 12)], "detector").counted[0].label.id == closest.id
    assert joined([UNSAFE], [closest, label(11.9, 12, pas=1)], "detector").counted[0].label.pas == 1


def test_an_untouched_detection_never_takes_the_id_of_a_stored_label():
    moved = [label(20, 21, id="at 10000"), label(30, 31, id="at 10000+")]
    assert [s.label.id for s in joined([UNSAFE], moved).counted] == ["at 10000++", "at 10000", "at 10000+"]


def test_a_cough_follows_a_swallow_for_five_seconds_unless_it_is_dismissed():
    def flags(*items):
        exam = sips().plus(*items).exam()
        return [exam.cough_after(swallow) for swallow in exam.swallows]

    assert flags(event("cough", 12), mark("cough", 38), event("cough", 58.001), event("cough", 71.999)) == [
        True,
        True,
        False,
        False,
    ]
    assert not any(flags(event("cough", 14), dismissal(event("cough", 14)), mark("wet_voice", 34)))


def test_the_score_that_counts_is_the_consensus_or_else_the_worst():
    scored = label(1, 2, pas=2, rater="R1")
    assert scored.ratings == (Rating(rater="R1", pas=2),)
    both = scored.rated(Rating(rater="R2", pas=5))
    assert (both.pas, both.scored_by, len(both.ratings)) == (5, "R2", 2)
    assert both.rated(Rating(rater=" r2", pas=1)).pas == 2
    assert both.rated(Rating(rater="R2")).ratings == scored.ratings
    assert scored.rated(Rating(rater="R1")).pas is None
    assert both.changed(consensus=Rating(rater="R3", pas=1)).pas == 1
    assert label(1, 2, pas=8, rater="simulator").rated(Rating(rater="R1", pas=1)).pas == 1
    assert Label.model_validate_json(both.model_dump_json()) == both


def test_what_was_swallowed_is_as_labelled_or_else_as_marked():
    marks = [mark("bolus", 0, iddsi=2, volume_ml=5, posture="chin tuck"), mark("bolus", 9), mark("skip", 20)]
    boluses = boluses_in(marks)
    marked = {"bolus": 1, "consistency": "mildly thick", "volume_ml": 5, "posture": "chin tuck"}
    assert bolus_facts(label(1, 2), boluses) == marked
    own = {"bolus": "7a", "consistency": "thin", "posture": "neutral"}
    assert bolus_facts(label(1, 2, **own), boluses) == marked | own
    assert bolus_facts(label(11, 12), boluses) == dict.fromkeys(marked)


def test_a_second_sync_point_corrects_a_clips_drift():
    first = SyncPoint(video_s=2, signal_s=12)
    assert Clip(path="a", name="a", sync=[first]).signal_s(5) == 15
    clip = Clip(path="a", name="a", sync=[first, SyncPoint(video_s=102, signal_s=112.1)])
    assert (clip.signal_s(52), clip.video_s(62.05)) == pytest.approx((62.05, 52))
    with pytest.raises(ValidationError, match="same order"):
        Clip(path="a", name="a", sync=[first, SyncPoint(video_s=3, signal_s=11)])
