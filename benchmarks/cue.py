"""How soon the cue that a swallow has begun comes, and how often at rest: `cue [RECORDINGS]`.

RECORDINGS is as for `detection`. Times are those of the signal, which is pushed in blocks of 20 ms.
"""

import sys
from pathlib import Path

import numpy as np

from app.screening.pipeline.engine import Engine
from app.screening.simulation import SimulatedRecording
from app.session.annotations import Swallow
from app.session.recording import Recording, in_blocks_of
from hardware.rig import Rig
from hardware.sources.simulator.scene import SCENES
from tests.support import bursts, trials
from tests.support.recordings import InMemory

SEEDS = range(9000, 9010)
BLOCK_S = 0.02


def follow(recording: Recording) -> tuple[np.ndarray, np.ndarray, list[Swallow]]:
    """The sample at which each block ends, the cue after it, and the swallows."""
    engine = Engine(recording.info, lambda channels, spoiled_by: {"verdict": "undetermined"})
    stops = []
    cues = []
    events = []
    for block in in_blocks_of(round(BLOCK_S * recording.info.rate_hz + 0.49), recording.read()):
        events += engine.push(block)
        stops.append(block.stop)
        cues.append(engine.swallow_under_way)
    return np.array(stops), np.array(cues), [event for event in events if isinstance(event, Swallow)]


def print_lags(title: str, recordings: list[tuple[Recording, list[int] | None]]) -> None:
    """Each comes with its true onsets, or with None where only the detector's are known."""
    lags_s = []
    unbroken = 0
    for recording, onsets in recordings:
        stops, cues, swallows = follow(recording)
        rate_hz = recording.info.rate_hz
        for swallow in swallows:
            known = [swallow.onset] if onsets is None else onsets
            onset = min(known, key=lambda at, found=swallow.onset: abs(at - found))
            if abs(onset - swallow.onset) > rate_hz:
                continue  # a false swallow, or the second part of one
            during = (stops > onset) & (stops < swallow.decided)
            first = cues[during].argmax()
            lags_s.append((stops[during][first] - onset) / rate_hz if cues[during].any() else np.inf)
            unbroken += cues[during][first:].all()
    middle, late = np.quantile(lags_s, [0.5, 0.9], method="higher")
    print(
        f"{title} ({len(lags_s)}): lag {middle:.2f} s, {late:.2f} s at the 90th percentile; "
        f"{np.mean(np.array(lags_s) <= 0.3):.0%} within 0.3 s, {np.mean(np.isinf(lags_s)):.0%} never; "
        f"{unbroken / len(lags_s):.0%} unbroken until the event"
    )


def print_rest(title: str, recordings: list[Recording]) -> None:
    cues = np.concatenate([follow(recording)[1] for recording in recordings])
    minutes = sum(recording.duration_s for recording in recordings) / 60
    rises = np.count_nonzero(cues[1:] & ~cues[:-1])
    print(f"{title}, {minutes:.1f} min: on for {cues.mean():.1%} of the time, {rises / minutes:.1f} times a minute")


def simulated(scene: str, seed: int) -> tuple[Recording, list[int]]:
    recording = SimulatedRecording(Rig(), seed=seed, seconds=60, scene=SCENES[scene])
    return InMemory(recording.array()), [label.onset for label in recording.labels]


def generated(seed: int) -> tuple[Recording, list[int]]:
    rng = np.random.default_rng(seed)
    x, spans = bursts.recording(rng, [bursts.burst(rng, group) for group in ("healthy", "patient") * 3])
    return InMemory(x), [round(onset_s * bursts.RATE) for onset_s, _ in spans]


def piezo(folder: Path, *kinds: str) -> list[Recording]:
    files = [file for kind in kinds for file in sorted((folder / "neck-piezo").glob(f"{kind}-*.csv"))]
    return [InMemory(trials.piezo(folder, file.stem), trials.PIEZO_HZ, unit="V") for file in files]


if __name__ == "__main__":
    for scene in ("healthy", "patient"):
        print_lags(f"Simulated, {scene}", [simulated(scene, seed) for seed in SEEDS])
    print_lags("Bursts made to the papers' statistics", [generated(seed) for seed in SEEDS])
    print_rest("Simulated rest", [simulated("rest", seed)[0] for seed in SEEDS])
    if sys.argv[1:]:
        folder = Path(sys.argv[1])
        print_lags("Piezo, from the detector's onset", [(own, None) for own in piezo(folder, "dry", "water")])
        print_rest("Piezo, rest", piezo(folder, "rest"))
