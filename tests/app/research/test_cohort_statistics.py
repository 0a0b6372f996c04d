"""Rest by sex and age, and the effect of the spline."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.research.detectors.detector_scores import count_captured, count_false
from app.research.statistics.head_motion import before_and_after, summarise_spline
from app.research.statistics.rest_cohort import summarise_rest
from app.session.labels import Label
from dsp_core.rest_statistics import dfa_exponent
from tests.support.recordings import InMemory


def test_rest_by_sex_and_age_counts_each_participant_once_and_names_who_is_left_out():
    age = np.arange(20.0, 68, 4)
    centroid = 8 - 0.1 * age + np.random.default_rng(0).normal(0, 0.3, 12)
    rows = [
        {"participant": f"p{k}", "sex": "fm"[k % 2], "age": age[k], "ap_centroid": centroid[k] + wobble}
        for k in range(12)
        for wobble in (-1, 1)
    ]
    summary = summarise_rest([*rows, {"participant": "x", "sex": None, "age": None, "ap_centroid": 4.0}])
    by_sex, by_age = summary.tests.found
    assert by_sex.p == pytest.approx(stats.mannwhitneyu(centroid[::2], centroid[1::2]).pvalue)
    line = stats.linregress(age, centroid)
    assert (by_age.p, by_age.estimates[0].value) == pytest.approx((line.pvalue, line.slope))
    assert [group["participants"] for group in summary.groups.values()] == [13, 6, 6, 4, 3, 2, 3]
    assert summary.groups["age 45 to 54"]["statistics"]["ap_centroid"] == pytest.approx(
        {"mean": centroid[7:9].mean(), "mean_deviation": np.ptp(centroid[7:9]) / 2, "participants": 2}
    )
    assert "1 participant with no sex: x" in summary.tests.warnings[0]


def test_baseline_of_many_files_finds_a_planted_trend_and_goes_on_past_a_bad_file(run, tmp_path):
    time = np.arange(2000) / 1000
    rng = np.random.default_rng(0)
    for k, hz in enumerate((9, 8, 6, 5, 4)):
        np.save(tmp_path / f"p{k}.npy", 0.01 * np.sin(2 * np.pi * hz * time) + rng.normal(0, 1e-4, len(time)))
    (tmp_path / "p9.npy").write_text("no array")
    (tmp_path / "who.csv").write_text("participant,age\np0,20\np1,30\np2,50\np3,60\np4,70\n")
    options = ["--rate", 1000, "--facts", tmp_path / "who.csv", "--out", tmp_path / "o.csv", "--jobs", 1]
    result = run("baseline", *sorted(tmp_path.glob("*.npy")), *options)
    assert result.refuses("p9.npy")
    (line,) = (line for line in result.out.splitlines() if "Effect of age" in line and "ap_centroid" in line)
    assert "a year of age: -0.1 " in line
    assert pd.read_csv(tmp_path / "o.csv")["ap_centroid"].tolist() == pytest.approx([9, 8, 6, 5, 4], abs=0.05)


def test_segments_are_counted_by_the_papers_rule():
    swallows = [(0, 10), (20, 30), (40, 50)]
    segments = [(0.9, 12), (21, 35), (60, 61), (62, 63)]
    assert (count_captured(swallows, segments), count_false(swallows, segments)) == (1, 2)


def swaying(seed):
    """Two swallows, and between them a nod that is far larger."""
    time = np.arange(14_000) / 1000
    x = np.random.default_rng(seed).normal(0, 1e-3, len(time))
    x += 0.5 * np.sin(np.pi * time) * np.exp(-(((time - 7) / 1.2) ** 2))
    for onset in (2000, 11_000):
        x[onset : onset + 1000] += 0.03 * np.sin(2 * np.pi * 20 * time[:1000])
    recording = InMemory(np.c_[x, x], 1000)
    recording.labels = [Label(onset=onset, offset=onset + 1000) for onset in (2000, 11_000)]
    recording.facts = {"participant": f"p{seed}"}
    return recording


def test_the_spline_removes_a_false_swallow_and_lowers_persistence():
    rows = [before_and_after(swaying(seed)).rows[0] for seed in range(4)]
    effect = summarise_spline(rows)
    before, after = effect.stages.values()
    assert before["false"] >= 4
    assert (after["correct"], after["false"], after["missed"]) == (8, 0, 0)
    assert after["dfa"]["si"]["mean"] < before["dfa"]["si"]["mean"] - 0.3
    (found,) = (c for c in effect.tests.found if c.feature == "si_dfa")
    pairs = ([row[f"si_dfa_{stage}"] for row in rows] for stage in ("before", "after"))
    assert found.p == pytest.approx(stats.wilcoxon(*pairs).pvalue)


def test_swallows_beyond_a_gap_are_reported():
    recording = InMemory(swaying(0).x, 1000, gaps=[(9000, 9500)])
    recording.labels = swaying(0).labels
    table = before_and_after(recording)
    assert table.rows[0]["swallows"] == 1
    assert "leaves out 1 labelled swallow" in table.warnings[0]
    assert "counts as the participant 'memory'" in table.warnings[1]


def test_dfa_agrees_with_a_plain_fit_in_each_box():
    x = np.cumsum(np.random.default_rng(0).normal(size=1000))
    profile = np.cumsum(x - x.mean())
    sizes = np.unique(np.geomspace(16, 100, 20).astype(int))
    squares = [
        np.polyfit(np.arange(size), profile[: 1000 // size * size].reshape(-1, size).T, 1, full=True)[1].mean() / size
        for size in sizes
    ]
    assert dfa_exponent(x) == pytest.approx(stats.linregress(np.log(sizes), np.log(squares) / 2).slope)


def test_head_motion_reads_labels_beside_a_recording(run, tmp_path):
    np.save(tmp_path / "a.npy", swaying(0).x)
    (tmp_path / "a.labels.csv").write_text("onset_s,offset_s\n2,3\n11,12\n")
    found = run("head-motion", tmp_path, "--rate", 1000, "--json").json
    assert (found["swallows"], found["after"]["correct"]) == (2, 2)
    assert "too few participants" in found["warnings"][-1]
    assert "2 (100.0 per 100)" in run("head-motion", tmp_path, "--rate", 1000).out
