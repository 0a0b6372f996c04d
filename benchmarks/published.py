"""The simulator's swallows and rest beside the papers' tables, measured with this program's own features.

Swallows are measured at their true edges through `hrca`, the papers' chain, but for M-L, which takes `hrca2` since
`hrca` leaves it unwhitened. The populations are skewed, so a simulated median is set against a published mean.
"""

from collections import defaultdict

import numpy as np
from joblib import Parallel, delayed

from app.research.feature_table import tabulate
from app.research.statistics.baseline import HEALTHY, baseline
from app.screening.simulation import SimulatedRecording
from hardware.rig import PRESETS
from hardware.sources.simulator.scene import SCENES
from tests.support.recordings import InMemory

PEOPLE = 30

# Mean and standard deviation. Healthy: Dudik 2013, tables 2 and 4, head upright.
# Patients: Movahedi et al., tables 2 to 5, thin liquid, no stroke; the 95% frequencies are from Nikjoo et al. 2011.
PUBLISHED = {
    "healthy": {
        "duration": {"ap": (2.505, 1.428)},
        "skewness": {"ap": (-0.221, 1.694), "si": (0.083, 2.141), "mic": (0.268, 3.147)},
        "kurtosis": {"ap": (16.82, 61.47), "si": (20.4, 51.71), "mic": (38.98, 317.3)},
        "regularity": {"ap": (0.989, 0.012), "si": (0.99, 0.008), "mic": (0.987, 0.018)},
        "lempel_ziv": {"ap": (0.06, 0.03), "si": (0.071, 0.026), "mic": (0.08, 0.063)},
        "peak_frequency": {"ap": (3.175, 11.1), "si": (8.841, 45.84), "mic": (38.9, 282.3)},
        "centroid": {"ap": (25.23, 48.5), "si": (28.61, 71.48), "mic": (198.6, 477.4)},
        "bandwidth": {"ap": (54.6, 95.83), "si": (37.93, 77.19), "mic": (433.9, 665.6)},
        "wavelet_entropy": {"ap": (1.404, 0.595), "si": (1.68, 0.576), "mic": (1.295, 0.682)},
    },
    "patient": {
        "std": {"ap": (0.0019, 0.0019), "si": (0.0031, 0.0021), "ml": (0.0007, 0.0007)},
        "skewness": {"ap": (0.72, 2.55), "si": (-0.57, 2.69), "ml": (0.31, 3.42)},
        "kurtosis": {"ap": (37, 75), "si": (42, 150), "ml": (61, 446)},
        "regularity": {"ap": (0.986, 0.001), "si": (0.988, 0.0), "ml": (0.989, 0.0)},
        "lempel_ziv": {"ap": (0.06, 0.02), "si": (0.07, 0.02), "ml": (0.06, 0.02)},
        "peak_frequency": {"ap": (15, 42), "si": (12, 27), "ml": (8, 23)},
        "centroid": {"ap": (119, 212), "si": (96, 391), "ml": (95, 466)},
        "bandwidth": {"ap": (210, 353), "si": (145, 338), "ml": (116, 330)},
        "wavelet_entropy": {"ap": (1.09, 0.81), "si": (1.19, 0.73), "ml": (0.68, 0.69)},
        "frequency_95": {"ap": (175, 73), "si": (226, 84)},
    },
    "rest": {
        name: {role: own[name] for role, own in HEALTHY.items() if name in own}
        for name in ("peak_frequency", "centroid", "bandwidth", "regularity")
    },
}
REASONS = {
    "regularity": "the published spread is tiny, and the index hangs on the rate: at 20 kHz, ours is 0.02 higher",
}


def measure(group: str, seed: int) -> list[dict[str, float]]:
    """One row a swallow, or one for the person's rest."""
    rig = PRESETS["microphone" if group == "healthy" else "three-axis"]
    recording = SimulatedRecording(rig, seed=seed, seconds=60, scene=SCENES[group])
    if group == "rest":
        found = baseline(recording)
        return [{f"{role}_{name}": value for role, own in found["channels"].items() for name, value in own.items()}]
    held = InMemory(recording.array(), rig.box.rate_hz, " ".join(rig.roles))
    held.labels = recording.labels
    published = tabulate(held, "hrca", whose_edges="labels").rows
    equal_gain = tabulate(held, "hrca2", whose_edges="labels").rows
    return [
        new | {name: value for name, value in old.items() if not name.startswith("ml_")}
        for old, new in zip(published, equal_gain, strict=True)
        if not (old["fault_ap"] or "").startswith("cut by")
    ]


def main() -> None:
    print(f"{'':34}{'simulated: median (5% to 95%)':34}published: mean ± spread")
    outside = defaultdict(int)
    for group, features in PUBLISHED.items():
        rows = [row for own in Parallel(-1)(delayed(measure)(group, seed) for seed in range(PEOPLE)) for row in own]
        for feature, by_role in features.items():
            for role, (mean, spread) in by_role.items():
                low, middle, high = np.quantile([row[f"{role}_{feature}"] for row in rows], [0.05, 0.5, 0.95])
                is_within = abs(middle - mean) <= spread
                outside[is_within] += 1
                note = "" if is_within else f"OUTSIDE: {REASONS.get(feature, 'no reason is known')}"
                simulated = f"{middle:.3g} ({low:.3g} to {high:.3g})"
                print(f"{f'{group}, {role}, {feature}':34}{simulated:34}{f'{mean:g} ± {spread:g}':18}{note}")
    print(f"{outside[True]} of {sum(outside.values())} medians lie within the published spread.")


if __name__ == "__main__":
    main()
