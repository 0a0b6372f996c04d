"""A visit's result. Anything against the person refers; anything in doubt is inconclusive; only the rest passes."""

import hashlib
import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.exam import result_checks, visit_checks
from app.exam.bolus_checks import CheckedBolus, check_bolus
from app.exam.bolus_facts import Measures
from app.exam.evidence import Evidence
from app.exam.grounds import GROUNDS
from app.exam.protocol import Protocol, Rule
from app.exam.questions import Ask
from app.exam.visit import GivenTest
from app.problems import Doubt, Ground, Referral
from app.session.annotations import GivenResult, Outcome, Result
from dsp_core.messages import Message

# The doubts that doing a test again lifts. None of them speaks against the person.
_LIFTED_BY_REPEATING = (
    *(Doubt.STEP_NOT_DONE, Doubt.STEPS_NOT_DONE, Doubt.CUT_SHORT, Doubt.NOT_SCREENED, Doubt.NO_VERDICT),
    *(Doubt.NO_SWALLOW_FOUND, Doubt.NO_SWALLOW_MARKED, Doubt.DRINK_MISTIMED, Doubt.NOBODY_LISTENED),
)
_UNFINISHED = (Doubt.STEP_NOT_DONE, Doubt.STEPS_NOT_DONE, Doubt.CUT_SHORT, Doubt.STOPPED_DURING)
_ADDED_UP = ("swallows", "signs", "unsafe_swallows")


@dataclass(frozen=True)
class CheckedTest:
    """One test of a visit, with what its own rule makes of it. The visit's result may be worse."""

    given: GivenTest
    rule: Rule
    evidence: Evidence
    boluses: tuple[CheckedBolus, ...]
    result: Result
    asks: tuple[Ask, ...]

    @property
    def protocol(self) -> Protocol:
        return self.given.protocol

    @property
    def has_measured(self) -> bool:
        """Whether its numbers say anything of the person. Those of an abandoned test do not."""
        return not any(reason.code in _UNFINISHED for reason in self.result.reasons) or self.result.outcome == "refer"


class Conclusion(NamedTuple):
    result: Result
    basis: str  # a digest of its counts and signs
    asks: tuple[Ask, ...]
    confirmation: GivenResult | None


def check_test(test: GivenTest, rule: Rule, evidence: Evidence) -> CheckedTest:
    """Run every check on one test, whose own `evidence` this is."""
    boluses = tuple(check_bolus(bolus, evidence, rule) for bolus in evidence.boluses)
    facts = result_checks.ExamFacts(test, rule, evidence, boluses)
    asks = _answered((ask for check in result_checks.QUESTIONS for ask in check(facts)), evidence)
    findings = [finding for check in (*result_checks.REFERRALS, *result_checks.DOUBTS) for finding in check(facts)]
    findings += [ask.finding for ask in asks if ask.finding]
    findings = findings or [ground for check in GROUNDS for ground in check(facts)]
    return CheckedTest(test, rule, evidence, boluses, _result_of(findings, evidence, facts.measures), asks)


def conclude(tests: Sequence[CheckedTest], evidence: Evidence, confirmed: Collection[GivenResult]) -> Conclusion:
    """Join the tests with the checks on the whole visit. `confirmed` decides only whether this result is confirmed."""
    facts = visit_checks.VisitFacts(evidence, any(test.rule.signs_refer for test in tests))
    asks = _answered((ask for check in visit_checks.QUESTIONS for ask in check(facts)), evidence)
    findings = [finding for check in (*visit_checks.REFERRALS, *visit_checks.DOUBTS) for finding in check(facts)]
    findings += [ask.finding for ask in asks if ask.finding and ask.is_gate]
    findings += [finding for test in tests for finding in _findings_of(test, tests)]
    findings += [ask.finding for ask in asks if ask.finding and not ask.is_gate]
    result = _result_of(findings, evidence, _joined_measures(tests))
    boluses = [checked for test in tests for checked in test.boluses]
    # Format 3 also hashed whether there was a doubt. Comparing the outcome does that now, so either digest will do.
    bases = [_digest(boluses, result.outcome == "refer", is_in_doubt) for is_in_doubt in (False, True)]
    confirmations = [given for given in confirmed if given.basis in bases and given.result.outcome == result.outcome]
    return Conclusion(
        result.model_copy(update={"confirmed": bool(confirmations)}),
        bases[0],
        (*(ask for test in tests for ask in test.asks), *asks),
        confirmations[-1] if confirmations else None,
    )


def _answered(asks: Iterable[Ask], evidence: Evidence) -> tuple[Ask, ...]:
    answered = (ask.answered_from(evidence.answers) for ask in asks)
    return tuple(ask for ask in answered if ask.answer or not ask.is_gate)


def _result_of(findings: Sequence[Message], evidence: Evidence, measures: Measures) -> Result:
    """Return the result of these findings. What is neither a referral nor a ground for a pass is a doubt."""
    referrals = [finding for finding in findings if isinstance(finding.code, Referral)]
    doubts = [finding for finding in findings if not isinstance(finding.code, Referral | Ground)]
    outcome: Outcome = "refer" if referrals else "inconclusive" if doubts else "no_sign"
    reasons = (*referrals, *doubts) or tuple(findings)
    return Result(outcome=outcome, reasons=reasons, classifier_used=evidence.classifier_used, measures=measures)


def _findings_of(test: CheckedTest, tests: Sequence[CheckedTest]) -> list[Message]:
    """Return what a test adds to its visit's reasons. Among several, each says which test it is of."""
    number, findings = test.given.number, list(test.result.reasons)
    if any(other.given.number > number and other.protocol == test.protocol for other in tests):
        findings = [each for each in findings if each.code not in _LIFTED_BY_REPEATING] or [Ground.TEST_REPEATED()]
    if len(tests) == 1:
        return findings
    return [Message(each.code, {**each.fields, "test": number}, f"Test {number}. {each}") for each in findings]


def _joined_measures(tests: Sequence[CheckedTest]) -> Measures:
    """Return the last test's measures, with the swallows and signs of all."""
    own = [test.result.measures for test in tests]
    return own[-1] | {name: sum(each[name] or 0 for each in own) for name in _ADDED_UP if own[-1][name] is not None}


def _digest(boluses: Sequence[CheckedBolus], refers: bool, is_in_doubt: bool) -> str:
    """Hash the figures and not the words, so that a confirmation outlasts rewording and de-identification."""
    figures = [
        [
            checked.bolus.counts,
            [checked.measures.get(name) for name in ("swallows", "seconds", "volume_ml")],
            [[sign.kind, sign.onset] for sign in checked.signs if sign.stands],
        ]
        for checked in boluses
    ]
    return hashlib.sha256(json.dumps([figures, refers, is_in_doubt]).encode()).hexdigest()[:16]
