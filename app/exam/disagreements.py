"""Where raters differ, and have not yet settled it."""

from collections.abc import Sequence

from app.exam.ratings import Edges, by_people, edges_of, raters_of
from app.exam.regroupings import regroupings
from app.recordings.annotations import EDGES, Label, Rating
from app.recordings.labels.matching import edges, same_swallow
from app.wording import counted, fold

RaterSpans = dict[str, list[tuple[Edges, Edges | None]]]  # for each rating: its edges, and those that were offered

# Not from the papers: three frames at 30 a second. The half frame keeps rounding from deciding.
EDGE_TOLERANCE_S = 3.5 / 30


def unsettled(labels: Sequence[Label], rate_hz: float) -> dict[str, list[str]]:
    """By a label's id, what its raters differ on, in words. `labels` include the rejections."""
    raters = ratings_by_rater(labels)
    groups = regroupings(labels)
    found = {label.id: _differences(label, groups.get(label.id, []), raters, rate_hz) for label in labels}
    return {label_id: differences for label_id, differences in found.items() if differences}


def unsettled_warnings(count: int) -> list[str]:
    """For whatever learns from labels of which so many are unsettled."""
    if not count:
        return []
    return [
        f"The raters disagree on {counted(count, 'swallow')}. Until that is settled in review, "
        "an earlier consensus or else the worst score counts, with the mean of their edges, "
        "and so does a swallow that only some of them marked."
    ]


def ratings_by_rater(labels: Sequence[Label]) -> RaterSpans:
    return {
        rater: [(edges_of(rating, label), rating.offered) for label in labels if (rating := label.rating_by(rater))]
        for rater in raters_of(labels)
    }


def not_marked_by(label: Label, raters: RaterSpans) -> list[str]:
    """Those of `raters` for whom there is no swallow here. One who has merely not come to it yet is not among them."""
    ratings = by_people(label)
    was_added = all(r.offered is None and r.onset is not None and r.offset is not None for r in ratings)
    absent = [rating.rater for rating in ratings if not rating.is_swallow]
    for rater, spans in raters.items():
        if not label.rating_by(rater) and (was_added or _is_part_of_another(label, spans)):
            absent.append(rater)
    return sorted(absent, key=fold)


def _is_part_of_another(label: Label, spans: list[tuple[Edges, Edges | None]]) -> bool:
    """As when one rater has split what the other takes for one swallow."""
    offered = {rating.offered for rating in label.ratings if rating.offered}
    return any(
        began_as in offered or (span[0] < label.offset and label.onset < span[1] and same_swallow(span, edges(label)))
        for span, began_as in spans
    )


def _differences(label: Label, group: Sequence[Label], raters: RaterSpans, rate_hz: float) -> list[str]:
    """`group` is the regrouping that the label is part of, if any."""
    marking = [rating for rating in by_people(label) if rating.is_swallow]
    if not marking or not label.is_swallow:
        return []
    differences = []
    if label.consensus is None and (absent := not_marked_by(label, raters)):
        differences.append(f"no swallow for {', '.join(name or 'a rater with no name' for name in absent)}")
    differences += _score_differences(marking, label.consensus or Rating())
    differences += _edge_differences(label, marking, rate_hz, is_regrouped=bool(group))
    others = [other for other in group if other is not label and other.is_swallow]
    overlaps = any(same_swallow(edges(label), edges(other)) for other in others)
    is_agreed = label.consensus is not None and None not in (label.consensus.onset, label.consensus.offset)
    if group and (overlaps or not is_agreed):
        differences.insert(0, "split or merged by some only")
    return differences


def _score_differences(marking: Sequence[Rating], agreed: Rating) -> list[str]:
    scores = sorted({rating.pas for rating in marking if rating.pas})
    if not agreed.pas:
        return [f"PAS {' or '.join(map(str, scores))}"] if len(scores) > 1 else []
    known = scores if agreed.settled_scores is None else [*agreed.settled_scores, agreed.pas]
    return [f"PAS {pas} given since it was settled" for pas in scores if pas not in known]


def _edge_differences(label: Label, marking: Sequence[Rating], rate_hz: float, *, is_regrouped: bool) -> list[str]:
    """A rater who has left an edge alone has no say on it, unless another has split or merged the swallow."""
    differences = []
    for place, edge in enumerate(EDGES):
        own = [edges_of(rating, label)[place] if is_regrouped else rating.placed(edge) for rating in marking]
        given = [at for at in own if at is not None]
        apart_s = (max(given) - min(given)) / rate_hz if given else 0.0
        if apart_s > EDGE_TOLERANCE_S and (label.consensus is None or label.consensus.placed(edge) is None):
            differences.append(f"{edge}s {apart_s:.2f} s apart")
    return differences
