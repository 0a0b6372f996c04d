"""The one engine behind live screening, replay, batch analysis and training: blocks in, events out.

Its results depend on the samples alone, never on how they were cut into blocks. It keeps recent blocks, so
do not change one that was pushed.
"""

import logging
from math import ceil
from typing import Any

import numpy as np

from app.problems import Fault
from app.screening.pipeline.channels import check_analysable, sensors_of
from app.screening.pipeline.detectors import check_fits
from app.screening.pipeline.sync_line import SyncLine
from app.screening.pipeline.track import TRAIL_SAMPLES, SensorTrack
from app.screening.pipeline.verdicts import SwallowJudge
from app.session.annotations import Mark, OtherEvent, Swallow
from dsp_core.arrays import Floats
from dsp_core.detection.detector import VIEW_S, Detection, Detector
from dsp_core.detection.frames import HEARD_BESIDE, HEARD_SIGN
from dsp_core.detection.given import GivenSpans
from dsp_core.detection.trained.finder import TrainedFinder
from dsp_core.messages import Message
from dsp_core.streams.resampling import PROCESSING_RATE_HZ
from hardware.roles import Role
from hardware.stream import Block, Gap, Samples, StreamInfo
from models.events.detector_file import TrainedDetector
from models.events.ear_file import bundled_ear

Event = Swallow | OtherEvent | Mark
SampleSpan = tuple[int, int]  # an onset and an offset, as indices of recorded samples

UNSETTLED_S = VIEW_S + 0.5  # a swallow that began this long ago may not have been reported yet
LOWEST_HEARING_HZ = 1000  # a lower rate holds too little of a voice or a cough

_log = logging.getLogger(__name__)

_SHORTEST_STRETCH_S = 0.3  # holds no swallow, so a file riddled with gaps costs nothing
_SHORT_GAP_S = 5.0  # after a longer one, the neck or the rig may have changed
_SHORTEST_PIECE_S = 0.02  # smaller blocks are gathered, to save time
_LONGEST_PIECE_S = 4.0  # larger ones are split, to save memory


class Engine:
    """Finds swallows, and hands each to `judge`: see `verdicts.judging_by`. Given `spans`, it takes those for them."""

    def __init__(
        self,
        info: StreamInfo,
        judge: SwallowJudge,
        *,
        spans: list[SampleSpan] | None = None,
        detector: TrainedDetector | None = None,
    ) -> None:
        check_analysable(info)
        if detector:
            check_fits(detector, info)
        self._detector = detector
        self._info = info
        self._judge = judge
        self._spans = spans
        self._sync = SyncLine(info)
        self._stretch: _Stretch | None = None
        self._earlier: _Stretch | None = None
        self._waiting: list[Block] = []

    @property
    def swallow_under_way(self) -> bool:
        """Whether something that may be a swallow has begun, and has no event yet.

        This is a provisional cue, and changes no result.
        """
        return self._stretch is not None and self._stretch.swallow_under_way

    def push(self, item: Block | Gap) -> list[Event]:
        """Take a block or a gap, and return any new events.

        A gap ends the stretch before it, so that no swallow and no filter spans one.
        """
        if isinstance(item, Gap):
            self._sync.interrupt()
            return self._end_stretch(Fault.CUT_BY_GAP())
        self._waiting.append(item)
        least_s = _SHORTEST_PIECE_S if self._stretch else _SHORTEST_STRETCH_S
        due = item.stop - self._waiting[0].start >= least_s * self._info.rate_hz
        return [*self._sync.push(item), *(self._advance() if due else [])]

    def finish(self) -> list[Event]:
        return self._end_stretch(Fault.CUT_BY_END())

    def _advance(self) -> list[Event]:
        waiting = self._waiting
        self._waiting = []
        if self._stretch is None:
            self._stretch = _Stretch(self._info, self._judge, waiting[0].start, self._spans, self._detector)
            if self._earlier and waiting[0].start - self._earlier.stop <= _SHORT_GAP_S * self._info.rate_hz:
                self._stretch.take_over_from(self._earlier)
            self._earlier = None
        samples = waiting[0].samples if len(waiting) == 1 else np.concatenate([b.samples for b in waiting])
        size = round(_LONGEST_PIECE_S * self._info.rate_hz)
        return [event for at in range(0, len(samples), size) for event in self._stretch.push(samples[at : at + size])]

    def _end_stretch(self, cut_by: Message) -> list[Event]:
        events = self._advance() if self._stretch and self._waiting else []
        events += self._stretch.finish(cut_by) if self._stretch else []
        self._earlier = self._stretch or self._earlier
        self._stretch = None
        self._waiting = []
        return events


class _Stretch:
    """The engine's state over one unbroken run of samples. The detector counts at 10 kHz from its start."""

    def __init__(
        self,
        info: StreamInfo,
        judge: SwallowJudge,
        start: int,
        spans: list[SampleSpan] | None,
        trained: TrainedDetector | None,
    ) -> None:
        self._judge = judge
        self._start = start
        self.stop = start
        ear = bundled_ear() if spans is None else None
        self._tracks = [SensorTrack(sensor, info.rate_hz, ear) for sensor in sensors_of(info)]
        axes = [k for k, track in enumerate(self._tracks) if track.sensor.role != "mic"]
        self._detection_channels = axes or [0]  # a microphone finds swallows only where it is alone
        self._beside = [k for k in range(len(self._tracks)) if k not in self._detection_channels]
        track_of = {track.sensor.role: track for track in self._tracks}
        self._trained_tracks = [track_of[role] for role in trained.roles] if trained else []
        self._finder: Detector | TrainedFinder | GivenSpans
        if spans is None:
            self._finder = _make_finder([self._tracks[k].sensor.role for k in self._detection_channels], info, trained)
        else:
            scale = PROCESSING_RATE_HZ / info.rate_hz
            own = [(round((onset - start) * scale), ceil((offset - start) * scale)) for onset, offset in spans]
            self._finder = GivenSpans(own, TRAIL_SAMPLES)

    @property
    def swallow_under_way(self) -> bool:
        return self._finder.swallow_under_way

    def take_over_from(self, earlier: "_Stretch") -> None:
        if isinstance(self._finder, Detector) and isinstance(earlier._finder, Detector):
            self._finder.take_over_from(earlier._finder)

    def push(self, samples: Samples) -> list[Event]:
        self.stop += len(samples)
        for track in self._tracks:
            track.forget_before(self._finder.settled)
        return [self._event(found, None) for found in self._find([track.push(samples) for track in self._tracks])]

    def finish(self, cut_by: Message) -> list[Event]:
        found = self._find([track.finish() for track in self._tracks])
        found += self._finder.finish(self._tracks[0].processed_samples)
        return [self._event(detection, cut_by) for detection in found]

    def _find(self, channels: list[Floats]) -> list[Detection]:
        if isinstance(self._finder, TrainedFinder):
            self._finder.measure([track.newest for track in self._trained_tracks])
        for k in self._beside:
            channels[self._detection_channels[0]][:, HEARD_BESIDE] = channels[k][:, HEARD_SIGN]
        return self._finder.push([channels[k] for k in self._detection_channels])

    def _event(self, found: Detection, end_cut_by: Message | None) -> Event:
        first = self._tracks[0]
        onset, offset = (self._start + first.recorded_index(index) for index in (found.onset, found.offset))
        reason = found.reason() if found.reason else None
        if found.kind != "swallow":
            return OtherEvent(kind=found.kind, onset=onset, offset=offset, reason=reason)
        start_cut_by = Fault.CUT_BY_GAP() if self._start else Fault.CUT_BY_START()
        cut_by = {"start": start_cut_by, "end": end_cut_by, None: None}[found.cut_at]
        decided = self._start + first.needed(found.frames)
        return Swallow(onset=onset, offset=offset, decided=decided, **self._judged(found, cut_by or reason))

    def _judged(self, found: Detection, spoiled_by: Message | None) -> dict[str, Any]:
        try:
            return self._judge([track.swallow_signal(found) for track in self._tracks], spoiled_by)
        except Exception as error:  # one swallow or one bad model must not end a recording
            _log.exception("A swallow could not be classified")
            return {
                "verdict": "undetermined",
                "reason": Fault.MODEL_FAILED(error=f"{type(error).__name__}: {error}"),
            }


def _make_finder(roles: list[Role], info: StreamInfo, trained: TrainedDetector | None) -> Detector | TrainedFinder:
    default = Detector(
        len(roles),
        by_sound=roles == ["mic"] and info.rate_hz >= LOWEST_HEARING_HZ,
        sideways=roles.index("ml") if "ml" in roles else None,
    )
    if trained is None:
        return default
    return TrainedFinder(default, len(trained.roles), trained.bands, trained.networks.kinds, trained.networks.predict)
