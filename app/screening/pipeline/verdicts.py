"""From the signal around one swallow to its features and verdict, or the reason for none."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.problems import Fault
from app.screening.pipeline.channels import SensorChannel, detection_sensors
from dsp_core.arrays import Flags, Floats
from dsp_core.features.recipes import Excerpt, clean, features_of
from dsp_core.messages import Message
from dsp_core.quality.band_powers import band_powers
from dsp_core.quality.body_signal import THINNED_HZ, is_uneven, thinned
from dsp_core.quality.faults import is_clipped, is_flat, is_stuck, measure_levels, movement_by_piece
from hardware.sensor import SENSOR_NAMES
from models.safety.model_file import Model

# Not from the papers: all are chosen by judgement. A rise is a swallow's root mean square over that of the rest before.
_LEAST_RISE = 2.0  # noise alone stays below this
_DETACHED_RISE = 6.0  # a swallow this strong on one axis shows on every attached one
_DETACHED_RISE_FOR_ML = 20.0  # M-L moves about a fifth as much as S-I, so it takes more
_PIECE_S = 0.5  # a rise is measured on pieces of this length
_MOST_HUM = 0.5  # its root mean square over that of everything else in the swallow
_MOST_VOICED = 0.5  # share of the swallow's duration
_SHORTEST_S = 0.1  # of a swallow that is measured at all
_FEWEST_SAMPLES = 30  # the regularity index needs as many
_RATE_TOLERANCE = 0.95  # share of the model's lowest rate: a logger's rate is seldom exact


@dataclass(frozen=True, eq=False)
class SwallowSignal:
    """One channel: the swallow as recorded, and the window around it at the rate that it is processed at."""

    sensor: SensorChannel
    recorded: Floats
    surroundings: Floats  # the same with a moment on either side, where a dropout may have cut it short
    recorded_hz: float
    processed: Excerpt
    voiced: Flags  # for each frame of the swallow


# Takes each channel's signal, and what spoils the swallow if anything does. Gives a Swallow's fields but its times.
SwallowJudge = Callable[[list[SwallowSignal], Message | None], dict[str, Any]]


def judging_by(model: Model) -> SwallowJudge:
    """Return a judge that gives a swallow's features and this model's verdict."""
    return lambda channels, spoiled_by: judge(channels, model, spoiled_by)


def measuring_by(recipe: str) -> SwallowJudge:
    """Return a judge that gives a swallow's features alone, as training needs them."""
    return lambda channels, spoiled_by: measure(channels, recipe, spoiled_by)


def measure(channels: list[SwallowSignal], recipe: str, spoiled_by: Message | None) -> dict[str, Any]:
    """Return the fields of a Swallow that need no model. Training and screening both get their features here."""
    features: dict[str, float] = {}
    faults: dict[str, Message] = {}
    for channel in channels:
        sensor = channel.sensor
        excerpt = channel.processed
        fault: Message | None = spoiled_by or Fault.TOO_BRIEF()
        if len(excerpt.swallow) >= max(_SHORTEST_S * excerpt.rate_hz, _FEWEST_SAMPLES):
            cleaned = clean(recipe, excerpt, sensor.role, sensor.taps, channel.recorded_hz, channel.voiced)
            own = features_of(recipe, cleaned, len(excerpt.swallow) / excerpt.rate_hz)
            features |= {f"{sensor.role}_{name}": value for name, value in own.items()}
            fault = spoiled_by or next(_faults(channel, channels), None)
        if fault:
            faults[sensor.role] = fault
    return {"verdict": "undetermined", "reason": _joined(faults.values()), "features": features, "faults": faults}


def judge(channels: list[SwallowSignal], model: Model, spoiled_by: Message | None) -> dict[str, Any]:
    """Measure and classify a swallow, and return the fields of a Swallow, all but its times."""
    measured = measure(channels, model.recipe, spoiled_by)
    if not measured["features"]:
        return measured
    if (kind := channels[0].sensor.kind) not in model.sensors:
        return measured | {"reason": Fault.OTHER_SENSOR(sensor=SENSOR_NAMES[kind])}
    classifier = model.classifier_for([channel.sensor.role for channel in channels])
    if classifier is None:
        return measured | {"reason": Fault.OTHER_CHANNELS()}
    prediction = classifier.predict(measured["features"])
    faults = [fault for role, fault in measured["faults"].items() if role in classifier.roles]
    if is_too_slow(channels[0].recorded_hz, model):
        faults.insert(0, Fault.RATE_TOO_LOW(rate_hz=channels[0].recorded_hz, lowest_hz=model.lowest_rate_hz))
    elif is_too_narrow(band_hz := _band_hz(channels), model) and not faults:
        faults.append(Fault.BAND_TOO_NARROW(channel="the signal", band_hz=band_hz))
    reason = _joined(faults)
    if reason is None and prediction.unfamiliar:
        reason = Fault.OUT_OF_RANGE(features=list(prediction.unfamiliar), names=", ".join(prediction.unfamiliar))
    return measured | {
        "verdict": "undetermined" if reason else "unsafe" if prediction.unsafe else "safe",
        "reason": reason,
        "p_unsafe": prediction.p_unsafe,
        "votes": prediction.votes,
    }


def is_too_slow(recorded_hz: float, model: Model) -> bool:
    return recorded_hz < _RATE_TOLERANCE * model.lowest_rate_hz


def is_too_narrow(band_hz: float, model: Model) -> bool:
    return band_hz < _RATE_TOLERANCE * model.needed_band_hz


def _band_hz(channels: list[SwallowSignal]) -> float:
    """Return the highest frequency that every axis may hold in the window around the swallow."""
    axes = detection_sensors([channel.sensor for channel in channels])
    windows = [(channel.sensor, channel.processed) for channel in channels if channel.sensor in axes]
    bands = [sensor.band_of(band_powers(own.samples, own.rate_hz), own.rate_hz) for sensor, own in windows]
    return min(channels[0].recorded_hz / 2, *(band.at_most_hz for band in bands))


def _joined(faults: Iterable[Message]) -> Message | None:
    distinct = list({fault.meaning: fault for fault in faults}.values())
    return Fault.SEVERAL_FAULTS(faults="; ".join(distinct)) if len(distinct) > 1 else next(iter(distinct), None)


def _faults(channel: SwallowSignal, channels: list[SwallowSignal]) -> Iterator[Message]:
    """Yield what spoils this channel of the swallow, the plainest cause first."""
    sensor = channel.sensor
    recorded = channel.recorded
    if is_flat(recorded):
        yield Fault.FLAT(channel=sensor.name)
    if is_clipped(recorded, sensor.clip_level):
        yield Fault.CLIPPED(channel=sensor.name)
    if is_stuck(channel.surroundings, channel.recorded_hz):
        yield Fault.PARTLY_FLAT(channel=sensor.name)
    if np.count_nonzero(channel.voiced) > _MOST_VOICED * len(channel.voiced):
        yield Fault.MOSTLY_VOICE()
    during = measure_levels(channel.processed.swallow, channel.processed.rate_hz)
    if during.hum > _MOST_HUM * during.other:
        yield Fault.MAINS_HUM(mains_hz=during.mains_hz, channel=sensor.name)
    if sensor.role != "mic" and not _stands_out_of_noise(channel):
        needed = _DETACHED_RISE_FOR_ML if sensor.role == "ml" else _DETACHED_RISE
        if max(_rise_over_rest(other) for other in channels if other.sensor.role != "mic") >= needed:
            yield Fault.DETACHED(channel=sensor.name)
        else:
            yield Fault.TOO_FAINT(channel=sensor.name)
    if sensor.to_g is None and sensor.role != "mic":
        yield Fault.UNIT_NOT_G(channel=sensor.name, unit=sensor.channel.unit)


def _stands_out_of_noise(channel: SwallowSignal) -> bool:
    """Return whether the swallow, or a heartbeat around it, stands out of the noise."""
    if _rise_over_rest(channel) >= _LEAST_RISE:
        return True
    step = round(channel.processed.rate_hz / THINNED_HZ)
    return is_uneven(thinned(channel.processed.samples, step), THINNED_HZ)


def _rise_over_rest(channel: SwallowSignal) -> float:
    """Return the ratio of the swallow's liveliest half second to the rest before it.

    It is infinite if there is no rest before it.
    """
    excerpt = channel.processed
    before = movement_by_piece(excerpt.samples[: excerpt.onset], excerpt.rate_hz, _PIECE_S)
    if len(before) == 0:
        return np.inf
    # The median of pieces, unless an earlier swallow or a word has filled most of them.
    rest = min(np.sort(before)[len(before) // 2], 2 * before.min())
    pieces = movement_by_piece(excerpt.swallow, excerpt.rate_hz, _PIECE_S)
    liveliest = pieces.max() if len(pieces) else measure_levels(excerpt.swallow, excerpt.rate_hz).movement
    return float(liveliest / rest) if rest > 0 else np.inf
