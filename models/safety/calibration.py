"""Whether `p_unsafe` means what it says."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.safety.classifier import numbered
from models.safety.evaluation import FOLDS, Predictions, bootstrap_counts
from models.safety.model_file import Estimate

BINS = 5  # of equal width. Not from the papers: more would leave a small cohort's bins nearly empty


@dataclass(frozen=True)
class CalibrationBin:
    swallows: int
    predicted: float  # the mean of `p_unsafe`
    observed: Estimate  # the share that were unsafe


@dataclass(frozen=True)
class Calibration:
    bins: list[CalibrationBin]  # those that hold a swallow
    brier_score: float  # 0 is perfect, and always saying 0.5 gives 0.25

    def as_json(self) -> dict[str, Any]:
        bins = [
            {"swallows": b.swallows, "predicted": b.predicted, "observed": b.observed.model_dump()} for b in self.bins
        ]
        return {"bins": bins, "brier_score": self.brier_score}


def calibration(predictions: Predictions) -> Calibration | None:
    """Compare `p_unsafe` with the share that is truly unsafe, or return None if the swallows are all of one class.

    `p_unsafe` is a probability at equal priors, so the two classes are weighted to count alike.
    """
    truth = predictions.examples.unsafe
    if truth.all() or not truth.any():
        return None
    p = predictions.p_unsafe
    person = numbered(predictions.examples.participants)
    people = person.max() + 1
    which = np.minimum((p * BINS).astype(int), BINS - 1)
    counts = np.zeros((people, 2, BINS))
    np.add.at(counts, (person, truth.astype(int), which), 1)
    drawn = np.tensordot(
        np.vstack([np.ones(people), bootstrap_counts(people)]), counts, 1
    )  # the first is the data itself
    with np.errstate(invalid="ignore"):  # a draw may lack a class or a bin
        shares = drawn / drawn.sum(axis=2, keepdims=True)
        observed = shares[:, 1] / shares.sum(axis=1)
    weights = np.where(truth, 1 / truth.sum(), 1 / (~truth).sum())
    bins = []
    for k in np.unique(which):
        low, high = np.nanquantile(observed[:, k], [0.025, 0.975])
        interval = {"low": low, "high": high} if people >= FOLDS and high > low else {}
        predicted = float(np.average(p[which == k], weights=weights[which == k]))
        bins.append(CalibrationBin(int(np.sum(which == k)), predicted, Estimate(value=observed[0, k], **interval)))
    return Calibration(bins, float(np.average((p - truth) ** 2, weights=weights)))
