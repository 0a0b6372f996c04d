"""Coefficients of agreement between raters, each with its 95% confidence interval."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.stats.inter_rater import cohens_kappa


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float | None = None  # None where the data gives no interval, as when agreement is perfect
    high: float | None = None

    def __str__(self) -> str:
        interval = "" if self.low is None else f" ({self.low:z.3f} to {self.high:z.3f})"
        return f"{self.value:z.3f}{interval}"


def weighted_kappa(counts: ArrayLike, weights: ArrayLike) -> Estimate | None:
    """Return Cohen's (1968) kappa, with the large-sample interval of Fleiss, Cohen and Everitt (1969).

    `counts` has a row for each of one rater's categories and a column for each of the other's. `weights` says how
    grave each disagreement is, with 0 on its diagonal. None if chance alone would give perfect agreement.
    """
    table = np.asarray(counts, float)
    gravity = np.asarray(weights, float)
    if table.sum() < 2 or not np.sum(gravity * np.outer(table.sum(axis=1), table.sum(axis=0))):
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        found = cohens_kappa(table, weights=gravity / gravity.max())
    if not found.var_kappa > 1e-12:
        return Estimate(float(found.kappa))
    return Estimate(float(found.kappa), max(-1.0, float(found.kappa_low)), min(1.0, float(found.kappa_upp)))


def intraclass_correlation(ratings: ArrayLike) -> Estimate | None:
    """Return ICC(2,1) of Shrout and Fleiss (1979) and their interval: random raters, absolute agreement, one rating.

    `ratings` has a row for each thing rated and a column for each rater. Returns None for fewer than three rows,
    or no spread.
    """
    x = np.asarray(ratings, float)
    if len(x) < 3 or np.ptp(x) < 1e-9:
        return None
    n, k = x.shape
    x = x - x.mean()
    rows = x.mean(axis=1, keepdims=True)
    columns = x.mean(axis=0, keepdims=True)
    between = k * np.sum(rows**2) / (n - 1)
    judges = n * np.sum(columns**2) / (k - 1)
    error = np.sum((x - rows - columns) ** 2) / ((n - 1) * (k - 1))
    icc = float((between - error) / (between + (k - 1) * error + k * (judges - error) / n))
    if error <= 1e-18 * (between + judges):
        return Estimate(icc)
    # Satterthwaite's degrees of freedom.
    of_judges = k * icc * judges / error
    of_error = n * (1 + (k - 1) * icc) - k * icc
    freedom = (k - 1) * (n - 1) * (of_judges + of_error) ** 2 / ((n - 1) * of_judges**2 + of_error**2)
    f_low = stats.f.ppf(0.975, n - 1, freedom)
    f_high = stats.f.ppf(0.975, freedom, n - 1)
    if not (np.isfinite(f_low) and np.isfinite(f_high) and f_high > 0):
        return Estimate(icc)
    rest = k * judges + (k * n - k - n) * error
    low = n * (between - f_low * error) / (f_low * rest + n * between)
    high = n * (f_high * between - error) / (rest + n * f_high * between)
    return Estimate(icc, float(low), float(high))
