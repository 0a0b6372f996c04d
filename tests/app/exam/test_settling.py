"""What raters leave to settle when they split, merge or score late, and what counts as a measured edge."""

from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.exam.disagreements import unsettled
from app.exam.rater import Rater
from app.exam.review import Review
from app.exchange.labels.matching import edges, same_swallow
from app.research.rater_agreement import measure_agreement
from app.screening.analysis import stored_findings
from app.session.labels import Rating
from app.session.reader import Session
from tests.support.exams import RATE_HZ, at, judge_safe, label, saliva
from tests.support.raters import EDITS, VERBS, differences, do, pair, reviewing, seen_by, settle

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.parametrize("verb", ["agree", "delete", "merge"])
def test_a_worse_score_after_any_consensus_counts_until_it_is_settled(review, verb):
    first, second = pair(review)
    score_all(first, 2, 1, 1)
    score_all(second, 2, 1, 1)
    ways = {
        "agree": lambda: review.agree(review.exam.swallows[1], 1),
        "delete": lambda: review.delete(review.exam.swallows[1]),
        "merge": lambda: review.merge(review.exam.swallows[0]),
    }
    ways[verb]()
    assert not [reason for reason in review.exam.result.reasons if "PAS" in reason]
    second.score(second.exam.swallows[1], 8)
    assert "The swallow at 14.0 s is scored PAS 8." in review.exam.result.reasons
    assert "PAS 8 given since it was settled" in differences(review)[-1]
    review.delete(review.exam.swallows[1])
    assert (14, 15, 8) not in seen_by(review)


def test_a_score_after_a_tables_consensus_is_to_settle_too(tmp_path):
    agreed = label(12, 13, ratings=[Rating(rater="Lab", pas=2)], consensus=Rating(rater="consensus", pas=1))
    with reviewing(tmp_path / "a.swallow", agreed) as review:
        score_all(pair(review)[0], 7)
        assert (seen_by(review)[0], differences(review)) == ((12, 13, 7), [["PAS 7 given since it was settled"]])


@pytest.mark.parametrize("verb", ["merge", "split"])
def test_taking_a_raters_work_takes_back_a_merge_or_split_that_was_made_while_settling(review, verb):
    first, second = pair(review)
    score_all(first, 1, 6, 1)
    score_all(second, 7, 6, 1)
    if verb == "merge":
        review.merge(review.exam.swallows[0])
        assert differences(review) == [["PAS 1 or 6 or 7"]]
    else:
        review.split(review.exam.swallows[0], at(12.5))
        review.agree(review.exam.swallows[1], 1)
    review.side_with("R1", review.exam.swallows[0])
    assert (seen_by(review), differences(review)) == (seen_by(first), [])


def test_a_swallow_that_was_added_while_settling_keeps_its_edges(review):
    review.add_swallow(at(5.5), at(6.5), is_agreed=True)
    pair(review)[0].add_swallow(at(5.4), at(6.4))
    assert seen_by(review)[0] == (5.5, 6.5, None)


def test_a_swallow_that_is_deleted_added_beside_and_moved_back_is_the_same_swallow(review):
    first, second = pair(review)
    score_all(first, 1)
    second.delete(second.exam.swallows[0])
    second.add_swallow(at(11.3), at(12.3))
    second.change(second.exam.swallows[0], onset=at(12), offset=at(13))
    score_all(second, 6)
    assert (seen_by(review)[:2], differences(review)) == ([(12, 13, 6), (14, 15, None)], [["PAS 1 or 6"]])


def test_parts_of_one_detection_that_do_not_touch_are_not_one_swallow(review):
    for rater, at_s in zip(pair(review), (12.15, 12.9), strict=True):
        rater.split(rater.exam.swallows[0], at(at_s))
    assert [len(swallow.label.ratings) for swallow in review.exam.swallows[:3]] == [1, 2, 1]
    assert [found[0] for found in differences(review)] == [REGROUPED] * 3


@pytest.fixture
def count(tmp_path):
    """A passing saliva count from 10 s, with swallows at 12, 16, 20 and 24 s that both raters have scored."""
    with Session(saliva(4).save(tmp_path / "a.swallow")) as session:
        review = Review(session, replace(stored_findings(session), is_surveyed=True), judge_safe)
        first, second = pair(review)
        score_all(first, 1, 1, 1, 1)
        score_all(second, 2, 1, 1, 1)
        assert review.exam.result.outcome == "no_sign"
        yield review


def assert_doubted(review, where):
    assert review.exam.result.outcome == "inconclusive"
    assert f"The raters disagree on the {where}. Settle that in review." in review.exam.result.reasons


def test_a_count_cannot_pass_while_raters_disagree_on_what_is_a_swallow(count):
    _, second = pair(count)
    second.delete(second.exam.swallows[2])
    assert_doubted(count, "swallow at 20.0 s")
    count.side_with("R1", count.exam.swallows[2])
    assert count.exam.result.outcome == "no_sign"


def test_a_count_cannot_pass_on_a_deleted_swallow_that_a_late_score_brought_back(count):
    count.delete(count.exam.swallows[2])
    _, second = pair(count)
    second.score(second.exam.swallows[2], 2)
    assert_doubted(count, "swallow at 20.0 s")
    count.agree(count.exam.swallows[2], 2)
    assert count.exam.result.outcome == "no_sign"


def test_a_count_cannot_pass_while_a_merged_swallow_has_scores_that_differ(count):
    count.merge(count.exam.swallows[0])
    assert_doubted(count, "swallow at 12.0 s")
    count.agree(count.exam.swallows[0], 2)
    assert count.exam.result.outcome == "no_sign"


def test_a_count_cannot_pass_while_the_consensus_puts_one_swallow_over_another(count):
    count.agree(count.exam.swallows[2], 1, onset=at(20), offset=at(25))
    assert_doubted(count, "swallows at 20.0 s, 24.0 s")


def test_a_dispute_from_before_the_test_began_does_not_doubt_its_result(count):
    pair(count)[0].add_swallow(at(3), at(4))
    assert ["no swallow for R2"] in differences(count)
    assert count.exam.result.outcome == "no_sign"


SETTLING = st.lists(st.tuples(st.integers(0, 2), VERBS, st.integers(0, 3), st.integers(1, 8)), min_size=3, max_size=10)


@pytest.mark.slow
@settings(max_examples=30)
@given(edits=SETTLING)
def test_whatever_was_settled_a_raters_new_score_counts_and_no_swallow_counts_twice_unnoticed(tmp_path_factory, edits):
    with reviewing(tmp_path_factory.mktemp("settling") / "a.swallow") as review:
        raters = pair(review)
        for rater in raters:
            score_all(rater, 1, 2, 1)
        for who, verb, place, amount in edits:
            if who < 2:
                do(raters[who], verb, place, min(amount, 7))
            else:
                settle(review, verb, place, min(amount, 7))
        waiting = unsettled(review.exam.record.labels, RATE_HZ)
        for one, other in combinations([swallow.label for swallow in review.exam.swallows], 2):
            assert not same_swallow(edges(one), edges(other)) or {one.id, other.id} & waiting.keys()
        for place in range(len(raters[0].exam.swallows)):
            raters[0].score(raters[0].exam.swallows[place], 8)
            assert sum(swallow.label.pas == 8 for swallow in review.exam.swallows) == place + 1


@pytest.mark.slow
@settings(max_examples=30)
@given(edits=EDITS)
def test_no_consensus_changes_the_raters_agreement(tmp_path_factory, edits):
    with reviewing(tmp_path_factory.mktemp("settling") / "a.swallow") as review:
        for rater, early in zip(pair(review), ((10, 50, 90), (30, 40, 120)), strict=True):
            for place, samples in enumerate(early):
                rater.change(rater.exam.swallows[place], onset=rater.exam.swallows[place].onset - samples)
        before = measure_agreement([review.recording.path]).pairs
        for _, *edit in edits:
            settle(review, *edit)
        assert measure_agreement([review.recording.path]).pairs == before
