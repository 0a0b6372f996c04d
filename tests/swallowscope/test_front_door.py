import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import swallowscope as ss
from app.model_files import load_detector
from swallowscope._cohorts import as_detector, gather
from tests.support import slow_sensor

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The names that the manual's tutorial leaves, with its folder."""
    names = {"folder": tmp_path_factory.mktemp("tutorial")}
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch, joblib.parallel_config(n_jobs=1):
        patch.chdir(names["folder"])
        patch.setenv("SWALLOWSCOPE_HOME", str(names["folder"] / "home"))
        for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
            exec(block, names)
    return names


@pytest.fixture(scope="module")
def signal():
    return ss.simulate(seed=3, seconds=10, rate_hz=1000).to_numpy()


def python(code, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_the_tutorial_ends_with_a_model_and_figures(tutorial):
    folder = tutorial["folder"]
    assert {path.name for path in folder.glob("*.png")} == {"p3.png", "ward.png", "calibration.png"}
    assert ss.load_model(folder / "ward.json").card == tutorial["model"].card
    assert tutorial["model"].evaluation.auc > 0.6
    shown = [repr(tutorial[name]) for name in ("recording", "result", "model")] + [repr(tutorial["model"].evaluation)]
    assert shown[0] == "<Recording p3.swallow | ap, si | 40 s at 1000 Hz>"
    assert all("simulated" in text and len(text) < 80 for text in shown[1:])
    assert tutorial["result"].plot()._repr_png_().startswith(b"\x89PNG")


def test_analyze_gives_what_the_command_does(tutorial, run):
    path = tutorial["folder"] / "cohort/p3.swallow"
    printed = run("analyze", path, "--protocol", "saliva-count", "--starts", 1, "--json").json
    result = ss.analyze(str(path), protocol="saliva-count", starts=np.array([1]))
    assert result.swallows.to_dict("records") == [
        {name: s[name] for name in result.swallows} for s in printed["swallows"]
    ]
    assert result.features.to_dict("records") == [swallow["features"] for swallow in printed["swallows"]]
    assert [result.outcome, result.reasons, result.measures] == [
        printed["result"][name] for name in ("outcome", "reasons", "measures")
    ]
    assert tutorial["result"].outcome is None


@pytest.mark.slow
def test_a_dataframe_and_its_file_are_evaluated_alike(tutorial, run, tmp_path):
    tutorial["table"].to_csv(tmp_path / "t.csv", index=False)
    options = ["--model", tutorial["folder"] / "ward.json", "--calibration", tmp_path / "c.svg", "--json"]
    printed = run("evaluate", tmp_path / "t.csv", *options).json
    found = ss.evaluate(tutorial["table"].set_index("participant"), model=tutorial["model"])
    assert (found.auc, found.tests["p"].tolist()) == (printed["auc"], [test["p"] for test in printed["tests"]])
    assert "<svg" in (tmp_path / "c.svg").read_text()
    assert any("trained on 8 of these participants" in warning for warning in found.warnings)


@pytest.mark.slow
def test_a_model_gives_no_verdict_below_its_rate_in_evaluation_either(tutorial):
    found = ss.evaluate(tutorial["table"].assign(rate_hz=500), model=tutorial["model"])
    assert set(found.participants["outcome"]) == {"inconclusive"}


@pytest.mark.slow
def test_the_learning_curve_is_drawn_and_printed(run, tmp_path):
    unsafe = np.arange(20) % 2
    values = np.random.default_rng(0).normal(size=20) + 3 * unsafe
    table = pd.DataFrame({"participant": np.arange(20) // 4, "pas": 1 + 5 * unsafe, "ap_mean": values})
    table.to_csv(tmp_path / "t.csv", index=False)
    printed = run("evaluate", tmp_path / "t.csv", "--learning-curve", tmp_path / "c.svg").out
    assert [line[0] for line in printed.partition("Participants learned from")[2].splitlines()[1:]] == ["3", "4"]
    assert "<svg" in (tmp_path / "c.svg").read_text()
    assert run("evaluate", tmp_path / "t.csv", "--learning-curve", tmp_path / "d.svg", "--pooled").refuses("Choose one")


def test_an_array_is_the_same_recording_in_any_layout(signal):
    expected = ss.analyze(ss.simulate(seed=3, seconds=10, rate_hz=1000)).swallows
    assert len(expected) == 2
    for x, options in (
        (signal.T, {"channels": ["ap", "si"], "units": "g"}),
        (pd.DataFrame({"SI (mg)": 1000 * signal[:, 1], "AP (mg)": 1000 * signal[:, 0]}), {}),
    ):
        found = ss.analyze(ss.from_array(x, rate_hz=1000, **options)).swallows
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4)


def test_guesses_and_gaps_are_logged_once_and_kept(signal, caplog):
    x = signal[:1500, 0].copy()
    x[500:600] = np.nan
    result = ss.analyze(ss.from_array(x, 1000, channels="ap"))
    assert caplog.messages == result.warnings
    assert "units=" in result.warnings[0]
    assert "Gap of 0.1 s" in result.warnings[1]
    assert (len(result.swallows), result.swallows["onset_s"].dtype) == (0, float)


def test_labelled_files_become_a_table_past_a_bad_one(signal, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", signal)
    Path("scores.csv").write_text("onset_s,offset_s,pas\n2.1,3.5,6\n")
    Path("bad.swallow").write_text("no session")
    recording = ss.read("a.npy", rate=1000, channels="ap,si", units="g", labels="scores.csv", participant="P7")
    monkeypatch.chdir(tmp_path.parent)
    table = ss.features([recording, tmp_path / "bad.swallow"])
    assert table.loc[0, ["participant", "onset_s", "pas"]].tolist() == ["P7", 2.1, 6]
    assert "bad.swallow" in table.attrs["failures"][0]
    assert "bad.swallow" in caplog.text
    recording.save(tmp_path / "a.swallow")
    assert ss.features(tmp_path / "a.swallow")["ap_variance"].equals(table["ap_variance"])
    with pytest.raises(ss.Error, match="overwrite=True"):
        recording.save(tmp_path / "a.swallow")
    with pytest.raises(ss.Error, match="never replaced"):
        ss.read(tmp_path / "a.swallow").save(tmp_path / "a.swallow", overwrite=True)
    with pytest.raises(ss.Error, match="Give it with rate="):
        ss.read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ss.read("absent.csv"), "does not exist"),
        (lambda: ss.from_array(np.zeros((99, 2, 2)), 1000), "shape"),
        (lambda: ss.from_array(np.zeros(99, complex), 1000), "complex"),
        (lambda: ss.from_array([[1, 2], [3]], 1000), "differ in length"),
        (lambda: ss.from_array(np.zeros(99), float("nan")), "rate_hz must be"),
        (lambda: ss.from_array(np.zeros(99), 1000, channels="xy"), "channels= takes"),
        (lambda: ss.simulate(scene="party"), "scene must be"),
        (lambda: ss.analyze(ss.simulate(), starts=[1]), "protocol="),
        (lambda: ss.analyze(ss.simulate(), protocol="sip-screen"), "starts="),
        (lambda: ss.train([]), "empty"),
        (lambda: ss.train("absent.csv"), "does not exist"),
        (lambda: ss.train(pd.DataFrame({"a": [1]})), "participant column"),
        (lambda: ss.train("absent.csv", features="all"), "features= must be"),
        (lambda: ss.evaluate("absent.csv", model=ss.load_model(), pooled=True), "as it is"),
    ],
)
def test_bad_input_names_its_cause_in_pythons_terms(call, cause):
    with pytest.raises(ss.Error, match=cause):
        call()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_script_can_send_the_work_to_dask(tutorial):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        table = ss.features(tutorial["folder"] / "cohort/p0.swallow")
        assert "attempt" in " ".join(cluster.scheduler.task_prefixes)
    assert table["ap_variance"].tolist() == tutorial["table"]["ap_variance"][: len(table)].tolist() != []


@pytest.mark.slow
def test_it_loads_no_qt_and_a_folder_of_saved_models_hides_nothing(tmp_path):
    (tmp_path / "models").mkdir()
    code = "import sys, swallowscope; print([m for m in ('PySide6', 'sklearn', 'matplotlib') if m in sys.modules])"
    assert python(code, tmp_path).stdout.strip() == "[]"


@pytest.mark.parametrize(("own", "first"), [("models.py", ""), ("app/__init__.py", ""), ("app.py", "import app; ")])
def test_a_users_own_module_of_our_name_is_named(tmp_path, own, first):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    done = python(f"{first}import swallowscope", tmp_path)
    assert f"{Path(own).parts[0]} shadows Swallowscope's own package" in done.stderr
    assert done.stdout.count("ran") == bool(first)


def test_every_keyword_is_documented():
    for function in filter(inspect.isfunction, (getattr(ss, name) for name in ss.__all__)):
        described = re.findall(r"\w+", " ".join(re.findall(r"^(\S.*?) :", inspect.getdoc(function), re.MULTILINE)))
        assert set(described) == set(inspect.signature(function).parameters), function.__name__


def test_a_series_is_named_as_a_column_is_and_dropped_rows_are_reported(signal):
    assert ss.from_array(pd.Series(signal[:, 1], name="si"), 1000).channels == ["si"]
    frame = pd.DataFrame({"time": np.arange(len(signal)) / 1000, "ap": signal[:, 0]}).drop(range(2000, 3000))
    assert ss.from_array(frame, 1000, units="g").warnings == []
    for holed in (frame[["ap"]], frame.set_index("time")):
        (warning,) = ss.from_array(holed, 1000, units="g").warnings
        assert "The index skips in 1 place" in warning


def test_one_start_needs_no_list(signal):
    result = ss.analyze(ss.from_array(signal, 1000), protocol="saliva-count", starts=1)
    assert result.measures["seconds"] == pytest.approx(9)


@pytest.mark.slow
def test_a_detector_finds_the_swallows_of_recordings_and_not_those_of_a_table(tutorial, tmp_path):
    detector = ROOT / "tests/frozen/detector-1.json"
    with pytest.raises(ss.Error, match="is not used on the table, whose swallows the detector stream found"):
        ss.evaluate(tutorial["table"], model=tutorial["model"], detector=detector)
    x, events = slow_sensor.signal(9, ("swallow", "swallow"))
    labels = tmp_path / "labels.csv"
    labels.write_text("onset_s,offset_s,pas\n" + "".join(f"{onset},{offset},1\n" for onset, offset, _ in events))
    np.save(tmp_path / "x.npy", x)
    recording = ss.read(tmp_path / "x.npy", rate=slow_sensor.RATE, participant="a", labels=labels)
    table, _ = gather(recording, None, as_detector(detector))
    assert [row["detector"] for row in table.rows] == [load_detector(detector).identity] * 2
