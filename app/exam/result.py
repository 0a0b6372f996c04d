"""A protocol's result. Anything against the person refers; anything in doubt is inconclusive; only the rest passes."""

import hashlib
import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

from app.exam.bolus_checks import CheckedBolus
from app.exam.evidence import Evidence
from app.exam.grounds import GROUNDS
from app.exam.protocol import Protocol, Rule
from app.exam.questions import Ask
from app.exam.result_checks import DOUBTS, QUESTIONS, REFERRALS, Check, ExamFacts
from app.problems import Referral
from app.session.annotations import GivenResult, Outcome, Result
from dsp_core.messages import Message


class Conclusion(NamedTuple):
    result: Result
    basis: str  # a digest of its counts and signs
    asks: tuple[Ask, ...]
    confirmation: GivenResult | None


def conclude(
    protocol: Protocol,
    rule: Rule,
    evidence: Evidence,
    boluses: Sequence[CheckedBolus],
    confirmed: Collection[GivenResult],
) -> Conclusion:
    """Run every check. Those results that were `confirmed` change nothing, but whether this one is."""
    facts = ExamFacts(protocol, rule, evidence, boluses)

    def run(checks: tuple[Check, ...]) -> list[Message]:
        return [finding for check in checks for finding in check(facts)]

    asks = tuple(ask.answered_from(evidence.answers) for check in QUESTIONS for ask in check(facts))
    asked = [ask.finding for ask in asks if ask.finding]
    referrals = run(REFERRALS) + [finding for finding in asked if isinstance(finding.code, Referral)]
    doubts = run(DOUBTS) + [finding for finding in asked if not isinstance(finding.code, Referral)]
    outcome: Outcome = "refer" if referrals else "inconclusive" if doubts else "no_sign"
    # Format 3 also hashed whether there was a doubt. Comparing the outcome does that now, so either digest will do.
    bases = [_digest(boluses, bool(referrals), is_in_doubt) for is_in_doubt in (False, True)]
    confirmations = [given for given in confirmed if given.basis in bases and given.result.outcome == outcome]
    result = Result(
        outcome=outcome,
        reasons=(*referrals, *doubts) or tuple(run(GROUNDS)),
        confirmed=bool(confirmations),
        classifier_used=evidence.classifier_used,
        measures=facts.measures,
    )
    return Conclusion(result, bases[0], asks, confirmations[-1] if confirmations else None)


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
