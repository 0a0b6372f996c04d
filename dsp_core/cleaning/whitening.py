"""Undo the colour that the rig gives its own noise."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import Floats, as_signal
from dsp_core.streams.filtering import FirStage
from dsp_core.streams.stage import run_whole

# Autoregressive models of the rig at rest (Sejdić et al. 2010, eq. 23-24). They hold at 10 kHz only.
PUBLISHED_TAPS = {
    "ap": (1, -0.8850, 0.2983, -0.0445, -0.0018, -0.0095, 0.0205, -0.0220, 0.0156, -0.0071),
    "si": (1, -0.8798, 0.2939, -0.0461),
}


def taps_for(role: str, own: ArrayLike | None = None) -> Floats:
    """Return the whitening filter for a role: the published one, or the rig's `own`.

    M-L and the microphone have no published filter, and without `own` pass unchanged. An axis's `own` filter is
    scaled to the published one's gain in the swallow band. Amplitude features inherit that gain, and would
    otherwise change with every calibration.
    """
    published = as_signal(PUBLISHED_TAPS.get(role, (1.0,)))
    if own is None:
        return published
    taps = as_signal(own)
    return taps if role == "mic" else taps * _swallow_band_gain(published) / _swallow_band_gain(taps)


def equal_gain_taps(role: str, taps: Floats) -> Floats:
    """Return the filter that `taps_for` gave, at the gain of A-P. Uncalibrated, M-L borrows the filter of S-I."""
    if role == "mic":
        return taps
    own = taps_for("si") if len(taps) == 1 else taps
    return own * _swallow_band_gain(taps_for("ap")) / _swallow_band_gain(own)


class Whitener(FirStage):
    """Streaming and causal: y[n] = sum of taps[k] * x[n - k]."""

    def __init__(self, taps: ArrayLike) -> None:
        super().__init__(as_signal(taps)[::-1].copy(), ahead=0)


def whiten(x: ArrayLike, taps: ArrayLike) -> Floats:
    """Filter a whole signal with the coefficients of its noise's autoregressive model."""
    return run_whole(Whitener(taps), as_signal(x))


def _swallow_band_gain(taps: Floats) -> float:
    return _gain_of(tuple(taps.tolist()))


@lru_cache(maxsize=32)
def _gain_of(taps: tuple[float, ...]) -> float:
    by_hertz = np.abs(np.fft.rfft(taps, 10_000))
    return float(np.sqrt(np.mean(by_hertz[3:41] ** 2))) or 1.0
