"""What raters leave to settle when they split, merge or score late, and what counts as a measured edge."""

import pytest
from hypothesis import given, settings

from app.exam.rater import Rater
from app.research.rater_agreement import measure_agreement
from tests.support.exams import at
from tests.support.raters import EDITS, differences, do, pair, reviewing, seen_by

REGROUPED = "split or merged by some only"


@pytest.fixture
def review(tmp_path):
    """Swallows were detected at 12, 14 and 17 s, each a second long."""
    with reviewing(tmp_path / "a.swallow") as review:
        yield review


def score_all(rater, *scores):
    for place, pas in enumerate(scores):
        rater.score(rater.exam.swallows[place], pas)


def merge_or_split(review, verb):
    first, second = pair(review)
    score_all(first, 2, 5, 1)
    if verb == "merge":
        second.merge(second.exam.swallows[0])
        score_all(second, 5, 1)
    else:
        second.split(second.exam.swallows[0], at(12.4))
        score_all(second, 2, 2, 5, 1)
    return {"R1": first, "R2": second}


@pytest.mark.parametrize("verb", ["merge", "split"])
@pytest.mark.parametrize("name", ["R1", "R2"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_split_or_merge_by_one_rater_is_settled_whole_from_any_of_its_swallows(review, verb, name, place):
    raters = merge_or_split(review, verb)
    own_work = {each: seen_by(rater) for each, rater in raters.items()}
    assert [found[0] for found in differences(review)] == [REGROUPED] * 2
    review.side_with(name, review.exam.swallows[place])
    assert (seen_by(review), differences(review)) == (own_work[name], [])
    assert {each: seen_by(rater) for each, rater in raters.items()} == own_work
    review.undo()
    assert len(differences(review)) == 2


@pytest.mark.parametrize("scores", [(2, 7), (7, 2)])
def test_siding_with_a_rater_who_gave_no_score_keeps_the_worst_that_their_swallow_covers(review, scores):
    first, second = pair(review)
    score_all(first, *scores)
    second.merge(second.exam.swallows[0])
    review.side_with("R2", review.exam.swallows[0])
    assert seen_by(review) == [(12, 15, 7), (17, 18, None)]


def test_accepting_swallows_that_overlap_does_not_settle_them(review):
    merge_or_split(review, "merge")
    review.agree(review.exam.swallows[0], 5, onset=at(12), offset=at(15))
    review.agree(review.exam.swallows[1], 5, onset=at(14), offset=at(15))
    assert differences(review) == [[REGROUPED]] * 2


def test_a_rater_who_has_merged_sees_no_second_swallow_inside_their_own(review):
    merge_or_split(review, "merge")
    assert seen_by(Rater(review, "R2", is_blind=False)) == [(12, 15, 5), (17, 18, 1)]


@settings(max_examples=30)
@given(edits=EDITS)
def test_siding_with_one_rater_everywhere_gives_exactly_their_swallows(tmp_path_factory, edits):
    with reviewing(tmp_path_factory.mktemp("settling") / "a.swallow") as review:
        raters = pair(review)
        for who, *edit in edits:
            do(raters[who], *edit)
        score_all(raters[0], *[3] * len(raters[0].exam.swallows))
        for label_id in [swallow.label.id for swallow in review.exam.swallows]:
            for swallow in [each for each in review.exam.swallows if each.label.id == label_id]:
                review.side_with("R1", swallow)
        for swallow in [each for each in review.exam.swallows if not each.label.rating_by("R1")]:
            review.delete(swallow)  # R2 alone has added it
        assert seen_by(review) == seen_by(raters[0])


def test_a_new_score_after_the_consensus_is_to_settle_again(review):
    first, second = pair(review)
    score_all(first, 1)
    score_all(second, 2)
    review.agree(review.exam.swallows[0], 1)
    assert differences(review) == []
    score_all(Rater(review, "R3", is_blind=True), 8)
    assert differences(review) == [["PAS 8 given since it was settled"]]
    review.agree(review.exam.swallows[0], 1)
    assert differences(review) == []


def test_an_edge_that_came_with_adding_or_splitting_counts_only_once_it_is_placed(review):
    def offsets_compared():
        return measure_agreement([review.recording.path]).pairs[0].offset.swallows

    raters = pair(review)
    for rater in raters:
        rater.add_swallow(at(5), at(6), rough=["offset"])
        rater.split(rater.exam.swallows[1], at(12.5))
    assert offsets_compared() == 0
    raters[0].change(raters[0].exam.swallows[0], offset=at(5.6))
    assert (seen_by(review)[0], differences(review), offsets_compared()) == ((5, 5.6, None), [], 0)
    raters[1].change(raters[1].exam.swallows[0], offset=at(6))
    assert (differences(review), offsets_compared()) == ([["offsets 0.40 s apart"]], 1)
