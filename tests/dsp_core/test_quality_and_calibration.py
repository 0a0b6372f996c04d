import numpy as np
import pytest
from scipy import signal

from dsp_core.cleaning.calibration import check_whiteness, fit_noise_model, modified_covariance
from dsp_core.cleaning.whitening import PUBLISHED_TAPS, whiten
from dsp_core.quality.faults import is_clipped, is_flat, is_stuck, measure_levels

TIME = np.arange(40_000) / 10_000
NOISE = np.random.default_rng(0).normal(size=len(TIME))


def coloured(role, seed, count=600_000):
    return signal.lfilter([1], PUBLISHED_TAPS[role], np.random.default_rng(seed).normal(size=count))


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_levels_are_those_of_the_closed_forms(mains_hz):
    levels = measure_levels(9.8 + 0.01 * NOISE + 0.02 * np.sin(2 * np.pi * mains_hz * TIME), 10_000)
    assert levels.mains_hz == mains_hz
    assert (levels.hum, levels.other) == pytest.approx((0.02 / np.sqrt(2), 0.01), rel=0.05)
    assert (levels.floor_per_root_hz, levels.movement) == pytest.approx(
        0.01 / np.sqrt(5000) * np.sqrt([1, 37]), rel=0.2
    )


@pytest.mark.parametrize(
    ("x", "clipped"),
    [
        (NOISE, False),
        (np.round(NOISE * 3), False),
        (np.round(100 * np.sin(2 * np.pi * 7 * TIME)), False),
        (np.zeros(100), False),
        (np.sin(2 * np.pi * 7 * TIME).clip(-2, 0.9), True),
        (np.round(100 * np.sin(2 * np.pi * 7 * TIME) + NOISE).clip(-80, 200), True),
    ],
)
def test_clipping_is_told_from_coarse_steps(x, clipped):
    assert is_clipped(x) == clipped


def test_flat_and_stuck_signals_are_recognised():
    assert [is_flat(x) for x in (np.ones(99), (NOISE > 0) * 1.0, NOISE)] == [True, True, False]
    assert [is_stuck(np.r_[NOISE, np.zeros(count), NOISE], 10_000) for count in (900, 1100)] == [False, True]


@pytest.mark.parametrize("role", ["ap", "si"])
def test_the_published_models_are_recovered_from_their_noise(role):
    taps = fit_noise_model([coloured(role, seed) + 3 for seed in range(3)])
    assert taps == pytest.approx(PUBLISHED_TAPS[role], abs=0.005)


def test_modified_covariance_is_forward_and_backward_least_squares():
    x = coloured("si", 0, 500)
    rows = np.lib.stride_tricks.sliding_window_view(x - x.mean(), 5)
    rows = np.vstack([rows[:, ::-1], rows])
    assert modified_covariance(x, 4)[1:] == pytest.approx(-np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0])


def test_ljung_box_sees_the_colour_that_lilliefors_misses():
    x = coloured("ap", 1, 50_000)
    assert not check_whiteness(x).is_white
    assert check_whiteness(x).lilliefors_p > 0.01
    assert check_whiteness(whiten(x, PUBLISHED_TAPS["ap"])).is_white
