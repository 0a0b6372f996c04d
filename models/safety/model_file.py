"""A trained model as data: versioned JSON that is evaluated with NumPy alone. No pickle is ever loaded."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, PrivateAttr, field_validator, model_validator

from dsp_core.arrays import Floats
from dsp_core.errors import UserError
from dsp_core.recipe_names import Recipe
from models.safety import voting

BUNDLED_PATH = Path(__file__).with_name("demo.json")
SIMULATED_NOTICE = (
    "The model was trained on simulated swallows. Its verdicts show that the software works, "
    "and say nothing about a person."
)
WITHHELD_NOTICE = "This copy holds its verdicts, but neither the model nor its accuracy."
RESEARCH_NOTICE = "Research software, not a medical device. No result is clearance to eat or drink."

Features = Mapping[str, float]

DEFAULT_DETECTOR = "stream"
# Version 2 lacks `sensors` and `lowest_band_hz`, and version 1 `detector`, `lowest_rate_hz` and `logarithmic` too. They
# mean the defaults. Both list hashed codes under `participants`.
FORMAT_VERSION = 3
PAPERS_SENSORS = ("accelerometer", "microphone")  # one rig holds both, and a file that names no sensor counts as these
_UNSTATED_BAND_HZ = 400.0  # the papers' features reach to here
_UNSTATED_BAND_SHARE = 0.3  # of the rate: the filter before a converter takes the rest
_ROUNDING = 1e-6  # of a stored support vector
_TINY = 1e-12  # stands for 0 in a logarithm
_Count = Annotated[int, Field(ge=0)]
_Positive = Annotated[FiniteFloat, Field(gt=0)]
_Share = Annotated[float, Field(ge=0, le=1)]


class ModelError(UserError):
    """A model that cannot be read or trained."""


def with_logarithms(x: Floats, names: Sequence[str], logarithmic: Collection[str]) -> Floats:
    """Return cases x features, with the named columns replaced by their logarithms."""
    return np.where([name in logarithmic for name in names], np.log(np.maximum(x, _TINY)), x)


class _StrictModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Member(_StrictModel):
    """One radial-basis SVM. Its support vectors are standardized by `centre` and `scale`."""

    name: str
    features: tuple[str, ...] = Field(min_length=1)
    logarithmic: tuple[str, ...] = ()  # those of its features that it sees as logarithms
    reputation: _Share
    centre: tuple[FiniteFloat, ...]
    scale: tuple[_Positive, ...]
    gamma: _Positive
    intercept: FiniteFloat
    weights: tuple[FiniteFloat, ...] = Field(min_length=1)
    support_vectors: tuple[tuple[FiniteFloat, ...], ...]
    _packed: bytes = PrivateAttr()  # a row of weights, then one for each feature; unlike an array, it compares

    def margins(self, cases: Sequence[Features]) -> Floats:
        weights = self._table[0]
        support_vectors = self._table[1:]  # features x vectors
        margins = []
        for case in self._standardized(cases):
            nearness = np.exp(-self.gamma * ((support_vectors - case[:, None]) ** 2).sum(axis=0))
            margins.append((weights * nearness).sum() + self.intercept)
        return np.array(margins)

    def rests_on(self, case: Features) -> bool:
        """Return whether the case is one of its support vectors. One feature alone would match by chance."""
        apart = np.abs(self._table[1:] - self._standardized([case]).T).max(axis=0)
        return len(self.features) > 1 and bool(apart.min() < _ROUNDING)

    @property
    def _table(self) -> Floats:
        return np.frombuffer(self._packed).reshape(-1, len(self.weights))

    def _standardized(self, cases: Sequence[Features]) -> Floats:
        x = np.array([[case[name] for name in self.features] for case in cases])
        return (with_logarithms(x, self.features, self.logarithmic) - self.centre) / self.scale

    @model_validator(mode="after")
    def _check_and_pack(self) -> Self:
        rows = [self.centre, self.scale, *self.support_vectors]
        if len(self.weights) != len(self.support_vectors) or {len(row) for row in rows} != {len(self.features)}:
            raise ValueError("its features, scaling, weights and support vectors differ in size")
        if not set(self.logarithmic) <= set(self.features):
            raise ValueError("it takes the logarithm of a feature that it does not have")
        self._packed = np.vstack([self.weights, np.transpose(self.support_vectors)]).tobytes()
        return self


class FeatureSummary(_StrictModel):
    """One feature over the training swallows."""

    lowest: FiniteFloat
    highest: FiniteFloat
    safe_median: FiniteFloat
    unsafe_median: FiniteFloat


class Estimate(_StrictModel):
    """With its 95% interval from a bootstrap over participants. None where the data leaves it undefined."""

    value: _Share | None
    low: _Share | None = None
    high: _Share | None = None

    def __str__(self) -> str:
        if self.value is None:
            return "not defined"
        return f"{self.value:.0%}" if self.low is None else f"{self.value:.0%} ({self.low:.0%} to {self.high:.0%})"


Scores = dict[str, Estimate]  # sensitivity, specificity, balanced_accuracy, auc, ppv, npv, undetermined


class Evaluation(_StrictModel):
    method: str
    prevalence: _Share  # for the predictive values
    by_swallow: Scores  # the classifier's votes on every swallow with a usable signal
    with_verdict: Scores  # without those outside the training range, as the bedside sees it
    rule: str = ""
    by_participant: Scores = {}
    comparisons: dict[str, Scores] = {}


@dataclass(frozen=True)
class Prediction:
    unsafe: bool
    p_unsafe: float
    votes: dict[str, str]
    unfamiliar: list[str]  # features outside the training range


class Classifier(_StrictModel):
    """The members for one set of channels."""

    roles: tuple[Literal["ap", "si", "ml", "mic"], ...] = Field(min_length=1)
    members: tuple[Member, ...] = Field(min_length=1)
    slope: _Positive
    training: dict[str, FeatureSummary]
    threshold: FiniteFloat = 0.0  # the operating point: members vote unsafe above it
    rated_on: tuple[_Count, _Count]  # how many safe and unsafe swallows the reputations rest on
    evaluation: Evaluation | None = None

    def margins(self, cases: Sequence[Features]) -> Floats:
        """Return the margins, as cases x members."""
        return np.column_stack([member.margins(cases) for member in self.members])

    def scores(self, margins: Floats) -> Floats:
        return voting.score(margins, np.array([member.reputation for member in self.members]))

    def unfamiliar(self, features: Features) -> list[str]:
        """Return the names of the features that lie outside the training range."""
        return [name for name, seen in self.training.items() if not seen.lowest <= features[name] <= seen.highest]

    def predict(self, features: Features) -> Prediction:
        margins = self.margins([features])
        score = self.scores(margins)
        votes = ["unsafe" if margin > self.threshold else "safe" for margin in margins[0]]
        return Prediction(
            unsafe=bool(score[0] > self.threshold),
            p_unsafe=float(voting.probability(score, self.slope)[0]),
            votes={member.name: vote for member, vote in zip(self.members, votes, strict=True)},
            unfamiliar=self.unfamiliar(features),
        )

    @model_validator(mode="after")
    def _check_features(self) -> Self:
        used = {name for member in self.members for name in member.features}
        if used != set(self.training):
            raise ValueError("the members' features are not those with a training range")
        if strays := sorted(name for name in used if name.partition("_")[0] not in self.roles):
            raise ValueError(f"the feature {strays[0]} belongs to none of its channels")
        return self


class Card(_StrictModel):
    """What the model learned from."""

    trained_on: Literal["simulated", "real", "unstated"]  # simulated if any swallow was
    participants: _Count
    swallows: int
    unsafe_swallows: int
    unsafe_from_pas: int = 3
    notes: tuple[str, ...] = ()  # what was left out, the operating point, and each update of the reputations
    fingerprints: tuple[str, ...] = ()  # of its signals and swallows, to recognise them in a later evaluation
    predates_fingerprints: bool = False  # it was first trained in version 1 or 2
    hashed_codes: tuple[str, ...] = Field(default=(), exclude=True)  # of such a file. They can be guessed: never write

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, card: Any) -> Any:
        if isinstance(card, dict) and isinstance(hashed := card.get("participants"), list):
            return card | {"participants": len(hashed), "predates_fingerprints": True, "hashed_codes": hashed}
        return card


class Model(_StrictModel):
    format: Literal["swallowscope-model"] = "swallowscope-model"
    version: int = FORMAT_VERSION
    name: str
    revision: int = 1
    recipe: Recipe
    detector: str = DEFAULT_DETECTOR  # which found the swallows that it learned from
    lowest_rate_hz: _Positive = 1000.0  # of the recordings that it learned from, up to the 10 kHz they are cleaned at
    lowest_band_hz: _Positive | None = None  # the bandwidth of those recordings, where it was measured
    sensors: tuple[str, ...] = PAPERS_SENSORS  # the kinds that it learned from. It gives no verdict on any other
    card: Card
    classifiers: tuple[Classifier, ...]  # none in a de-identified copy, which holds only the verdicts

    @field_validator("version")
    @classmethod
    def _migrate(cls, version: int) -> int:
        return max(version, FORMAT_VERSION)

    def classifier_for(self, roles: Collection[str | None]) -> Classifier | None:
        """Return the classifier that uses the most of these channels and no other, or None if there is none."""
        usable = [classifier for classifier in self.classifiers if set(classifier.roles) <= set(roles)]
        return max(usable, key=lambda classifier: len(classifier.roles), default=None)

    @property
    def needed_band_hz(self) -> float:
        """The narrowest band that it gives verdicts on. One that states none is taken to have had no filter."""
        return self.lowest_band_hz or min(_UNSTATED_BAND_HZ, _UNSTATED_BAND_SHARE * self.lowest_rate_hz)

    @property
    def notice(self) -> str:
        """What must stand beside every result."""
        return SIMULATED_NOTICE if self.card.trained_on == "simulated" else RESEARCH_NOTICE

    def evidence(self, roles: Collection[str | None]) -> str:
        """Return the model card in two sentences, for the classifier that these channels would use."""
        card = self.card
        classifier = self.classifier_for(roles)
        kind = "simulated " if card.trained_on == "simulated" else ""
        name = self.name if self.revision == 1 else f"{self.name}, revision {self.revision}"
        text = f"“{name}” learned from {card.swallows} swallows of {card.participants} {kind}participants."
        if card.trained_on == "unstated":
            text += " Whether its data was real is not stated."
        if not self.classifiers:
            return f"{text} {WITHHELD_NOTICE}"
        if classifier is None:
            return f"{text} It has no classifier for these channels."
        if classifier.evaluation is None:
            return f"{text} It has not been evaluated."
        scores = classifier.evaluation.by_swallow
        when = "" if self.revision == 1 else ", at revision 1"
        return (
            f"{text} On held-out {kind}participants{when}: sensitivity {scores.get('sensitivity')}, "
            f"specificity {scores.get('specificity')}."
        )
