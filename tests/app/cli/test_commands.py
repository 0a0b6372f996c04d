import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

from app.logs import log_path
from app.screening.devices.rigs import load_rig
from dsp_core.cleaning.whitening import PUBLISHED_TAPS
from tests.support.scripted_driver import counter_codes

pytestmark = pytest.mark.slow


def test_analyze_prints_the_promised_json_one_line_a_file(run, simulated_file):
    result = run("analyze", simulated_file, simulated_file, "--json", "--block", 777)
    first, second = map(json.loads, result.out.splitlines())
    assert first == second
    assert first.keys() >= {"file", "rate_hz", "duration_s", "model", "swallows", "other_events", "warnings"}
    assert (first["model"]["name"], first["model"]["trained_on"], first["duration_s"]) == ("demo", "simulated", 30)
    swallow = first["swallows"][0]
    assert swallow.keys() >= {"onset_s", "offset_s", "decided_s", "verdict", "reason", "p_unsafe", "votes", "features"}
    assert (swallow["onset_s"] < swallow["offset_s"] < swallow["decided_s"], swallow["votes"]["time"]) == (True, "safe")
    assert first["other_events"][0].keys() >= {"kind", "onset_s", "offset_s", "reason"}
    assert "simulated swallows" in run("analyze", simulated_file).out


def test_simulate_stores_its_truth_and_replaces_nothing_unasked(run, tmp_path):
    arguments = ("simulate", tmp_path / "s.swallow", "--seconds", 8, "--participant", "P1", "--rig", "three-axis")
    assert run(*arguments).status == 0
    assert run(*arguments).refuses("--force")
    assert run(*arguments, "--force").status == 0
    info = run("info", tmp_path / "s.swallow", "--json").json
    assert (info["rate_hz"], info["samples"], info["gaps"], info["participant"]) == (20_000, 160_000, [], "P1")
    assert info["channels"][2] == {"name": "M-L", "role": "ml", "unit": "g"}
    assert info["labels"][0]["pas"] in range(1, 9)


def test_record_reports_each_second_and_stores_the_true_rate(run, driver, tmp_path):
    result = run("record", tmp_path / "r.swallow", "--source", "Dev1", "--rate", 30_000, "--seconds", 2.4, "--json")
    assert [line["event"] for line in map(json.loads, result.out.splitlines()) if "acquired_s" in line] == [
        "status",
        "status",
        "end",
    ]
    info = run("info", tmp_path / "r.swallow", "--json").json
    assert (info["rate_hz"], info["samples"], info["origin"]) == (pytest.approx(30030.03), 72_072, "device")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_the_demo_falls_back_to_the_terminal_and_says_why(run, monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    result = run("demo", "--seconds", 6)
    assert (result.status, "no display" in result.err) == (0, True)
    assert "(simulated model)" in result.out
    assert "step 1 of 4: Give one sip" in result.out
    assert "Steps 2, 3, 4 of 4 were not done" in result.out
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("app.gui.display._loads", lambda library: "cursor" not in library)
    assert run().refuses("sudo apt install libxcb-cursor0")


def test_devices_lists_and_checks(run, driver):
    assert "Dev1  USB-6210, serial 1ABCDEF" in run("devices").out
    driver.codes = lambda start, count, channels: counter_codes(start, count, 3)[1:] * np.array([[1], [0]])
    result = run("devices", "--check", "--seconds", 2)
    verdicts = {line[5:].split(":")[0]: line[:4] for line in result.out.splitlines()}
    assert (result.status, verdicts["A-P"], verdicts["S-I"]) == (1, "PASS", "FAIL")
    assert verdicts["The session reads back as written"] == verdicts["20000 samples, 0 gaps."] == "PASS"


def test_calibrate_recovers_the_published_models_into_a_rig_that_is_then_used(run, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.01, (2, 600_000))
    x = np.column_stack(
        [signal.lfilter([1], PUBLISHED_TAPS[role], own) for role, own in zip(("ap", "si"), noise, strict=True)]
    )
    soundfile.write(tmp_path / "rest.wav", x, 10_000, "FLOAT")
    result = run("calibrate", tmp_path / "rest.wav", "--out", tmp_path / "rig.json", "--plot", tmp_path / "spectra.png")
    assert (result.out.count("(white)"), (tmp_path / "spectra.png").read_bytes()[1:4]) == (2, b"PNG")
    for role, taps in load_rig(tmp_path / "rig.json").sensor.whitening.items():
        assert taps == pytest.approx(PUBLISHED_TAPS[role], abs=0.006)
    assert (
        run("simulate", tmp_path / "s.swallow", "--rig", tmp_path / "rig.json", "--seed", 3, "--seconds", 5).status == 0
    )
    assert run("analyze", tmp_path / "s.swallow", "--json").json["swallows"][0]["verdict"] == "safe"


@pytest.mark.parametrize("suffix", ["swallow", "wav", "csv", "tdms", "mat", "edf", "npy", "lvm"])
@pytest.mark.parametrize(
    "content",
    [b"", b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9, b"Dear colleague,\nhello.\n"],
    ids=["empty", "picture", "prose"],
)
def test_a_wrong_kind_of_file_gets_one_message_that_names_it(run, tmp_path, suffix, content):
    (tmp_path / f"bad.{suffix}").write_bytes(content)
    result = run("analyze", tmp_path / f"bad.{suffix}")
    assert result.refuses(f"bad.{suffix}")
    assert (result.out, len(result.err.splitlines())) == ("", 1)


@pytest.mark.parametrize(
    ("x", "warning"),
    [
        (np.full(50_000, 0.25), "flat"),
        (np.full(50_000, np.nan), "only 0 s"),
        (np.where(np.arange(50_000) % 2, np.nan, 1.0), "more gaps"),
        (np.ones(3), "too little"),
        (np.random.default_rng(0).normal(size=50_000) * 1e200, "Gap"),
    ],
    ids=["constant", "all NaN", "half NaN", "three samples", "enormous"],
)
def test_a_useless_signal_gets_a_warned_result(run, tmp_path, x, warning):
    soundfile.write(tmp_path / "a.wav", x, 10_000, "DOUBLE")
    result = run("analyze", tmp_path / "a.wav", "--json").json
    assert result["swallows"] == []
    assert warning in " ".join(result["warnings"])


def test_a_bad_file_does_not_stop_the_others(run, simulated_file, tmp_path):
    result = run("analyze", tmp_path / "absent.wav", simulated_file, "--json")
    assert result.refuses("absent.wav does not exist")
    assert json.loads(result.out)["swallows"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("record {t}/r.swallow --source sim --rate 5", "rate must be"),
        ("record {t}/r.swallow --source sim --seconds nan", "above 0"),
        ("record {t}/nowhere/r.swallow --source sim", "does not exist"),
        ("record {t}/r.wav --source sim", "must end in .swallow"),
        ("simulate {t}/s.swallow --rig mine", "no rig 'mine'"),
        ("analyze {s} --model {s}", "not a model file"),
        ("analyze {s} --detector best", "detector must be"),
        ("export {s} {t}/a.docx", "must end in"),
        ("export {s} {s} --force", "also an input"),
        ("report {s} {t}/a.doc", "must end in .pdf"),
        ("baseline {s} --start 99", "starting within"),
        ("calibrate --out {t}/rig.json", "--source"),
        ("analyse {s}", "No such command"),
        ("{t}/absent.swallow", "does not exist"),
    ],
)
def test_bad_options_are_refused_by_cause_and_write_nothing(run, session_file, tmp_path, arguments, cause):
    assert run(*(word.format(t=tmp_path, s=session_file) for word in arguments.split())).refuses(cause)
    assert {path.name for path in tmp_path.iterdir()} <= {"home", "session.swallow"}


def test_a_bug_gets_a_message_and_a_log_without_participant_data(run, simulated_file, monkeypatch):
    def fail(*_, **__):
        raise KeyError("P07".lower())

    monkeypatch.setattr("app.screening.analysis.analyze", fail)
    result = run("analyze", simulated_file)
    assert (result.status, str(log_path()) in result.err, "Traceback" in result.err) == (70, True, False)
    assert "KeyError" in log_path().read_text()
    assert "p07" not in log_path().read_text()


def test_help_imports_nothing_heavy_and_analysis_opens_no_socket(simulated_file):
    script = f"""
import sys
sys.addaudithook(lambda event, _: event in ("socket.connect", "socket.bind") and sys.exit("a socket"))
from app.cli import main
assert not {{"numpy", "numba", "pydantic", "PySide6"}} & set(sys.modules)
main(["analyze", {str(simulated_file)!r}])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


@pytest.mark.parametrize("suffix", ["csv", "npy", "wav"])
def test_an_export_warns_where_it_cannot_say_that_the_signal_is_simulated(run, tmp_path, suffix):
    run("simulate", tmp_path / "a.swallow", "--seconds", 1)
    assert ("will count as real" in run("export", tmp_path / "a.swallow", tmp_path / f"a.{suffix}").err) == (
        suffix != "wav"
    )
