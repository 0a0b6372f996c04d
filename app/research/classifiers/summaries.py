"""A model's card and evaluation as lines and tables of plain text, for the terminal and the window alike."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from app.research.printout import Printout, TextRows
from hardware.roles import channels_of
from models.safety.model_file import Classifier, Evaluation, Model, Scores

if TYPE_CHECKING:
    from app.research.classifiers.modelling import Assessment
    from models.safety.method_tests import MethodTest

_MEASURES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "undetermined": "Undetermined",
}


def assessment_printout(assessment: "Assessment") -> Printout:
    parts = [assessment.headline, *_evaluation_parts(assessment.evaluation)]
    if assessment.tests:
        parts += ["", "Differences are in percentage points, and each p is adjusted by Holm's method."]
        parts.append(_method_test_rows(assessment.tests))
    if curve := {str(point.participants): point.scores for point in assessment.curve}:
        parts += ["", _headline_rows("Participants learned from", curve)]
    return Printout(parts, assessment.as_json(), assessment.warnings)


def model_printout(model: Model) -> Printout:
    evaluation = model.classifiers[0].evaluation
    return Printout([*card_lines(model), *(_evaluation_parts(evaluation) if evaluation else [])])


def update_printout(before: Model, after: Model, notes: Sequence[str]) -> Printout:
    members = zip(before.classifiers[0].members, after.classifiers[0].members, strict=True)
    rows = [[old.name, f"{old.reputation:.3f}", f"{new.reputation:.3f}"] for old, new in members]
    return Printout([[["Member", "Before", "After"], *rows], *notes, after.notice])


def score_rows(evaluation: Evaluation) -> TextRows:
    columns = {"By swallow": evaluation.by_swallow, "With a verdict": evaluation.with_verdict}
    if evaluation.by_participant:
        columns["By participant"] = evaluation.by_participant
    rows = [["", *columns]]
    for name, title in _MEASURES.items():
        rows.append([title, *(_cell(scores, name) for scores in columns.values())])
    return rows


def comparison_rows(evaluation: Evaluation) -> TextRows:
    return _headline_rows("", {"reputation": evaluation.by_swallow} | evaluation.comparisons)


def _headline_rows(title: str, groups: Mapping[str, Scores]) -> TextRows:
    names = list(_MEASURES)[:4]
    rows = [[group, *(_cell(scores, name) for name in names)] for group, scores in groups.items()]
    return [[title, *(_MEASURES[name] for name in names)], *rows]


def _evaluation_parts(evaluation: Evaluation) -> list[str | TextRows]:
    return [*evaluation_lines(evaluation), "", score_rows(evaluation), "", comparison_rows(evaluation)]


def _method_test_rows(tests: Sequence["MethodTest"]) -> TextRows:
    """Return a table of the methods' differences in percentage points, each with its interval and its adjusted p."""
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for test in tests:
        interval = ""
        if test.low is not None and test.high is not None:
            interval = f" ({100 * test.low:+.0f} to {100 * test.high:+.0f})"
        text = f"{100 * test.difference:+.0f}{interval}, p = {test.p_adjusted:.2g}"
        cells.setdefault((test.method, test.test), {})[test.measure] = text
    names = list(_MEASURES)[:3]
    rows = [["Reputation minus", "Test", *(_MEASURES[name] for name in names)]]
    for method_and_test, by_measure in cells.items():
        rows.append([*method_and_test, *(by_measure.get(name, "not defined") for name in names)])
    return rows


def evaluation_lines(evaluation: Evaluation) -> list[str]:
    drawn = "participants" if evaluation.by_participant else "swallows, as if each were a participant"
    lines = [
        f"Method: {evaluation.method}. In brackets, 95% intervals from a bootstrap over {drawn}.",
        f"Predictive values by swallow are at a prevalence of {evaluation.prevalence:.0%}.",
    ]
    if evaluation.rule:
        lines.append(f"By participant: {evaluation.rule}")
    return lines


def card_lines(model: Model) -> list[str]:
    card = model.card
    return [
        f"Model {model.name}, revision {model.revision}. Recipe {model.recipe}. Detector {model.detector}. "
        f"Data: {card.trained_on}.",
        f"{card.swallows} swallows of {card.participants} participants; {card.unsafe_swallows} were unsafe "
        f"(PAS {card.unsafe_from_pas} or more).",
        *map(_members_line, model.classifiers),
        *card.notes,
        model.notice,
    ]


def _members_line(classifier: Classifier) -> str:
    members = [
        f"{member.name} (reputation {member.reputation:.2f}: {', '.join(member.features)})"
        for member in classifier.members
    ]
    return f"For {channels_of(classifier.roles)}: {'; '.join(members)}"


def _cell(scores: Scores, name: str) -> str:
    estimate = scores.get(name)
    if name != "auc" or estimate is None or estimate.value is None:
        return str(estimate or "")
    return f"{estimate.value:.2f}" + ("" if estimate.low is None else f" ({estimate.low:.2f} to {estimate.high:.2f})")
