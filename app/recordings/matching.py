"""Pair labelled swallows with detected ones."""

from collections.abc import Callable, Sequence

from app.recordings.annotations import Label, Swallow
from app.recordings.recording import Recording

Span = tuple[float, float]


def overlap(a: Span, b: Span) -> float:
    return max(0.0, min(a[1], b[1]) - max(a[0], b[0]))


def intersection_over_union(a: Span, b: Span) -> float:
    return overlap(a, b) / (max(a[1], b[1]) - min(a[0], b[0]) or 1.0)


def match(labelled: Sequence[Span], detected: Sequence[Span], fits: Callable[[Span, Span], bool]) -> dict[int, int]:
    """From label to detection, one to one, among the pairs that fit; the closest pairs first."""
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


def same_swallow(label: Span, found: Span) -> bool:
    """Video and vibration put the edges elsewhere, so half of the shorter of the two is enough."""
    return overlap(label, found) > 0.5 * min(label[1] - label[0], found[1] - found[0])


def label_of_each(labels: Sequence[Label], swallows: Sequence[Swallow]) -> dict[int, Label]:
    """By the detection's index. Where the detector saw one labelled swallow as several, each part has its label."""
    spans, found = [edges(label) for label in labels], [edges(swallow) for swallow in swallows]
    paired = {j: labels[i] for i, j in match(spans, found, same_swallow).items()}
    for j in set(range(len(found))) - set(paired):
        if fitting := [label for label in labels if same_swallow(edges(label), found[j])]:
            paired[j] = max(fitting, key=lambda label: overlap(edges(label), found[j]))
    return paired


def missed(labels: Sequence[Label], label_of: dict[int, Label]) -> list[Label]:
    """The labels that `label_of_each` gave to no detection."""
    seen = {label.id for label in label_of.values()}
    return [label for label in labels if label.id not in seen]


def is_rejected(swallow: Swallow, recording: Recording) -> bool:
    """Whether a person has deleted this detection in review, and put no swallow in its place."""

    def covered(labels: Sequence[Label]) -> bool:
        return any(same_swallow(edges(label), edges(swallow)) for label in labels)

    return covered(recording.rejections) and not covered(recording.labels)


def edges(span: Label | Swallow) -> Span:
    return span.onset, span.offset
