"""A protocol's result. Anything against the person refers; anything in doubt is inconclusive; only the rest passes."""

import hashlib
import json
from collections.abc import Collection, Sequence

from app.exam.bolus_checks import CheckedBolus
from app.exam.evidence import Evidence
from app.exam.grounds import GROUNDS
from app.exam.protocol import Protocol, Rule
from app.exam.result_checks import DOUBTS, QUESTIONS, REFERRALS, Check, ExamFacts
from app.session.annotations import Result
from dsp_core.messages import Message


def conclude(
    protocol: Protocol, rule: Rule, evidence: Evidence, boluses: Sequence[CheckedBolus], confirmed: Collection[str]
) -> tuple[Result, str]:
    """Return the result, and a digest of its counts and signs. It is confirmed if that is among those `confirmed`."""
    facts = ExamFacts(protocol, rule, evidence, boluses)

    def run(checks: tuple[Check, ...]) -> tuple[Message, ...]:
        return tuple(finding for check in checks for finding in check(facts))

    referrals = run(REFERRALS)
    doubts = run(DOUBTS)
    basis = _digest(boluses, bool(referrals), bool(doubts))
    if basis not in confirmed:
        doubts += run(QUESTIONS)
    result = Result(
        outcome="refer" if referrals else "inconclusive" if doubts else "no_sign",
        reasons=(*referrals, *doubts) or run(GROUNDS),
        confirmed=basis in confirmed,
        classifier_used=evidence.classifier_used,
        measures=facts.measures,
    )
    return result, basis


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
