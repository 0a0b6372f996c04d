"""Find swallows, speech and coughs in a stream, using only the past.

Ten times a second the detector looks again at the last few seconds, with the newest idea of what rest is
like. So a swallow is found even if the rest that shows it up comes only afterwards. Constants are ours.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core._kernel import Floats, as_signal, kernel, run_whole
from dsp_core.activity import (
    ACTIVE,
    TICK_FRAMES,
    busy_frames,
    measure_activity,
    resting_levels,
    smooth,
    summarise_tick,
)
from dsp_core.frames import COLUMNS, FRAME_HZ, FRAME_SAMPLES, HIGH, LOW, SOUND, SWAY, FrameMeter
from dsp_core.history import History
from dsp_core.resampling import PROCESSING_RATE_HZ, resample
from dsp_core.voicing import PAUSE_FRAMES, SPEECH, find_sounds

Kind = Literal["swallow", "speech", "cough", "movement"]

_VIEW_FRAMES = 8 * FRAME_HZ
_REST_TICKS = 12 * FRAME_HZ // TICK_FRAMES
_LONGEST_REST_TICKS = 60 * FRAME_HZ // TICK_FRAMES
_SECOND_THOUGHT_FRAMES = 70  # how long after its end a burst may still be accepted
_LONGEST_FRAMES = 6 * FRAME_HZ
_EDGE_FRAMES = 6  # this close to either end of the signal, a swallow may be incomplete

_TAIL = 0.004  # of a burst's own peak: below this is only ringing
_QUIET_FRAMES = 16  # end a burst
_LEAST_PEAK = 4.0
_LEAST_EVIDENCE = 0.55  # the time integral of ln(activity / ACTIVE), in seconds
_LEAST_BUSY_FRAMES = 12


@dataclass(frozen=True)
class Detection:
    """`onset` and `offset` are sample indices. It took `frames` frames to tell; None means the whole signal."""

    kind: Kind
    onset: int
    offset: int
    frames: int | None
    cut_at: Literal["start", "end"] | None = None


class Detector:
    """Streaming, on the frames of one or more channels, not whitened.

    With `by_sound`, for a microphone alone, any burst that is not speech counts as a swallow.
    """

    def __init__(self, channels: int, *, by_sound: bool = False) -> None:
        self._by_sound = by_sound
        self._frames, self._smoothed = History(channels, COLUMNS), History(channels, SOUND + 1)
        self._ticks = History(channels, SOUND + 1)
        self._now = 0
        self._movement_settled = self._sound_settled = 0

    @property
    def settled(self) -> int:
        """No later detection begins before this sample."""
        return self._frames.start * FRAME_SAMPLES

    def push(self, channels: list[Floats]) -> list[Detection]:
        rows = np.stack(channels, axis=1)
        if self._by_sound:
            rows[:, :, SWAY] = 0
            rows[:, :, LOW : HIGH + 1] = 0.03 * rows[:, :, SOUND, None]
        self._frames.append(rows)
        self._smoothed.append(rows[:, :, : SOUND + 1])  # only to make room
        found = []
        while self._now + TICK_FRAMES <= self._frames.stop:
            found += self._look(TICK_FRAMES, final=False)
        return found

    def finish(self, samples: int) -> list[Detection]:
        return self._look(self._frames.stop - self._now, final=True) if self._ticks.stop else []

    def _look(self, new: int, *, final: bool) -> list[Detection]:
        self._now += new
        if not final:
            self._frames.forget_before(self._now - _VIEW_FRAMES)
            self._smoothed.forget_before(self._frames.start)
        first, ticks = self._frames.start, self._ticks
        frames, smoothed = self._frames.span(first, self._now), self._smoothed.span(first, self._now)
        smooth(frames, smoothed, new)
        if not final:
            ticks.append(summarise_tick(frames, smoothed))
            # Swallows in quick succession leave no second of rest: hold on to the last there was.
            in_a_row = self._now - self._movement_settled < 4 * FRAME_HZ
            ticks.forget_before(ticks.stop - (_LONGEST_REST_TICKS if in_a_row else _REST_TICKS))
        levels = resting_levels(ticks.span(ticks.start, ticks.stop))
        sounds = find_sounds(frames, smoothed, levels)
        if self._by_sound:
            sounds = sounds[sounds[:, 2] == SPEECH]
        unsettled = max(0, self._movement_settled - first)
        bursts = _find_bursts(measure_activity(smoothed, levels, sounds, unsettled), unsettled)
        return self._new_movement(bursts, levels, final) + self._new_sounds(sounds, final)

    def _new_sounds(self, sounds: NDArray[np.int64], final: bool) -> list[Detection]:
        found = []
        for start, stop, kind in sounds.tolist():
            start, stop = max(start + self._frames.start, self._sound_settled), stop + self._frames.start
            ended = final or self._now - stop >= PAUSE_FRAMES
            recent = self._now - stop <= _SECOND_THOUGHT_FRAMES
            if stop > start and recent and (ended or stop - start > _LONGEST_FRAMES):
                found.append(self._detection("speech" if kind == SPEECH else "cough", start, stop, final))
                self._sound_settled = stop + PAUSE_FRAMES * ended
        return found

    def _new_movement(self, bursts: NDArray[np.int64], levels: Floats, final: bool) -> list[Detection]:
        found = []
        for start, stop, quiet_from in (bursts + self._frames.start).tolist() if len(bursts) else ():
            if stop - start > _LONGEST_FRAMES:  # no swallow: this is what rest is like from now on
                found.append(self._detection("movement", start, stop, final))
                self._ticks.forget_before(self._ticks.stop - (stop - start) // TICK_FRAMES + 10)
                self._movement_settled = stop
            elif self._is_due(start, quiet_from, final):
                busy = self._by_sound or busy_frames(self._frames.span(start, stop), levels) >= _LEAST_BUSY_FRAMES
                if busy:
                    found.append(self._detection("swallow", start, stop, final))
                    self._movement_settled = quiet_from + _QUIET_FRAMES
        return found

    def _is_due(self, start: int, quiet_from: int, final: bool) -> bool:
        quiet = self._now - quiet_from
        # With no rest before a burst, the resting level is partly the burst's own until rest follows it.
        wait = _QUIET_FRAMES if start > 0.9 * FRAME_HZ else _SECOND_THOUGHT_FRAMES
        return (final or quiet >= wait) and (quiet <= _SECOND_THOUGHT_FRAMES or self._frames.start == 0)

    def _detection(self, kind: Kind, start: int, stop: int, final: bool) -> Detection:
        at_end = final and self._now - stop < _EDGE_FRAMES
        cut_at: Literal["start", "end"] | None = "start" if start < _EDGE_FRAMES else "end" if at_end else None
        return Detection(kind, start * FRAME_SAMPLES, stop * FRAME_SAMPLES, None if final else self._now, cut_at)


class GivenSpans:
    """Stands in for `Detector` where the swallows are known: reports each once `trail` samples follow it."""

    def __init__(self, spans: list[tuple[int, int]], trail: int) -> None:
        self._spans = sorted(span for span in spans if span[1] > 0)
        self._trail, self._frames = trail, 0

    @property
    def settled(self) -> int:
        return min([self._frames * FRAME_SAMPLES, *(onset for onset, _ in self._spans[:1])])

    def push(self, channels: list[Floats]) -> list[Detection]:
        self._frames += len(channels[0])
        found = []
        while self._spans and (frames := -(-(self._spans[0][1] + self._trail) // FRAME_SAMPLES)) <= self._frames:
            found.append(_given(*self._spans.pop(0), frames))
        return found

    def finish(self, samples: int) -> list[Detection]:
        return [
            _given(onset, min(offset, samples), None, at_end=offset >= samples)
            for onset, offset in self._spans
            if onset < samples
        ]


def _given(onset: int, offset: int, frames: int | None, *, at_end: bool = False) -> Detection:
    return Detection("swallow", max(onset, 0), offset, frames, "end" if at_end else "start" if onset <= 0 else None)


def find_events(x: ArrayLike, rate_hz: float) -> list[Detection]:
    """Run the detector over a whole signal: one axis, or samples x axes. Indices are at `rate_hz`."""
    axes = [as_signal(axis) for axis in np.atleast_2d(np.transpose(x))]
    axes = [resample(axis - axis[0], rate_hz, PROCESSING_RATE_HZ) for axis in axes]
    detector, scale = Detector(len(axes)), rate_hz / PROCESSING_RATE_HZ
    found = detector.push([run_whole(FrameMeter(), axis) for axis in axes]) + detector.finish(len(axes[0]))
    return [
        replace(event, onset=round(event.onset * scale), offset=round(event.offset * scale))
        for event in sorted(found, key=lambda event: event.onset)
    ]


@kernel
def _find_bursts(activity: Floats, first: int) -> NDArray[np.int64]:
    """Rows of (start, stop, quiet from) for bursts strong and long enough. The last may be unfinished."""
    found, count = np.empty((len(activity) // _QUIET_FRAMES + 1, 3), np.int64), 0
    start, stop, peak = -1, -1, 0.0
    for i in range(first, len(activity) + _QUIET_FRAMES):
        if i < len(activity) and activity[i] > max(ACTIVE, _TAIL * peak):
            start, stop, peak = i if start < 0 else start, i + 1, max(peak, activity[i])
        elif start >= 0 and i + 1 - stop >= _QUIET_FRAMES:
            found[count, 2] = stop
            edge = max(_TAIL * peak, peak**0.25)
            while activity[start] < edge:
                start += 1
            while activity[stop - 1] < edge:
                stop -= 1
            evidence = 0.0
            for j in range(start, stop):
                evidence += np.log(max(1.0, activity[j] / ACTIVE)) / FRAME_HZ
            if peak >= _LEAST_PEAK and evidence >= _LEAST_EVIDENCE:
                found[count, 0], found[count, 1] = start, stop
                count += 1
            start, peak = -1, 0.0
    return found[:count]
