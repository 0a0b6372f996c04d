"""Rate conversion by a Kaiser-windowed sinc, between any two rates."""

from fractions import Fraction
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import Floats, as_signal, check_positive
from dsp_core.streams.filtering import FirStage
from dsp_core.streams.stage import run_whole

PROCESSING_RATE_HZ = 10_000.0  # the papers' rate for accelerometer axes

# Not from the papers: these make it flat to 0.84 of the lower Nyquist frequency, and 80 dB down from 1.16 of it.
_ZERO_CROSSINGS = 16
_KAISER_BETA = 8.0
_MOST_PHASES = 1024  # past this, neighbouring phases are interpolated


class Resampler(FirStage):
    """Streaming, without delay: output k lies at k / to_hz. It lags 16 periods of the lower rate."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        check_positive(from_hz=from_hz, to_hz=to_hz)
        ratio = _ratio(to_hz / from_hz)
        weights = _sinc_table(ratio)
        super().__init__(weights, ahead=weights.shape[1] // 2, up=ratio.numerator, down=ratio.denominator)


def resample(x: ArrayLike, from_hz: float, to_hz: float) -> Floats:
    """Convert a whole signal to another rate. The result has ceil(len(x) * to_hz / from_hz) samples."""
    return run_whole(Resampler(from_hz, to_hz), as_signal(x))


@lru_cache(maxsize=16)
def _ratio(value: float) -> Fraction:
    return Fraction(value).limit_denominator(10**7)


@lru_cache(maxsize=16)
def _sinc_table(ratio: Fraction) -> Floats:
    if ratio == 1:
        return np.ones((1, 1))
    cutoff = min(1.0, float(ratio))
    reach = ceil(_ZERO_CROSSINGS / cutoff)
    fractions = np.linspace(0, 1, min(ratio.numerator, _MOST_PHASES) + 1)
    crossings = (np.arange(-reach, reach + 1) - fractions[:, None]) * cutoff
    inside = np.clip(1 - (crossings / _ZERO_CROSSINGS) ** 2, 0, None)
    table = np.sinc(crossings) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    table[np.abs(table) < 1e-12] = 0  # exact zeros, which the filter skips
    # Unit gain in every phase: otherwise an offset such as gravity would come out as a tone.
    return table / table.sum(axis=1, keepdims=True)
