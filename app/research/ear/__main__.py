"""Rebuild the bundled ear: `python -m app.research.ear RECORDINGS [OUT.npz]`. It takes half an hour of one core.

RECORDINGS holds the folders `cough-sounds` and `throat-speech`: see `models/events/ear_card.md`.
"""

import argparse
from pathlib import Path

from app.research.ear.clips import read_real_sounds
from app.research.ear.training import fit, make_examples
from models.events.ear_file import BUNDLED_PATH, write_layers

_SCENES = 36_000
_EPOCHS = 10
_SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("out", type=Path, nargs="?", default=BUNDLED_PATH)
    options = parser.parse_args()
    examples = make_examples(read_real_sounds(options.recordings), _SCENES, _SEED)
    layers = fit(examples, _EPOCHS, _SEED, lambda epoch, loss: print(f"Epoch {epoch}: loss {loss:.4f}", flush=True))
    write_layers(options.out, layers)


if __name__ == "__main__":
    main()
