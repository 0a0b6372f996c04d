"""The figures of an evaluation: how well it did, and whether there is enough data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import roc_curve

from app.reports.feature_names import feature_in_message
from app.reports.pages import NEUTRAL, SAFE, UNSAFE
from app.research.classifiers.modelling import Assessment
from app.research.printout import SIMULATED_CAVEAT
from models.safety.calibration import calibration
from models.safety.model_file import Estimate, ModelError


def evaluation_figure(assessment: Assessment) -> Figure:
    figure = Figure((10, 7), layout="constrained")
    panels = figure.subplot_mosaic([["roc", "confusion"], ["parallel", "parallel"]], height_ratios=[3, 2])
    _roc(panels["roc"], assessment)
    _confusion(panels["confusion"], assessment)
    _parallel_axes(panels["parallel"], assessment)
    _set_title(figure, assessment.evaluation.method, assessment)
    return figure


def learning_curve_figure(assessment: Assessment) -> Figure:
    points = assessment.curve
    figure = Figure((9, 4), layout="constrained")
    people = [point.participants for point in points]
    panels = (
        {"balanced_accuracy": ("Balanced accuracy", "k", "o-"), "auc": ("AUC", "#009e73", "s--")},
        {"sensitivity": ("Sensitivity", UNSAFE, "^-"), "specificity": ("Specificity", SAFE, "o--")},
    )
    for axes, measures in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        for measure, (title, colour, style) in measures.items():
            low, value, high = zip(*(_band(point.scores[measure]) for point in points), strict=True)
            axes.fill_between(people, low, high, color=colour, alpha=0.12, linewidth=0)
            axes.plot(people, value, style, color=colour, label=title)
        axes.axhline(0.5, color=NEUTRAL, linestyle=":", label="Chance")
        axes.set(xlabel="Participants learned from", ylim=(0, 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="lower right")
    _set_title(figure, f"Learning curve: by swallow, with 95% intervals\n{assessment.evaluation.method}", assessment)
    return figure


def calibration_figure(assessment: Assessment) -> Figure:
    found = calibration(assessment.predictions)
    if found is None:
        raise ModelError("A calibration plot needs both safe and unsafe swallows.")
    figure = Figure((6.5, 6.5), layout="constrained")
    axes, counts = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
    predicted = [own.predicted for own in found.bins]
    low, value, high = zip(*(_band(own.observed) for own in found.bins), strict=True)
    axes.plot([0, 1], [0, 1], ":", color=NEUTRAL, label="Perfect")
    axes.vlines(predicted, low, high, color=SAFE)
    axes.plot(predicted, value, "o-", color=SAFE, label="Observed, with 95% intervals")
    axes.set(ylabel="Share unsafe, with the classes weighted alike", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    axes.legend(loc="upper left")
    counts.bar_label(counts.bar(predicted, [own.swallows for own in found.bins], width=0.04, color=NEUTRAL))
    counts.set(xlabel="p_unsafe", ylabel="Swallows", ymargin=0.3)
    _set_title(figure, f"Calibration: Brier score {found.brier_score:.3f}\n{assessment.evaluation.method}", assessment)
    return figure


def _band(estimate: Estimate) -> tuple[float, ...]:
    """Return an estimate's low, value and high. A missing one is NaN, which draws nothing."""
    return tuple(float("nan") if x is None else x for x in (estimate.low, estimate.value, estimate.high))


def _set_title(figure: Figure, title: str, assessment: Assessment) -> None:
    title = title.replace("$", r"\$")  # wrapping parses mathematics, whatever parse_math says
    figure.suptitle(f"{title}\n{SIMULATED_CAVEAT}" if assessment.is_simulated else title, fontsize=11, wrap=True)


def _roc(axes: Axes, assessment: Assessment) -> None:
    truth = assessment.predictions.examples.unsafe
    if truth.any() and not truth.all():  # a curve needs both classes
        for method, scores in assessment.predictions.scores.items():
            style = {"color": "k", "linewidth": 2.2, "zorder": 3} if method == "reputation" else {"linewidth": 0.9}
            axes.plot(*roc_curve(truth, scores)[:2], label=method.replace("$", r"\$"), **style)
    axes.plot([0, 1], [0, 1], ":", color=NEUTRAL, label="chance")
    axes.set(title="ROC", xlabel="1 - specificity", ylabel="Sensitivity")
    axes.legend(fontsize=8, loc="lower right")


def _confusion(axes: Axes, assessment: Assessment) -> None:
    predictions = assessment.predictions
    verdict = np.where(predictions.unfamiliar, 2, predictions.scores["reputation"] > 0)
    counts = np.array(
        [np.bincount(verdict[predictions.examples.unsafe == truth], minlength=3) for truth in (False, True)]
    )
    axes.imshow(counts, cmap="Blues", vmin=0, vmax=2 * counts.max())
    for (row, column), count in np.ndenumerate(counts):
        axes.text(column, row, str(count), ha="center", va="center", fontsize=14)
    axes.set_xticks(range(3), ["safe", "unsafe", "outside the\ntraining range"])
    axes.set_yticks(range(2), ["safe", "unsafe"])
    axes.set(title="Confusion", xlabel="Verdict", ylabel="By PAS score")


def _parallel_axes(axes: Axes, assessment: Assessment) -> None:
    names = list(assessment.classifier.training)
    examples = assessment.cohort.examples
    x = examples.columns(names)
    standard = (x - x.mean(axis=0)) / np.where(x.std(axis=0) > 0, x.std(axis=0), 1.0)
    for label, rows, colour, style in (
        ("safe", ~examples.unsafe, SAFE, "o-"),
        ("unsafe", examples.unsafe, UNSAFE, "^--"),
    ):
        if rows.any():
            low, middle, high = np.quantile(standard[rows], [0.25, 0.5, 0.75], axis=0)
            axes.fill_between(range(len(names)), low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(middle, style, color=colour, label=f"{label}: median and quartiles")
    titles = [feature_in_message(name) for name in names]
    axes.set_xticks(range(len(names)), titles, fontsize=8, rotation=20, ha="right", parse_math=False)
    axes.set(ylabel="Standard deviations")
    axes.grid(axis="x")
    axes.legend(fontsize=8)
