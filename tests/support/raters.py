"""Two raters at one session, without the window."""

from contextlib import contextmanager, suppress

from hypothesis import strategies as st

from app.exam.disagreements import unsettled
from app.exam.rater import Rater
from app.exam.review import Review
from app.screening.analysis import stored_findings
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.support.exams import RATE_HZ, Case, at, judge_safe, swallow


@contextmanager
def reviewing(path, *labels):
    case = Case("saliva-count", [swallow(12), swallow(14, "unsafe"), swallow(17)], pace_s=1).plus(*labels)
    with Session(case.save(path)) as session:
        yield Review(session, stored_findings(session), judge_safe)


def pair(review):
    return Rater(review, "R1", is_blind=True), Rater(review, "R2", is_blind=True)


def seen_by(viewer):
    return [(s.onset / RATE_HZ, s.offset / RATE_HZ, s.label.pas) for s in viewer.exam.swallows]


def differences(review):
    return list(unsettled(review.exam.record.labels, RATE_HZ).values())


def do(rater, verb, place, amount):
    swallows = rater.exam.swallows
    chosen = swallows[place % len(swallows)] if swallows else None
    with suppress(RecordingError):
        if verb == "add":
            onset = at(10 + amount)
            if all(other.offset <= onset or onset + 600 <= other.onset for other in swallows):
                rater.add_swallow(onset, onset + 600)
        elif chosen and verb == "score":
            rater.score(chosen, amount)
        elif chosen and verb in ("onset", "offset"):
            rater.change(chosen, **{verb: getattr(chosen, verb) + 100 * (amount - 4)})
        elif chosen and verb == "split":
            rater.split(chosen, chosen.onset + 100 * amount)
        elif chosen:
            getattr(rater, verb)(chosen)


def settle(review, verb, place, amount):
    """As `do`, for the consensus. To add stands for taking a rater's work."""
    swallows = review.exam.swallows
    chosen = swallows[place % len(swallows)] if swallows else None
    if chosen and verb == "score":
        review.agree(chosen, amount)
    elif chosen and verb == "add":
        review.side_with(f"R{1 + amount % 2}", chosen)
    elif chosen:
        do(review, verb, place, amount)


VERBS = st.sampled_from(["score", "onset", "offset", "add", "split", "merge", "delete"])
EDITS = st.lists(st.tuples(st.integers(0, 1), VERBS, st.integers(0, 3), st.integers(1, 8)), min_size=4, max_size=10)
