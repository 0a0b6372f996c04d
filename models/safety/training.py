"""Fit one classifier of a model file, and update its reputations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline

from dsp_core.arrays import Floats
from models.safety import voting
from models.safety.classifier import ReputationClassifier
from models.safety.examples import Examples, Selection, choose_members, is_skewed, role_of
from models.safety.model_file import Classifier, FeatureSummary, Member, with_logarithms

# Not from the papers: each member tries these values of the SVM's C, so that none has to suit every lab's data.
_COSTS = (1.0, 0.25, 4.0)  # the first wins a tie


@dataclass(frozen=True)
class TrainingSettings:
    roles: tuple[str, ...]
    selection: Selection = "published"
    sensitivity: float | None = None  # wanted of the operating point
    seed: int = 0
    logarithms: bool = False  # of the skewed features


def fit_classifier(examples: Examples, settings: TrainingSettings) -> Classifier:
    """Fit a classifier from `examples` alone.

    That covers selection, balancing, scaling, tuning, reputations and the operating point.
    """
    members = choose_members(examples, settings.roles, settings.selection)
    unsafe = examples.unsafe
    names = list(dict.fromkeys(name for features in members.values() for name in features))
    x = examples.columns(names)
    columns = [[names.index(name) for name in own] for own in members.values()]
    logarithmic = [name for name in names if settings.logarithms and is_skewed(name)]
    estimator = ReputationClassifier(columns, C=_COSTS, random_state=settings.seed)
    estimator.fit(with_logarithms(x, names, logarithmic), unsafe, examples.participants)
    fitted = []
    for (name, features), svm, reputation in zip(
        members.items(), estimator.estimators_, estimator.reputations_, strict=True
    ):
        fitted.append(_as_member(name, features, logarithmic, svm, reputation))
    held_out = np.isfinite(estimator.held_out_margins_[:, 0])
    unsafe_scores = voting.score(estimator.held_out_margins_[held_out & unsafe], estimator.reputations_)
    return Classifier.model_validate(
        {
            "roles": sorted({role_of(name) for name in names}),
            "members": fitted,
            "slope": estimator.slope_,
            "training": {name: _summarise(column, unsafe) for name, column in zip(names, x.T, strict=True)},
            "threshold": _operating_point(unsafe_scores, settings.sensitivity),
            "rated_on": (np.sum(held_out & ~unsafe), np.sum(held_out & unsafe)),
        }
    )


def update_reputations(classifier: Classifier, examples: Examples) -> Classifier:
    """Pool each member's record so far with its votes on new swallows. The SVMs stay as they are."""
    counts = np.array([np.sum(~examples.unsafe), np.sum(examples.unsafe)])
    right = (classifier.margins(examples.features) > 0) == examples.unsafe[:, None]
    hits = np.array([right[~examples.unsafe].sum(axis=0), right[examples.unsafe].sum(axis=0)])
    before = np.array(classifier.rated_on)
    # Only a member's balanced accuracy is stored, so that stands for its record in either class.
    record = before[:, None] * np.array([member.reputation for member in classifier.members])
    pooled = ((record + hits + 0.5) / (before + counts + 1)[:, None]).mean(axis=0)
    members = [m.model_copy(update={"reputation": float(r)}) for m, r in zip(classifier.members, pooled, strict=True)]
    return classifier.model_copy(update={"members": tuple(members), "rated_on": tuple((before + counts).tolist())})


def _operating_point(unsafe_scores: Floats, sensitivity: float | None) -> float:
    if sensitivity is None or len(unsafe_scores) == 0:
        return 0.0
    may_miss = int((1 - sensitivity) * len(unsafe_scores) + 1e-9)
    return float(np.sort(unsafe_scores)[may_miss]) - 1e-9


def _as_member(name: str, features: list[str], logarithmic: list[str], pipeline: Pipeline, reputation: float) -> Member:
    scaler, svm = pipeline
    return Member(
        name=name,
        features=tuple(features),
        logarithmic=tuple(feature for feature in features if feature in logarithmic),
        reputation=reputation,
        centre=scaler.mean_.tolist(),
        scale=scaler.scale_.tolist(),
        gamma=1 / len(features),
        intercept=svm.intercept_[0],
        weights=svm.dual_coef_[0].round(6).tolist(),
        support_vectors=svm.support_vectors_.round(6).tolist(),
    )


def _summarise(values: Floats, unsafe: NDArray[np.bool_]) -> FeatureSummary:
    return FeatureSummary(
        lowest=values.min(),
        highest=values.max(),
        safe_median=float(np.median(values[~unsafe])),
        unsafe_median=float(np.median(values[unsafe])),
    )
