"""Tables as R, pandas and several typists leave them must give the answers of a tidy one, or a warning."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.research.classifiers.cohort import select
from app.research.feature_table import FeatureTable
from app.research.statistics.comparisons import Design, compare
from app.research.table_reading import read_participant_facts, read_tables


@pytest.fixture
def tidy():
    frame = pd.DataFrame([(who, k) for who in range(8) for k in range(6)], columns=["who", "onset_s"])
    noise = np.random.default_rng(0).normal(0, 0.2, (2, len(frame)))
    return frame.assign(
        participant=[f"p{who}" for who in frame.who],
        sex=["FM"[who % 2] for who in frame.who],
        age=30.0 + 5 * frame.who,
        volume_ml=[("5", "10")[k % 2] for k in frame.onset_s],
        pas=1 + frame.onset_s,
        ap_mean=frame.who % 3 + frame.onset_s % 2 + noise[0],
        ap_std=noise[1],
    )


@pytest.fixture
def read(tmp_path):
    def read(frame, missing=""):
        frame.to_csv(tmp_path / "t.csv", index=False, na_rep=missing)
        table = read_tables([tmp_path / "t.csv"])
        table.unify_spellings()
        return table

    return read


def compared(table, *factors, **design):
    return compare(table, features=["mean"], design=Design(factors, **design))


def test_a_table_stacked_on_itself_counts_each_swallow_once(tidy, read):
    twice = read(pd.concat([tidy, tidy]))
    assert twice.rows == read(tidy).rows
    assert twice.warnings == ["Left out 48 swallows that the same table has already given."]


def test_a_row_for_each_rater_is_reported(tidy, read):
    table = read(pd.concat([tidy, tidy.assign(pas=tidy.pas + 1)]))
    assert "recur in 48 rows" in select(table).notes[0]
    assert "recur in 48 rows" in compared(table, "sex").warnings[0]


@pytest.mark.parametrize("missing", ["NA", "n/a", "NaN"])
def test_the_word_for_an_empty_cell_is_no_level_and_no_fault(tidy, read, missing):
    holed = tidy.assign(sex=tidy.sex.where(tidy.who > 1), fault_ap=None, bolus=None, posture="none")
    table = read(holed, missing)
    assert table.rows == read(holed).rows
    assert (table.rows[0]["sex"], table.rows[0]["posture"], len(select(table).usable)) == (None, "none", 48)


def test_a_code_for_a_missing_age_is_no_age(tidy, read):
    table = read(tidy.assign(age=tidy.age.where(tidy.who > 0, -999)))
    assert "an age of -999 years is taken as unknown, in 6 rows" in table.warnings[0]
    assert table.rows == read(tidy.assign(age=tidy.age.where(tidy.who > 0))).rows


@pytest.mark.slow
def test_spellings_of_a_level_are_one_level(tidy, read):
    late = tidy.who > 3
    untidy = tidy.assign(
        sex=tidy.sex.mask(late, tidy.sex.map({"F": "female", "M": "Male"})),
        volume_ml=tidy.volume_ml.mask(late, tidy.volume_ml + ".0"),
    )
    table = read(untidy)
    assert [row["sex"] for row in table.rows] == tidy.sex.tolist()
    assert table.warnings == ["Spellings of sex that mean the same count as one: 'female' as 'F'."]
    _, paired = compared(table, "volume_ml").found
    assert (paired.participants, paired.estimates[0].name) == (8, "5 minus 10")
    assert {found.stratum for found in compared(table, "sex", strata=["volume_ml"]).found} == {
        "volume_ml 5",
        "volume_ml 10",
    }


def test_an_empty_fact_leaves_what_the_session_says(tmp_path):
    (tmp_path / "who.csv").write_text("participant,age,sex,site\na,999,NA,\n")
    table = FeatureTable([{"participant": "a", "age": 50, "sex": "f"}])
    table.add_facts(read_participant_facts(tmp_path / "who.csv"))
    assert table.rows == [{"participant": "a", "age": 50, "sex": "f", "site": None}]


def test_a_number_that_varies_within_participants_is_tested_within_them(tidy, read):
    """Those who were given a little more have lower values, though more raises everybody's."""
    dose = tidy.onset_s + 0.1 * tidy.who
    frame = tidy.assign(dose=dose, ap_mean=0.5 * dose - tidy.who + tidy.ap_std)
    slopes = [stats.linregress(own.dose, own.ap_mean).slope for _, own in frame.groupby("who")]
    _, second = compared(read(frame), "dose").found
    assert second.p == pytest.approx(stats.wilcoxon(slopes).pvalue)
    assert second.estimates[0].value == pytest.approx(0.5, abs=0.05)


def test_mixed_rates_and_detectors_are_reported_unless_they_are_the_question(tidy, read):
    frame = tidy.assign(rate_hz=np.where(tidy.who < 4, 1000, 10_000))
    assert "mixes rates from 1000 to 10000 Hz" in select(read(frame)).notes[0]
    (warning,) = compared(read(frame.assign(detector=np.where(tidy.who < 4, "own", "stream"))), "rate_hz").warnings
    assert "mixes the detectors own and stream" in warning


def test_baseline_counts_a_copy_once_and_reports_mixed_rates(run, tmp_path):
    x = np.random.default_rng(0).normal(0, 1e-3, 2000)
    for name, rate_hz in (("a", 1000), ("b", 1000), ("c", 500)):
        pd.DataFrame({"time": np.arange(2000) / rate_hz, "ap": x}).to_csv(tmp_path / f"{name}.csv", index=False)
    result = run("baseline", *sorted(tmp_path.glob("*.csv")), "--jobs", 1, "--json")
    assert result.json["groups"]["all"]["participants"] == 2
    assert "Left out b.csv: it holds the same signal as a.csv" in result.err
    assert "mixes rates from 500 to 1000 Hz" in result.err
