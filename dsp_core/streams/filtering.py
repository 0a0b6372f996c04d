"""A streaming polyphase FIR filter: the one stage behind resampling, whitening and band splitting."""

from typing import Literal

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import copy_into, dot, kernel, take_every

_TILE = 512


class FirStage:
    """Output k is a weighted sum of the inputs around position k * down / up.

    Row p of `weights` serves the fraction p / (rows - 1) between two inputs, and runs from the oldest
    input to the one `ahead` samples after the position. Both ends of the signal are mirrored, so that an
    offset makes no step; an odd mirror keeps the slope as well.
    """

    def __init__(
        self,
        weights: Floats,
        *,
        ahead: int,
        up: int = 1,
        down: int = 1,
        mirror: Literal["even", "odd"] = "even",
    ) -> None:
        self._weights = weights.reshape(-1, weights.shape[-1])
        self._ahead = ahead
        self._behind = self._weights.shape[1] - 1 - ahead
        self._up = up
        self._down = down
        self._mirror = mirror
        self._held = np.empty(0)  # the newest inputs, up to `_stop`
        self._stop = 0
        self._done = 0

    def needed(self, outputs: int) -> int:
        """Return how many inputs it takes before `push` has given this many outputs."""
        return max((outputs - 1) * self._down // self._up + self._ahead, self._behind) + 1

    def push(self, x: Floats) -> Floats:
        if (lacking := self._behind + 1 - self._stop) > 0:
            self._held = np.concatenate([self._held, x[:lacking]])
            self._stop = len(self._held)
            x = x[lacking:]
            if self._stop <= self._behind:
                return np.empty(0)
            self._mirror_start()
        return self._advance(x)

    def finish(self) -> Floats:
        if self._stop == 0:
            return np.empty(0)
        if self._stop <= self._behind:
            self._mirror_start()
        return self._advance(self._mirror_image(self._held[::-1], self._ahead)[::-1])

    def _mirror_start(self) -> None:
        self._held = np.concatenate([self._mirror_image(self._held, self._behind), self._held])

    def _mirror_image(self, x: Floats, count: int) -> Floats:
        """Return the `count` mirrored samples that stand before `x`."""
        if count >= len(x):
            return np.pad(x, (count, 0), "reflect", reflect_type=self._mirror)[:count]
        return x[count:0:-1] if self._mirror == "even" else 2 * x[0] - x[count:0:-1]

    def _advance(self, x: Floats) -> Floats:
        held = self._held
        x = np.ascontiguousarray(x)
        up = self._up
        down = self._down
        position = self._done * down - (self._stop - len(held) + self._behind) * up
        self._stop += len(x)
        ready = max(self._done, -(-(self._stop - self._ahead) * up // down))
        out = np.empty(ready - self._done)
        if up == 1:
            _decimate(held, x, self._weights[0], position, down, out)
        else:
            _filter(np.concatenate([held, x]), self._weights, position, up, down, out)
        kept = max(self._stop - ready * down // up + self._behind, self._ahead + 1)
        self._held = np.concatenate([held, x[-kept:]])[-kept:]
        self._done = ready
        return out


@kernel
def _decimate(held: Floats, x: Floats, taps: Floats, position: int, down: int, out: Floats) -> None:
    """Filter and downsample into `out`, in the common case of one row of weights.

    It computes a tile of outputs at a time, so that it vectorises. The input is `held` and then `x`, since
    joining them would cost as much as a short filter. A last tile is computed whole as well, so each output comes
    from the same instructions wherever it lies.
    """
    span = _TILE + len(taps) // down + 1
    phases = np.zeros(down * span)
    total = np.empty(_TILE)
    weights = np.zeros(len(taps) + 8)
    starts = np.zeros(len(taps) + 8, np.uint64)
    used = 0
    for k in range(len(taps)):
        if taps[k]:
            weights[used] = taps[k]
            starts[used] = k % down * span + k // down
            used = used + 1
    for at in range(0, len(out), _TILE):
        for phase in range(down):
            first = position + at * down + phase
            row = phases[phase * span : (phase + 1) * span]
            taken = take_every(held[first:], down, row)
            take_every(x[max(0, first + taken * down - len(held)) :], down, row[taken:])
        total[:] = 0.0
        for k in range(0, used, 8):
            w0, w1, w2, w3, w4, w5, w6, w7 = weights[k : k + 8]
            s0, s1, s2, s3, s4, s5, s6, s7 = starts[k : k + 8]
            for i in range(np.uint64(_TILE)):  # unsigned indices let it vectorise
                early = w0 * phases[s0 + i] + w1 * phases[s1 + i] + w2 * phases[s2 + i] + w3 * phases[s3 + i]
                late = w4 * phases[s4 + i] + w5 * phases[s5 + i] + w6 * phases[s6 + i] + w7 * phases[s7 + i]
                total[i] += early + late
        copy_into(total, out[at:])


@kernel
def _filter(x: Floats, weights: Floats, position: int, up: int, down: int, out: Floats) -> None:
    phases = weights.shape[0] - 1
    taps = weights.shape[1]
    first, remainder = divmod(position, up)
    stride, extra = divmod(down, up)
    for k in range(len(out)):
        window = x[first : first + taps]
        row, rest = divmod(remainder * phases, up) if remainder else (0, 0)
        value = dot(window, weights[row])
        if rest:
            value += (dot(window, weights[row + 1]) - value) * rest / up
        out[k] = value
        first += stride
        remainder += extra
        if remainder >= up:
            first += 1
            remainder -= up
