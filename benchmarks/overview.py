"""The overview of a one-hour session of three axes at 20 kHz: the first time, and when it is opened again."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.exchange.opening import open_recording
from app.screening.overview import overview
from app.screening.simulation import SimulatedRecording
from app.session.writer import write_session
from hardware.rig import PRESETS
from hardware.stream import Block


def write_minutes(path: Path, minutes: int) -> None:
    """One simulated minute, over and over."""
    minute = SimulatedRecording(PRESETS["three-axis"], seed=1, seconds=60)
    codes = np.concatenate([block.samples for block in minute.read()])
    write_session(path, minute.info, (Block(k * len(codes), codes) for k in range(minutes)))


def main(folder: Path) -> None:
    write_minutes(folder / "hour.swallow", 60)
    jobs = {"Only reading it": lambda recording: recording.gaps(), "The overview": overview, "Opened again": overview}
    for name, job in jobs.items():
        began_s = time.perf_counter()
        began_cpu_s = time.process_time()
        with open_recording(folder / "hour.swallow") as recording:
            job(recording)
        print(f"{name}: {time.process_time() - began_cpu_s:.2f} s of a core, in {time.perf_counter() - began_s:.2f} s")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        os.environ["SWALLOWSCOPE_HOME"] = name
        main(Path(name))
