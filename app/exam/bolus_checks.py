"""One bolus against the rule: what was measured, what refers, and what leaves doubt."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from app.exam.boluses import Bolus
from app.exam.evidence import Evidence
from app.exam.observations import MOVEMENT, Observation
from app.exam.protocol import Rule
from app.exam.swallows import ReviewedSwallow
from app.screening.pipeline.findings import COUGH_WITHIN_S
from app.screening.quality.survey import NOT_WORN, BlindSpot
from app.wording import counted

Measures = dict[str, int | float | None]

# Not from the papers.
_LARGEST_MOUTHFUL_ML = 50.0  # more a swallow suggests that swallows were missed, which would flatter the speed
_LEAST_QUIET_S = 0.5  # after the last swallow, where a step ends with the recording
_LEAST_LISTENING_S = 2.0  # the same where a cough refers: a file that was cut by hand seldom has the full time
_REACTION_S = 4.0  # from the last swallow of a timed drink until the examiner has stopped the watch
_RUN_UP_S = 4.0  # two swallows in this time before a timed drink suggest that it had begun
_LEAST_PAUSE_S = 0.5  # between two swallows. A briefer one may be a hesitation within one


@dataclass(frozen=True)
class CheckedBolus:
    """Only one that counts has referrals or doubts. Each of those is a phrase, without the bolus's name."""

    bolus: Bolus
    stop: int  # within the recording
    swallows: tuple[ReviewedSwallow, ...]
    signs: tuple[Observation, ...]  # from its start to the next one's
    unclear: tuple[Observation, ...]
    measures: Measures
    referrals: tuple[str, ...] = ()  # by its measures
    doubts: tuple[str, ...] = ()
    flaws: tuple[str, ...] = ()  # those of the doubts that neither waiting nor settling can lift
    to_confirm: tuple[str, ...] = ()  # doubts that the examiner's confirmation lifts


def check_bolus(bolus: Bolus, evidence: Evidence, rule: Rule | None, *, is_body_expected: bool) -> CheckedBolus:
    """`is_body_expected` says that the sensor is of a known kind, which shows a pulse whenever it is worn."""
    stop = evidence.samples if bolus.stop is None else max(bolus.start, min(bolus.stop, evidence.samples))
    swallows = tuple(swallow for swallow in evidence.swallows if bolus.holds(swallow.label))
    next_start = min((other.start for other in evidence.boluses if other.start > bolus.start), default=None)
    # A bolus that is ended early still owns what follows it, until the next begins. A count ends with its timer,
    # but a drink that outlasts its timer is slower than it seems.
    is_count = bolus.seconds and not (rule and rule.least_ml_per_s and bolus.volume_ml)
    owned_until = stop if is_count else next_start or evidence.samples
    unclear = tuple(event for event in evidence.unclear if event.offset > bolus.start and event.onset < owned_until)
    signs = tuple(sign for sign in evidence.signs if _is_with(bolus, sign, next_start, evidence))
    measures = _measures(bolus, stop, swallows, rule, evidence)
    if rule is None or not bolus.counts:
        return CheckedBolus(bolus, stop, swallows, signs, unclear, measures)

    # Wherever a sign or a verdict could refer, not having seen one must be doubt.
    watched_until = (next_start or evidence.samples) if rule.signs_refer or evidence.classifier_used else stop
    listened_until = stop
    if rule.signs_refer and swallows:
        listened_until = swallows[-1].offset + round(COUGH_WITHIN_S * evidence.rate_hz)
    blind_spots = [
        spot
        for spot in evidence.blind_spots
        if spot.stop > bolus.start
        and spot.start < max(watched_until, listened_until)
        and (is_body_expected or not swallows or spot.cause != NOT_WORN)
    ]
    owned = [s for s in evidence.swallows if bolus.start <= (s.onset + s.offset) // 2 < owned_until]
    unsettled = [event for event in unclear if event.stands]
    flaws = (*_blind_spot_phrases(blind_spots, bolus, evidence), *_undetermined(owned, evidence))
    doubts = [
        *_why_unfinished(bolus, swallows, listened_until, evidence),
        *flaws,
        *(f"{event.title} at {evidence.time(event.onset)} is not settled" for event in unsettled),
    ]
    if not swallows:
        doubts.append(f"no swallow was {'marked' if evidence.is_counted_by_person else 'found'}")
    referrals: list[str] = []
    if evidence.is_complete:
        referrals += _slow_drinking(measures, rule)
        may_hide_any = any(spot.start < stop for spot in blind_spots) or any(e.kind == MOVEMENT for e in unsettled)
        if bolus.seconds and _ran_its_time(bolus, stop, evidence.rate_hz) and not may_hide_any:
            referrals += _low_counts(len(swallows), len(unsettled), bolus.seconds, rule)
    later = [swallow for swallow in owned if swallow not in swallows]
    to_confirm = (
        *_why_speed_may_flatter(bolus, measures, later, evidence),
        *_stopwatch_disagrees(bolus, measures, rule, evidence),
        *_why_count_may_flatter(bolus, swallows, rule, evidence),
    )
    return CheckedBolus(
        bolus, stop, swallows, signs, unclear, measures, tuple(referrals), tuple(doubts), flaws, to_confirm
    )


def _is_with(bolus: Bolus, sign: Observation, next_start: int | None, evidence: Evidence) -> bool:
    """A sign that is under way when the first step begins goes with that step."""
    begins = max(sign.onset, evidence.boluses[0].start)
    return (
        evidence.is_after_start(sign.offset) and bolus.start <= begins and (next_start is None or begins < next_start)
    )


def _measures(
    bolus: Bolus, stop: int, swallows: tuple[ReviewedSwallow, ...], rule: Rule | None, evidence: Evidence
) -> Measures:
    rate_hz = evidence.rate_hz
    count = len(swallows)
    measures: Measures = {"swallows": count}
    if bolus.seconds:
        watched_s = bolus.seconds if _ran_its_time(bolus, stop, rate_hz) else (stop - bolus.start) / rate_hz
        measures |= {"seconds": watched_s, "swallows_per_minute": 60 * count / watched_s if watched_s else None}
    if rule and rule.least_ml_per_s and bolus.volume_ml:
        drunk_ml = max(0.0, bolus.volume_ml - (bolus.left_ml or 0.0))
        measures |= {"volume_ml": drunk_ml, "seconds": None, "ml_per_s": None if drunk_ml else 0.0}
        measures |= {"ml_per_swallow": None, "seconds_per_swallow": None}
        ends = [swallow.offset for swallow in swallows]  # it is timed from the cup at the lips to the last of these
        if evidence.is_counted_by_person and stop > bolus.start and not bolus.ends_with_recording:
            ends.append(stop)  # a tap comes before its swallow's end, and may be forgotten, so the stopwatch counts
        if ends:
            seconds = (max(ends) - bolus.start) / rate_hz
            measures |= {"seconds": seconds, "ml_per_s": drunk_ml / seconds}
        if swallows:
            measures |= {"ml_per_swallow": drunk_ml / count, "seconds_per_swallow": seconds / count}
    return measures


def _ran_its_time(bolus: Bolus, stop: int, rate_hz: float) -> bool:
    return stop - bolus.start >= round((bolus.seconds or 0) * rate_hz)


def _why_unfinished(
    bolus: Bolus, swallows: tuple[ReviewedSwallow, ...], listened_until: int, evidence: Evidence
) -> Iterator[str]:
    if bolus.seconds and not _ran_its_time(bolus, min(bolus.stop or 0, evidence.samples), evidence.rate_hz):
        yield f"it was cut short of its {bolus.seconds:g} s"
    elif bolus.stop is None or bolus.stop > evidence.samples:
        yield "the recording was stopped during it"
    elif bolus.ends_with_recording:
        quiet_from = evidence.samples - _LEAST_QUIET_S * evidence.rate_hz
        if not bolus.seconds and any(swallow.offset > quiet_from for swallow in swallows):
            yield "the recording ends while the person is still swallowing"
        elif listened_until - evidence.samples > (COUGH_WITHIN_S - _LEAST_LISTENING_S) * evidence.rate_hz:
            yield _too_soon(_LEAST_LISTENING_S)
    elif listened_until > evidence.samples and not evidence.boluses[-1].ends_with_recording:
        yield _too_soon(COUGH_WITHIN_S)


def _too_soon(seconds: float) -> str:
    return f"the recording ends within {seconds:g} s of its last swallow, too soon to hear a cough"


def _blind_spot_phrases(blind_spots: list[BlindSpot], bolus: Bolus, evidence: Evidence) -> Iterator[str]:
    """One for each cause."""
    for cause in dict.fromkeys(spot.cause for spot in blind_spots):
        first = next(spot for spot in blind_spots if spot.cause == cause)
        yield f"it was not screened whole, from {evidence.time(max(first.start, bolus.start))}: {cause}"


def _undetermined(swallows: list[ReviewedSwallow], evidence: Evidence) -> Iterator[str]:
    for swallow in swallows if evidence.classifier_used else ():
        if swallow.judged and swallow.verdict == "undetermined":
            yield f"the swallow at {evidence.time(swallow.onset)} has no verdict: {swallow.judged.reason}"


def _slow_drinking(measures: Measures, rule: Rule) -> Iterator[str]:
    """A swallow that went unseen could only make it slower, so no doubt stands in the way of this."""
    speed = measures.get("ml_per_s")
    if speed is not None and rule.least_ml_per_s and speed < rule.least_ml_per_s:
        yield f"{speed:.2f} mL a second is under the cut-off of {rule.least_ml_per_s:g}"


def _low_counts(count: int, possible: int, seconds: float, rule: Rule) -> Iterator[str]:
    """Only where the count would still be low if every possible swallow were one."""
    most = count + possible
    if rule.least_swallows and most < rule.least_swallows:
        yield f"{counted(count, 'swallow')} in {seconds:g} s, where {rule.least_swallows - 1} or fewer refers"
    if rule.refer_up_to_per_minute and 60 * most / seconds <= rule.refer_up_to_per_minute:
        yield f"{60 * count / seconds:.2f} swallows a minute, where {rule.refer_up_to_per_minute:.2f} or fewer refers"


def _why_count_may_flatter(
    bolus: Bolus, swallows: tuple[ReviewedSwallow, ...], rule: Rule, evidence: Evidence
) -> Iterator[str]:
    """One swallow with a pause in it may be found as two. That matters only where it lifts a count over its cut-off."""
    if not bolus.seconds or any(_low_counts(len(swallows), 0, bolus.seconds, rule)):
        return
    if evidence.counts_coughs and (rule.least_swallows or rule.refer_up_to_per_minute):
        yield "with this sensor a cough may count as a swallow. Delete any that was none, and confirm the count"
    least_pause = _LEAST_PAUSE_S * evidence.rate_hz
    close = [(first, second) for first, second in pairwise(swallows) if second.onset - first.offset < least_pause]
    if any(_low_counts(len(swallows) - len(close), 0, bolus.seconds, rule)):
        pairs = ", and at ".join(" and ".join(evidence.time(swallow.onset) for swallow in pair) for pair in close)
        yield (
            f"the swallows at {pairs} are under {_LEAST_PAUSE_S:g} s apart, and may be one with a pause in it, which "
            "would refer. Delete any that is not a swallow of its own, or confirm the count"
        )


def _stopwatch_disagrees(bolus: Bolus, measures: Measures, rule: Rule, evidence: Evidence) -> Iterator[str]:
    """The time ends with the last swallow that was found. Weak ones after it, if missed, would make it look fast."""
    is_ended_by_examiner = not bolus.seconds and not evidence.boluses[-1].ends_with_recording
    speed = measures.get("ml_per_s")
    if bolus.stop is None or not is_ended_by_examiner or not speed or not rule.least_ml_per_s:
        return
    timed_s = measures["seconds"] or 0
    stopwatch_s = (bolus.stop - bolus.start) / evidence.rate_hz
    if stopwatch_s - timed_s > _REACTION_S and speed * timed_s / stopwatch_s < rule.least_ml_per_s <= speed:
        yield (
            f"the stopwatch ran for {stopwatch_s:.1f} s, which would refer, but the last swallow that was found ended "
            f"after {timed_s:.1f} s. Add any later swallow, or confirm only if the drinking was over by then"
        )


def _run_up(bolus: Bolus, evidence: Evidence) -> list[ReviewedSwallow]:
    """The swallows just before it that belong to no bolus."""
    return [
        swallow
        for swallow in evidence.swallows
        if 0 < bolus.start - (swallow.onset + swallow.offset) // 2 <= _RUN_UP_S * evidence.rate_hz
        and not any(other.holds(swallow.label) for other in evidence.boluses)
    ]


def _why_speed_may_flatter(
    bolus: Bolus, measures: Measures, later: list[ReviewedSwallow], evidence: Evidence
) -> Iterator[str]:
    if "ml_per_s" in measures and len(earlier := _run_up(bolus, evidence)) > 1:
        yield (
            f"{len(earlier)} swallows from {evidence.time(earlier[0].onset)} came just before the step began, and are "
            "not timed. Confirm only if the drinking had not begun by then"
        )
    if later and "ml_per_s" in measures:
        yield (
            f"the swallow at {evidence.time(later[0].onset)} came after the step was ended, and is not timed. "
            "Confirm only if the drinking was over by then"
        )
    mouthful_ml = measures.get("ml_per_swallow") or 0
    if mouthful_ml > _LARGEST_MOUTHFUL_ML:
        yield (
            f"{mouthful_ml:.0f} mL a swallow is unlikely. Enter what was left in the cup, add any swallow that was "
            "missed, or confirm the count"
        )
