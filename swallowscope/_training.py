"""Train and evaluate a model on scored swallows."""

import os
from collections.abc import Sequence

from app.exam.protocol import DEFAULT_PROTOCOL, load_protocol
from app.progress_bar import progress
from models.safety.examples import Selection
from swallowscope._cohorts import CohortInputs, as_detector, gather
from swallowscope._evaluation import Evaluation
from swallowscope._messages import Error, PathLike, check_seed, listed, plain_errors
from swallowscope._models import Model, as_model


def train(
    inputs: CohortInputs,
    *,
    name: str = "model",
    pas_cut: int = 3,
    channels: str | Sequence[str] | None = None,
    recipe: str | None = None,
    features: Selection | None = None,
    sensitivity: float | None = None,
    prevalence: float | None = None,
    protocol: PathLike = DEFAULT_PROTOCOL,
    seed: int = 0,
    detector: PathLike = "stream",
) -> Model:
    """Train a model on swallows with PAS scores, and cross-validate it by participant.

    It takes at least 5 participants, 3 with safe and 3 with unsafe swallows. A bad file is named, and the others go on.

    Parameters
    ----------
    inputs : DataFrame, Recording, str, Path, or a list of them
        Tables from `features`, labelled recordings, or paths of sessions, folders of sessions and feature tables.
    name : str
        Shown beside its verdicts.
    pas_cut : int
        The lowest score on the Penetration-Aspiration Scale (PAS, 1 to 8) that counts as unsafe.
    channels : str or list of str, optional
        Of ap, si, ml and mic. By default ap and si.
    recipe : {"hrca2", "hrca", "nikjoo"}, optional
        By default that of the tables, else "hrca2".
    features : {"detrended", "published", "best"}, optional
        Which features the members see. By default "detrended" for "hrca2", else "published".
    sensitivity : float, optional
        Choose the operating point for this sensitivity, as a fraction.
    prevalence : float, optional
        The share of unsafe swallows, as a fraction, for the predictive values. By default that of the data.
    protocol : str or Path
        Its rule gives the result by participant.
    seed : int
        The same seed gives the same model.
    detector : str or Path
        A trained detector's file, to find the swallows of recordings. A table's are already found.

    Returns
    -------
    Model
        With the cross-validation as its `evaluation`.

    Examples
    --------
    >>> model = ss.train("cohort", name="ward", sensitivity=0.9)
    >>> model.save("ward.json")
    """
    from app.research.classifiers import modelling

    check_seed(seed)
    with plain_errors():
        settings = (features, sensitivity, prevalence, seed, pas_cut, listed(channels), recipe, as_detector(detector))
        plan = modelling.Plan(load_protocol(os.fspath(protocol)), *settings)
        table, warnings = gather(inputs, recipe, plan.detector)
        with progress("Training") as done:
            model, assessment = modelling.train(table, plan, name, done)
    return Model(model, Evaluation(assessment, warnings))


def evaluate(
    inputs: CohortInputs,
    *,
    model: Model | PathLike | None = None,
    learning_curve: bool = False,
    pooled: bool = False,
    pas_cut: int | None = None,
    channels: str | Sequence[str] | None = None,
    recipe: str | None = None,
    features: Selection | None = None,
    sensitivity: float | None = None,
    prevalence: float | None = None,
    protocol: PathLike = DEFAULT_PROTOCOL,
    seed: int = 0,
    detector: PathLike = "stream",
) -> Evaluation:
    """Cross-validate by participant, or test a model as it is.

    Parameters
    ----------
    inputs : DataFrame, Recording, str, Path, or a list of them
        As for `train`.
    model : Model, str or Path, optional
        Test this model, with its own PAS cut, channels, recipe, features and operating point. By default a new one is
        trained in each of five folds.
    learning_curve : bool
        Also train on fewer participants, to see whether more would help. It fits up to 75 more models.
    pooled : bool
        Use the protocol of Nikjoo et al. 2011, which has a participant on both sides of a split and is optimistic.
    pas_cut, channels, recipe, features, sensitivity, prevalence, protocol, seed, detector : optional
        As for `train`.

    Returns
    -------
    Evaluation
        Its sensitivity, specificity, balanced_accuracy and auc are fractions, by swallow.

    Examples
    --------
    >>> ss.evaluate("later", model="ward.json").scores.loc["by_participant"]
    """
    from app.research.classifiers import modelling

    check_seed(seed)
    if model is not None and pas_cut is not None:
        raise Error("pas_cut= has no effect on a model that is tested as it is. Leave it out.")
    if pooled and protocol != DEFAULT_PROTOCOL:
        raise Error("protocol= has no effect with pooled=, which gives no result by participant. Leave it out.")
    pas_cut = modelling.Plan.pas_cut if pas_cut is None else pas_cut
    with plain_errors():
        settings = (features, sensitivity, prevalence, seed, pas_cut, listed(channels), recipe, as_detector(detector))
        frozen = None if model is None else as_model(model)
        plan = modelling.Plan(load_protocol(os.fspath(protocol)), *settings, frozen, pooled, learning_curve)
        table, warnings = gather(inputs, plan.recipe_to_measure_by, plan.detector)
        with progress("Evaluating") as done:
            return Evaluation(modelling.evaluate(table, plan, done), warnings)
