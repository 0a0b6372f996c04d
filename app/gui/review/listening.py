"""Play the recording aloud. While it plays, the sound device is the clock, so that the cursor cannot drift from it."""

import time
from collections import deque
from collections.abc import Generator, Sequence
from typing import Any

import miniaudio
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from app.recordings.recording import Recording
from app.screening.pipeline.channels import sensors_of
from dsp_core.arrays import Floats
from dsp_core.errors import UserError
from dsp_core.streams.resampling import resample
from hardware.stream import Block

RATE_HZ = 48_000
# Left to itself, miniaudio falls back on a device that plays nothing.
BACKENDS = [backend for backend in miniaudio.Backend if backend.name not in ("NULL", "CUSTOM")]

_PERIOD_MS = 30
_LATENCY_S = 2 * _PERIOD_MS / 1000  # the device's two buffers
_PIECE_S = 0.25
_QUEUED_PIECES = 3
_SETTLING_S = 0.1  # for the filters, on either side of a piece
_LOWEST_HZ = 60.0  # movement below hearing would take up all the loudness
_STALLED_S = 2.0


class NoSound(UserError):
    """There is no sound device, or it has stopped."""


def audible(recording: Recording, start: int, stop: int) -> Floats:
    """The microphone if there is one, else the first axis, without what is too low to hear. Gaps are silent."""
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
    """Of a few swallows, or else of the first seconds. One scale for the whole recording lets loudness be compared."""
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
        self._pieces: deque[NDArray[np.float32]] = deque()
        self._pieces_made = 0
        self._clock = (0, 0, time.monotonic())  # samples handed over before the last call and by its end, and its time
        self._feed()
        try:
            self._device: Any = miniaudio.PlaybackDevice(
                miniaudio.SampleFormat.FLOAT32, 1, RATE_HZ, _PERIOD_MS, callback_periods=2, backends=BACKENDS
            )
            next(stream := self._stream())
            self._device.start(stream)
        except miniaudio.MiniaudioError as error:
            raise NoSound("There is no sound device, so nothing can be heard. Connect one, and try again.") from error
        self._clock = (*self._clock[:2], time.monotonic())

    def position_s(self) -> float:
        """The recording's time that is being heard."""
        self._feed()
        before, handed, called_at = self._clock
        since_s = time.monotonic() - called_at
        if since_s > _STALLED_S:
            raise NoSound("The sound device has stopped.")
        heard_s = min(before / RATE_HZ + since_s, handed / RATE_HZ) - _LATENCY_S
        return self._start_s + max(heard_s, 0.0) * self._speed

    def close(self) -> None:
        self._device.close()

    def _feed(self) -> None:
        rate_hz = self._recording.info.rate_hz
        while len(self._pieces) < _QUEUED_PIECES:
            start_s = self._start_s + self._pieces_made * _PIECE_S * self._speed
            start = round((start_s - _SETTLING_S) * rate_hz)
            stop = round((start_s + _PIECE_S * self._speed + _SETTLING_S) * rate_hz)
            sound = resample(audible(self._recording, start, stop), rate_hz * self._speed, RATE_HZ)
            first = round((start_s - start / rate_hz) / self._speed * RATE_HZ)
            piece = sound[first : first + round(_PIECE_S * RATE_HZ)]
            self._pieces.append(np.tanh(self._gain * piece).astype(np.float32))  # a cough is softened, not clipped
            self._pieces_made += 1

    def _stream(self) -> Generator[bytes, int, None]:
        """Runs on the device's thread. If the pieces run out, it plays silence and the clock waits."""
        held = np.empty(0, np.float32)
        wanted = yield b""
        while True:
            while len(held) < wanted and self._pieces:
                held = np.concatenate([held, self._pieces.popleft()])
            given, held = held[:wanted], held[wanted:]
            handed = self._clock[1]
            self._clock = (handed, handed + len(given), time.monotonic())
            wanted = yield np.pad(given, (0, wanted - len(given))).tobytes()
