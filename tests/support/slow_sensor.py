"""A made-up sensor that follows displacement, so that the default detector sees little of a swallow."""

import numpy as np
import soundfile

RATE = 200
_TIME = np.linspace(0, 1, round(1.2 * RATE))
SHAPES = {
    "swallow": np.sin(np.pi * _TIME) ** 2,
    "nod": -(np.sin(np.pi * _TIME) ** 2),
    "cough": np.sin(np.pi * _TIME) ** 2 * np.sin(2 * np.pi * 6 * _TIME),
}


def signal(seed, kinds=("swallow", "nod", "swallow", "cough") * 3):
    """Gives the samples, and each event's (onset, offset, kind)."""
    rng = np.random.default_rng(seed)
    onsets_s = 3 + 4 * np.arange(len(kinds)) + rng.uniform(0, 1, len(kinds))
    x = rng.normal(0, 0.02, round((onsets_s[-1] + 4) * RATE)) + 2.5
    for onset_s, kind in zip(onsets_s, kinds, strict=True):
        x[round(onset_s * RATE) :][: len(_TIME)] += rng.uniform(0.1, 0.3) * SHAPES[kind]
    return x, [(onset_s, onset_s + 1.2, kind) for onset_s, kind in zip(onsets_s, kinds, strict=True)]


def write_folder(folder, people=4):
    """One swallow of each recording is left unlabelled."""
    rows = ["file,participant,onset_s,offset_s,label"]
    folder.mkdir(exist_ok=True)
    for k in range(people):
        x, events = signal(k)
        soundfile.write(folder / f"r{k}.wav", x, RATE, "FLOAT")
        del events[2 * ((k + 1) % 6)]
        rows += [f"r{k}.wav,P{k},{onset:.2f},{offset:.2f},{kind}" for onset, offset, kind in events]
    (folder / "labels.csv").write_text("\n".join(rows))
    return folder
