"""Train, evaluate and update a model: the work behind those commands and the window's model dialog."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from app.exam.protocol import Protocol
from app.research.cohort import Cohort, digest, roles_in, select
from app.research.feature_table import FeatureTable
from app.wording import counted
from dsp_core.recipe_names import DEFAULT_RECIPE
from dsp_core.resampling import PROCESSING_RATE_HZ
from hardware.rig import ROLE_NAMES
from models import evaluation
from models.evaluation import FOLDS, REPUTATION, Predictions
from models.examples import Selection, fixed_members
from models.model_file import FORMAT_VERSION, SIMULATED_NOTICE, Card, Classifier, Evaluation, Model, ModelError, Scores
from models.training import Settings, fit_classifier, update_reputations

Progress = Callable[[float], None]

_BY_PARTICIPANT = f"{FOLDS}-fold cross-validation by participant"
_POOLED = (
    f"OPTIMISTIC: the paper's pooled protocol in {evaluation.POOLED_FOLDS} folds, "
    "with a participant's swallows on both sides of the split"
)


@dataclass(frozen=True)
class Plan:
    protocol: Protocol  # its rule gives the result by participant
    selection: Selection | None = None  # by default the recipe's own fixed features, if the data has them
    sensitivity: float | None = None
    prevalence: float | None = None  # by default that of the data
    seed: int = 0

    def __post_init__(self) -> None:
        for name, share in (("--sensitivity", self.sensitivity), ("--prevalence", self.prevalence)):
            if share is not None and not 0 < share < 1:
                raise ModelError(f"{name} is a fraction between 0 and 1, not {share:g}.")


@dataclass(frozen=True, eq=False)
class Assessment:
    cohort: Cohort
    evaluation: Evaluation
    predictions: Predictions
    classifier: Classifier
    warnings: list[str]

    @property
    def headline(self) -> str:
        examples, kind = self.cohort.examples, "simulated " * (self.cohort.source == "simulated")
        return (
            f"{len(examples)} {kind}swallows of {len(set(examples.participants))} participants; "
            f"{examples.unsafe.sum()} are unsafe (PAS {self.cohort.pas_cut} or more)."
        )

    def as_json(self) -> dict[str, Any]:
        headline = {name: estimate.value for name, estimate in self.evaluation.by_swallow.items()}
        return (
            headline
            | self.evaluation.model_dump()
            | {
                "participants": len(set(self.cohort.examples.participants)),
                "swallows": len(self.cohort.examples),
                "unsafe_swallows": int(self.cohort.examples.unsafe.sum()),
                "unsafe_from_pas": self.cohort.pas_cut,
                "data": self.cohort.source,
                "warnings": self.warnings,
            }
        )


def train(cohort: Cohort, plan: Plan, name: str, progress: Progress = lambda share: None) -> tuple[Model, Assessment]:
    """A classifier for all the cohort's channels and one for each axis alone, each cross-validated."""
    assessments = _cross_validate(cohort, plan, progress)
    wanted = [f"The operating point aims at a sensitivity of {plan.sensitivity:.0%}."] if plan.sensitivity else []
    card = Card(
        trained_on=cohort.source,
        participants=tuple(sorted({digest(code) for code in cohort.examples.participants})),
        swallows=len(cohort.examples),
        unsafe_swallows=int(cohort.examples.unsafe.sum()),
        unsafe_from_pas=cohort.pas_cut,
        notes=(
            *(note for note in cohort.notes if not note.startswith("Not read")),
            *wanted,
        ),  # a path may hold a code
    )
    classifiers = [a.classifier.model_copy(update={"evaluation": a.evaluation}) for a in assessments]
    fields: dict[str, Any] = {"name": name, "recipe": cohort.recipe, "card": card, "classifiers": classifiers}
    if rates := [cohort.rows[k]["rate_hz"] for k in cohort.usable if cohort.rows[k].get("rate_hz")]:
        fields["lowest_rate_hz"] = min(*rates, PROCESSING_RATE_HZ)
    return Model.model_validate(fields), assessments[0]


def evaluate(
    cohort: Cohort, plan: Plan, *, pooled: bool = False, progress: Progress = lambda share: None
) -> Assessment:
    """How good a model trained by this plan would be."""
    return _cross_validate(cohort, plan, progress, pooled)[0]


def evaluate_frozen(model: Model, table: FeatureTable, plan: Plan) -> Assessment:
    classifier, cohort = _cohort_for(model, table)
    assessment = _assess(
        cohort,
        plan,
        evaluation.predict(classifier, cohort.examples),
        classifier,
        f"the model {model.name}, frozen",
    )
    if known := sorted({code for code in cohort.examples.participants if digest(code) in model.card.participants}):
        assessment.warnings.append(
            f"The model was trained on {len(known)} of these participants ({', '.join(known[:5])}), "
            "so the result is optimistic."
        )
    if model.card.trained_on == "simulated":
        assessment.warnings.append(SIMULATED_NOTICE)
    return assessment


def update(model: Model, table: FeatureTable) -> tuple[Model, list[str]]:
    """The next revision, with reputations that take in new participants' scored swallows. Also gives notes."""
    _, cohort = _cohort_for(model, table)
    is_new = np.array([digest(code) not in model.card.participants for code in cohort.examples.participants])
    if not is_new.any():
        raise ModelError("The model has already learned from all these participants. Give sessions of new ones.")
    new = cohort.examples.take(np.flatnonzero(is_new))
    people = len(set(new.participants))
    evidence = f"{counted(len(new), 'swallow')} of {counted(people, 'participant')}"
    note = f"Revision {model.revision + 1}: reputations updated from {evidence}."
    sources = (model.card.trained_on, cohort.source)
    card = model.card.model_copy(
        update={
            "trained_on": next(kind for kind in ("simulated", "unstated", "real") if kind in sources),
            "participants": (*model.card.participants, *sorted({digest(code) for code in new.participants})),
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
    return model.model_copy(update=changes), [*cohort.notes, *skipped, note]


def _cohort_for(model: Model, table: FeatureTable) -> tuple[Classifier, Cohort]:
    classifier = model.classifier_for(roles_in(table)) or model.classifiers[0]
    return classifier, select(
        table,
        pas_cut=model.card.unsafe_from_pas,
        roles=classifier.roles,
        recipe=model.recipe,
        needed=classifier.training,
    )


def _cross_validate(cohort: Cohort, plan: Plan, progress: Progress, pooled: bool = False) -> list[Assessment]:
    """All the channels first, then each axis alone."""
    selection, warnings = _selection(cohort, plan)
    alone = [roles for roles in (("ap", "si"), ("ap",), ("si",)) if set(roles) < set(cohort.roles)]
    validate = evaluation.cross_validate_pooled if pooled else evaluation.cross_validate
    assessments = []
    for done, roles in enumerate((cohort.roles, *alone)):
        settings = Settings(roles, selection, plan.sensitivity, plan.seed, logarithms=cohort.recipe == DEFAULT_RECIPE)
        predictions = validate(cohort.examples, settings, partial(_part_done, progress, done, 1 + len(alone)))
        classifier = fit_classifier(cohort.examples, settings)
        assessments.append(_assess(cohort, plan, predictions, classifier, _POOLED if pooled else _BY_PARTICIPANT))
    first = assessments[0]
    single = {
        " and ".join(ROLE_NAMES[r] for r in a.classifier.roles) + " alone": a.evaluation.by_swallow
        for a in assessments[1:]
    }
    compared = first.evaluation.model_copy(update={"comparisons": first.evaluation.comparisons | single})
    return [replace(first, evaluation=compared, warnings=first.warnings + warnings), *assessments[1:]]


def _part_done(progress: Progress, done: int, parts: int, share: float) -> None:
    progress((done + share) / parts)


def _selection(cohort: Cohort, plan: Plan) -> tuple[Selection, list[str]]:
    selection = plan.selection or ("detrended" if cohort.recipe == DEFAULT_RECIPE else "published")
    fixed = [name for names in fixed_members(cohort.roles, selection).values() for name in names]
    absent = [name for name in fixed if name not in cohort.examples.features[0]]
    if absent and plan.selection in ("published", "detrended"):
        raise ModelError(f"The data lacks the {selection} features {', '.join(absent)}. Use --features best.")
    if absent and plan.selection is None:
        return "best", [f"The data lacks {absent[0]}, so the best features of each genre are used."]
    return selection, []


def _assess(cohort: Cohort, plan: Plan, predictions: Predictions, classifier: Classifier, method: str) -> Assessment:
    examples = predictions.examples
    prevalence = plan.prevalence or float(cohort.examples.unsafe.mean())
    by_method = {
        name: evaluation.score(examples.unsafe, scores, examples.participants, prevalence=prevalence)
        for name, scores in predictions.scores.items()
    }
    by_swallow, by_participant = by_method.pop(REPUTATION), {}
    truth, people, scores, answered = (
        examples.unsafe,
        examples.participants,
        predictions.scores[REPUTATION],
        ~predictions.unfamiliar,
    )
    if examples is cohort.examples:  # the pooled protocol has lost track of who is who
        truth = np.array([row["pas"] >= cohort.pas_cut for row in cohort.rows])
        people = np.array([row["participant"] for row in cohort.rows])
        scores, answered = np.zeros(len(truth)), np.zeros(len(truth), bool)
        scores[cohort.usable], answered[cohort.usable] = (
            predictions.scores[REPUTATION],
            ~predictions.unfamiliar,
        )
        answered &= [row.get("origin") != "added" for row in cohort.rows]  # the bedside would have missed these
        by_participant = _by_participant(truth, people, np.where(answered, scores, np.nan), plan)
    with_verdict = evaluation.score(truth, scores, people, prevalence=prevalence, answered=answered)
    result = Evaluation(
        method=method,
        prevalence=prevalence,
        by_swallow=by_swallow | {"undetermined": with_verdict["undetermined"]},
        with_verdict=with_verdict,
        rule=plan.protocol.verdict_rule if by_participant else "",
        by_participant=by_participant,
        comparisons=by_method,
    )
    simulated = ["These figures rest on simulated swallows: they show that the machinery works, nothing more."]
    return Assessment(
        cohort, result, predictions, classifier, cohort.notes + simulated * (cohort.source == "simulated")
    )


def _by_participant(truth: Any, people: Any, scores: Any, plan: Plan) -> Scores:
    """Each participant's first swallows stand for the protocol's boluses. Any unsafe one among them is the truth."""
    rule, boluses = plan.protocol.rule, len(plan.protocol.sequence)
    if rule is None or not boluses:
        return {}
    results = []
    for _, group in groupby(range(len(people)), people.__getitem__):
        rows = list(group)[:boluses]
        decided = np.sort(scores[rows][np.isfinite(scores[rows])])[::-1]
        refers = np.sum(decided > 0) >= rule.refer_from_unsafe
        passes = np.sum(decided <= 0) == boluses
        deciding = decided[rule.refer_from_unsafe - 1] if len(decided) >= rule.refer_from_unsafe else -1.0
        results.append((truth[rows].any(), deciding if refers else min(deciding, 0.0), refers or passes))
    unsafe, deciding_scores, concluded = map(np.array, zip(*results, strict=True))
    prevalence = plan.prevalence or float(unsafe.mean())
    return evaluation.score(unsafe, deciding_scores, np.arange(len(results)), prevalence=prevalence, answered=concluded)
