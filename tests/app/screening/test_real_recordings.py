"""On public recordings, which the detector's constants were chosen in view of."""

import numpy as np
import pytest
from scipy import signal

from tests.support import trials
from tests.support.recordings import findings_in

PIEZO = ("--rate", 1925, "--channels", "ap", "--json")


def test_a_real_file_is_read_as_it_is_and_has_its_two_swallows(run, shared):
    swallows = run("analyze", shared / "recordings/neck-piezo/dry-1.csv", *PIEZO).json["swallows"]
    assert [(s["onset_s"] + s["offset_s"]) / 2 for s in swallows] == pytest.approx([5.1, 10.4], abs=0.5)
    assert all(s["verdict"] != "undetermined" or s["reason"] for s in swallows)


@pytest.mark.slow
def test_neck_swallows_are_found_and_coughs_are_not_taken_for_them(run, shared):
    def score(*kinds):
        files = [file for kind in kinds for file in (shared / "recordings/neck-piezo").glob(f"{kind}-*.csv")]
        labels = ("--labels", shared / "recordings/neck-piezo-windows.csv", "--match", "midpoint")
        return run("benchmark", *files, *labels, *PIEZO).json["stream"]

    assert score("dry", "water", "rest")["f1"] >= 0.93
    assert score("cough")["false"] == 0


def test_a_clipped_cough_is_still_a_cough(run, shared):
    found = run("analyze", shared / "recordings/neck-piezo/clipped-cough.csv", *PIEZO).json
    assert (found["swallows"], [event["kind"] for event in found["other_events"]].count("cough")) == ([], 2)


def test_real_swallows_are_still_found_under_real_coughs(shared):
    tally = trials.cough_trial(shared / "recordings", ["dry-1", "dry-2", "water-1", "water-2"])
    assert min(tally["found"], tally["coughs"]) >= 0.75 * tally["swallows"] >= 6


def test_phones_on_chests_show_under_a_swallow_a_minute(run, shared):
    files = sorted((shared / "recordings/chest-movement").glob("*.wav"))[::3]
    results = [run("analyze", file, "--json").json for file in files]
    assert sum(len(found["swallows"]) for found in results) < sum(found["duration_s"] for found in results) / 60


@pytest.mark.parametrize(
    ("name", "roles"), [("peaky", "ap,si"), ("long", "ap,si"), ("close", "ap,si"), ("faint", "ap,si,ml")]
)
def test_bursts_made_to_the_papers_statistics_are_found(run, shared, name, roles):
    arguments = (shared / f"recordings/made-to-statistics/{name}.flac", "--channels", roles, "--json")
    assert run("benchmark", *arguments).json["stream"]["f1"] == 1
    assert not any("detached" in (found["reason"] or "") for found in run("analyze", *arguments).json["swallows"])


def test_throat_speech_is_speech(run, shared):
    results = [run("analyze", file, "--json").json for file in (shared / "recordings/throat-speech").glob("*.wav")]
    assert [result["swallows"] for result in results] == [[]] * 4
    assert all(any(event["kind"] == "speech" for event in result["other_events"]) for result in results)


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_a_heartbeat_is_no_swallow(shared, subject):
    x = np.loadtxt(shared / f"recordings/chest-heartbeat/subject-{subject}.csv", delimiter=",", skiprows=1)
    assert findings_in(signal.resample_poly(x[2500:5500, 2:], 100, 1), unit="m/s²").swallows == []
