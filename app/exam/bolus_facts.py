"""What belongs to one bolus: its stretch of the recording, its swallows and signs, and its measures."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from app.exam.boluses import Bolus
from app.exam.evidence import Evidence
from app.exam.observations import MOVEMENT, Observation
from app.exam.protocol import Rule
from app.exam.questions import Ask, Topic, answer_id, summary_of
from app.exam.swallows import ReviewedSwallow
from app.problems import Fault
from app.screening.pipeline.findings import COUGH_WITHIN_S
from app.screening.quality.survey import BlindSpot
from app.session.annotations import POSSIBLE_SWALLOW
from dsp_core.detection.doubts import Unclear
from dsp_core.messages import Message, has_code

Measures = dict[str, int | float | None]
Found = Iterator[Message]  # what a check yields
Asks = Iterator[Ask]

# Not from the papers.
_LEAST_PAUSE_S = 0.5  # between two swallows. A briefer one may be a hesitation within one
_LEAST_PAUSE_OF_TAPS_S = 1.0  # a key that is held down begins to repeat within this
_LOOK_ALIKES = (Unclear.RHYTHMIC, Unclear.TAP_LIKE, Unclear.SLOW, Unclear.AMID_MOVEMENT, Unclear.BREATH_LIKE)
_TOO_QUIET_FOR_A_COUGH = (Unclear.FAINT, Unclear.RHYTHMIC)  # any other unclear event may be one, or hide one


@dataclass(frozen=True)
class BolusFacts:
    """What the checks read. Times are sample indices."""

    bolus: Bolus
    evidence: Evidence
    rule: Rule

    @cached_property
    def stop(self) -> int:
        """The bolus's end, within the recording."""
        if self.bolus.stop is None:
            return self.evidence.samples
        return max(self.bolus.start, min(self.bolus.stop, self.evidence.samples))

    @cached_property
    def swallows(self) -> tuple[ReviewedSwallow, ...]:
        """The swallows that count for the bolus."""
        return tuple(swallow for swallow in self.evidence.swallows if self.bolus.holds(swallow.label))

    @cached_property
    def owned_swallows(self) -> list[ReviewedSwallow]:
        """The swallows that count for the bolus, and any between its end and the next one's start."""
        return [s for s in self.evidence.swallows if self.bolus.start <= (s.onset + s.offset) // 2 < self._owned_until]

    @cached_property
    def signs(self) -> tuple[Observation, ...]:
        return self._until_next(self.evidence.signs)

    @cached_property
    def possible_coughs(self) -> tuple[Observation, ...]:
        return self._until_next(self.evidence.possible_coughs)

    @cached_property
    def unclear(self) -> tuple[Observation, ...]:
        """Its possible swallows and movements, settled or not."""
        return tuple(e for e in self.evidence.unclear if e.offset > self.bolus.start and e.onset < self._owned_until)

    @cached_property
    def unsettled(self) -> list[Observation]:
        return [event for event in self.unclear if event.stands]

    @cached_property
    def unsettled_swallows(self) -> list[Observation]:
        return [event for event in self.unsettled if event.kind == POSSIBLE_SWALLOW]

    @cached_property
    def to_settle(self) -> list[Observation]:
        """The unsettled events that may be an unsafe swallow, a cough that would refer, or the only swallow.

        The examiner's count settles them all as no swallows, if the sure ones make it up.
        """
        are_none = self.told_count is not None and self.told_count <= len(self.sure_swallows)
        if (self.evidence.classifier_used and not are_none) or not (self.swallows or self.is_count):
            return self.unsettled
        return [event for event in self.unsettled if self.rule.signs_refer and may_hold_a_cough(event)]

    @cached_property
    def close_swallows(self) -> list[ReviewedSwallow]:
        """The swallows that follow another with hardly a pause, and so may be part of it."""
        pause_s = _LEAST_PAUSE_OF_TAPS_S if self.evidence.is_counted_by_person else _LEAST_PAUSE_S
        return [b for a, b in pairwise(self.swallows) if b.onset - a.offset < pause_s * self.evidence.rate_hz]

    @cached_property
    def sure_swallows(self) -> list[ReviewedSwallow]:
        """The swallows that cannot be part of another, nor a cough."""
        sounds = [sound for sound in self.possible_coughs if sound.stands]
        return [
            swallow
            for swallow in (() if self.evidence.counts_coughs else self.swallows)
            if swallow not in self.close_swallows
            and not any(sound.onset < swallow.offset and swallow.onset < sound.offset for sound in sounds)
        ]

    @property
    def least_count(self) -> int:
        """How many swallows there surely were. Among several look-alikes that were noticed, some may have slipped by."""
        look_alikes = sum(e.kind == MOVEMENT or (e.reason and e.reason.code) in _LOOK_ALIKES for e in self.unsettled)
        return max(0, len(self.sure_swallows) - max(0, look_alikes - 1))

    @property
    def about_count(self) -> str:
        """The facts that the examiner's count is for. Settling a possible swallow as a swallow leaves them alone."""
        return summary_of(self.stop, len(self.swallows) + len(self.unsettled_swallows))

    @cached_property
    def told_count(self) -> int | None:
        """How many swallows the examiner saw or felt, if they have answered that."""
        answer = self.evidence.answers.get(answer_id(Topic.COUNT, self.bolus))
        return answer.value if answer and self.is_count and answer.about == self.about_count else None

    @cached_property
    def drink_ends(self) -> int | None:
        """The sample to which a drink is timed: the end of its last swallow. None if there is none, or no drink."""
        ends = [swallow.offset for swallow in self.swallows]
        if self.evidence.is_counted_by_person and self.stop > self.bolus.start and not self.bolus.ends_with_recording:
            ends.append(self.stop)  # a tap comes before its swallow's end, and may be forgotten: the stopwatch counts
        return max(ends, default=None) if self.is_timed_drink else None

    @cached_property
    def pauses(self) -> list[tuple[int, int]]:
        """The start and stop of each pause between two swallows."""
        return [(one.offset, max(one.offset, other.onset)) for one, other in pairwise(self.swallows)]

    @cached_property
    def listened_until(self) -> int:
        """How far the recording must go for a cough after its last swallow to be heard."""
        if self.rule.signs_refer and self.swallows:
            return self.swallows[-1].offset + round(COUGH_WITHIN_S * self.evidence.rate_hz)
        return self.stop

    @cached_property
    def blind_spots(self) -> list[BlindSpot]:
        """The blind spots in which a swallow, a sign or a verdict that could refer would have gone unseen."""
        evidence = self.evidence
        is_watched_on = self.rule.signs_refer or evidence.classifier_used
        watched_until = (self._next_start or evidence.samples) if is_watched_on else self.stop
        needs_pulse = evidence.is_pulse_expected or not self.swallows
        return [
            spot
            for spot in evidence.blind_spots
            if spot.stop > self.bolus.start
            and spot.start < max(watched_until, self.listened_until)
            and (needs_pulse or spot.cause.code is not Fault.NOT_WORN)
        ]

    @cached_property
    def measures(self) -> Measures:
        count = len(self.swallows) if self.told_count is None else self.told_count
        measures: Measures = {"swallows": count}
        if self.bolus.seconds:
            measures |= self._frequency(count, self.bolus.seconds)
        if self.is_timed_drink:
            measures |= self._drinking_speed()
        if self.is_timed_drink and self.rule.longest_pause_s and not self.evidence.is_counted_by_person:
            measures["longest_pause_s"] = max((self.evidence.seconds(b - a) for a, b in self.pauses), default=None)
        return measures

    @property
    def is_timed_drink(self) -> bool:
        return self.rule.times(self.bolus.volume_ml)

    @property
    def is_count(self) -> bool:
        """Whether its swallows are counted against a cut-off."""
        return bool(self.bolus.seconds and (self.rule.least_swallows or self.rule.refer_up_to_per_minute))

    def lasted_until(self, stop: int) -> bool:
        """Return whether its timer had run out by then."""
        return stop - self.bolus.start >= round((self.bolus.seconds or 0) * self.evidence.rate_hz)

    @cached_property
    def _next_start(self) -> int | None:
        return min((other.start for other in self.evidence.boluses if other.start > self.bolus.start), default=None)

    @cached_property
    def _owned_until(self) -> int:
        """The sample up to which events belong to this bolus.

        A count ends with its timer. Any other bolus owns what follows it, until the next begins.
        """
        ends_by_timer = self.bolus.seconds and not self.is_timed_drink
        return self.stop if ends_by_timer else self._next_start or self.evidence.samples

    def _until_next(self, observations: tuple[Observation, ...]) -> tuple[Observation, ...]:
        """Return those from this bolus's start to the next one's.

        One that is under way when the first step begins goes with that step.
        """
        first_start = self.evidence.boluses[0].start
        return tuple(
            seen
            for seen in observations
            if self.evidence.is_after_start(seen.offset)
            and self.bolus.start <= max(seen.onset, first_start)
            and (self._next_start is None or max(seen.onset, first_start) < self._next_start)
        )

    def _frequency(self, count: int, seconds: float) -> Measures:
        watched_s = seconds if self.lasted_until(self.stop) else self.evidence.seconds(self.stop - self.bolus.start)
        return {"seconds": watched_s, "swallows_per_minute": 60 * count / watched_s if watched_s else None}

    def _drinking_speed(self) -> Measures:
        """Time the drink from the cup at the lips to the end of its last swallow."""
        bolus = self.bolus
        measures: Measures = dict.fromkeys(
            ("volume_ml", "seconds", "ml_per_s", "ml_per_swallow", "seconds_per_swallow")
        )
        if bolus.is_unfinished and bolus.left_ml is None:  # nobody knows how much was drunk
            return measures
        drunk_ml = max(0.0, (bolus.volume_ml or 0.0) - (bolus.left_ml or 0.0))
        measures |= {"volume_ml": drunk_ml, "ml_per_s": None if drunk_ml else 0.0}
        if self.drink_ends is not None:
            seconds = self.evidence.seconds(self.drink_ends - bolus.start)
            measures |= {"seconds": seconds, "ml_per_s": drunk_ml / seconds}
            if count := len(self.swallows):
                measures |= {"ml_per_swallow": drunk_ml / count, "seconds_per_swallow": seconds / count}
        return measures


def may_hold_a_cough(event: Observation) -> bool:
    return not any(has_code(event.reason, code) for code in _TOO_QUIET_FOR_A_COUGH)
