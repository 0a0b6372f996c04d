"""The time and peak memory of `swallowscope report`, for 300 and for 3,000 boluses. For Linux."""

import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.exporting import EXPORT
from tests.support.exams import Case, label, mark, swallow

PACE_S = 4


def write_boluses(path: Path, count: int) -> Path:
    """Write an X-ray study at 1,000 Hz, with one scored swallow in each bolus."""
    starts_s = range(10, 10 + count * PACE_S, PACE_S)
    case = Case(swallows=[swallow(start_s + 1) for start_s in starts_s], places=[])
    case.marks = [mark("bolus", start_s, iddsi=0, volume_ml=5) for start_s in starts_s]
    case.labels = [label(start_s + 1, start_s + 2, pas=1 + start_s % 8, rater="R1") for start_s in starts_s]
    case.seconds = starts_s.stop
    return case.save(path, protocol=None, participant="P1")


def measure(session: Path) -> tuple[float, float]:
    """Return the command's seconds of processor time, and its peak memory in MB."""
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-c", EXPORT, "report", session, session.with_suffix(".pdf")]
    done = subprocess.run(command, capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s, int(done.stdout.split()[-1]) / 1024


def main(folder: Path) -> None:
    for count in (3, 300, 3000):
        seconds, peak_mb = measure(write_boluses(folder / f"{count}.swallow", count))
        print(f"{count} boluses: {seconds:.1f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        os.environ["SWALLOWSCOPE_HOME"] = name
        main(Path(name))
