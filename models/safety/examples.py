"""Scored swallows, and which of their features each member of a classifier sees."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from models.safety.model_file import Features

Members = dict[str, list[str]]  # each member's features
Selection = Literal["detrended", "published", "best"]

# Nikjoo et al. 2011
PUBLISHED_MEMBERS = {
    "time": ["ap_mean", "ap_variance", "si_skewness"],
    "frequency": ["ap_peak_magnitude", "ap_centroid", "si_bandwidth"],
    "information": ["si_regularity", "ap_memory"],
}
# Not from the papers: the same, less the mean, which the spline erases, and the peak magnitude, which leftover head
# motion inflates. Variance and the 95%-energy frequency take their place, and give S-I enough to stand alone.
DETRENDED_MEMBERS = {
    "time": ["ap_variance", "si_variance", "si_skewness"],
    "frequency": ["ap_centroid", "ap_frequency_95", "si_bandwidth", "si_frequency_95"],
    "information": ["si_regularity", "ap_memory", "si_memory"],
}
# These span several powers of ten in real swallows, so that the usual ones would crowd into a corner of an SVM's view.
_SKEWED = r"\w+?_(variance|std|kurtosis|peak_magnitude|centroid|bandwidth|frequency_95|memory)"
_GENRES = {
    "M-L": r"ml_.*",
    "microphone": r"mic_.*",
    "time": r".._(mean|variance|std|median|skewness|kurtosis|duration)",
    "frequency": r".._(peak_magnitude|peak_frequency|centroid|bandwidth|frequency_95)",
    "information": r".._(memory|regularity|lempel_ziv)",
    "wavelet": r".._(wavelet_entropy|energy_\w+)",
    "other": r".*",
}
_FEATURES_PER_MEMBER = 3
_REDUNDANT = 0.95  # correlation with a feature already chosen: variance and deviation say the same thing


@dataclass(frozen=True, eq=False)
class Examples:
    """One entry a swallow. All have the same features."""

    features: Sequence[Features]
    unsafe: NDArray[np.bool_]
    participants: NDArray[Any]

    def __len__(self) -> int:
        return len(self.features)

    def take(self, rows: NDArray[np.intp]) -> "Examples":
        return Examples([self.features[k] for k in rows], self.unsafe[rows], self.participants[rows])

    def names(self, roles: Sequence[str]) -> list[str]:
        return [name for name in self.features[0] if role_of(name) in roles]

    def columns(self, names: Sequence[str]) -> Floats:
        return np.array([[row[name] for name in names] for row in self.features])


def role_of(feature: str) -> str:
    return feature.partition("_")[0]


def choose_members(examples: Examples, roles: Sequence[str], selection: Selection) -> Members:
    """Choose the features of each voting member.

    The fixed sets cover A-P and S-I; any further channel adds a member of its best features.
    """
    if selection == "best":
        return _best_of_each_genre(examples, examples.names(roles))
    further = examples.names([role for role in roles if role not in ("ap", "si")])
    return fixed_members(roles, selection) | _best_of_each_genre(examples, further)


def is_skewed(feature: str) -> bool:
    return bool(re.fullmatch(_SKEWED, feature))


def fixed_members(roles: Sequence[str], selection: Selection) -> Members:
    """Return the fixed sets of features, cut down to these roles. A single axis keeps its share of each set."""
    sets = DETRENDED_MEMBERS if selection == "detrended" else PUBLISHED_MEMBERS
    shares = {member: [name for name in names if role_of(name) in roles] for member, names in sets.items()}
    return {member: names for member, names in shares.items() if names}


def fisher_ratio(x: Floats, unsafe: NDArray[np.bool_]) -> Floats:
    """Return, for each column, the squared difference of the class means over the sum of the class variances."""
    spread = x[unsafe].var(axis=0) + x[~unsafe].var(axis=0)
    return (x[unsafe].mean(axis=0) - x[~unsafe].mean(axis=0)) ** 2 / np.maximum(spread, np.finfo(float).tiny ** 0.5)


def _genre_of(feature: str) -> str:
    return next(genre for genre, pattern in _GENRES.items() if re.fullmatch(pattern, feature))


def _best_of_each_genre(examples: Examples, names: list[str]) -> Members:
    if not names:
        return {}
    x = examples.columns(names)
    standard = (x - x.mean(axis=0)) / np.where(x.std(axis=0) > 0, x.std(axis=0), 1.0)
    chosen: dict[str, list[int]] = {genre: [] for genre in _GENRES}
    for k in np.argsort(-fisher_ratio(x, examples.unsafe), kind="stable"):
        own = chosen[_genre_of(names[k])]
        is_new = all(abs(np.mean(standard[:, k] * standard[:, j])) < _REDUNDANT for j in own)
        if len(own) < _FEATURES_PER_MEMBER and is_new and (not own or standard[:, k].any()):
            own.append(k)
    return {genre: [names[k] for k in own] for genre, own in chosen.items() if own}
