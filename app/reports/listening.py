"""Play the recording aloud. While it plays, the sound device is the clock, so that the cursor cannot drift from it."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from app.screening.pipeline.channels import sensors_of
from app.session.recording import Recording, RecordingError
from dsp_core.arrays import Floats
from dsp_core.streams.resampling import resample
from hardware.audio.speaker import Speaker
from hardware.stream import Block

RATE_HZ = 48_000

_PIECE_S = 0.25
_QUEUED_S = 0.75
_SETTLING_S = 0.1  # for the filters, on either side of a piece
_AROUND_S = 0.5  # played before and after an event
_EVENT_LOUDNESS = 0.7  # of its peak, where 1 is the device's most
_LOWEST_HZ = 60.0  # movement below hearing would take up all the loudness


def audible(recording: Recording, start: int, stop: int) -> Floats:
    """Return the signal to listen to: the microphone if there is one, else the first axis.

    What is too low to hear is filtered out. Gaps are silent.
    """
    rate_hz = recording.info.rate_hz
    sensor = max(sensors_of(recording.info), key=lambda sensor: sensor.role == "mic")
    x = np.full(stop - start, np.nan)
    for item in recording.read(start, stop):
        if isinstance(item, Block):
            x[item.start - start : item.stop - start] = sensor.values(item.samples)
    known = np.flatnonzero(np.isfinite(x))
    if not len(known):
        return np.zeros(len(x))
    bridged = np.interp(np.arange(len(x)), known, x[known] - x[known[0]])  # a step at a gap's edge would click
    return signal.sosfilt(signal.butter(4, min(_LOWEST_HZ, rate_hz / 4), "highpass", fs=rate_hz, output="sos"), bridged)


def usual_peak(recording: Recording, swallows: Sequence[tuple[int, int]]) -> float:
    """Return the median peak of a few swallows, or else the peak of the first seconds.

    One scale for the whole recording lets loudness be compared.
    """
    most = round(5 * recording.info.rate_hz)
    spans = swallows[:: len(swallows) // 5 + 1] or [(0, recording.samples)]
    peaks = [np.abs(audible(recording, onset, min(offset, onset + most))).max() for onset, offset in spans]
    return float(np.median(peaks)) or 1.0


class Sound:
    """Plays from when it is made. Call `position_s` often, which also keeps the device fed."""

    def __init__(self, recording: Recording, start_s: float, speed: float, gain: float) -> None:
        self._recording = recording
        self._start_s = start_s
        self._speed = speed
        self._gain = gain
        self._pieces_made = 0
        self._speaker = Speaker(RATE_HZ)
        self._feed(0.0)

    def position_s(self) -> float:
        """Return the recording's time that is being heard. Raises NoSound if the device is missing or has stopped."""
        heard_s = self._speaker.heard_s()
        self._feed(heard_s)
        return self._start_s + heard_s * self._speed

    def close(self) -> None:
        self._speaker.close()

    def _feed(self, heard_s: float) -> None:
        rate_hz = self._recording.info.rate_hz
        while self._pieces_made * _PIECE_S < heard_s + _QUEUED_S:
            start_s = self._start_s + self._pieces_made * _PIECE_S * self._speed
            start = round((start_s - _SETTLING_S) * rate_hz)
            stop = round((start_s + _PIECE_S * self._speed + _SETTLING_S) * rate_hz)
            sound = resample(audible(self._recording, start, stop), rate_hz * self._speed, RATE_HZ)
            first = round((start_s - start / rate_hz) / self._speed * RATE_HZ)
            piece = sound[first : first + round(_PIECE_S * RATE_HZ)]
            self._speaker.queue(np.tanh(self._gain * piece).astype(np.float32))  # a cough is softened, not clipped
            self._pieces_made += 1


class EventSound(Sound):
    """Plays one event with a moment on either side, loud enough to judge however faint it was."""

    def __init__(self, recording: Recording, onset: int, offset: int) -> None:
        if not recording.info.sensors:
            raise RecordingError("There is no signal to listen to.")
        rate_hz = recording.info.rate_hz
        self._stop_s = min(offset / rate_hz + _AROUND_S, recording.duration_s)
        gain = _EVENT_LOUDNESS / usual_peak(recording, [(onset, offset)])
        super().__init__(recording, max(0.0, onset / rate_hz - _AROUND_S), 1.0, gain)

    def is_over(self) -> bool:
        """Return whether it has been heard to its end. Call it often, as `position_s`."""
        return self.position_s() >= self._stop_s
