"""A trained detector on a stream. The default one listens beside it, so coughs and speech are heard even if the lab
labelled none."""

from collections.abc import Callable, Sequence

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.burst import Kind
from dsp_core.detection.detector import VIEW_S, Detection, Detector, cut_at
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import FRAME_SAMPLES
from dsp_core.detection.rest import TICK_FRAMES
from dsp_core.detection.trained.context import AHEAD_TICKS, BEHIND_TICKS, describe
from dsp_core.detection.trained.events import EventMaker, TickEvent
from dsp_core.detection.trained.ticks import TICK_HZ, TICK_SAMPLES, TickMeter
from dsp_core.streams.history import History

# This follows from the filters: the ticks have no lag, and the listener's frames lag by 0.38 s.
_LEAD_TICKS = 3  # whenever a frame is complete, the ticks are known at least this far past it


class TrainedFinder:
    """Stands in for `Detector`, but is also given its own channels' samples, before the frames that they make.

    `predict` gives the probabilities of rest and of each of `kinds`, for rows of context.
    """

    def __init__(
        self, listener: Detector, channels: int, bands: int, kinds: Sequence[Kind], predict: Callable[[Floats], Floats]
    ) -> None:
        self._listener = listener
        self._meters = [TickMeter(bands) for _ in range(channels)]
        self._ticks = History(channels, bands + 1)
        self._predict = predict
        self._events = EventMaker(kinds)
        self._frames = 0
        self._judged = 0  # ticks
        self._sounds: list[Detection] = []  # those reported lately, by either

    @property
    def settled(self) -> int:
        return min(self._listener.settled, self._events.settled * TICK_SAMPLES)

    @property
    def swallow_under_way(self) -> bool:
        """Whether the default detector sees a swallow begin. The networks look too far ahead to give a cue in time."""
        return self._listener.swallow_under_way

    def measure(self, channels: list[Floats]) -> None:
        self._ticks.append(np.stack([m.push(x) for m, x in zip(self._meters, channels, strict=True)], axis=1))

    def push(self, channels: list[Floats]) -> list[Detection]:
        """Take each channel's next frames, and return any new detections.

        The trained and the default detector keep in step, a tick at a time, so that what one knows of the other
        does not hang on the blocks.
        """
        found = []
        at = 0
        while at < len(channels[0]):
            count = min(TICK_FRAMES - self._frames % TICK_FRAMES, len(channels[0]) - at)
            found += self._new_sounds(self._listener.push([frames[at : at + count] for frames in channels]))
            at += count
            self._frames += count
            known = self._frames // TICK_FRAMES + _LEAD_TICKS
            if self._frames % TICK_FRAMES == 0 and known <= self._ticks.stop:
                found += self._detections(self._judge(known - AHEAD_TICKS), self._frames)
        return found

    def finish(self, samples: int) -> list[Detection]:
        found = self._new_sounds(self._listener.finish(samples))
        return found + self._detections(self._judge(self._ticks.stop) + self._events.finish(), None)

    def _judge(self, stop: int) -> list[TickEvent]:
        if stop <= self._judged:
            return []
        first = self._ticks.start
        rows = describe(self._ticks.span(first, self._ticks.stop), np.arange(self._judged, stop) - first)
        self._judged = stop
        self._ticks.forget_before(stop - BEHIND_TICKS)
        return self._events.push(self._predict(rows))

    def _detections(self, events: list[TickEvent], frames: int | None) -> list[Detection]:
        found = []
        for event in events:
            onset = event.start * TICK_SAMPLES
            offset = event.stop * TICK_SAMPLES
            end = self._ticks.stop * TICK_FRAMES if frames is None else None
            cut = cut_at(onset // FRAME_SAMPLES, offset // FRAME_SAMPLES, end)
            has_cough = event.kind == "swallow" and any(a < offset and onset < b for a, b in self._listener.coughs)
            detection = Detection(
                event.kind, onset, offset, frames, cut, Unclear.UNDER_A_COUGH if has_cough else event.reason
            )
            found += self._new_sounds([detection]) if event.kind in ("cough", "speech") else [detection]
        return found

    def _new_sounds(self, detections: list[Detection]) -> list[Detection]:
        """Return the coughs, possible ones too, and the speech among the detections.

        Those that the other detector has reported are left out.
        """
        oldest = (self._judged - 2 * VIEW_S * TICK_HZ) * TICK_SAMPLES
        self._sounds = [sound for sound in self._sounds if sound.offset > oldest]
        fresh = [
            new
            for new in detections
            if new.kind in ("cough", "possible_cough", "speech")
            and not any(
                old.kind == new.kind and old.onset < new.offset and new.onset < old.offset for old in self._sounds
            )
        ]
        self._sounds += fresh
        return fresh
