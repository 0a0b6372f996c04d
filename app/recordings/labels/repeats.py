"""One label a swallow, however many raters, tiers or tables describe it."""

import re
from collections.abc import Iterable, Sequence

from app.recordings.annotations import SIMULATOR, Label, Rating
from app.recordings.decisions import Remarks
from app.recordings.labels.matching import edges, intersection_over_union, same_swallow

_DETAILS = ("bolus", "consistency", "posture")
_AGREED_RATER = re.compile(r"(consensus|final|agreed|adjudicated)([ _-](scores?|ratings?|pas))?", re.IGNORECASE)


def without_repeats(labels: Sequence[Label], rate_hz: float, remarks: Remarks) -> list[Label]:
    """Of rows that mostly overlap, as from two raters, each becomes a rating of one label, and that is said."""
    groups: list[list[Label]] = []
    reachable: list[list[Label]] = []  # the groups that a later label may still overlap
    for label in sorted(map(_with_consensus, labels), key=lambda label: label.onset):
        reachable = [group for group in reachable if max(other.offset for other in group) > label.onset]
        fitting = [group for group in reachable if all(_are_one(label, other) for other in group)]
        if fitting:
            max(fitting, key=lambda group: intersection_over_union(edges(group[0]), edges(label))).append(label)
        else:
            groups.append([label])
            reachable.append(groups[-1])
    return sorted((_joined(group, rate_hz, remarks) for group in groups), key=lambda label: label.onset)


def rescored(old: Sequence[Label], new: Sequence[Label], rate_hz: float, remarks: Remarks) -> list[Label]:
    """A table's labels take the place of a session's for the same swallows. Other raters' ratings stay."""
    labels = list(new)
    kept = []
    for before in old:
        fitting = [at for at, label in enumerate(new) if same_swallow(edges(before), edges(label))]
        if not fitting:
            kept.append(before)
        for at in fitting:
            after = _completed(_with_earlier_ratings(labels[at], before, new[at]), [before])
            if before.pas and after.pas != before.pas:
                place = f"at {after.onset / rate_hz:.2f} s"
                remarks.warn(f"The table's PAS {after.pas} replaces the session's {before.pas} {place}.")
            elif new[at].pas and after.pas != new[at].pas:
                remarks.warn(
                    f"The table's PAS {new[at].pas} at {after.onset / rate_hz:.2f} s is kept as another rater's. "
                    f"The session's {after.pas} still counts."
                )
            labels[at] = after.changed(id=before.id) if at == fitting[0] else after
    if replaced := len(old) - len(kept):
        remarks.warn(f"The table describes {replaced} of the session's labelled swallows again. Each counts once.")
    return sorted(kept + labels, key=lambda label: label.onset)


def _with_earlier_ratings(label: Label, before: Label, from_table: Label) -> Label:
    """Only between named raters can a second opinion be told from a correction. Any other score is a correction."""
    if from_table.pas is None or (from_table.pas, from_table.scored_by) == (before.pas, before.scored_by):
        staying = list(before.ratings)
    elif from_table.scored_by or from_table.consensus:
        others = (rating for rating in before.ratings if rating.rater not in ("", SIMULATOR))
        staying = [rating for rating in others if not from_table.rating_by(rating.rater)]
    else:
        staying = []
    is_correction = from_table.pas is not None and (len(staying) < len(before.ratings) or not staying)
    consensus = label.consensus or (None if is_correction else before.consensus)
    if before.consensus and (from_table.pas, from_table.scored_by) == (before.pas, before.scored_by):
        label = label.changed(ratings=())  # the consensus itself, exported and read back
        consensus = before.consensus
    return _with_ratings(label, staying).changed(consensus=consensus)


def _with_ratings(label: Label, ratings: Iterable[Rating]) -> Label:
    """Of two by one rater, the worse."""
    for rating in ratings:
        label = label.rated(max(label.rating_by(rating.rater) or rating, rating, key=lambda r: r.pas or 0))
    return label


def _are_one(a: Label, b: Label) -> bool:
    """Raters put the edges far apart. One rater's own rows must nearly coincide."""
    if a.rater and a.rater == b.rater:
        return intersection_over_union(edges(a), edges(b)) > 0.5
    return same_swallow(edges(a), edges(b))


def _with_consensus(label: Label) -> Label:
    """A score whose rater is named "consensus" is what the raters agreed on, and not one more opinion."""
    agreed = [rating for rating in label.ratings if rating.pas and _AGREED_RATER.fullmatch(rating.rater.strip())]
    if label.consensus or not agreed:
        return label
    return label.changed(ratings=[rating for rating in label.ratings if rating != agreed[0]], consensus=agreed[0])


def _joined(group: list[Label], rate_hz: float, remarks: Remarks) -> Label:
    """At the edges of the consensus, or else of the worse score. Each rater's own edges stay with their rating."""
    deciding = max(group, key=lambda label: (bool(label.consensus and label.consensus.pas), label.pas or 0))
    if len(group) == 1:
        return deciding
    scores = [f"PAS {label.pas} by {label.scored_by or 'no named rater'}" for label in group if label.pas]
    which = "consensus" if deciding.consensus and deciding.consensus.pas else "worse score"
    outcome = f"The {which} counts, of {', '.join(scores)}." if len(scores) > 1 else "It counts once."
    remarks.warn(f"{len(group)} rows describe the swallow at {deciding.onset / rate_hz:.2f} s. {outcome}")
    ratings = []
    for label in group:
        own = list(label.ratings)
        if not own and label.rater and not label.consensus:
            own = [Rating(rater=label.rater)]  # they gave edges, but no score
        ratings += [rating.model_copy(update={"onset": label.onset, "offset": label.offset}) for rating in own]
    agreed = max((label.consensus for label in group if label.consensus), key=lambda r: r.pas or 0, default=None)
    return _completed(_with_ratings(deciding.changed(ratings=(), consensus=agreed), ratings), group)


def _completed(label: Label, others: Sequence[Label]) -> Label:
    """With the details that only the others give."""
    known = {name: getattr(other, name) for other in (*others, label) for name in _DETAILS if getattr(other, name)}
    return label.model_copy(update=known)
