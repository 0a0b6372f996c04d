"""The checks on one test. The lists at the end say what each one's findings do.

What speaks against the person counts from the first step on, also in a voided or skipped bolus or after the last.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from app.exam.bolus_checks import CheckedBolus
from app.exam.bolus_facts import Asks, Found, Measures
from app.exam.boluses import Bolus
from app.exam.evidence import Evidence
from app.exam.observations import ASPIRATION
from app.exam.protocol import Rule
from app.exam.question_steps import questions_of
from app.exam.questions import Ask, Topic, summary_of
from app.exam.swallows import ReviewedSwallow
from app.exam.visit import GivenTest
from app.problems import Doubt, Fault, Question, Referral
from app.wording import counted
from dsp_core.messages import Message, has_code

UNSAFE_FROM_PAS = 3  # material enters the airway, and is not ejected


@dataclass(frozen=True)
class ExamFacts:
    """What the checks read."""

    test: GivenTest
    rule: Rule
    evidence: Evidence
    boluses: Sequence[CheckedBolus]

    @cached_property
    def model_swallows(self) -> list[ReviewedSwallow]:
        """The swallows from the first step on, if the model has a say."""
        swallows = self.evidence.swallows if self.evidence.classifier_used else ()
        return [s for s in swallows if self.evidence.is_after_start((s.onset + s.offset) // 2)]

    @cached_property
    def unsafe(self) -> list[ReviewedSwallow]:
        return [swallow for swallow in self.model_swallows if swallow.verdict == "unsafe"]

    @cached_property
    def measures(self) -> Measures:
        """The whole exam's measures: swallows and signs added up, and the rest from the slowest bolus."""
        counting = [checked.measures for checked in self.boluses if checked.bolus.counts]
        totals: Measures = {}
        for pace in ("swallows_per_minute", "ml_per_s"):
            totals |= min((own for own in counting if pace in own), key=lambda own: own[pace] or 0, default={})
        return totals | {
            "swallows": sum(int(own["swallows"] or 0) for own in counting),
            "signs": sum(sign.stands for checked in self.boluses for sign in checked.signs),
            "unsafe_swallows": len(self.unsafe) if self.evidence.classifier_used else None,
        }


Check = Callable[[ExamFacts], Found]


def has_airway_signs(facts: ExamFacts) -> Found:
    """Refer any sign that nobody has dismissed, if the rule refers signs. An aspiration refers in any test."""
    for checked in facts.boluses:
        if signs := [s for s in checked.signs if s.stands and (facts.rule.signs_refer or s.kind == ASPIRATION)]:
            yield about_bolus(checked.bolus, Referral.AIRWAY_SIGN(signs=facts.evidence.listed(signs)))


def has_unsafe_scores(facts: ExamFacts) -> Found:
    """Refer what a rater saw on the X-ray. Like a sign, it counts if it was under way at the start."""
    for swallow in facts.evidence.swallows:
        if facts.evidence.is_after_start(swallow.offset) and (swallow.pas_by_people or 0) >= UNSAFE_FROM_PAS:
            yield Referral.UNSAFE_SCORE(at_s=facts.evidence.seconds(swallow.onset), pas=swallow.pas_by_people)


def a_bolus_refers(facts: ExamFacts) -> Found:
    return (about_bolus(checked.bolus, finding) for checked in facts.boluses for finding in checked.referrals)


def has_unsafe_verdicts(facts: ExamFacts) -> Found:
    """Refer once the model has classed as many swallows unsafe as the rule asks."""
    if facts.unsafe and len(facts.unsafe) >= facts.rule.refer_from_unsafe:
        yield Referral.UNSAFE_SWALLOWS(**_unsafe_fields(facts))


def record_is_incomplete(facts: ExamFacts) -> Found:
    if not facts.evidence.is_complete:
        yield Doubt.NOT_CHECKED_TO_END()
    if facts.evidence.is_interrupted and any(checked.bolus.ends_with_recording for checked in facts.boluses):
        yield Doubt.END_IS_LOST()
    for kind in facts.evidence.damaged:
        yield Doubt.NOTES_DAMAGED(kind=kind)


def has_signs_outside_its_rule(facts: ExamFacts) -> Found:
    """Doubt a sign in a test that does not judge signs. The examiner dismisses it, refers, or leaves it so."""
    signs = [sign for checked in facts.boluses for sign in checked.signs if sign.stands and sign.kind != ASPIRATION]
    if signs and not facts.rule.signs_refer:
        yield Doubt.SIGN_NOTED(signs=facts.evidence.listed(signs))


def steps_were_not_done(facts: ExamFacts) -> Found:
    steps = len(facts.test.protocol.sequence)
    done = {checked.bolus.step for checked in facts.boluses if checked.bolus.counts}
    missing = [place + 1 for place in range(steps) if place not in done]
    if not steps:
        yield Doubt.NO_STEPS()
    elif len(missing) == 1:
        yield Doubt.STEP_NOT_DONE(step=missing[0], of=steps)
    elif missing:
        yield Doubt.STEPS_NOT_DONE(steps=", ".join(map(str, missing)), of=steps)


def a_bolus_is_in_doubt(facts: ExamFacts) -> Found:
    return (about_bolus(checked.bolus, finding) for checked in facts.boluses for finding in checked.doubts)


def has_extreme_swallows(facts: ExamFacts) -> Found:
    """Doubt a swallow that may be worse than any that the model knows. Voiding its bolus does not lift this."""
    for judged in (swallow.judged for swallow in facts.model_swallows):
        if judged and has_code(judged.reason, Fault.OUT_OF_RANGE) and "unsafe" in judged.votes.values():
            yield Doubt.EXTREME_SWALLOW(at_s=facts.evidence.seconds(judged.onset))


def raters_disagree(facts: ExamFacts) -> Found:
    """Doubt a disputed swallow. Until it is settled, one rater's word makes a swallow, which would flatter a count."""
    evidence = facts.evidence
    if times := [evidence.time(label.onset) for label in evidence.disputed if evidence.is_after_start(label.offset)]:
        yield Doubt.RATERS_DISAGREE(which="swallow" if len(times) == 1 else "swallows", times=", ".join(times))


def has_a_few_unsafe_verdicts(facts: ExamFacts) -> Found:
    """Doubt unsafe verdicts that are too few to refer."""
    if 0 < len(facts.unsafe) < facts.rule.refer_from_unsafe:
        yield Doubt.SOME_UNSAFE_SWALLOWS(**_unsafe_fields(facts))


def may_have_coughed(facts: ExamFacts) -> Asks:
    """Ask about each possible cough. Voiding its bolus does not lift this."""
    for checked in facts.boluses:
        for sound in (sound for sound in checked.possible_coughs if sound.stands):
            words = about_bolus(checked.bolus, Question.POSSIBLE_COUGH(at_s=facts.evidence.seconds(sound.onset)))
            yield Ask(Topic.POSSIBLE_COUGH, words, bolus=checked.bolus, event=sound)


def a_bolus_has_questions(facts: ExamFacts) -> Asks:
    for checked in facts.boluses:
        for ask in checked.asks:
            if_no = ask.if_no and about_bolus(checked.bolus, ask.if_no)
            yield replace(ask, words=about_bolus(checked.bolus, ask.words), if_no=if_no)


def a_cup_was_voided(facts: ExamFacts) -> Asks:
    """Ask about a timed drink that was begun and voided. A repeat must not hide that the person could not do it."""
    for checked in facts.boluses:
        bolus = checked.bolus
        if bolus.void_reason and checked.swallows and facts.rule.times(bolus.volume_ml):
            words, if_yes = (
                about_bolus(bolus, code()) for code in (Question.WHY_CUP_VOIDED, Referral.COULD_NOT_FINISH)
            )
            yield Ask(Topic.VOIDED_CUP, words, bolus=bolus, if_yes=if_yes)


def protocol_has_questions(facts: ExamFacts) -> Asks:
    return (ask for _, ask in questions_of(facts.test))


def nothing_heard_coughs(facts: ExamFacts) -> Asks:
    """Ask whether the examiner listened, where signs refer and no channel could have shown one."""
    if facts.rule.signs_refer and facts.evidence.why_deaf and facts.boluses:
        yield ask_who_listened(facts.test, facts.evidence)


def ask_who_listened(test: GivenTest, evidence: Evidence) -> Ask:
    """Return that question. Its answer is for these steps, whatever keeps the sensor from hearing."""
    about = summary_of(*(bolus.start for bolus in evidence.boluses))
    words = evidence.why_deaf or Question.CANNOT_HEAR_COUGHS()
    return Ask(Topic.LISTENED, words, about, anchor=test.anchor, if_no=Doubt.NOBODY_LISTENED())


def about_bolus(bolus: Bolus, finding: Message) -> Message:
    """Return a bolus's finding as a sentence that names the bolus."""
    stop = "" if isinstance(finding.code, Question) else "."
    fields = {**finding.fields, "step": bolus.number, "step_name": bolus.name}
    return Message(finding.code, fields, f"{bolus.name}: {finding}{stop}")


def _unsafe_fields(facts: ExamFacts) -> dict[str, str]:
    times = ", ".join(facts.evidence.time(swallow.onset) for swallow in facts.unsafe)
    return {"swallows": counted(len(facts.unsafe), "swallow"), "times": times}


REFERRALS: tuple[Check, ...] = (has_airway_signs, has_unsafe_scores, a_bolus_refers, has_unsafe_verdicts)
DOUBTS: tuple[Check, ...] = (
    has_signs_outside_its_rule,
    record_is_incomplete,
    steps_were_not_done,
    a_bolus_is_in_doubt,
    has_extreme_swallows,
    raters_disagree,
    has_a_few_unsafe_verdicts,
)
QUESTIONS: tuple[Callable[[ExamFacts], Asks], ...] = (
    may_have_coughed,
    a_bolus_has_questions,
    a_cup_was_voided,
    protocol_has_questions,
    nothing_heard_coughs,
)
