"""The checks on one bolus. Each asks one question, and the lists at the end say what its answer does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from app.exam.bolus_facts import BolusFacts, Measures
from app.exam.boluses import Bolus
from app.exam.evidence import Evidence
from app.exam.observations import MOVEMENT, Observation
from app.exam.protocol import Rule
from app.exam.swallows import ReviewedSwallow
from app.problems import Doubt, Question, Referral
from app.screening.pipeline.findings import COUGH_WITHIN_S
from app.wording import counted
from dsp_core.messages import Message

Found = Iterator[Message]
Check = Callable[[BolusFacts], Found]

# Not from the papers.
_LARGEST_MOUTHFUL_ML = 50.0  # more a swallow suggests that swallows were missed, which would flatter the speed
_LEAST_QUIET_S = 0.5  # after the last swallow, where a step ends with the recording
_LEAST_LISTENING_S = 2.0  # the same where a cough refers: a file that was cut by hand seldom has the full time
_REACTION_S = 4.0  # from the last swallow of a timed drink until the examiner has stopped the watch
_RUN_UP_S = 4.0  # two swallows in this time before a timed drink suggest that it had begun
_LEAST_PAUSE_S = 0.5  # between two swallows. A briefer one may be a hesitation within one
_LEAST_PAUSE_OF_TAPS_S = 1.0  # a key that is held down begins to repeat within this


@dataclass(frozen=True)
class CheckedBolus:
    """A bolus with what the checks found. Only one that counts is checked, and no finding holds its name."""

    bolus: Bolus
    stop: int  # within the recording
    swallows: tuple[ReviewedSwallow, ...]
    signs: tuple[Observation, ...]  # from its start to the next one's
    possible_coughs: tuple[Observation, ...]  # likewise
    unclear: tuple[Observation, ...]
    measures: Measures
    referrals: tuple[Message, ...] = ()  # by its measures
    doubts: tuple[Message, ...] = ()
    flaws: tuple[Message, ...] = ()  # those of the doubts that neither waiting nor settling can lift
    to_confirm: tuple[Message, ...] = ()  # doubts that the examiner's confirmation lifts


def check_bolus(bolus: Bolus, evidence: Evidence, rule: Rule | None) -> CheckedBolus:
    """Measure a bolus and, if there is a rule and it counts, run every check."""
    facts = BolusFacts(bolus, evidence, rule or Rule())
    measured = CheckedBolus(
        bolus, facts.stop, facts.swallows, facts.signs, facts.possible_coughs, facts.unclear, facts.measures
    )
    if rule is None or not bolus.counts:
        return measured

    def run(checks: tuple[Check, ...]) -> tuple[Message, ...]:
        return tuple(finding for check in checks for finding in check(facts))

    referrals = run(REFERRALS) if evidence.is_complete else ()
    return replace(measured, referrals=referrals, doubts=run(DOUBTS), flaws=run(FLAWS), to_confirm=run(QUESTIONS))


def drinks_too_slowly(facts: BolusFacts) -> Found:
    """Refer under the cut-off. An unseen swallow could only make it slower, so no doubt stands in the way."""
    speed = facts.measures.get("ml_per_s")
    if speed is not None and facts.rule.least_ml_per_s and speed < facts.rule.least_ml_per_s:
        yield Referral.SLOW_DRINKING(ml_per_s=speed, cut_off=facts.rule.least_ml_per_s)


def swallows_too_seldom(facts: BolusFacts) -> Found:
    """Refer a low count, if nothing could hide a swallow and it would stay low with every possible one."""
    is_blind = any(spot.start < facts.stop for spot in facts.blind_spots)
    has_moved = any(event.kind == MOVEMENT for event in facts.unsettled)
    if facts.lasted_until(facts.stop) and not is_blind and not has_moved:
        yield from _low_counts(facts, len(facts.swallows), possible=len(facts.unsettled))


def was_not_finished(facts: BolusFacts) -> Found:
    """Doubt a bolus that ended before its timer, its last swallow, or the time to listen for a cough."""
    bolus, evidence = facts.bolus, facts.evidence
    unheard_s = evidence.seconds(facts.listened_until - evidence.samples)
    if bolus.seconds and not facts.lasted_until(min(bolus.stop or 0, evidence.samples)):
        yield Doubt.CUT_SHORT(seconds=bolus.seconds)
    elif bolus.stop is None or bolus.stop > evidence.samples:
        yield Doubt.STOPPED_DURING()
    elif bolus.ends_with_recording:
        quiet_from = evidence.samples - _LEAST_QUIET_S * evidence.rate_hz
        if not bolus.seconds and any(swallow.offset > quiet_from for swallow in facts.swallows):
            yield Doubt.STILL_SWALLOWING()
        elif unheard_s > COUGH_WITHIN_S - _LEAST_LISTENING_S:
            yield Doubt.ENDS_TOO_SOON(seconds=_LEAST_LISTENING_S)
    elif unheard_s > 0 and not evidence.boluses[-1].ends_with_recording:
        yield Doubt.ENDS_TOO_SOON(seconds=COUGH_WITHIN_S)


def was_not_screened_whole(facts: BolusFacts) -> Found:
    """Doubt a bolus with a blind spot, once for each cause."""
    causes = set()
    for spot in facts.blind_spots:
        if spot.cause.meaning not in causes:
            causes.add(spot.cause.meaning)
            yield Doubt.NOT_SCREENED(at_s=facts.evidence.seconds(max(spot.start, facts.bolus.start)), cause=spot.cause)


def lacks_a_verdict(facts: BolusFacts) -> Found:
    """Doubt each swallow that the model could not judge, if the model has a say."""
    for swallow in facts.owned_swallows if facts.evidence.classifier_used else ():
        if swallow.judged and swallow.verdict == "undetermined":
            yield Doubt.NO_VERDICT(at_s=facts.evidence.seconds(swallow.onset), cause=swallow.judged.reason)


def has_unsettled_events(facts: BolusFacts) -> Found:
    """Doubt each possible swallow and movement, until a person settles it."""
    for event in facts.unsettled:
        yield Doubt.UNSETTLED(event=event.title, at_s=facts.evidence.seconds(event.onset))


def has_no_swallow(facts: BolusFacts) -> Found:
    if not facts.swallows:
        yield Doubt.NO_SWALLOW_MARKED() if facts.evidence.is_counted_by_person else Doubt.NO_SWALLOW_FOUND()


def may_have_begun_early(facts: BolusFacts) -> Found:
    """Ask about swallows just before a timed drink, which belong to no bolus."""
    evidence = facts.evidence
    earlier = [
        swallow
        for swallow in (evidence.swallows if facts.is_timed_drink else ())
        if 0 < facts.bolus.start - (swallow.onset + swallow.offset) // 2 <= _RUN_UP_S * evidence.rate_hz
        and not any(other.holds(swallow.label) for other in evidence.boluses)
    ]
    if len(earlier) > 1:
        yield Question.DRANK_BEFORE(count=len(earlier), at_s=evidence.seconds(earlier[0].onset))


def may_have_gone_on(facts: BolusFacts) -> Found:
    """Ask about a swallow after a timed drink was ended."""
    later = [swallow for swallow in facts.owned_swallows if swallow not in facts.swallows]
    if facts.is_timed_drink and len(later) > 1:
        yield Question.DRANK_ON(count=len(later), at_s=facts.evidence.seconds(later[-1].onset))
    elif facts.is_timed_drink and later:
        yield Question.DRANK_AFTER(at_s=facts.evidence.seconds(later[0].onset))


def has_unlikely_mouthfuls(facts: BolusFacts) -> Found:
    mouthful_ml = facts.measures.get("ml_per_swallow") or 0
    if mouthful_ml > _LARGEST_MOUTHFUL_ML:
        yield Question.LARGE_MOUTHFULS(ml=mouthful_ml)


def stopwatch_disagrees(facts: BolusFacts) -> Found:
    """Ask where the stopwatch would refer. Weak last swallows, if missed, would make the drink look fast."""
    bolus, cut_off = facts.bolus, facts.rule.least_ml_per_s
    is_ended_by_examiner = not bolus.seconds and not facts.evidence.boluses[-1].ends_with_recording
    speed = facts.measures.get("ml_per_s")
    if bolus.stop is None or not is_ended_by_examiner or not speed or not cut_off:
        return
    timed_s = facts.measures["seconds"] or 0
    stopwatch_s = facts.evidence.seconds(bolus.stop - bolus.start)
    if stopwatch_s - timed_s > _REACTION_S and speed * timed_s / stopwatch_s < cut_off <= speed:
        yield Question.STOPWATCH_DISAGREES(stopwatch_s=stopwatch_s, timed_s=timed_s)


def may_count_coughs(facts: BolusFacts) -> Found:
    """Ask about a count that passes, on a sensor whose coughs are taken for swallows."""
    if facts.evidence.counts_coughs and _count_passes(facts):
        yield Question.COUGHS_MAY_COUNT()


def may_count_one_swallow_twice(facts: BolusFacts) -> Found:
    """Ask about swallows with hardly a pause between them, where that lifts the count over its cut-off."""
    pause_s = _LEAST_PAUSE_OF_TAPS_S if facts.evidence.is_counted_by_person else _LEAST_PAUSE_S
    least_pause = pause_s * facts.evidence.rate_hz
    close = [(one, other) for one, other in pairwise(facts.swallows) if other.onset - one.offset < least_pause]
    if _count_passes(facts) and _low_counts(facts, len(facts.swallows) - len(close)):
        pairs = ", and at ".join(" and ".join(facts.evidence.time(one.onset) for one in pair) for pair in close)
        yield Question.SPLIT_SWALLOW(pairs=pairs, pause_s=pause_s)


def _count_passes(facts: BolusFacts) -> bool:
    has_cut_off = facts.bolus.seconds and (facts.rule.least_swallows or facts.rule.refer_up_to_per_minute)
    return bool(has_cut_off) and not _low_counts(facts, len(facts.swallows))


def _low_counts(facts: BolusFacts, count: int, possible: int = 0) -> list[Message]:
    """Return each cut-off that a timed step would miss, even with its possible swallows."""
    rule, seconds = facts.rule, facts.bolus.seconds
    most = count + possible
    found = []
    if seconds and rule.least_swallows and most < rule.least_swallows:
        swallows = counted(count, "swallow")
        found.append(Referral.FEW_SWALLOWS(swallows=swallows, seconds=seconds, cut_off=rule.least_swallows - 1))
    if seconds and rule.refer_up_to_per_minute and 60 * most / seconds <= rule.refer_up_to_per_minute:
        found.append(Referral.LOW_FREQUENCY(per_minute=60 * count / seconds, cut_off=rule.refer_up_to_per_minute))
    return found


REFERRALS: tuple[Check, ...] = (drinks_too_slowly, swallows_too_seldom)
FLAWS: tuple[Check, ...] = (was_not_screened_whole, lacks_a_verdict)
DOUBTS: tuple[Check, ...] = (was_not_finished, *FLAWS, has_unsettled_events, has_no_swallow)
QUESTIONS: tuple[Check, ...] = (
    may_have_begun_early,
    may_have_gone_on,
    has_unlikely_mouthfuls,
    stopwatch_disagrees,
    may_count_coughs,
    may_count_one_swallow_twice,
)
