"""What the guided check showed, in plain words."""

from app.exam.placement import CLIPPED, GOOD, MISSED, MISTAKEN, NO_SIGNAL, UNSURE, Placement
from app.screening.cues import SKIPPED
from app.screening.quality.monitor import ADVICE

_MOVE_IT = "Press the sensor more firmly on, or move it a little."
_SWALLOWS = {
    GOOD: "The swallow was found.",
    CLIPPED: "The swallow was found, but overloaded the input. Lower its gain.",
    UNSURE: f"The swallow was too faint to be sure of. {_MOVE_IT}",
    MISSED: f"No swallow was found. {_MOVE_IT}",
    SKIPPED: "The swallow was skipped.",
}
_COUGHS = {
    GOOD: "The cough was heard.",
    MISTAKEN: "The cough was taken for a swallow, so listen for coughs yourself, and check the count.",
    UNSURE: "The cough was not recognised, so listen for coughs yourself.",
    MISSED: "No cough was heard, so listen for coughs yourself.",
    SKIPPED: "The cough was skipped.",
}


def placement_headline(placement: Placement) -> str:
    if placement.still in (GOOD, SKIPPED) and placement.swallow == SKIPPED and not placement.missed_cough:
        return "The placement is not confirmed"
    if not placement.finds_swallows:
        return "The placement is not good"
    return "Good for swallows, but not for coughs" if placement.missed_cough else "The placement is good"


def placement_lines(placement: Placement) -> list[str]:
    """Return a sentence or two for each cue that has something to say."""
    lines = [_SWALLOWS.get(placement.swallow, ""), _COUGHS.get(placement.cough, "")]
    if placement.still == NO_SIGNAL:
        lines.insert(0, "No signal came. Check the cable.")
    elif placement.still in ADVICE:
        lines.insert(0, f"At rest: {placement.still} ({ADVICE[placement.still]}).")
    return list(filter(None, lines))
