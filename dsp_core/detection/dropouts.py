"""Where a channel holds one value, as when a cable or a wireless link drops out. That is neither rest nor a pause."""

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from dsp_core.detection.frames import FRAME_HZ
from dsp_core.kernels import kernel

# Chosen by judgement.
_SHORTEST_S = 0.04  # two frames: a briefer one hardly lowers a band's power
_FEWEST_SAMPLES = 20  # a coarse converter repeats fewer values by chance
_MARGIN_S = 0.15  # the filters spread the silence. Less than their lag, so that a frame's answer is final


class Dropouts:
    """Streaming, on one channel as it was recorded."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._least = max(round(_SHORTEST_S * rate_hz), _FEWEST_SAMPLES)
        self._held = np.empty(0)  # the newest samples, which may begin a run
        self._samples = 0
        self._spans_s = np.empty((0, 2))

    def push(self, x: Floats) -> None:
        # The seam with the last block is searched apart, since joining all would cost more than the search.
        self._note_runs(np.concatenate([self._held, x[: self._least]]), self._samples - len(self._held))
        self._note_runs(x, self._samples)
        self._held = np.concatenate([self._held, x[-self._least :]])[-self._least :]
        self._samples += len(x)

    def _note_runs(self, x: Floats, start: int) -> None:
        if len(found := _constant_runs(x, self._least)):
            spans_s = (found + start) / self._rate_hz + [-_MARGIN_S, _MARGIN_S]
            self._spans_s = np.concatenate([self._spans_s, spans_s])

    def near(self, first: int, count: int) -> Floats:
        """Return 1 for each of these frames that is in or beside a dropout, else 0. Ask for frames in order."""
        flags = np.zeros(count)
        if len(self._spans_s):
            self._spans_s = self._spans_s[self._spans_s[:, 1] >= first / FRAME_HZ]
            for start, stop in np.ceil(self._spans_s * FRAME_HZ).astype(int) - first:
                flags[max(0, start) : max(0, stop)] = 1.0
        return flags


@kernel
def _constant_runs(x: Floats, least: int) -> NDArray[np.int64]:
    """Return rows of (start, stop) for the constant runs of `least` samples or more.

    Each must hold an index that is a multiple of `least`, so only those are probed.
    """
    found = np.empty((len(x) // least + 1, 2), np.int64)
    count = stop = 0
    for probe in range(0, len(x), least):
        if probe < stop:
            continue
        start, stop = probe, probe + 1
        while start > 0 and x[start - 1] == x[probe]:
            start -= 1
        while stop < len(x) and x[stop] == x[probe]:
            stop += 1
        if stop - start >= least:
            found[count, 0] = start
            found[count, 1] = stop
            count += 1
    return found[:count]
