"""Place a session's video clips on the signal's time line."""

from collections.abc import Sequence

from app.exam.boluses import BOLUS, actions_in
from app.recordings.annotations import Clip, Mark, SyncPoint
from app.recordings.recording import RecordingError

# Clocks differ by a few parts in 100,000, and 30 typed for 29.97 frames a second by one in 1,000.
MOST_DRIFT = 0.02


def likely_start_s(marks: Sequence[Mark], rate_hz: float, clips: Sequence[Clip], cursor_s: float) -> float:
    """For a new clip: the first sync mark that no other clip covers, else the first such bolus, else the cursor."""
    syncs = [mark for mark in marks if mark.kind == "sync"]
    boluses = [mark for mark in actions_in(marks) if mark.kind == BOLUS]
    times_s = [mark.at / rate_hz for mark in (*syncs, *boluses)]
    return next((at_s for at_s in times_s if not any(covers(clip, at_s) for clip in clips)), cursor_s)


def covers(clip: Clip, signal_s: float) -> bool:
    """One of unknown length covers its first moment only."""
    return -1e-6 <= clip.video_s(signal_s) <= (clip.length_s or 0.0) + 1e-6


def aligned(clip: Clip, point: SyncPoint) -> Clip:
    """By this point alone."""
    return clip.model_copy(update={"sync": (point,), "is_aligned": True})


def with_second_point(clip: Clip, point: SyncPoint) -> Clip:
    """The first point stays, and the drift between the two clocks is corrected."""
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
