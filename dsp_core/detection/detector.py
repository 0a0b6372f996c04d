"""Find swallows, speech, coughs and movement in a stream, using only the past.

Ten times a second the detector looks again at the last few seconds, with the newest idea of what rest is
like. So a swallow is found even if the rest that shows it up comes only afterwards.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.activity import MOVING, measure_activity, quick_activity
from dsp_core.detection.burst import Burst, FrameEvent, Kind
from dsp_core.detection.bursts import find_bursts, first_pause
from dsp_core.detection.chewing import CHEWING, TOO_SOON, find_chewing
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import COLUMNS, FRAME_HZ, FRAME_SAMPLES, POWERS, PREVIEW_FRAMES, RINGING_FRAMES
from dsp_core.detection.kinds import classify, is_solid
from dsp_core.detection.microphone import classify_by_sound, put_sound_for_movement, with_breath_as_speech
from dsp_core.detection.preview import LEAST_QUIET_FRAMES, is_plainly_over, may_have_begun
from dsp_core.detection.rest import TICK_FRAMES, Rest, smooth
from dsp_core.detection.sounds import (
    BREATH,
    COUGH,
    COUGH_BESIDE,
    COUGH_PAUSE_FRAMES,
    NOISE,
    PAUSE_FRAMES,
    POSSIBLE_COUGH,
    SPEECH,
    Sounds,
    find_sounds,
)
from dsp_core.streams.history import History

# From a published figure: healthy swallows last 2.5 ± 1.4 s (Dudik 2013). The margin for the long tail is ours.
_LONGEST_FRAMES = 10 * FRAME_HZ

# Chosen by judgement.
VIEW_S = 12  # the longest swallow and the wait after it fit in. Nothing is reported later than this after it began
_LONGEST_SOUND_FRAMES = 6 * FRAME_HZ  # unbroken speech is reported in pieces, so that it stays in view
_SECOND_THOUGHT_FRAMES = 70  # anything but a swallow waits this long, in case more rest shows it to be one
_LEAD_IN_FRAMES = 45  # with less rest than this before a burst, the resting level is partly the burst's own
_STALE_FRAMES = 150  # what was rest this long ago does not become a burst now
_NEW_REST_FRAMES = 60  # after movement too long for a swallow, this much of its end is what rest is like
_RESTLESS_FRAMES = 3 * FRAME_HZ  # a body that has moved takes this long to settle
_START_FRAMES = 25  # this close to the signal's start, the quiet before a burst may be a lull within it
_END_FRAMES = 13  # the same at its end: the quiet that ends a burst
_CUE_HOLD_FRAMES = 10  # the cue stands this much longer than its preview, until the burst can have been seen
_CUE_RINGING_FRAMES = 5  # what follows a reported burst this closely is its own ringing, and no new cue

_VIEW_FRAMES = VIEW_S * FRAME_HZ
# How each sound is reported, and after how many frames of silence.
_REPORTS: dict[int, tuple[Kind, Unclear | None, int]] = {
    NOISE: ("noise", None, _SECOND_THOUGHT_FRAMES),
    SPEECH: ("speech", None, PAUSE_FRAMES),
    COUGH: ("cough", None, COUGH_PAUSE_FRAMES),
    POSSIBLE_COUGH: ("possible_cough", Unclear.COUGH_LIKE, COUGH_PAUSE_FRAMES),
    COUGH_BESIDE: ("possible_cough", Unclear.ONLY_ON_MIC, COUGH_PAUSE_FRAMES),
}


@dataclass(frozen=True)
class Detection:
    """`onset` and `offset` are sample indices. It took `frames` frames to tell; None means the whole signal."""

    kind: Kind
    onset: int
    offset: int
    frames: int | None
    cut_at: Literal["start", "end"] | None = None
    reason: Unclear | None = None  # why it is only a possible swallow, or what spoils a swallow


class Detector:
    """Streaming, on the frames of one or more channels, not whitened.

    `by_sound` is for a microphone alone. `sideways` tells which channel is M-L.
    """

    def __init__(self, channels: int, *, by_sound: bool = False, sideways: int | None = None) -> None:
        self._by_sound = by_sound
        self._sideways = sideways if channels > 1 else None
        self._frames = History(channels, COLUMNS)
        self._smoothed = History(channels, POWERS)
        self._rest = Rest(channels)
        self._now = 0
        self._final = False
        self._bursts_settled = 0  # bursts before this frame have been dealt with
        self._sounds_settled = {kind: 0 for kind, _, _ in _REPORTS.values()}
        self._reported: list[FrameEvent] = []
        self._sounds: Sounds = np.empty((0, 3), np.int64)
        self._levels: Floats | None = None  # of rest, at the last look
        self._cued_from: int | None = None  # the start of a burst that is not reported yet, and may be a swallow
        self._may_end_at = 0  # the first frame at which the burst that is going on could be seen to be over

    @property
    def settled(self) -> int:
        """The sample before which no later detection begins."""
        return self._frames.start * FRAME_SAMPLES

    @property
    def coughs(self) -> list[tuple[int, int]]:
        """The onset and offset of each cough or possible one in view, reported or still going on."""
        spans = self._frames.start + self._sounds[np.isin(self._sounds[:, 2], (COUGH, POSSIBLE_COUGH)), :2]
        return [(start * FRAME_SAMPLES, stop * FRAME_SAMPLES) for start, stop in spans.tolist()]

    @property
    def swallow_under_way(self) -> bool:
        """Whether something that may be a swallow has begun, and is not reported yet. This is a provisional cue."""
        if self._levels is None or self._final:
            return False
        first = self._now - _CUE_HOLD_FRAMES
        if self._cued_from is not None:
            first = min(first, self._cued_from)
        first = max(first, self._bursts_settled + _CUE_RINGING_FRAMES, _LEAD_IN_FRAMES)
        first = min(max(first - PREVIEW_FRAMES, self._frames.start), self._frames.stop)  # the frame that previews it
        return may_have_begun(self._frames.span(first, self._frames.stop), self._levels)

    def take_over_from(self, earlier: "Detector") -> None:
        """Take over the resting levels of the detector before a short gap, after which rest is as it was.

        Otherwise the second half of a swallow would be taken for rest.
        """
        self._rest = earlier._rest
        self._rest.restart(earlier._now)

    def push(self, channels: list[Floats]) -> list[Detection]:
        rows = np.stack(channels, axis=1)
        if self._by_sound:
            put_sound_for_movement(rows)
        self._frames.append(rows)
        self._smoothed.append(rows[:, :, :POWERS])  # only to make room
        found = []
        while (due := self._next_look()) <= self._frames.stop:
            found += self._look(due - self._now)
        return found

    def finish(self, samples: int) -> list[Detection]:
        self._final = True
        return self._look(self._frames.stop - self._now) if self._now else []

    def _next_look(self) -> int:
        """Return the frame at which to look next: the next tick, or an earlier one at which a swallow may be over."""
        tick = (self._now // TICK_FRAMES + 1) * TICK_FRAMES
        return self._may_end_at if self._now < self._may_end_at < tick else tick

    def _look(self, new: int) -> list[Detection]:
        self._now += new
        if not self._final:
            self._frames.forget_before(self._now - _VIEW_FRAMES)
            self._smoothed.forget_before(self._frames.start)
        first = self._frames.start
        frames = self._frames.span(first, self._now)
        smoothed = self._smoothed.span(first, self._now)
        smooth(frames, smoothed, new)
        if not self._final and self._now % TICK_FRAMES == 0:
            self._rest.add(frames, smoothed, self._now)
        levels = self._levels = self._rest.levels()
        sounds = self._sounds = find_sounds(frames, smoothed, levels)
        if self._by_sound:  # its chewing shows in the activity before a burst too
            activity = measure_activity(smoothed, levels, with_breath_as_speech(sounds), 0)
        else:
            activity = measure_activity(smoothed, levels, sounds, max(0, self._bursts_settled - first))
        found, undecided = self._new_bursts(frames, levels, activity)
        found += self._new_sounds(sounds, undecided)
        return [self._detection(event) for event in found if not self._is_edge_effect(event)]

    def _new_bursts(self, frames: Floats, levels: Floats, activity: Floats) -> tuple[list[FrameEvent], int]:
        """Return the events of newly decided bursts.

        Also return the frame at which an undecided burst starts, or the present one.
        """
        found: list[FrameEvent] = []
        first = self._frames.start
        self._cued_from = None
        bursts = find_bursts(activity, max(0, self._bursts_settled - first)).tolist()
        while bursts:
            start, stop, ended = bursts.pop(0)
            quiet = len(frames) - stop
            if quiet > _STALE_FRAMES and first > 0:
                continue
            resume = stop
            pause = first_pause(activity[:, start:stop].copy(), quick_activity(frames[start:stop], levels))
            if pause:
                bursts.insert(0, [start + pause[1], stop, ended])
                stop = start + pause[0]
                resume = start + pause[1]
            burst = Burst(frames, levels, activity, start, stop)
            if stop - start > _LONGEST_FRAMES:
                event: FrameEvent | None = burst.as_event("movement")
                self._rest.leave_out(0, first + stop - _NEW_REST_FRAMES)
            else:
                event, is_decided = self._decide(burst, has_ended=bool(ended or pause), is_last=not bursts)
                if not is_decided:
                    if event is None or event.kind in ("swallow", "possible_swallow"):
                        self._cued_from = first + start
                    self._may_end_at = first + stop + LEAST_QUIET_FRAMES
                    return found, first + start
            if event:
                found.append(self._report(event))
                self._bursts_settled = first + resume
                if event.kind == "swallow" and is_solid(burst):
                    self._rest.leave_out(first + start - TICK_FRAMES, first + stop + 2 * TICK_FRAMES)
        return found, self._now

    def _decide(self, burst: Burst, *, has_ended: bool, is_last: bool) -> tuple[FrameEvent | None, bool]:
        """Return what the burst is, as far as that can be told, and whether that is final."""
        if self._final:
            return self._classify(burst)[0], True
        may_wait = len(burst.frames) - burst.stop < _SECOND_THOUGHT_FRAMES
        if may_wait and self._frames.start + burst.start < _LEAD_IN_FRAMES:
            return None, False
        if not has_ended and not is_plainly_over(burst):
            return None, False
        event, may_be_a_bite = self._classify(burst)
        if may_be_a_bite:
            return event, False
        if not has_ended:  # only a swallow without any doubt is reported on the strength of a preview
            return event, event == burst.as_event("swallow")
        return event, not (event and event.kind != "swallow" and may_wait and is_last)

    def _classify(self, burst: Burst) -> tuple[FrameEvent | None, bool]:
        """Return what the burst is, and whether bites that are still to come could show it to be chewing."""
        start, stop = self._frames.start + burst.start, self._frames.start + burst.stop
        restless = any(
            (other.kind == "movement" or other.reason is Unclear.RHYTHMIC) and start - other.stop < _RESTLESS_FRAMES
            for other in self._reported
        )
        if self._by_sound:
            event = classify_by_sound(burst, self._sounds, restless=restless)
        else:
            event = classify(burst, sideways=self._sideways, restless=restless, cut_off=bool(self._cut_at(start, stop)))
        if event != burst.as_event("swallow"):
            return event, False
        envelope = burst.activity[MOVING] if self._by_sound else quick_activity(burst.frames, burst.levels).max(axis=1)
        chewing = find_chewing(envelope, burst.start, burst.stop)
        return burst.as_possible(Unclear.RHYTHMIC) if chewing == CHEWING else event, chewing == TOO_SOON

    def _new_sounds(self, sounds: Sounds, undecided: int) -> list[FrameEvent]:
        found = []
        first = self._frames.start
        for start, stop, sound in sounds[sounds[:, 2] != BREATH].tolist():
            kind, reason, wait = _REPORTS[sound]
            start = max(start, self._sounds_settled[kind] - first)
            silent = self._now - first - stop
            ended = self._final or silent >= wait
            if stop <= start or not (ended or stop - start > _LONGEST_SOUND_FRAMES):
                continue
            if sound == NOISE and first + stop > undecided:
                continue
            for settled in ("cough", "possible_cough") if sound == COUGH else (kind,):
                self._sounds_settled[settled] = max(self._sounds_settled[settled], first + stop)
            if sound != NOISE or self._is_new_noise(first + start, first + stop):
                found.append(self._report(FrameEvent(kind, start, stop, reason)))
        return found

    def _is_new_noise(self, start: int, stop: int) -> bool:
        """Return whether a noise is neither a part of another event, nor rest.

        When a signal drops out, the rest before it stands out against the silence, for too long to be a sound.
        """
        is_apart = all(stop + PAUSE_FRAMES <= e.start or e.stop <= start - PAUSE_FRAMES for e in self._reported)
        return is_apart and stop - start <= _LONGEST_SOUND_FRAMES + _SECOND_THOUGHT_FRAMES

    def _report(self, event: FrameEvent) -> FrameEvent:
        """Count its frames from the start of the signal, not of the view, and remember it."""
        first = self._frames.start
        event = replace(event, start=first + event.start, stop=first + event.stop)
        self._reported = [other for other in self._reported if other.stop > first - _RESTLESS_FRAMES]
        self._reported.append(event)
        return event

    def _cut_at(self, start: int, stop: int) -> Literal["start", "end"] | None:
        return cut_at(start, stop, self._now if self._final else None)

    def _is_edge_effect(self, event: FrameEvent) -> bool:
        """Return whether the event is only a brief noise at an end of the signal.

        Hum and sway stop short where the signal does, and the filters ring.
        """
        is_brief = event.stop - event.start <= RINGING_FRAMES
        return event.kind == "noise" and is_brief and self._cut_at(event.start, event.stop) is not None

    def _detection(self, event: FrameEvent) -> Detection:
        return Detection(
            event.kind,
            event.start * FRAME_SAMPLES,
            event.stop * FRAME_SAMPLES,
            None if self._final else self._now,
            self._cut_at(event.start, event.stop),
            event.reason,
        )


def cut_at(start: int, stop: int, end: int | None) -> Literal["start", "end"] | None:
    """Return which end of the signal, if any, may have cut these frames short.

    `end` is None while the signal goes on.
    """
    if start < _START_FRAMES:
        return "start"
    return "end" if end is not None and end - stop < _END_FRAMES else None
