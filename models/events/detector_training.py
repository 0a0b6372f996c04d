"""Fit a detector's networks to labelled ticks. No constant is from the papers."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from dsp_core.arrays import Floats
from dsp_core.detection.trained.context import describe
from dsp_core.detection.trained.events import EventMaker, TickEvent
from dsp_core.detection.trained.ticks import TICK_HZ
from models.events.detector_file import DetectorError, LearnedKind, Networks, StoredLayer

KINDS: tuple[LearnedKind, ...] = get_args(LearnedKind)

# The classes of ticks.
_UNKNOWN = -1
_REST = 0  # the other classes count on from 1, in the order of KINDS
_MARGIN_S = 0.1  # around a label: nobody places an edge more exactly
_MEMBERS = 3
_HIDDEN_LAYER_SIZES = (96, 48)
_WEIGHT_PENALTY = 0.3
_BATCH_TICKS = 128
_STEPS = 3000
_MOST_EPOCHS = 40
_MOST_LABELLED = 60_000  # ticks a member, which bounds time and memory
# Most unlabelled ticks are left out. So a swallow that nobody labelled weighs a quarter of one that somebody did.
_LEAST_REST_SHARE = 0.25
_OPENING_TICKS = 20  # all kept: they are few, and look odd while the filters start and rest is hardly known
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Stretch:
    """Unbroken signal. Spans are seconds from its start; None as a kind marks what nobody has vouched for."""

    ticks: Floats  # ticks x channels x columns
    spans: list[tuple[float, float, LearnedKind | None]]

    def classes(self) -> NDArray[np.intp]:
        time_s = (np.arange(len(self.ticks)) + 0.5) / TICK_HZ
        classes = np.full(len(time_s), _REST)
        for onset_s, offset_s, _ in self.spans:
            classes[(time_s > onset_s - _MARGIN_S) & (time_s < offset_s + _MARGIN_S)] = _UNKNOWN
        for kind in reversed(KINDS):  # a swallow under a cough is a swallow
            for onset_s, offset_s, _ in (span for span in self.spans if span[2] == kind):
                classes[(time_s >= onset_s) & (time_s < offset_s)] = 1 + KINDS.index(kind)
        return classes


def fit_networks(stretches: Sequence[Stretch], seed: int) -> Networks:
    rng = np.random.default_rng(seed)
    classes = [stretch.classes() for stretch in stretches]
    present = np.unique(np.concatenate(classes))
    if _REST not in present or 1 + KINDS.index("swallow") not in present:
        raise DetectorError("A detector learns from swallows and from the rest between them, and one is missing.")
    members = []
    for member in range(_MEMBERS):
        x, y = _sample_training_ticks(stretches, classes, rng)
        if member == 0:
            centre = x.mean(axis=0).round(_DIGITS)
            scale = np.maximum(x.std(axis=0), 0.1).round(_DIGITS)
        members.append(_fit_member(((x - centre) / scale).astype(np.float32), y, int(rng.integers(2**31))))
    kinds = tuple(KINDS[number - 1] for number in present if number > _REST)
    return Networks(kinds=kinds, centre=centre.tolist(), scale=scale.tolist(), members=tuple(members))


def events_in(ticks: Floats, networks: Networks) -> list[TickEvent]:
    """Return the events in these ticks, as the engine would find them."""
    maker = EventMaker(networks.kinds)
    return maker.push(networks.predict(describe(ticks, np.arange(len(ticks))))) + maker.finish()


def _sample_training_ticks(
    stretches: Sequence[Stretch], classes: list[NDArray[np.intp]], rng: np.random.Generator
) -> tuple[Floats, NDArray[np.intp]]:
    """Draw ticks to train on, and return their rows and their classes.

    Each class keeps its first tick at least, so that every member knows the same classes.
    """
    joined = np.concatenate(classes)
    labelled = np.count_nonzero(joined > _REST)
    share = min(1.0, _MOST_LABELLED / labelled)
    rest_share = share * np.clip(labelled / np.count_nonzero(joined == _REST), _LEAST_REST_SHARE, 1.0)
    is_kept = rng.random(len(joined)) < np.where(joined > _REST, share, rest_share)
    is_opening = np.concatenate([np.arange(len(own)) < _OPENING_TICKS for own in classes])
    is_kept |= is_opening & (rng.random(len(joined)) < share)
    is_kept[np.unique(joined, return_index=True)[1]] = True
    is_kept &= joined != _UNKNOWN
    by_stretch = np.split(is_kept, np.cumsum([len(own) for own in classes])[:-1])
    rows = [describe(stretch.ticks, np.flatnonzero(kept)) for stretch, kept in zip(stretches, by_stretch, strict=True)]
    return np.concatenate(rows), joined[is_kept]


def _fit_member(x: NDArray[np.float32], y: NDArray[np.intp], seed: int) -> tuple[StoredLayer, ...]:
    epochs = int(np.clip(_STEPS * _BATCH_TICKS / len(x), 5, _MOST_EPOCHS))
    network = MLPClassifier(
        _HIDDEN_LAYER_SIZES,
        alpha=_WEIGHT_PENALTY,
        batch_size=min(_BATCH_TICKS, len(x)),
        max_iter=epochs,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # stopping early is meant
        network.fit(x, y)
    weights = [own.T.astype(float) for own in network.coefs_]
    biases = [own.astype(float) for own in network.intercepts_]
    if len(network.classes_) == 2:  # one logistic output is a softmax of it and 0
        weights[-1] = np.vstack([np.zeros_like(weights[-1]), weights[-1]])
        biases[-1] = np.append(0.0, biases[-1])
    return tuple(
        StoredLayer(weights=own.round(_DIGITS).tolist(), biases=bias.round(_DIGITS).tolist())
        for own, bias in zip(weights, biases, strict=True)
    )
