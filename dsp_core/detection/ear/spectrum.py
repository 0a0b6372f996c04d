"""What the ear is given: a mel spectrum for each frame, in terms that do not depend on gain."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp_core.arrays import Flags, Floats
from dsp_core.detection.frames import FRAME_HZ, FRAME_SAMPLES
from dsp_core.kernels import kernel
from dsp_core.streams.history import History
from dsp_core.streams.resampling import PROCESSING_RATE_HZ

Singles = NDArray[np.float32]

BANDS = 32
# Each band has four values: its level under the loudest sound nearby, its level over its own floor, and two of the
# frame's shape in time (how peaked it is, and whether it rises), which tell a click from a rush of air.
PLANES = 4
PEAK_AHEAD_FRAMES = 5  # the loudest sound nearby may come this much later, so each row is of a frame this far back

_EDGES_HZ = (50.0, 4800.0)
_WINDOW = 2 * FRAME_SAMPLES  # 40 ms part the harmonics of most voices
_MARGIN = (_WINDOW - FRAME_SAMPLES) // 2
_PIECES = 8  # of a frame, for its shape
_ROWS_AT_ONCE = 16  # the FFT takes rows in groups, and may round a leftover row differently
_RANGE = 1e-6  # of the loudest sound's power: anything fainter is silence
_FORGETTING = 10 ** (-1.5 / FRAME_HZ)  # the loudest sound fades by 15 dB a second
_SMOOTHING = 0.25  # of a band's power, for its floor
_FLOOR_BLOCKS = 8  # the floor is the least power in this many blocks: 4 s outlast a breath's worth of voice
_BLOCK_FRAMES = FRAME_HZ // 2  # in the first there is no floor, so a sound that opens the signal is heard
_SETTLING_FRAMES = 10  # of the smoothing
_OVER_FLOOR_DB = 11.0  # steady noise seldom stands higher over its floor
_SOUNDING_DB = 8.0  # beyond that, summed over the bands: something sounds
_UNIT_DB = 30.0  # of the values that the network is given
_TINY = 1e-200


class Spectrum:
    """Streaming: samples at 10 kHz in. Out come rows of BANDS x PLANES values, and whether anything sounds in each."""

    def __init__(self) -> None:
        self._samples = History(start=-_MARGIN - 1)
        self._samples.append(np.zeros(_MARGIN + 1))
        self._done = 0
        self._recent = np.zeros((PEAK_AHEAD_FRAMES + 1, BANDS + 2))  # a ring of powers, each with its shape
        self._floors = np.full((_FLOOR_BLOCKS + 2, BANDS), np.inf)  # a ring of blocks, the least of all, and smoothed
        self._floors[-1] = 0.0
        self._peak = np.zeros(1)

    def push(self, x: Floats) -> tuple[Singles, Flags]:
        self._samples.append(x)
        start, stop = self._done, max(self._done, (self._samples.stop - _MARGIN) // FRAME_SAMPLES)
        count = stop - start
        rows = np.empty((count, BANDS, PLANES), np.float32)
        sounding = np.empty(count, np.bool_)
        if count:
            samples = self._samples.span(start * FRAME_SAMPLES - _MARGIN - 1, stop * FRAME_SAMPLES + _MARGIN)
            windows = np.zeros((-(-count // _ROWS_AT_ONCE) * _ROWS_AT_ONCE, _WINDOW), np.float32)
            powers = np.empty((count, BANDS + 2))
            _cut_windows(samples, _taper(), windows, powers)
            _sum_bands(fft.rfft(windows).view(np.float32), *_bands(), powers)
            _describe(powers, start, self._recent, self._floors, self._peak, rows, sounding)
            self._samples.forget_before(stop * FRAME_SAMPLES - _MARGIN - 1)
            self._done = stop
        return rows.reshape(count, BANDS * PLANES), sounding

    def finish(self, frames: int) -> tuple[Singles, Flags]:
        """Return this many rows more than the signal has frames, as if silence followed it."""
        last = self._samples.span(self._samples.stop - 1, self._samples.stop)
        return self.push(np.repeat(last, (frames + 1) * FRAME_SAMPLES + _MARGIN))


@cache
def _taper() -> Floats:
    return np.hanning(_WINDOW + 2)[1:-1]


@cache
def _bands() -> tuple[NDArray[np.int64], Floats]:
    """Return the first and last bin of each triangular band, and its weights, which undo the differencing."""
    mels = np.linspace(np.log1p(_EDGES_HZ[0] / 700), np.log1p(_EDGES_HZ[1] / 700), BANDS + 2)
    edges_hz = 700 * np.expm1(mels)
    hz = fft.rfftfreq(_WINDOW, 1 / PROCESSING_RATE_HZ)
    triangles = np.array([np.interp(hz, edges_hz[band : band + 3], (0, 1, 0)) for band in range(BANDS)])
    bins = np.array([np.flatnonzero(row)[[0, -1]] for row in triangles], np.int64)
    return bins, triangles / np.sin(np.pi * np.maximum(hz, _EDGES_HZ[0]) / PROCESSING_RATE_HZ) ** 2


@kernel
def _cut_windows(x: Floats, taper: Floats, windows: Singles, powers: Floats) -> None:
    """Fill in each frame's window, and its shape after its powers. Differencing keeps the neck's movement out."""
    size = FRAME_SAMPLES // _PIECES
    for frame in range(len(powers)):
        own = x[frame * FRAME_SAMPLES :]
        for i in range(_WINDOW):
            windows[frame, i] = (own[np.uint64(i + 1)] - own[np.uint64(i)]) * taper[i]
        early = late = most = _TINY
        for piece in range(_PIECES):
            energy = 0.0
            for i in range(_MARGIN + piece * size, _MARGIN + (piece + 1) * size):
                energy += (own[np.uint64(i + 1)] - own[np.uint64(i)]) ** 2
            most = max(most, energy)
            early += energy if piece < _PIECES // 2 else 0.0
            late += energy if piece >= _PIECES // 2 else 0.0
        powers[frame, BANDS] = 2 * most / (early + late)
        powers[frame, BANDS + 1] = (late - early) / (early + late)


@kernel
def _sum_bands(spectra: Singles, bins: NDArray[np.int64], weights: Floats, powers: Floats) -> None:
    for frame in range(len(powers)):
        for band in range(BANDS):
            total = 0.0
            for k in range(np.uint64(bins[band, 0]), np.uint64(bins[band, 1] + 1)):
                real, imaginary = np.float64(spectra[frame, 2 * k]), np.float64(spectra[frame, 2 * k + 1])
                total += weights[band, k] * (real * real + imaginary * imaginary)
            powers[frame, band] = total


@kernel
def _describe(
    powers: Floats, first: int, recent: Floats, floors: Floats, peak: Floats, rows: Singles, sounding: Flags
) -> None:
    """Fill in `rows` and `sounding`, and bring the state in `recent`, `floors` and `peak` up to date."""
    for i in range(len(powers)):
        now = first + i
        recent[now % len(recent)] = powers[i]
        own = recent[(now + 1) % len(recent)]
        _follow_floor(own, now - PEAK_AHEAD_FRAMES, floors)
        peak[0] = max(peak[0] * _FORGETTING, powers[i, 1:BANDS].sum())  # the lowest band holds mains hum
        silence = _RANGE * peak[0] + _TINY
        has_floor = now - PEAK_AHEAD_FRAMES >= _BLOCK_FRAMES
        excess_db = 0.0
        for band in range(BANDS):
            level_db = 10 * np.log10(np.float32(1 + own[band] / silence))
            floor_db = 10 * np.log10(np.float32(1 + floors[_FLOOR_BLOCKS, band] / silence)) if has_floor else 0.0
            rows[i, band, 0] = min(level_db / _UNIT_DB, 3.0)
            rows[i, band, 1] = min(max(level_db - floor_db, 0.0) / _UNIT_DB, 3.0)
            rows[i, band, 2] = own[BANDS] * min(rows[i, band, 1], 1.0)
            rows[i, band, 3] = own[BANDS + 1] * min(rows[i, band, 1], 1.0)
            excess_db += max(level_db - floor_db - _OVER_FLOOR_DB, 0.0)
        sounding[i] = excess_db > _SOUNDING_DB


@kernel
def _follow_floor(powers: Floats, frame: int, floors: Floats) -> None:
    block = frame // _BLOCK_FRAMES % _FLOOR_BLOCKS
    if frame % _BLOCK_FRAMES == 0:
        floors[block] = np.inf
        for band in range(BANDS):
            floors[_FLOOR_BLOCKS, band] = floors[:_FLOOR_BLOCKS, band].min()
    for band in range(BANDS):
        floors[-1, band] += _SMOOTHING * (powers[band] - floors[-1, band])
        if frame >= _SETTLING_FRAMES:
            floors[block, band] = min(floors[block, band], floors[-1, band])
            floors[_FLOOR_BLOCKS, band] = min(floors[_FLOOR_BLOCKS, band], floors[-1, band])
