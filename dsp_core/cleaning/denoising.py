"""Wavelet denoising by soft thresholds."""

from math import ceil, log, log2, sqrt

import numpy as np
import pywt
from numpy.typing import ArrayLike

from dsp_core.arrays import Floats, as_signal
from dsp_core.cleaning.wavelets import (
    LEVELS,
    TAPS,
    analyse_level,
    analysis_filters,
    decompose,
    meyer,
    recompose,
    synthesis_filters,
    synthesise_level,
)
from dsp_core.kernels import copy_into, kernel
from dsp_core.median import median
from dsp_core.streams.history import History

_MAD_PER_SIGMA = 0.6745
_DB8 = pywt.Wavelet("db8")
_HOP = 2**LEVELS
LAG_SAMPLES = 2 * _HOP  # 0.2 s at 10 kHz

# Not from the papers: a stream has no length, so the threshold uses that of their 30 s recordings. Its noise level
# is the median of the last five seconds' estimates, one a hop.
_NOMINAL_SAMPLES = 300_000
_NOISE_HOPS = 49

_OPEN = 32  # this many of a level's newest coefficients still depend on samples to come
_MARGIN = 3 * _OPEN


def denoise(x: ArrayLike, *, noise_level: int | None = None) -> Floats:
    """Take steady, white noise out of one channel, and keep what stands above it.

    The signal is split into ten octave bands by the Meyer wavelet. Every coefficient is shrunk towards zero by
    sigma * sqrt(2 ln N), where N is the number of samples and sigma is the noise's standard deviation, estimated as
    median(|coefficients|) / 0.6745 in one band.

    Args:
        x: One channel's samples, in any unit and at any rate. Whiten them first if the noise is not white.
        noise_level: The band that sigma is taken from: 1 is the highest octave, and 10 the lowest. By default it is 1,
            unless the highest bands are empty, as they are in a signal that was resampled up from a lower rate.

    Returns:
        As many samples as `x` has, in its unit and with its offset.

    Raises:
        ValueError: If `x` is empty, not 1-D or not finite, or `noise_level` is not 1 to 10.

    Example:
        >>> wave = np.sin(2 * np.pi * 3 * np.arange(20_000) / 10_000)
        >>> noise = np.random.default_rng(0).normal(0, 0.1, 20_000)
        >>> bool(np.std(denoise(wave + noise) - wave) < 0.02)
        True
    """
    signal = as_signal(x)
    if noise_level is not None and not 1 <= noise_level <= LEVELS:
        raise ValueError(f"noise_level must be 1 to {LEVELS}, got {noise_level!r}.")
    return denoise_from(0, signal, noise_level)


def denoise_from(start: int, signal: Floats, noise_level: int | None) -> Floats:
    """Return `denoise(signal)[start:]`, without the checks, and without rebuilding what comes before `start`."""
    offset = signal.mean()
    approximation, details = decompose(signal - offset, meyer(), LEVELS)
    sigma = _sigma(details[noise_level - 1]) if noise_level else _finest_filled_sigma(details)
    threshold = sigma * sqrt(2 * log(len(signal)))
    skipped = start // _HOP * _HOP  # a whole number of coefficients at every level
    details = [_soft_threshold(detail[skipped >> level :], threshold) for level, detail in enumerate(details, start=1)]
    denoised = recompose(approximation[skipped >> LEVELS :], details, meyer(), len(signal) - skipped)[start - skipped :]
    denoised += offset
    return denoised


def denoise_sure(x: ArrayLike) -> Floats:
    """Denoise by a Daubechies-8 transform.

    Each level is soft-thresholded where Stein's unbiased risk estimate is least.
    """
    signal = as_signal(x)
    approximation, details = decompose(signal, _DB8, max(1, pywt.dwt_max_level(len(signal), _DB8.dec_len)))
    sigma = _sigma(details[0])
    return recompose(
        approximation, [_soft_threshold(d, _sure(np.sort(d * d), sigma)) for d in details], _DB8, len(signal)
    )


def finest_filled_level(recorded_hz: float, rate_hz: float) -> int:
    """Return the finest level that lies wholly below the Nyquist frequency of the original recording."""
    return max(1, 1 + ceil(log2(rate_hz / recorded_hz) - 0.1))


def _sigma(detail: Floats) -> float:
    return median(np.abs(detail)) / _MAD_PER_SIGMA


def _finest_filled_sigma(details: list[Floats]) -> float:
    """Estimate the noise's standard deviation from the finest bands that hold noise.

    Upsampled noise is level over some neighbouring bands and all but absent from the finer ones.
    """
    sigmas = [_sigma(detail) for detail in details[:8]]
    for level in range(1, 6):
        plateau = sigmas[level : level + 3]
        if max(plateau) < 1.5 * min(plateau):
            return float(np.median(plateau)) if sigmas[0] < 0.5 * min(plateau) else sigmas[0]
    return sigmas[0]


@kernel
def _soft_threshold(detail: Floats, threshold: float) -> Floats:
    """Soft-threshold `detail` in place, and return it."""
    for i in range(len(detail)):
        detail[i] -= max(-threshold, min(detail[i], threshold))
    return detail


@kernel
def _sure(sorted_squares: Floats, sigma: float) -> float:
    """Return the threshold, among 0 and the coefficients' own sizes, with the least estimated risk."""
    count = len(sorted_squares)
    below = 0.0
    best = 0.0
    least = count * 2 * sigma**2
    for i in range(count):
        below += sorted_squares[i]
        risk = below + (count - 1 - i) * (sorted_squares[i] + 2 * sigma**2)
        if risk < least:
            best = sorted_squares[i]
            least = risk
    return sqrt(best)


class Denoiser:
    """Streaming form of `denoise`, 2048 to 3072 samples behind its input.

    It rebuilds only what thresholding takes away, and subtracts that. No such coefficient exceeds the
    threshold, so guessing the future of the coarse levels, which span seconds, costs little.
    """

    def __init__(self, *, noise_level: int = 1) -> None:
        self._noise_level = noise_level
        self._filters = np.array([analysis_filters(meyer()), synthesis_filters(meyer())])
        self._levels = np.zeros((2, LEVELS + 1, _length(0) + _OPEN))  # approximations, details
        self._medians = np.zeros(_NOISE_HOPS)
        self._input = History()
        self._offset = 0.0

    def push(self, x: Floats) -> Floats:
        kept = self._input
        if kept.stop == 0 and len(x):
            self._offset = x[0]
        kept.append(x - self._offset)
        start, stop = kept.start, kept.stop // _HOP * _HOP
        out = np.empty(stop - start)
        hops = start // _HOP
        _advance(kept.span(start, stop), hops, self._filters, self._levels, self._medians, self._noise_level, out)
        kept.forget_before(stop)
        return out[max(0, LAG_SAMPLES - start) :] + self._offset

    def finish(self) -> Floats:
        kept = self._input
        if kept.stop == 0:
            return np.empty(0)
        owed = kept.stop - max(0, kept.start - LAG_SAMPLES)
        taken_in = self._levels[0, 0, _length(0) - min(kept.start, 3 * _HOP) : _length(0)]
        recent = np.concatenate([taken_in, kept.span(kept.start, kept.stop)]) + self._offset
        return self.push(np.pad(recent, (0, LAG_SAMPLES + _HOP), "symmetric")[len(recent) :])[:owed]


def _length(level: int) -> int:
    return ((LAG_SAMPLES + _HOP) >> level) + _MARGIN


def _first_taps() -> list[int]:
    """Return where each level's filter starts, relative to twice the output index, on PyWavelets' own lattice."""
    taps = [0]
    shift = 0
    for _ in range(LEVELS):
        following = (shift + TAPS // 2 - 1) // 2
        taps.append(2 * following - shift - (TAPS - 2))
        shift = following
    return taps


_LENGTH = np.array([_length(level) for level in range(LEVELS + 1)])
# The filter for coefficient n of a level starts at item 2 * n + _START[level] of the level above.
_START = np.array(_first_taps()) - _MARGIN


@kernel
def _advance(
    x: Floats, hops: int, filters: Floats, levels: Floats, medians: Floats, noise_level: int, out: Floats
) -> None:
    newest = np.empty(max(_OPEN, _HOP >> noise_level))
    for at in range(0, len(x), _HOP):
        _analyse(x[at : at + _HOP], filters[0], levels)
        for i in range(len(newest)):
            newest[i] = abs(levels[1, noise_level, _LENGTH[noise_level] - 1 - i])
        medians[hops % _NOISE_HOPS] = median(newest)
        hops += 1
        sigma = median(medians[: min(hops, _NOISE_HOPS)]) / _MAD_PER_SIGMA
        noise = _rebuild_noise(filters[1], levels[1], sigma * sqrt(2 * log(_NOMINAL_SAMPLES)))
        due = out[at:]
        for i in range(_HOP):
            due[i] = levels[0, 0, _MARGIN + i] - noise[_MARGIN + i]


@kernel
def _analyse(x: Floats, filters: Floats, levels: Floats) -> None:
    """Move every level on by one hop, and recompute the coefficients that the new samples reach."""
    for level in range(LEVELS + 1):
        approximation = levels[0, level]
        detail = levels[1, level]
        length = _LENGTH[level]
        new = _HOP >> level
        copy_into(approximation[new:length], approximation)
        if level == 0:
            copy_into(x, approximation[length - new :])
        else:
            copy_into(detail[new:length], detail)
            first = length - new - _OPEN
            above = levels[0, level - 1, 2 * first + _START[level] :]
            analyse_level(above, filters, approximation[first:length], detail[first:length])
        for i in range(_OPEN):  # the guess at the future: a mirror image
            approximation[length + i] = approximation[length - 1 - i]


@kernel
def _rebuild_noise(filters: Floats, details: Floats, threshold: float) -> Floats:
    """Return the inverse transform of the details clipped to the threshold, valid for the hop that is due."""
    first = _MARGIN - _OPEN
    size = _MARGIN + _HOP + 2 * _OPEN
    below = np.zeros(size)
    above = np.zeros(size)
    clipped = np.empty(size)
    for level in range(LEVELS, 0, -1):
        stop = _MARGIN + (_HOP >> level) + _OPEN
        known = min(stop, _LENGTH[level])
        for n in range(known):
            clipped[n] = max(-threshold, min(details[level, n], threshold))
        for n in range(known, stop):
            below[n] = 0.0
            clipped[n] = 0.0
        complete = above[2 * first + _START[level] + TAPS - 2 : 2 * stop + _START[level]]
        synthesise_level(below[first:stop], clipped[first:stop], filters, complete)
        below, above = above, below
    return below
