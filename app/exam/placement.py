"""What the guided check showed of a sensor's placement."""

from collections.abc import Iterable
from dataclasses import dataclass

from app.screening.cues import CHECK, SKIPPED, Cue
from app.session.annotations import Mark

CUES: tuple[Cue, ...] = ("still", "swallow", "cough")

# Outcomes, beside SKIPPED. That of sitting still may also be any problem of the signal's quality.
GOOD = "good"
MISSED = "missed"
UNSURE = "unsure"  # something showed, but was not recognised
MISTAKEN = "mistaken"  # the cough was taken for a swallow
CLIPPED = "clipping"
NO_SIGNAL = "no signal"


@dataclass(frozen=True)
class Placement:
    """What the newest check showed. A cue that it did not come to is SKIPPED."""

    still: str = SKIPPED
    swallow: str = SKIPPED
    cough: str = SKIPPED
    shows_pulse: bool = False

    @property
    def finds_swallows(self) -> bool:
        return self.still in (GOOD, SKIPPED) and self.swallow == GOOD

    @property
    def missed_cough(self) -> bool:
        return self.cough not in (GOOD, SKIPPED)


def placement_in(marks: Iterable[Mark]) -> Placement | None:
    """Return what the marks say of the placement, or None if it was not checked. Skipping a cue undoes no finding."""
    outcomes: dict[str, str] = {}
    shows_pulse = False
    for mark in marks:
        cue = mark.details.get("cue")
        if mark.kind == CHECK and cue in CUES and "outcome" in mark.details:
            outcome = str(mark.details["outcome"])
            has_failed = outcomes.get(cue, GOOD) != GOOD
            outcomes[cue] = outcomes[cue] if outcome == SKIPPED and has_failed else outcome
            shows_pulse |= bool(mark.details.get("pulse"))
    return Placement(**outcomes, shows_pulse=shows_pulse) if outcomes else None
