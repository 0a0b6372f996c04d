"""Every flat or saturated stretch is both a blind spot and a warning."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.model_files import load_model
from app.screening.pipeline.findings import Findings
from app.screening.quality.survey import Survey
from app.session.recording import in_blocks_of
from hardware.stream import Block
from tests.support.recordings import InMemory


def noise(seconds):
    return np.random.default_rng(0).normal(0, 1, (seconds * 1000, 2))


def survey_of(samples):
    """The causes of the blind spots, and the warnings, but for those about the missing pulse."""
    survey = Survey(InMemory(samples, 1000).info)
    causes = {spot.cause for spot in [*survey.push(Block(0, samples)), *survey.finish()] if "pulse" not in spot.cause}
    return causes, [warning.partition(" (")[0] for warning in survey.warnings() if "pulse" not in warning]


def test_each_flat_stretch_is_warned_of_once_even_between_the_monitors_checks():
    samples = noise(6)
    samples[1000:1500, 0] = samples[1750:3000, 0] = samples[5000:5250, 1] = 0
    assert survey_of(samples) == (
        {"A-P is flat", "S-I is flat"},
        ["A-P: flat from 1.00 to 1.50 s, from 1.75 to 3.00 s", "S-I: flat from 5.00 to 5.25 s"],
    )


def test_very_many_flat_stretches_are_counted():
    samples = noise(11)
    samples[np.arange(11_000) % 500 < 250, 0] = 0
    assert survey_of(samples)[1][0].endswith("from 9.50 to 9.75 s, and 2 more, the last from 10.50 to 10.75 s")


def test_a_signal_that_dwells_at_its_limits_is_blind_and_clipped_peaks_are_not():
    samples = noise(2)
    samples[1000:1500, 0] = samples[1000:1500, 0].clip(-0.5, 0.5)
    samples[1000:1500, 1] = samples[1000:1500, 1].clip(-1.3, 1.3)
    warnings = [
        "A-P: saturated from 1.00 to 1.50 s",
        "A-P: clipping in 1 of 4 checks",
        "S-I: clipping in 1 of 4 checks",
    ]
    assert survey_of(samples) == ({"A-P is saturated"}, warnings)


def test_a_coarse_converter_is_not_saturated():
    assert survey_of(np.round(noise(2).clip(-1, 1)))[0] == set()


def flat_spans(x, rate_hz=1000, block=None, gaps=()):
    recording = InMemory(x, rate_hz, gaps=gaps)
    survey = Survey(recording.info)
    findings = Findings(rate_hz, load_model())
    for item in in_blocks_of(block or len(x), recording.read()):
        findings.add(survey.push(item))
    findings.add(survey.finish())
    return [(spot.start, spot.stop) for spot in findings.blind_spots if spot.cause == "A-P is flat"]


@settings(max_examples=200, deadline=None)
@given(
    start=st.integers(0, 2090),
    length=st.integers(10, 120) | st.integers(10, 900),
    block=st.integers(7, 3000),
    offset=st.sampled_from([0, 20]),
)
def test_a_dropout_of_10_ms_is_found_to_the_sample_wherever_it_falls_in_blocks_of_any_size(
    start, length, block, offset
):
    x = offset + noise(3)[:2100, 0]
    x[start : start + length] = 0
    found = flat_spans(x, block=block)
    assert found == flat_spans(x)
    if length < 80:  # a longer one may take its whole piece with it, as saturated
        assert found == [(start, min(start + length, 2100))]


@pytest.mark.parametrize(("rate_hz", "least"), [(100, 8), (1000, 10), (10_000, 100)])
def test_the_briefest_dropout_that_is_found(rate_hz, least):
    def spans(length):
        x = noise(20)[: 2 * rate_hz, 0]
        x[rate_hz - 3 : rate_hz - 3 + length] = 0
        return flat_spans(x, rate_hz)

    assert (spans(least - 1), spans(least)) == ([], [(rate_hz - 3, rate_hz - 3 + least)])


def test_a_dropout_just_before_a_gap_is_found():
    x = noise(3)[:, 0]
    x[1540:1560] = x[1800:1820] = 0
    assert flat_spans(x, gaps=[(1570, 1700)]) == [(1540, 1560), (1800, 1820)]


def test_a_dropout_that_dithers_between_two_codes_is_found():
    x = np.round(100 * noise(2)[:, 0])
    x[990:1020] = np.arange(30) // 2 % 2
    x[1003:1016] = 1
    assert flat_spans(x) == [(990, 1020)]


@pytest.mark.parametrize("codes", [0.3, 0.5, 1, 2, 4, 8])
def test_a_coarse_converter_repeats_its_codes_without_being_flat(codes):
    x = np.round(codes * noise(120)[:, 0])
    assert [span for span in flat_spans(x) if span[1] - span[0] < 250] == []


def test_a_peak_may_stay_at_the_limit_for_under_a_tenth_of_a_second():
    def spans(width_s):
        time = np.arange(2000) / 1000 - 1
        return flat_spans((0.01 * noise(2)[:, 0] + 2 * 0.5 ** (2 * time / width_s) ** 2).clip(max=1))

    assert spans(0.08) == []
    assert spans(0.12) == [pytest.approx((940, 1060), abs=2)]


def test_where_every_second_sample_repeats_it_takes_29_repeats_to_be_flat():
    """Their chance is 2 ** -29, the first power under e ** -20."""

    def spans(repeats):
        x = np.repeat(noise(1)[:, 0], 2)
        x[1100 : 1101 + repeats] = 0
        return flat_spans(x)

    assert (spans(28), spans(29)) == ([], [(1100, 1130)])


def test_a_lull_that_the_signal_slips_into_is_no_dropout():
    x = np.round(30 * noise(2)[:, 0])
    x[1100:1120] = 0
    assert flat_spans(x) == [(1100, 1120)]
    x[1097:1100] = x[1120:1123] = [2, -1, 1]
    assert flat_spans(x) == []
