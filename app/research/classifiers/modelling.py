"""Train, evaluate and update a model: the work behind those commands and the window's model dialog."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, get_args

import numpy as np

from app.exam.protocol import Protocol
from app.exchange.file_messages import AboutFile
from app.reports.feature_names import feature_in_message
from app.research.batches import Progress
from app.research.classifiers.cohort import Cohort, detector_of, roles_in, select, sensor_kinds_of
from app.research.classifiers.recognition import fingerprints_of, known_participants
from app.research.classifiers.screenings import ParticipantResult, Scorer, score_screenings, screen_cohort
from app.research.feature_table import FeatureTable, Row
from app.research.participants import may_be_anybody
from app.research.printout import SIMULATED_CAVEAT
from app.screening.pipeline.verdicts import is_too_slow
from app.wording import counted
from dsp_core.messages import has_code
from dsp_core.recipe_names import DEFAULT_RECIPE
from dsp_core.streams.resampling import PROCESSING_RATE_HZ
from hardware.options import Option, Phrase
from hardware.roles import channels_of
from models.events.detector_file import TrainedDetector
from models.safety import evaluation
from models.safety.calibration import calibration
from models.safety.evaluation import FOLDS, REPUTATION, Predictions
from models.safety.examples import Selection, fixed_members
from models.safety.learning_curve import CurvePoint, learning_curve
from models.safety.method_tests import MethodTest, compare_methods
from models.safety.model_file import FORMAT_VERSION, SIMULATED_NOTICE, Card, Classifier, Evaluation, Model, ModelError
from models.safety.training import TrainingSettings, fit_classifier, update_reputations

_BY_PARTICIPANT = f"{FOLDS}-fold cross-validation by participant"
_KNOWS_NO_CODES = (
    "The model learned from none of these recordings. It holds no codes, so it cannot tell if it learned from other "
    "recordings of these people, which would make the result optimistic."
)
_POOLED = (
    f"OPTIMISTIC: the paper's pooled protocol in {evaluation.POOLED_FOLDS} folds, "
    "with a participant's swallows on both sides of the split. Noisy copies fill up the rarer class, and are scored too"
)


@dataclass(frozen=True)
class Plan:
    """What a model learns from and how it is scored, as any front end asks for it."""

    protocol: Protocol  # its rule gives the result by participant
    selection: Selection | None = None  # by default the recipe's own fixed features, if the data has them
    sensitivity: float | None = None
    prevalence: float | None = None  # by default that of the data
    seed: int = 0
    pas_cut: int = 3
    roles: Sequence[str] = ()  # by default A-P and S-I, as far as the data has them
    recipe: str | None = None  # by default that of the tables
    detector: TrainedDetector | None = None
    model: Model | None = None  # one to test as it is, in place of cross-validating
    pooled: bool = False
    with_curve: bool = False  # also learn from fewer participants

    def __post_init__(self) -> None:
        if self.selection not in (None, *get_args(Selection)):
            raise ModelError(Phrase(Option.FEATURES, f" must be detrended, published or best, not {self.selection!r}."))
        for name, share in ((Option.SENSITIVITY, self.sensitivity), (Option.PREVALENCE, self.prevalence)):
            if share is not None and not 0 < share < 1:
                raise ModelError(Phrase(name, f" is a fraction between 0 and 1, not {share:g}."))
        is_shaped = self.pas_cut != Plan.pas_cut or self.roles or self.recipe or self.selection or self.sensitivity
        if self.model and (is_shaped or self.seed or self.pooled or self.with_curve):
            raise ModelError(
                f"A frozen model is tested as it is, so only {Option.PREVALENCE}, {Option.PROTOCOL} and "
                f"{Option.DETECTOR} apply to it."
            )
        if self.pooled and self.with_curve:
            raise ModelError(f"A learning curve holds participants out, which {Option.POOLED} does not. Choose one.")

    @property
    def recipe_to_measure_by(self) -> str | None:
        return self.model.recipe if self.model else self.recipe


@dataclass(frozen=True, eq=False)
class Assessment:
    cohort: Cohort
    evaluation: Evaluation
    predictions: Predictions
    classifier: Classifier
    warnings: list[str]
    screenings: list[ParticipantResult] = field(default_factory=list)
    tests: list[MethodTest] = field(default_factory=list)  # of reputation voting against each other method
    curve: list[CurvePoint] = field(default_factory=list)
    is_optimistic: bool = False  # the classifier may have learned from people whom it is scored on

    @property
    def is_simulated(self) -> bool:
        return self.cohort.source == "simulated"

    @property
    def headline(self) -> str:
        examples = self.cohort.examples
        kind = "simulated " if self.is_simulated else ""
        return (
            f"{len(examples)} {kind}swallows of {len(set(examples.participants))} participants; "
            f"{examples.unsafe.sum()} are unsafe (PAS {self.cohort.pas_cut} or more)."
        )

    def as_json(self) -> dict[str, Any]:
        headline = {name: estimate.value for name, estimate in self.evaluation.by_swallow.items()}
        calibrated = calibration(self.predictions)
        return (
            headline
            | self.evaluation.model_dump()
            | {
                "participants": len(set(self.cohort.examples.participants)),
                "swallows": len(self.cohort.examples),
                "unsafe_swallows": int(self.cohort.examples.unsafe.sum()),
                "unsafe_from_pas": self.cohort.pas_cut,
                "data": self.cohort.source,
                "tests": [asdict(test) for test in self.tests],
                "calibration": calibrated and calibrated.as_json(),
                "learning_curve": [point.as_json() for point in self.curve] or None,
                "warnings": self.warnings,
            }
        )


def train(
    table: FeatureTable, plan: Plan, name: str, progress: Progress = lambda share: None
) -> tuple[Model, Assessment]:
    """Train a model: a classifier for all the cohort's channels and one for each axis alone, each cross-validated."""
    cohort = select(table, pas_cut=plan.pas_cut, roles=plan.roles, recipe=plan.recipe)
    assessments = _cross_validate(cohort, plan, progress)
    notes = [note for note in cohort.notes if not has_code(note, AboutFile.FILE_NOT_READ)]  # a path may hold a code
    if plan.sensitivity:
        notes.append(f"The operating point aims at a sensitivity of {plan.sensitivity:.0%}.")
    classifiers = [a.classifier.model_copy(update={"evaluation": a.evaluation}) for a in assessments]
    card = Card(
        trained_on=cohort.source,
        participants=len(set(cohort.examples.participants)),
        swallows=len(cohort.examples),
        unsafe_swallows=int(cohort.examples.unsafe.sum()),
        unsafe_from_pas=cohort.pas_cut,
        notes=tuple(notes),
        fingerprints=fingerprints_of(cohort.usable, classifiers),
    )
    fields: dict[str, Any] = {"name": name, "recipe": cohort.recipe, "card": card, "classifiers": classifiers}
    fields["detector"] = detector_of(cohort.rows)
    fields["sensors"] = sensor_kinds_of(cohort.usable)
    if rates := [row["rate_hz"] for row in cohort.usable if row.get("rate_hz")]:
        fields["lowest_rate_hz"] = min(*rates, PROCESSING_RATE_HZ)
    return Model.model_validate(fields), assessments[0]


def evaluate(table: FeatureTable, plan: Plan, progress: Progress = lambda share: None) -> Assessment:
    """Test the plan's model as it is, or else estimate how good a model trained by the plan would be."""
    if plan.model:
        return _test_frozen(plan.model, _cohort_of_model(plan.model, table), plan)
    cohort = select(table, pas_cut=plan.pas_cut, roles=plan.roles, recipe=plan.recipe)
    if not plan.with_curve:
        return _cross_validate(cohort, plan, progress)[0]
    assessment = _cross_validate(cohort, plan, lambda share: progress(share / 5))[0]
    settings = _settings(cohort, plan, cohort.roles)
    curve = learning_curve(cohort.examples, settings, progress=lambda share: progress(0.2 + 0.8 * share))
    return replace(assessment, curve=curve)


def update(model: Model, table: FeatureTable) -> tuple[Model, Cohort, list[str]]:
    """Return the model's next revision, the cohort and notes. Its reputations take in new participants' swallows."""
    cohort = _cohort_of_model(model, table)
    learned = known_participants(model, cohort.usable)
    is_new = np.array([code not in learned for code in cohort.examples.participants])
    if not is_new.any():
        raise ModelError("The model has already learned from all these participants. Give sessions of new ones.")
    new = cohort.examples.take(np.flatnonzero(is_new))
    people = len(set(new.participants))
    evidence = f"{counted(len(new), 'swallow')} of {counted(people, 'participant')}"
    note = f"Revision {model.revision + 1}: reputations updated from {evidence}."
    fingerprints = fingerprints_of((r for r in cohort.usable if r["participant"] not in learned), model.classifiers)
    sources = (model.card.trained_on, cohort.source)
    card = model.card.model_copy(
        update={
            "trained_on": next(kind for kind in ("simulated", "unstated", "real") if kind in sources),
            "participants": model.card.participants + people,
            "fingerprints": tuple(sorted({*model.card.fingerprints, *fingerprints})),
            "swallows": model.card.swallows + len(new),
            "unsafe_swallows": model.card.unsafe_swallows + int(new.unsafe.sum()),
            "notes": (*model.card.notes, note),
        }
    )
    classifiers = tuple(
        update_reputations(c, new) if set(c.training) <= set(new.features[0]) else c for c in model.classifiers
    )
    known = int(np.sum(~is_new))
    skipped = [f"Left out {counted(known, 'swallow')} of participants that it already knows."] if known else []
    changes = {"version": FORMAT_VERSION, "revision": model.revision + 1, "card": card, "classifiers": classifiers}
    return model.model_copy(update=changes), cohort, [*cohort.notes, *skipped, note]


def _test_frozen(model: Model, cohort: Cohort, plan: Plan) -> Assessment:
    classifier = next(own for own in model.classifiers if own.roles == cohort.roles)
    predictions = evaluation.predict(classifier, cohort.examples)
    known = sorted(known_participants(model, cohort.usable))
    doubt = "OPTIMISTIC: the model learned from some of these participants" if known else _doubt_of_codes(cohort)
    assessment = _assess(cohort, plan, predictions, classifier, f"the model {model.name}, frozen", doubt)
    if known:
        assessment.warnings.append(
            f"The model was trained on {len(known)} of these participants ({', '.join(known[:5])}), "
            "so the result is optimistic."
        )
    elif not model.card.hashed_codes and model.card.trained_on != "simulated":
        assessment.warnings.append(_KNOWS_NO_CODES)
    if model.card.trained_on == "simulated":
        assessment.warnings.append(SIMULATED_NOTICE)
    return replace(assessment, tests=compare_methods(predictions, {}))


def _doubt_of_codes(cohort: Cohort) -> str:
    """Return why the codes cannot show that nobody is on both sides of a split, or "" if they can."""
    unsure = sorted(map(str, filter(may_be_anybody, set(cohort.examples.participants))))
    return f"OPTIMISTIC if {unsure[0]!r} means unknown, since those swallows may be anybody's" if unsure else ""


def _cohort_of_model(model: Model, table: FeatureTable) -> Cohort:
    classifier = model.classifier_for(roles_in(table)) or model.classifiers[0]
    cohort = select(
        table,
        pas_cut=model.card.unsafe_from_pas,
        roles=classifier.roles,
        recipe=model.recipe,
        needed=classifier.training,
    )
    if strange := [kind for kind in sensor_kinds_of(cohort.rows) if kind not in model.sensors]:
        raise ModelError(f"The model was not trained on this kind of sensor, {strange[0]}, and gives it no verdict.")
    if (detector := detector_of(cohort.rows)) != model.detector:
        cohort.notes.append(
            f"The model learned from swallows that the detector {model.detector} found, and these are found by "
            f"{detector}. See {Option.DETECTOR}."
        )
    return cohort


def _cross_validate(cohort: Cohort, plan: Plan, progress: Progress) -> list[Assessment]:
    """Cross-validate on all the channels, then on each axis alone, and return the assessments in that order."""
    warnings = _selection(cohort, plan)[1]
    try:
        evaluation.check_enough(cohort.examples)
    except evaluation.OneClassError as error:
        raise ModelError(f"{error} Add swallows of the other, or change {Option.PAS_CUT}.") from error
    alone = [roles for roles in (("ap", "si"), ("ap",), ("si",)) if set(roles) < set(cohort.roles)]
    validate = evaluation.cross_validate_pooled if plan.pooled else evaluation.cross_validate
    method, doubt = ("", _POOLED) if plan.pooled else (_BY_PARTICIPANT, _doubt_of_codes(cohort))
    assessments = []
    for done, roles in enumerate((cohort.roles, *alone)):
        settings = _settings(cohort, plan, roles)
        predictions = validate(cohort.examples, settings, partial(_part_done, progress, done, 1 + len(alone)))
        classifier = fit_classifier(cohort.examples, settings)
        assessments.append(_assess(cohort, plan, predictions, classifier, method, doubt))
    first, *others = assessments
    single = {f"{channels_of(own.classifier.roles)} alone": own for own in others}
    comparisons = first.evaluation.comparisons | {name: a.evaluation.by_swallow for name, a in single.items()}
    first = replace(
        first,
        evaluation=first.evaluation.model_copy(update={"comparisons": comparisons}),
        warnings=first.warnings + warnings,
        tests=compare_methods(
            first.predictions, {name: a.predictions for name, a in single.items()}, pooled=plan.pooled
        ),
    )
    return [first, *others]


def _settings(cohort: Cohort, plan: Plan, roles: tuple[str, ...]) -> TrainingSettings:
    selection = _selection(cohort, plan)[0]
    return TrainingSettings(roles, selection, plan.sensitivity, plan.seed, logarithms=cohort.recipe == DEFAULT_RECIPE)


def _part_done(progress: Progress, done: int, parts: int, share: float) -> None:
    progress((done + share) / parts)


def _selection(cohort: Cohort, plan: Plan) -> tuple[Selection, list[str]]:
    selection = plan.selection or ("detrended" if cohort.recipe == DEFAULT_RECIPE else "published")
    fixed = [name for names in fixed_members(cohort.roles, selection).values() for name in names]
    absent = [name for name in fixed if name not in cohort.examples.features[0]]
    if absent and plan.selection in ("published", "detrended"):
        names = ", ".join(map(feature_in_message, absent))
        raise ModelError(f"The data lacks the {selection} features {names}. Choose best with {Option.FEATURES}.")
    if absent and plan.selection is None:
        return "best", [f"The data lacks {feature_in_message(absent[0])}, so the best features of each genre are used."]
    return selection, []


def _assess(
    cohort: Cohort, plan: Plan, predictions: Predictions, classifier: Classifier, method: str, doubt: str
) -> Assessment:
    """Score the predictions. A `doubt` that they are of held-out people stands before the method wherever it goes."""
    examples = predictions.examples
    prevalence = plan.prevalence or float(cohort.examples.unsafe.mean())
    by_method = {
        name: evaluation.score(examples.unsafe, scores, examples.participants, prevalence=prevalence)
        for name, scores in predictions.scores.items()
    }
    by_swallow = by_method.pop(REPUTATION)
    warnings = list(cohort.notes)
    screenings: list[ParticipantResult] = []
    if examples is cohort.examples:
        scorer = _held_out_scorer(predictions, plan.model)
        truth = np.array([row["pas"] >= cohort.pas_cut for row in cohort.rows])
        people = np.array([row["participant"] for row in cohort.rows])
        # The bedside would have missed a swallow that a person added.
        scores = np.array([None if row.get("origin") == "added" else scorer(row) for row in cohort.rows], float)
        screenings, notes = screen_cohort(cohort, plan.protocol, scorer)
        if cohort.unscored:
            warnings.append(f"By swallow: Left out {counted(len(cohort.unscored), 'swallow')} without a PAS score.")
        warnings += notes
    else:  # the pooled protocol has lost track of who is who
        truth = examples.unsafe
        people = examples.participants
        scores = np.where(predictions.unfamiliar, np.nan, predictions.scores[REPUTATION])
    with_verdict = evaluation.score(truth, scores, people, prevalence=prevalence, answered=np.isfinite(scores))
    result = Evaluation(
        method="; ".join(filter(None, [doubt, method])),
        prevalence=prevalence,
        by_swallow=by_swallow | {"undetermined": with_verdict["undetermined"]},
        with_verdict=with_verdict,
        rule=plan.protocol.verdict_rule if screenings else "",
        by_participant=score_screenings(screenings, plan.prevalence),
        comparisons=by_method,
    )
    if cohort.source == "simulated":
        warnings.append(SIMULATED_CAVEAT)
    return Assessment(cohort, result, predictions, classifier, warnings, screenings, is_optimistic=bool(doubt))


def _held_out_scorer(predictions: Predictions, frozen: Model | None) -> Scorer:
    """Return a function that scores a swallow by the classifier that did not learn from its participant.

    The function gives None for a swallow that the bedside would not score.
    """
    folds = dict(zip(predictions.examples.participants, predictions.folds, strict=True))

    def scorer(row: Row) -> float | None:
        classifier = predictions.classifiers[folds.get(row["participant"], 0)]  # if in no fold, none learned from them
        is_spoiled = any(row.get(f"fault_{role}") for role in classifier.roles)
        if is_spoiled or any(row.get(name) is None for name in classifier.training) or classifier.unfamiliar(row):
            return None
        if frozen and row.get("rate_hz") and is_too_slow(row["rate_hz"], frozen):
            return None
        return float(classifier.scores(classifier.margins([row]) - classifier.threshold)[0])

    return scorer
