"""Each test of `compare` against statsmodels' formulas or SciPy, used directly."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from app.research.feature_table import FeatureTable
from app.research.statistics.comparisons import Design, compare

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")


@pytest.fixture
def swallows():
    """A chin tuck adds 0.8 in women and 1.8 in men. Men are older, and age alone adds to S-I."""
    rng = np.random.default_rng(0)
    rows = []
    for who in range(24):
        sex = "fm"[who % 2]
        age = rng.integers(30, 60) + 15.0 * (sex == "m")
        own = rng.normal(10, 2, 2)
        for k in range(rng.integers(4, 9)):
            ap, si = own + rng.normal(0, 0.3, 2) + [k % 2 * (0.8 + (sex == "m")), 0.2 * age]
            facts = {"participant": f"p{who:02}", "sex": sex, "age": age, "posture": ["neutral", "tuck"][k % 2]}
            rows.append(facts | {"group": "ab"[who // 12], "ap_centroid": ap, "si_centroid": si})
    return pd.DataFrame(rows)


def compared(frame, *factors, **design):
    return compare(FeatureTable(frame.to_dict("records")), design=Design(factors, **design))


def only(result, question, test="mixed model", feature="ap_centroid", stratum=""):
    (found,) = (
        c for c in result.found if (c.question, c.test, c.feature, c.stratum) == (question, test, feature, stratum)
    )
    return found


def assert_agrees(found, formula, frame, term, scale=1):
    fit = smf.mixedlm(formula, frame, groups="participant").fit()
    value = scale * fit.params[term]
    error = abs(scale) * fit.bse[term]
    freedom = frame["participant"].nunique() - len(fit.fe_params)
    (estimate,) = found.estimates
    expected = (value, *stats.t.interval(0.95, freedom, value, error))
    assert (estimate.value, estimate.low, estimate.high) == pytest.approx(expected, abs=0.01 * error)
    assert np.log(found.p) == pytest.approx(np.log(2 * stats.t.sf(abs(value / error), freedom)), rel=0.01)


@pytest.mark.slow
def test_the_effect_is_the_models_even_where_the_raw_means_have_the_other_sign():
    rng = np.random.default_rng(0)
    rows = []
    for who in range(16):
        own = rng.normal(10 if who < 8 else 13, 0.5)
        for level in ["thin"] * (who < 11) * 4 + ["nectar"] * (who >= 5) * 4:
            value = own + 0.6 * (level == "thin") + rng.normal(0, 0.2)
            rows.append({"participant": f"p{who}", "consistency": level, "ap_centroid": value})
    frame = pd.DataFrame(rows)
    assert frame.groupby("consistency")["ap_centroid"].mean().idxmax() == "nectar"
    found = only(compared(frame), "Effect of consistency")
    assert_agrees(found, "ap_centroid ~ consistency", frame, "consistency[T.thin]")
    assert 0 < found.estimates[0].low < 0.6 < found.estimates[0].high
    assert found.effect.startswith("thin minus nectar: 0.")
    assert only(compared(frame), "Effect of consistency", "Wilcoxon").estimates[0].value > 0


def test_channels_and_slopes_have_the_models_estimate_too(swallows):
    result = compared(swallows, "age")
    between = only(result, "A-P against S-I", feature="centroid")
    assert_agrees(between, "I(ap_centroid - si_centroid) ~ 1", swallows, "Intercept")
    assert_agrees(only(result, "Effect of age", feature="si_centroid"), "si_centroid ~ age", swallows, "age")


def test_a_participant_who_lacks_a_posture_leaves_the_test_paired(swallows):
    frame = swallows.query("not (participant == 'p00' and posture == 'tuck')")
    pairs = frame.pivot_table("ap_centroid", "participant", "posture").dropna()
    found = only(compared(frame, "posture"), "Effect of posture", "Wilcoxon")
    assert found.p == pytest.approx(stats.wilcoxon(pairs["tuck"], pairs["neutral"]).pvalue)
    assert found.participants == 23
    assert "23 complete pairs of 24 participants" in found.effect


@pytest.mark.slow
def test_three_levels_use_the_complete_sets_or_else_the_complete_pairs(swallows):
    swallows["consistency"] = swallows.groupby("participant").cumcount().mod(3).map(dict(enumerate("abc")))
    frame = swallows.query("not (participant == 'p00' and consistency == 'c')")
    sets = frame.pivot_table("ap_centroid", "participant", "consistency").dropna()
    found = only(compared(frame, "consistency"), "Effect of consistency", "Friedman")
    assert (found.participants, found.p) == (23, pytest.approx(stats.friedmanchisquare(*sets.to_numpy().T).pvalue))
    rare = swallows.query("participant == 'p00' or consistency != 'c'")
    found = only(compared(rare, "consistency"), "Effect of consistency", "Wilcoxon")
    assert (found.participants, found.estimates[0].name) == (24, "b minus a")


def test_nobody_stands_in_both_groups_of_an_unpaired_test(swallows):
    swallows.loc[0, "group"] = "b"
    means = swallows.query("participant != 'p00'").groupby(["group", "participant"])["ap_centroid"].mean()
    found = only(compared(swallows, "group"), "Effect of group", "Mann-Whitney")
    assert found.p == pytest.approx(stats.mannwhitneyu(means["a"], means["b"]).pvalue)
    assert "23 of 24 participants" in found.effect


@pytest.mark.slow
def test_a_joint_model_takes_age_out_of_the_effect_of_sex(swallows):
    alone = only(compared(swallows, "sex", "age"), "Effect of sex", feature="si_centroid")
    joint = only(compared(swallows, "sex", "age", joint=True), "Effect of sex, given age", feature="si_centroid")
    assert_agrees(joint, "si_centroid ~ sex + age", swallows, "sex[T.m]")
    assert alone.p < 0.05 < joint.p


def test_interactions_are_those_of_a_type_3_analysis(swallows):
    result = compared(swallows, "posture", "age", "sex", interactions=True)
    formula = "ap_centroid ~ C(posture, Sum) * center(age) * C(sex, Sum)"  # sum coding halves each difference
    crossed = only(result, "Interaction of posture and sex")
    assert_agrees(crossed, formula, swallows, "C(posture, Sum)[S.neutral]:C(sex, Sum)[S.f]", scale=4)
    main = only(result, "Effect of posture, given age, sex")
    assert_agrees(main, formula, swallows, "C(posture, Sum)[S.neutral]", scale=-2)
    assert crossed.estimates[0].low < 1 < crossed.estimates[0].high
    assert sum(c.feature == "ap_centroid" for c in result.found) == 7


def test_strata_and_differences_between_channels(swallows):
    result = compared(swallows, "age", strata=["group", "posture"], differences=True)
    found = only(result, "Effect of age", feature="ap_centroid minus si_centroid", stratum="group b, posture tuck")
    part = swallows.query("group == 'b' and posture == 'tuck'")
    assert_agrees(found, "I(ap_centroid - si_centroid) ~ age", part, "age")
    assert len({c.stratum for c in result.found}) == 4


def test_with_one_swallow_each_the_model_is_the_t_test(swallows):
    first = swallows.groupby("participant").head(1)
    expected = stats.ttest_ind(*(first.query(f"sex == '{sex}'")["ap_centroid"] for sex in "mf"))
    found = only(compared(first, "sex"), "Effect of sex")
    assert (found.p, found.estimates[0].low) == pytest.approx((expected.pvalue, expected.confidence_interval().low))


@pytest.mark.slow
def test_a_feature_in_tiny_units_gives_the_same_p(swallows):
    tiny = swallows.assign(ap_centroid=swallows["ap_centroid"] * 1e-9)
    assert only(compared(tiny, "sex"), "Effect of sex").p == pytest.approx(
        only(compared(swallows, "sex"), "Effect of sex").p, rel=1e-3
    )


def test_rows_and_tests_that_are_left_out_are_named(swallows):
    swallows["site"] = swallows["sex"]
    swallows.loc[:2, "age"] = None
    swallows.loc[:1, "fault_si"] = "clipping"
    said = " ".join(compared(swallows, "sex", "site", "age", joint=True).warnings)
    assert "3 swallows of 1 participant with no age" in said
    assert "2 swallows of 1 participant with a fault or a missing feature on S-I" in said
    assert "Not tested, as one fact follows from the others" in said


def test_the_command_goes_on_past_a_bad_table_and_writes_the_estimates(run, swallows, tmp_path):
    swallows.to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "bad.csv").write_text("nothing,here\n1,2\n")
    options = ["--by", "posture,sex", "--interactions", "--strata", "group", "--out", tmp_path / "o.csv"]
    assert run("compare", tmp_path / "bad.csv", tmp_path / "t.csv", *options).refuses("bad.csv")
    written = pd.read_csv(tmp_path / "o.csv").set_index(["stratum", "question", "feature"]).sort_index()
    row = written.loc["group a", "Interaction of posture and sex", "ap_centroid"].squeeze()
    assert row["low"] < 1 < row["high"]
    assert run("compare", tmp_path / "t.csv", "--by", "sex", "--strata", "sex").refuses("not both")
