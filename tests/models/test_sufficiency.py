"""Tests between methods, calibration, the learning curve and parallel work."""

import os
from dataclasses import replace

import joblib
import numpy as np
import pytest
from scipy import stats
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss
from statsmodels.stats.contingency_tables import mcnemar

from models.parallel import in_parallel
from models.safety import evaluation, learning_curve
from models.safety.calibration import calibration
from models.safety.evaluation import Predictions
from models.safety.examples import Examples
from models.safety.method_tests import compare_methods
from models.safety.training import TrainingSettings

ONE_MEMBER = TrainingSettings(("ap",), "best")


def predicted(truth, people=None, p_unsafe=None, folds=None, **scores):
    examples = Examples([{}] * len(truth), truth, np.arange(len(truth)) if people is None else people)
    return Predictions(examples, scores, np.zeros(len(truth), bool), p_unsafe, folds, [])


def examples(people):
    rng = np.random.default_rng(0)
    unsafe = np.arange(6 * people) % 3 == 0
    features = [{"ap_mean": value} for value in rng.normal(size=len(unsafe)) + 2 * unsafe]
    return Examples(features, unsafe, np.arange(len(unsafe)) // 6)


def test_with_one_swallow_each_the_test_between_methods_is_mcnemars():
    ours = np.repeat([1.0, 1, -1, -1], [20, 10, 2, 8])
    theirs = np.repeat([1.0, -1, 1, -1], [20, 10, 2, 8])
    (found,) = compare_methods(predicted(np.ones(40, bool), reputation=ours, other=theirs), {})
    assert (found.measure, found.difference) == ("sensitivity", pytest.approx(8 / 40))
    assert found.p == pytest.approx(mcnemar([[20, 10], [2, 8]], exact=True).pvalue)
    right = np.array([ours > 0, theirs > 0], float)
    interval = stats.bootstrap([right[0] - right[1]], np.mean, method="percentile", random_state=0).confidence_interval
    assert (found.low, found.high) == pytest.approx(interval, abs=0.03)


@pytest.mark.slow
def test_many_swallows_of_few_participants_are_not_much_evidence():
    truth = np.arange(300) % 2 == 0
    people = np.arange(300) // 50
    right = np.where(truth, 1.0, -1.0)
    scores = {"worse": np.where(people < 3, -right, right), "same": right}
    found = compare_methods(predicted(truth, people, reputation=right, **scores), {})
    worse, same = (test for test in found if test.measure == "balanced_accuracy")
    assert (worse.difference, worse.p, worse.p_adjusted) == pytest.approx((0.5, 2 / 2**3, 4 / 2**3))
    assert (same.difference, same.p, same.low) == (0, 1, None)


@pytest.mark.slow
def test_the_pooled_protocol_has_ten_folds_and_the_papers_tests_on_them():
    found = evaluation.cross_validate_pooled(examples(10), ONE_MEMBER)
    assert np.bincount(found.folds).tolist() == [8] * 10
    truth = found.examples.unsafe
    blind = np.random.default_rng(0).normal(size=len(truth))
    found = replace(found, scores={"reputation": found.scores["reputation"], "blind": blind})
    by_fold = [[np.mean(s[truth & (found.folds == k)] > 0) for k in range(10)] for s in found.scores.values()]
    tests = {test.test: test.p for test in compare_methods(found, {}, pooled=True) if test.measure == "sensitivity"}
    expected = {"t-test": stats.ttest_ind(*by_fold).pvalue, "rank-sum": stats.mannwhitneyu(*by_fold).pvalue}
    assert tests == pytest.approx(expected)


def test_calibration_is_scikit_learns_once_the_classes_are_even():
    rng = np.random.default_rng(0)
    truth = np.arange(400) < 100
    p = 1 / (1 + np.exp(-2 * rng.normal(np.where(truth, 1, -1))))  # the exact posterior at equal priors
    even = np.r_[np.tile(np.arange(100), 3), 100:400]
    observed, mean = calibration_curve(truth[even], p[even], n_bins=5, strategy="uniform")
    found = calibration(predicted(truth, p_unsafe=p))
    assert [own.observed.value for own in found.bins] == pytest.approx(observed)
    assert [own.predicted for own in found.bins] == pytest.approx(mean)
    assert found.brier_score == pytest.approx(brier_score_loss(truth[even], p[even]))
    assert sum(own.observed.low < own.predicted < own.observed.high for own in found.bins) >= 4
    assert calibration(predicted(truth[:100], p_unsafe=p[:100])) is None


def test_held_out_p_unsafe_is_what_the_bedside_would_show():
    data = examples(5)
    found = evaluation.cross_validate(data, replace(ONE_MEMBER, sensitivity=0.95))
    shown = [found.classifiers[k].predict(row).p_unsafe for k, row in zip(found.folds, data.features, strict=True)]
    assert found.p_unsafe == pytest.approx(shown)


def test_the_learning_curve_trains_on_so_many_others_and_ends_at_the_cross_validation(monkeypatch):
    data = examples(10)
    seen = []
    score_fold = learning_curve._held_out_scores

    def watched(train, test, settings):
        seen.append((set(train.participants), set(test.participants)))
        return score_fold(train, test, settings)

    monkeypatch.setattr(learning_curve, "_held_out_scores", watched)
    points = learning_curve.learning_curve(data, ONE_MEMBER, sizes=2, draws=1)
    assert [point.participants for point in points] == [3, 8]
    assert [(len(train), train & test) for train, test in seen] == [(3, set())] * 5 + [(8, set())] * 5
    called = evaluation.cross_validate(data, ONE_MEMBER).scores["reputation"] > 0
    assert points[-1].scores["specificity"].value == pytest.approx(np.mean(~called[~data.unsafe]))


def test_heavy_work_goes_to_workers_unless_the_script_says_otherwise(monkeypatch):
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT")
    shares = []
    assert in_parallel(os.getpid, [()] * 2, is_heavy=False, progress=shares.append) == [os.getpid()] * 2
    assert shares == [0.5, 1]
    with joblib.parallel_config(n_jobs=1):
        assert in_parallel(os.getpid, [()], is_heavy=True) == [os.getpid()]
    assert (in_parallel(os.getpid, [()], is_heavy=True) == [os.getpid()]) == (joblib.cpu_count() == 1)
