"""The ear's network on a stream: convolutions over bands and time, worked out only where something sounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Flags, Floats
from dsp_core.detection.ear.spectrum import BANDS, PEAK_AHEAD_FRAMES, PLANES, Singles, Spectrum
from dsp_core.detection.frames import HEARD
from dsp_core.kernels import kernel

AHEAD_FRAMES = 12  # the network hears this far past the frame that it judges
LAG_FRAMES = AHEAD_FRAMES + PEAK_AHEAD_FRAMES  # less than the frames' own lag, so the ear delays nothing
OUTPUTS = len(HEARD)

_NEAR_FRAMES = 3  # a frame is judged if something sounds this near it
_RING_FRAMES = 128  # more than the network reaches back
_AT_ONCE = 4  # outputs that are summed side by side. Each layer has a multiple of this many

# The columns of a layer's row in `Network.plan`.
_TAPS, _DILATION, _PATCH, _STEP, _PLACES, _OUTPUTS, _IS_RESIDUAL, _WEIGHTS_AT, _REACH_AFTER = range(9)


@dataclass(frozen=True, eq=False)
class Layer:
    """A causal convolution. One with as many outputs as inputs, all in one band, is added to its input."""

    weights: Singles  # outputs x taps in time x bands x inputs
    biases: Singles
    stride: int  # in bands
    dilation: int  # in frames


class Network:
    """Layers laid out for the kernel. All but the last are rectified."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.plan = np.zeros((len(layers), 9), np.int64)
        values = [np.concatenate([layer.weights.ravel(), layer.biases]) for layer in layers]
        self.values = np.concatenate(values).astype(np.float32)
        bands, at = BANDS, 0
        for row, layer, own in zip(self.plan, layers, values, strict=True):
            outputs, taps, width, inputs = layer.weights.shape
            is_residual = bands == 1 and outputs == inputs
            bands = (bands - width) // layer.stride + 1
            row[:-1] = taps, layer.dilation, width * inputs, layer.stride * inputs, bands, outputs, is_residual, at
            at += len(own)
        reaches = (self.plan[:, _TAPS] - 1) * self.plan[:, _DILATION]
        self.plan[:, _REACH_AFTER] = reaches.sum() - np.cumsum(reaches)
        self.width = max(BANDS * PLANES, int((self.plan[:, _PLACES] * self.plan[:, _OUTPUTS]).max()))


class Ear:
    """Streaming: one channel's samples at 10 kHz in; for each frame, the probabilities of the columns HEARD out."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._spectrum = Spectrum()
        self._rings = np.zeros((len(network.plan) + 1, _RING_FRAMES, network.width), np.float32)
        self._sounding = np.zeros(_RING_FRAMES, np.bool_)
        self._done = np.zeros(len(network.plan) + 1, np.int64)  # how far the input and each layer have come

    def push(self, x: Floats) -> Floats:
        return self._judge(*self._spectrum.push(x))

    def finish(self) -> Floats:
        return self._judge(*self._spectrum.finish(LAG_FRAMES))

    def _judge(self, rows: Singles, sounding: Flags) -> Floats:
        early = max(0, LAG_FRAMES - int(self._done[0]))  # rows that come before the first frame's answer
        out = np.zeros((len(rows), OUTPUTS))
        _listen(rows, sounding, self._network.plan, self._network.values, self._rings, self._sounding, self._done, out)
        return out[early:]


@kernel
def _listen(
    rows: Singles,
    sounding: Flags,
    plan: NDArray[np.int64],
    values: Singles,
    rings: Singles,
    has_sounded: Flags,
    done: NDArray[np.int64],
    out: Floats,
) -> None:
    """Fill in `out`. Each layer catches up on just those frames that the answer needs."""
    patch = np.empty((plan[:, _TAPS] * plan[:, _PATCH]).max(), np.float32)
    for i in range(len(rows)):
        now = done[0]
        done[0] += 1
        for k in range(rows.shape[1]):
            rings[0, now % _RING_FRAMES, k] = rows[i, k]
        has_sounded[now % _RING_FRAMES] = sounding[i]
        is_needed = False
        for near in range(now - AHEAD_FRAMES - _NEAR_FRAMES, now - AHEAD_FRAMES + _NEAR_FRAMES + 1):
            is_needed |= has_sounded[near % _RING_FRAMES]
        if not is_needed:
            continue
        for layer in range(len(plan)):
            floor = np.float32(0 if layer < len(plan) - 1 else -np.inf)
            for frame in range(max(done[layer + 1], now - plan[layer, _REACH_AFTER]), now + 1):
                _convolve(
                    rings[layer], frame, plan[layer], values, floor, patch, rings[layer + 1, frame % _RING_FRAMES]
                )
            done[layer + 1] = now + 1
        for k in range(OUTPUTS):
            out[i, k] = 1 / (1 + np.exp(-rings[-1, now % _RING_FRAMES, k]))


@kernel
def _convolve(
    x: Singles, frame: int, layer: NDArray[np.int64], values: Singles, floor: np.float32, patch: Singles, out: Singles
) -> None:
    size, outputs = layer[_TAPS] * layer[_PATCH], layer[_OUTPUTS]
    biases_at = layer[_WEIGHTS_AT] + outputs * size
    for place in range(layer[_PLACES]):
        for tap in range(layer[_TAPS]):
            row = (frame - (layer[_TAPS] - 1 - tap) * layer[_DILATION]) % _RING_FRAMES
            for k in range(layer[_PATCH]):
                patch[np.uint64(tap * layer[_PATCH] + k)] = x[row, np.uint64(place * layer[_STEP] + k)]
        for unit in range(0, outputs, _AT_ONCE):
            at = layer[_WEIGHTS_AT] + unit * size
            a = b = c = d = np.float32(0)
            for k in range(size):
                value = patch[np.uint64(k)]
                a += value * values[np.uint64(at + k)]
                b += value * values[np.uint64(at + size + k)]
                c += value * values[np.uint64(at + 2 * size + k)]
                d += value * values[np.uint64(at + 3 * size + k)]
            for k, total in enumerate((a, b, c, d)):
                out[place * outputs + unit + k] = max(total + values[biases_at + unit + k], floor)
    if layer[_IS_RESIDUAL]:
        for unit in range(outputs):
            out[unit] += x[frame % _RING_FRAMES, unit]
