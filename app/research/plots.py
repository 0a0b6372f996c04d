"""Figures for files and dialogs. Users' text is never parsed as mathematics."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.files import draft_of
from app.reports.feature_names import feature_in_message
from app.reports.pages import NEUTRAL, SAFE, UNSAFE
from dsp_core.errors import UserError
from hardware.roles import ROLE_NAMES

if TYPE_CHECKING:
    from app.research.calibration.calibrating import ChannelFit
    from app.research.classifiers.modelling import Assessment
    from app.research.statistics.comparisons import Comparison


SIMULATED_CAPTION = "Simulated swallows: this shows that the machinery works, nothing more."


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise UserError(f"A plot's name must end in .png, .pdf or .svg, unlike {path}.")


def save_figure(figure: Figure, path: Path, *, overwrite: bool) -> None:
    check_figure_name(path)
    with draft_of(path, overwrite=overwrite) as draft:
        figure.savefig(draft, format=path.suffix.lower()[1:], dpi=130)


def spectra_figure(fits: Sequence["ChannelFit"]) -> Figure:
    figure = Figure((max(6.0, 3.6 * len(fits)), 3.2), layout="constrained")
    for axes, fit in zip(figure.subplots(1, len(fits), squeeze=False)[0], fits, strict=True):
        axes.semilogy(fit.hz, fit.density_before, color=UNSAFE, linewidth=0.8, label="before")
        axes.semilogy(fit.hz, fit.density_after, color=SAFE, linewidth=0.8, label="after whitening")
        axes.set(
            title=ROLE_NAMES[fit.role],
            xlabel="Hz",
            ylabel=f"{'V' if fit.role == 'mic' else 'g'} per root hertz",
        )
        axes.legend()
    return figure


def evaluation_figure(assessment: "Assessment") -> Figure:
    figure = Figure((10, 7), layout="constrained")
    panels = figure.subplot_mosaic([["roc", "confusion"], ["parallel", "parallel"]], height_ratios=[3, 2])
    _roc(panels["roc"], assessment)
    _confusion(panels["confusion"], assessment)
    _parallel_axes(panels["parallel"], assessment)
    title = assessment.evaluation.method
    if assessment.is_simulated:
        title += f"\n{SIMULATED_CAPTION}"
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def comparison_figure(comparisons: Sequence["Comparison"], simulated: bool) -> Figure:
    """Plot the adjusted p of each feature, with a panel for each question."""
    comparisons = [replace(c, question=f"{c.question} ({c.stratum})") if c.stratum else c for c in comparisons]
    questions = list(dict.fromkeys(c.question for c in comparisons))
    features = {q: list(dict.fromkeys(c.feature for c in comparisons if c.question == q)) for q in questions}
    heights = [len(features[question]) + 5 for question in questions]
    figure = Figure((8, 0.19 * sum(heights) + 0.6), layout="constrained")
    with matplotlib.rc_context({"text.parse_math": False}):
        panels = figure.subplots(len(questions), 1, squeeze=False, height_ratios=heights)[:, 0]
        for axes, question in zip(panels, questions, strict=True):
            _plot_adjusted_p(axes, question, features[question], [c for c in comparisons if c.question == question])
    if simulated:
        figure.suptitle(SIMULATED_CAPTION, fontsize=11)
    return figure


def _plot_adjusted_p(axes: Axes, question: str, features: list[str], comparisons: list["Comparison"]) -> None:
    """Plot one question's adjusted p values, with a row for each feature and a marker for each kind of test."""
    tests = dict.fromkeys(comparison.test for comparison in comparisons)
    for test, marker, colour in zip(tests, cycle("oxs^v"), cycle((SAFE, UNSAFE, NEUTRAL, "k")), strict=False):
        own = [comparison for comparison in comparisons if comparison.test == test]
        x = [-np.log10(max(comparison.p_adjusted, 1e-12)) for comparison in own]
        rows = [features.index(comparison.feature) for comparison in own]
        axes.plot(x, rows, marker, color=colour, label=test, markersize=5)
    axes.axvline(-np.log10(0.05), color=NEUTRAL, linestyle=":", label="p = 0.05")
    axes.set_yticks(range(len(features)), features, fontsize=8)
    axes.set(title=question, xlabel="-log10 of the adjusted p", ylim=(len(features), -1))
    axes.set_xlim(left=-0.02 * axes.get_xlim()[1])
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _roc(axes: Axes, assessment: "Assessment") -> None:
    from sklearn.metrics import roc_curve

    truth = assessment.predictions.examples.unsafe
    if truth.any() and not truth.all():  # a curve needs both classes
        for method, scores in assessment.predictions.scores.items():
            style = {"color": "k", "linewidth": 2.2, "zorder": 3} if method == "reputation" else {"linewidth": 0.9}
            axes.plot(*roc_curve(truth, scores)[:2], label=method.replace("$", r"\$"), **style)
    axes.plot([0, 1], [0, 1], ":", color=NEUTRAL, label="chance")
    axes.set(title="ROC", xlabel="1 - specificity", ylabel="Sensitivity")
    axes.legend(fontsize=8, loc="lower right")


def _confusion(axes: Axes, assessment: "Assessment") -> None:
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


def _parallel_axes(axes: Axes, assessment: "Assessment") -> None:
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
