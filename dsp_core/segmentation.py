"""Find swallows, speech and coughs in a stream, using only the past.

Ten times a second the detector looks again at the last few seconds, with the newest idea of what rest is
like. So a swallow is found even if the rest that shows it up comes only afterwards. Constants are ours.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core._kernel import Floats, as_signal, kernel
from dsp_core.activity import (
    TICK_FRAMES,
    busy_frames,
    measure_activity,
    resting_levels,
    smooth,
    summarise_tick,
)
from dsp_core.frames import COLUMNS, FRAME_HZ, HIGH, LOW, SOUND, SWAY, FrameMeter
from dsp_core.history import History
from dsp_core.resampling import PROCESSING_RATE_HZ, resample
from dsp_core.voicing import PAUSE_FRAMES, SPEECH, find_sounds

Kind = Literal["swallow", "speech", "cough", "movement"]

_LOOK_BACK_S = 9  # the view, and the frames' own lag
_FRAME = round(PROCESSING_RATE_HZ / FRAME_HZ)
_VIEW_FRAMES = 8 * FRAME_HZ
_REST_TICKS = 12 * FRAME_HZ // TICK_FRAMES
_LONGEST_REST_TICKS = 60 * FRAME_HZ // TICK_FRAMES
_SECOND_THOUGHT_FRAMES = 70  # how long after its end a burst may still be accepted
_LONGEST_FRAMES = 6 * FRAME_HZ
_EDGE_FRAMES = 6  # this close to either end of the signal, a swallow may be incomplete

_ACTIVE = 1.3  # times the resting level
_TAIL = 0.004  # of a burst's own peak: below this is only ringing
_QUIET_FRAMES = 16  # end a burst
_LEAST_PEAK = 4.0
_LEAST_EVIDENCE = 0.55  # the time integral of ln(activity / _ACTIVE), in seconds
_LEAST_BUSY_FRAMES = 12


@dataclass(frozen=True)
class Detection:
    """`onset`, `offset` and `known` (how much signal it took to tell) are sample indices."""

    kind: Kind
    onset: int
    offset: int
    known: int
    cut_at: Literal["start", "end"] | None = None


class Detector:
    """Streaming, on one or more channels at 10 kHz, not whitened.

    With `by_sound`, for a microphone alone, any burst that is not speech counts as a swallow.
    """

    def __init__(self, channels: int, *, by_sound: bool = False) -> None:
        self._by_sound = by_sound
        self._meters = [FrameMeter() for _ in range(channels)]
        self._frames = History(channels, COLUMNS)
        self._ticks = History(channels, SOUND + 1)
        self._samples = 0
        self._now = 0
        self._movement_settled = self._sound_settled = 0

    @property
    def settled(self) -> int:
        """No later detection begins before this sample."""
        return self._samples - round(_LOOK_BACK_S * PROCESSING_RATE_HZ)

    def push(self, channels: list[Floats]) -> list[Detection]:
        self._samples += len(channels[0])
        self._take([meter.push(x) for meter, x in zip(self._meters, channels, strict=True)])
        return self._run_ticks()

    def finish(self) -> list[Detection]:
        self._take([meter.finish() for meter in self._meters])
        found = self._run_ticks()
        self._now = self._frames.stop
        return found + (self._look(final=True) if self._ticks.stop else [])

    def _take(self, frames: list[Floats]) -> None:
        rows = np.stack(frames, axis=1)
        if self._by_sound:
            rows[:, :, SWAY] = 0
            rows[:, :, LOW : HIGH + 1] = 0.03 * rows[:, :, SOUND, None]
        self._frames.append(rows)

    def _run_ticks(self) -> list[Detection]:
        found = []
        while self._now + TICK_FRAMES <= self._frames.stop:
            self._now += TICK_FRAMES
            self._frames.forget_before(self._now - _VIEW_FRAMES)
            found += self._look(final=False)
        return found

    def _look(self, *, final: bool) -> list[Detection]:
        frames = self._frames.span(self._frames.start, self._now)
        smoothed = smooth(frames)
        if not final:
            self._ticks.append(summarise_tick(frames, smoothed)[None])
            # Swallows in quick succession leave no second of rest: hold on to the last there was.
            in_a_row = self._now - self._movement_settled < 4 * FRAME_HZ
            self._ticks.forget_before(self._ticks.stop - (_LONGEST_REST_TICKS if in_a_row else _REST_TICKS))
        levels = resting_levels(self._ticks.span(self._ticks.start, self._ticks.stop))
        sounds = find_sounds(frames, levels[:, SOUND].copy())
        if self._by_sound:
            sounds = sounds[sounds[:, 2] == SPEECH]
        unsettled = max(0, self._movement_settled - self._frames.start)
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
        known = self._samples if final else min(self._samples, self._meters[0].needed(self._now))
        if start < _EDGE_FRAMES:
            return Detection(kind, start * _FRAME, stop * _FRAME, known, "start")
        cut = final and self._now - stop < _EDGE_FRAMES
        return Detection(kind, start * _FRAME, stop * _FRAME, known, "end" if cut else None)


class GivenSpans:
    """Stands in for `Detector` where the swallows are known: reports each once `trail` samples follow it."""

    def __init__(self, spans: list[tuple[int, int]], trail: int) -> None:
        self._spans = sorted(span for span in spans if span[1] > 0)
        self._trail, self._samples = trail, 0

    @property
    def settled(self) -> int:
        return min(self._spans[0][0], self._samples) if self._spans else self._samples

    def push(self, channels: list[Floats]) -> list[Detection]:
        self._samples += len(channels[0])
        found = []
        while self._spans and self._spans[0][1] + self._trail <= self._samples:
            found.append(self._detection(*self._spans.pop(0)))
        return found

    def finish(self) -> list[Detection]:
        return [self._detection(onset, offset) for onset, offset in self._spans if onset < self._samples]

    def _detection(self, onset: int, offset: int) -> Detection:
        known = min(offset + self._trail, self._samples)
        if offset >= self._samples:
            return Detection("swallow", max(onset, 0), self._samples, known, "end")
        return Detection("swallow", max(onset, 0), offset, known, "start" if onset <= 0 else None)


def find_events(x: ArrayLike, rate_hz: float) -> list[Detection]:
    """Run the detector over a whole signal: one axis, or samples x axes. Indices are at `rate_hz`."""
    axes = [resample(as_signal(axis), rate_hz, PROCESSING_RATE_HZ) for axis in np.atleast_2d(np.transpose(x))]
    detector, scale = Detector(len(axes)), rate_hz / PROCESSING_RATE_HZ
    found = sorted(detector.push(axes) + detector.finish(), key=lambda event: event.onset)
    return [
        Detection(e.kind, round(e.onset * scale), round(e.offset * scale), round(e.known * scale), e.cut_at)
        for e in found
    ]


@kernel
def _find_bursts(activity: Floats, first: int) -> NDArray[np.int64]:
    """Rows of (start, stop, quiet from) for bursts strong and long enough. The last may be unfinished."""
    found, count = np.empty((len(activity), 3), np.int64), 0
    start, stop, peak = -1, -1, 0.0
    for i in range(first, len(activity) + _QUIET_FRAMES):
        if i < len(activity) and activity[i] > max(_ACTIVE, _TAIL * peak):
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
                evidence += np.log(max(1.0, activity[j] / _ACTIVE)) / FRAME_HZ
            if peak >= _LEAST_PEAK and evidence >= _LEAST_EVIDENCE:
                found[count, 0], found[count, 1] = start, stop
                count += 1
            start, peak = -1, 0.0
    return found[:count]
