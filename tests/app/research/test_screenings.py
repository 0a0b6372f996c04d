"""Accuracy by participant, against the bedside's result on the same verdicts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.exam.protocol import load_protocol
from app.research.classifiers import modelling
from app.research.classifiers.cohort import select
from app.research.classifiers.screenings import screen_cohort
from app.research.feature_table import FeatureTable
from tests.support.exams import Case, own_protocol, swallow

SIPS = load_protocol("sip-screen")
SCORES = {"safe": -1.0, "unsafe": 1.0, "undetermined": None}


def row(onset_s, verdict="safe", bolus=None, **more):
    facts = {"participant": "P", "recording": "a", "onset_s": onset_s, "pas": 1, "bolus": bolus, "recipe": "hrca2"}
    return facts | {"verdict": verdict, "ap_std": 1.0} | more


def screened(rows, protocol=SIPS, missed=()):
    cohort = select(FeatureTable(rows, list(missed)))
    return screen_cohort(cohort, protocol, lambda own: SCORES[own["verdict"]])


def outcome(rows, **options):
    return screened(rows, **options)[0][0].outcome


SAFE_SIPS = [row(10 * k, bolus=k) for k in (1, 2, 3, 4)]
verdicts = st.sampled_from(["safe"] * 8 + ["unsafe", "undetermined"])


@given(st.lists(st.lists(verdicts, max_size=3), min_size=4, max_size=4).filter(any), st.integers(1, 2))
def test_the_outcome_is_that_of_a_bedside_exam(sips, refer_from_unsafe):
    protocol = own_protocol([{"times": 4}], refer_from_unsafe=refer_from_unsafe)
    made = [(12 + 20 * k + 3 * j, verdict, k + 1) for k, sip in enumerate(sips) for j, verdict in enumerate(sip)]
    bedside = Case(protocol, [swallow(onset_s, verdict) for onset_s, verdict, _ in made]).with_lab_model()
    assert outcome([row(*own) for own in made], protocol=protocol) == bedside.result.outcome


def test_with_three_swallows_a_sip_the_last_one_counts_too():
    rows = [row(k, bolus=k // 3 + 1) for k in range(12)]
    assert outcome(rows) == "no_sign"
    assert outcome([*rows[:-1], row(11, "unsafe", 4)]) == "refer"
    assert outcome(rows[:9]) == "inconclusive"


def test_without_bolus_numbers_every_swallow_counts():
    found, notes = screened([*(row(k) for k in range(11)), row(11, "unsafe")])
    assert (found[0].outcome, found[0].is_unsafe) == ("refer", False)
    assert notes == ["By participant: 1 participant had no bolus numbers, so all their swallows count."]
    assert [outcome([row(k) for k in range(count)]) for count in (3, 4)] == ["inconclusive", "no_sign"]


def test_swallows_outside_the_protocol_are_left_out_and_counted():
    found, notes = screened([row(1, "unsafe", pas=8), *SAFE_SIPS, row(50, "unsafe", 5, pas=8)])
    assert (found[0].outcome, found[0].is_unsafe) == ("no_sign", False)
    assert notes == ["By participant: Left out 2 swallows outside the protocol's 4 steps."]
    assert outcome([*SAFE_SIPS, row(25, "unsafe")]) == "refer"


def test_a_detection_that_nobody_scored_still_refers():
    found, notes = screened([*SAFE_SIPS, row(21, "unsafe", 2, pas=None)])
    assert (found[0].outcome, found[0].is_unsafe) == ("refer", False)
    assert "1 swallow without a score" in notes[0]


def test_a_swallow_that_the_detector_missed_is_truth_but_has_no_verdict():
    missed = {"participant": "P", "recording": "a", "onset_s": 21, "pas": 8, "bolus": 2}
    for rows, lost in ((SAFE_SIPS, [missed]), ([*SAFE_SIPS, row(21, "unsafe", 2, pas=8, origin="added")], [])):
        (found,) = screened(rows, missed=lost)[0]
        assert (found.outcome, found.is_unsafe) == ("no_sign", True)
    assert outcome([SAFE_SIPS[0], *SAFE_SIPS[2:]], missed=[missed]) == "inconclusive"


def test_boluses_may_have_names_or_a_file_each():
    assert outcome([row(k, bolus=name) for k, name in enumerate("aabcd")]) == "no_sign"
    assert outcome([row(1, bolus="1", recording=name) for name in "abcd"]) == "no_sign"


@pytest.mark.slow
def test_cross_validation_refers_whoever_has_a_held_out_unsafe_vote():
    rng = np.random.default_rng(0)
    rows = []
    for who in range(20):
        for k in range(12):
            unsafe = who < 8 and k % 3 == 2
            features = {name: rng.normal(1.8 * unsafe) for name in ("ap_mean", "ap_centroid", "ap_memory")}
            facts = {"participant": f"p{who:02}", "onset_s": k, "bolus": k // 3 + 1, "pas": 1 + 5 * unsafe}
            rows.append(facts | features)
    found = modelling.evaluate(FeatureTable(rows), modelling.Plan(SIPS, "best"))
    has_verdict = ~found.predictions.unfamiliar.reshape(20, 12)
    refers = (has_verdict & (found.predictions.scores["reputation"].reshape(20, 12) > 0)).any(axis=1)
    passes = ~refers & has_verdict.all(axis=1)
    is_safe = found.cohort.examples.participants[::12] >= "p08"
    assert 0 < passes[is_safe].sum() < 12
    specificity = passes[is_safe].sum() / (passes | refers)[is_safe].sum()
    assert found.evaluation.by_participant["specificity"].value == pytest.approx(specificity)
    assert found.evaluation.by_participant["undetermined"].value == pytest.approx(np.mean(~passes & ~refers))
