"""The result of a whole session, by its protocol's rule. It is never worded as clearance to eat or drink."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from app.recordings.annotations import UNANALYSED, Mark
from app.screening.course import Bolus, boluses_in
from app.screening.findings import Findings
from app.screening.protocol import Protocol, ProtocolError
from app.wording import counted
from dsp_core.documents import parse_document
from hardware.stream import StreamInfo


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
    rule, given = protocol.rule, [bolus for bolus in boluses_in(marks) if not bolus.skipped]
    whole = [bolus for bolus in given if _is_whole(bolus, findings, samples)]
    counts = [(bolus, sum(map(bolus.holds, findings.swallows))) for bolus in whole if bolus.seconds]
    too_few = any(count < (rule.least_swallows or 0) for _, count in counts)
    lines += [f"{counted(count, 'swallow')} counted in {bolus.seconds:g} s." for bolus, count in counts]
    if findings.model.card.trained_on == "simulated" and info.origin != "simulator":
        why = "The model was trained on simulated swallows, so it cannot conclude anything from a real signal."
        return Outcome(None, [why, *lines])
    usable = sum(_is_usable(bolus, findings) for bolus in whole)
    lines += [f"Usable boluses: {usable} of {len(given)}.", str(rule)]
    if info.origin == "simulator":
        lines.insert(0, "The signal is simulated.")
    return Outcome(rule.conclude(unsafe, usable, too_few), lines)


def _undetermined(findings: Findings) -> int:
    return sum(swallow.verdict == "undetermined" for swallow in findings.swallows)


def _is_whole(bolus: Bolus, findings: Findings, samples: int) -> bool:
    """A gap, long movement or a lapse of the analysis may hide a swallow, and a timed step must run its time."""
    stop = samples if bolus.stop is None else min(bolus.stop, samples)
    blind = [(gap.start, gap.stop) for gap in findings.gaps]
    blind += [(event.onset, event.offset) for event in findings.others if event.kind in ("movement", UNANALYSED)]
    has_gap = any(first < stop and last > bolus.start for first, last in blind)
    return not has_gap and stop - bolus.start >= int((bolus.seconds or 0) * findings.rate_hz)


def _is_usable(bolus: Bolus, findings: Findings) -> bool:
    """It has a swallow, and a verdict for each. A count may end in mid-swallow, so there most will do."""
    decided = [swallow.verdict != "undetermined" for swallow in findings.swallows if bolus.holds(swallow)]
    return any(decided) and (all(decided) or (bolus.seconds is not None and 2 * sum(decided) > len(decided)))
