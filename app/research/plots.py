"""Figures for files and dialogs. Users' text is never parsed as mathematics."""

from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.files import draft_of
from app.reports.pages import NEUTRAL, SAFE, UNSAFE
from app.research.printout import SIMULATED_CAVEAT
from dsp_core.errors import UserError
from hardware.roles import ROLE_NAMES

if TYPE_CHECKING:
    from app.research.calibration.calibrating import ChannelFit
    from app.research.statistics.comparisons import Comparison

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise UserError(f"A plot's name must end in .png, .pdf or .svg, unlike {path}.")


def save_figure(figure: Figure, path: Path, *, overwrite: bool) -> None:
    check_figure_name(path)
    with draft_of(path, overwrite=overwrite) as draft:
        draft.write_bytes(figure_bytes(figure, path.suffix))


def figure_bytes(figure: Figure, suffix: str = ".png", dpi: int = 130) -> bytes:
    figure.savefig(content := BytesIO(), format=suffix.lower()[1:], dpi=dpi)
    return content.getvalue()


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
        figure.suptitle(SIMULATED_CAVEAT, fontsize=11)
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
