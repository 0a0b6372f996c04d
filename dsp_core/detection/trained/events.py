"""From each moment's probabilities to events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.detection.burst import Kind
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.trained.ticks import TICK_HZ

# Chosen by judgement. Probabilities are means over three ticks.
_ONGOING = 0.35  # a probability that keeps an event going. It is below _SURE, so that a dip does not split one
_SURE = 0.5  # a probability: more likely than all else together
_SHORTEST_TICKS = 3  # anything briefer is a flicker of the network
_LONGEST_TICKS = 10 * TICK_HZ  # as for the default detector


@dataclass(frozen=True)
class TickEvent:
    kind: Kind
    start: int
    stop: int
    reason: Unclear | None = None


class EventMaker:
    """Streaming, one tick behind. `kinds` name the columns of the probabilities, after the first, which is rest."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        self._kinds = kinds
        self._recent: list[Floats] = []
        self._tick = 0
        self._runs: dict[Kind, list[float]] = {kind: [] for kind in kinds}

    @property
    def settled(self) -> int:
        """The tick before which no later event begins."""
        return self._tick - max(map(len, self._runs.values()))

    def push(self, probabilities: Floats) -> list[TickEvent]:
        events = []
        for row in probabilities:
            self._recent = [*self._recent[-2:], row]
            if len(self._recent) > 1:
                events += self._advance(np.mean(self._recent, axis=0))
        return events

    def finish(self) -> list[TickEvent]:
        events = self._advance(np.mean(self._recent[-2:], axis=0)) if self._recent else []
        return events + [event for kind in self._kinds for event in self._end_run(kind)]

    def _advance(self, smoothed: Floats) -> list[TickEvent]:
        events = []
        for kind, probability in zip(self._kinds, smoothed[1:], strict=True):
            if probability <= _ONGOING or len(self._runs[kind]) == _LONGEST_TICKS:
                events += self._end_run(kind)
            if probability > _ONGOING:
                self._runs[kind].append(probability)
        self._tick += 1
        return events

    def _end_run(self, kind: Kind) -> list[TickEvent]:
        run = self._runs[kind]
        self._runs[kind] = []
        if len(run) < _SHORTEST_TICKS:
            return []
        start = self._tick - len(run)
        if kind == "swallow" and len(run) == _LONGEST_TICKS:
            return [TickEvent("movement", start, self._tick)]
        if sorted(run)[-_SHORTEST_TICKS] >= _SURE:
            return [TickEvent(kind, start, self._tick)]
        return [TickEvent("possible_swallow", start, self._tick, Unclear.DETECTOR_UNSURE)] if kind == "swallow" else []
