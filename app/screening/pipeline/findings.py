"""Everything that the engine found in one recording, and its form as JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from app.screening.cues import CHECK, is_cued_cough
from app.screening.quality.survey import BlindSpot
from app.session.annotations import Mark, OtherEvent, Swallow
from dsp_core.messages import Message
from dsp_core.quality.bandwidth import Band
from hardware.roles import Role
from hardware.stream import Gap
from models.safety.model_file import Model

COUGH_WITHIN_S = 5.0  # not from the papers: how long to listen after a swallow


@dataclass
class Findings:
    rate_hz: float
    model: Model
    detector: str = "stream"
    swallows: list[Swallow] = field(default_factory=list)
    others: list[OtherEvent] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    marked_coughs: list[int] = field(default_factory=list)  # by a key press
    check_marks: list[Mark] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    blind_spots: list[BlindSpot] = field(default_factory=list)  # in the signal that is there
    bands: dict[Role, Band] | None = None  # None until the whole signal has been surveyed
    warnings: list[str] = field(default_factory=list)
    is_surveyed: bool = True  # False until the signal has been read for gaps and blind spots
    surveyed_until: int = 0  # the sample, which tells how much of a recording that goes on is checked

    def add(self, events: Iterable[object]) -> None:
        for event in events:
            if isinstance(event, Swallow):
                self.swallows.append(event)
            elif isinstance(event, OtherEvent):
                self.others.append(event)
            elif isinstance(event, Mark):
                self.marks.append(event)
                self.note_coughs([event])
            elif isinstance(event, Gap):
                self.gaps.append(event)
            elif isinstance(event, BlindSpot):
                self._add_blind_spot(event)

    def _add_blind_spot(self, spot: BlindSpot) -> None:
        """Add a blind spot, or lengthen an earlier one of the same cause that it goes on from."""
        for at in reversed(range(len(self.blind_spots))):
            earlier = self.blind_spots[at]
            if earlier.cause.meaning == spot.cause.meaning and earlier.stop >= spot.start:
                self.blind_spots[at] = replace(earlier, stop=max(earlier.stop, spot.stop))
                return
        self.blind_spots.append(spot)

    def note_coughs(self, marks: Iterable[Mark]) -> None:
        """Take in which coughs were marked, and when one was asked for."""
        for mark in marks:
            if mark.kind == CHECK:
                self.check_marks.append(mark)
            elif mark.kind == "cough" and not is_cued_cough("cough", mark.at, mark.at, self.check_marks, self.rate_hz):
                self.marked_coughs.append(mark.at)

    def is_on_cue(self, event: OtherEvent) -> bool:
        return is_cued_cough(event.kind, event.onset, event.offset, self.check_marks, self.rate_hz)

    def cough_after(self, swallow: Swallow) -> bool:
        """Return whether a cough, detected or marked, began between the swallow's onset and 5 s after its end."""
        detected = any(self.follows(event, swallow) for event in self.others)
        return detected or any(self._is_soon_after(at, swallow) for at in self.marked_coughs)

    def follows(self, event: OtherEvent, swallow: Swallow) -> bool:
        return event.kind == "cough" and self._is_soon_after(event.onset, swallow) and not self.is_on_cue(event)

    def _is_soon_after(self, index: int, swallow: Swallow) -> bool:
        return swallow.onset <= index <= swallow.offset + COUGH_WITHIN_S * self.rate_hz

    def model_json(self) -> dict[str, Any]:
        return {
            "name": self.model.name,
            "trained_on": self.model.card.trained_on,
            "notice": self.model.notice,
        }

    def swallow_json(self, swallow: Swallow) -> dict[str, Any]:
        return {
            "onset_s": swallow.onset / self.rate_hz,
            "offset_s": swallow.offset / self.rate_hz,
            "decided_s": swallow.decided / self.rate_hz,
            "cough_after": self.cough_after(swallow),
            **swallow.model_dump(exclude={"onset", "offset", "decided", "reason", "faults"}),
            **_reason_json(swallow.reason),
            "faults": {role: str(fault) for role, fault in swallow.faults.items()},
            "fault_codes": {role: fault.code.key for role, fault in swallow.faults.items()},
        }

    def other_json(self, event: OtherEvent) -> dict[str, Any]:
        return {
            "kind": event.kind,
            **_reason_json(event.reason),
            "onset_s": event.onset / self.rate_hz,
            "offset_s": event.offset / self.rate_hz,
            "after_swallow": any(self.follows(event, swallow) for swallow in self.swallows),
            "on_cue": self.is_on_cue(event),
        }

    def as_json(self, file: str, duration_s: float) -> dict[str, Any]:
        return {
            "file": file,
            "rate_hz": self.rate_hz,
            "duration_s": duration_s,
            "model": self.model_json(),
            "detector": self.detector,
            "swallows": [self.swallow_json(swallow) for swallow in self.swallows],
            "other_events": [self.other_json(event) for event in sorted(self.others, key=lambda e: e.onset)],
            "gaps": [gap_json(gap, self.rate_hz) for gap in self.gaps],
            "bands": bands_json(self.bands or {}),
            "warnings": self.warnings,
        }


def _reason_json(reason: Message | None) -> dict[str, str | None]:
    return {"reason": str(reason), "code": reason.code.key} if reason else {"reason": None, "code": None}


def bands_json(bands: Mapping[Role, Band]) -> dict[str, Any]:
    return {role: asdict(band) | {"passes_coughs": band.passes_coughs} for role, band in bands.items()}


def gap_json(gap: Gap, rate_hz: float) -> dict[str, Any]:
    return {
        "onset_s": gap.start / rate_hz,
        "offset_s": gap.stop / rate_hz,
        "start": gap.start,
        "samples": gap.stop - gap.start,
        "reason": gap.reason,
        "earliest_s": (gap.start - gap.unsure_before) / rate_hz,
    }
