"""Whether reputation voting differs from another method that judged the same swallows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from statsmodels.stats.multitest import multipletests

from dsp_core.arrays import Floats
from models.safety.classifier import numbered
from models.safety.evaluation import REPUTATION, Predictions, bootstrap_counts

MEASURES = ("sensitivity", "specificity", "balanced_accuracy")

_PERMUTATIONS = 9999  # up to 13 participants who differ, that is every arrangement


@dataclass(frozen=True)
class MethodTest:
    method: str
    measure: str
    test: str
    difference: float  # reputation voting minus the method
    p: float
    low: float | None = None  # 95%, from a bootstrap over participants
    high: float | None = None
    p_adjusted: float = float("nan")  # by Holm's method, within one test and measure


def compare_methods(own: Predictions, others: Mapping[str, Predictions], *, pooled: bool = False) -> list[MethodTest]:
    """Test the reputation voting of `own` against its other methods, and against that of each of `others`."""
    rivals = [(name, own, scores) for name, scores in own.scores.items() if name != REPUTATION]
    rivals += [(name, other, other.scores[REPUTATION]) for name, other in others.items()]
    found: list[MethodTest] = []
    for name, predictions, scores in rivals:
        if pooled:
            found += _tests_by_fold(name, own, predictions, scores)
        else:
            found += _tests_by_participant(name, own, scores)
    for family in {(test.test, test.measure) for test in found}:
        places = [k for k, test in enumerate(found) if (test.test, test.measure) == family]
        for k, p in zip(places, multipletests([found[k].p for k in places], method="holm")[1], strict=True):
            found[k] = replace(found[k], p_adjusted=float(p))
    return found


def _tests_by_participant(method: str, own: Predictions, scores: Floats) -> Iterator[MethodTest]:
    """Yield a permutation test of reputation voting against another method, for each measure.

    Not from the papers, whose test takes folds for independent. If two methods are alike, it is chance which of
    them did better on each participant. So their verdicts are swapped, a participant at a time. With one swallow
    each, that is McNemar's exact test.
    """
    truth = own.examples.unsafe
    person = numbered(own.examples.participants)
    gain = ((own.scores[REPUTATION] > 0) == truth).astype(float) - ((scores > 0) == truth)
    gains = np.array([np.bincount(person, gain * is_in) for is_in in (truth, ~truth)])  # classes x participants
    counts = np.array([np.bincount(person, is_in) for is_in in (truth, ~truth)])
    draws = bootstrap_counts(person.max() + 1).T
    for measure, classes in zip(MEASURES, ([0], [1], [0, 1]), strict=True):
        totals = counts[classes].sum(axis=1, keepdims=True)
        if not totals.all():
            continue
        shares = (gains[classes] / totals).mean(axis=0)  # of the difference, for each participant
        with np.errstate(invalid="ignore"):  # a draw may lack a class
            resampled = (gains[classes] @ draws / (counts[classes] @ draws)).mean(axis=0)
        low, high = map(float, np.nanquantile(resampled, [0.025, 0.975]))
        test = MethodTest(method, measure, "permutation", float(shares.sum()), _permutation_p_value(shares))
        yield replace(test, low=low, high=high) if high > low else test


def _permutation_p_value(shares: Floats) -> float:
    shares = shares[np.abs(shares) > 1e-12]
    if len(shares) < 2:
        return 1.0
    result = stats.permutation_test(
        (shares,),
        lambda x, axis: np.abs(x.sum(axis=axis)).round(12),  # rounded, so that equal sums tie
        permutation_type="samples",
        alternative="greater",
        n_resamples=_PERMUTATIONS,
        random_state=0,
    )
    return float(result.pvalue)


def _tests_by_fold(method: str, own: Predictions, other: Predictions, scores: Floats) -> Iterator[MethodTest]:
    """Yield the t-tests and rank-sum tests of Nikjoo et al. 2011, on each fold's figure."""
    by_reputation = _fold_figures(own, own.scores[REPUTATION])
    by_rival = _fold_figures(other, scores)
    for measure, first, second in zip(MEASURES, by_reputation.T, by_rival.T, strict=True):
        if len(first) < 2 or len(second) < 2:
            continue
        difference = float(first.mean() - second.mean())
        if np.ptp(first) or np.ptp(second):
            moments = [moment for x in (first, second) for moment in (x.mean(), x.std(ddof=1), len(x))]
            yield MethodTest(method, measure, "t-test", difference, float(stats.ttest_ind_from_stats(*moments).pvalue))
        yield MethodTest(method, measure, "rank-sum", difference, float(stats.mannwhitneyu(first, second).pvalue))


def _fold_figures(predictions: Predictions, scores: Floats) -> NDArray[np.float64]:
    """Return the figures as folds x measures, for the folds that hold both classes."""
    figures = []
    for fold in np.unique(predictions.folds):
        truth = predictions.examples.unsafe[predictions.folds == fold]
        right = (scores[predictions.folds == fold] > 0) == truth
        if truth.any() and not truth.all():
            sensitivity = right[truth].mean()
            specificity = right[~truth].mean()
            figures.append([sensitivity, specificity, (sensitivity + specificity) / 2])
    return np.reshape(figures, (-1, len(MEASURES)))
