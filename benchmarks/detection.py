"""The detector and the bundled model on signals that are not the simulator's: `detection [RECORDINGS]`.

RECORDINGS is a folder of the public recordings that `docs/measurements.md` names. Without it, those rows are left out.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from app.exchange.opening import open_recording
from app.model_files import load_model
from app.screening.analysis import analyze
from app.screening.pipeline.findings import Findings
from app.screening.simulation import SimulatedRecording
from hardware.rig import Rig
from hardware.sources.simulator.scene import SCENES
from tests.support import bursts, trials

SEEDS = range(9000, 9020)
COUGH_PEAKS_G = (2.0, 1.0, 0.5, 0.25, 0.15)
BURSTS = {
    "Healthy adults' statistics": {"count": 10},
    "Patients' statistics": {"count": 10, "group": "patient"},
    "The same, at the published mean size": {"count": 10, "group": "patient", "rms": 0.0052, "axes": 3},
    "The same, at sizes drawn from the published spread": {"count": 10, "group": "patient", "rms": "faint", "axes": 3},
    "6 to 8 s long": {"seconds": (6, 8)},
    "0.2 to 0.5 s apart": {"seconds": (0.7, 1.5), "pauses_s": (0.2, 0.5)},
    "One a second": {"count": 8, "seconds": (0.68, 0.78), "pauses_s": (0.22, 0.32)},
}


def head_motion(seed: int, source: str) -> list[tuple[str, str | None]]:
    rng = np.random.default_rng(seed)
    if source == "bursts":
        x, _ = bursts.recording(rng, [bursts.burst(rng, group) for group in ("healthy", "patient") * 3])
    else:
        x = SimulatedRecording(Rig(), seed=seed, seconds=40, scene=SCENES["screening"]).array()
    return trials.head_motion_trial(rng, x)


def synthetic() -> None:
    for title, options in BURSTS.items():
        tally = sum(Parallel(-1)(delayed(trials.burst_trial)(seed, **options) for seed in SEEDS), Counter())
        names = ("found", "whole", "dropped", "detached", "verdict", "extra", "false coughs")
        print(f"{title} ({tally['bursts']}):", ", ".join(f"{n} {tally[n] / tally['bursts']:.1%}" for n in names))
    for peak_g in COUGH_PEAKS_G:
        tally = sum(Parallel(-1)(delayed(trials.cough_in_swallow_trial)(seed, peak_g) for seed in SEEDS), Counter())
        print(f"Of {len(SEEDS)} coughs of {peak_g} g: {tally['in']} found in a burst, {tally['after']} after it")
    for source in ("bursts", "the simulator"):
        pairs = [pair for own in Parallel(-1)(delayed(head_motion)(seed, source) for seed in SEEDS) for pair in own]
        given = [(first, second) for first, second in pairs if first != "undetermined"]
        print(f"Verdicts unchanged by head motion, on {source}: {sum(a == b for a, b in given)} of {len(given)}")


def count(title: str, results: list[tuple[Findings, float]]) -> None:
    minutes = sum(seconds for _, seconds in results) / 60
    kinds = Counter(event.kind for findings, _ in results for event in findings.others)
    kinds["swallow"] = sum(len(findings.swallows) for findings, _ in results)
    print(f"{title}, {minutes:.1f} min:", ", ".join(f"{number} {kind}" for kind, number in sorted(kinds.items())))


def real(folder: Path) -> None:
    def of_piezo(pattern: str) -> list[tuple[Findings, float]]:
        signals = [trials.piezo(folder, file.stem) for file in sorted((folder / "neck-piezo").glob(pattern))]
        return [(trials.piezo_findings(x), len(x) / trials.PIEZO_HZ) for x in signals]

    def of_files(name: str) -> list[tuple[Findings, float]]:
        results = []
        for file in sorted((folder / name).glob("*.wav")):
            with open_recording(file) as recording:
                results.append((analyze(recording, load_model()), recording.duration_s))
        return results

    count("Piezo, coughs", of_piezo("*cough*"))
    count("Piezo, rest", of_piezo("rest-*"))
    tally = trials.cough_trial(folder, [f"{kind}-{k}" for kind in ("dry", "water") for k in range(1, 7)])
    print(f"Of {tally['swallows']} swallows under a cough: {tally['found']} found, {tally['coughs']} with the cough")
    count("Phones on chests", of_files("chest-movement"))
    count("Speech", of_files("throat-speech"))


if __name__ == "__main__":
    synthetic()
    if sys.argv[1:]:
        real(Path(sys.argv[1]))
