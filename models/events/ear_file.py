"""The ear's weights as data. `ear_card.md` says what they learned from, and credits it."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from dsp_core.detection.ear.network import Layer, Network

BUNDLED_PATH = Path(__file__).with_name("ear.npz")


@cache
def bundled_ear() -> Network:
    return Network(read_layers(BUNDLED_PATH))


def read_layers(path: Path) -> list[Layer]:
    with np.load(path, allow_pickle=False) as file:
        steps = file["steps"].tolist()
        return [Layer(file[f"weights_{k}"], file[f"biases_{k}"], *steps[k]) for k in range(len(steps))]


def write_layers(path: Path, layers: Sequence[Layer]) -> None:
    arrays = {"steps": np.array([(layer.stride, layer.dilation) for layer in layers])}
    for k, layer in enumerate(layers):
        arrays |= {f"weights_{k}": layer.weights, f"biases_{k}": layer.biases}
    np.savez_compressed(path, allow_pickle=False, **arrays)
