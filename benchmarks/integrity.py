"""Damage sessions, edit them from two processes, close them under readers, and time the recorder.

`damage [TRIALS]`, `edits [EDITS]`, `closing [TRIALS]`, or `load CLONE` to compare with another version's clone.
"""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from app.screening.live.recorder import Recorder
from app.session.annotations import Mark
from app.session.reader import Session
from app.session.writer import SessionWriter
from hardware.ring_buffer import RingBuffer
from hardware.stream import Block, Channel, StreamInfo

RIGS = {"two channels at 10 kHz": (2, 10_000), "four channels at 40 kHz": (4, 40_000)}
LOAD_S = 10
LOAD_RUNS = 5


def damage(folder: Path, trials: str = "2000") -> None:
    from tests.support.damage import FROZEN, run_trials, sessions_in, upgraded_in

    print("Format 4:", dict(run_trials([*sessions_in(folder), upgraded_in(folder)], range(int(trials)))))
    older = [Path(shutil.copy(FROZEN / f"session-{version}.swallow", folder)) for version in (1, 2, 3)]
    print("Formats 1 to 3:", dict(run_trials(older, range(int(trials) // 4))))


def edits(folder: Path, count: str = "200") -> None:
    from tests.support.editors import edit_at_once

    print(dict(edit_at_once(folder, int(count) // 2)))


def closing(folder: Path, trials: str = "200") -> None:
    """Close a recording while a reader opens it, and copy its main file at once."""
    counts: Counter[str] = Counter()
    for k in range(int(trials)):
        path = folder / f"{k}.swallow"
        writer = SessionWriter.create(path, stream(1, 1000))
        for start in (0, 300):
            writer.append([Block(start, np.ones((300, 1)))])
        reader = threading.Timer(k % 20 * 0.0002, lambda path=path: Session(path).close())
        reader.start()
        time.sleep(0.002)
        writer.close()
        subprocess.run([sys.executable, "-S", "-c", COPY, path, folder / "copy.swallow"], check=True)
        reader.join()
        with Session(folder / "copy.swallow") as copy:
            counts["whole copies"] += copy.samples == 600 and not copy.interrupted
        counts["side files left"] += len(list(folder.glob(f"{path.name}-*")))
        counts["left in WAL mode"] += path.read_bytes()[18] == 2
    print(dict(counts))


COPY = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"  # in this process, that would drop SQLite's locks


def load(_: Path, clone: str) -> None:
    """Run the recorder of this clone and of another side by side, so that both meet the same computer."""
    for rig in RIGS:
        runs = []
        for _run in range(LOAD_RUNS):
            pair = [start_recording(root, rig) for root in (Path(clone), Path(__file__).parents[1])]
            runs.append([float(process.communicate()[0]) for process in pair])
        before, after = map(median, zip(*runs, strict=True))
        ratios = sorted(new / old for old, new in runs)
        print(
            f"{rig}: {before:.2%} of a core there, {after:.2%} here. "
            f"Ratio {median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        )


def start_recording(root: Path, rig: str) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": str(root)}
    return subprocess.Popen([sys.executable, __file__, "record", rig], env=environment, stdout=subprocess.PIPE)


def record(folder: Path, rig: str) -> None:
    """Print the share of a core that the recorder takes, fed in real time with a mark a second."""
    channels, rate_hz = RIGS[rig]
    ring = RingBuffer(60 * rate_hz, channels, "<i2")
    recorder = Recorder(ring, stream(channels, rate_hz), lambda alarm: None)
    recorder.start(folder / "a.swallow", [], overwrite=False)
    samples = np.random.default_rng(0).integers(-999, 999, (rate_hz // 10, channels), np.int16)
    began = time.process_time() - time.thread_time()
    for tenth in range(10 * LOAD_S):
        ring.write(samples)
        if tenth % 10 == 0:
            recorder.add(Mark(at=ring.index, kind="note", text="a note"))
        time.sleep(0.1)
    print((time.process_time() - time.thread_time() - began) / LOAD_S)
    ring.close()
    recorder.close()
    while not recorder.is_done:
        time.sleep(0.01)


def stream(channels: int, rate_hz: int) -> StreamInfo:
    columns = tuple(Channel(name=str(k), role=None, unit="g") for k in range(channels))
    return StreamInfo(rate_hz=rate_hz, channels=columns, dtype="<i2", origin="device")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (damage, edits, closing, load, record)}
    if not sys.argv[1:] or sys.argv[1] not in parts:
        sys.exit(__doc__)
    with TemporaryDirectory() as scratch:
        os.environ["SWALLOWSCOPE_HOME"] = scratch
        parts[sys.argv[1]](Path(scratch), *sys.argv[2:])
