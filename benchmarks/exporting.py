"""CSV export beside `numpy.savetxt`, and the peak memory of EDF and CSV exports at ten times the length. For Linux."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.exchange.opening import open_recording
from app.reports.writers.exporting import export_samples
from benchmarks.overview import write_minutes

# It reports for itself: the peak that wait4 gives would include this process's memory at the fork.
EXPORT = """
import atexit, re
from pathlib import Path
from app.cli import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]))
main()
"""


def compare_with_savetxt(session: Path) -> None:
    """Ours also reads the session, and syncs its file to disk."""
    with open_recording(session) as recording:
        rows = np.column_stack([np.arange(recording.samples) / recording.info.rate_hz, recording.array()])
        began_s = time.process_time()
        export_samples(recording, session.with_name("ours.csv"), [])
        ours_s = time.process_time() - began_s
    began_s = time.process_time()
    np.savetxt(session.with_name("numpy.csv"), rows, delimiter=",")
    numpy_s = time.process_time() - began_s
    is_exact = np.loadtxt(session.with_name("ours.csv"), delimiter=",", skiprows=1).tobytes() == rows.tobytes()
    print(f"CSV: {numpy_s / ours_s:.1f} times as fast as numpy.savetxt. Reads back bit for bit: {is_exact}")


def peak_mb(session: Path, suffix: str) -> float:
    target = session.with_suffix(suffix)
    done = subprocess.run([sys.executable, "-c", EXPORT, "export", session, target], capture_output=True, check=True)
    target.unlink()
    return int(done.stdout.split()[-1]) / 1024


def main(folder: Path) -> None:
    short = folder / "short.swallow"
    long = folder / "long.swallow"
    write_minutes(short, 1)
    write_minutes(long, 10)
    compare_with_savetxt(short)
    for suffix in (".edf", ".csv"):
        long_mb = peak_mb(long, suffix)
        print(f"{suffix}: {long_mb / peak_mb(short, suffix):.2f} times the memory ({long_mb:.0f} MB)")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        os.environ["SWALLOWSCOPE_HOME"] = name
        main(Path(name))
