"""Counting samples against the clock, on made-up arrivals."""

import numpy as np
import pytest

from hardware.loss_finder import LossFinder

RATE_HZ = 48_000
BLOCK = 1200


def arrivals(seconds, *, drift=0.0, jitter_s=0.0, seed=0):
    """When each block would arrive."""
    taken_s = np.arange(1, seconds * RATE_HZ // BLOCK + 1) * BLOCK / RATE_HZ * (1 + drift)
    return np.maximum.accumulate(taken_s + np.random.default_rng(seed).exponential(jitter_s, len(taken_s)))


def gaps_in(times_s):
    finder = LossFinder(RATE_HZ, least_s=0.06, drift=2e-3)
    gaps = [gap for time_s in times_s if (gap := finder.take(BLOCK, time_s))]
    return gaps + list(filter(None, [finder.finish()])), finder


@pytest.mark.parametrize("drift", [-1e-3, 0, 1e-3])
def test_drift_and_jitter_are_no_loss_even_over_an_hour(drift):
    gaps, finder = gaps_in(arrivals(3600, drift=drift, jitter_s=0.02))
    assert (gaps, finder.runs_fast) == ([], False)


@pytest.mark.parametrize("catching_up", [1.2, 3, 1000])
def test_a_late_delivery_is_no_loss_however_slowly_it_catches_up(catching_up):
    times_s = arrivals(60)
    backlog_s = 13 + (times_s - 10) / catching_up
    assert gaps_in(np.where(times_s > 10, np.maximum(times_s, backlog_s), times_s))[0] == []


def test_a_change_of_latency_is_no_loss():
    times_s = arrivals(60)
    assert gaps_in(times_s + 0.05 * (times_s % 20 > 10))[0] == []


@pytest.mark.parametrize("lost_s", [0.08, 0.5, 4.15])
@pytest.mark.parametrize("held_s", [0, 22])
def test_a_loss_is_measured_and_its_doubt_covers_every_place_where_it_could_be(lost_s, held_s):
    times_s = arrivals(60, jitter_s=0.005)
    times_s = np.where(times_s > 10, np.maximum(times_s, 10 + held_s) + lost_s, times_s)
    (gap,), _ = gaps_in(times_s)
    assert (gap.stop - gap.start) / RATE_HZ == pytest.approx(lost_s, abs=0.005)
    assert 9.5 < (gap.start - gap.unsure_before) / RATE_HZ <= 10
    assert 10 + held_s < gap.start / RATE_HZ < 12 + held_s


def test_losses_too_brief_to_see_add_up():
    times_s = arrivals(30)
    gaps, _ = gaps_in(times_s + 0.025 * (times_s // 2))
    assert sum(gap.stop - gap.start for gap in gaps) / RATE_HZ > 0.25


def test_an_input_that_is_slower_than_it_says_is_in_doubt_to_its_end():
    gaps, finder = gaps_in(arrivals(30, drift=48 / 44.1 - 1))
    assert finder.count / RATE_HZ == pytest.approx(30 * 48 / 44.1, abs=0.2)
    assert sum(gap.unsure_before for gap in gaps) / RATE_HZ > 24


def test_an_input_that_is_faster_than_it_says_is_noticed():
    assert gaps_in(arrivals(15, drift=44.1 / 48 - 1))[1].runs_fast
