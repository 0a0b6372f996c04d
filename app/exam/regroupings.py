"""Where swallows were split or merged, by some raters or while settling. The labels there are settled together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from app.exam.ratings import spans_of
from app.exchange.labels.matching import edges, same_swallow, same_swallow_pairs
from app.exchange.labels.rater_edges import Edges, by_people, edges_of
from app.session.labels import Label, Rating
from app.wording import fold


class Regroupings(NamedTuple):
    groups: dict[str, list[Label]]  # by a label's id, all that are settled together with it, in order of time
    by_raters: set[str]  # the ids of those that raters have split or merged differently


def regroupings(labels: Sequence[Label]) -> Regroupings:
    """Group the labels that must be settled together. `labels` include the rejections."""
    shared = list(_sharing_a_swallow(labels))
    return Regroupings(_grouped([*shared, *_overlapping(labels)]), {label.id for pair in shared for label in pair})


def scoring_ratings(label: Label, group: Sequence[Label]) -> list[Rating]:
    """Return the label's own ratings, and the scored ones of swallows merged into it while settling."""
    merged = [other for other in group if not other.is_swallow and _lies_in(other, (label.onset, label.offset))]
    return [rating for each in (label, *merged) for rating in by_people(each) if each is label or rating.pas]


def ratings_in(group: Sequence[Label]) -> dict[str, list[tuple[Rating, Edges]]]:
    """Return each rater's ratings in the group, with their edges, by the rater's name."""
    names: dict[str, str] = {}
    found = defaultdict(list)
    for label in group:
        for rating in by_people(label):
            found[names.setdefault(fold(rating.rater), rating.rater)].append((rating, edges_of(rating, label)))
    return dict(found)


def consensus_siding_with(rater: str, group: Sequence[Label]) -> list[tuple[Label, Rating]]:
    """Return what the consensus on each label must be to side with this rater.

    A label that they have not come to is left out. Where they gave no score, the swallow keeps the worst of those
    that it covers.
    """
    own = [(label, rating) for label in group if (rating := label.rating_by(rater))]
    theirs = [label for label, _ in own]
    sided = []
    for label, rating in own:
        if rating.is_swallow:
            onset, offset = edges_of(rating, label)
            covered = [label, *(other for other in group if other not in theirs and _lies_in(other, (onset, offset)))]
            worst = max((given.pas or 0 for each in covered for given in by_people(each)), default=0)
            agreed = Rating(answers=rating.answers, onset=onset, offset=offset)
            sided.append((label, agreed.changed(pas=rating.pas or worst or None)))
        else:
            sided.append((label, Rating(is_swallow=False)))
    for other in group:
        if other not in theirs and any(_takes_in(rating, label, other) for label, rating in own):
            sided.append((other, Rating(is_swallow=False)))
    return sided


def _grouped(pairs: Iterable[tuple[Label, Label]]) -> dict[str, list[Label]]:
    groups: dict[str, list[Label]] = {}
    for pair in pairs:
        members = {member.id: member for label in pair for member in groups.get(label.id, [label])}
        group = sorted(members.values(), key=lambda label: label.onset)
        groups |= dict.fromkeys(members, group)
    return groups


def _overlapping(labels: Sequence[Label]) -> Iterator[tuple[Label, Label]]:
    """Yield each swallow that counts with another label that lies there, by its own edges or by a rater's.

    One of the two must have a consensus.
    """
    labels = [label for label in labels if by_people(label) or label.consensus]
    counting = [label for label in labels if label.is_swallow]
    others = [(label, edges(label)) for label in counting]
    others += [(label, edges_of(rating, label)) for label in labels for rating in by_people(label) if rating.is_swallow]
    for i, j in same_swallow_pairs([edges(label) for label in counting], [span for _, span in others]):
        other = others[j][0]
        if counting[i] is not other and (counting[i].consensus or other.consensus):
            yield counting[i], other


def _sharing_a_swallow(labels: Sequence[Label]) -> Iterator[tuple[Label, Label]]:
    """Yield pairs of labels where one rater's swallow in the first takes in what another rated in the second."""
    rated = [(label, rating) for label in labels for rating in by_people(label)]
    spans = [edges_of(rating, label) for label, rating in rated]
    near = set(same_swallow_pairs(spans, spans))
    from_detection = defaultdict(list)
    for place, (_, rating) in enumerate(rated):
        if rating.offered:
            from_detection[rating.offered].append(place)
    for places in from_detection.values():
        near.update(product(places, places))
    for i, j in sorted(near):
        label, rating = rated[i]
        other, other_rating = rated[j]
        if label is other or not rating.is_swallow or fold(rating.rater) == fold(other_rating.rater):
            continue
        if same_swallow(spans[i], spans[j]) or not other.rating_by(rating.rater):
            yield label, other


def _takes_in(rating: Rating, label: Label, other: Label) -> bool:
    is_same_detection = rating.offered is not None and any(each.offered == rating.offered for each in other.ratings)
    return is_same_detection or _lies_in(other, edges_of(rating, label))


def _lies_in(label: Label, span: Edges) -> bool:
    return any(same_swallow(span, own) for own in spans_of(label))
