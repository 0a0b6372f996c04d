"""Plain versions of the kernels, straight from their definitions. They share no code with the product."""

from collections import Counter
from math import ceil, log

import numpy as np
import pywt
from scipy.interpolate import make_lsq_spline


def spline_trend(x, rate_hz, knot_hz):
    time = np.arange(len(x), dtype=float)
    inner = np.linspace(0, time[-1], ceil(len(x) * knot_hz / rate_hz) + 1)
    knots = np.r_[[0.0] * 4, inner, [time[-1]] * 4]
    return make_lsq_spline(time, x, knots, k=4, method="norm-eq")(time)  # the default, QR, is far slower


def wavelet_denoise(x, wavelet="dmey"):
    approximation, *details = pywt.wavedec(x, wavelet, level=10)
    threshold = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(x)))
    return pywt.waverec([approximation, *(pywt.threshold(d, threshold, "soft") for d in details)], wavelet)[: len(x)]


def quantise(x, levels):
    return np.minimum(((x - x.min()) / np.ptp(x) * levels).astype(int), levels - 1).tolist()


def entropy_and_once(patterns):
    counts = Counter(patterns).values()
    return -sum(c / len(patterns) * log(c / len(patterns)) for c in counts), sum(c == 1 for c in counts) / len(patterns)


def patterns(symbols, length):
    return [tuple(symbols[i : i + length]) for i in range(len(symbols) - length + 1)]


def regularity(x):
    symbols = quantise(x, 10)
    found = {length: entropy_and_once(patterns(symbols, length)) for length in (1, *range(9, 31))}
    return 1 - min((found[n][0] - found[n - 1][0] + found[1][0] * found[n][1]) / found[1][0] for n in range(10, 31))


def synchronization(x, y):
    def uncoupling(given, told, length):
        past = patterns(given, length - 1)
        entropy, once = entropy_and_once(past)
        joint = entropy_and_once(list(zip(past, told[length - 2 :], strict=True)))[0]
        return (joint - entropy) / entropy_and_once(told)[0] + once

    a, b = quantise(x, 10), quantise(y, 10)
    return 1 - min(1, *(uncoupling(*pair, length) for pair in ((a, b), (b, a)) for length in range(10, 31)))


def lempel_ziv(x):
    text, phrases, start = bytes(quantise(x, 100)), 0, 0
    while start < len(text):
        stop = start + 1
        while stop <= len(text) and text[start:stop] in text[: stop - 1]:
            stop += 1
        phrases, start = phrases + 1, stop
    return phrases * log(len(text), 100) / len(text)


def cmeans(values, rounds=200):
    """Bezdek's updates for two clusters with fuzziness 2. Gives the centres and the memberships."""
    centres = np.quantile(values, [0.1, 0.9])
    for _ in range(rounds):
        inverse = 1 / (np.abs(values[:, None] - centres) + 1e-300) ** 2
        membership = inverse / inverse.sum(axis=1, keepdims=True)
        centres = (membership**2).T @ values / (membership**2).sum(axis=0)
    return centres, membership
