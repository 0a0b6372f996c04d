import numpy as np
import pytest
from scipy import stats

from app.model_files import load_model
from app.research.detectors.detector_scores import Tally
from app.research.feature_table import FeatureTable
from app.research.statistics import comparisons
from app.research.statistics.baseline import baseline
from app.screening.pipeline.findings import Findings
from app.session.annotations import Swallow
from app.session.labels import Label
from tests.support.recordings import InMemory


def table(seed, people=24, each=6, **effects):
    rng, rows = np.random.default_rng(seed), []
    for who in range(people):
        own, facts = rng.normal(), {"sex": "fm"[who % 2], "age": 20 + 2 * who, "group": "abc"[who % 3]}
        for k in range(each):
            value = (
                own + rng.normal(0, 0.5) + effects.get("posture", 0) * (k % 2) + effects.get("age", 0) * facts["age"]
            )
            features = {"ap_centroid": value, "si_centroid": value + effects.get("axis", 0) + rng.normal(0, 0.5)}
            rows.append({"participant": f"p{who}", "posture": ["neutral", "tuck"][k % 2]} | facts | features)
    return FeatureTable(rows)


def compare(data, factors=(), **options):
    return comparisons.compare(data, design=comparisons.Design(factors), **options).found


def test_planted_effects_are_found_and_no_others():
    found = compare(table(0, axis=0.5, posture=0.6, age=0.1))
    assert {c.question for c in found if c.p_adjusted < 0.05} == {
        "A-P against S-I",
        "Effect of posture",
        "Effect of age",
    }
    assert {c.test for c in found} == {"mixed model", "Wilcoxon", "Mann-Whitney", "Kruskal-Wallis", "regression"}


def test_in_a_balanced_design_the_mixed_model_is_the_t_test_on_participants_means():
    data = table(1)
    means = np.array([row["ap_centroid"] for row in data.rows]).reshape(24, 6).mean(axis=1)
    found = {c.test: c for c in compare(data, factors=["sex"]) if c.feature == "ap_centroid"}
    assert found["mixed model"].p == pytest.approx(stats.ttest_ind(means[::2], means[1::2]).pvalue, rel=0.01)
    assert found["Mann-Whitney"].p == pytest.approx(stats.mannwhitneyu(means[::2], means[1::2]).pvalue)


def test_holm_and_fdr_match_their_definitions():
    holm, fdr = (
        [c for c in compare(table(2, axis=0.2), correction=name) if c.test != "mixed model"] for name in ("holm", "fdr")
    )
    p = np.array([c.p for c in holm])
    expected = np.minimum(1, np.maximum.accumulate(np.sort(p) * np.arange(len(p), 0, -1)))
    assert sorted(c.p_adjusted for c in holm) == pytest.approx(expected)
    assert [c.p_adjusted for c in fdr] == pytest.approx(stats.false_discovery_control(p))


def test_compare_writes_a_table_and_a_plot(run, tmp_path):
    table(0, axis=1).write(tmp_path / "t.csv", overwrite=False)
    result = run(
        "compare", tmp_path / "t.csv", "--by", "sex", "--out", tmp_path / "o.csv", "--plot", tmp_path / "p.svg"
    )
    assert "A-P against S-I" in result.out
    assert (len((tmp_path / "o.csv").read_text().splitlines()), "<svg" in (tmp_path / "p.svg").read_text()) == (7, True)
    assert run("compare", tmp_path / "t.csv", "--by", "height").refuses("no 'height'")


def test_the_baseline_of_a_known_signal():
    time, rng = np.arange(200_000) / 10_000, np.random.default_rng(0)
    wave = 0.01 * np.sin(2 * np.pi * 2 * time)
    found = baseline(
        InMemory(1 + np.c_[wave, wave * np.linspace(1, 3, len(time))] + rng.normal(0, 1e-4, (len(time), 2)))
    )
    ap, si = found["channels"]["ap"], found["channels"]["si"]
    assert (ap["peak_frequency"], ap["centroid"]) == pytest.approx((2, 2), abs=0.02)
    assert ap["regularity"] > 0.98
    assert [test["stationary"] for test in si["stationarity"]] == [False] * 4


def test_baseline_stands_beside_the_healthy_ranges_and_warns_of_swallows(run, simulated_file):
    result = run("baseline", simulated_file, "--seconds", 10)
    assert "4.32 ± 3.42" in result.out
    assert "not rest" in result.err
    incomparable = [line for line in result.out.splitlines() if "DFA" in line or "Synchronization" in line]
    assert [line for line in incomparable if "±" not in line] == incomparable != []
    assert run("baseline", simulated_file, "--seconds", 1.9, "--json").json["warnings"] == []


def test_detector_scores_match_a_count_by_hand():
    recording, tally = InMemory(np.zeros(60_000), 1000), Tally()
    recording.labels = [Label(onset=at, offset=at + 1000) for at in (1000, 5000, 9000)]
    spans = [(900, 2100, 2600), (5000, 5600, 7000), (20_000, 21_000, 22_000), (9800, 11_000, 12_000)]
    swallows = [Swallow(onset=a, offset=b, decided=c, verdict="safe") for a, b, c in spans]
    tally.add(recording, Findings(1000, load_model(), swallows=swallows))
    expected = {"f1": 4 / 7, "captured_share": 1 / 3, "false_per_minute": 2, "edge_error_s": 0.1, "delay_median_s": 0.8}
    assert {name: tally.summary()[name] for name in expected} == pytest.approx(expected)


def test_benchmark_sets_the_detector_beside_cmeans_on_simulations_and_on_a_folder(run, simulated_file, tmp_path):
    assert run("benchmark", "--participants", 1, "--seconds", 15).out.count("machinery works") == 2
    (tmp_path / "set").mkdir()
    run("export", simulated_file, tmp_path / "set/a.wav")
    assert run("benchmark", tmp_path / "set").refuses("a.labels.csv")
    (tmp_path / "set/a.labels.csv").write_text("onset_s,offset_s\n2.1,3.2\n")
    found = run("benchmark", tmp_path / "set", "--json").json
    assert (found["stream"]["found"], found["stream"]["false"], found["cmeans"]["labelled"]) == (1, 6, 1)


def test_a_numeric_fact_gets_a_regression_and_three_levels_within_participants_friedman():
    data = table(3, people=12)
    for k, row in enumerate(data.rows):
        row |= {"bmi": str(20 + k // 6), "consistency": "abc"[k % 3], "ap_centroid": k // 6 + 0.1 * (k % 3) + 1e-3 * k}
    found = {c.test: c for c in compare(data, factors=["bmi", "consistency"]) if c.feature == "ap_centroid"}
    assert found["regression"].estimates[0].value == pytest.approx(1.006)
    assert found["Friedman"].statistic == pytest.approx(24)  # n (k - 1), when everyone ranks the levels alike


@pytest.mark.slow
def test_spellings_of_one_code_are_one_participant_and_a_repeated_table_counts_once(run, tmp_path):
    data = table(0, axis=1)
    data.write(tmp_path / "a.csv", overwrite=False)
    for row in data.rows[::2]:
        row |= {"participant": row["participant"].upper(), "sex": row["sex"].upper()}
    data.write(tmp_path / "b.csv", overwrite=False)
    plain, mixed, twice = (
        run("compare", *(tmp_path / f"{name}.csv" for name in names), "--by", "sex", "--json")
        for names in ("a", "b", "aa")
    )
    for result, warning in ((mixed, "differ in case"), (twice, "already given")):
        assert [c["p"] for c in result.json["comparisons"]] == pytest.approx(
            [c["p"] for c in plain.json["comparisons"]], rel=1e-3
        )
        assert warning in result.err


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "warns"), [("hrca", True), ("nikjoo", True), ("hrca2", False)])
def test_comparing_ml_of_a_recipe_that_leaves_it_larger_gets_a_warning(run, tmp_path, recipe, warns):
    rows = [f"P{k},{recipe},{1 + k % 3},{4 + k % 2}" for k in range(8)]
    (tmp_path / "t.csv").write_text("\n".join(["participant,recipe,ap_std,ml_std", *rows]))
    result = run("compare", tmp_path / "t.csv")
    assert (result.status, "does not whiten M-L" in result.err) == (0, warns)
