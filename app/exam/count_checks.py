"""The checks on a count of swallows against its cut-off. A false swallow would be a false pass."""

from app.exam.bolus_facts import Asks, BolusFacts, Found
from app.exam.observations import MOVEMENT
from app.exam.questions import Ask, Topic, answer_id
from app.problems import Question, Referral
from app.wording import counted
from dsp_core.messages import Message

_MOST_PER_SECOND = 2  # an answer beyond that is a slip of the keys


def swallows_too_seldom(facts: BolusFacts) -> Found:
    """Refer a low count: the examiner's, or one that would stay low with every swallow that may be hidden."""
    if not facts.lasted_until(facts.stop):
        return
    if facts.told_count is not None:
        yield from _low_counts(facts, facts.told_count)
    elif not _may_be_enough(facts) and not any(spot.start < facts.stop for spot in facts.blind_spots):
        yield from _low_counts(facts, len(facts.swallows), possible=len(facts.unsettled_swallows))


def count_is_unsure(facts: BolusFacts) -> Asks:
    """Ask for the examiner's count, where the sure swallows alone would refer and the rest may not.

    A low count by the examiner is not forgotten when another analysis finds more: it is asked for again.
    """
    if not facts.is_count or not facts.lasted_until(facts.stop):
        return
    earlier = facts.evidence.answers.get(answer_id(Topic.COUNT, facts.bolus))
    was_low = earlier is not None and bool(_low_counts(facts, earlier.value))
    is_unsure = bool(_low_counts(facts, facts.least_count)) or was_low
    if facts.told_count is not None or (is_unsure and (_may_be_enough(facts) or was_low)):
        most = _MOST_PER_SECOND * (facts.bolus.seconds or 0)
        yield Ask(Topic.COUNT, _why_unsure(facts), facts.about_count, facts.bolus, most=most)


def _why_unsure(facts: BolusFacts) -> Message:
    found = counted(len(facts.swallows), "swallow")
    if facts.evidence.counts_coughs:
        return Question.COUGHS_MAY_COUNT(found=found)
    if facts.close_swallows:
        times = ", ".join(facts.evidence.time(swallow.onset) for swallow in facts.close_swallows)
        return Question.SPLIT_SWALLOW(found=found, times=times)
    unclear = len(facts.unsettled) + len(facts.swallows) - len(facts.sure_swallows)
    return Question.COUNT_UNSURE(
        sure=counted(len(facts.sure_swallows), "sure swallow"), unclear=counted(unclear, "unclear event")
    )


def _may_be_enough(facts: BolusFacts) -> bool:
    """Return whether the count could pass with all that is unsettled. A movement may hide any number."""
    has_moved = any(event.kind == MOVEMENT for event in facts.unsettled)
    return has_moved or not _low_counts(facts, len(facts.swallows), possible=len(facts.unsettled_swallows))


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
