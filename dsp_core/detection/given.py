"""Swallows whose times are known already, from a person or from c-means."""

from dsp_core.arrays import Floats
from dsp_core.detection.detector import Detection
from dsp_core.detection.frames import FRAME_SAMPLES


class GivenSpans:
    """Stands in for `Detector` where the swallows are known: reports each once `trail` samples follow it."""

    swallow_under_way = False

    def __init__(self, spans: list[tuple[int, int]], trail: int) -> None:
        self._spans = sorted(span for span in spans if span[1] > 0)
        self._trail = trail
        self._frames = 0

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
