"""How well a model does on participants that it did not learn from."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import pandas as pd

from models.safety.model_file import Scores
from swallowscope._figures import finished
from swallowscope._messages import Error, PathLike, plain_errors, report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from app.research.classifiers.modelling import Assessment


class Evaluation:
    """What `evaluate` measured. Shares are fractions, and intervals are 95%, from a bootstrap over participants.

    Attributes
    ----------
    sensitivity, specificity, balanced_accuracy, auc : float
        By swallow. NaN where the data leaves one undefined.
    scores : DataFrame
        value, low and high, by basis and measure. The bases are by_swallow, with_verdict and by_participant, and each
        other method, such as "majority vote".
    tests : DataFrame
        Reputation voting minus each other method: difference, low, high, p and p_adjusted.
    participants : DataFrame
        For each one: the outcome by the bedside's rule, and is_unsafe by the PAS scores.
    learning_curve : DataFrame
        value, low and high, by the number of participants learned from and measure. Empty unless it was asked for.
    warnings : list of str
        Among them, whatever was left out.
    """

    def __init__(self, assessment: "Assessment", warnings: Sequence[str] = ()) -> None:
        self._assessment = assessment
        found = assessment.evaluation
        bases = {name: getattr(found, name) for name in ("by_swallow", "with_verdict", "by_participant")}
        self.scores: pd.DataFrame = _frame(bases | found.comparisons, "basis")
        by_swallow = self.scores["value"]["by_swallow"]
        self.sensitivity: float = float(by_swallow["sensitivity"])
        self.specificity: float = float(by_swallow["specificity"])
        self.balanced_accuracy: float = float(by_swallow["balanced_accuracy"])
        self.auc: float = float(by_swallow["auc"])
        self.tests: pd.DataFrame = pd.DataFrame([asdict(test) for test in assessment.tests])
        self.participants: pd.DataFrame = pd.DataFrame(
            [asdict(screening) for screening in assessment.screenings], columns=["participant", "outcome", "is_unsafe"]
        ).set_index("participant")
        self.learning_curve: pd.DataFrame = _frame({p.participants: p.scores for p in assessment.curve}, "participants")
        self.warnings: list[str] = [*warnings, *report(assessment.warnings)]

    def __repr__(self) -> str:
        figures = f"sensitivity {self.sensitivity:.2f}, specificity {self.specificity:.2f}, AUC {self.auc:.2f}"
        caveat = ", optimistic" if self._assessment.is_optimistic else ""
        return f"<Evaluation {figures} | {self._assessment.cohort.source} data{caveat}>"

    def plot(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw the ROC curves, the confusion matrix, and the features of safe and unsafe swallows.

        Parameters
        ----------
        path : str or Path, optional
            Also save the Matplotlib figure, as .png, .pdf or .svg.
        overwrite : bool
            Whether to replace a file that is there.
        """
        from app.research.classifiers.figures import evaluation_figure

        return finished(evaluation_figure(self._assessment), path, overwrite)

    def plot_learning_curve(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw accuracy by the number of participants learned from. If it still rises, more of them would help.

        It needs `evaluate(..., learning_curve=True)`. `path` and `overwrite` are as for `plot`.
        """
        from app.research.classifiers.figures import learning_curve_figure

        if not self._assessment.curve:
            raise Error("This evaluation has no learning curve. Call evaluate with learning_curve=True.")
        return finished(learning_curve_figure(self._assessment), path, overwrite)

    def plot_calibration(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw p_unsafe against the share of swallows that were unsafe. Both are fractions, and should be equal.

        `path` and `overwrite` are as for `plot`.
        """
        from app.research.classifiers.figures import calibration_figure

        with plain_errors():
            return finished(calibration_figure(self._assessment), path, overwrite)


def _frame(groups: dict[str, Scores] | dict[int, Scores], name: str) -> pd.DataFrame:
    rows = [
        [group, measure, estimate.value, estimate.low, estimate.high]
        for group, scores in groups.items()
        for measure, estimate in scores.items()
    ]
    frame = pd.DataFrame(rows, columns=[name, "measure", "value", "low", "high"])
    return frame.set_index([name, "measure"]).astype(float).sort_index()
