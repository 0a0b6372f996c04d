"""The one engine behind live screening, replay, batch analysis and training: blocks in, events out.

Its results depend on the samples alone, never on how they were cut into blocks.
"""

import logging
from math import ceil
from typing import Any

import numpy as np

from app.recordings.annotations import Mark, OtherEvent, Swallow
from app.screening.channels import Sensor, check_analysable, sensors_of
from app.screening.sync_line import SyncLine
from app.screening.verdicts import Evidence, judge, measure
from dsp_core._kernel import Floats
from dsp_core.history import History
from dsp_core.recipes import LEAD_S, TRAIL_S, Excerpt
from dsp_core.resampling import PROCESSING_RATE_HZ, Resampler
from dsp_core.segmentation import Detection, Detector, GivenSpans
from hardware.stream import Block, Gap, Samples, StreamInfo
from models.model_file import Model

Event = Swallow | OtherEvent | Mark
Span = tuple[int, int]

UNSETTLED_S = 8.0  # a swallow that began this long ago may not have been reported yet

_log = logging.getLogger(__name__)

_SHORTEST_STRETCH_S = 0.3  # holds no swallow, so a file riddled with gaps costs nothing
_PIECE_S = (0.02, 2.0)  # tiny blocks are gathered to save time, and huge ones split to save memory
_LEAD, _TRAIL = round(LEAD_S * PROCESSING_RATE_HZ), round(TRAIL_S * PROCESSING_RATE_HZ)


class Engine:
    """Given a recipe's name for a model, it only measures. Given `spans`, it takes those for the swallows."""

    def __init__(self, info: StreamInfo, model: Model | str, *, spans: list[Span] | None = None) -> None:
        check_analysable(info)
        self._info, self._model, self._spans = info, model, spans
        self._sync = SyncLine(info)
        self._stretch: _Stretch | None = None
        self._waiting: list[Block] = []

    def push(self, item: Block | Gap) -> list[Event]:
        """A gap ends the stretch before it, so that no swallow and no filter spans one."""
        if isinstance(item, Gap):
            self._sync.interrupt()
            return self._end_stretch("cut by a gap")
        self._waiting.append(item)
        least_s = _PIECE_S[0] if self._stretch else _SHORTEST_STRETCH_S
        due = item.stop - self._waiting[0].start >= least_s * self._info.rate_hz
        return [*self._sync.push(item), *(self._advance() if due else [])]

    def finish(self) -> list[Event]:
        return self._end_stretch("cut by the end of the recording")

    def _advance(self) -> list[Event]:
        waiting, self._waiting = self._waiting, []
        if self._stretch is None:
            self._stretch = _Stretch(self._info, self._model, waiting[0].start, self._spans)
        samples = waiting[0].samples if len(waiting) == 1 else np.concatenate([b.samples for b in waiting])
        size = round(_PIECE_S[1] * self._info.rate_hz)
        return [event for at in range(0, len(samples), size) for event in self._stretch.push(samples[at : at + size])]

    def _end_stretch(self, cut_by: str) -> list[Event]:
        events = self._advance() if self._stretch and self._waiting else []
        events += self._stretch.finish(cut_by) if self._stretch else []
        self._stretch, self._waiting = None, []
        return events


class _Track:
    """One sensor's recent past, as recorded and at 10 kHz."""

    def __init__(self, sensor: Sensor, rate_hz: float) -> None:
        self.sensor, self._rate_hz = sensor, rate_hz
        self.resampler = Resampler(rate_hz, PROCESSING_RATE_HZ)
        self._recorded, self._processed = History(), History()
        self._offset: float | None = None

    def push(self, samples: Samples) -> Floats:
        x = self.sensor.values(samples)
        self._recorded.append(x)
        self._offset = x[0] if self._offset is None else self._offset  # so a constant stays exactly constant
        return self._keep(self.resampler.push(x - self._offset))

    def finish(self) -> Floats:
        return self._keep(self.resampler.finish())

    def forget_before(self, index: int) -> None:
        self._processed.forget_before(index)
        self._recorded.forget_before(self.recorded_index(index))

    def recorded_index(self, index: int) -> int:
        return min(round(index * self._rate_hz / PROCESSING_RATE_HZ), self._recorded.stop)

    def evidence(self, found: Detection) -> Evidence:
        edges = [max(0, found.onset - _LEAD), found.onset, found.offset, found.offset + _TRAIL]
        recorded = _excerpt(self._recorded, self._rate_hz, *map(self.recorded_index, edges))
        processed = _excerpt(self._processed, PROCESSING_RATE_HZ, *edges)
        return Evidence(self.sensor, recorded, recorded if self.sensor.role == "mic" else processed)

    def _keep(self, x: Floats) -> Floats:
        self._processed.append(x)
        return x


class _Stretch:
    """The engine's state over one unbroken run of samples. The detector counts at 10 kHz from its start."""

    def __init__(self, info: StreamInfo, model: Model | str, start: int, spans: list[Span] | None) -> None:
        self._model, self._start, self._count = model, start, 0
        self._tracks = [_Track(sensor, info.rate_hz) for sensor in sensors_of(info)]
        self._heard = [k for k, track in enumerate(self._tracks) if track.sensor.role != "mic"] or [0]
        self._finder: Detector | GivenSpans
        if spans is None:
            self._finder = Detector(len(self._heard), by_sound=list(info.sensors) == ["mic"])
        else:
            scale = PROCESSING_RATE_HZ / info.rate_hz
            self._finder = GivenSpans(
                [(round((a - start) * scale), ceil((b - start) * scale)) for a, b in spans], _TRAIL
            )

    def push(self, samples: Samples) -> list[Event]:
        for track in self._tracks:
            track.forget_before(self._finder.settled - _LEAD)
        self._count += len(samples)
        return [self._event(found, "") for found in self._find([track.push(samples) for track in self._tracks])]

    def finish(self, cut_by: str) -> list[Event]:
        found = self._find([track.finish() for track in self._tracks]) + self._finder.finish()
        return [self._event(detection, cut_by) for detection in found]

    def _find(self, channels: list[Floats]) -> list[Detection]:
        return self._finder.push([channels[k] for k in self._heard])

    def _event(self, found: Detection, end_cut_by: str) -> Event:
        first = self._tracks[0]
        onset, offset = (self._start + first.recorded_index(index) for index in (found.onset, found.offset))
        if found.kind != "swallow":
            return OtherEvent(kind=found.kind, onset=onset, offset=offset)
        needed = min(first.resampler.needed(max(found.known, found.offset + _TRAIL)), self._count)
        start_cut_by = "cut by a gap" if self._start else "cut by the start of the recording"
        cut_by = {"start": start_cut_by, "end": end_cut_by, None: None}[found.cut_at]
        return Swallow(onset=onset, offset=offset, decided=self._start + needed, **self._judge(found, cut_by))

    def _judge(self, found: Detection, cut_by: str | None) -> dict[str, Any]:
        try:
            channels = [track.evidence(found) for track in self._tracks]
            if isinstance(self._model, str):
                return measure(channels, self._model, cut_by)
            return judge(channels, self._model, cut_by)
        except Exception as error:  # one swallow or one bad model must not end a recording
            _log.exception("A swallow could not be classified")
            return {
                "verdict": "undetermined",
                "reason": f"the model failed ({type(error).__name__}: {error})",
            }


def _excerpt(history: History, rate_hz: float, start: int, onset: int, offset: int, stop: int) -> Excerpt:
    return Excerpt(history.span(start, min(stop, history.stop)).copy(), rate_hz, onset - start, offset - start)
