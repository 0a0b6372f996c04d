"""How far the rating of a session has come."""

from dataclasses import dataclass

from app.exam.disagreements import unsettled
from app.exam.exam import Exam
from app.exam.ratings import raters_of


@dataclass(frozen=True)
class RatingProgress:
    swallows: int  # that count
    rated: int  # of those, with a score by a person
    raters: tuple[str, ...]  # the names that were given
    unsettled: int  # swallows on which the raters differ, with no consensus yet


def rating_progress(exam: Exam) -> RatingProgress:
    labels = exam.record.labels
    return RatingProgress(
        swallows=len(exam.swallows),
        rated=sum(swallow.pas_by_people is not None for swallow in exam.swallows),
        raters=tuple(name for name in raters_of(labels) if name),
        unsettled=len(unsettled(labels, exam.rate_hz)),
    )
