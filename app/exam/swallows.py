"""The one join of detections and people's labels. Everything that lists, counts or trains on swallows uses it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from app.exchange.labels.matching import edges, intersection_over_union, same_swallow_pairs
from app.session.annotations import Swallow, Verdict
from app.session.labels import SIMULATOR, Label

Judge = Callable[[int, int], Swallow]  # the features and verdict between an onset and an offset

# Whose edges a labelled swallow has. As reviewed, they are a person's, but never those of the simulator's truth.
Edges = Literal["reviewed", "labels", "detector"]


@dataclass(frozen=True)
class ReviewedSwallow:
    """One that nobody has touched has a label too, which is not stored until somebody does."""

    label: Label
    judged: Swallow | None  # at the label's edges. None if it is missed, and so has none of its own
    detections: tuple[Swallow, ...]  # what it stands for

    @property
    def onset(self) -> int:
        return self.label.onset

    @property
    def offset(self) -> int:
        return self.label.offset

    @property
    def verdict(self) -> Verdict:
        return self.judged.verdict if self.judged else "undetermined"

    @property
    def origin(self) -> Literal["detected", "corrected", "added", "missed"]:
        if self.judged is None:
            return "missed"
        if not self.detections:
            return "added"
        return "detected" if self.judged in self.detections else "corrected"

    @property
    def pas_by_people(self) -> int | None:
        """The score that people gave, if any.

        The simulator's truth is for training and benchmarks, and has no say in a result.
        """
        return None if self.label.scored_by == SIMULATOR else self.label.pas


@dataclass(frozen=True)
class ReviewedSwallows:
    """Each in order of time."""

    counted: tuple[ReviewedSwallow, ...]
    missed: tuple[ReviewedSwallow, ...]  # labels without edges of their own, which no detection fits
    deleted: tuple[Swallow, ...]  # detections that a person has rejected


def review_swallows(
    detections: Sequence[Swallow], labels: Sequence[Label], judge: Judge, whose_edges: Edges = "reviewed"
) -> ReviewedSwallows:
    """Combine the detections and the labels, which include the rejections, into reviewed swallows.

    A label with edges of its own takes the place of the detections that it fits.
    """
    own = [label for label in labels if label.is_swallow and _has_own_edges(label, whose_edges)]
    lending = [label for label in labels if label.is_swallow and not _has_own_edges(label, whose_edges)]
    rejections = [label for label in labels if not label.is_swallow]

    replaced = _same_swallow_indices(own, detections)
    counted = [_judge_at_label_edges(label, [detections[j] for j in replaced[i]], judge) for i, label in enumerate(own)]
    taken = {j for found in replaced.values() for j in found}
    lenders = _same_swallow_indices(detections, lending)
    rejected = {
        j
        for j in _same_swallow_indices(detections, rejections)
        if j not in taken and not _has_label_by_person(lending, lenders[j])
    }

    unusable_ids = {label.id for label in labels}
    lent: set[int] = set()
    for j, detection in enumerate(detections):
        if j in taken or j in rejected:
            continue
        label = Label(id=_unused_id(detection, unusable_ids), onset=detection.onset, offset=detection.offset)
        if lenders[j]:
            i = max(lenders[j], key=lambda i: _priority(lending[i], detection))
            label = lending[i].changed(
                id=label.id if i in lent else lending[i].id, onset=label.onset, offset=label.offset
            )
            lent.add(i)
        counted.append(ReviewedSwallow(label, detection, (detection,)))

    superseded = _same_swallow_indices(lending, [*own, *rejections])
    missed = [
        ReviewedSwallow(label, None, ()) for i, label in enumerate(lending) if i not in lent and not superseded[i]
    ]
    return ReviewedSwallows(
        tuple(sorted(counted, key=lambda swallow: edges(swallow.label))),
        tuple(sorted(missed, key=lambda swallow: edges(swallow.label))),
        tuple(sorted((detections[j] for j in rejected), key=edges)),
    )


def _has_own_edges(label: Label, whose_edges: Edges) -> bool:
    return whose_edges == "labels" or (whose_edges == "reviewed" and not label.is_truth)


def _has_label_by_person(lending: Sequence[Label], fitting: list[int]) -> bool:
    """Return whether a person has touched any of the labels at the indices `fitting`.

    Such a label keeps its detection, so deleting one part of a split detection leaves the other.
    """
    return any(not lending[i].is_truth for i in fitting)


def _same_swallow_indices(
    these: Sequence[Label | Swallow], those: Sequence[Label | Swallow]
) -> defaultdict[int, list[int]]:
    """Map the index of each of `these` to the indices of `those` that are the same swallow."""
    found = defaultdict(list)
    for i, j in same_swallow_pairs([edges(span) for span in these], [edges(span) for span in those]):
        found[i].append(j)
    return found


def _judge_at_label_edges(label: Label, detections: list[Swallow], judge: Judge) -> ReviewedSwallow:
    """Return the label as a swallow judged at its own edges.

    A score alone changes no edge, so the detection's verdict then stands.
    """
    same = [detection for detection in detections if edges(detection) == edges(label)]
    return ReviewedSwallow(label, same[0] if same else judge(label.onset, label.offset), tuple(detections))


def _priority(label: Label, detection: Swallow) -> tuple[int, float]:
    """Return a key that ranks a detection's labels by score, then by overlap.

    A detection that holds several swallows is as unsafe as the worst of them.
    """
    return label.pas or 0, intersection_over_union(edges(label), edges(detection))


def _unused_id(detection: Swallow, taken: set[str]) -> str:
    """Return an id for the detection's label that is not in `taken`.

    It is the same at every opening, so that two raters who score one detection score one swallow.
    """
    name = f"at {detection.onset}"
    while name in taken:
        name += "+"
    return name
