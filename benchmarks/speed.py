"""Speed as ratios of processor time within one run, on one core. It needs the `benchmarks` extra.

`analyze` is set against two plain versions. "Plain cleaning" cleans an array and runs c-means, and is the first
release's yardstick. "Plain analysis" also reads the file, and gives features and verdicts as `analyze` does.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import antropy
import numpy as np

from app.exchange.converting import import_recording
from app.exchange.opening import open_recording
from app.model_files import load_model
from app.screening.analysis import analyze
from app.screening.live.traces import Traces
from app.screening.pipeline.findings import Findings
from app.screening.simulation import SimulatedRecording
from app.session.recording import in_blocks_of
from benchmarks import plain
from dsp_core.features import lempel_ziv_complexity, regularity_index
from dsp_core.features.measures import features_with_frequency_95
from hardware.rig import PRESETS
from hardware.roles import AXES

SECONDS = 120


def quickest(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """In turns, so that a busy moment hits all alike."""
    times = np.empty((rounds, len(works)))
    for turn, k in np.ndindex(times.shape):
        began = time.process_time()
        works[k]()
        times[turn, k] = time.process_time() - began
    return times.min(axis=0).tolist()


def plain_analysis(path: Path, spans: list[slice]) -> None:
    """It is handed the swallows that `analyze` found, so that both measure the same ones."""
    classifier = load_model().classifier_for(list(AXES))
    with open_recording(path) as recording:
        cleaned = plain.clean_and_segment(recording.array())
    for span in spans:
        by_role = {role: plain.features(axis[span]) for role, axis in cleaned.items()}
        classifier.predict({f"{role}_{name}": value for role, own in by_role.items() for name, value in own.items()})


def own_analysis(path: Path, *, cleans_all: bool = False) -> Findings:
    with open_recording(path) as recording:
        if cleans_all:
            traces = Traces(recording.info, 60)
            for item in in_blocks_of(round(4 * recording.info.rate_hz), recording.read()):
                traces.push_cleaned(item)
            traces.finish()
        return analyze(recording, load_model())


def compare_features(swallow: np.ndarray) -> None:
    expected = plain.features(swallow)
    found = features_with_frequency_95(swallow, plain.RATE_HZ)
    if found.keys() != expected.keys() or not np.allclose([found[name] for name in expected], [*expected.values()]):
        raise SystemExit("The plain version's features differ from ours, so the two do not do the same job.")
    noise = np.random.default_rng(0).normal(size=len(swallow))
    for name, piece in (("a cleaned swallow", swallow), ("white noise", noise)):
        library, searching, own_lempel_ziv, counting, own_regularity = quickest(
            lambda x=piece: antropy.lziv_complexity(plain.quantise(x, 100)),
            lambda x=piece: plain.lempel_ziv(x),
            lambda x=piece: lempel_ziv_complexity(x),
            lambda x=piece: plain.regularity(x),
            lambda x=piece: regularity_index(x),
        )
        print(
            f"{len(piece)} samples of {name}: Lempel-Ziv {searching / own_lempel_ziv:.0f} times the plain version "
            f"and {library / own_lempel_ziv:.0f} times antropy's, regularity {counting / own_regularity:.0f} times"
        )


def main() -> None:
    warnings.filterwarnings("ignore", "Level value")  # PyWavelets' note that ten levels outlast a swallow
    with TemporaryDirectory() as folder:
        path = Path(folder, "three-axis.swallow")
        import_recording(SimulatedRecording(PRESETS["three-axis"], seed=0, seconds=SECONDS), path)
        with open_recording(path) as recording:
            x = recording.array()
        spans = [slice(swallow.onset // 2, swallow.offset // 2) for swallow in own_analysis(path).swallows]
        whole, cleaning, own, own_cleaning_all = quickest(
            lambda: plain_analysis(path, spans),
            lambda: plain.clean_and_segment(x),
            lambda: own_analysis(path),
            lambda: own_analysis(path, cleans_all=True),
        )
    swallowing_s = sum(span.stop - span.start for span in spans) / plain.RATE_HZ
    print(f"{SECONDS} s of signal, with {len(spans)} swallows that last {swallowing_s:.0f} s in all")
    print(f"Plain cleaning (with c-means, and no features): {SECONDS / cleaning:.0f} times real time")
    print(f"Plain analysis (with features and verdicts too): {SECONDS / whole:.0f} times real time")
    for name, seconds in (("analyze", own), ("analyze, and the whole recording cleaned", own_cleaning_all)):
        print(
            f"{name}: {SECONDS / seconds:.0f} times real time, {cleaning / seconds:.1f} times plain cleaning, "
            f"{whole / seconds:.1f} times plain analysis"
        )
    compare_features(plain.clean_and_segment(x)["ap"][spans[0]])


if __name__ == "__main__":
    main()
