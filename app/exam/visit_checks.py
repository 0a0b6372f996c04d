"""The checks on a whole visit, beyond those on each of its tests. The lists at the end say what their findings do."""

from collections.abc import Callable
from dataclasses import dataclass

from app.exam.bolus_facts import Asks, Found
from app.exam.evidence import Evidence
from app.exam.question_steps import READINESS
from app.exam.questions import Ask, Topic, answer_id, summary_of
from app.exam.sign_texts import digest_of
from app.problems import Doubt, Question, Referral
from app.wording import counted


@dataclass(frozen=True)
class VisitFacts:
    """What the checks read."""

    evidence: Evidence
    signs_refer: bool  # in any of its tests


def examiner_refers(facts: VisitFacts) -> Found:
    if facts.evidence.own_referral:
        yield Referral.BY_JUDGEMENT()


def a_sign_was_marked_early(facts: VisitFacts) -> Found:
    """Doubt what a person noticed before the first step. No test judges it, so the examiner must."""
    evidence = facts.evidence
    if early := [s for s in evidence.signs if s.stands and s.is_marked and not evidence.is_after_start(s.offset)]:
        yield Doubt.SIGN_BEFORE_START(signs=evidence.listed(early))


def person_was_not_ready(facts: VisitFacts) -> Asks:
    yield from READINESS


def a_text_names_a_sign(facts: VisitFacts) -> Asks:
    """Ask once about all such texts, in any test. A yes stands whatever becomes of the texts."""
    texts = facts.evidence.sign_texts
    earlier = facts.evidence.answers.get(answer_id(Topic.SIGN_IN_TEXT))
    yes = earlier if earlier and earlier.value else None
    if texts or yes:
        yield Ask(
            Topic.SIGN_IN_TEXT,
            Question.SIGN_IN_TEXT(),
            yes.about if yes else digest_of(texts),
            quotes=tuple(t.text if t.at is None else f"{t.text} ({facts.evidence.time(t.at)})" for t in texts),
            if_yes=Referral.SIGN_REPORTED() if facts.signs_refer else Doubt.SIGN_OUTSIDE_RULE(),
        )


def first_signs_have_vanished(facts: VisitFacts) -> Asks:
    """Ask where another analysis lacks a sign that referred at first. Only a person may overrule that."""
    lost = _referred_at_first(facts, "signs") - len(facts.evidence.signs)  # dismissed ones are still listed
    if facts.signs_refer and lost > 0:
        words = Question.SIGNS_LOST(signs=counted(lost, "sign"))
        yield Ask(Topic.SIGNS_LOST, words, summary_of(lost), if_yes=Referral.SIGN_REPORTED())


def first_verdicts_have_vanished(facts: VisitFacts) -> Asks:
    unsafe = _referred_at_first(facts, "unsafe_swallows")
    if unsafe and not facts.evidence.classifier_used:
        words = Question.VERDICTS_LOST(swallows=counted(unsafe, "swallow"))
        yield Ask(Topic.VERDICTS_LOST, words, summary_of(unsafe), if_no=Doubt.VERDICTS_STAND())


def _referred_at_first(facts: VisitFacts, measure: str) -> int:
    first = facts.evidence.first
    return int(first.measures.get(measure) or 0) if first and first.outcome == "refer" else 0


Check = Callable[[VisitFacts], Found]

REFERRALS: tuple[Check, ...] = (examiner_refers,)
DOUBTS: tuple[Check, ...] = (a_sign_was_marked_early,)
QUESTIONS: tuple[Callable[[VisitFacts], Asks], ...] = (
    person_was_not_ready,
    a_text_names_a_sign,
    first_signs_have_vanished,
    first_verdicts_have_vanished,
)
