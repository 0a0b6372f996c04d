"""A model's card and evaluation as lines and tables of plain text, for the terminal and the window alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hardware.roles import ROLE_NAMES
from models.safety.model_file import Classifier, Evaluation, Model, Scores

if TYPE_CHECKING:
    from models.safety.learning_curve import CurvePoint
    from models.safety.method_tests import MethodTest

TextRows = list[list[str]]  # the first is the header

_MEASURES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "undetermined": "Undetermined",
}


def score_rows(evaluation: Evaluation) -> TextRows:
    columns = {"By swallow": evaluation.by_swallow, "With a verdict": evaluation.with_verdict}
    if evaluation.by_participant:
        columns["By participant"] = evaluation.by_participant
    rows = [["", *columns]]
    for name, title in _MEASURES.items():
        rows.append([title, *(_cell(scores, name) for scores in columns.values())])
    return rows


def comparison_rows(evaluation: Evaluation) -> TextRows:
    names = list(_MEASURES)[:4]
    methods = {"reputation": evaluation.by_swallow} | evaluation.comparisons
    rows = [["", *(_MEASURES[name] for name in names)]]
    for method, scores in methods.items():
        rows.append([method, *(_cell(scores, name) for name in names)])
    return rows


def method_test_rows(tests: Sequence["MethodTest"]) -> TextRows:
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


def curve_rows(points: Sequence["CurvePoint"]) -> TextRows:
    names = list(_MEASURES)[:4]
    rows = [["Participants learned from", *(_MEASURES[name] for name in names)]]
    for point in points:
        rows.append([str(point.participants), *(_cell(point.scores, name) for name in names)])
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
        f"{card.swallows} swallows of {len(card.participants)} participants; {card.unsafe_swallows} were unsafe "
        f"(PAS {card.unsafe_from_pas} or more).",
        *map(_members_line, model.classifiers),
        *card.notes,
        model.notice,
    ]


def _members_line(classifier: Classifier) -> str:
    channels = " and ".join(ROLE_NAMES[role] for role in classifier.roles)
    members = [
        f"{member.name} (reputation {member.reputation:.2f}: {', '.join(member.features)})"
        for member in classifier.members
    ]
    return f"For {channels}: {'; '.join(members)}"


def _cell(scores: Scores, name: str) -> str:
    estimate = scores.get(name)
    if name != "auc" or estimate is None or estimate.value is None:
        return str(estimate or "")
    return f"{estimate.value:.2f}" + ("" if estimate.low is None else f" ({estimate.low:.2f} to {estimate.high:.2f})")
