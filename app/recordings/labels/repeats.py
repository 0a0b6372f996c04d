"""One label a swallow, however many raters, tiers or tables describe it."""

from collections.abc import Sequence

from app.recordings.annotations import Label
from app.recordings.decisions import Remarks
from app.recordings.matching import edges, intersection_over_union, same_swallow

_DETAILS = ("bolus", "consistency", "posture")


def without_repeats(labels: Sequence[Label], rate_hz: float, remarks: Remarks) -> list[Label]:
    """Of rows that mostly overlap, as from two raters, the one with the worse score is kept, and that is said."""
    groups: list[list[Label]] = []
    reachable: list[list[Label]] = []  # the groups that a later label may still overlap
    for label in sorted(labels, key=lambda label: label.onset):
        reachable = [group for group in reachable if max(other.offset for other in group) > label.onset]
        fitting = [group for group in reachable if all(_are_one(label, other) for other in group)]
        if fitting:
            max(fitting, key=lambda group: intersection_over_union(edges(group[0]), edges(label))).append(label)
        else:
            groups.append([label])
            reachable.append(groups[-1])
    return sorted((_worst(group, rate_hz, remarks) for group in groups), key=lambda label: label.onset)


def rescored(old: Sequence[Label], new: Sequence[Label], rate_hz: float, remarks: Remarks) -> list[Label]:
    """A table's labels take the place of a session's for the same swallows. Of two named raters, the worse counts."""
    labels = list(new)
    kept = []
    for before in old:
        fitting = [at for at, label in enumerate(new) if same_swallow(edges(before), edges(label))]
        if not fitting:
            kept.append(before)
        for at in fitting:
            label = labels[at]
            if before.rater and label.rater and before.rater != label.rater:
                labels[at] = _worst([before, label], rate_hz, remarks)
                continue
            if before.pas and label.pas and before.pas != label.pas:
                remarks.warn(
                    f"The table's PAS {label.pas} replaces the session's {before.pas} at {label.onset / rate_hz:.2f} s."
                )
            labels[at] = _completed(label, [before])
            if label.pas is None:
                labels[at] = labels[at].model_copy(update={"pas": before.pas, "rater": before.rater or label.rater})
    if replaced := len(old) - len(kept):
        remarks.warn(f"The table describes {replaced} of the session's labelled swallows again. Each counts once.")
    return sorted(kept + labels, key=lambda label: label.onset)


def _are_one(a: Label, b: Label) -> bool:
    """Raters put the edges far apart. One rater's own rows must nearly coincide."""
    if a.rater and a.rater == b.rater:
        return intersection_over_union(edges(a), edges(b)) > 0.5
    return same_swallow(edges(a), edges(b))


def _worst(group: list[Label], rate_hz: float, remarks: Remarks) -> Label:
    worst = max(group, key=lambda label: label.pas or 0)
    if len(group) > 1:
        scores = [f"PAS {label.pas} by {label.rater or 'no named rater'}" for label in group if label.pas]
        outcome = f"The worse score is kept, of {', '.join(scores)}." if len(scores) > 1 else "It counts once."
        remarks.warn(f"{len(group)} rows describe the swallow at {worst.onset / rate_hz:.2f} s. {outcome}")
    return _completed(worst, group)


def _completed(label: Label, others: Sequence[Label]) -> Label:
    """With the details that only the others give."""
    known = {name: getattr(other, name) for other in (*others, label) for name in _DETAILS if getattr(other, name)}
    return label.model_copy(update=known)
