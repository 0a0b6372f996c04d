"""A streaming polyphase FIR filter: the one stage behind resampling, whitening and band splitting."""

from typing import Literal

import numpy as np

from dsp_core._kernel import Floats, kernel
from dsp_core.history import History

_TILE = 256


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
        self._weights = np.array(weights, ndmin=2)
        self._ahead = ahead
        self._behind = self._weights.shape[1] - 1 - ahead
        self._up, self._down = up, down
        self._mirror = mirror
        self._input = History()
        self._mirrored = False
        self._done = 0

    def needed(self, outputs: int) -> int:
        """How many inputs it takes before `push` has given this many outputs."""
        return max((outputs - 1) * self._down // self._up + self._ahead, self._behind) + 1

    def push(self, x: Floats) -> Floats:
        self._input.append(x)
        if self._input.stop <= self._behind:
            return np.empty(0)
        return self._advance()

    def finish(self) -> Floats:
        if self._input.stop == 0:
            return np.empty(0)
        self._mirror_start()
        kept = self._input.span(self._input.start, self._input.stop)
        self._input.append(self._mirror_image(kept[::-1], self._ahead)[::-1])
        return self._advance()

    def _mirror_start(self) -> None:
        if not self._mirrored:
            first = self._input.span(0, self._input.stop)
            self._input = History(start=-self._behind)
            self._input.append(np.concatenate([self._mirror_image(first, self._behind), first]))
            self._mirrored = True

    def _mirror_image(self, x: Floats, count: int) -> Floats:
        """What stands before `x`."""
        if count >= len(x):
            return np.pad(x, (count, 0), "reflect", reflect_type=self._mirror)[:count]
        return x[count:0:-1].copy() if self._mirror == "even" else 2 * x[0] - x[count:0:-1]

    def _advance(self) -> Floats:
        self._mirror_start()
        kept = self._input
        ready = max(self._done, -(-(kept.stop - self._ahead) * self._up // self._down))
        out = np.empty(ready - self._done)
        position = self._done * self._down - (kept.start + self._behind) * self._up
        if self._up == 1:
            _decimate(kept.span(kept.start, kept.stop)[position:], self._weights[0], self._down, out)
        else:
            _filter(kept.span(kept.start, kept.stop), self._weights, position, self._up, self._down, out)
        self._done = ready
        kept.forget_before(min(ready * self._down // self._up - self._behind, kept.stop - self._ahead - 1))
        return out


@kernel
def _decimate(x: Floats, taps: Floats, down: int, out: Floats) -> None:
    """The common case of one row of weights, a tile of outputs at a time so that it vectorises.

    A last tile is computed whole as well, so each output comes from the same instructions wherever it lies.
    """
    phases, total = np.zeros((down, _TILE + len(taps) // down + 8)), np.empty(_TILE)
    weights = np.zeros((down, len(taps) // down + 8))
    for k in range(len(taps)):
        weights[k % down, k // down] = taps[k]
    for at in range(0, len(out), _TILE):
        total[:] = 0.0
        for phase in range(down):
            row, own, rest = phases[phase], weights[phase], x[at * down + phase :]
            for i in range(min(len(row), (len(rest) + down - 1) // down)):
                row[i] = rest[np.uint64(i * down)]
            for k in range(0, len(own) - 7, 8):
                w0, w1, w2, w3, w4, w5, w6, w7 = own[k : k + 8]
                if w0 or w1 or w2 or w3 or w4 or w5 or w6 or w7:
                    v = row[k:]
                    for i in range(_TILE):
                        early = w0 * v[i] + w1 * v[i + 1] + w2 * v[i + 2] + w3 * v[i + 3]
                        total[i] += early + w4 * v[i + 4] + w5 * v[i + 5] + w6 * v[i + 6] + w7 * v[i + 7]
        tile = out[at : at + _TILE]
        for i in range(len(tile)):
            tile[i] = total[i]


@kernel
def _filter(x: Floats, weights: Floats, position: int, up: int, down: int, out: Floats) -> None:
    phases, taps = weights.shape[0] - 1, weights.shape[1]
    first, remainder = divmod(position, up)
    stride, extra = divmod(down, up)
    for k in range(len(out)):
        window = x[first : first + taps]
        row, rest = divmod(remainder * phases, up) if remainder else (0, 0)
        value = _dot(window, weights[row])
        if rest:
            value += (_dot(window, weights[row + 1]) - value) * rest / up
        out[k] = value
        first += stride
        remainder += extra
        if remainder >= up:
            first += 1
            remainder -= up


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
