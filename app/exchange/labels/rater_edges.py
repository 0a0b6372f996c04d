"""Whose edges a label holds, and which of them count. Review and label tables share this one rule."""

from collections.abc import Collection, Sequence
from statistics import fmean

from app.exchange.labels.matching import edges
from app.session.labels import SIMULATOR, Edge, Label, Rating
from app.wording import fold

Edges = tuple[int, int]


def by_people(label: Label) -> list[Rating]:
    """Return the label's ratings, less the simulator's."""
    return [rating for rating in label.ratings if rating.rater != SIMULATOR]


def edges_of(rating: Rating, label: Label | None = None) -> Edges:
    """Return where the swallow is for this rater. Only a rating from a table or an old session needs its label."""
    onset, offset = rating.offered or (edges(label) if label else (0, 0))
    return (
        int(onset if rating.onset is None else rating.onset),
        int(offset if rating.offset is None else rating.offset),
    )


def with_counting_edges(label: Label) -> Label:
    """Move the label to the edges that count: the consensus's, else the mean of the raters' own, else as they were."""
    marking = [rating for rating in by_people(label) if rating.is_swallow]
    agreed = label.consensus or Rating()
    onset = _counting_edge("onset", agreed, marking, label.onset)
    offset = _counting_edge("offset", agreed, marking, label.offset)
    if onset >= offset:  # one rater's onset lies after another's offset
        spans = [edges_of(rating, label) for rating in marking]
        onset = min([onset, offset - 1, *(span[0] for span in spans)])
        offset = max([offset, *(span[1] for span in spans), onset + 1])
    return label.changed(onset=onset, offset=offset)


def with_makers_rating(label: Label, detected: Collection[Edges] = ()) -> Label:
    """Give a label with no rating its maker's. A table or an examiner leaves it without, until a rater comes."""
    if by_people(label) or label.consensus or label.is_truth:
        return label
    rating = Rating(rater=label.rater, is_swallow=label.is_swallow)
    if label.is_swallow and edges(label) not in detected:
        return label.rated(rating.changed(onset=label.onset, offset=label.offset))
    return label.rated(rating.changed(offered=edges(label)))


def with_edges_in_ratings(label: Label, detected: Collection[Edges]) -> Label:
    """Give the label's edges to ratings that lack any: as their own if the rater made them, else as those offered."""
    ratings = []
    for rating in label.ratings:
        if rating.rater != SIMULATOR and rating.offered is None and None in (rating.onset, rating.offset):
            is_author = len(by_people(label)) == 1 and fold(rating.rater) == fold(label.rater)
            if is_author and rating.is_swallow and edges(label) not in detected:
                onset, offset = edges_of(rating, label)
                rating = rating.changed(onset=onset, offset=offset)
            else:
                rating = rating.changed(offered=edges(label))
        ratings.append(rating)
    return label.changed(ratings=ratings)


def _counting_edge(edge: Edge, agreed: Rating, marking: Sequence[Rating], otherwise: int) -> int:
    placed = [rating.placed(edge) for rating in marking]
    rough = [getattr(rating, edge) for rating in marking]
    for candidates in ([agreed.placed(edge)], placed, rough):
        if given := [at for at in candidates if at is not None]:
            return round(fmean(given))
    return otherwise
