"""A trained detector as data: versioned JSON with the weights of a few small networks. No pickle is ever loaded."""

import hashlib
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, model_validator

from dsp_core.arrays import Floats
from dsp_core.detection.trained.context import context_size
from dsp_core.detection.trained.network import Layer, probabilities
from dsp_core.detection.trained.ticks import MOST_BANDS
from dsp_core.errors import UserError

FORMAT_VERSION = 1

LearnedKind = Literal["swallow", "cough", "speech", "movement"]

_Positive = Annotated[FiniteFloat, Field(gt=0)]


class DetectorError(UserError):
    """A detector that cannot be read, trained or used."""


class _StrictModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class StoredLayer(_StrictModel):
    weights: tuple[tuple[FiniteFloat, ...], ...] = Field(min_length=1)  # outputs x inputs
    biases: tuple[FiniteFloat, ...]


class DetectorScores(_StrictModel):
    """A detection fits a label if they share half of the shorter of the two."""

    found_share: float
    f1: float
    false_per_minute: float
    possible_per_minute: float
    edge_error_s: float | None  # the median
    mistaken: dict[str, float] = {}  # by the labels' term: the share of other events that it called swallows


class DetectorCard(_StrictModel):
    trained_on: Literal["simulated", "real"]  # simulated if any recording was
    recordings: int
    participants: int  # 0 if they are not all named
    minutes: float
    labels: dict[str, int]  # by their term
    method: str  # what was held out
    held_out: DetectorScores
    default: DetectorScores  # of the default detector, on the same recordings


class Networks(_StrictModel):
    """Their mean gives the probabilities of rest and of each of `kinds`. Inputs are standardized first."""

    kinds: tuple[LearnedKind, ...] = Field(min_length=1)
    centre: tuple[FiniteFloat, ...]
    scale: tuple[_Positive, ...]
    members: tuple[Annotated[tuple[StoredLayer, ...], Field(min_length=1)], ...] = Field(min_length=1)

    def predict(self, rows: Floats) -> Floats:
        centre, scale, members = self._arrays
        standard = (rows - centre) / scale
        total = np.zeros((len(rows), 1 + len(self.kinds)))
        for layers in members:
            total += probabilities(standard, layers)
        return total / len(members)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats, list[list[Layer]]]:
        members = [[(np.array(layer.weights), np.array(layer.biases)) for layer in own] for own in self.members]
        return np.array(self.centre), np.array(self.scale), members

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.kinds[0] != "swallow" or len(set(self.kinds)) < len(self.kinds):
            raise ValueError("its kinds must begin with swallow, and differ")
        for layers in self.members:
            inputs = len(self.centre)
            for layer in layers:
                if {len(row) for row in layer.weights} != {inputs} or len(layer.biases) != len(layer.weights):
                    raise ValueError("its layers differ in size")
                inputs = len(layer.biases)
            if inputs != 1 + len(self.kinds) or len(self.scale) != len(self.centre):
                raise ValueError("its layers, scaling and kinds differ in size")
        return self


class TrainedDetector(_StrictModel):
    format: Literal["swallowscope-detector"] = "swallowscope-detector"
    version: int = FORMAT_VERSION
    name: str
    roles: tuple[Literal["ap", "si", "ml", "mic"], ...] = Field(min_length=1)
    rates_hz: tuple[_Positive, _Positive]  # the lowest and the highest that it learned from
    bands: int = Field(ge=2, le=MOST_BANDS)
    card: DetectorCard
    networks: Networks

    @cached_property
    def identity(self) -> str:
        """How a session or a model names it. The digest tells two detectors of one name apart."""
        digest = hashlib.sha256(self.networks.model_dump_json().encode()).hexdigest()[:8]
        return f"{self.name} (trained, {digest})"

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if len(self.networks.centre) != context_size(len(self.roles), self.bands):
            raise ValueError("its networks do not fit its channels and bands")
        return self
