"""Pair labelled swallows with detected ones."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from app.session.annotations import OtherEvent, Swallow
from app.session.labels import Label

EventSpan = tuple[float, float]  # an onset and an offset, both in seconds or both in samples


def overlap(a: EventSpan, b: EventSpan) -> float:
    return max(0.0, min(a[1], b[1]) - max(a[0], b[0]))


def intersection_over_union(a: EventSpan, b: EventSpan) -> float:
    return overlap(a, b) / (max(a[1], b[1]) - min(a[0], b[0]) or 1.0)


def edge_errors(label: EventSpan, found: EventSpan) -> list[float]:
    """Return how far apart the onsets are, and how far apart the offsets."""
    return [abs(label[0] - found[0]), abs(label[1] - found[1])]


def match(
    labelled: Sequence[EventSpan], detected: Sequence[EventSpan], fits: Callable[[EventSpan, EventSpan], bool]
) -> dict[int, int]:
    """Map each label's index to a detection's, one to one, among the pairs that fit, the closest pairs first."""
    pairs = sorted(
        (-intersection_over_union(label, found), i, j)
        for i, label in enumerate(labelled)
        for j, found in enumerate(detected)
        if fits(label, found)
    )
    matched: dict[int, int] = {}
    taken = set()
    for _, i, j in pairs:
        if i not in matched and j not in taken:
            matched[i] = j
            taken.add(j)
    return matched


def same_swallow(label: EventSpan, found: EventSpan) -> bool:
    """Return whether a label and a detection are the same swallow.

    Video and vibration put the edges in different places, so an overlap of over half the shorter one is enough.
    """
    return overlap(label, found) > 0.5 * min(label[1] - label[0], found[1] - found[0])


def same_swallow_pairs(labels: Sequence[EventSpan], found: Sequence[EventSpan]) -> list[tuple[int, int]]:
    """Return the indices of every label and detection that are the same swallow. One may be in several pairs."""
    order = sorted(range(len(found)), key=found.__getitem__)
    onsets = [found[j][0] for j in order]
    longest = max((offset - onset for onset, offset in found), default=0)
    return [
        (i, j)
        for i, label in enumerate(labels)
        for j in order[bisect_left(onsets, label[0] - longest) : bisect_left(onsets, label[1])]
        if same_swallow(label, found[j])
    ]


def edges(span: Label | Swallow | OtherEvent) -> EventSpan:
    return span.onset, span.offset
