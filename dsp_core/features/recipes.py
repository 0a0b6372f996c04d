"""The ways to clean one swallow and take its features. Models name their recipe, so a released one never changes."""

from dataclasses import dataclass, replace

import numpy as np

from dsp_core.arrays import Flags, Floats, runs
from dsp_core.cleaning.denoising import denoise_from, denoise_sure, finest_filled_level
from dsp_core.cleaning.detrending import COMMON_KNOT_HZ, KNOT_HZ, remove_trend
from dsp_core.cleaning.whitening import equal_gain_taps, whiten
from dsp_core.features.measures import all_features, features_with_frequency_95
from dsp_core.median import median
from dsp_core.recipe_names import RECIPES
from dsp_core.streams.resampling import resample

# Not from the papers, which clean whole recordings: the window around a swallow. It ends before the detector can know
# that the swallow is over.
LEAD_S = 3.0
TRAIL_S = 0.3
NEAR_S = 0.5  # of the lead: only the spline and the Meyer wavelet need it all

_NIKJOO_RATE_HZ = 1000.0
_SHORTEST_S = 0.1  # if cutting the voice would leave less, nothing is cut
_FADE_S = 0.02  # on either side of a cut, so that it leaves no click


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One channel around one swallow, which runs from `onset` to `offset` within `samples`."""

    samples: Floats
    rate_hz: float
    onset: int
    offset: int

    @property
    def swallow(self) -> Floats:
        return self.samples[self.onset : self.offset]

    def with_lead(self, seconds: float) -> "Excerpt":
        cut = max(0, self.onset - round(seconds * self.rate_hz))
        return Excerpt(self.samples[cut:], self.rate_hz, self.onset - cut, self.offset - cut)

    def at_rate(self, rate_hz: float) -> "Excerpt":
        scale = rate_hz / self.rate_hz
        samples = resample(self.samples, self.rate_hz, rate_hz)
        return Excerpt(samples, rate_hz, round(self.onset * scale), round(self.offset * scale))


@dataclass(frozen=True, eq=False)
class Cleaned:
    samples: Floats
    rate_hz: float


def clean(recipe: str, excerpt: Excerpt, role: str, taps: Floats, recorded_hz: float, voiced: Flags) -> Cleaned:
    """Clean one channel of a swallow by the named recipe.

    Axes come at 10 kHz, the microphone at its own rate. `recorded_hz` is the rate before resampling. `voiced`
    divides the swallow evenly, and tells which parts hold voice.

    `hrca` whitens, subtracts the spline and denoises with the Meyer wavelet. `nikjoo` whitens, goes down to 1
    kHz, denoises with db8, and takes out the resting offset and any voice. `hrca2` is `hrca` with one gain and
    one knot rate for all axes, and with any voice cut out. In all three, the microphone is not detrended, and is
    Meyer-denoised.
    """
    if recipe not in RECIPES:
        raise ValueError(f"The recipe must be one of {', '.join(RECIPES)}, got {recipe!r}.")
    if recipe == "nikjoo" and role != "mic":
        near = excerpt.with_lead(NEAR_S)
        return _nikjoo(replace(near, samples=whiten(near.samples, taps)).at_rate(_NIKJOO_RATE_HZ), voiced)
    rate_hz = excerpt.rate_hz
    onset = excerpt.onset
    offset = excerpt.offset
    x = whiten(excerpt.samples, equal_gain_taps(role, taps) if recipe == "hrca2" else taps)
    if role == "mic":
        x = x - np.median(x)
    else:
        x = remove_trend(x, rate_hz, COMMON_KNOT_HZ if recipe == "hrca2" else KNOT_HZ[role])
    swallow = denoise_from(onset, x, finest_filled_level(recorded_hz, rate_hz))[: offset - onset]
    return Cleaned(_without_voice(swallow, rate_hz, voiced) if recipe == "hrca2" else swallow, rate_hz)


def features_of(recipe: str, cleaned: Cleaned, seconds: float) -> dict[str, float]:
    """Return the recipe's features of a cleaned swallow. `seconds` is its duration before any voice was cut out."""
    if recipe == "hrca2":
        return features_with_frequency_95(cleaned.samples, cleaned.rate_hz) | {"duration": seconds}
    return all_features(cleaned.samples, cleaned.rate_hz)


def _without_voice(swallow: Floats, rate_hz: float, voiced: Flags) -> Floats:
    if not voiced.any():
        return swallow
    widened = np.convolve(voiced, np.ones(3))[1:-1] > 0  # a voice starts and ends too softly to be periodic
    is_kept = ~widened[np.arange(len(swallow)) * len(widened) // len(swallow)]
    if np.count_nonzero(is_kept) < _SHORTEST_S * rate_hz:
        return swallow
    parts = []
    for start, stop in runs(is_kept):
        part = swallow[start:stop].copy()
        fade = np.sin(np.linspace(0, np.pi / 2, min(len(part) // 2, round(_FADE_S * rate_hz)))) ** 2
        if start > 0:
            part[: len(fade)] *= fade
        if stop < len(swallow):
            part[len(part) - len(fade) :] *= fade[::-1]
        parts.append(part)
    return np.concatenate(parts)


def _nikjoo(excerpt: Excerpt, voiced: Flags) -> Cleaned:
    x = excerpt.samples
    onset = excerpt.onset
    offset = excerpt.offset
    # Gravity follows posture, so the offset is that of the rest just before and just after.
    reach = round(TRAIL_S * excerpt.rate_hz)
    rest = [part for part in (x[max(0, onset - reach) : onset], x[offset : offset + reach]) if len(part)]
    medians = [median(part) for part in rest or [x]]
    swallow = denoise_sure(x - sum(medians) / len(medians))[onset:offset]
    if voiced.any():
        unvoiced = swallow[~voiced[np.arange(len(swallow)) * len(voiced) // len(swallow)]]
        swallow = unvoiced if len(unvoiced) >= _SHORTEST_S * excerpt.rate_hz else swallow
    return Cleaned(swallow, excerpt.rate_hz)
