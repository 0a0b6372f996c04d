"""What was seen in a recording, once people's edits are joined in. The rule reads this and nothing else."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from app.exam.boluses import Bolus
from app.exam.observations import Observation
from app.exam.placement import Placement
from app.exam.sign_texts import SignText
from app.exam.swallows import ReviewedSwallow
from app.screening.quality.survey import BlindSpot
from app.session.annotations import Answer, OwnReferral, Result
from app.session.labels import Label
from dsp_core.messages import Message


@dataclass(frozen=True)
class Evidence:
    """Each list is in order of time."""

    rate_hz: float
    samples: int
    boluses: tuple[Bolus, ...]
    swallows: tuple[ReviewedSwallow, ...]
    signs: tuple[Observation, ...]
    unclear: tuple[Observation, ...]  # possible swallows and movements
    blind_spots: tuple[BlindSpot, ...]  # gaps, damage, a dead sensor, and parts that were not screened
    damaged: tuple[str, ...]  # which kinds of note could not all be read
    classifier_used: bool
    why_deaf: Message | None  # why finding no cough says nothing
    is_complete: bool  # False while it is being recorded, and until the signal has been surveyed
    first: Result | None = None  # the result as it was first given, perhaps by another analysis
    disputed: tuple[Label, ...] = ()  # raters disagree on whether each is one swallow
    is_counted_by_person: bool = False  # there was no sensor
    counts_coughs: bool = False  # the detector is known to take this sensor's coughs for swallows
    is_pulse_expected: bool = False  # the sensor is of a kind that shows one whenever it is worn
    is_interrupted: bool = False  # the recording did not end where it was meant to
    placement: Placement | None = None
    possible_coughs: tuple[Observation, ...] = ()  # but for those that a sign accounts for
    harmless: tuple[Observation, ...] = ()  # speech and noise
    sign_texts: tuple[SignText, ...] = ()  # what people typed, so it must reach no reason
    answers: Mapping[str, Answer] = field(default_factory=dict)  # by id, lapsed ones too
    own_referral: OwnReferral | None = None

    @property
    def hears_coughs(self) -> bool:
        return self.why_deaf is None

    def is_after_start(self, offset: int) -> bool:
        """Return whether something that ends here counts. Nothing that is over before the first step does."""
        return bool(self.boluses) and offset >= self.boluses[0].start

    def seconds(self, samples: int) -> float:
        return samples / self.rate_hz

    def time(self, index: int) -> str:
        return f"{index / self.rate_hz:.1f} s"

    def listed(self, observations: Iterable[Observation]) -> str:
        return ", ".join(f"{seen.title} at {self.time(seen.onset)}" for seen in observations)
