"""Where a channel holds one value, or dithers between two, for longer than chance or a clipped peak explains."""

from collections.abc import Iterator
from math import log

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Flags, Floats
from dsp_core.quality.faults import stuck_samples
from hardware.stream import Samples

Run = tuple[int, int]  # a start and a stop
Indices = NDArray[np.intp]

# Not from the papers: all are chosen by judgement.
_SHORTEST_S = 0.01  # half a frame of the detector. The loss of a frame can cut a cough's blast in two
_FEWEST_SAMPLES = 8
_LEAST_SURPRISE = 20.0  # minus the logarithm of a run's chance: once in 500 million samples
_BESIDE_SAMPLES = 3  # on each side of a run
_LULL_CODES = 4.5  # with those, a lull spans fewer of the converter's steps than this
_LONGEST_PEAK_S = 0.1  # on a real sensor, swallows and coughs stayed at a limit for up to 0.05 s
_PROBES = 8  # samples that the quick look takes from each stretch


def may_hold_flat_run(x: Samples, rate_hz: float) -> bool:
    """Return whether a quick look finds that `x` may hold a flat run.

    It misses none: every run covers a whole stretch of half the least length.
    """
    size = _least_samples(rate_hz) // 2
    probes = x[: len(x) // size * size].reshape(-1, size).T[:: max(1, size // _PROBES)].copy()
    return bool(((probes == probes.min(axis=0)) | (probes == probes.max(axis=0))).all(axis=0).any())


def flat_runs(x: Samples, rate_hz: float) -> list[Run]:
    """Return the flat runs in order of their starts.

    They may overlap. A brief one is judged by the rest of `x`, so give some signal on each side.
    """
    x = x.astype(float)
    edges = np.flatnonzero(np.concatenate([[True], x[1:] != x[:-1], [True]]))  # of the runs of one value
    return sorted([*_held(x, edges, rate_hz), *_dithering(x, edges, rate_hz)])


def _held(x: Floats, edges: Indices, rate_hz: float) -> Iterator[Run]:
    for run in _long_enough(edges[:-1], edges[1:], rate_hz):
        if run[1] - run[0] >= stuck_samples(rate_hz) or not _is_explained(x, run, edges[:-1], rate_hz):
            yield run


def _dithering(x: Floats, edges: Indices, rate_hz: float) -> Iterator[Run]:
    values = x[edges[:-1]]
    thirds = np.flatnonzero(values[2:] != values[:-2]) + 2  # the values that are neither of the last two
    firsts = np.concatenate([[0], thirds - 1])
    lasts = np.concatenate([thirds, [len(values)]])
    goes_back = lasts - firsts > 2
    for run in _long_enough(edges[firsts[goes_back]], edges[lasts[goes_back]], rate_hz):
        if not _is_explained(x, run, edges[thirds], rate_hz):
            yield run


def _least_samples(rate_hz: float) -> int:
    return max(round(_SHORTEST_S * rate_hz), _FEWEST_SAMPLES)


def _long_enough(starts: Indices, stops: Indices, rate_hz: float) -> Iterator[Run]:
    is_long = stops - starts >= _least_samples(rate_hz)
    return zip(starts[is_long].tolist(), stops[is_long].tolist(), strict=True)


def _is_explained(x: Floats, run: Run, breaks: Indices, rate_hz: float) -> bool:
    """Return whether chance, a lull or a clipped peak explains the run.

    `breaks` are the samples that end a run of this kind.
    """
    is_break = np.zeros(len(x), bool)
    is_break[breaks] = True
    return (
        _is_chance(x, run, is_break, _least_samples(rate_hz)) or _is_lull(x, run) or _is_clipped_peak(x, run, rate_hz)
    )


def _is_chance(x: Floats, run: Run, is_break: Flags, least: int) -> bool:
    """Return whether the run could be chance.

    A coarse converter repeats its codes at rest. The quieter side of the run tells how often.
    """
    start, stop = run
    sides = [side for side in (is_break[:start], is_break[stop:]) if len(side) >= least]
    repeating = max((1 - (np.count_nonzero(side) + 1) / (len(side) + 2) for side in sides), default=1.0)
    repeats = stop - start - len(np.unique(x[start:stop]))
    return repeats * -log(repeating) < _LEAST_SURPRISE


def _is_lull(x: Floats, run: Run) -> bool:
    """Return whether the run is only a lull.

    Between two heartbeats, a coarse converter may slip into one code and out of it. A dropout ends with a leap.
    """
    start, stop = run
    code = np.diff(np.unique(x)).min(initial=np.inf)
    beside = x[max(0, start - _BESIDE_SAMPLES) : stop + _BESIDE_SAMPLES]
    return bool(np.ptp(beside) < _LULL_CODES * code)


def _is_clipped_peak(x: Floats, run: Run, rate_hz: float) -> bool:
    """Return whether the run is a brief stay at a limit that the signal also comes near.

    A dropout to zero from an offset is a leap.
    """
    start, stop = run
    if stop - start >= _LONGEST_PEAK_S * rate_hz:
        return False
    around = np.concatenate([x[:start], x[stop:]])
    for limit in {x.min(), x.max()} & {x[start:stop].min(), x[start:stop].max()}:
        distances = np.abs(around[around != limit] - limit)
        if len(distances) and distances.min() < np.median(distances) / 2:
            return True
    return False
