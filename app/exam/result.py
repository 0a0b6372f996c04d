"""The result of a whole session, by its protocol's rule. It is never worded as clearance to eat or drink."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from app.exam.boluses import Bolus, boluses_in
from app.exam.protocol import Protocol, ProtocolError
from app.recordings.annotations import POSSIBLE_SWALLOW, UNANALYSED, Mark
from app.screening.findings import Findings
from app.wording import counted
from dsp_core.documents import parse_document
from hardware.stream import StreamInfo

_BLINDING = {"movement": "body movement", POSSIBLE_SWALLOW: "a possible swallow", UNANALYSED: "a part was not screened"}


@dataclass(frozen=True)
class Outcome:
    result: str | None
    lines: list[str]  # what it rests on, or why there is none

    @property
    def headline(self) -> str:
        return self.result.capitalize() if self.result else "No session result"


def protocol_in(facts: dict[str, Any]) -> Protocol | None:
    """The protocol that a session was recorded by."""
    stored = facts.get("protocol")
    return parse_document(Protocol, stored, ProtocolError, "The session's protocol cannot be read") if stored else None


def conclude(
    protocol: Protocol | None, marks: Iterable[Mark], findings: Findings, info: StreamInfo, samples: int
) -> Outcome:
    """Every unsafe swallow counts, also one outside a bolus or in a skipped one."""
    unsafe = sum(swallow.verdict == "unsafe" for swallow in findings.swallows)
    lines = [
        f"Swallows: {len(findings.swallows)}, of which {unsafe} unsafe and {_undetermined(findings)} undetermined."
    ]
    if coughs := sum(map(findings.cough_after, findings.swallows)):
        lines.append(f"A cough followed {coughs} of them.")
    if protocol is None or protocol.rule is None:
        return Outcome(None, ["This recording follows no protocol with a rule.", *lines])
    boluses, steps = boluses_in(marks), len(protocol.sequence)
    if not boluses and steps:
        lines.append("It was stopped before the first bolus.")
    elif boluses and boluses[-1].stop is None:
        lines.append(f"It was stopped during bolus {boluses[-1].number} of {steps}.")
    rule, given = protocol.rule, [bolus for bolus in boluses if not bolus.skipped]
    whole = [bolus for bolus in given if not _blind_spot(bolus, findings, samples)]
    counts = [(bolus, sum(map(bolus.holds, findings.swallows))) for bolus in whole if bolus.seconds]
    too_few = any(count < (rule.least_swallows or 0) for _, count in counts)
    lines += [f"{counted(count, 'swallow')} counted in {bolus.seconds:g} s." for bolus, count in counts]
    if findings.model.card.trained_on == "simulated" and info.origin != "simulator":
        why = "The model was trained on simulated swallows, so it cannot conclude anything from a real signal."
        return Outcome(None, [why, *lines])
    usable = sum(not why_unusable(bolus, findings, samples) for bolus in whole)
    lines += [f"Usable boluses: {usable} of {len(given)}.", str(rule)]
    if info.origin == "simulator":
        lines.insert(0, "The signal is simulated.")
    return Outcome(rule.conclude(unsafe, usable, too_few), lines)


def why_unusable(bolus: Bolus, findings: Findings, samples: int) -> str:
    """Empty if it was screened whole, and has a swallow and a verdict for each.

    A count may end in mid-swallow, so there a verdict for most will do.
    """
    decided = [swallow.verdict != "undetermined" for swallow in findings.swallows if bolus.holds(swallow)]
    enough = all(decided) or (bolus.seconds is not None and 2 * sum(decided) > len(decided))
    lack = "no swallow" if not decided else "" if enough else "a swallow has no verdict"
    return _blind_spot(bolus, findings, samples) or lack


def _undetermined(findings: Findings) -> int:
    return sum(swallow.verdict == "undetermined" for swallow in findings.swallows)


def _blind_spot(bolus: Bolus, findings: Findings, samples: int) -> str:
    """What may hide a swallow, if anything: a gap, movement, doubt, a lapse of the analysis, or time cut short."""
    stop = samples if bolus.stop is None else min(bolus.stop, samples)
    if bolus.seconds and stop - bolus.start < int(bolus.seconds * findings.rate_hz):
        return f"cut short of its {bolus.seconds:g} s"
    blind = [(gap.start, gap.stop, "a gap") for gap in findings.gaps]
    blind += [(e.onset, e.offset, _BLINDING[e.kind]) for e in findings.others if e.kind in _BLINDING]
    return next((cause for first, last, cause in blind if first < stop and last > bolus.start), "")
