"""Figures that tell whether there is enough data: the learning curve and the calibration plot."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from app.reports.pages import NEUTRAL, SAFE, UNSAFE
from app.research.plots import SIMULATED_CAPTION
from models.safety.calibration import Calibration
from models.safety.learning_curve import CurvePoint
from models.safety.model_file import Estimate, ModelError


def learning_curve_figure(points: Sequence[CurvePoint], simulated: bool) -> Figure:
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
    _set_title(figure, "Learning curve: by swallow, on held-out participants, with 95% intervals", simulated)
    return figure


def calibration_figure(calibration: Calibration | None, method: str, simulated: bool) -> Figure:
    if calibration is None:
        raise ModelError("A calibration plot needs both safe and unsafe swallows.")
    figure = Figure((6.5, 6.5), layout="constrained")
    axes, counts = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
    predicted = [own.predicted for own in calibration.bins]
    low, value, high = zip(*(_band(own.observed) for own in calibration.bins), strict=True)
    axes.plot([0, 1], [0, 1], ":", color=NEUTRAL, label="Perfect")
    axes.vlines(predicted, low, high, color=SAFE)
    axes.plot(predicted, value, "o-", color=SAFE, label="Observed, with 95% intervals")
    axes.set(ylabel="Share unsafe, with the classes weighted alike", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    axes.legend(loc="upper left")
    counts.bar_label(counts.bar(predicted, [own.swallows for own in calibration.bins], width=0.04, color=NEUTRAL))
    counts.set(xlabel="p_unsafe", ylabel="Swallows", ymargin=0.3)
    _set_title(figure, f"Calibration: Brier score {calibration.brier_score:.3f}\n{method}", simulated)
    return figure


def _band(estimate: Estimate) -> tuple[float, ...]:
    """Return an estimate's low, value and high. A missing one is NaN, which draws nothing."""
    return tuple(float("nan") if x is None else x for x in (estimate.low, estimate.value, estimate.high))


def _set_title(figure: Figure, title: str, simulated: bool) -> None:
    title = title.replace("$", r"\$")  # wrapping parses mathematics, whatever parse_math says
    figure.suptitle(f"{title}\n{SIMULATED_CAPTION}" if simulated else title, fontsize=11, wrap=True)
