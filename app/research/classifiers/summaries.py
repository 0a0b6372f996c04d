"""A model's card and evaluation as lines and tables of plain text, for the terminal and the window alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hardware.rig import ROLE_NAMES
from models.model_file import Evaluation, Model, Scores

if TYPE_CHECKING:
    from models.learning_curve import CurvePoint
    from models.method_tests import MethodTest

Rows = list[list[str]]  # the first is the header

_MEASURES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "undetermined": "Undetermined",
}


def score_rows(evaluation: Evaluation) -> Rows:
    columns = {"By swallow": evaluation.by_swallow, "With a verdict": evaluation.with_verdict}
    columns |= {"By participant": evaluation.by_participant} if evaluation.by_participant else {}
    return [
        ["", *columns],
        *([title, *(_cell(s, name) for s in columns.values())] for name, title in _MEASURES.items()),
    ]


def comparison_rows(evaluation: Evaluation) -> Rows:
    names = list(_MEASURES)[:4]
    methods = {"reputation": evaluation.by_swallow} | evaluation.comparisons
    return [
        ["", *map(_MEASURES.__getitem__, names)],
        *([m, *(_cell(s, n) for n in names)] for m, s in methods.items()),
    ]


def method_test_rows(tests: Sequence["MethodTest"]) -> Rows:
    """Differences in percentage points, each with its interval and its adjusted p."""
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for test in tests:
        interval = (
            "" if test.low is None or test.high is None else f" ({100 * test.low:+.0f} to {100 * test.high:+.0f})"
        )
        text = f"{100 * test.difference:+.0f}{interval}, p = {test.p_adjusted:.2g}"
        cells.setdefault((test.method, test.test), {})[test.measure] = text
    names = list(_MEASURES)[:3]
    return [
        ["Reputation minus", "Test", *(_MEASURES[name] for name in names)],
        *([*key, *(own.get(name, "not defined") for name in names)] for key, own in cells.items()),
    ]


def curve_rows(points: Sequence["CurvePoint"]) -> Rows:
    names = list(_MEASURES)[:4]
    return [
        ["Participants learned from", *(_MEASURES[name] for name in names)],
        *([str(point.participants), *(_cell(point.scores, name) for name in names)] for point in points),
    ]


def evaluation_lines(evaluation: Evaluation) -> list[str]:
    drawn = "participants" if evaluation.by_participant else "swallows, as if each were a participant"
    return [
        f"Method: {evaluation.method}. In brackets, 95% intervals from a bootstrap over {drawn}.",
        f"Predictive values by swallow are at a prevalence of {evaluation.prevalence:.0%}.",
        *([f"By participant: {evaluation.rule}"] if evaluation.rule else []),
    ]


def card_lines(model: Model) -> list[str]:
    card = model.card
    return [
        f"Model {model.name}, revision {model.revision}. Recipe {model.recipe}. Detector {model.detector}. "
        f"Data: {card.trained_on}.",
        f"{card.swallows} swallows of {len(card.participants)} participants; {card.unsafe_swallows} were unsafe "
        f"(PAS {card.unsafe_from_pas} or more).",
        *(
            f"For {' and '.join(ROLE_NAMES[role] for role in c.roles)}: "
            + "; ".join(f"{m.name} (reputation {m.reputation:.2f}: {', '.join(m.features)})" for m in c.members)
            for c in model.classifiers
        ),
        *card.notes,
        model.notice,
    ]


def _cell(scores: Scores, name: str) -> str:
    estimate = scores.get(name)
    if name != "auc" or estimate is None or estimate.value is None:
        return str(estimate or "")
    return f"{estimate.value:.2f}" + ("" if estimate.low is None else f" ({estimate.low:.2f} to {estimate.high:.2f})")
