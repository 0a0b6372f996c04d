import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import estimator_checks_generator

from app.model_files import load_model
from models import ReputationClassifier
from models.safety import evaluation, voting
from models.safety.classifier import balance, split_by_group
from models.safety.examples import PUBLISHED_MEMBERS, Examples, choose_members
from models.safety.model_file import BUNDLED_PATH, ModelError
from models.safety.training import TrainingSettings, fit_classifier, update_reputations

NAMES = [name for names in PUBLISHED_MEMBERS.values() for name in names]
BOTH = TrainingSettings(("ap", "si"))


def examples(x, unsafe, people):
    return Examples([dict(zip(NAMES, row, strict=True)) for row in x], unsafe, people)


def informative(seed, people=30, shift=1.0):
    rng = np.random.default_rng(seed)
    unsafe = rng.random(10 * people) < 0.35
    return examples(rng.normal(size=(len(unsafe), 8)) + shift * unsafe[:, None], unsafe, np.arange(len(unsafe)) // 10)


def balanced_accuracy(predictions):
    return voting.reputations(predictions.scores["reputation"][:, None] > 0, predictions.examples.unsafe)[0]


# Older releases' `parametrize_with_checks` hands pytest a generator, which it no longer takes.
@pytest.mark.slow
@pytest.mark.parametrize(("estimator", "check"), list(estimator_checks_generator(ReputationClassifier())))
def test_scikit_learns_estimator_checks(estimator, check):
    check(estimator)


@given(st.lists(st.floats(0.51, 0.99), min_size=1, max_size=6, unique=True))
def test_voting_is_the_papers_rule(reputations):
    r = np.array(reputations)
    for votes in map(np.array, itertools.product([False, True], repeat=len(r))):
        leaders = votes[np.argsort(-r)][: -(-len(r) // 2)]
        for_it, against = np.prod(np.where(votes, r, 1 - r)), np.prod(np.where(votes, 1 - r, r))
        expected = leaders[0] if len(set(leaders)) == 1 else for_it > against
        assert voting.vote(votes[None], r)[0] == expected or for_it == pytest.approx(against)


def test_a_member_far_better_than_the_rest_overrules_their_majority():
    votes = np.array([[True, False, False]])
    assert [voting.vote(votes, np.array(r))[0] for r in ([0.95, 0.7, 0.6], [0.75, 0.7, 0.6])] == [True, False]


def test_the_score_is_positive_exactly_where_the_vote_is():
    margins, r = np.random.default_rng(0).normal(size=(500, 5)), np.array([0.9, 0.4, 0.7, 0.6, 0.8])
    assert np.array_equal(voting.score(margins, r) > 0, voting.vote(margins > 0, r))


def test_the_smooth_bootstrap_evens_the_classes_with_new_points_near_the_rare_ones():
    x = np.r_[np.zeros((80, 1)), np.random.default_rng(0).normal(10, 1, (20, 1))]
    grown, positive = balance(x, np.arange(100) >= 80, np.random.RandomState(0))
    assert (positive.sum(), len(np.unique(grown[positive]))) == (80, 80)
    assert grown[positive].mean() == pytest.approx(10, abs=0.5)


def test_no_participant_is_on_both_sides_of_a_fold():
    data = informative(0)
    folds = list(split_by_group(data.unsafe, data.participants, 5, np.random.RandomState(0)))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(data)))
    assert not any(set(data.participants[train]) & set(data.participants[test]) for train, test in folds)


def test_the_model_files_members_give_scikit_learns_margins():
    data = informative(1)
    estimator = ReputationClassifier([[0, 1, 2], [3, 4, 5], [6, 7]], C=(1, 0.25, 4))
    estimator.fit(data.columns(NAMES), data.unsafe, data.participants)
    assert fit_classifier(data, BOTH).margins(data.features) == pytest.approx(
        estimator.member_margins(data.columns(NAMES)), abs=1e-4
    )


@pytest.mark.slow
def test_features_that_carry_only_identity_score_at_chance_unless_pooled():
    rng, people = np.random.default_rng(0), np.arange(640) // 8
    data = examples(rng.normal(size=(80, 8))[people] + rng.normal(0, 0.05, (640, 8)), people % 3 == 0, people)
    settings = TrainingSettings(("ap", "si"), "best")
    assert balanced_accuracy(evaluation.cross_validate(data, settings)) == pytest.approx(0.5, abs=0.12)
    assert balanced_accuracy(evaluation.cross_validate_pooled(data, settings)) > 0.8


def test_the_operating_point_reaches_the_wanted_sensitivity_on_held_out_participants():
    data = informative(2, 50, 0.6)
    called = evaluation.cross_validate(data, TrainingSettings(("ap", "si"), sensitivity=0.95)).scores["reputation"] > 0
    assert called[data.unsafe].mean() == pytest.approx(0.95, abs=0.04)
    assert called[~data.unsafe].mean() < 0.85


def test_selection_takes_each_genres_best_and_skips_its_twin():
    rng, unsafe = np.random.default_rng(0), np.arange(200) % 2 == 0
    shifts = {"ap_std": 2, "ap_mean": 1, "ap_median": 0, "si_kurtosis": 0.6, "ap_energy_d1": 1, "ml_mean": 1}
    rows = [{name: rng.normal(shift * u) for name, shift in shifts.items()} for u in unsafe]
    data = Examples([row | {"ap_variance": 2 * row["ap_std"]} for row in rows], unsafe, np.arange(200))
    assert choose_members(data, ["ap", "si", "ml"], "best") == {
        "M-L": ["ml_mean"],
        "time": ["ap_std", "ap_mean", "si_kurtosis"],
        "wavelet": ["ap_energy_d1"],
    }


def test_scores_match_hand_counts_bayes_and_scikit_learn():
    truth, scores = np.arange(20) < 10, np.r_[[1.0] * 9, -0.5, [-1.0] * 6, [1.0] * 2, [0.5] * 2]
    found = evaluation.score(truth, scores, np.arange(20), prevalence=0.2)
    values = [found[name].value for name in ("sensitivity", "specificity", "ppv", "npv", "auc")]
    assert values == pytest.approx([0.9, 0.6, 0.18 / 0.5, 0.48 / 0.5, roc_auc_score(truth, scores)])


def test_a_perfect_result_is_not_shown_as_certain():
    truth = np.arange(30) < 12
    found = evaluation.score(truth, np.where(truth, 1.0, -1.0), np.arange(30) // 3, prevalence=0.5)
    for name, people, hits in (("sensitivity", 4, 4), ("specificity", 6, 6), ("undetermined", 10, 0)):
        assert (found[name].low, found[name].high) == pytest.approx(binomtest(hits, people).proportion_ci())
    assert (found["auc"].value, found["auc"].low) == (1, None)


def test_intervals_do_not_shrink_when_the_same_participants_swallow_more():
    rng = np.random.default_rng(0)
    truth, scores, people = rng.random(40) < 0.5, rng.normal(size=40), np.arange(40)
    once, often = (
        evaluation.score(*(np.repeat(v, n) for v in (truth, scores, people)), prevalence=0.5)["auc"] for n in (1, 30)
    )
    assert (often.low, often.high) == pytest.approx((once.low, once.high))
    assert once.high - once.low > 0.25


def test_a_member_that_fails_on_new_swallows_loses_reputation():
    classifier, new = fit_classifier(informative(3), BOTH), informative(4)
    x = new.columns(NAMES)
    x[:, :3] = 1 - x[:, :3]
    after = update_reputations(classifier, examples(x, new.unsafe, new.participants))
    changes = [b.reputation - a.reputation for a, b in zip(classifier.members, after.members, strict=True)]
    assert changes[0] < -0.2
    assert changes[1:] == pytest.approx([0, 0], abs=0.05)
    assert after.members[0].support_vectors == classifier.members[0].support_vectors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m.update(version=4), "format version 4"),
        (lambda m: m.update(format="other"), "not a Swallowscope model"),
        (lambda m: m.update(recipe="mine"), "recipe"),
        (lambda m: m["classifiers"][0]["members"][0].update(logarithmic=["ap_memory"]), "logarithm"),
        (lambda m: m["classifiers"][0]["members"][0]["weights"].pop(), "differ in size"),
        (lambda m: m["classifiers"][0]["training"].popitem(), "training range"),
        (lambda m: m["classifiers"][0]["members"][0].update(intercept=float("nan")), "finite"),
    ],
)
def test_a_broken_model_file_is_refused_by_cause(tmp_path, change, cause):
    change(fields := json.loads(BUNDLED_PATH.read_text()))
    (tmp_path / "m.json").write_text(json.dumps(fields))
    with pytest.raises(ModelError, match=cause):
        load_model(tmp_path / "m.json")
