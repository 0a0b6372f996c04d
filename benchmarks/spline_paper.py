"""Redo the spline paper's experiments on its synthetic signal (Sejdić, Steele and Chau 2012), beside its results.

It needs the `benchmarks` extra. The paper drew 100 and 500 signals for each level of noise; this draws fewer.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from app.cli.terminal import print_table
from app.research.statistics.head_motion import before_and_after, summarise_spline
from app.session.labels import Label
from dsp_core import remove_trend
from dsp_core.cleaning.detrending import KNOT_HZ, Detrender
from dsp_core.streams.stage import run_whole
from models.events.whole_signal import find_events
from tests.support.recordings import InMemory
from tests.support.synthetic import RATE, spline_paper

SNRS_DB = range(0, 31, 5)
TABLE_1 = {"ap": (1.60, 1.67, 1.69, 1.72, 1.67, 1.61, 1.73), "si": (3.73, 3.89, 3.95, 3.65, 3.68, 3.98, 3.51)}
THINNING = 50  # means of 50 samples keep all that a trend can follow, and make the searches quick


def draws(snr_db, count, column):
    for seed in range(count):
        x, trend, _ = spline_paper(1000 * snr_db + seed, snr_db)
        whole = len(x) // 5000 * 5000
        yield x[:whole, column].copy(), trend[:whole, column]


def thin(x):
    return x.reshape(-1, THINNING).mean(axis=1)


def best_knot_hz(x, trend):
    rates = np.arange(0.5, 8, 0.05)
    x = thin(x)
    trend = thin(trend)
    return rates[np.argmin([np.sum((x - remove_trend(x, RATE / THINNING, hz) - trend) ** 2) for hz in rates])]


def quadratics(x, pieces):
    parts = x[: len(x) // pieces * pieces].reshape(pieces, -1).T
    basis = np.vander(np.linspace(-1, 1, len(parts)), 3)
    return np.pad((basis @ np.linalg.lstsq(basis, parts)[0]).T.ravel(), (0, len(x) % pieces), "edge")


def smoothness_priors(x, pieces, weight):
    parts = x.reshape(pieces, -1).T
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (len(parts) - 2, len(parts)))
    return splu((sparse.eye(len(parts)) + weight**2 * second.T @ second).tocsc()).solve(parts).T.ravel()


def emd(x):
    """The modes that cross zero at under 1 Hz. The paper does not say which it took."""
    from PyEMD import EMD

    modes = EMD()(thin(x))
    slow = [mode for mode in modes if np.sum(np.diff(np.sign(mode)) != 0) / 2 < len(x) / RATE]
    return np.repeat(np.sum(slow, axis=0), THINNING)


METHODS = {
    "spline": lambda x, role: x - remove_trend(x, RATE, KNOT_HZ[role]),
    "spline, streaming": lambda x, role: x - run_whole(Detrender(RATE, KNOT_HZ[role]), x),
    "smoothness priors, the paper's 1000 pieces": lambda x, role: smoothness_priors(x, 1000, 1e4),
    "quadratics, the paper's 5000 pieces": lambda x, role: quadratics(x, 5000),
    "EMD": lambda x, role: emd(x),
    "smoothness priors, whole, cut at 1 Hz": lambda x, role: np.repeat(smoothness_priors(thin(x), 1, 1000), THINNING),
    "quadratics, one a second": lambda x, role: quadratics(x, len(x) // RATE),
}


def table_1():
    print("Best knot rate in Hz at", *SNRS_DB, "dB (the paper's table 1)")
    for column, role in enumerate(TABLE_1):
        ours = [np.mean([best_knot_hz(*draw) for draw in draws(snr, 20, column)]) for snr in SNRS_DB]
        for who, rates in (("ours", ours), ("paper", TABLE_1[role])):
            print(f"  {role} {who:5}", *(f"{hz:.2f}" for hz in rates), f" mean {np.mean(rates):.2f}")


def figure_2():
    print(
        "Trend error (NMSE) at 0, 15 and 30 dB. The paper's figure 2: splines least, then EMD (ap) or quadratics (si)"
    )
    for column, role in enumerate(TABLE_1):
        signals = [list(draws(snr, 12, column)) for snr in (0, 15, 30)]
        for name, method in METHODS.items():
            errors = [np.mean([np.sum((method(x, role) - t) ** 2) / np.sum(x**2) for x, t in own]) for own in signals]
            print(f"  {role} {name:44}", *(f"{error:.3f}" for error in errors), flush=True)


def segmentation():
    captured = false = 0
    for seed in range(120):
        x, _, truth = spline_paper(50_000 + seed, 5 + 5 * (seed % 6))
        found = [(e.onset / RATE, e.offset / RATE) for e in find_events(x, RATE) if e.kind == "swallow"]
        shares = np.array([[max(0, min(b, d) - max(a, c)) / (b - a) for c, d in found] for a, b in truth])
        captured = captured + np.sum(shares.max(axis=1) > 0.9)
        false = false + np.sum(shares.max(axis=0) == 0)
    print(f"Detector at 5 to 30 dB: {captured} of 600 swallows over 90% captured, {false} false")


def tables_2_and_3():
    rows = []
    for seed in range(24):
        x, _, truth = spline_paper(60_000 + seed, 5 + 5 * (seed % 6))
        recording = InMemory(x, RATE)
        recording.labels = [Label(onset=round(a * RATE), offset=round(b * RATE)) for a, b in truth]
        recording.facts = {"participant": str(seed)}
        rows += before_and_after(recording).rows
    effect = summarise_spline(rows)
    print("Sequential c-means and DFA at 5 to 30 dB, before and after the spline (the paper's tables 2 and 3)")
    print_table(effect.rows())
    print_table(effect.tests.rows())


if __name__ == "__main__":
    segmentation()
    tables_2_and_3()
    table_1()
    figure_2()
