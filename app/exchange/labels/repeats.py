"""One label a swallow, however many raters, tiers or tables describe it."""

from collections.abc import Collection, Iterable, Sequence

from app.exchange.cautions import Caution
from app.exchange.decisions import Remarks
from app.exchange.labels.matching import edges, intersection_over_union, same_swallow
from app.exchange.labels.rater_edges import (
    Edges,
    by_people,
    with_counting_edges,
    with_edges_in_ratings,
    with_makers_rating,
)
from app.exchange.labels.scores import names_consensus
from app.session.fields import PAS, Value
from app.session.labels import SIMULATOR, Label, Rating


def without_repeats(labels: Sequence[Label], rate_hz: float, remarks: Remarks) -> list[Label]:
    """Join rows that mostly overlap, as from two raters, into one label with a rating for each, and say so."""
    groups: list[list[Label]] = []
    reachable: list[list[Label]] = []  # the groups that a later label may still overlap
    for label in sorted(map(_with_consensus, labels), key=lambda label: label.onset):
        reachable = [group for group in reachable if max(other.offset for other in group) > label.onset]
        fitting = [group for group in reachable if all(_is_same_swallow(label, other) for other in group)]
        if fitting:
            max(fitting, key=lambda group: intersection_over_union(edges(group[0]), edges(label))).append(label)
        else:
            groups.append([label])
            reachable.append(groups[-1])
    return sorted((_joined(group, rate_hz, remarks) for group in groups), key=lambda label: label.onset)


def rescored(
    old: Sequence[Label], new: Sequence[Label], detected: Collection[Edges], rate_hz: float, remarks: Remarks
) -> list[Label]:
    """Put a table's labels in place of a session's for the same swallows. Other raters' ratings stay.

    `detected` are the edges of the session's detections, which are no rater's own.
    """
    labels = list(new)
    kept = []
    fits = [[at for at, label in enumerate(new) if same_swallow(edges(before), edges(label))] for before in old]
    for before, fitting in zip(old, fits, strict=True):
        if not fitting:
            kept.append(before)
        for at in fitting:
            is_one_for_one = len(fitting) == 1 and sum(at in others for others in fits) == 1
            if is_one_for_one and _is_another_opinion(new[at], before):
                after = _with_opinion(before, new[at], detected)
            else:
                after = _with_earlier_ratings(labels[at], before, new[at])
            after = _completed(after, [before, new[at]])
            if before.pas and after.pas != before.pas:
                place = f"at {after.onset / rate_hz:.2f} s"
                remarks.warn(Caution.SCORE_REPLACED(new=after.pas, old=before.pas, place=place))
            elif new[at].pas and after.pas != new[at].pas:
                remarks.warn(Caution.SCORE_OF_ANOTHER_RATER(new=new[at].pas, at_s=after.onset / rate_hz, old=after.pas))
            labels[at] = after.changed(id=before.id) if at == fitting[0] else after
    if replaced := len(old) - len(kept):
        remarks.warn(Caution.SWALLOWS_LABELLED_AGAIN(count=replaced))
    return sorted(kept + labels, key=lambda label: label.onset)


def _is_another_opinion(from_table: Label, before: Label) -> bool:
    """Return whether the table's edges stand beside the session's. Unless both name a rater, they are a correction."""
    timed = _with_row_edges(from_table)
    is_read_back = edges(from_table) == edges(before) and _repeats_score(from_table, before)
    if is_read_back or not (timed.consensus or any(rating.rater for rating in timed.ratings)):
        return False
    others = [
        rating for rating in by_people(with_makers_rating(before)) if rating.rater and not timed.rating_by(rating.rater)
    ]
    return bool(others or before.consensus)


def _with_opinion(before: Label, from_table: Label, detected: Collection[Edges]) -> Label:
    """Add the table's ratings to the session's label, and give it the edges that then count."""
    timed = _with_row_edges(from_table)
    before = with_edges_in_ratings(with_makers_rating(before, detected), detected)
    label = _with_earlier_ratings(from_table, before, from_table)
    for rating in timed.ratings:  # a rater's new edges count even where their earlier score stays
        label = label.rated(_at_edges_of(rating, label.rating_by(rating.rater) or rating))
    if timed.consensus and timed.consensus.onset is not None:
        label = label.changed(consensus=_at_edges_of(timed.consensus, label.consensus or timed.consensus))
    return with_counting_edges(label)


def _with_earlier_ratings(label: Label, before: Label, from_table: Label) -> Label:
    """Keep those of the session's ratings that the table does not correct.

    Only between named raters can a second opinion be told from a correction. Any other score is a correction.
    """
    if from_table.pas is None or _repeats_score(from_table, before):
        staying = list(before.ratings)
    elif from_table.scored_by or from_table.consensus:
        others = (rating for rating in before.ratings if rating.rater not in ("", SIMULATOR))
        staying = [rating for rating in others if not from_table.rating_by(rating.rater)]
    else:
        staying = []
    is_correction = from_table.pas is not None and (len(staying) < len(before.ratings) or not staying)
    consensus = label.consensus
    if before.consensus and not is_correction and not (consensus and consensus.pas):
        consensus = before.consensus
    if before.consensus and _repeats_score(from_table, before):
        label = label.changed(ratings=())  # the consensus itself, exported and read back
        consensus = before.consensus
    return _with_ratings(label, staying).changed(consensus=consensus)


def _repeats_score(from_table: Label, before: Label) -> bool:
    return (from_table.pas, from_table.scored_by) == (before.pas, before.scored_by)


def _with_ratings(label: Label, ratings: Iterable[Rating]) -> Label:
    """Add the ratings. Of two by one rater, the worse stays."""
    for rating in ratings:
        label = label.rated(max(label.rating_by(rating.rater) or rating, rating, key=lambda r: r.pas or 0))
    return label


def _is_same_swallow(a: Label, b: Label) -> bool:
    """Return whether two rows are one swallow. Raters put its edges far apart, but one rater's must nearly agree."""
    if a.rater and a.rater == b.rater:
        return intersection_over_union(edges(a), edges(b)) > 0.5
    return same_swallow(edges(a), edges(b))


def _with_consensus(label: Label) -> Label:
    """Take the row or the score of a rater named "consensus" for what was agreed, and not for one more opinion."""
    agreed = [rating for rating in label.ratings if rating.pas and names_consensus(rating.rater)]
    if agreed and not (label.consensus and label.consensus.pas):
        consensus = agreed[0].with_answers(label.consensus.answers if label.consensus else {})
        label = label.changed(ratings=[rating for rating in label.ratings if rating != agreed[0]], consensus=consensus)
    if names_consensus(label.rater):
        return label.changed(consensus=_at_edges_of(label, label.consensus or Rating(rater=label.rater)))
    return label


def _with_row_edges(label: Label) -> Label:
    """Give a row's edges to whoever set them: its raters, and its agreed score unless the row is one rater's."""
    ratings = label.ratings
    if any(rating.onset is not None for rating in ratings):  # rows that are joined already
        return label
    if not ratings and label.rater and not names_consensus(label.rater):
        ratings = (Rating(rater=label.rater),)  # they gave edges, but no score of their own
    consensus = _at_edges_of(label, label.consensus) if label.consensus and not label.rater else label.consensus
    return label.changed(ratings=[_at_edges_of(label, rating) for rating in ratings], consensus=consensus)


def _at_edges_of(source: Label | Rating, rating: Rating) -> Rating:
    return rating.changed(onset=source.onset, offset=source.offset, rough_edges=())


def _joined(group: list[Label], rate_hz: float, remarks: Remarks) -> Label:
    """Make one label of a swallow's rows. Each rater's own edges stay with their rating."""
    deciding = max(group, key=lambda label: (bool(label.consensus and label.consensus.pas), label.pas or 0))
    if len(group) == 1:
        return deciding
    rows = [_with_row_edges(label) for label in group]
    agreed = sorted((row.consensus for row in rows if row.consensus), key=lambda rating: -(rating.pas or 0))
    consensus = next(iter(agreed), None)
    if placed := [rating for rating in agreed if rating.onset is not None]:
        consensus = _at_edges_of(placed[0], agreed[0])
    ratings = [rating for row in rows for rating in row.ratings]
    joined = with_counting_edges(_with_ratings(deciding.changed(ratings=(), consensus=consensus), ratings))
    scores = [f"PAS {label.pas} by {label.scored_by or 'no named rater'}" for label in group if label.pas]
    which = "consensus" if consensus and consensus.pas else "worse score"
    outcome = f"The {which} counts, of {', '.join(scores)}." if len(scores) > 1 else "It counts once."
    remarks.warn(Caution.ROWS_OF_ONE_SWALLOW(count=len(group), at_s=joined.onset / rate_hz, outcome=outcome))
    return _completed(joined, group)


def _completed(label: Label, sources: Sequence[Label]) -> Label:
    """Add the sources' facts, and their raters' answers other than the score. A later source's go first."""
    facts = {name: value for source in (*sources, label) for name, value in source.facts.items()}
    for source in sources:
        for rating in filter(_besides_score, source.ratings):
            own = label.rating_by(rating.rater) or rating.changed(pas=None)
            label = label.rated(own.with_answers(_besides_score(rating)))
        if source.consensus and (answers := _besides_score(source.consensus)):
            agreed = label.consensus or Rating(rater=source.consensus.rater)
            label = label.changed(consensus=agreed.with_answers(answers))
    return label.changed(facts=facts)


def _besides_score(rating: Rating) -> dict[str, Value]:
    return {name: value for name, value in rating.answers.items() if name != PAS.name}
