"""One sensor's recent past within the engine: as recorded, at 10 kHz, and as frames."""

import numpy as np

from app.screening.pipeline.channels import SensorChannel
from app.screening.pipeline.verdicts import SwallowSignal
from dsp_core.arrays import Floats
from dsp_core.detection.detector import Detection
from dsp_core.detection.dropouts import Dropouts
from dsp_core.detection.ear.meter import meter_for
from dsp_core.detection.ear.network import Network
from dsp_core.detection.frames import DROPOUT, FRAME_SAMPLES, PREVIEW_FRAMES, PREVIEW_SOUND, SOUND
from dsp_core.detection.voicing import find_voice
from dsp_core.features.recipes import LEAD_S, NEAR_S, TRAIL_S, Excerpt
from dsp_core.streams.history import Pieces
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, Resampler
from hardware.stream import Samples

_LEAD_SAMPLES = round(LEAD_S * PROCESSING_RATE_HZ)
_NEAR_SAMPLES = round(NEAR_S * PROCESSING_RATE_HZ)
TRAIL_SAMPLES = round(TRAIL_S * PROCESSING_RATE_HZ)


class SensorTrack:
    """Takes blocks of all channels, and gives this one's frames. Indices count at 10 kHz unless they say otherwise."""

    def __init__(self, sensor: SensorChannel, rate_hz: float, ear: Network | None) -> None:
        self.sensor = sensor
        self._rate_hz = rate_hz
        self._resampler = Resampler(rate_hz, PROCESSING_RATE_HZ)
        self._meter = meter_for(rate_hz, ear)
        self._raw = Pieces()
        self._processed = Pieces()
        self._frames = Pieces()
        self.newest: Floats = np.empty(0)  # the samples at 10 kHz that the last call added
        self._dropouts = Dropouts(rate_hz)
        self._offset: float | None = None

    @property
    def processed_samples(self) -> int:
        return self._processed.stop

    def push(self, samples: Samples) -> Floats:
        self._raw.append(samples[:, self.sensor.column])
        x = self.sensor.values(samples)
        self._offset = x[0] if self._offset is None else self._offset  # so a constant stays exactly constant
        x -= self._offset
        self._dropouts.push(x)
        self.newest = self._resampler.push(x)
        self._processed.append(self.newest)
        frames = self._meter.push(self.newest)
        frames[:, DROPOUT] = self._dropouts.near(self._frames.stop, len(frames))
        self._frames.append(frames)
        return frames

    def finish(self) -> Floats:
        start = self._frames.stop
        self.newest = self._resampler.finish()
        self._processed.append(self.newest)
        self._frames.append(self._meter.push(self.newest))
        self._frames.append(self._meter.finish())
        return self._frames.span(start, self._frames.stop)

    def forget_before(self, onset: int) -> None:
        """Keep what `swallow_signal` would need for a swallow with this onset."""
        self._raw.forget_before(self.recorded_index(onset - _LEAD_SAMPLES))
        self._processed.forget_before(onset - _LEAD_SAMPLES)
        self._frames.forget_before((onset - _NEAR_SAMPLES) // FRAME_SAMPLES)

    def recorded_index(self, index: int) -> int:
        return min(round(index * self._rate_hz / PROCESSING_RATE_HZ), self._raw.stop)

    def needed(self, frames: int | None) -> int:
        """Return how many recorded samples it took to give this many frames, or all of them for None."""
        if frames is None:
            return self._raw.stop
        return min(self._resampler.needed(self._meter.needed(frames)), self._raw.stop)

    def swallow_signal(self, found: Detection) -> SwallowSignal:
        edges = [max(0, found.onset - _LEAD_SAMPLES), found.onset, found.offset, found.offset + TRAIL_SAMPLES]
        start, onset, offset, stop = map(self.recorded_index, edges) if self.sensor.role == "mic" else edges
        if self.sensor.role == "mic":
            samples = self._recorded(start, stop)
            rate_hz = self._rate_hz
        else:
            samples = self._processed.span(start, stop)
            rate_hz = PROCESSING_RATE_HZ
        first = max(0, found.onset - _NEAR_SAMPLES) // FRAME_SAMPLES
        voiced = find_voice(self._known_frames(first, (found.offset + TRAIL_SAMPLES) // FRAME_SAMPLES, found.frames))
        before = self.recorded_index(max(0, found.onset - TRAIL_SAMPLES))
        surroundings = self._recorded(before, self.recorded_index(found.offset + TRAIL_SAMPLES))
        return SwallowSignal(
            self.sensor,
            surroundings[self.recorded_index(found.onset) - before : self.recorded_index(found.offset) - before],
            surroundings,
            self._rate_hz,
            Excerpt(samples, rate_hz, onset - start, offset - start),
            voiced[found.onset // FRAME_SAMPLES - first : found.offset // FRAME_SAMPLES - first],
        )

    def _known_frames(self, start: int, stop: int, complete: int | None) -> Floats:
        """Return these frames as they were known when only `complete` frames were.

        Later ones have their sound from the preview. The detector found them still, so the last one's movement
        serves.
        """
        if complete is None or stop <= complete:
            return self._frames.span(start, stop)
        frames = self._frames.span(start, complete)
        later = np.repeat(frames[-1:], stop - complete, axis=0)
        later[:, SOUND] = frames[-PREVIEW_FRAMES:][: len(later), PREVIEW_SOUND]
        return np.concatenate([frames, later])

    def _recorded(self, start: int, stop: int) -> Floats:
        return self.sensor.scale(self._raw.span(start, stop))
