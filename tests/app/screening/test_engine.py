import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.exam.exam import judge_for
from app.exchange.opening import open_recording
from app.model_files import load_model
from app.research.detectors.detector_scores import Tally
from app.screening.analysis import analyze, stored_findings, surveyed
from app.screening.live.screening import LiveScreening
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.verdicts import judging_by
from app.screening.quality.monitor import Monitor
from app.screening.quality.survey import BlindSpot
from app.screening.simulation import SimulatedRecording
from dsp_core.streams.resampling import resample
from hardware.rig import PRESETS, Rig
from hardware.sources.replay import Replay
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import BEDSIDE_MIX, NO_SWALLOWS
from hardware.stream import Block
from tests.support import synthetic as s
from tests.support.commands import wait_until
from tests.support.recordings import InMemory, findings_in

STRONG = s.scene(np.random.default_rng(0), 5, (2.3, s.swallow(np.random.default_rng(1))), noise=0)


@pytest.fixture(scope="module")
def swallow():
    """Five seconds of two axes, with one swallow that gets a verdict."""
    x = SimulatedRecording(Rig(), seed=3, seconds=5).array()
    assert [found.verdict for found in findings_in(x).swallows] == ["safe"]
    return x


def run_live(source, **options):
    live = LiveScreening(source, load_model(), **options)
    wait_until(lambda: live.is_done)
    live.poll()
    return live.findings


@pytest.mark.slow
@settings(max_examples=6)
@given(seed=st.integers(0, 99), rig=st.sampled_from(list(PRESETS)), block=st.integers(7, 300_000))
def test_live_replayed_and_batch_results_are_bit_identical_for_any_block_size(tmp_path_factory, seed, rig, block):
    path = tmp_path_factory.mktemp("live") / "live.swallow"
    live = run_live(Simulator(PRESETS[rig], seed=seed, speed=None), path=path, seconds=11)
    with open_recording(path) as session:
        others = [stored_findings(session), run_live(Replay(session.info, session.read, speed=None))]
        others += [analyze(session, load_model(), block=size) for size in (block, None)]
    assert live.swallows
    assert all((other.swallows, other.others) == (live.swallows, live.others) for other in others)


@pytest.mark.parametrize("rate_hz", [1925, 10_000, 44_100])
def test_a_recording_cut_at_the_decision_gives_the_same_verdict(simulated_file, rate_hz):
    with open_recording(simulated_file) as session:
        x = np.column_stack([resample(axis, 10_000, rate_hz) for axis in session.array(0, 170_000).T])
    swallows = findings_in(x, rate_hz).swallows
    assert len(swallows) == 4
    assert [findings_in(x[: found.decided], rate_hz).swallows[-1] for found in swallows] == swallows


def test_a_swallow_that_is_reported_early_has_the_features_that_waiting_gives():
    rng = np.random.default_rng(0)
    recording = InMemory(s.scene(rng, 9, (4, s.swallow(rng, 2)), (4.8, s.voice(rng, 0.4))))
    (early,) = analyze(recording, load_model()).swallows
    engine = Engine(recording.info, judging_by(load_model()), spans=[(early.onset, early.offset)])
    (late,) = engine.push(Block(0, recording.x))
    assert early.decided < late.decided
    assert early.features == late.features


@pytest.mark.slow
def test_the_bedside_mix_meets_its_targets():
    mix, none = Tally(), Tally()
    for tally, scene, seeds in ((mix, BEDSIDE_MIX, range(14)), (none, NO_SWALLOWS, range(5))):
        for seed in seeds:
            recording = SimulatedRecording(Rig(), seed=500 + seed, seconds=60, scene=scene)
            tally.add(recording, analyze(recording, load_model()))
    found = mix.summary()
    assert found["f1"] >= 0.95
    assert found["delay_median_s"] <= 0.6
    assert found["delay_p95_s"] <= 1.5
    assert none.summary()["false_per_minute"] <= 0.2


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda x: x.clip(-0.04, 0.04), "clipping on A-P"),
        (lambda x: x * [1, 0], "S-I is flat"),
        (lambda x: np.c_[x[:, 0], np.random.default_rng(0).normal(0, 0.01, len(x))], "too faint to measure on S-I"),
        (lambda x: np.c_[x[:, 0] + STRONG, np.random.default_rng(0).normal(0, 0.01, len(x))], "may be detached"),
        (lambda x: x + s.hum(5, 50, 0.1)[:, None], "50 Hz mains hum"),
        (lambda x: x * 30, "outside the model's training range"),
        (lambda x: x / 30, "outside the model's training range"),
        (lambda x: x[24_000:], "cut by the start"),
        (lambda x: x[:29_000], "cut by the end"),
    ],
)
def test_a_spoiled_swallow_is_undetermined_with_the_reason_and_still_shows_its_votes(swallow, spoil, reason):
    (found,) = findings_in(spoil(swallow)).swallows
    assert (found.verdict, len(found.votes)) == ("undetermined", 3)
    assert reason in found.reason


def test_a_swallow_under_a_soft_voice_is_only_a_possible_one_and_has_no_verdict_if_it_is_one():
    rng = np.random.default_rng(0)
    x = s.scene(rng, 7, (3, s.swallow(rng, 1.5, 0.12)), (3.1, s.voice(rng, 1.3, 0.045)))
    findings = findings_in(x)
    assert (findings.swallows, "possible_swallow" in [event.kind for event in findings.others]) == ([], True)
    assert judge_for(InMemory(x), findings)(30_000, 45_000).reason == "mostly voice"


def test_no_swallow_spans_a_gap(swallow):
    found = findings_in(swallow, gaps=[(29_000, 29_001)]).swallows
    assert [(f.reason, f.offset <= 29_000 or f.onset > 29_000) for f in found] == [("cut by a gap", True)] * 2


def test_other_units_are_converted_and_volts_need_a_rig(swallow):
    expected = findings_in(swallow).swallows[0].features["ap_variance"]
    for scale, options in ((9.80665, {"unit": "m/s²"}), (4200, {"unit": "mV", "rig": Rig()})):
        assert findings_in(swallow * scale, **options).swallows[0].features["ap_variance"] == pytest.approx(expected)
    assert "volts need a rig" in findings_in(swallow, unit="V").swallows[0].reason


@pytest.mark.parametrize(("roles", "votes"), [("ap", 3), ("si", 3), ("ml", 0), ("mic", 0), ("ap mic", 3)])
def test_any_subset_of_the_roles_works(roles, votes):
    x = SimulatedRecording(PRESETS["microphone"], seed=3, seconds=5).array()
    (found,) = findings_in(x[:, [{"si": 1, "mic": 2}.get(role, 0) for role in roles.split()]], 40_000, roles).swallows
    assert (found.onset / 40_000, len(found.votes)) == (pytest.approx(2.1, abs=0.3), votes)
    assert {name.partition("_")[0] for name in found.features} == set(roles.split())


def test_only_a_cough_soon_after_a_swallow_is_flagged():
    rng = np.random.default_rng(0)
    found = findings_in(
        s.scene(rng, 22, (2, s.swallow(rng)), (5, s.cough(rng)), (9, s.swallow(rng)), (19, s.cough(rng)))
    )
    assert list(map(found.cough_after, found.swallows)) == [True, False]
    coughs = [event for event in found.others if event.kind == "cough"]
    assert [found.other_json(event)["after_swallow"] for event in coughs] == [True, False]


@pytest.mark.parametrize(("detector", "slack_s"), [("cmeans", 0.5), ("sequential-cmeans", 0.7)])
def test_cmeans_finds_clear_swallows_but_only_at_the_end(detector, slack_s):
    """The later passes also take in the spline's ringing: one knot interval of 0.6 s, and a window."""
    rng = np.random.default_rng(0)
    x = s.scene(rng, 20, (3, s.swallow(rng, 1.5)), (14, s.swallow(rng, 1.5)))
    found = analyze(InMemory(x, gaps=[(80_000, 90_000)]), load_model(), detector=detector).swallows
    edges = [edge / 10_000 for f in found for edge in (f.onset, f.offset)]
    assert edges == pytest.approx([3, 4.5, 14, 15.5], abs=slack_s)
    assert {f.decided for f in found} == {200_000}


def test_ttl_edges_become_marks_at_their_sample_whatever_the_blocks():
    rig = Rig().changed(inputs=[{"role": "ap", "number": 0}, {"role": "sync", "number": 1}])
    for block in (50_000, 333):
        marks = analyze(SimulatedRecording(rig, seed=0, seconds=16), load_model(), block=block).marks
        assert [mark.at for mark in marks] == [50_000, 150_000]


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda x: x, None),
        (lambda x: 0 * x, "flat"),
        (lambda x: x / 300, "detached"),
        (lambda x: x.clip(-0.01, 0.01), "clipping"),
        (lambda x: x + s.hum(5, 60)[:, None], "hum"),
        (lambda x: x * 20, "noisy"),
    ],
)
def test_the_monitor_names_each_problem(swallow, spoil, problem):
    recording = InMemory(spoil(swallow), rig=Rig())
    reports = Monitor(recording.info).push(next(recording.read()))
    assert (len(reports), reports[-1]["ap"].problem) == (10, problem)
    assert problem or not any(quality.problem for report in reports for quality in report.values())


def test_dropouts_up_to_the_last_sample_are_the_same_live_as_when_analysed_again(swallow, tmp_path):
    x = swallow[:-700].copy()
    x[12_400:12_600, 0] = x[-300:, 1] = 0
    recording = InMemory(x)
    live = run_live(Replay(recording.info, recording.read, speed=None), path=tmp_path / "a.swallow")
    assert live.blind_spots == [BlindSpot(12_400, 12_600, "A-P is flat"), BlindSpot(49_000, 49_300, "S-I is flat")]
    with open_recording(tmp_path / "a.swallow") as session:
        assert analyze(session, load_model(), block=333).blind_spots == live.blind_spots
        assert surveyed(session, stored_findings(session)).blind_spots == live.blind_spots
