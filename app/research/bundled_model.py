"""Rebuild the bundled model from a simulated cohort: `python -m app.research.bundled_model [OUT.json]`."""

import sys
from pathlib import Path

from joblib import Parallel, delayed

from app.exam.protocol import DEFAULT_PROTOCOL, load_protocol
from app.files import write_text
from app.research.cohort import select
from app.research.feature_table import FeatureTable, tabulate
from app.research.modelling import Plan, train
from app.screening.simulation import SimulatedRecording
from hardware.rig import PRESETS
from models.model_file import BUNDLED_PATH, Model

_FIRST_SEED = 1_000_000  # far from the seeds that users try, so that their sessions are new to the model


def build(participants: int = 90, seconds: float = 60.0, jobs: int = -1) -> Model:
    table = FeatureTable()
    for part in Parallel(jobs)(delayed(_simulate)(k, seconds) for k in range(participants)):
        table.extend(part)
    return train(select(table), Plan(load_protocol(DEFAULT_PROTOCOL)), "demo")[0]


def _simulate(number: int, seconds: float) -> FeatureTable:
    rig = list(PRESETS.values())[number % len(PRESETS)]
    return tabulate(SimulatedRecording(rig, seed=_FIRST_SEED + number, seconds=seconds), "nikjoo")


if __name__ == "__main__":
    model = build()
    write_text(
        Path(sys.argv[1]) if sys.argv[1:] else BUNDLED_PATH,
        model.model_dump_json() + "\n",
        overwrite=not sys.argv[1:],
    )
    print(model.evidence(["ap", "si"]), model.notice)
