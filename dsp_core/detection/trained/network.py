"""Evaluate a small neural network, one row at a time, so that the answer does not depend on the rows beside it."""

from collections.abc import Sequence

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import dot, kernel

Layer = tuple[Floats, Floats]  # weights (outputs x inputs), and biases


def probabilities(rows: Floats, layers: Sequence[Layer]) -> Floats:
    """Return each row's class probabilities, from rectified hidden layers and then a softmax."""
    for weights, biases in layers[:-1]:
        rows = np.maximum(_apply(rows, weights, biases), 0.0)
    return _softmax(_apply(rows, *layers[-1]))


@kernel
def _apply(rows: Floats, weights: Floats, biases: Floats) -> Floats:
    out = np.empty((len(rows), len(biases)))
    for i in range(len(rows)):
        for unit in range(len(biases)):
            out[i, unit] = biases[unit] + dot(weights[unit], rows[i])
    return out


@kernel
def _softmax(scores: Floats) -> Floats:
    out = np.empty_like(scores)
    for i in range(len(scores)):
        out[i] = np.exp(scores[i] - scores[i].max())
        out[i] /= out[i].sum()
    return out
