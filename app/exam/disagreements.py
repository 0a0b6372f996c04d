"""Where raters differ, and have not yet settled it."""

from collections.abc import Sequence

from app.exam.ratings import rated_span, raters_of, scores_of
from app.exam.regroupings import Regroupings, regroupings, scoring_ratings
from app.exchange.labels.matching import edges, same_swallow
from app.exchange.labels.rater_edges import Edges, by_people, edges_of
from app.session.fields import PAS, title_of
from app.session.labels import EDGES, Label
from app.wording import counted, fold

RaterSpans = dict[str, list[tuple[Edges, Edges | None]]]  # for each rating: its edges, and those that were offered

# Not from the papers: three frames at 30 a second. The half frame keeps rounding from deciding.
EDGE_TOLERANCE_S = 3.5 / 30
EDITS_DAMAGED = "the session is damaged, and a correction may be lost"


def unsettled(labels: Sequence[Label], rate_hz: float) -> dict[str, list[str]]:
    """Return in words what each label's raters differ on, by its id. `labels` include the rejections."""
    raters = ratings_by_rater(labels)
    regrouped = regroupings(labels)
    found = {}
    for label in filter(_is_open_to_dispute, labels):
        differences = [
            *_count_differences(label, regrouped, raters),
            *_score_differences(label, regrouped),
            *_answer_differences(label),
            *_edge_differences(label, regrouped, rate_hz),
        ]
        if differences:
            found[label.id] = differences
    return found


def disputed_swallows(labels: Sequence[Label]) -> list[Label]:
    """Return the swallows whose dispute could flatter a result.

    Such a dispute is on whether it is one swallow, or on the score of a merged one.
    """
    raters = ratings_by_rater(labels)
    regrouped = regroupings(labels)
    return [
        label
        for label in filter(_is_open_to_dispute, labels)
        if _count_differences(label, regrouped, raters)
        or (label.id in regrouped.groups and _score_differences(label, regrouped))
    ]


def unsettled_warnings(count: int) -> list[str]:
    """Return the warning, if any, for whatever learns from labels of which `count` are unsettled."""
    if not count:
        return []
    return [
        f"The raters disagree on {counted(count, 'swallow')}. Until that is settled in review, "
        "the worst score that is not settled counts, with the mean of their edges, "
        "and so does a swallow that only some of them marked."
    ]


def ratings_by_rater(labels: Sequence[Label]) -> RaterSpans:
    return {
        rater: [(edges_of(rating, label), rating.offered) for label in labels if (rating := label.rating_by(rater))]
        for rater in raters_of(labels)
    }


def not_marked_by(label: Label, raters: RaterSpans) -> list[str]:
    """Return the raters for whom there is no swallow here. One who has merely not come to it yet is not among them."""
    ratings = by_people(label)
    was_added = all(r.offered is None and r.onset is not None and r.offset is not None for r in ratings)
    absent = [rating.rater for rating in ratings if not rating.is_swallow]
    for rater, spans in raters.items():
        if not label.rating_by(rater) and (was_added or _is_part_of_another(label, spans)):
            absent.append(rater)
    return sorted(absent, key=fold)


def _is_part_of_another(label: Label, spans: list[tuple[Edges, Edges | None]]) -> bool:
    """Return whether the label belongs to a swallow in `spans`.

    That happens when one rater has split what the other takes for one swallow.
    """
    offered = {rating.offered for rating in label.ratings if rating.offered}
    rated = rated_span(label)
    return any(
        began_as in offered or (span[0] < rated[1] and rated[0] < span[1] and same_swallow(span, rated))
        for span, began_as in spans
    )


def _is_open_to_dispute(label: Label) -> bool:
    return label.is_swallow and (bool(label.consensus) or any(rating.is_swallow for rating in by_people(label)))


def _count_differences(label: Label, regrouped: Regroupings, raters: RaterSpans) -> list[str]:
    """Return in words how the raters differ on whether there is one swallow here."""
    group = regrouped.groups.get(label.id, [])
    agreed = label.consensus
    differences = []
    overlaps = any(
        other is not label and other.is_swallow and same_swallow(edges(label), edges(other)) for other in group
    )
    has_agreed_edges = agreed is not None and None not in (agreed.onset, agreed.offset)
    if label.id in regrouped.by_raters and (overlaps or not has_agreed_edges):
        differences.append("split or merged by some only")
    elif overlaps:
        differences.append("overlaps another swallow")
    if agreed is None and (absent := not_marked_by(label, raters)):
        differences.append(f"no swallow for {', '.join(name or 'a rater with no name' for name in absent)}")
    if agreed and not agreed.is_swallow:
        differences.append("was settled as no swallow")
    return differences


def _score_differences(label: Label, regrouped: Regroupings) -> list[str]:
    if late := scores_of(label.late_ratings):
        return [f"PAS {pas} given since it was settled" for pas in late]
    scores = scores_of(scoring_ratings(label, regrouped.groups.get(label.id, [])))
    is_agreed = label.consensus is not None and label.consensus.pas is not None
    is_unanimous = scores in ([], [label.pas])
    return [] if is_agreed or is_unanimous else [f"PAS {' or '.join(map(str, scores))}"]


def _answer_differences(label: Label) -> list[str]:
    names = dict.fromkeys(name for rating in label.ratings for name in rating.answers if name != PAS.name)
    answers = {name: label.answers_to(name) for name in names}
    return [f"{title_of(name)} {' or '.join(map(str, given))}" for name, given in answers.items() if len(given) > 1]


def _edge_differences(label: Label, regrouped: Regroupings, rate_hz: float) -> list[str]:
    """Return in words which edges the raters put too far apart and have not settled.

    A rater who has left an edge alone has no say on it, unless another has split or merged the swallow.
    """
    marking = [rating for rating in by_people(label) if rating.is_swallow]
    is_regrouped = label.id in regrouped.by_raters
    differences = []
    for place, edge in enumerate(EDGES):
        own = [edges_of(rating, label)[place] if is_regrouped else rating.placed(edge) for rating in marking]
        given = [at for at in own if at is not None]
        apart_s = (max(given) - min(given)) / rate_hz if given else 0.0
        if apart_s > EDGE_TOLERANCE_S and (label.consensus is None or label.consensus.placed(edge) is None):
            differences.append(f"{edge}s {apart_s:.2f} s apart")
    return differences
