"""Votes and verdicts worked by hand."""

import numpy as np
import pytest

from models.safety import voting
from models.safety.model_file import Classifier, FeatureSummary, Member


def vote(votes, reputations):
    return bool(voting.vote(np.array([votes], bool), np.array(reputations))[0])


def classifier(intercepts, threshold=0.0):
    """Far from its one support vector, a member's margin is its intercept."""
    shared = {
        "features": ["ap_std"],
        "centre": [0],
        "scale": [1],
        "gamma": 1,
        "weights": [1],
        "support_vectors": [[99]],
    }
    members = [Member(name=f"m{k}", reputation=0.8, intercept=value, **shared) for k, value in enumerate(intercepts)]
    seen = FeatureSummary(lowest=1, highest=2, safe_median=1, unsafe_median=2)
    return Classifier(
        roles=["ap"], members=members, slope=2, training={"ap_std": seen}, threshold=threshold, rated_on=(1, 1)
    )


def test_a_tie_is_unsafe():
    assert vote([1, 0, 1, 0], [0.8, 0.8, 0.7, 0.7])
    assert vote([0, 1, 0], [0.8, 0.8, 0.5])
    assert vote([0, 1, 0, 1, 0], [0.9, 0.9, 0.6, 0.6, 0.5])


def test_the_better_half_decides_if_it_agrees_and_else_the_odds():
    assert not vote([0, 0, 1, 1], [0.7, 0.7, 0.69, 0.69])
    assert vote([0, 1], [0.6, 0.7])
    assert [vote([first, 1 - first], [0.7, 0.7]) for first in (0, 1)] == [False, True]
    # Odds of 9 against 4 times 1.5 or 3.
    assert [vote([0, 1, 1], [0.9, 0.8, third]) for third in (0.6, 0.75)] == [False, True]
    assert not vote([0, 1, 0], [0.81, 0.8, 0.01])  # worse than chance has no weight
    assert not vote([0, 1, 1], [1.0, 0.9, 0.9])


def test_a_reputation_is_a_balanced_accuracy_and_chance_without_both_classes():
    votes = np.array([[1, 0, 1], [1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 1, 0], [0, 0, 0]], bool)
    truth = np.array([1, 1, 0, 0, 0, 0], bool)
    assert voting.reputations(votes, truth).tolist() == [0.875, 0.125, 0.75]
    for same in (False, True):
        assert voting.reputations(votes, np.full(6, same)).tolist() == [0.5] * 3


def test_the_score_is_the_margin_of_the_member_that_decides():
    margins = np.array([[3.0, -1.0, 0.5], [-3.0, -2.0, 4.0]])
    assert voting.score(margins, np.array([0.8, 0.8, 0.8])).tolist() == [0.5, -2.0]
    assert voting.probability(np.array([0.0, 0.5]), 3.0) == pytest.approx([0.5, 1 / (1 + np.exp(-1.5))])


@pytest.mark.parametrize(("threshold", "unsafe"), [(-0.5, True), (-0.2, False), (0.0, False)])
def test_verdict_and_votes_follow_the_trained_threshold(threshold, unsafe):
    prediction = classifier([-0.2, 1.0, -0.9], threshold).predict({"ap_std": 1.0})
    assert prediction.unsafe is unsafe
    assert prediction.votes == {"m0": "unsafe" if unsafe else "safe", "m1": "unsafe", "m2": "safe"}
    assert prediction.p_unsafe == pytest.approx(1 / (1 + np.exp(0.4)))


def test_only_a_feature_outside_the_training_range_is_unfamiliar():
    unfamiliar = [classifier([0]).predict({"ap_std": value}).unfamiliar for value in (0.99, 1, 2, 2.01, np.nan)]
    assert unfamiliar == [["ap_std"], [], [], ["ap_std"], ["ap_std"]]


def test_each_case_is_voted_on_by_itself():
    votes = np.array([[0, 0, 1, 1], [1, 1, 0, 0], [1, 0, 0, 0]], bool)
    # Two leaders who agree always outweigh the rest, unless they are no better than chance.
    assert voting.vote(votes, np.array([0.5, 0.5, 0.4, 0.4])).tolist() == [False, True, True]


def test_of_many_equal_reputations_the_first_members_lead():
    reputations = np.tile([0.5, 0.4, 0.4, 0.4], 10)
    leaders = np.flatnonzero(reputations == 0.4)[:10].tolist() + list(range(0, 40, 4))
    assert not vote([k not in leaders for k in range(40)], reputations)
