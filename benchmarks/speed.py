"""Speed as ratios within one run, on one core. It needs the `benchmarks` extra."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import antropy
import numpy as np
from scipy import signal

from app.model_files import load_model
from app.recordings.opening import open_recording
from app.recordings.writers.converting import import_recording
from app.screening.analysis import analyze
from app.screening.live.traces import Traces
from app.screening.simulation import SimulatedRecording
from dsp_core.cleaning.detrending import KNOT_HZ
from dsp_core.cleaning.whitening import taps_for
from dsp_core.features import lempel_ziv_complexity, regularity_index
from hardware.rig import AXES, PRESETS
from tests.support import references

SECONDS = 120


def quickest(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """In turns, so that a busy moment hits all alike."""
    times = np.empty((rounds, len(works)))
    for turn, k in np.ndindex(times.shape):
        began = time.perf_counter()
        works[k]()
        times[turn, k] = time.perf_counter() - began
    return times.min(axis=0).tolist()


def plain_version(x: np.ndarray) -> None:
    """It starts from an array, and stops before features and verdicts."""
    variance = 0
    for role, axis in zip(AXES, x.T, strict=True):
        white = signal.lfilter(taps_for(role), 1, signal.resample_poly(axis, 1, 2))
        clean = references.wavelet_denoise(white - references.spline_trend(white, 10_000, KNOT_HZ[role]))
        variance += clean.reshape(-1, 1000).var(axis=1)
    references.cmeans(np.sqrt(variance), rounds=30)


def whole_analysis(path: Path, *, traces: bool) -> None:
    with open_recording(path) as recording:
        analyze(recording, load_model())
        if traces:
            drawn = Traces(recording.info, 60)
            for item in recording.read():
                drawn.push_cleaned(item)


def main() -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "three-axis.swallow")
        import_recording(SimulatedRecording(PRESETS["three-axis"], seed=0, seconds=SECONDS), path)
        with open_recording(path) as recording:
            x = recording.array()
        plain, ours, both = quickest(
            lambda: plain_version(x),
            lambda: whole_analysis(path, traces=False),
            lambda: whole_analysis(path, traces=True),
        )
    print(f"Plain whole-signal version: {SECONDS / plain:.0f} times real time")
    print(f"analyze: {SECONDS / ours:.0f} times real time, {plain / ours:.1f} times the plain version")
    print(f"analyze, and the cleaned traces that only the window needs: {plain / both:.1f} times the plain version")
    for name, piece in (
        ("a swallow", x[40_000:65_000, 0].copy()),
        ("white noise", np.random.default_rng(0).normal(size=25_000)),
    ):
        symbols = np.array(references.quantise(piece, 100))
        theirs, own, counting, fast = quickest(
            lambda s=symbols: antropy.lziv_complexity(s),
            lambda p=piece: lempel_ziv_complexity(p),
            lambda p=piece: references.regularity(p),
            lambda p=piece: regularity_index(p),
        )
        print(
            f"25,000 samples of {name}: Lempel-Ziv {theirs / own:.0f} times antropy's, "
            f"regularity {counting / fast:.0f} times plain counting"
        )


if __name__ == "__main__":
    main()
