"""A streaming polyphase FIR filter: the one stage behind resampling, whitening and band splitting."""

from typing import Literal

import numpy as np

from dsp_core._kernel import Floats, kernel
from dsp_core.history import History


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
        self._input.append(np.pad(kept, (0, self._ahead), "reflect", reflect_type=self._mirror)[len(kept) :])
        return self._advance()

    def _mirror_start(self) -> None:
        if not self._mirrored:
            first = self._input.span(0, self._input.stop)
            self._input = History(start=-self._behind)
            self._input.append(np.pad(first, (self._behind, 0), "reflect", reflect_type=self._mirror))
            self._mirrored = True

    def _advance(self) -> Floats:
        self._mirror_start()
        kept = self._input
        ready = max(self._done, -(-(kept.stop - self._ahead) * self._up // self._down))
        out = np.empty(ready - self._done)
        position = self._done * self._down - (kept.start + self._behind) * self._up
        _filter(kept.span(kept.start, kept.stop), self._weights, position, self._up, self._down, out)
        self._done = ready
        kept.forget_before(min(ready * self._down // self._up - self._behind, kept.stop - self._ahead - 1))
        return out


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
