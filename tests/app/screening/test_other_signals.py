"""The detector and the bundled model on signals that share no code with the simulator."""

from collections import Counter

import numpy as np
import pytest
from scipy import signal

from app.screening.analysis import analyze
from app.screening.quality.monitor import NO_BODY_SIGNAL, Monitor
from hardware.rig import Rig
from tests.support import bursts, trials
from tests.support import synthetic as s
from tests.support.recordings import InMemory, findings_in


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def tally(seeds, **options):
    return sum((trials.burst_trial(seed, **options) for seed in seeds), Counter())


def test_bursts_with_the_published_statistics_are_found_and_most_get_a_verdict():
    found = tally(range(3)) + tally(range(3, 6), group="patient")
    assert found["found"] >= 0.9 * found["bursts"]
    assert found["verdict"] >= 0.75 * found["bursts"]
    assert (found["dropped"], found["detached"], found["extra"]) == (0, 0, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"seconds": (6, 8)},
        {"seconds": (0.7, 1.5), "pauses_s": (0.2, 0.5)},
        {"count": 15, "seconds": (0.68, 0.78), "pauses_s": (0.22, 0.32)},
    ],
    ids=["long", "close", "drinking"],
)
def test_long_and_close_swallows_are_each_found_whole(options):
    found = tally(range(2), **options)
    assert found["whole"] >= 0.9 * found["bursts"]


def test_a_faint_swallow_on_an_attached_sensor_is_not_called_detached():
    found = tally(range(3), group="patient", rms=0.006, axes=3)
    assert found["found"] >= 0.8 * found["bursts"]
    assert (found["dropped"], found["detached"]) == (0, 0)


def test_head_motion_changes_few_verdicts(rng):
    x, _ = bursts.recording(rng, [bursts.burst(rng, group) for group in ("healthy", "patient") * 8], (2, 4))
    given = [pair for pair in trials.head_motion_trial(rng, x) if pair[0] != "undetermined"]
    assert {first for first, _ in given} == {"safe", "unsafe"}
    assert sum(first == second for first, second in given) >= 0.9 * len(given)


def test_a_quiet_sitting_has_no_event(rng):
    findings = findings_in(bursts.with_head_motion(rng, bursts.neck(rng, 120)))
    assert findings.swallows == trials.possible_swallows(findings) == []


def test_the_same_signal_gives_the_same_size_on_every_axis(rng):
    (found,) = findings_in(np.tile(s.scene(rng, 8, (4, s.swallow(rng, 1.5)))[:, None], 3)).swallows
    assert [found.features[f"{role}_std"] for role in ("si", "ml")] == pytest.approx(
        [found.features["ap_std"]] * 2, rel=0.02
    )


def test_a_short_voice_neither_splits_a_swallow_nor_colours_its_features(rng):
    quiet = s.scene(rng, 9, (4, s.swallow(rng, 2.4, 0.03)))
    (plain,) = findings_in(quiet).swallows
    (voiced,) = findings_in(quiet + s.scene(rng, 9, (5, s.voice(rng, 0.4)), noise=0)).swallows
    for name in ("ap_duration", "ap_centroid", "ap_frequency_95"):
        assert voiced.features[name] == pytest.approx(plain.features[name], rel=0.15)


def test_a_swallow_under_a_cough_is_never_safe_and_the_cough_is_reported(rng):
    for seconds in (1, 2, 4):
        findings = findings_in(s.scene(rng, 12, (4, s.swallow(rng, seconds)), (4 + seconds / 3, s.cough(rng))))
        (doubt,) = [*findings.swallows, *trials.possible_swallows(findings)]
        assert doubt.reason == "under a cough"
        assert all(swallow.verdict == "undetermined" for swallow in findings.swallows)
        assert "cough" in [event.kind for event in findings.others]


def test_a_clipped_cough_is_still_a_cough(rng):
    x = s.scene(rng, 9, (4, s.cough(rng, peak=3)), (4.4, s.cough(rng, peak=2))).clip(-0.1, 0.4)
    findings = findings_in(x)
    assert findings.swallows == []
    assert "cough" in [event.kind for event in findings.others]


def test_the_whole_body_moving_is_movement(rng):
    sway = np.column_stack([s.swallow(rng, 2.5, 0.05, (1, 7)) for _ in range(3)])
    findings = findings_in(bursts.neck(rng, 10, (4, sway), axes=3))
    assert (findings.swallows, [event.kind for event in findings.others]) == ([], ["movement"])


@pytest.mark.parametrize("rate_hz", [50, 100, 500])
def test_a_low_rate_gives_times_and_features_but_no_verdict(rng, rate_hz):
    x, spans = bursts.recording(rng, [s.swallow(rng, 1.5) for _ in range(3)])
    findings = findings_in(signal.resample_poly(x, rate_hz, s.RATE), rate_hz)
    assert np.allclose([trials.span_s(found, findings) for found in findings.swallows], spans, atol=0.35)
    for found in findings.swallows:
        assert (found.verdict, f"the rate, {rate_hz} Hz" in found.reason) == ("undetermined", True)
        assert found.features["ap_duration"] == pytest.approx(1.5, abs=0.5)
    assert any("coughs and speech" in warning for warning in findings.warnings)


def quality_of(x):
    recording = InMemory(x, rig=Rig())
    return [report["ap"] for report in Monitor(recording.info).push(next(recording.read()))]


def test_a_sensor_on_the_table_never_reads_good(rng):
    x = np.column_stack([s.scene(rng, 40, (20, s.tap(0.1)), noise=0.015) for _ in range(2)])
    reports = quality_of(x)
    assert all(report.is_checking or report.problem for report in reports)
    assert {report.problem for report in reports[16:]} == {NO_BODY_SIGNAL}


def test_a_sensor_on_a_neck_reads_good_within_eight_seconds(rng):
    reports = quality_of(bursts.neck(rng, 30))
    assert not any(report.problem for report in reports)
    assert not any(report.is_checking for report in reports[15:])


def test_a_swallow_that_hides_the_pulse_is_still_a_sign_of_a_body(rng):
    x = bursts.neck(rng, 24, (9, np.column_stack([s.swallow(rng, 9, 0.04, taper=0.02) for _ in range(2)])))
    assert NO_BODY_SIGNAL not in {report.problem for report in quality_of(x)}


def test_a_word_does_not_hide_a_short_swallow(rng):
    findings = findings_in(s.scene(rng, 9, (4, s.swallow(rng, 0.9, 0.02)), (4.3, s.voice(rng, 0.3, 0.06))))
    assert [trials.span_s(found, findings) for found in findings.swallows] == [pytest.approx((4, 4.9), abs=0.2)]


def test_a_cough_that_is_clipped_just_above_rest_is_still_at_least_a_possible_one(rng):
    findings = findings_in(s.scene(rng, 9, (4, s.cough(rng, peak=3)), noise=0.02).clip(-0.06, 0.06))
    assert (findings.swallows, sum(event.kind in ("cough", "possible_cough") for event in findings.others)) == ([], 1)


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0.12, 0.3, 0.5])
@pytest.mark.parametrize("rate_hz", [2000, 10_000])
def test_a_dropout_spoils_the_swallow_that_it_cuts_and_nothing_else(rng, rate_hz, seconds):
    x, spans = bursts.recording(rng, [bursts.burst(rng, seconds=2) for _ in range(4)], (3, 4))
    x = signal.resample_poly(x, rate_hz, s.RATE)
    whole = findings_in(x, rate_hz)
    start = round((spans[2][0] + 0.8) * rate_hz)
    x[start : start + round(seconds * rate_hz)] = x[start]
    findings = findings_in(x, rate_hz)
    *before, last = findings.swallows
    assert [found.verdict for found in (*before[:2], last)] == [whole.swallows[k].verdict for k in (0, 1, 3)]
    assert {(found.verdict, "flat" in found.reason) for found in before[2:]} == {("undetermined", True)}
    assert findings.others == whole.others
    assert analyze(InMemory(x, rate_hz), findings.model, block=97).swallows == findings.swallows


def test_neither_half_of_a_swallow_gets_a_verdict_across_a_gap(rng):
    x, spans = bursts.recording(rng, [s.swallow(rng, 3) for _ in range(6)], (2, 3))
    gaps = [(round((onset + 1) * s.RATE), round((onset + 1.002) * s.RATE)) for onset, _ in spans]
    assert [found.reason for found in findings_in(x, gaps=gaps).swallows] == ["cut by a gap"] * 12
