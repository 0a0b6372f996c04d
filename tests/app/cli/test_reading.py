"""What the commands say about how a file was read."""

import json

import numpy as np
import pytest

from app.exam.protocol import ProtocolError, load_protocol
from app.research.feature_table import FeatureTable
from app.research.table_reading import read_table
from tests.support.lab_files import table


@pytest.fixture
def unnamed(tmp_path):
    """Six seconds whose roles and unit must be guessed, with a channel and a label that are left out."""
    x = np.random.default_rng(0).normal(0, 0.002, (3, 12_000)).round(6)
    (tmp_path / "a.csv").write_text(table("Sample rate: 2 kHz\nleft,right,EMG", *x))
    (tmp_path / "a.labels.csv").write_text("onset_s,offset_s,type,pas\n1,2,swallow,3\n3,4,cough,\n")
    return tmp_path / "a.csv"


def test_info_gives_the_source_of_each_decision(run, unnamed):
    out = run("info", unnamed, "--units", "mg").out
    assert "Rate: 2000 Hz, from line 1, 'Sample rate: 2 kHz'." in out
    assert "Role of 'left': ap, a guess from the order of the columns." in out
    assert "Unit of 'right': mg, from --units." in out


def test_guesses_stay_in_the_session_and_in_a_deidentified_copy_without_the_files_words(run, unnamed, tmp_path):
    assert run("import", unnamed, tmp_path / "a.swallow").status == 0
    before, after = (run("info", path, "--json").json for path in (unnamed, tmp_path / "a.swallow"))
    assert (after["decisions"], after["warnings"]) == (before["decisions"], before["warnings"])
    guessed = [decision["subject"] for decision in after["decisions"] if decision["is_guess"]]
    assert guessed == ["role of 'left'", "role of 'right'", "unit of 'left'", "unit of 'right'"]
    assert run("export", tmp_path / "a.swallow", tmp_path / "d.swallow", "--deidentify", "--with-voice").status == 0
    assert "Guessed when the recording was imported: role, unit." in run("info", tmp_path / "d.swallow").err
    assert b"EMG" not in (tmp_path / "d.swallow").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    ["info", "analyze", "baseline", "benchmark", "import o.swallow", "export o.npy", "features --jobs 1 --out o.csv"],
)
@pytest.mark.parametrize("source", ["a.csv", "a.swallow"])
def test_every_command_gives_the_same_warnings(run, unnamed, tmp_path, monkeypatch, command, source):
    monkeypatch.chdir(tmp_path)
    expected = run("info", unnamed, "--json").json["warnings"]
    assert run("import", unnamed, "a.swallow").status == 0
    name, *rest = command.split()
    said = " ".join(run(name, source, *rest).err.split())
    assert (len(expected), [warning for warning in expected if warning not in said]) == (3, [])


def test_a_row_that_import_leaves_out_is_also_named_by_the_commands_that_use_labels(run, unnamed, tmp_path):
    session = tmp_path / "s.swallow"
    results = [
        run("import", unnamed, session, "--labels", tmp_path / "a.labels.csv"),
        run("benchmark", unnamed),
        run("benchmark", session),
        run("features", session, "--jobs", 1, "--out", tmp_path / "f.csv"),
    ]
    assert ["not a swallow: 'cough'" in " ".join(result.err.split()) for result in results] == [True] * 4


def test_our_own_audacity_track_reads_back_as_its_swallows(run, session_file, tmp_path):
    assert run("export", session_file, tmp_path / "raw.wav").status == 0
    assert run("export", tmp_path / "raw.wav", tmp_path / "track.txt", "--swallows").status == 0
    assert run("import", tmp_path / "raw.wav", tmp_path / "b.swallow", "--labels", tmp_path / "track.txt").status == 0
    found = run("analyze", tmp_path / "raw.wav", "--json").json["swallows"]
    labels = run("info", tmp_path / "b.swallow", "--json").json["labels"]
    assert len(found) > 3
    assert [(x["onset_s"], x["offset_s"]) for x in labels] == [(x["onset_s"], x["offset_s"]) for x in found]


def test_a_table_scored_again_replaces_a_sessions_scores(run, unnamed, tmp_path):
    (tmp_path / "again.csv").write_text("onset_s,offset_s,pas\n1.1,2,7\n")
    run("import", unnamed, tmp_path / "a.swallow", "--labels", tmp_path / "a.labels.csv")
    again = run("import", tmp_path / "a.swallow", tmp_path / "b.swallow", "--labels", tmp_path / "again.csv")
    assert "PAS 7 replaces the session's 3" in again.err
    assert [label["pas"] for label in run("info", tmp_path / "b.swallow", "--json").json["labels"]] == [7]


@pytest.mark.parametrize("change", [str.upper, str.lower, str.title])
def test_a_feature_table_and_its_copy_in_another_case_count_once(tmp_path, change):
    text = (
        "participant,recording,onset_s,pas,source,ap_mean\nPa1,a.wav,2,1,simulated,1e-5\nPa2,b.wav,2,6,simulated,0.2\n"
    )
    (tmp_path / "a.csv").write_text(text)
    (tmp_path / "b.csv").write_text(change(text))
    both = FeatureTable()
    for name in ("a.csv", "b.csv"):
        both.extend(read_table(tmp_path / name))
    assert (len(both.rows), both.warnings) == (2, ["Left out 2 swallows that another input has already given."])


def test_a_protocol_that_can_never_conclude_is_refused(tmp_path):
    steps = [{"prompt": "Give one sip.", "times": 3, "iddsi": 0}]
    fields = {"format": "swallowscope-protocol", "name": "Three sips", "steps": steps, "rule": {"least_usable": 5}}
    (tmp_path / "own.json").write_text(json.dumps(fields))
    with pytest.raises(ProtocolError, match="can never conclude"):
        load_protocol(str(tmp_path / "own.json"))


def test_import_declares_a_labs_own_fields_and_reads_their_columns(run, session_file, tmp_path):
    fields = tmp_path / "fields.json"
    fields.write_text('[{"name": "residue", "is_rated": true, "kind": "integer", "limits": [0, 4]}]')
    (tmp_path / "labels.csv").write_text("onset_s,offset_s,residue\n0.2,0.9,3\n")
    first, second = tmp_path / "first.swallow", tmp_path / "second.swallow"
    assert run("import", session_file, first, "--fields", fields, "--labels", tmp_path / "labels.csv").status == 0
    assert run("import", first, second, "--fields", fields).status == 0
    assert 3 in [label["residue"] for label in run("info", second, "--json").json["labels"]]
    for text, cause in (
        ('[{"name": "residue"}]', "declared twice"),
        ('[{"name": "age"}]', "means something else"),
        ('{"name": "cup"}', "must hold a list"),
        ("residue", "is not JSON"),
    ):
        fields.write_text(text)
        assert run("import", first, tmp_path / "third.swallow", "--fields", fields).refuses(cause)
