"""Every flat or saturated stretch is both a blind spot and a warning."""

import numpy as np

from app.screening.quality.survey import Survey
from hardware.stream import Block
from tests.support.recordings import InMemory


def noise(seconds):
    return np.random.default_rng(0).normal(0, 1, (seconds * 1000, 2))


def survey_of(samples):
    """The causes of the blind spots, and the warnings, but for those about the missing pulse."""
    survey = Survey(InMemory(samples, 1000).info)
    causes = {spot.cause for spot in survey.push(Block(0, samples)) if "pulse" not in spot.cause}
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
    assert survey_of(samples) == ({"A-P is saturated"}, ["A-P: saturated from 1.00 to 1.50 s"])


def test_a_coarse_converter_is_not_saturated():
    assert survey_of(np.round(noise(2).clip(-1, 1)))[0] == set()
