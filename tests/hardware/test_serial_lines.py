"""Parsing and placing a board's lines, with made-up arrival times."""

import random

import numpy as np
import pytest

from hardware.board.lines import Format, Sieve, Splitter, commonest_shape, parse
from hardware.board.pace import Stamps, clock_rate
from hardware.board.timing import RESTARTED, Missing, StampedTimeline, Timeline

LEARNED = 600


def sift(texts, watched=(0,)):
    lines = [parse(text.encode("latin-1")) for text in texts]
    return Sieve(Format.learn(commonest_shape(lines[:LEARNED])), watched, lines).take(lines)


def place(rows, rate_hz, ticks_per_s=1e6, arrived_s=lambda time_s: time_s):
    """Rows are (stamp, true index). Return the true index at each place, -1 in gaps, and the gaps by their place."""
    timeline = StampedTimeline(rate_hz, Stamps.learn(rows[:LEARNED], 0, ticks_per_s))
    placed = [item for row in rows for item in timeline.take([row], arrived_s(row[1] / rate_hz))] + timeline.flush()
    indices, gaps = [], {}
    for item in placed:
        if isinstance(item, Missing):
            gaps[len(indices)] = item
        indices += [-1] * item.samples if isinstance(item, Missing) else [item[1]]
    return np.array(indices), gaps


def assert_exact(indices, kept):
    """Every line that was kept stands in its own place, and nothing stands anywhere else."""
    assert np.flatnonzero(indices >= 0).tolist() == indices[indices >= 0].tolist() == list(kept)


def with_losses(seed, count=4000, longest=60):
    rng = random.Random(seed)
    kept = list(range(LEARNED + 50))
    while kept[-1] < count:
        start = kept[-1] + 1 + rng.choice([1, 1, 2, 3, rng.randint(4, longest)])
        kept += range(start, start + rng.randint(20, 200))
    return kept


def test_the_first_line_is_left_out_and_the_rest_survive_any_cut():
    data = b"40,600\r\n512,340\r\n\r\n513,341\n514,3"
    for size in range(1, len(data)):
        splitter = Splitter()
        lines = [line for k in range(0, len(data), size) for line in splitter.take(data[k : k + size])]
        assert [line.text for line in lines] == [b"512,340", b"513,341"]


@pytest.mark.parametrize(
    "form", ["{},{}", "{}\t{}", "{:>8} {:>8}", "ap:{} si:{}", "A0={}, A1={};", "X: {} Y: {} m/s^2", "[{}, {}]"]
)
def test_any_layout_is_read_and_boot_text_is_not(form):
    values = [(k / 4 - 5, -k / 8) for k in range(100)]
    assert sift(["Range 2 g, rate 500", *(form.format(*pair) for pair in values)]) == [None, *values]


BAD = [
    "512",
    "512,0.25",
    "512,0.2501,7",
    "512,0.2501513,0.2502",
    "nan,0.2501",
    "512,inf",
    "1e999,0.2501",
    "5\xff2,0.2501",
]
STILL_PARSING = ["12,0.2501", "52,0.2501", "2,0.2501", "51513,0.2501", "512,02501", "512,0.25012"]


@pytest.mark.parametrize("bad", BAD + STILL_PARSING)
def test_a_garbled_line_is_no_sample_and_costs_no_other(bad):
    rng = random.Random(0)
    texts = [f"{rng.randint(510, 514)},{rng.gauss(0.25, 0.01):.4f}" for _ in range(800)]
    texts[700] = bad
    assert [k for k, row in enumerate(sift(texts, (0, 1))) if row is None] == [700]


SIGNALS = {
    "sawtooth": lambda rng, k: k * 7 % 1003,
    "uniform": lambda rng, k: rng.randint(-32768, 32767),
    "noise about zero": lambda rng, k: round(rng.gauss(0, 30)),
    "noise about 1000": lambda rng, k: round(rng.gauss(1000, 3)),
    "trimmed decimals": lambda rng, k: round(rng.gauss(0, 1), 4),
    "six digits": lambda rng, k: f"{rng.gauss(0.5, 0.2):g}",
    "a step": lambda rng, k: 0 if k < 900 else 0.125,
    "knocks": lambda rng, k: f"{rng.gauss(-0.02, 0.002) + (k % 97 == 0):.3f}",
}


@pytest.mark.parametrize("name", SIGNALS)
def test_no_sound_line_is_dropped(name):
    rng = random.Random(1)
    texts = [str(SIGNALS[name](rng, k)) for k in range(10_000)]
    assert sift(texts) == [(float(text),) for text in texts]


def test_without_a_stamp_a_bad_line_is_a_gap_of_one():
    placed = Timeline(500).take([None, (1.0,), None, None, (4.0,)], 0.0)
    assert [item.samples if isinstance(item, Missing) else item for item in placed] == [(1.0,), 2, (4.0,)]


STAMPS = {
    "micros": (500, 1e6, lambda rng, k: 2000 * k),
    "jitter": (500, 1e6, lambda rng, k: 2000 * k + rng.randint(0, 500)),
    "much jitter": (500, 1e6, lambda rng, k: 2000 * k + rng.randint(-600, 600)),
    "much jitter, and a wrap": (500, 1e6, lambda rng, k: (2000 * k - 500_000 + rng.randint(-600, 600)) % 2**32),
    "an odd rate": (1e6 / 2137.3, 1e6, lambda rng, k: int(2137.3 * k) // 4 * 4),
    "micros wrap": (500, 1e6, lambda rng, k: (2000 * k - 3_000_000) % 2**32),
    "signed micros wrap": (500, 1e6, lambda rng, k: (2000 * k - 3_000_000) % 2**32 - 2**31),
    "counter": (500, None, lambda rng, k: k + 17),
    "byte": (500, None, lambda rng, k: k % 256),
    "signed byte": (500, None, lambda rng, k: k % 256 - 128),
    "three digits": (500, None, lambda rng, k: k % 1000),
    "400 Hz in ms": (400, 1e3, lambda rng, k: int(k * 2.5 + 0.7)),
    "800 Hz in ms": (800, 1e3, lambda rng, k: int(k * 1.25 + 0.3)),
    "1000 Hz in ms": (1000, 1e3, lambda rng, k: (k + 64_000) % 2**16),
}


@pytest.mark.parametrize("name", STAMPS)
def test_lost_lines_are_gaps_of_the_exact_count(name):
    rate_hz, ticks_per_s, stamp = STAMPS[name]
    for seed in range(6):
        rng = random.Random(seed)
        kept = with_losses(seed, longest=700)
        assert_exact(place([(stamp(rng, k), k) for k in kept], rate_hz, ticks_per_s)[0], kept)


@pytest.mark.parametrize("name", STAMPS)
def test_repeats_and_garbled_stamps_misplace_nothing(name):
    rate_hz, ticks_per_s, stamp = STAMPS[name]
    for seed in range(4):
        rng = random.Random(seed)
        rows = [(stamp(rng, k), k) for k in range(3000)]
        garbled = set(range(LEARNED + seed, 2990, 41))
        for k in garbled:
            rows[k] = (rows[k][0] + rng.choice([-1, 1]) * rng.randint(4, 90) * (ticks_per_s or 500) // 500, k)
        rows = [row for row in rows for _ in range(1 + (row[1] > LEARNED and row[1] % 29 == 0))]
        assert_exact(place(rows, rate_hz, ticks_per_s)[0], [k for k in range(3000) if k not in garbled])


@pytest.mark.parametrize("seed", range(6))
def test_with_two_samples_a_tick_a_place_is_exact_or_in_doubt(seed):
    kept = with_losses(seed)
    indices, gaps = place([((k + seed) // 2, k) for k in kept], 2000, 1e3)
    assert indices[indices >= 0].tolist() == kept
    assert len(indices) == kept[-1] + 1
    for start, gap in gaps.items():
        assert gap.unsure_before <= 2
        indices[start - gap.unsure_before : start] = -1
    assert_exact(indices, indices[indices >= 0])


JITTERS = {
    "even": lambda rng: rng.uniform(-600, 600, 3000),
    "wide": lambda rng: rng.uniform(-1400, 1400, 3000),
    "normal": lambda rng: rng.normal(0, 400, 3000),
    "adding up": lambda rng: rng.uniform(-600, 600, 3000).cumsum(),
}


@pytest.mark.parametrize("name", JITTERS)
@pytest.mark.parametrize("seed", range(4))
def test_jitter_is_no_loss(name, seed):
    stamps = np.sort(2000 * np.arange(3000) + JITTERS[name](np.random.default_rng(seed))).round().tolist()
    indices, gaps = place([(stamp, k) for k, stamp in enumerate(stamps)], 500)
    assert (gaps, indices[:2990].tolist()) == ({}, list(range(2990)))


@pytest.mark.parametrize("seed", range(4))
def test_jitter_does_not_hide_a_steady_loss(seed):
    rng = random.Random(seed)
    kept = [k for k in range(2005) if k % 10 < 9]
    assert_exact(place([(2000 * k + rng.randint(-600, 600), k) for k in kept], 500)[0], kept)


@pytest.mark.parametrize("step_us", [500, 1000, 1500, 1900])
def test_lines_that_come_faster_than_at_first_are_all_kept(step_us):
    indices, _ = place([(2000 * min(k, 700) + step_us * max(0, k - 700), k) for k in range(1000)], 500)
    assert indices[:990].tolist() == list(range(990))


def test_lines_that_are_late_and_catch_up_are_no_loss():
    late = {700: 1300, 800: 5000, 801: 3500, 802: 2000, 803: 500}
    assert_exact(place([(2000 * k + late.get(k, 0), k) for k in range(1000)], 500)[0], range(1000))


@pytest.mark.parametrize("rate_hz", [1000, 2000])
@pytest.mark.parametrize("speed", [0.9998, 1.0002])
def test_stamps_that_drift_over_a_ticks_edge_cost_no_line(rate_hz, speed):
    rng = random.Random(0)
    rows = [(int(k * 1000 / rate_hz * speed + 0.25 + rng.random() / 20), k) for k in range(6000)]
    indices, gaps = place(rows, rate_hz, 1e3)
    assert indices[indices >= 0].tolist() == list(range(6000))
    assert len(gaps) <= 2


@pytest.mark.parametrize(("rate_hz", "ticks_per_s"), [(500, 1e6), (500, 1e3), (400, 1e3)])
def test_losses_from_the_start_do_not_pass_for_a_lower_rate(rate_hz, ticks_per_s):
    kept = [k for k in range(2010) if k % 20 < 19]
    assert_exact(place([(k * ticks_per_s // rate_hz, k) for k in kept], rate_hz, ticks_per_s)[0], kept)


def test_arduinos_skipping_milliseconds_are_no_loss():
    for rate_hz in (250, 400, 500, 800, 1000):
        rows = [(int(int(k * 1000 / rate_hz / 1.024) * 1.024), k) for k in range(5000)]
        assert_exact(place(rows, rate_hz, 1e3)[0], range(5000))


@pytest.mark.parametrize("paused_until_s", [0, 7.5])
@pytest.mark.parametrize("uptime_us", [0, 1_000_000, 3_000_000_000])
def test_a_reset_is_a_gap_by_the_clock_even_while_we_are_paused(uptime_us, paused_until_s):
    kept = [*range(1500), *range(2400, 4500)]
    rows = [(2000 * k + uptime_us if k < 1500 else 2000 * (k - 2400) + 137, k) for k in kept]
    indices, gaps = place(rows, 500, arrived_s=lambda time_s: max(time_s, paused_until_s) if time_s > 2.5 else time_s)
    assert gaps[1500].reason == RESTARTED
    assert_exact(indices, kept)


def test_the_rate_is_that_of_the_promptest_arrivals():
    indices = np.arange(0, 700, 3)
    arrived_s = np.maximum(indices / 487 + np.random.default_rng(0).exponential(0.01, len(indices)), 0.4)
    assert clock_rate(np.maximum.accumulate(arrived_s), indices) == pytest.approx(487, rel=0.003)
