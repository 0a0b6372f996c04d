"""How often a simulated person gets each result, on each bedside test, with no model and no question answered.

`python -m benchmarks.bedside [--people N] [--first-seed N] [--scene healthy|patient] [PROTOCOL...]`

Only the cup is looked at, and found empty. The people are simulated, so this shows that the machinery works,
nothing more.
"""

import argparse
from collections import Counter

from hardware.sources.simulator.scene import PEOPLE, SCENES
from tests.support.bedside import rehearsed_exam

TESTS = ("sip-screen", "saliva-count", "water-challenge", "timed-water", "swallow-frequency")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("protocols", nargs="*", default=TESTS)
    parser.add_argument("--people", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scene", default="healthy")
    options = parser.parse_args()
    for protocol in options.protocols:
        outcomes = Counter()
        counted_right = 0
        for seed in range(options.first_seed, options.first_seed + options.people):
            exam, truth = rehearsed_exam(protocol, seed, (PEOPLE | SCENES)[options.scene])
            outcomes[exam.result.outcome] += 1
            swallows = [event for event in truth if event.kind == "swallow"]
            true_count = sum(any(bolus.holds(event) for bolus in exam.evidence.boluses) for event in swallows)
            counted_right += true_count == exam.result.measures["swallows"]
            if options.scene == "healthy" and exam.result.outcome != "no_sign":
                print(f"  seed {seed}, {true_count} true swallows: {' '.join(exam.result.reasons)}", flush=True)
        shares = ", ".join(f"{name} {outcomes[name]}" for name in ("no_sign", "inconclusive", "refer"))
        print(f"{protocol}: of {options.people}, {shares}; the count was exact for {counted_right}", flush=True)


if __name__ == "__main__":
    main()
