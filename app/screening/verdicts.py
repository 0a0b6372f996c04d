"""From the signal around one swallow to its features and verdict, or the reason for none."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.screening.channels import Sensor
from dsp_core._kernel import Flags, Floats
from dsp_core.features import all_features
from dsp_core.quality import is_clipped, is_flat, is_stuck, measure_levels, movement_by_piece
from dsp_core.recipes import Excerpt, clean
from models.model_file import Model

OUT_OF_RANGE = "features outside the model's training range"

# Ours, as ratios of root mean squares.
_LEAST_OVER_REST = 2.0  # movement in the swallow's liveliest half second, over the rest before it
_MOST_HUM = 0.5  # over everything else in the swallow
_MOST_VOICED = 0.5  # share of the swallow's duration
_PIECE_S = 0.5
_SHORTEST_S = 0.1


@dataclass(frozen=True, eq=False)
class Evidence:
    """One channel: the swallow as recorded, and the window around it at the rate that it is processed at."""

    sensor: Sensor
    recorded: Floats
    recorded_hz: float
    processed: Excerpt
    voiced: Flags  # for each frame of the swallow


def measure(channels: list[Evidence], recipe: str, cut_by: str | None) -> dict[str, Any]:
    """The fields of a Swallow that need no model. Training and screening both get their features here."""
    features, faults = dict[str, float](), dict[str, str]()
    for channel in channels:
        sensor, fault = channel.sensor, cut_by or "too brief to measure"
        if len(channel.recorded) >= _SHORTEST_S * channel.recorded_hz:
            cleaned = clean(recipe, channel.processed, sensor.role, sensor.taps, channel.recorded_hz, channel.voiced)
            features |= {f"{sensor.role}_{k}": v for k, v in all_features(cleaned.samples, cleaned.rate_hz).items()}
            fault = cut_by or next(_faults(channel), "")
        if fault:
            faults[sensor.role] = fault
    return {
        "verdict": "undetermined",
        "reason": _joined(faults.values()),
        "features": features,
        "faults": faults,
    }


def judge(channels: list[Evidence], model: Model, cut_by: str | None) -> dict[str, Any]:
    """The fields of a Swallow, but for its times."""
    measured = measure(channels, model.recipe, cut_by)
    if not measured["features"]:
        return measured
    classifier = model.classifier_for([channel.sensor.role for channel in channels])
    if classifier is None:
        return measured | {"reason": "the model has no classifier for these channels"}
    prediction = classifier.predict(measured["features"])
    reason = _joined(fault for role, fault in measured["faults"].items() if role in classifier.roles)
    if reason is None and prediction.unfamiliar:
        reason = f"{OUT_OF_RANGE} ({', '.join(prediction.unfamiliar)})"
    return measured | {
        "verdict": "undetermined" if reason else "unsafe" if prediction.unsafe else "safe",
        "reason": reason,
        "p_unsafe": prediction.p_unsafe,
        "votes": prediction.votes,
    }


def _joined(faults: Iterable[str]) -> str | None:
    return "; ".join(dict.fromkeys(faults)) or None


def _faults(channel: Evidence) -> Iterator[str]:
    """The plainest causes first."""
    sensor, recorded = channel.sensor, channel.recorded
    if is_flat(recorded):
        yield f"{sensor.name} is flat"
    if is_clipped(recorded, sensor.clip_level):
        yield f"clipping on {sensor.name}"
    if is_stuck(recorded, channel.recorded_hz):
        yield f"{sensor.name} is flat for part of the swallow"
    if np.count_nonzero(channel.voiced) > _MOST_VOICED * len(channel.voiced):
        yield "mostly voice"
    yield from _interference(channel)
    if sensor.to_g is None and sensor.role != "mic":
        yield f"the unit of {sensor.name} is {sensor.channel.unit}, not g (volts need a rig)"


def _interference(channel: Evidence) -> Iterator[str]:
    excerpt, name = channel.processed, channel.sensor.name
    during = measure_levels(excerpt.swallow, excerpt.rate_hz)
    if during.hum > _MOST_HUM * during.other:
        yield f"{during.mains_hz} Hz mains hum on {name}"
    before = movement_by_piece(excerpt.samples[: excerpt.onset], excerpt.rate_hz, _PIECE_S)
    if len(before) and channel.sensor.role != "mic":
        # The median of pieces, unless an earlier swallow or a word has filled most of them.
        rest = min(np.sort(before)[len(before) // 2], 2 * before.min())
        pieces = movement_by_piece(excerpt.swallow, excerpt.rate_hz, _PIECE_S)
        if pieces.max(initial=during.movement) < _LEAST_OVER_REST * rest:
            yield f"{name} shows nothing above its noise floor, and may be detached"
