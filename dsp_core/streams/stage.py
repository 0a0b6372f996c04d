"""The interface that every streaming stage has."""

from typing import Any, Protocol

import numpy as np

from dsp_core.arrays import Floats


class Stage(Protocol):
    """One channel's stateful step. Joined, its outputs do not depend on how the input was cut up."""

    def push(self, x: Floats) -> Any: ...

    def finish(self) -> Any: ...


def run_whole(stage: Stage, x: Floats) -> Floats:
    """Pass a whole signal through a fresh stage."""
    most = stage.push(x)
    rest = stage.finish()
    return np.concatenate([most, rest]) if len(rest) else most
