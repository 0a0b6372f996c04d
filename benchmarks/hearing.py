"""Whether a channel that cannot show a cough, or has come off, is noticed, and how often a good one is doubted.

`python -m benchmarks.hearing [RECORDINGS] [--people N] [--first-seed N]`

Each row is a sip screen of N simulated people and of N sets of bursts, as arrays with no rig, at 1 to 20 kHz.
The constants were tuned on seeds below 100, and on the real recordings.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from app.problems import Fault, Question
from app.screening.quality.survey import Survey
from dsp_core.arrays import Floats
from hardware.stream import Block
from tests.support import false_passes
from tests.support import spoiled_sips as s
from tests.support.recordings import InMemory
from tests.support.trials import PIEZO_HZ, piezo

RATES_HZ = (10_000, 2000, 4000, 1000, 20_000)
Change = Callable[[Floats], Floats]


def changes(rng: np.random.Generator) -> Iterator[tuple[str, Change]]:
    """Yield each row's name, and what it does to a clean screen."""

    def cough(x: Floats) -> Floats:
        return s.with_cough(rng, x, rng.uniform(0.15, 0.6))

    def through(order: int, noise: float) -> Change:
        return lambda x: s.noisy(rng, s.filtered(cough(x), order), noise * s.NOISE_G)

    def off(seconds: float, **how: float) -> Change:
        return lambda x: s.fallen(rng, x, seconds, **how)

    yield "clean", lambda x: x
    yield "clean, A-P alone", lambda x: x[:, :1]
    yield "clean, 500 Hz filter", lambda x: s.filtered(x, 1, 500)
    yield "clean, sits stiller", lambda x: s.stiller(rng, x, rng.uniform(3, 15))
    for order in (1, 2, 4):
        for noise in (0, 0.1, 0.3, 1):
            yield f"cough, 50 Hz filter of order {order}, then {noise:g} of the sensor's noise", through(order, noise)
    yield "cough, 50 Hz filter, then steps of 4 mg", lambda x: s.quantised(s.filtered(cough(x)), 0.004)
    for method in ("fft", "polyphase", "linear", "hold"):
        yield f"cough, upsampled from 100 Hz: {method}", lambda x, method=method: s.upsampled(cough(x), method)
    for seconds in (5.5, 4, 3):
        yield f"off for the last {seconds:g} s", off(seconds)
    yield "off for 5 s, A-P alone", lambda x: s.fallen(rng, x[:, :1], 5)
    yield "off for 5 s, with a knock and a turn", off(5, knocks=True)
    yield "off for 3 s, a fifth of the noise", off(3, noise=0.2)
    yield "off for 5.5 s, 1.5 times the noise", off(5.5, noise=1.5)


def score_screens(seeds: range) -> None:
    tallies: dict[str, Counter[str]] = {}
    for make in (s.simulated, s.of_bursts):
        for seed in seeds:
            sips = make(seed)
            for name, change in changes(np.random.default_rng(seed)):
                exam = sips.changed(change).at_rate(RATES_HZ[seed % len(RATES_HZ)]).exam()
                why_deaf = exam.evidence.why_deaf
                found = {
                    "passed": exam.result.outcome == "no_sign",
                    "deaf": bool(why_deaf and why_deaf.code is Question.BAND_TOO_NARROW_TO_HEAR),
                    "off": any(spot.cause.code is Fault.CAME_OFF for spot in exam.findings.blind_spots),
                }
                tallies.setdefault(name, Counter()).update({f"{make.__name__} {k}": n for k, n in found.items()})
    print(f"Of {len(seeds)} simulated people + {len(seeds)} sets of bursts: passed, found deaf, found off")
    for name, tally in tallies.items():
        counts = (f"{tally[f'simulated {k}']:3} +{tally[f'of_bursts {k}']:3}" for k in ("passed", "deaf", "off"))
        print(*counts, name, sep="  | ")


def score_trials(seeds: range) -> None:
    for trial in (*false_passes.MUST_PASS, *false_passes.MUST_NOT_PASS):
        outcomes = Counter(trial(seed).result.outcome for seed in seeds)
        print(f"{trial.__name__.replace('_', ' ')}: {dict(outcomes)}", flush=True)


def survey(x: Floats, rate_hz: float, roles: str = "ap si ml") -> tuple[bool, bool]:
    """Return whether any channel passes coughs, and whether the sensor came off."""
    recording = InMemory(x, rate_hz, roles)
    watch = Survey(recording.info)
    spots = [*watch.push(Block(0, recording.x)), *watch.finish()]
    passes = any(band.passes_coughs for band in watch.bands().values())
    return passes, any(spot.cause.code is Fault.CAME_OFF for spot in spots)


def score_recordings(folder: Path) -> None:
    piezos = {path.stem: piezo(folder, path.stem) for path in sorted((folder / "neck-piezo").glob("*.csv"))}
    swallows = [x - np.median(x) for name, x in piezos.items() if name.startswith(("dry", "water"))]
    rng = np.random.default_rng(0)
    sets = {
        "neck-piezo": [survey(x, PIEZO_HZ) for x in piezos.values()],
        "neck-piezo, four swallows": [
            survey(np.concatenate(pair), PIEZO_HZ) for pair in zip(swallows, [*swallows[1:], swallows[0]], strict=True)
        ],
        "neck-piezo, then 5 s of its white noise alone": [
            survey(np.append(x, rng.normal(0, np.diff(x[:5000]).std() / 2**0.5, 5 * PIEZO_HZ)), PIEZO_HZ)
            for x in swallows
        ],
    }
    for name, roles in (("throat-microphone", "mic"), ("chest-movement", "ap si ml"), ("neck-tribo", "ap")):
        paths = [path for path in sorted((folder / name).iterdir()) if path.suffix in (".wav", ".flac")]
        sets[name] = [survey(*soundfile.read(path), roles) for path in paths]
    for name, found in sets.items():
        passing, off = np.sum(found, axis=0)
        print(f"{name}: of {len(found)}, {passing} pass coughs and {off} came off")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("recordings", nargs="?", type=Path)
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    if options.recordings:
        score_recordings(options.recordings)
    seeds = range(options.first_seed, options.first_seed + options.people)
    score_trials(seeds)
    score_screens(seeds)


if __name__ == "__main__":
    main()
