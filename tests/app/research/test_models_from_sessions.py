import csv
import hashlib
import json
import shutil

import pytest

from app.exam.protocol import load_protocol
from app.model_files import load_model
from app.research import bundled_model
from app.research.batches import FileOpener
from app.research.classifiers import modelling
from app.research.classifiers.recognition import known_participants
from app.research.feature_table import FeatureTable
from app.research.gathering import measure_swallows
from app.session.reader import Session
from models.safety.model_file import Model
from tests.support.exams import scored_label

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def rows(cohort_folder):
    return measure_swallows(list(map(FileOpener, sorted(cohort_folder.iterdir()))), "hrca2", jobs=1).rows


@pytest.fixture
def table(tmp_path, rows):
    def write(change=lambda row: row, name="table.csv"):
        changed = [row for row in map(change, map(dict, rows)) if row]
        with (tmp_path / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(changed)
        return tmp_path / name

    return write


def test_sessions_become_a_model_that_gives_live_verdicts(run, cohort_folder, tmp_path):
    model = tmp_path / "ward.json"
    result = run("train", cohort_folder, "--out", model, "--sensitivity", 0.9, "--json", "--plot", tmp_path / "p.png")
    scores = result.json
    assert scores["auc"] > 0.75
    assert scores["by_swallow"]["auc"]["low"] < scores["auc"] < scores["by_swallow"]["auc"]["high"]
    assert scores["comparisons"].keys() >= {
        "majority vote",
        "time member",
        "logistic regression",
        "A-P alone",
        "S-I alone",
    }
    assert scores["by_participant"].keys() >= {"sensitivity", "undetermined"}
    assert "machinery works" in result.err
    assert [c.roles for c in load_model(model).classifiers] == [("ap", "si"), ("ap",), ("si",)]
    live = run(
        "record", tmp_path / "r.swallow", "--source", "sim", "--seed", 3, "--seconds", 4.5, "--model", model, "--json"
    )
    (swallow,) = [line for line in map(json.loads, live.out.splitlines()) if line["event"] == "swallow"]
    assert (swallow["model"]["name"], swallow["model"]["trained_on"], len(swallow["votes"])) == ("ward", "simulated", 3)
    assert "sensitivity of 90%" in run("card", model).out


def test_training_sees_the_very_features_that_screening_does(run, cohort_folder, rows):
    screened = run("analyze", cohort_folder / "p0.swallow", "--json").json["swallows"][0]
    assert screened["features"].items() <= rows[0].items()


def test_features_goes_on_past_a_bad_file_and_reports_missed_labels(run, cohort_folder, tmp_path):
    folder = shutil.copytree(cohort_folder, tmp_path / "cohort", ignore=lambda _, names: sorted(names)[4:])
    (folder / "broken.swallow").write_text("no session")
    with Session(folder / "p0.swallow") as session:
        session.add([scored_label(onset=2000, offset=9000, pas=8)])
    (tmp_path / "facts.csv").write_text("Participant;Age;Sex\nsim-100;71;f\n")
    result = run(
        "features",
        folder,
        "--out",
        tmp_path / "t.csv",
        "--facts",
        tmp_path / "facts.csv",
        "--recipe",
        "hrca",
        "--jobs",
        2,
    )
    assert result.refuses("broken.swallow")
    assert "missed the labelled swallow at 0.20 s" in result.err
    written = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert list(written[0])[:5] == ["participant", "recording", "onset_s", "offset_s", "pas"]
    assert (written[0]["age"], written[0]["sex"], written[0]["recipe"], len({row["recording"] for row in written})) == (
        "71.0",
        "f",
        "hrca",
        4,
    )


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_gives_the_same_table(cohort_folder, rows):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp"
    ) as cluster:
        found = measure_swallows(
            list(map(FileOpener, sorted(cohort_folder.iterdir())[:2])), "hrca2", scheduler=cluster.scheduler_address
        )
        assert "attempt" in " ".join(cluster.scheduler.task_prefixes)
    assert found.rows == rows[: len(found.rows)]


@pytest.mark.parametrize("is_reworded", [False, True])
def test_a_models_card_never_names_a_file_that_was_not_read(run, table, tmp_path, monkeypatch, is_reworded):
    if is_reworded:
        monkeypatch.setattr("dsp_core.messages.word", lambda code, fields: " ".join(map(str, fields.values())))
    (tmp_path / "patient-07.swallow").write_text("damaged")
    result = run("train", table(), tmp_path / "patient-07.swallow", "--out", tmp_path / "m.json", "--json")
    assert any("patient-07" in warning for warning in result.json["warnings"])
    assert "patient-07" not in (tmp_path / "m.json").read_text()


def test_the_pooled_protocol_is_labelled_optimistic(run, table):
    assert "OPTIMISTIC" in run("evaluate", table(), "--pooled", "--channels", "ap").out


def test_a_frozen_model_warns_of_participants_it_trained_on_and_updates_on_new_ones(run, table, tmp_path):
    early = table(lambda row: row["participant"] < "sim-107" and row, "early.csv")
    assert run("train", early, "--out", tmp_path / "m.json", "--features", "best", "--channels", "ap").status == 0
    again = run("evaluate", table(), "--model", tmp_path / "m.json")
    assert ("trained on 7 of these participants" in again.err, "Method: OPTIMISTIC" in again.out) == (True, True)
    assert run("update", tmp_path / "m.json", early, "--out", tmp_path / "m2.json").refuses("already learned")
    assert run("update", tmp_path / "m.json", table(), "--out", tmp_path / "m2.json").status == 0
    before, after = (load_model(tmp_path / name) for name in ("m.json", "m2.json"))
    assert (after.revision, after.card.participants, "revision 2" in after.evidence(["ap"])) == (2, 10, True)
    assert "wavelet" in [member.name for member in after.classifiers[0].members]
    assert before.classifiers[0].members[0].reputation != after.classifiers[0].members[0].reputation


def trained(rows):
    return modelling.train(FeatureTable(rows), modelling.Plan(load_protocol("sip-screen"), roles=["ap"]), "ward")[0]


def altered(rows, factor, **cells):
    return [row | {"ap_centroid": row["ap_centroid"] * factor} | cells for row in rows if row.get("ap_centroid")]


@pytest.fixture(scope="module")
def early(rows):
    """The first seven participants' swallows, and their model."""
    own = [row for row in rows if row["participant"] < "sim-107"]
    return own, trained(own)


def test_a_model_holds_nothing_made_from_a_code_and_knows_its_data_under_any(early, rows):
    own, model = early
    renamed = [row | {"participant": f"other {999 - int(row['participant'][4:])}"} for row in own]
    assert trained(renamed).model_dump_json() == model.model_dump_json()
    on_another_computer, between_other_edges = altered(rows, 1 + 1e-12, signal_id=None), altered(rows, 1.01)
    assert [len(known_participants(model, each)) for each in (renamed, on_another_computer, between_other_edges)] == [
        7
    ] * 3
    assert not known_participants(model, altered(rows, 1.01, signal_id=None))


def test_an_older_model_knows_its_codes_but_passes_no_hash_of_one_on(early, rows):
    hashes = [hashlib.sha256(f"sim-{100 + k}".encode()).hexdigest()[:12] for k in range(7)]
    fields = early[1].model_dump(exclude={"card": {"fingerprints", "predates_fingerprints"}})
    old = Model.model_validate(fields | {"version": 2, "card": fields["card"] | {"participants": hashes}})
    assert len(known_participants(old, altered(rows, 1.01))) == 7
    written = modelling.update(old, FeatureTable(rows))[0].model_dump_json()
    assert not [hashed for hashed in hashes if hashed in written]
    assert len(known_participants(Model.model_validate_json(written), rows)) == 10


def test_one_simulated_swallow_makes_a_model_simulated(run, table, tmp_path):
    mixed = table(
        lambda row: row | {"source": "simulated" if row["onset_s"] < 3 and row["participant"] == "sim-100" else "real"}
    )
    assert run("train", mixed, "--out", tmp_path / "m.json", "--channels", "ap").status == 0
    assert load_model(tmp_path / "m.json").card.trained_on == "simulated"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda row: row["participant"] < "sim-103" and row, "Too few participants"),
        (lambda row: row | {"pas": 1}, "one class only"),
        (lambda row: row | {"pas": None}, "PAS score"),
        (lambda row: row | {"participant": ""}, "participant code"),
        (lambda row: row | {"recipe": "hrca" if row["participant"] == "sim-101" else "nikjoo"}, "different recipes"),
        (lambda row: row | {"fault_ap": "the unit of A-P is V, not g"}, "units differ"),
        (
            lambda row: {k: v for k, v in row.items() if row["participant"] != "sim-101" or k[:3] != "si_"},
            "p1.swallow has no si",
        ),
        (lambda row: row | {"ap_mean": "much"}, "line 2: ap_mean"),
    ],
)
def test_unfit_data_gets_a_clear_refusal(run, table, tmp_path, change, cause):
    assert run("train", table(change), "--out", tmp_path / "m.json").refuses(cause)
    assert not (tmp_path / "m.json").exists()


def test_the_bundled_model_is_what_its_recipe_builds():
    rebuilt, bundled = bundled_model.build(participants=9, seconds=30, jobs=1), load_model()
    for name, seen in rebuilt.classifiers[0].training.items():
        known = bundled.classifiers[0].training[name]
        margin = 1e-6 * (known.highest - known.lowest)
        assert known.lowest - margin <= seen.lowest < seen.highest <= known.highest + margin
