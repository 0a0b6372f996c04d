"""Play sound without ever waiting for the sound system."""

import queue
import threading
import time
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from dsp_core.errors import UserError
from hardware.audio import jobs
from hardware.audio.process import NO_PORTAUDIO, SoundFailure, SoundProcess

_STARTING_S = 8.0
_STALLED_S = 2.0


class NoSound(UserError):
    """There is no sound device, or it has stopped."""


class Speaker:
    """Plays one channel on the default output, from as soon as it can."""

    def __init__(self, rate_hz: int) -> None:
        self._process = SoundProcess(jobs.play, rate_hz)
        self._pieces: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._made_at = time.perf_counter()
        self._report: tuple[float, ...] | None = None  # seconds heard, seconds handed to the device, and when
        self._heard_s = 0.0
        threading.Thread(target=self._pass_on, name="speaker", daemon=True).start()

    def queue(self, samples: NDArray[np.float32]) -> None:
        self._pieces.put(samples.tobytes())

    def heard_s(self) -> float:
        """Return how much has been heard. Raises NoSound if the device is missing or has stopped."""
        try:
            while message := self._process.receive(0):
                self._report = message[1:]
        except SoundFailure as failure:
            missing = "There is no sound device, so nothing can be heard. Connect one, and try again."
            raise NoSound(NO_PORTAUDIO if failure.code == "no_portaudio" else missing) from failure
        heard_s, handed_s, reported_at = self._report or (0.0, 0.0, self._made_at)
        since_s = time.perf_counter() - reported_at
        if since_s > (_STALLED_S if self._report else _STARTING_S):
            raise NoSound("The sound device has stopped.")
        self._heard_s = max(self._heard_s, min(heard_s + since_s, handed_s))
        return self._heard_s

    def close(self) -> None:
        self._process.kill()
        self._pieces.put(None)

    def _pass_on(self) -> None:
        with suppress(OSError):  # the process has ended, which `heard_s` reports
            while (piece := self._pieces.get()) is not None:
                self._process.send(piece)
