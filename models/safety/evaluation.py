"""Predictions for swallows that a classifier did not learn from, and their scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dsp_core.arrays import Floats
from models.parallel import in_parallel
from models.safety import voting
from models.safety.classifier import balance, numbered, split_by_group
from models.safety.examples import Examples, is_skewed
from models.safety.model_file import Classifier, Estimate, ModelError, Scores, with_logarithms
from models.safety.training import TrainingSettings, fit_classifier

FOLDS = 5
POOLED_FOLDS = 10  # Nikjoo et al. 2011
REPUTATION = "reputation"
MAJORITY = "majority vote"
LOGISTIC = "logistic regression"

_LEAST_OF_EACH_CLASS = 3  # participants: one to test on, one to rate the members, one to fit them
_RESAMPLES = 1000
_HEAVY_SWALLOW_FITS = 2000  # swallows times fits, from which workers repay their start

RowIndices = NDArray[np.intp]
Progress = Callable[[float], None]


class OneClassError(ModelError):
    """The swallows are all safe, or all unsafe. A caller that knows where the classes came from adds the cure."""


@dataclass(frozen=True, eq=False)
class Predictions:
    """For each of `examples`. A method calls a swallow unsafe where its score is above 0."""

    examples: Examples
    scores: dict[str, Floats]
    unfamiliar: NDArray[np.bool_]
    p_unsafe: Floats
    folds: RowIndices  # which of `classifiers` judged it
    classifiers: Sequence[Classifier]


def check_enough(examples: Examples) -> None:
    unsafe = examples.unsafe
    people = examples.participants
    if unsafe.all() or not unsafe.any():
        raise OneClassError(f"All {len(examples)} swallows are {'unsafe' if unsafe.any() else 'safe'}: one class only.")
    everyone = len(set(people))
    with_safe = len(set(people[~unsafe]))
    with_unsafe = len(set(people[unsafe]))
    if everyone < FOLDS or min(with_safe, with_unsafe) < _LEAST_OF_EACH_CLASS:
        raise ModelError(
            f"Too few participants: there are {everyone}, {with_safe} with safe and {with_unsafe} with unsafe "
            f"swallows. It takes at least {FOLDS}, and {_LEAST_OF_EACH_CLASS} for each class."
        )


def predict(classifier: Classifier, examples: Examples) -> Predictions:
    margins = classifier.margins(examples.features) - classifier.threshold
    scores = {
        REPUTATION: classifier.scores(margins),
        MAJORITY: np.sort(margins, axis=1)[:, margins.shape[1] // 2],
    }
    scores |= {f"{member.name} member": own for member, own in zip(classifier.members, margins.T, strict=True)}
    unfamiliar = np.array([bool(classifier.unfamiliar(row)) for row in examples.features])
    p_unsafe = voting.probability(scores[REPUTATION] + classifier.threshold, classifier.slope)
    return Predictions(examples, scores, unfamiliar, p_unsafe, np.zeros(len(examples), np.intp), [classifier])


def folds_by_participant(examples: Examples, seed: int) -> list[tuple[RowIndices, RowIndices]]:
    """Return each fold's rows to train on and to test on, split by participant."""
    check_enough(examples)
    return list(split_by_group(examples.unsafe, examples.participants, FOLDS, np.random.RandomState(seed)))


def is_heavy(examples: Examples, fits: int) -> bool:
    return len(examples) * fits >= _HEAVY_SWALLOW_FITS


def cross_validate(
    examples: Examples, settings: TrainingSettings, progress: Progress = lambda share: None
) -> Predictions:
    """Cross-validate by participant, and return the held-out predictions."""
    return _over_folds(examples, folds_by_participant(examples, settings.seed), fit_classifier, settings, progress)


def cross_validate_pooled(
    examples: Examples, settings: TrainingSettings, progress: Progress = lambda share: None
) -> Predictions:
    """Cross-validate by the paper's optimistic protocol.

    Participants are pooled, classes are balanced before the split, and reputations are taken from the training
    data.
    """
    check_enough(examples)
    rng = np.random.RandomState(settings.seed)
    names = examples.names(settings.roles)
    logarithmic = [name for name in names if settings.logarithms and is_skewed(name)]
    x, unsafe = balance(with_logarithms(examples.columns(names), names, logarithmic), examples.unsafe, rng)
    is_logarithm = [name in logarithmic for name in names]
    x[:, is_logarithm] = np.exp(x[:, is_logarithm])
    pooled = Examples([dict(zip(names, row, strict=True)) for row in x], unsafe, np.arange(len(x)))
    folds = list(split_by_group(unsafe, pooled.participants, POOLED_FOLDS, rng))
    return _over_folds(pooled, folds, _fit_as_published, settings, progress)


def score(
    truth: NDArray[np.bool_],
    scores: Floats,
    participants: NDArray[Any],
    *,
    prevalence: float,
    answered: NDArray[np.bool_] | None = None,
) -> Scores:
    """Estimate sensitivity, specificity and the other measures over the `answered` cases.

    The share of the other cases is `undetermined`.
    """
    answered = np.ones(len(truth), bool) if answered is None else answered
    person = numbered(participants)
    people = person.max() + 1
    level = np.unique(np.where(answered, scores, 0.0), return_inverse=True)[1]
    positive = answered & (scores > 0)

    def measure(draw: Floats) -> list[float]:
        weight = draw[person]
        unsafe = weight * (answered & truth)
        safe = weight * (answered & ~truth)
        sensitivity = unsafe[positive].sum() / unsafe.sum()
        specificity = safe[~positive].sum() / safe.sum()
        safe_at = np.bincount(level, safe)
        auc = np.sum(np.bincount(level, unsafe) * (np.cumsum(safe_at) - safe_at / 2)) / unsafe.sum() / safe.sum()
        hits = sensitivity * prevalence
        passes = specificity * (1 - prevalence)
        ppv = hits / (hits + 1 - prevalence - passes)
        npv = passes / (passes + prevalence - hits)
        undetermined = weight[~answered].sum() / weight.sum()
        return [sensitivity, specificity, (sensitivity + specificity) / 2, auc, ppv, npv, undetermined]

    with np.errstate(invalid="ignore", divide="ignore"):
        values = measure(np.ones(people))
        resampled = np.array([measure(draw) for draw in bootstrap_counts(people)])
    names = ("sensitivity", "specificity", "balanced_accuracy", "auc", "ppv", "npv", "undetermined")
    trials = {
        "sensitivity": len(set(person[answered & truth])),
        "specificity": len(set(person[answered & ~truth])),
        "undetermined": people,
    }
    return {
        name: _estimate(value, spread if people >= FOLDS else None, trials.get(name))
        for name, value, spread in zip(names, values, resampled.T, strict=True)
    }


def bootstrap_counts(people: int) -> NDArray[np.int64]:
    """Return how often a bootstrap draws each participant, as resamples x participants.

    It is the same at every call.
    """
    return np.random.default_rng(0).multinomial(people, np.full(people, 1 / people), _RESAMPLES)


def _estimate(value: float, resampled: Floats | None, trials: int | None) -> Estimate:
    """Return the value with its 95% interval, where it has one.

    Resampling a perfect result shows no spread, which is not certainty. A plain share then gets the exact
    binomial interval, with each participant as one of `trials`, and any other measure gets none.
    """
    if not np.isfinite(value):
        return Estimate(value=None)
    value = min(max(value, 0.0), 1.0)
    if resampled is None:
        return Estimate(value=value)
    low, high = np.nanquantile(resampled, [0.025, 0.975]).clip(0, 1)
    if high - low > 1e-9:
        return Estimate(value=value, low=low, high=high)
    if not trials or 0 < value < 1:
        return Estimate(value=value)
    reach = 1 - 0.025 ** (1 / trials)
    return Estimate(value=value, low=max(0.0, value - reach), high=min(1.0, value + reach))


def _fit_as_published(train: Examples, settings: TrainingSettings) -> Classifier:
    classifier = fit_classifier(train, settings)
    flattering = voting.reputations(classifier.margins(train.features) > 0, train.unsafe)
    members = [m.model_copy(update={"reputation": r}) for m, r in zip(classifier.members, flattering, strict=True)]
    return classifier.model_copy(update={"members": tuple(members)})


def _over_folds(
    examples: Examples,
    folds: list[tuple[RowIndices, RowIndices]],
    fit: Callable[[Examples, TrainingSettings], Classifier],
    settings: TrainingSettings,
    progress: Progress,
) -> Predictions:
    tested = np.concatenate([test for _, test in folds])
    if len(tested) < len(examples):
        raise ModelError("Too few participants: one fold holds every swallow of a class.")
    tasks = [(examples.take(train), examples.take(test), fit, settings) for train, test in folds]
    parts = in_parallel(_one_fold, tasks, is_heavy=is_heavy(examples, len(tasks)), progress=progress)
    order = np.argsort(tested)
    methods = [method for method in parts[0].scores if all(method in part.scores for part in parts)]
    return Predictions(
        examples,
        scores={method: np.concatenate([part.scores[method] for part in parts])[order] for method in methods},
        unfamiliar=np.concatenate([part.unfamiliar for part in parts])[order],
        p_unsafe=np.concatenate([part.p_unsafe for part in parts])[order],
        folds=np.concatenate([part.folds + k for k, part in enumerate(parts)])[order],
        classifiers=[part.classifiers[0] for part in parts],
    )


def _one_fold(
    train: Examples, test: Examples, fit: Callable[[Examples, TrainingSettings], Classifier], settings: TrainingSettings
) -> Predictions:
    classifier = fit(train, settings)
    names = list(classifier.training)
    logarithmic = {name for member in classifier.members for name in member.logarithmic}
    logistic = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000))
    logistic.fit(with_logarithms(train.columns(names), names, logarithmic), train.unsafe)
    plain = logistic.decision_function(with_logarithms(test.columns(names), names, logarithmic))
    predictions = predict(classifier, test)
    return replace(predictions, scores=predictions.scores | {LOGISTIC: plain})
