"""A protocol's result. Anything against the person refers; anything in doubt is inconclusive; only the rest passes."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence

from app.exam.bolus_checks import CheckedBolus, Measures
from app.exam.evidence import Evidence
from app.exam.protocol import Protocol, Rule
from app.exam.swallows import ReviewedSwallow
from app.screening.pipeline.findings import COUGH_WITHIN_S
from app.screening.pipeline.verdicts import OUT_OF_RANGE
from app.screening.quality.survey import NOT_WORN
from app.session.annotations import Result
from app.wording import counted

UNSAFE_FROM_PAS = 3  # material enters the airway, and is not ejected


def conclude(
    protocol: Protocol, rule: Rule, evidence: Evidence, boluses: Sequence[CheckedBolus], confirmed: Collection[str]
) -> tuple[Result, str]:
    """Also gives a digest of the counts and signs. The result is confirmed if that is among those `confirmed`.

    What speaks against the person counts from the first step on, also in a voided or skipped bolus or after the last.
    """
    swallows = [s for s in evidence.swallows if evidence.is_after_start((s.onset + s.offset) // 2)]
    unsafe = [s for s in swallows if s.verdict == "unsafe"] if evidence.classifier_used else []
    referrals = [*_signs(rule, boluses, evidence), *_scores(evidence)]
    referrals += [f"{checked.bolus.name}: {phrase}." for checked in boluses for phrase in checked.referrals]
    doubts = [*_flaws_of_record(evidence), *_steps_not_done(protocol, boluses)]
    doubts += [f"{checked.bolus.name}: {phrase}." for checked in boluses for phrase in checked.doubts]
    doubts += _extreme_swallows(swallows, evidence)
    doubts += _disputes(evidence)
    if unsafe:
        times = ", ".join(evidence.time(swallow.onset) for swallow in unsafe)
        finding = f"The model classes {counted(len(unsafe), 'swallow')} as unsafe, at {times}"
        if len(unsafe) >= rule.refer_from_unsafe:
            referrals.append(f"{finding}.")
        else:
            doubts.append(f"{finding}: too few to refer, but not none.")

    basis = _digest(boluses, bool(referrals), bool(doubts))
    is_confirmed = basis in confirmed
    if not is_confirmed:
        doubts += _doubts_until_confirmed(rule, evidence, boluses)
    result = Result(
        outcome="refer" if referrals else "inconclusive" if doubts else "no_sign",
        reasons=(*referrals, *doubts) or tuple(_grounds_for_passing(rule, evidence, boluses)),
        confirmed=is_confirmed,
        classifier_used=evidence.classifier_used,
        measures=_totals(boluses) | {"unsafe_swallows": len(unsafe) if evidence.classifier_used else None},
    )
    return result, basis


def _signs(rule: Rule, boluses: Sequence[CheckedBolus], evidence: Evidence) -> Iterator[str]:
    for checked in boluses if rule.signs_refer else ():
        if signs := [f"{sign.title} at {evidence.time(sign.onset)}" for sign in checked.signs if sign.stands]:
            yield f"{checked.bolus.name}: {', '.join(signs)}."


def _scores(evidence: Evidence) -> Iterator[str]:
    """What a rater saw on the X-ray goes before any screening. Like a sign, it counts if under way at the start."""
    for swallow in evidence.swallows:
        if evidence.is_after_start(swallow.offset) and (swallow.pas_by_people or 0) >= UNSAFE_FROM_PAS:
            yield f"The swallow at {evidence.time(swallow.onset)} is scored PAS {swallow.pas_by_people}."


def _extreme_swallows(swallows: Sequence[ReviewedSwallow], evidence: Evidence) -> Iterator[str]:
    """Such a swallow may be worse than any that the model knows, so voiding its bolus does not lift this."""
    for judged in (swallow.judged for swallow in swallows if evidence.classifier_used):
        if judged and (judged.reason or "").startswith(OUT_OF_RANGE) and "unsafe" in judged.votes.values():
            yield f"The swallow at {evidence.time(judged.onset)} is beyond the model's range, with unsafe votes."


def _disputes(evidence: Evidence) -> Iterator[str]:
    """Until they are settled, one rater's word makes a swallow, which would flatter a count."""
    if times := [evidence.time(label.onset) for label in evidence.disputed if evidence.is_after_start(label.offset)]:
        which = "swallow" if len(times) == 1 else "swallows"
        yield f"The raters disagree on the {which} at {', '.join(times)}. Settle that in review."


def _flaws_of_record(evidence: Evidence) -> Iterator[str]:
    if not evidence.is_complete:
        yield "The recording has not been checked to its end."
    for kind in evidence.damaged:
        yield f"Some of the session's {kind} are damaged, and may have held a sign."


def _steps_not_done(protocol: Protocol, boluses: Sequence[CheckedBolus]) -> Iterator[str]:
    steps = len(protocol.sequence)
    done = {checked.bolus.step for checked in boluses if checked.bolus.counts}
    missing = [str(place + 1) for place in range(steps) if place not in done]
    if not steps:
        yield "The protocol has no steps."
    elif len(missing) == 1:
        yield f"Step {missing[0]} of {steps} was not done, or was voided and not repeated."
    elif missing:
        yield f"Steps {', '.join(missing)} of {steps} were not done, or were voided and not repeated."


def _doubts_until_confirmed(rule: Rule, evidence: Evidence, boluses: Sequence[CheckedBolus]) -> Iterator[str]:
    if rule.signs_refer and evidence.is_counted_by_person:
        yield "No sensor listened for coughs. The examiner must mark any sign, and confirm."
    elif rule.signs_refer and evidence.placement and evidence.placement.missed_cough:
        yield "The sensor missed the cough of the placement check. The examiner must mark any sign, and confirm."
    elif rule.signs_refer and not evidence.hears_coughs:
        yield "This analysis cannot detect coughs. The examiner must mark any sign, and confirm."
    yield from (f"{checked.bolus.name}: {phrase}." for checked in boluses for phrase in checked.to_confirm)
    yield from _lost_since_first(rule, evidence)


def _lost_since_first(rule: Rule, evidence: Evidence) -> Iterator[str]:
    """A person may overrule what referred. Another analysis must not make it vanish unasked."""
    first = evidence.first
    if first is None or first.outcome != "refer":
        return
    lost = int(first.measures.get("signs") or 0) - len(evidence.signs)  # dismissed ones are still listed
    if rule.signs_refer and lost > 0:
        yield f"The first result had {counted(lost, 'sign')} that this one lacks. Mark any true sign, and confirm."
    unsafe = int(first.measures.get("unsafe_swallows") or 0)
    if unsafe and not evidence.classifier_used:
        yield (
            f"The first result's model classed {counted(unsafe, 'swallow')} as unsafe, and this one's has no say. "
            "Analyse again with that model, or confirm."
        )


def _grounds_for_passing(rule: Rule, evidence: Evidence, boluses: Sequence[CheckedBolus]) -> Iterator[str]:
    totals = _totals(boluses)
    swallows = counted(int(totals["swallows"] or 0), "swallow")
    if evidence.is_counted_by_person:
        yield f"Every step was finished, and a person counted {swallows} in all."
    else:
        yield f"Every step was finished and screened whole, with {swallows} in all."
    if rule.least_swallows:
        yield f"No timed step had {rule.least_swallows - 1} swallows or fewer."
    if rule.refer_up_to_per_minute and (frequency := totals.get("swallows_per_minute")):
        yield f"{frequency:.2f} swallows a minute is above the cut-off of {rule.refer_up_to_per_minute:.2f}."
    if speed := totals.get("ml_per_s"):
        yield f"{speed:.2f} mL a second is not under the cut-off of {rule.least_ml_per_s:g}."
        if any(checked.bolus.counts and checked.bolus.left_ml is None for checked in boluses):
            yield "That holds only if the cup was emptied: nothing is entered as left in it."
    noticed = "marked" if evidence.is_counted_by_person else "detected or marked"
    if rule.signs_refer:
        dismissed = sum(len(checked.signs) for checked in boluses)
        others = f", but for {dismissed} that the examiner dismissed" if dismissed else ""
        earlier = [sign for sign in evidence.signs if sign.stands and not evidence.is_after_start(sign.offset)]
        when = " from the first step on" if earlier else ""
        yield f"No cough, throat clear or wet voice was {noticed}{when}{others}."
        if earlier:
            listed = ", ".join(f"{sign.title} at {evidence.time(sign.onset)}" for sign in earlier)
            yield f"Before the first step, and so not counted: {listed}."
        yield from _short_listening(evidence, boluses)
    elif signs := int(totals["signs"] or 0):
        yield f"This test's rule does not refer with the {counted(signs, 'airway sign')} {noticed} in it."
    if evidence.classifier_used:
        yield "The model classes every swallow in them as safe."
    yield from _missing_pulse(evidence, boluses)


def _missing_pulse(evidence: Evidence, boluses: Sequence[CheckedBolus]) -> Iterator[str]:
    """Some kinds of sensor never show one, so it is no doubt. Only the examiner knows whether it stayed on."""
    spots = [spot for spot in evidence.blind_spots if spot.cause == NOT_WORN]
    starts = [
        max(spot.start, checked.bolus.start)
        for checked in boluses
        for spot in spots
        if checked.bolus.counts and spot.stop > checked.bolus.start and spot.start < checked.stop
    ]
    if starts:
        yield (
            f"The sensor, of no known rig, showed no pulse from {evidence.time(min(starts))}. "
            "This result holds only if it stayed on the neck."
        )


def _short_listening(evidence: Evidence, boluses: Sequence[CheckedBolus]) -> Iterator[str]:
    last = max(
        (swallow.offset for checked in boluses if checked.bolus.counts for swallow in checked.swallows), default=0
    )
    if evidence.samples - last < round(COUGH_WITHIN_S * evidence.rate_hz):
        heard = evidence.time(evidence.samples - last)
        yield f"The recording ends {heard} after the last swallow, so a later cough is not excluded."


def _totals(boluses: Sequence[CheckedBolus]) -> Measures:
    """Swallows and signs are added up. The other measures are those of the slowest bolus."""
    counting = [checked.measures for checked in boluses if checked.bolus.counts]
    totals: Measures = {}
    for pace in ("swallows_per_minute", "ml_per_s"):
        totals |= min((own for own in counting if pace in own), key=lambda own: own[pace] or 0, default={})
    return totals | {
        "swallows": sum(int(own["swallows"] or 0) for own in counting),
        "signs": sum(sign.stands for checked in boluses for sign in checked.signs),
    }


def _digest(boluses: Sequence[CheckedBolus], refers: bool, is_in_doubt: bool) -> str:
    """Of figures and not of words, so that a confirmation outlasts a change of wording and de-identification."""
    figures = [
        [
            checked.bolus.counts,
            [checked.measures.get(name) for name in ("swallows", "seconds", "volume_ml")],
            [[sign.kind, sign.onset] for sign in checked.signs if sign.stands],
        ]
        for checked in boluses
    ]
    return hashlib.sha256(json.dumps([figures, refers, is_in_doubt]).encode()).hexdigest()[:16]
