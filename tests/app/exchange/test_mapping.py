"""A mapping is saved from one file and reads its like. A file that it does not fit is never misread in silence."""

import json
from pathlib import Path

import numpy as np
import pytest
import typer
from scipy.io import savemat

import swallowscope as ss
from app.cli import cli
from app.exchange.decisions import Question
from app.exchange.labels.options import LabelOptions
from app.exchange.mapping import load_mapping, mapping_of, save_mapping
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.recording import RecordingError
from tests.support import lab_files
from tests.support.lab_files import AP, COUNT, ML, OTHER, SI, edf, table

FROZEN = Path(__file__).parents[2] / "frozen" / "mapping-1.json"
ANSWERS = {"rate_hz": 2000, "channels": "si,ap", "units": "mg"}


@pytest.fixture
def saved(tmp_path):
    """Gives the mapping of a text, or of a file, by way of its JSON."""

    def saved(example, **options):
        if isinstance(example, str):
            (tmp_path / "example.csv").write_text(example, encoding="utf-8")
            example = tmp_path / "example.csv"
        with open_recording(example, ReadOptions(**options)) as recording:
            save_mapping(mapping_of(recording, LabelOptions()), tmp_path / "m.json", overwrite=True)
        return load_mapping(tmp_path / "m.json")

    return saved


@pytest.mark.parametrize("head", ["", "left,right", "Größe,幅", "a,a"])
def test_answers_given_once_read_another_file_with_no_question_and_no_warning(saved, read, head):
    mapping = saved(table(head, OTHER, ML), **ANSWERS)
    reading = read(table(head.replace(",", ";"), SI, AP, delimiter=";", decimal=","), mapping=mapping)
    assert reading.is_signal(2000, "mg")
    assert reading.warnings == ""
    assert {(decision.source, decision.is_guess) for decision in reading.decisions} == {("--mapping", False)}


@pytest.mark.parametrize(
    "text", [table("RIGHT,left", AP, SI), table("spare,left,right", ML, SI, AP), table("right,x,left", AP, ML, SI)]
)
def test_named_columns_are_found_wherever_they_stand_with_a_warning(saved, read, text):
    reading = read(text, mapping=saved(table("left,right", SI, AP), **ANSWERS))
    assert reading.is_signal(2000, "mg")
    assert "matched by name" in reading.warnings


@pytest.mark.parametrize(
    ("example", "other"),
    [
        ("left,right", table("left,middle", SI, AP)),
        ("left,right", table("", SI, AP)),
        ("left,right", table("left,right,right", SI, ML, AP)),
        ("left (mg),right (mg)", table("left (g),right (g)", SI, AP)),
        ("", table("AP,SI", AP, SI)),
        ("", table("", ML, SI, AP)),
        ("", table("", COUNT / 2000, SI, AP)),
        ("a,a", table("b,a,a", ML, SI, AP)),
    ],
)
def test_a_file_with_other_columns_is_refused(saved, read, example, other):
    mapping = saved(table(example, SI, AP), **ANSWERS)
    with pytest.raises(RecordingError, match=r"a\.csv: The mapping is for the columns .* but the file has"):
        read(other, mapping=mapping)


@pytest.mark.parametrize("example", ["left,right", "fs: 2000\nleft,right", "fs: 1000\nleft,right"])
@pytest.mark.parametrize(
    "other", [table("fs: 4000\nleft,right", SI, AP), table("t (s),left,right", COUNT / 4000, SI, AP)]
)
def test_a_rate_that_contradicts_the_mapping_is_a_question(saved, read, example, other):
    mapping = saved(table(example, SI, AP), **ANSWERS)
    with pytest.raises(Question) as asked:
        read(other, mapping=mapping)
    assert (asked.value.option, [choice.value for choice in asked.value.choices]) == ("rate", ["4000", "2000"])
    assert read(other, mapping=mapping, rate_hz=4000).is_signal(4000, "mg")


def test_a_file_that_contradicts_itself_is_not_settled_by_the_mapping_of_one_that_did_not(saved, read):
    mapping = saved(table("fs: 2000\nleft,right", SI, AP), **ANSWERS)
    with pytest.raises(Question, match="different rates"):
        read(table("fs: 2000\nt (s),left,right", COUNT / 4000, SI, AP), mapping=mapping)
    with pytest.raises(Question, match="not plainly"):
        read(table("fs: 2000\nDecimation: 2\nleft,right", SI, AP), mapping=mapping)


def test_each_file_keeps_its_own_measured_rate(saved, read):
    mapping = saved(table("t (s),AP (g),SI (g)", COUNT / 1925, AP, SI))
    assert read(table("t (s),AP (g),SI (g)", COUNT / 1930, AP, SI), mapping=mapping).is_signal(1930)


@pytest.mark.parametrize(
    ("text", "rate_hz"),
    [
        (table("fs: 1000\nleft,right", SI, AP), 2000),
        (table("fs: 2000\nRate: 4 kHz\nleft,right", SI, AP), 2000),
        (table("Audio rate: 2000 Hz\nleft,right", SI, AP), 2000),
        (table("Sampled at 2 kHz\nleft,right", SI, AP), 2000),
        (table("time,left,right", COUNT / 2, SI, AP), 2000),
        (table("fs: 20\nleft,right", SI, AP), 20),
    ],
)
def test_an_answer_or_a_correction_holds_for_a_file_that_states_the_same_rates(saved, read, text, rate_hz):
    mapping = saved(text, **ANSWERS | {"rate_hz": rate_hz})
    assert read(text, mapping=mapping).is_signal(rate_hz, "mg")


def test_an_answer_about_one_clock_is_not_given_for_a_slightly_faster_one(saved, read):
    mapping = saved(table("time,left,right", COUNT / 2, SI, AP), **ANSWERS)
    with pytest.raises(Question, match="2025"):
        read(table("time,left,right", COUNT / 2.025, SI, AP), mapping=mapping)


def test_a_corrected_unit_holds_only_for_a_file_that_states_the_same(saved, read):
    mapping = saved(table("left,right\nV,V", SI, AP), **ANSWERS)
    same = read(table("left,right\nV,V", SI, AP), mapping=mapping)
    assert same.is_signal(2000, "mg")
    assert "though the file says V" in same.warnings
    for head in ("left,right\ng,g", "Units: g\nleft,right"):
        with pytest.raises(Question) as asked:
            read(table(head, SI, AP), mapping=mapping)
        assert (asked.value.option, [choice.value for choice in asked.value.choices]) == ("units", ["g", "mg"])
        assert read(table(head, SI, AP), mapping=mapping, units="g").is_signal(2000, "g")


def test_a_saved_guess_stays_a_guess_until_it_is_answered(saved, read, tmp_path):
    mapping = saved(table("dt: 0.000333\nleft,right", AP, SI))
    assert mapping.guessed == ("rate", "roles", "units")
    reading = read(table("left,right", AP, SI), mapping=mapping)
    assert [decision.is_guess for decision in reading.decisions] == [True] * 5
    assert reading.warnings.count("only a guess") == 3
    assert saved(tmp_path / "a.csv", mapping=mapping).guessed == mapping.guessed
    assert saved(tmp_path / "a.csv", mapping=mapping, **ANSWERS).guessed == ()
    assert read(table("left,right\nmV,mV", AP, SI), mapping=mapping).units == {"ap": "mV", "si": "mV"}


def test_it_settles_a_lone_comma(saved, read):
    text = "1,5\n2,25\n1,75\n" * 20
    assert read(text, mapping=saved(text, rate_hz=2000, channels="ap")).values["ap"][1] == 2.25
    assert read(text, mapping=saved(text, rate_hz=2000, channels="ap,si")).values["si"][1] == 25


@pytest.mark.parametrize("rate_hz", [None, 1000])
def test_it_keeps_the_choice_among_the_rates_of_a_files_channels(saved, tmp_path, rate_hz):
    path = tmp_path / "a.edf"
    path.write_bytes(edf([("mic", "V", np.tile(OTHER, 4)), ("x", "g", SI), ("y", "g", AP)]))
    mapping = saved(path, channels="mic,si,ap", rate_hz=rate_hz)
    mapped = lab_files.read(path, mapping=mapping)
    assert mapped.rate_hz == (rate_hz or 4000)
    np.testing.assert_equal(mapped.values, lab_files.read(path, channels="mic,si,ap", rate_hz=rate_hz).values)


def test_the_frozen_mapping_of_format_version_1_gives_every_field(run, tmp_path):
    trial = {"data": np.c_[SI, OTHER, AP], "names": "left,flow,right", "fs": 1000, "unit": "V"}
    savemat(tmp_path / "a.mat", {"trial": trial, "rest": trial})
    (tmp_path / "labels.csv").write_text("t1,t2,visit\n1,4,1\n5,15,2\n")
    found = run("info", tmp_path / "a.mat", "--mapping", FROZEN, "--labels", tmp_path / "labels.csv", "--json").json
    assert found["rate_hz"] == 2000
    assert [(c["role"], c["unit"]) for c in found["channels"] if c["role"]] == [("si", "mg"), ("ap", "mg")]
    assert [(label["onset_s"], label["offset_s"]) for label in found["labels"]] == [(0.05, 0.15)]
    assert [decision["value"] for decision in found["decisions"] if decision["is_guess"]] == ["si", "ap"]
    assert {
        "code": "variables",
        "subject": "variables",
        "value": "trial.data",
        "source": "--mapping",
        "is_guess": False,
    } in found["decisions"]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(table("left,right", OTHER, ML))
    Path("b.csv").write_text(table("left,right", SI, AP))
    Path("scores.csv").write_text("t1,t2,t3\n50,100,150\n")


@pytest.mark.usefixtures("lab")
def test_info_saves_a_mapping_that_import_follows_and_options_prevail_over(run):
    answers = ["--rate", 2000, "--channels", "si,ap", "--units", "mg", "--save-mapping", "m.json"]
    answers += ["--label-columns", "onset=t1,offset=t2", "--label-unit", "milliseconds"]
    assert run("info", "a.csv", *answers).status == 0
    assert run("info", "a.csv", *answers).refuses("--force")
    assert run("info", "a.csv", "--rate", 2000, "--save-mapping", "a.csv", "--force").refuses("also an input")
    mapped = ["--mapping", "m.json", "--labels", "scores.csv", "--label-columns", "offset=t3"]
    assert run("import", "b.csv", "b.swallow", *mapped).status == 0
    assert lab_files.read(Path("b.swallow")).is_signal(2000, "mg")
    assert [(x["onset_s"], x["offset_s"]) for x in run("info", "b.swallow", "--json").json["labels"]] == [(0.05, 0.15)]
    found = run("info", "b.csv", "--mapping", "m.json", "--rate", 500, "--channels", "ap,-", "--units", "g", "--json")
    assert (found.json["rate_hz"], found.json["channels"][0]) == (500, {"name": "left", "role": "ap", "unit": "g"})
    assert run("info", "b.swallow", "--save-mapping", "n.json").refuses("has no mapping")
    assert run("info", "b.swallow", "--mapping", "m.json").refuses("no effect")


def test_every_command_that_takes_a_files_units_takes_a_mapping():
    flags = [
        {flag for own in command.params for flag in own.opts}
        for command in typer.main.get_command(cli).commands.values()
    ]
    reading = [own for own in flags if "--variable" in own]
    assert len(reading) >= 12
    assert all("--mapping" in own for own in reading)


@pytest.mark.usefixtures("lab")
def test_python_saves_and_follows_a_mapping():
    ss.read("a.csv", **ANSWERS, label_columns="onset=t1,offset=t2", label_unit="milliseconds").save_mapping("m.json")
    recording = ss.read("b.csv", mapping="m.json", labels="scores.csv")
    assert (recording.rate_hz, recording.channels, recording.units) == (2000, ["si", "ap"], ["mg", "mg"])
    recording.save("b.swallow")
    with open_recording(Path("b.swallow")) as session:
        assert [(label.onset, label.offset) for label in session.labels] == [(100, 200)]
    for target in ("m.json", "b.csv", "scores.csv"):
        with pytest.raises(ss.Error, match=r"overwrite=True|also an input"):
            recording.save_mapping(target, overwrite=target != "m.json")
    with pytest.raises(ss.Error, match="without mapping=,"):
        ss.from_array(np.c_[SI, AP], 2000, mapping="m.json")
    assert ss.analyze("b.csv", mapping="m.json").swallows.empty
    assert ss.features(["a.csv", "b.csv"], mapping="m.json").attrs["failures"] == []
    for function in (ss.analyze, ss.features):
        with pytest.raises(ss.Error, match="read already"):
            function(recording, mapping="m.json")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "Update Swallowscope"),
        ({"format": "swallowscope-rig"}, "not a Swallowscope mapping"),
        ({"rate": 2000}, "rate: there is no such key"),
        ({"rate_hz": 0}, "rate_hz"),
        ({"columns": [{"name": "a", "role": "up"}]}, "columns.0.role"),
        ({"columns": [{"name": "a", "role": "ap"}, {"name": "b", "role": "ap"}]}, "two of its columns"),
        ({"labels": {"units": "seconds"}}, "labels.units"),
        ({"labels": {"unit": "hours"}}, "labels.unit"),
        ({"labels": {"fps": -1}}, "above 0"),
        ({"labels": {"columns": {"begin": "t1"}}}, "'begin'"),
    ],
)
def test_a_slip_in_correcting_the_file_is_named(tmp_path, change, cause):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(FROZEN.read_text()) | change))
    with pytest.raises(RecordingError, match=cause):
        load_mapping(tmp_path / "m.json")


def test_a_mapping_written_by_hand_may_leave_things_out(read, tmp_path):
    (tmp_path / "m.json").write_text('{"format": "swallowscope-mapping", "version": 1, "rate_hz": 2000}')
    assert read(table("SI (mV),AP (mV)", SI, AP), mapping=load_mapping(tmp_path / "m.json")).is_signal(2000, "mV")
