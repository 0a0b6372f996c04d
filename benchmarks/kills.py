"""Kill a recording at random moments, and measure how much of it is lost: `[KILLS]`."""

import os
import random
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.screening.analysis import stored_findings
from app.screening.simulation import SimulatedRecording
from app.session.reader import Session
from hardware.rig import PRESETS

# The simulator gives 50 ms at a time, and the device 100 ms. Losses are measured as if it were the device.
RECORDER = "import hardware.sources.simulator.rig as r, app.cli as c; r._BLOCK_S = 0.1; c.main()"


def kill_once(path: Path, seed: int, after_s: float) -> tuple[float, int]:
    """The seconds lost, by the wall clock, and how many verdicts that were shown are missing."""
    arguments = ["record", str(path), "--source", "sim", "--rig", "three-axis", "--seed", str(seed), "--json"]
    with subprocess.Popen(
        [sys.executable, "-c", RECORDER, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        process.stdout.readline()
        time.sleep(after_s)
        process.kill()
        killed_at = datetime.now(UTC)
        shown = sum(b'"event": "swallow"' in line for line in process.stdout)
    with Session(path) as session:
        expected = SimulatedRecording(PRESETS["three-axis"], seed=seed, seconds=session.duration_s).array()
        # Other block sizes draw the converter's noise in another order, which moves a code or two.
        if session.gaps() or np.abs(session.array() - expected).max() > 1e-3:
            sys.exit(f"Kill {seed}: the session does not hold what was recorded.")
        elapsed_s = (killed_at - datetime.fromisoformat(session.facts["started_at"])).total_seconds()
        return elapsed_s - session.duration_s, shown - len(stored_findings(session).swallows)


def main(kills: int) -> None:
    moments = random.Random(0)
    with TemporaryDirectory() as folder:
        os.environ["SWALLOWSCOPE_HOME"] = folder
        results = [kill_once(Path(folder, f"{k}.swallow"), k, moments.uniform(0.4, 6)) for k in range(kills)]
    lost_s, missing = np.transpose(results)
    print(f"{kills} kills: all opened whole. Lost: median {np.median(lost_s):.2f} s, worst {lost_s.max():.2f} s.")
    print(f"Verdicts that were shown but not stored: {missing.clip(0).sum():.0f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
