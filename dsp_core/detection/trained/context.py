"""What a trained detector knows of one moment: the ticks around it, against rest, so scale is of no account."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel

# Chosen by judgement. Detector files depend on these, so they never change.
AHEAD_TICKS = 8  # it sees this far past the moment, which delays every event by as much
BEHIND_TICKS = 150  # rest is judged over this many, which outlast the longest swallow
# Each band's mean power between neighbouring edges, in ticks from the moment. The long past shows chewing's rhythm.
_EDGES = (-30, -20, -14, -10, -7, -4, -2, -1, 0, 1, 2, 4, 6, AHEAD_TICKS + 1)
_SHAPE_TICKS = 27  # of the waveform itself, up to the newest tick: about one swallow's length
_REST_QUANTILE = 0.3  # of a band's power: it is still rest if the neck is busy for two thirds of the time
_LOG_POWER_RANGE = (-6.0, 14.0)  # ln(power / rest) is held within this, so that a dropout stays within bounds
_TINY = 1e-100  # a power that keeps ratios finite


def context_size(channels: int, bands: int) -> int:
    return channels * (bands * (len(_EDGES) - 1) + _SHAPE_TICKS)


@kernel
def describe(ticks: Floats, moments: np.ndarray) -> Floats:
    """Return a row that describes the ticks around each of `moments`.

    `moments` index `ticks` (ticks x channels x columns), whose ends are repeated.
    """
    channels = ticks.shape[1]
    bands = ticks.shape[2] - 1
    size = bands * (len(_EDGES) - 1) + _SHAPE_TICKS
    rows = np.empty((len(moments), channels * size))
    for k in range(len(moments)):
        for channel in range(channels):
            _describe_channel(ticks[:, channel], moments[k], rows[k, channel * size : (channel + 1) * size])
    return rows


@kernel
def _describe_channel(ticks: Floats, moment: int, row: Floats) -> None:
    bands = ticks.shape[1] - 1
    last = len(ticks) - 1
    stop = min(moment + AHEAD_TICKS, last) + 1
    rest = np.empty(bands)
    column = 0
    for band in range(bands):
        recent = np.sort(ticks[max(0, stop - BEHIND_TICKS) : stop, band])
        rest[band] = recent[int(_REST_QUANTILE * len(recent))] + _TINY
        for window in range(len(_EDGES) - 1):
            power = _TINY
            for offset in range(_EDGES[window], _EDGES[window + 1]):
                power += ticks[min(max(moment + offset, 0), last), band] / (_EDGES[window + 1] - _EDGES[window])
            row[column] = min(max(np.log(power / rest[band]), _LOG_POWER_RANGE[0]), _LOG_POWER_RANGE[1])
            column += 1
    shape = row[column:]
    for i in range(_SHAPE_TICKS):
        shape[i] = ticks[min(max(moment + AHEAD_TICKS + 1 - _SHAPE_TICKS + i, 0), last), bands]
    _level_and_scale(shape, 0.1 * rest[1])


@kernel
def _level_and_scale(shape: Floats, least_power: float) -> None:
    """Take out its straight line, and bring it to a power of 1 unless it is as small as rest."""
    time = np.arange(len(shape)) - (len(shape) - 1) / 2
    shape -= shape.mean()
    shape -= time * (np.sum(time * shape) / np.sum(time * time))
    shape /= np.sqrt(np.mean(shape * shape) + least_power)
