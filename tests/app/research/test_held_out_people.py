"""Nobody is on both sides of a split, and no score says so unless that is known."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from app.exam.protocol import load_protocol
from app.research.classifiers.cohort import select
from app.research.classifiers.modelling import Plan, train
from app.research.detectors import detector_modelling
from app.research.detectors.detector_examples import Labelled
from app.research.feature_table import FeatureTable
from models.safety.model_file import ModelError
from tests.support import slow_sensor

HELD_OUT = "Scored on held-out participants."


def split(*recordings):
    """Return the folds and the method, for each recording's participant and count of swallows."""
    swallow = Labelled((0, 1), "swallow", "swallow")
    examples = [SimpleNamespace(participant=code, labels=[swallow] * count) for code, count in recordings]
    return detector_modelling.folds_of(examples)


@pytest.mark.parametrize("nobody", [("", 0), ("", 9), ("NA", 9), ("unknown", 0)])
def test_a_recording_of_nobody_known_is_on_neither_side_of_a_split(nobody):
    folds, method = split(("P1", 5), ("P2", 4), nobody, ("p-01", 5), ("P2", 0), ("P3", 0))
    assert folds == [0, 1, None, 0, 1, 2]
    assert method.startswith(f"{HELD_OUT} The scores leave out 1 recording")


@pytest.mark.parametrize(
    ("recordings", "expected"),
    [
        ([("", 6), ("", 5)], [0, 1]),
        ([("P1", 6), ("", 5), ("P1", 6), ("P2", 0)], [0, 1, 0, 2]),
        ([("P1", 2), ("P2", 1), ("", 50), ("P1", 2)], [1, 2, 0, 1]),
        ([("P1", 6), ("P1", 5), ("", 0)], [0, 1, 2]),
    ],
)
def test_without_enough_named_people_the_score_is_called_optimistic(recordings, expected):
    folds, method = split(*recordings)
    assert (folds, method.split(":")[0]) == (expected, "OPTIMISTIC")


@pytest.mark.slow
def test_an_unlabelled_rest_file_is_learned_from_but_never_while_somebody_is_held_out(run, tmp_path, monkeypatch):
    folder = slow_sensor.write_folder(tmp_path / "set")
    table = folder / "labels.csv"
    table.write_text(table.read_text().replace("P2", "P0").replace("P3", "P1"))
    soundfile.write(folder / "rest.wav", np.random.default_rng(0).normal(2.5, 0.02, 2000), slow_sensor.RATE, "FLOAT")
    (folder / "rest.labels.csv").write_text("onset_s,offset_s\n")
    learned_from = []
    fit = detector_modelling.fit_networks
    monkeypatch.setattr(detector_modelling, "fit_networks", lambda s, seed: learned_from.append(len(s)) or fit(s, seed))
    options = ["--channels", "ap", "--units", "V", "--json"]
    card = run("train-detector", folder, "--out", tmp_path / "d.json", *options).json
    assert (card["method"][: len(HELD_OUT)], card["recordings"], learned_from) == (HELD_OUT, 5, [2, 2, 5])


def swallows(*codes):
    rng = np.random.default_rng(0)
    names = ("mean", "variance", "std", "median", "centroid", "bandwidth", "memory", "regularity")
    return [
        {"participant": code, "recording": f"{code}.swallow", "onset_s": k, "pas": 1 + k % 2 * 7}
        | {f"ap_{name}": k % 2 + rng.random() for name in names}
        for code in codes
        for k in range(4)
    ]


def test_spellings_of_a_code_are_one_participant_of_a_model():
    table = FeatureTable(swallows("P07", "P7", "sub-p_07", "P70", "1-11", "11-1"))
    table.unify_spellings()
    assert sorted(set(select(table).examples.participants)) == ["1-11", "11-1", "P07", "P70"]
    assert "'P7' as 'P07'" in table.warnings[0]


def test_one_swallow_under_two_codes_is_refused():
    rows = swallows("P1", "P2")
    with pytest.raises(ModelError, match="P1 and P3 have the very same swallow"):
        select(FeatureTable([*rows, rows[0] | {"participant": "P3", "pas": 2}]))


@pytest.mark.slow
def test_a_model_is_not_scored_as_by_participant_where_a_code_may_mean_anybody():
    table = FeatureTable(swallows("P1", "P2", "P3", "P4", "P5", "NA"))
    model, _ = train(table, Plan(load_protocol("sip-screen"), "best"), "m")
    assert model.classifiers[0].evaluation.method.startswith("OPTIMISTIC if 'NA' means unknown")
