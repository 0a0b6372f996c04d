"""Rebuild the bundled model from a simulated cohort: `python -m app.research.bundled_model [OUT.json]`."""

import sys
from dataclasses import replace
from pathlib import Path

from joblib import Parallel, delayed

from app.exam.protocol import DEFAULT_PROTOCOL, load_protocol
from app.files import write_text
from app.research.classifiers.modelling import Plan, train
from app.research.feature_table import FeatureTable, tabulate
from app.screening.simulation import SimulatedRecording
from dsp_core.recipe_names import DEFAULT_RECIPE
from hardware.rig import PRESETS, Rig
from hardware.sources.simulator.scene import SCREENING
from models.safety.model_file import BUNDLED_PATH, Model

# Labs' files come at many rates, and a model gives no verdict below the lowest that it learned from.
_RIGS = (*PRESETS.values(), Rig().changed(rate_hz=4000), Rig(), Rig().changed(rate_hz=1000), Rig())
_SCENE = replace(SCREENING, distraction_share=0.1, drinking_share=0.05)
_FIRST_SEED = 1_000_000  # far from the seeds that users try, so that their sessions are new to the model


def build(participants: int = 210, seconds: float = 45.0, jobs: int = -1) -> Model:
    table = FeatureTable()
    for part in Parallel(jobs)(delayed(_simulate)(k, seconds) for k in range(participants)):
        table.extend(part)
    return train(table, Plan(load_protocol(DEFAULT_PROTOCOL)), "demo")[0]


def _simulate(number: int, seconds: float) -> FeatureTable:
    rig = _RIGS[number % len(_RIGS)]
    return tabulate(SimulatedRecording(rig, seed=_FIRST_SEED + number, seconds=seconds, scene=_SCENE), DEFAULT_RECIPE)


if __name__ == "__main__":
    model = build()
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED_PATH
    write_text(target, model.model_dump_json() + "\n", overwrite=target is BUNDLED_PATH)
    print(model.evidence(["ap", "si"]), model.notice)
