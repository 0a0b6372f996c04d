import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from dsp_core.cleaning.wavelets import meyer
from dsp_core.cleaning.whitening import taps_for
from dsp_core.detection.frames import FrameMeter
from dsp_core.detection.voicing import find_voice
from dsp_core.features import (
    all_features,
    bandwidth,
    lempel_ziv_complexity,
    regularity_index,
    spectral_centroid,
)
from dsp_core.features.complexity import synchronization_index
from dsp_core.features.lempel_ziv import _count_by_search
from dsp_core.features.measures import features_with_frequency_95, memory
from dsp_core.features.recipes import Excerpt, clean
from dsp_core.median import median
from dsp_core.rest_statistics import CRITICAL_Z, dfa_exponent, reverse_arrangement_z
from dsp_core.streams.stage import run_whole
from tests.support import references, synthetic

signals = st.builds(
    lambda seed, count, pole: signal.lfilter([1], [1, -pole], np.random.default_rng(seed).normal(size=count)),
    st.integers(0, 999),
    st.integers(30, 900),
    st.sampled_from([0, 0.9, 0.999]),
)


@given(signals)
def test_regularity_and_lempel_ziv_agree_with_plain_counting(x):
    assert regularity_index(x) == pytest.approx(references.regularity(x), abs=1e-9)
    assert lempel_ziv_complexity(x) == pytest.approx(references.lempel_ziv(x))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(1, 12)), min_size=2, max_size=40), st.integers(1, 4))
@settings(max_examples=200)
def test_they_agree_on_steps_that_repeat_too(steps, repeats):
    levels, lengths = zip(*steps, strict=True)
    x = np.r_[np.tile(np.repeat(levels, lengths), repeats), np.arange(30) // 15]
    assert regularity_index(x) == pytest.approx(references.regularity(x), abs=1e-9)
    assert lempel_ziv_complexity(x) == pytest.approx(references.lempel_ziv(x))


def test_lempel_ziv_is_right_on_long_noise_with_two_levels_where_the_search_gives_up():
    x = np.random.default_rng(0).integers(0, 2, 20_000)
    assert _count_by_search(x) == 0
    assert lempel_ziv_complexity(x) == pytest.approx(references.lempel_ziv(x))


@pytest.mark.parametrize("noise", [0, 0.05, 0.6])
def test_a_long_memory_is_exact_under_any_noise(noise):
    x = np.sin(np.arange(8000) / 700) + np.random.default_rng(0).normal(0, noise, 8000)
    correlation = signal.correlate(x - x.mean(), x - x.mean())[len(x) - 1 :]
    assert memory(x, 1.0) == np.argmax(correlation <= correlation[0] / np.e) > 300


def test_regularity_is_near_one_for_a_sine_and_near_zero_for_noise():
    assert regularity_index(np.sin(2 * np.pi * np.arange(5000) / 25 + 0.1)) > 0.99
    assert regularity_index(np.random.default_rng(0).normal(size=5000)) < 0.1


@given(signals)
def test_moments_memory_and_spectrum_agree_with_scipy(x):
    found = all_features(x, 1000)
    correlation = np.correlate(x - x.mean(), x - x.mean(), "full")[len(x) - 1 :]
    hz, magnitude = np.fft.rfftfreq(len(x), 1e-3), np.abs(np.fft.fft(x))[: len(x) // 2 + 1]
    centroid = np.average(hz, weights=magnitude**2)
    expected = {
        "mean": x.mean(),
        "variance": x.var(ddof=1),
        "std": x.std(ddof=1),
        "median": np.median(x),
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x, fisher=False),
        "duration": len(x) / 1000,
        "memory": np.flatnonzero(correlation <= correlation[0] / np.e)[0] / 1000,
        "peak_magnitude": magnitude.max() / len(x),
        "peak_frequency": hz[magnitude.argmax()],
        "centroid": centroid,
        "bandwidth": np.sqrt(np.average((hz - centroid) ** 2, weights=magnitude**2)),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_two_equal_sines_have_their_middle_as_centroid_and_half_their_distance_as_bandwidth():
    x = np.sin(2 * np.pi * np.outer(np.arange(1000) / 1000, [40, 200])).sum(axis=1)
    assert (spectral_centroid(x, 1000), bandwidth(x, 1000)) == pytest.approx((120, 80))
    assert spectral_centroid(x, 1000, max_hz=100) == pytest.approx(40)


def test_wavelet_energies_and_entropy_agree_with_pywavelets():
    x = np.cumsum(np.random.default_rng(0).normal(size=70_000))
    shares = np.array([np.sum(band**2) for band in pywt.wavedec(x, meyer(), "zero", 10)])[::-1] / np.sum(x**2)
    found = all_features(x, 10_000)
    assert [value for name, value in found.items() if name.startswith("energy")] == pytest.approx(shares, rel=1e-3)
    assert found["wavelet_entropy"] == pytest.approx(stats.entropy(shares, base=2))


def test_95_percent_of_the_energy_lies_below_frequency_95():
    def frequency_95(x, rate_hz):
        return features_with_frequency_95(x, rate_hz)["frequency_95"]

    time = np.arange(10_000) / 10_000
    low, high = np.sin(2 * np.pi * 20 * time), np.sin(2 * np.pi * 300 * time)
    assert [frequency_95(low + size * high, 10_000) for size in (0.22, 0.24)] == [20, 300]  # 4.6% and 5.4% of it
    assert frequency_95(np.random.default_rng(0).normal(size=100_000), 1000) == pytest.approx(475, abs=2)


def test_a_constant_has_finite_features():
    assert np.isfinite(list(all_features(np.full(500, 0.3), 1000).values())).all()


def test_nikjoo_keeps_a_swallows_mean_above_gravity_and_hrca_takes_it_out():
    x = 0.9 + synthetic.scene(np.random.default_rng(0), 6.3, (3, np.full(30_000, 0.05)))
    excerpt, voiced = Excerpt(x, 10_000, 30_000, 60_000), np.zeros(150, bool)
    nikjoo, hrca = (clean(name, excerpt, "si", taps_for("si"), 10_000, voiced) for name in ("nikjoo", "hrca"))
    assert (nikjoo.rate_hz, hrca.rate_hz) == (1000, 10_000)
    assert nikjoo.samples.mean() == pytest.approx(0.05 * taps_for("si").sum(), rel=0.03)
    assert abs(hrca.samples.mean()) < 1e-3


def test_nikjoo_cuts_voice_out_of_a_swallow():
    rng = np.random.default_rng(0)
    x = synthetic.scene(rng, 5.3, (3, synthetic.swallow(rng, 2)), (3.8, synthetic.voice(rng, 0.5)))
    voiced = find_voice(run_whole(FrameMeter(), x))[150:250]
    assert np.flatnonzero(voiced)[[0, -1]] == pytest.approx([40, 64], abs=2)
    cleaned = clean("nikjoo", Excerpt(x, 10_000, 30_000, 50_000), "ap", taps_for("ap"), 10_000, voiced)
    assert len(cleaned.samples) == pytest.approx(1500, abs=100)


def test_the_stationarity_test_rejects_about_5_percent_of_white_noise_and_sees_a_rise():
    rng = np.random.default_rng(0)
    z = np.array([reverse_arrangement_z(rng.normal(size=2000), 50) for _ in range(1500)])
    assert 0.035 < np.mean(np.abs(z) > CRITICAL_Z) < 0.065
    assert reverse_arrangement_z(np.arange(100.0), 10) == pytest.approx(-22.5 / np.sqrt(31.25))


def test_dfa_gives_a_half_for_noise_and_three_halves_for_its_sum():
    x = np.random.default_rng(0).normal(size=100_000)
    assert (dfa_exponent(x), dfa_exponent(np.cumsum(x))) == pytest.approx((0.5, 1.5), abs=0.04)


def test_synchronization_agrees_with_plain_counting_and_spans_zero_to_one():
    rng = np.random.default_rng(0)
    x, y = np.cumsum(rng.normal(size=(2, 3000)), axis=1)
    assert synchronization_index(x, x + y / 3) == pytest.approx(references.synchronization(x, x + y / 3))
    assert synchronization_index(*rng.normal(size=(2, 3000))) < 0.05
    assert (
        synchronization_index(np.sin(np.arange(3000) * np.pi / 20 + 0.1), np.cos(np.arange(3000) * np.pi / 20 + 0.1))
        > 0.99
    )


@given(st.lists(st.sampled_from([0.0, 1.0, -2.5]) | st.floats(-1e9, 1e9), min_size=1, max_size=60))
@settings(max_examples=300)
def test_the_median_is_numpys_with_or_without_ties(values):
    assert median(np.array(values)) == np.median(values)


@pytest.mark.parametrize("period", [40, 2000, 9000])
def test_a_sines_memory_is_where_its_cosine_falls_to_1_over_e(period):
    x = np.sin(2 * np.pi * np.arange(100 * period) / period)
    assert memory(x, 1.0) == pytest.approx(period * np.arccos(1 / np.e) / (2 * np.pi), rel=0.01, abs=1)
