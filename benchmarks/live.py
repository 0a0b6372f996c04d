"""Three axes at 20 kHz: processor use without the window, then frame rate, trace lag and verdict lag with it."""

import tempfile
import time
from pathlib import Path

import numpy as np

from app.model_files import load_model
from app.screening.live.screening import LiveScreening
from app.screening.simulation import SimulatedRecording
from benchmarks.window import in_window
from hardware.rig import PRESETS
from hardware.sources.replay import Replay
from hardware.stream import Block

SECONDS = 40


class PreparedDevice(Replay):
    """Samples made beforehand, 100 ms at a time as the device gives them. It can hurry through a first part."""

    free_running = True

    def __init__(self, minute: np.ndarray, info, hurried_s: float = 0.0) -> None:
        super().__init__(info, list, speed=None if hurried_s else 1.0)
        self.free_running = not hurried_s
        self._minute = minute
        self._hurried = hurried_s * info.rate_hz
        self._at = 0

    def read(self):
        self._at += 2000
        self.pacer.speed = None if self._at < self._hurried else 1.0
        self.pacer.wait(0.1)
        self.delivered = time.monotonic(), self._at
        return self._minute[(self._at - 2000) % len(self._minute) :][:2000].copy()


def processor_share(minute, info) -> None:
    with tempfile.TemporaryDirectory() as folder:
        live = LiveScreening(
            PreparedDevice(minute, info), load_model(), path=Path(folder, "a.swallow"), seconds=SECONDS
        )
        began = time.process_time()
        while not live.is_done:
            time.sleep(0.5)
        print(f"Acquisition, writer, engine and monitor: {(time.process_time() - began) / SECONDS:.1%} of a core")


def drawing(window, folder):
    for hurried_s in (0, 3600):
        source = PreparedDevice(minute, info, hurried_s)
        before = window.live
        window.start_live(
            "vfss", source, load_model(), path=folder / f"{hurried_s}.swallow", seconds=hurried_s + SECONDS
        )
        while window.live is before or window.live.screening.acquired < (hurried_s + 3) * info.rate_hz:
            yield
        page = window.live
        began = time.monotonic()
        frames = window.live.frames
        ages = []
        lags = []
        seen = len(page.screening.findings.swallows)
        while not page.screening.has_ended:
            yield
            at, index = source.delivered
            now_s = index / info.rate_hz + time.monotonic() - at
            ages.append(now_s - page.signals.lanes._curves[0].xData[-1] - 0.01)
            lags += [now_s - s.decided / info.rate_hz for s in page.screening.findings.swallows[seen:]]
            seen = len(page.screening.findings.swallows)
        print(
            f"After {hurried_s} s: {(page.frames - frames) / (time.monotonic() - began):.0f} frames a second.\n"
            f"  The newest raw sample on screen is {np.median(ages) * 1000:.0f} ms old "
            f"(95th percentile {np.quantile(ages, 0.95) * 1000:.0f} ms).\n"
            f"  A verdict shows {lags[0] * 1000:.0f} ms after its last sample the first time, "
            f"and {np.median(lags) * 1000:.0f} ms usually."
        )
        while not page.is_over:
            yield


if __name__ == "__main__":
    recording = SimulatedRecording(PRESETS["three-axis"], seed=1, seconds=60)
    minute = np.concatenate([item.samples for item in recording.read() if isinstance(item, Block)])
    info = recording.info
    processor_share(minute, info)
    in_window(drawing, 7)
