"""The reputation classifier as a scikit-learn estimator."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize_scalar
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils import check_consistent_length, check_random_state
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from dsp_core.arrays import Floats
from models.safety import voting

_Flags = NDArray[np.bool_]
_RowIndices = NDArray[np.intp]


class ReputationClassifier(ClassifierMixin, BaseEstimator):
    """Support vector machines on subsets of the features, voting by reputation (Nikjoo et al. 2011).

    A member's reputation is its balanced accuracy on held-out folds of the training data. Scaling and
    balancing are done afresh inside each of those folds. The second of the two classes is the positive one.

    Parameters
    ----------
    members : sequence of sequences of int, optional
        The columns that each member sees. By default the columns are split, in order, among three.
    C : float or sequence of float
        Of each radial-basis SVM. Given several, each member takes the one with the best reputation.
    gamma : float or str
        On standardized features. "auto" is one over the member's feature count.
    folds : int
        For the reputations. Pass `groups` to `fit` to keep each participant within one fold.
    random_state : int, RandomState or None
        For the folds and the smooth bootstrap.

    Attributes
    ----------
    classes_, members_, estimators_, reputations_
    held_out_margins_ : array, cases x members
        For the training data, each from the fold that left it out. NaN where no fold could.
    slope_ : float
        Of the logistic curve from `decision_function` to `predict_proba`, fitted on the held-out folds.
    """

    def __init__(
        self,
        members: Sequence[Sequence[int]] | None = None,
        *,
        C: float | Sequence[float] = 1.0,
        gamma: float | str = "auto",
        folds: int = 5,
        random_state: Any = 0,
    ) -> None:
        self.members = members
        self.C = C
        self.gamma = gamma
        self.folds = folds
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        x, labels = validate_data(self, X, y, dtype=np.float64)
        positive = self._encode(labels)
        self.members_ = self._checked_members(x.shape[1])
        rng = check_random_state(self.random_state)
        people = np.arange(len(x)) if groups is None else np.asarray(groups)
        check_consistent_length(x, people)
        costs = np.ravel(self.C)
        count = len(self.members_)
        margins = np.full((len(costs), len(x), count), np.nan)
        for train, test in split_by_group(positive, people, self.folds, rng):
            balanced = balance(x[train], positive[train], rng)
            for k, cost in enumerate(costs):
                margins[k, test] = self._margins(self._fit_members(*balanced, [cost] * count), x[test])
        held_out = np.isfinite(margins[0, :, 0])
        reputations = np.array([voting.reputations(m[held_out] > 0, positive[held_out]) for m in margins])
        best = reputations.argmax(axis=0)
        self.reputations_ = reputations.max(axis=0)
        self.held_out_margins_ = margins[best, :, np.arange(count)].T
        self.slope_ = _fit_slope(voting.score(self.held_out_margins_[held_out], self.reputations_), positive[held_out])
        self.estimators_ = self._fit_members(*balance(x, positive, rng), costs[best].tolist())
        return self

    def member_margins(self, X: ArrayLike) -> Floats:
        """Return the margins as cases x members. A member votes for the second class where its margin is above 0."""
        check_is_fitted(self)
        return self._margins(self.estimators_, validate_data(self, X, reset=False, dtype=np.float64))

    def decision_function(self, X: ArrayLike) -> Floats:
        return voting.score(self.member_margins(X), self.reputations_)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        positive = self.decision_function(X) > 0
        return self.classes_[positive.astype(int)]

    def predict_proba(self, X: ArrayLike) -> Floats:
        positive = voting.probability(self.decision_function(X), self.slope_)
        return np.column_stack([1 - positive, positive])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _encode(self, y: NDArray[Any]) -> _Flags:
        check_classification_targets(y)
        if (kind := type_of_target(y, input_name="y")) != "binary":
            raise ValueError(f"Only binary classification is supported. The type of the target is {kind}.")
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise ValueError("The training data holds one class only; it needs two.")
        return y == self.classes_[1]

    def _checked_members(self, columns: int) -> list[list[int]]:
        if self.folds < 2:
            raise ValueError(f"folds must be at least 2, got {self.folds!r}.")
        if self.members is None:
            return [part.tolist() for part in np.array_split(np.arange(columns), min(3, columns))]
        members = [list(member) for member in self.members]
        if not members or not all(member and set(member) <= set(range(columns)) for member in members):
            raise ValueError(f"members must list columns from 0 to {columns - 1}, got {self.members!r}.")
        return members

    def _fit_members(self, x: Floats, positive: _Flags, costs: list[float]) -> list[Pipeline]:
        return [
            make_pipeline(StandardScaler(), SVC(C=cost, gamma=self.gamma)).fit(x[:, member], positive)
            for member, cost in zip(self.members_, costs, strict=True)
        ]

    def _margins(self, estimators: list[Pipeline], x: Floats) -> Floats:
        pairs = zip(estimators, self.members_, strict=True)
        return np.column_stack([estimator.decision_function(x[:, member]) for estimator, member in pairs])


def _fit_slope(scores: Floats, positive: _Flags) -> float:
    def log_loss(slope: float) -> float:
        missed = -slope * scores[positive]
        alarmed = slope * scores[~positive]
        return float(np.logaddexp(0, missed).mean() + np.logaddexp(0, alarmed).mean())

    if positive.all() or not positive.any():
        return 1.0
    return float(minimize_scalar(log_loss, bounds=(0.01, 5.0), method="bounded").x)


def balance(x: Floats, positive: _Flags, rng: np.random.RandomState) -> tuple[Floats, _Flags]:
    """Smooth bootstrap: draw from the rarer class, with Gaussian noise of Silverman's bandwidth, until even."""
    rarer = bool(positive.mean() < 0.5)
    few = x[positive == rarer]
    count = len(x) - 2 * len(few)
    columns = x.shape[1]
    bandwidth = few.std(axis=0) * (4 / (columns + 2) / len(few)) ** (1 / (columns + 4))
    drawn = few[rng.randint(len(few), size=count)] + bandwidth * rng.normal(size=(count, columns))
    return np.vstack([x, drawn]), np.concatenate([positive, np.full(count, rarer)])


def numbered(groups: NDArray[Any]) -> _RowIndices:
    """Number the groups in the order in which they first appear, so that what they are called changes nothing."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group]


def split_by_group(
    positive: _Flags, groups: NDArray[Any], folds: int, rng: np.random.RandomState
) -> Iterator[tuple[_RowIndices, _RowIndices]]:
    """Yield each fold's (train, test) rows, keeping every group whole.

    Groups are dealt out in order of their positive share, which evens the folds. Unlike scikit-learn's splitters
    this takes data of any size: it skips a fold that would train on one class.
    """
    group = numbered(groups)
    share = np.bincount(group, positive) / np.bincount(group)
    by_share = np.lexsort([rng.permutation(len(share)), share])  # ties fall at random
    rank = np.argsort(by_share)
    fold = rank[group] % folds
    for k in np.unique(fold):
        if len(np.unique(positive[fold != k])) == 2:
            yield np.flatnonzero(fold != k), np.flatnonzero(fold == k)
