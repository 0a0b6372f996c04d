"""Place a session's video clips on the signal's time line."""

from collections.abc import Sequence

from app.exam.boluses import BOLUS, actions_in
from app.exam.exam import Exam
from app.exchange.labels.rater_edges import by_people
from app.session.annotations import Clip, Mark, SyncPoint
from app.session.recording import RecordingError

# Clocks differ by a few parts in 100,000, and 30 typed for 29.97 frames a second by one in 1,000.
MOST_DRIFT = 0.02


def likely_start_s(marks: Sequence[Mark], rate_hz: float, clips: Sequence[Clip], cursor_s: float) -> float:
    """Guess where a new clip starts in the signal.

    That is the first sync mark that no other clip covers, else the first such bolus, else the cursor.
    """
    syncs = [mark for mark in marks if mark.kind == "sync"]
    boluses = [mark for mark in actions_in(marks) if mark.kind == BOLUS]
    times_s = [mark.at / rate_hz for mark in (*syncs, *boluses)]
    return next((at_s for at_s in times_s if not any(covers(clip, at_s) for clip in clips)), cursor_s)


def covers(clip: Clip, signal_s: float) -> bool:
    """Return whether the clip shows this time of the signal. A clip of unknown length covers its first moment only."""
    return -1e-6 <= clip.video_s(signal_s) <= (clip.length_s or 0.0) + 1e-6


def aligned(clip: Clip, point: SyncPoint) -> Clip:
    """Return the clip aligned by this point alone."""
    return clip.model_copy(update={"sync": (point,), "is_aligned": True})


def realignment_warning(before: Clip, after: Clip, exam: Exam) -> str:
    """Return in words what a new alignment undoes, or an empty string if nothing."""
    costs = []
    if len(after.sync) < len(before.sync):
        costs.append("The second point and its correction of drift are dropped.")
    ratings = [rating for label in exam.record.labels for rating in (*by_people(label), label.consensus) if rating]
    times_s = [at / exam.rate_hz for rating in ratings for at in (rating.onset, rating.offset) if at is not None]
    moved_s = [abs(after.video_s(at_s) - before.video_s(at_s)) for at_s in times_s if covers(before, at_s)]
    if moved_s and max(moved_s) > (before.frame_s or 0.0) / 2:
        costs.append(
            "Edges that were set with the earlier alignment keep their times in the signal, "
            f"and now lie up to {max(moved_s):.2f} s from their frames. Set them again."
        )
    return " ".join([*costs, "Ctrl+Z brings the earlier alignment back."]) if costs else ""


def with_second_point(clip: Clip, point: SyncPoint) -> Clip:
    """Return the clip with a second sync point, which corrects the drift between the two clocks.

    The first point stays.
    """
    if not clip.is_aligned:
        raise RecordingError("Align the video by one point first.")
    first = clip.sync[0]
    video_s = point.video_s - first.video_s
    signal_s = point.signal_s - first.signal_s
    if video_s == 0 or abs(signal_s / video_s - 1) > MOST_DRIFT:
        raise RecordingError(
            f"The two points are {video_s:.3f} s apart in the video and {signal_s:.3f} s in the signal, which no drift "
            "explains. Choose two moments far apart, and check each, and the video's frame rate."
        )
    return clip.model_copy(update={"sync": (first, point)})
