"""The checks on one bolus. The lists at the end say what each one's findings do."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from app.exam import count_checks, drink_checks
from app.exam.bolus_facts import Asks, BolusFacts, Found, Measures, may_hold_a_cough
from app.exam.boluses import Bolus
from app.exam.evidence import Evidence
from app.exam.observations import Observation
from app.exam.protocol import Rule
from app.exam.questions import Ask, Topic
from app.exam.swallows import ReviewedSwallow
from app.problems import Doubt, Question
from app.screening.pipeline.findings import COUGH_WITHIN_S
from dsp_core.messages import Message

Check = Callable[[BolusFacts], Found]

# Not from the papers.
_LEAST_QUIET_S = 0.5  # after the last swallow, where a step ends with the recording
_LEAST_LISTENING_S = 2.0  # the same where a cough refers: a file that was cut by hand seldom has the full time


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
    asks: tuple[Ask, ...] = ()  # answered ones too

    @property
    def asked(self) -> list[Message]:
        """Its open questions, and what its unfavourable answers lead to."""
        return [ask.finding for ask in self.asks if ask.finding]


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
    asks = tuple(ask.answered_from(evidence.answers) for check in QUESTIONS for ask in check(facts))
    return replace(measured, referrals=referrals, doubts=run(DOUBTS), flaws=run(FLAWS), asks=asks)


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


def has_no_swallow(facts: BolusFacts) -> Found:
    if not facts.swallows and facts.told_count is None:
        yield Doubt.NO_SWALLOW_MARKED() if facts.evidence.is_counted_by_person else Doubt.NO_SWALLOW_FOUND()


def has_events_to_settle(facts: BolusFacts) -> Asks:
    """Ask about each possible swallow and movement that could change the result. An open count is asked first."""
    awaits_count = facts.told_count is None and any(count_checks.count_is_unsure(facts))
    for event in facts.to_settle:
        if not awaits_count or (facts.rule.signs_refer and may_hold_a_cough(event)):
            words = Question.UNSETTLED(event=event.title, at_s=facts.evidence.seconds(event.onset))
            yield Ask(Topic.UNCLEAR_EVENT, words, bolus=facts.bolus, event=event)


REFERRALS: tuple[Check, ...] = (
    drink_checks.drinks_too_slowly,
    drink_checks.could_not_finish,
    drink_checks.stopped_drinking,
    count_checks.swallows_too_seldom,
)
FLAWS: tuple[Check, ...] = (was_not_screened_whole, lacks_a_verdict)
DOUBTS: tuple[Check, ...] = (was_not_finished, *FLAWS, has_no_swallow, drink_checks.cup_was_not_emptied)
QUESTIONS: tuple[Callable[[BolusFacts], Asks], ...] = (
    drink_checks.cup_was_not_looked_at,
    drink_checks.may_have_stopped,
    count_checks.count_is_unsure,
    has_events_to_settle,
    drink_checks.may_have_begun_early,
    drink_checks.may_have_gone_on,
    drink_checks.has_unlikely_mouthfuls,
    drink_checks.may_have_ended_later,
)
