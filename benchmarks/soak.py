"""Four channels at 40 kHz with the window open; a counter channel shows any lost or doubled sample.

`20` records 20 minutes in real time, and `120 unpaced` two hours as fast as they can be taken.
"""

import sys
import time

import numpy as np

from app.model_files import load_model
from app.session.reader import Session
from benchmarks.window import in_window, memory_mb
from hardware.rig import PRESETS
from hardware.sources.simulator.rig import Simulator
from hardware.stream import Block

PERIOD = 5003  # a prime, and below the TTL threshold
RIG = PRESETS["microphone"]
RIG = RIG.changed(inputs=[*RIG.box.inputs, {"role": "sync", "number": 3}])


class CountingSimulator(Simulator):
    counted = 0

    def read(self):
        codes = super().read()
        codes[:, 3] = (self.counted + np.arange(len(codes))) % PERIOD
        self.counted += len(codes)
        return codes


def soak(window, folder):
    seconds = 60 * float(sys.argv[1])
    speed = None if sys.argv[2:] else 1.0
    window.start_live(
        "vfss", CountingSimulator(RIG, speed=speed), load_model(), path=folder / "soak.swallow", seconds=seconds
    )
    while not window.live:
        yield
    page = window.live
    began = time.monotonic()
    log = []
    while not page.is_over:
        if page.screening.acquired >= len(log) * seconds / 10 * RIG.box.rate_hz:
            log.append((memory_mb(), time.monotonic(), page.frames))
        yield
    memory, clock, frames = np.transpose(log)
    print(f"{seconds / 60:g} minutes took {(time.monotonic() - began) / 60:.1f}")
    print("Memory at each tenth (MB):", *memory[1:].round().astype(int))
    print("Frames a second in each tenth:", *(np.diff(frames) / np.diff(clock)).round().astype(int))
    print("Alarms:", page.screening.alarms or "none")
    with Session(page.path) as session:
        blocks = (item for item in session.read() if isinstance(item, Block))
        right = sum(np.sum(b.samples[:, 3] == np.arange(b.start, b.stop) % PERIOD) for b in blocks)
        print(f"Counter: {right} of {round(seconds * RIG.box.rate_hz)} samples in place; {session.samples} stored")
    print(f"File: {page.path.stat().st_size / seconds / session.info.bytes_per_second:.3f} times its samples")


if __name__ == "__main__":
    in_window(soak)
