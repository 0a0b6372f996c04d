"""Fit a rig's own noise model from recordings of the sensor at rest (Sejdić et al. 2010)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal, stats
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.tsa.stattools import acf, q_stat

from dsp_core.arrays import Floats, as_signal

HIGHEST_ORDER = 1000
_SAMPLES_PER_ORDER = 20
_TESTED_LAGS = 50  # beyond the model's own order


@dataclass(frozen=True)
class Whiteness:
    """Small p-values reject. Ljung-Box tests whiteness; Lilliefors, the paper's test, only normality."""

    ljung_box_p: float
    lilliefors_p: float

    @property
    def is_white(self) -> bool:
        return self.ljung_box_p >= 0.01


def fit_noise_model(recordings: Sequence[Floats], *, highest_order: int = HIGHEST_ORDER) -> Floats:
    """Fit whitening taps by the modified covariance method, and average them over the recordings.

    The order has the least Bayesian information criterion, summed over the recordings.
    """
    signals = [as_signal(x, at_least=2 * _SAMPLES_PER_ORDER) for x in recordings]
    if any(np.ptp(x) == 0 for x in signals):
        raise ValueError("The signal is constant, so it has no noise to model.")
    highest = min(highest_order, min(map(len, signals)) // _SAMPLES_PER_ORDER)
    order = 1 + int(np.argmin(sum(_bic_by_order(x, highest) for x in signals)))
    return np.mean([modified_covariance(x, order) for x in signals], axis=0)


def modified_covariance(x: Floats, order: int) -> Floats:
    """Return the taps [1, a1, ...] with the least sum of squared forward and backward prediction errors."""
    products = _lagged_products(x, order)
    return np.concatenate([[1.0], -linalg.solve(products[1:, 1:], products[1:, 0], assume_a="pos")])


def check_whiteness(residual: Floats, fitted_order: int = 0) -> Whiteness:
    # `acorr_ljungbox` would take quadratic time; `acf` gives the same statistic by FFT.
    ljung_box = q_stat(acf(residual, nlags=fitted_order + _TESTED_LAGS, fft=True)[1:], len(residual))[0][-1]
    return Whiteness(float(stats.chi2.sf(ljung_box, _TESTED_LAGS)), float(lilliefors(residual)[1]))


def spectrum(x: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the frequencies, and Welch's amplitude density at each."""
    hz, power = signal.welch(x, rate_hz, nperseg=min(len(x), 2048))
    return hz[1:-1], np.sqrt(power[1:-1])


def _bic_by_order(x: Floats, highest: int) -> Floats:
    """Return the Bayesian information criterion for orders 1 to `highest`, on the same samples.

    One Cholesky factor holds all the nested fits.
    """
    products = _lagged_products(x, highest)
    explained = linalg.solve_triangular(linalg.cholesky(products[1:, 1:], lower=True), products[1:, 0], lower=True)
    left = np.maximum(products[0, 0] - np.cumsum(explained**2), 1e-15 * products[0, 0])
    count = len(x) - highest
    return count * np.log(left) + np.arange(1, highest + 1) * np.log(count)


def _lagged_products(x: Floats, order: int) -> Floats:
    """Return the matrix of the standardised signal's lagged products.

    Entry (i, j) is the sum over n >= order of x[n-i] x[n-j], plus the same for the reversed signal.
    """
    x = (x - x.mean()) / x.std()
    forward = np.empty((order + 1, order + 1))
    forward[0] = forward[:, 0] = signal.correlate(x, x[order:], "valid")[::-1]
    entering = x[:order][::-1]
    leaving = x[len(x) - order :][::-1]
    for i in range(order):
        forward[i + 1, 1:] = forward[i, :-1] + entering[i] * entering - leaving[i] * leaving
    # The ridge keeps the matrix positive where an upsampled signal has empty bands.
    return forward + forward[::-1, ::-1] + 1e-11 * len(x) * np.eye(order + 1)
