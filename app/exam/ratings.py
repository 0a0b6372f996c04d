"""Keep raters apart. A stored label holds every rater's rating of one swallow, and what counts follows from them."""

from collections.abc import Collection, Iterable, Sequence

from app.exchange.labels.matching import edges, intersection_over_union, same_swallow
from app.exchange.labels.rater_edges import (
    Edges,
    by_people,
    edges_of,
    with_counting_edges,
    with_edges_in_ratings,
    with_makers_rating,
)
from app.session.labels import Label, Rating
from app.wording import fold


def raters_of(labels: Iterable[Label]) -> list[str]:
    """Return the names of those who have scored or timed a swallow, in alphabetical order.

    An empty name is a rater who gave none.
    """
    names: dict[str, str] = {}
    for label in labels:
        for rating in by_people(label):
            if rating.answers or rating.onset is not None or rating.offset is not None:
                names.setdefault(fold(rating.rater), rating.rater)
    return [names[folded] for folded in sorted(names)]


def spans_of(label: Label) -> list[Edges]:
    """Return the label's edges as each of its raters has them, or its own if it has no rater."""
    return [edges_of(rating, label) for rating in by_people(label)] or [(label.onset, label.offset)]


def rated_span(label: Label) -> Edges:
    """Return the span from the raters' first onset to their last offset, whatever the consensus."""
    spans = spans_of(label)
    return min(onset for onset, _ in spans), max(offset for _, offset in spans)


def scores_of(ratings: Iterable[Rating]) -> list[int]:
    return sorted({rating.pas for rating in ratings if rating.pas})


def own_label(label: Label, rater: str) -> Label | None:
    """Return the label as it would be had only this rater touched it, or None if they have not."""
    rating = with_makers_rating(label).rating_by(rater)
    if rating is None:
        return None
    onset, offset = edges_of(rating, label)
    return label.changed(
        onset=onset, offset=offset, rater=rating.rater, is_swallow=rating.is_swallow, ratings=[rating], consensus=None
    )


def recounted(label: Label) -> Label:
    """Return the label with the edges that count, and with whether it counts as a swallow.

    Until there is a consensus, one rater's word is enough to make it a swallow. So is a new score after one.
    """
    ratings = by_people(label)
    if not ratings:
        return label
    is_swallow = label.consensus.is_swallow if label.consensus else any(rating.is_swallow for rating in ratings)
    return with_counting_edges(label).changed(is_swallow=is_swallow or bool(label.late_ratings))


def ready_for_edit(label: Label, detected: Collection[Edges]) -> Label:
    """Put into the ratings what a table or an examiner keeps only in the label, before the label's edges move."""
    if not label.is_swallow:
        label = with_makers_rating(label, detected)
    if label.consensus and label.consensus.pas and label.consensus.settled_scores is None:  # as from a table
        label = label.changed(consensus=label.consensus.changed(settled_scores=scores_of(by_people(label))))
    return with_edges_in_ratings(label, detected)


def with_ratings_replaced(
    stored: Sequence[Label], rater: str, old_ids: Collection[str], new: Sequence[Label], detected: Collection[Edges]
) -> tuple[list[Label], list[Label]]:
    """Take this rater's ratings out of the labels `old_ids`, and put in those of `new`, each of which is an own label.

    A rating joins the label that others have made for the same swallow, if there is one. Gives the labels to store,
    and those to remove.
    """
    labels = {label.id: label for label in stored}
    changed: dict[str, Label] = {}
    emptied: dict[str, Label] = {}
    for label in stored:
        if label.id in old_ids and with_makers_rating(label).rating_by(rater):
            rest = ready_for_edit(label, detected).rated(Rating(rater=rater))
            if by_people(rest) or rest.consensus:
                labels[label.id] = changed[label.id] = recounted(rest)
            else:
                emptied[label.id] = rest
                del labels[label.id]
    for own in new:
        home = _label_for(own, rater, list(labels.values()))
        if home is None and own.id in emptied:
            home = emptied.pop(own.id).changed(onset=own.onset, offset=own.offset, is_swallow=True)
        elif home is None:
            home = Label(onset=own.onset, offset=own.offset)
        elif home.is_truth:  # its edges are the simulator's, which no rater sees
            home = home.changed(onset=own.onset, offset=own.offset)
        elif own.ratings[0].is_blind:  # nobody can correct edges that they have not seen
            home = with_makers_rating(home, detected)
        facts = own.facts if own.id == home.id else home.facts | own.facts
        rated = ready_for_edit(home, detected).rated(own.ratings[0]).changed(rater=rater, facts=facts)
        labels[home.id] = changed[home.id] = recounted(rated)
    return list(changed.values()), list(emptied.values())


def _label_for(own: Label, rater: str, labels: Sequence[Label]) -> Label | None:
    """Return the label that this rater's new rating belongs to, or None.

    Two ratings are of one swallow if they mostly overlap, or began from the same detection. Where that detection
    has been split, they must at least touch.
    """
    offered = own.ratings[0].offered
    from_detection = {label.id for label in labels if offered and any(r.offered == offered for r in by_people(label))}
    fitting = []
    for label in labels:
        if label.rating_by(rater):
            continue
        spans = [edges(label), *(edges_of(rating, label) for rating in by_people(label))]
        shared = max(intersection_over_union(edges(own), span) for span in spans)
        is_same_detection = label.id in from_detection and (shared > 0 or len(from_detection) == 1)
        if is_same_detection or any(same_swallow(edges(own), span) for span in spans):
            fitting.append((shared, label))
    return max(fitting, key=lambda pair: pair[0])[1] if fitting else None
