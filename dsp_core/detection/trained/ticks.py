"""One channel ten times a second: its power in each band, and its mean."""

from functools import cache
from itertools import pairwise

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel
from dsp_core.streams.resampling import PROCESSING_RATE_HZ

TICK_HZ = 10  # chosen by judgement: a swallow spans several ticks. Detector files depend on it
TICK_SAMPLES = round(PROCESSING_RATE_HZ / TICK_HZ)

# Chosen by judgement: from the drift of a sensor that follows displacement up to a cough's sound. Mains hum has a band
# too, since on some sensors it varies with the contact.
_EDGES_HZ = (0.2, 0.7, 1.8, 4.0, 9.0, 20.0, 40.0, 70.0, 150.0, 400.0, 1200.0)
MOST_BANDS = len(_EDGES_HZ) - 1
_SECTIONS = 3  # of second order, in each band's filter


def bands_at(rate_hz: float) -> int:
    """Return how many bands hold signal in a recording at this rate."""
    return sum(low_hz < 0.4 * rate_hz for low_hz in _EDGES_HZ[:-1])


class TickMeter:
    """Streaming, with no lag: samples at 10 kHz in; rows of each band's power, and then the mean, out."""

    def __init__(self, bands: int) -> None:
        self._sections = _band_filters()[:bands]
        self._state = np.zeros((bands, _SECTIONS, 2))
        self._held = np.empty(0)

    def push(self, x: Floats) -> Floats:
        x = np.concatenate([self._held, x])
        whole = len(x) // TICK_SAMPLES * TICK_SAMPLES
        self._held = x[whole:]
        return _measure(x[:whole], self._sections, self._state)


@cache
def _band_filters() -> Floats:
    """Return the band-pass filters, as bands x sections x coefficients.

    The slow bands are of a lower order, so that they respond sooner.
    """
    from scipy.signal import butter

    filters = np.tile([1.0, 0.0, 0.0, 1.0, 0.0, 0.0], (MOST_BANDS, _SECTIONS, 1))
    for band, edges_hz in enumerate(pairwise(_EDGES_HZ)):
        order = 2 if edges_hz[0] < 3 else _SECTIONS
        filters[band, :order] = butter(order, edges_hz, "bandpass", fs=PROCESSING_RATE_HZ, output="sos")
    return filters


@kernel
def _measure(x: Floats, sections: Floats, state: Floats) -> Floats:
    bands = len(sections)
    rows = np.zeros((len(x) // TICK_SAMPLES, bands + 1))
    for i in range(len(x)):
        row = rows[i // TICK_SAMPLES]
        row[bands] += x[i] / TICK_SAMPLES
        for band in range(bands):
            value = x[i]
            for k in range(_SECTIONS):
                out = sections[band, k, 0] * value + state[band, k, 0]
                state[band, k, 0] = sections[band, k, 1] * value - sections[band, k, 4] * out + state[band, k, 1]
                state[band, k, 1] = sections[band, k, 2] * value - sections[band, k, 5] * out
                value = out
            row[band] += value * value / TICK_SAMPLES
    return rows
