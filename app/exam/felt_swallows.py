"""Swallows that the examiner felt. With no sensor, they are the count.

Beside a sensor, one that the detector did not find is a doubt, until a person settles it.
"""

from collections.abc import Iterable, Sequence

from app.exam.observations import Observation, with_dismissals
from app.problems import Fault
from app.session.annotations import POSSIBLE_SWALLOW, Dismissal, Entry, Mark, Swallow

FELT = "swallow_felt"  # a kind of mark

# Not from the papers. A finger feels the larynx rise, and the key follows within a second or so.
_KEY_EARLIEST_S = 0.5  # before the detected onset
_KEY_LATEST_S = 1.5  # after the detected offset
_ASSUMED_BEFORE_S = 0.75  # where the swallow is taken to lie around the key press
_ASSUMED_AFTER_S = 0.25
_TAP_S = 0.1  # either side of the key press, where that is all that is known of a swallow


def span_of_felt(at: int, rate_hz: float) -> tuple[int, int]:
    return max(0, at - round(_ASSUMED_BEFORE_S * rate_hz)), at + round(_ASSUMED_AFTER_S * rate_hz)


def tapped_swallows(marks: Iterable[Mark], entries: Iterable[Entry], rate_hz: float, samples: int) -> list[Swallow]:
    """Return a swallow around each mark that was not taken back, so that it counts for the step it was made in."""
    undone = {(entry.onset, entry.offset) for entry in entries if isinstance(entry, Dismissal)}
    presses = sorted(mark.at for mark in marks if mark.kind == FELT and span_of_felt(mark.at, rate_hz) not in undone)
    reaches = [max(1, min(round(_TAP_S * rate_hz), at, samples - at)) for at in presses]
    return [untimed_swallow(max(0, at - reach), at + reach) for at, reach in zip(presses, reaches, strict=True)]


def untimed_swallow(onset: int, offset: int) -> Swallow:
    """Stand in for a judge where there is no signal."""
    return Swallow(onset=onset, offset=offset, decided=offset, verdict="undetermined", reason=Fault.NO_SENSOR())


def felt_but_not_detected(
    marks: Iterable[Mark], found: Iterable[tuple[int, int]], entries: Sequence[Entry], rate_hz: float
) -> list[Observation]:
    """Return a possible swallow for each felt mark that is dismissed, or that nothing in `found` explains.

    `found` has the edges of every swallow, possible swallow and deleted one. Each accounts for one mark at most.
    """
    presses = sorted(mark.at for mark in marks if mark.kind == FELT)
    felt = [Observation(POSSIBLE_SWALLOW, *span_of_felt(at, rate_hz), Fault.ONLY_FELT()) for at in presses]
    unclaimed = sorted(found)
    left_over = []
    for at, observation in zip(presses, with_dismissals(felt, entries, exactly=True), strict=True):
        fitting = [
            (onset, offset)
            for onset, offset in unclaimed
            if onset - _KEY_EARLIEST_S * rate_hz <= at <= offset + _KEY_LATEST_S * rate_hz
        ]
        if fitting and observation.stands:
            unclaimed.remove(fitting[0])  # the earliest, which leaves the most for later presses
        else:
            left_over.append(observation)
    return left_over
