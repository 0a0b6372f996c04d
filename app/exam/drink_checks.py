"""The checks on a timed drink. Whatever is missed of it, or left of it, would make it look fast."""

from collections.abc import Iterator

from app.exam.bolus_facts import Asks, BolusFacts, Found
from app.exam.observations import Observation
from app.exam.questions import Ask, Topic, summary_of
from app.problems import Doubt, Question, Referral
from app.session.annotations import POSSIBLE_SWALLOW
from dsp_core.messages import Message

# Not from the papers.
_LARGEST_MOUTHFUL_ML = 50.0  # more a swallow suggests that swallows were missed
_DREGS_SHARE = 0.05  # of a cup: with no more than this left, it was finished
_REACTION_S = 4.0  # from the last swallow until the examiner has stopped the watch
_RUN_UP_S = 4.0  # two swallows in this time before the step suggest that the drink had begun
_LEAST_HIDING_NOISE_S = 0.5  # a briefer one is a click or a twitch, with no room for a swallow


def drinks_too_slowly(facts: BolusFacts) -> Found:
    """Refer under the cut-off. An unseen swallow could only make it slower, so no doubt stands in the way."""
    speed = facts.measures.get("ml_per_s")
    if speed is not None and facts.rule.least_ml_per_s and speed < facts.rule.least_ml_per_s:
        yield Referral.SLOW_DRINKING(ml_per_s=speed, cut_off=facts.rule.least_ml_per_s)


def could_not_finish(facts: BolusFacts) -> Found:
    bolus = facts.bolus
    if facts.is_timed_drink and bolus.is_unfinished:
        yield Referral.COULD_NOT_FINISH()
    elif facts.rule.longest_pause_s and _is_much_left(facts):
        yield Referral.CUP_NOT_FINISHED(left_ml=bolus.left_ml, volume_ml=bolus.volume_ml)


def cup_was_not_emptied(facts: BolusFacts) -> Found:
    """Doubt a speed that is of only part of the cup."""
    if _is_much_left(facts) and not facts.rule.longest_pause_s:
        yield Doubt.CUP_NOT_EMPTIED(left_ml=facts.bolus.left_ml, volume_ml=facts.bolus.volume_ml)


def stopped_drinking(facts: BolusFacts) -> Found:
    """Refer a long pause in which nothing could hide a swallow. The last swallow may only clear the throat."""
    evidence, longest_s = facts.evidence, facts.rule.longest_pause_s
    if not (facts.is_timed_drink and longest_s) or evidence.is_counted_by_person:
        return
    hiding = [(event.onset, event.offset) for event in facts.unsettled]
    hiding += [(spot.start, spot.stop) for spot in facts.blind_spots]
    for start, stop in facts.pauses[:-1]:
        if evidence.seconds(stop - start) > longest_s and not any(a < stop and start < b for a, b in hiding):
            yield Referral.PAUSED_DRINKING(seconds=evidence.seconds(stop - start), at_s=evidence.seconds(start))


def may_have_stopped(facts: BolusFacts) -> Asks:
    """Ask, unless the sensor showed one sure swallow close after another."""
    longest_s = facts.rule.longest_pause_s
    if not (facts.is_timed_drink and longest_s) or any(stopped_drinking(facts)):
        return
    pause_s = facts.measures.get("longest_pause_s")
    is_unsure = pause_s is None or pause_s > longest_s / 2 or facts.evidence.counts_coughs
    ask = Ask(Topic.DRANK_THROUGH, Question.DRANK_THROUGH(), bolus=facts.bolus, if_no=Referral.STOPPED_DRINKING())
    if is_unsure or ask.id in facts.evidence.answers:
        yield ask


def cup_was_not_looked_at(facts: BolusFacts) -> Asks:
    """Ask what was left. A cup is never taken to be empty."""
    bolus = facts.bolus
    if facts.is_timed_drink and bolus.left_ml is None and not bolus.is_unfinished:
        yield Ask(Topic.LEFT_IN_CUP, Question.LEFT_IN_CUP(volume_ml=bolus.volume_ml), bolus=bolus, most=bolus.volume_ml)


def may_have_begun_early(facts: BolusFacts) -> Asks:
    """Ask about swallows just before the step, which belong to no bolus."""
    evidence = facts.evidence
    earlier = [
        swallow
        for swallow in (evidence.swallows if facts.is_timed_drink else ())
        if 0 < facts.bolus.start - (swallow.onset + swallow.offset) // 2 <= _RUN_UP_S * evidence.rate_hz
        and not any(other.holds(swallow.label) for other in evidence.boluses)
    ]
    if len(earlier) > 1:
        words = Question.DRANK_BEFORE(count=len(earlier), at_s=evidence.seconds(earlier[0].onset))
        about = summary_of(*(swallow.onset for swallow in earlier))
        yield Ask(Topic.DRANK_BEFORE, words, about, facts.bolus, if_no=Doubt.DRINK_MISTIMED())


def may_have_gone_on(facts: BolusFacts) -> Asks:
    """Ask about swallows after the step was ended."""
    later = [swallow.onset for swallow in facts.owned_swallows if swallow not in facts.swallows]
    if facts.is_timed_drink and later:
        at_s = facts.evidence.seconds(later[0])
        words = Question.DRANK_ON(count=len(later), at_s=at_s) if later[1:] else Question.DRANK_AFTER(at_s=at_s)
        yield Ask(Topic.DRANK_AFTER, words, summary_of(*later), facts.bolus, if_no=Doubt.DRINK_MISTIMED())


def has_unlikely_mouthfuls(facts: BolusFacts) -> Asks:
    mouthful_ml = facts.measures.get("ml_per_swallow") or 0
    if mouthful_ml > _LARGEST_MOUTHFUL_ML:
        drunk_ml = facts.measures["volume_ml"] or 0
        words = Question.LARGE_MOUTHFULS(ml=mouthful_ml, volume_ml=drunk_ml, seconds=facts.measures["seconds"])
        about = summary_of(len(facts.swallows), round(drunk_ml), facts.drink_ends or 0)
        yield Ask(Topic.MOUTHFULS, words, about, facts.bolus, if_no=Doubt.DRINK_MISMEASURED())


def may_have_ended_later(facts: BolusFacts) -> Asks:
    """Ask, once, where a drink would refer if its last swallow was missed."""
    if facts.drink_ends is not None and facts.measures["ml_per_s"] and not any(drinks_too_slowly(facts)):
        for words in (*_stopwatch_would_refer(facts), *_hidden_swallow_would_refer(facts))[:1]:
            about = summary_of(facts.drink_ends, facts.stop)
            yield Ask(Topic.DRINK_ENDED, words, about, facts.bolus, if_no=Doubt.LAST_SWALLOW_MISSING())


def _is_much_left(facts: BolusFacts) -> bool:
    return facts.is_timed_drink and (facts.bolus.left_ml or 0) > _DREGS_SHARE * (facts.bolus.volume_ml or 0)


def _stopwatch_would_refer(facts: BolusFacts) -> Iterator[Message]:
    bolus = facts.bolus
    is_ended_by_examiner = bolus.stop and not bolus.seconds and not facts.evidence.boluses[-1].ends_with_recording
    timed_s = facts.measures["seconds"] or 0
    stopwatch_s = facts.evidence.seconds(facts.stop - bolus.start)
    if is_ended_by_examiner and stopwatch_s - timed_s > _REACTION_S and _is_slow_until(facts, facts.stop):
        yield Question.STOPWATCH_DISAGREES(stopwatch_s=stopwatch_s, timed_s=timed_s)


def _hidden_swallow_would_refer(facts: BolusFacts) -> Iterator[Message]:
    """Yield words for each event that could hide a swallow so late that the drink would be slow.

    Speech may go on after the step was ended, but what may itself be a swallow is timed wherever it is.
    """
    for event in _could_hide_a_swallow(facts):
        is_possible = event.kind == POSSIBLE_SWALLOW
        until = event.offset if is_possible else min(event.offset, facts.stop)
        if (is_possible or event.onset < facts.stop) and _is_slow_until(facts, until):
            yield Question.SWALLOW_MAY_BE_HIDDEN(
                event=event.kind.replace("_", " "),
                at_s=facts.evidence.seconds(event.onset),
                timed_s=facts.measures["seconds"],
            )


def _could_hide_a_swallow(facts: BolusFacts) -> list[Observation]:
    """Return those events in order of time, but for any with a question of its own.

    A sound that was dismissed as no cough was still a sound.
    """
    least_noise = _LEAST_HIDING_NOISE_S * facts.evidence.rate_hz
    events = [e for e in facts.evidence.harmless if e.kind != "noise" or e.offset - e.onset >= least_noise]
    events += [sound for sound in (*facts.signs, *facts.possible_coughs) if not sound.is_marked]
    events += [event for event in facts.unsettled if event not in facts.to_settle]
    return sorted(events, key=lambda event: event.onset)


def _is_slow_until(facts: BolusFacts, end: int) -> bool:
    """Return whether the drink would refer if it had ended at this sample."""
    seconds = facts.evidence.seconds(end - facts.bolus.start)
    return (facts.measures["volume_ml"] or 0) < (facts.rule.least_ml_per_s or 0) * seconds
