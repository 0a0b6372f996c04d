"""Time and peak memory of `analyze` at ten times the length, by format, and how quickly the app starts."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

# It reports for itself: the peak that wait4 gives would include this process's memory at the fork.
ANALYZE = """
import atexit, re, sys, time
from pathlib import Path
from app.cli import main
from app.screening import analysis
from app.screening.pipeline import warm_up
warm_up.warm_up()
began = time.perf_counter()
peak_kb = lambda: re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
atexit.register(lambda: print(time.perf_counter() - began, peak_kb()))
main()
"""
WINDOW = """
import os
from app.gui import window
from app.cli import main
window.MainWindow.paintEvent = lambda *_: os._exit(0)
main([])
"""


def python(*arguments: object) -> str:
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def start_s(*arguments: str) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        python(*arguments)
        times.append(time.perf_counter() - began)
    return sorted(times)[2]


def main(folder: Path) -> None:
    for seconds in (60, 600):
        python("-m", "app", "simulate", folder / f"{seconds}.swallow", "--rig", "three-axis", "--seconds", seconds)
    for suffix in ("swallow", "wav", "tdms", "edf", "npy", "csv"):
        costs = []
        for seconds in (60, 600):
            if not (path := folder / f"{seconds}.{suffix}").exists():
                python("-m", "app", "export", folder / f"{seconds}.swallow", path)
            costs.append(
                [float(word) for word in python("-c", ANALYZE, "analyze", path, "--rate", 20_000).split()[-2:]]
            )
        (short_s, short_kb), (long_s, long_kb) = costs
        print(
            f".{suffix}: {long_s / short_s:.1f} times the time, "
            f"{long_kb / short_kb:.2f} times the memory ({long_kb / 1024:.0f} MB)"
        )
    print(f"--help: {start_s('-m', 'app', '--help'):.2f} s. The window's first paint: {start_s('-c', WINDOW):.2f} s.")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        os.environ["SWALLOWSCOPE_HOME"] = name
        main(Path(name))
