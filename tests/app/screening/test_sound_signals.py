"""What a sound input's signal can show, and what a model may say of it."""

from pathlib import Path

import numpy as np
import pytest

from app.exam.boluses import marks_for_starts
from app.exam.exam import Record, examine
from app.exam.protocol import load_protocol
from app.model_files import load_model
from app.reports.phrases import result_notes
from app.research.classifiers.cohort import sensor_kinds_of
from app.research.feature_table import tabulate
from app.screening.analysis import analyze
from app.screening.quality.live import LiveQuality
from app.screening.quality.monitor import PROCESSED
from hardware.rig import Rig
from hardware.sensor import Sensor
from hardware.stream import UNCALIBRATED, Block, Gap
from tests.support.exams import at, saliva
from tests.support.recordings import InMemory, real_model
from tests.support.sound_server import simulated_neck

RATE_HZ = 16_000


@pytest.fixture(scope="module")
def neck():
    return simulated_neck(34, RATE_HZ) / 32768


def on_sound_input(x, kind="piezo", role="ap"):
    rig = Rig(name="Sound input", sensor=Sensor(kind=kind), wiring=None)
    return InMemory(x, RATE_HZ, role, unit=UNCALIBRATED, origin="device", rig=rig)


def saliva_count(recording, model=None):
    protocol = load_protocol("saliva-count")
    marks = marks_for_starts(protocol, [2], RATE_HZ, recording.samples)
    record = Record.of(recording).with_steps(protocol.model_dump(), marks)
    return examine(record, analyze(recording, model or load_model()))


def watched(x):
    """Yields the time and the watch after each 50 ms."""
    watch = LiveQuality(on_sound_input(x).info)
    for start in range(0, len(x), 800):
        watch.push(Block(start, x[start : start + 800, None]))
        yield (start + 800) / RATE_HZ, watch


@pytest.mark.parametrize("onset_s", [4.01, 4.25, 4.49])
@pytest.mark.parametrize(("gain", "words"), [(0, "muted"), (300, "clipping")])
def test_a_muted_or_clipping_input_raises_the_alarm_within_two_seconds_of_signal(neck, onset_s, gain, words):
    x = neck[: 8 * RATE_HZ].copy()
    x[round(onset_s * RATE_HZ) :] *= gain
    first_s, alarm = next((time_s, watch.alarm) for time_s, watch in watched(x.clip(-1, 1)) if watch.alarm)
    assert (onset_s < first_s <= onset_s + 1.8, words in alarm) == (True, True)


def test_a_clean_signal_raises_nothing_and_passes(neck):
    assert {(watch.alarm, *(q.problem for q in watch.report.values())) for _, watch in watched(neck)} <= {
        (None,),
        (None, None),
    }
    assert saliva_count(on_sound_input(neck)).result.outcome == "no_sign"


def test_automatic_gain_is_not_a_good_signal_and_does_not_pass():
    rng = np.random.default_rng(0)
    time_s = np.arange(34 * RATE_HZ) / RATE_HZ
    since_s = (time_s - 3) % 6
    sounds = (since_s < 0.8) * np.convolve(rng.normal(0, 0.2, len(time_s)), np.ones(16) / 4, "same")
    gain = np.where(time_s < 3, 1, 10 ** (-np.exp(-np.maximum(since_s - 0.8, 0))))
    x = (rng.normal(0, 0.003, len(time_s)) + sounds) * gain
    assert any(q.problem == PROCESSED for _, watch in watched(x) for q in watch.report.values())
    assert any(PROCESSED in reason for reason in saliva_count(on_sound_input(x)).result.reasons)


def test_steady_clipping_does_not_pass_even_where_it_is_slight(neck):
    hum = 1.02 * np.sin(2 * np.pi * 50 * np.arange(len(neck)) / RATE_HZ)
    result = saliva_count(on_sound_input((neck + hum).clip(-1, 1))).result
    assert any("keeps clipping" in reason for reason in result.reasons)


def test_a_second_of_clipping_raises_no_alarm(neck):
    x = neck[: 8 * RATE_HZ].copy()
    x[round(4.7 * RATE_HZ) : round(5.7 * RATE_HZ)] *= 300
    assert {watch.alarm for _, watch in watched(x.clip(-1, 1))} == {None}


def test_a_loss_of_unknown_place_is_a_doubt_as_far_back_as_it_could_be():
    after_the_count = (at(42), at(43), "lost")
    assert saliva(5).plus(Gap(*after_the_count, at(1))).result.outcome == "no_sign"
    assert saliva(5).plus(Gap(*after_the_count, at(3))).result.outcome == "inconclusive"


def test_a_model_gives_no_verdict_on_another_kind_of_sensor_and_says_why(neck):
    exam = saliva_count(on_sound_input(neck), real_model())
    assert {(swallow.verdict, swallow.p_unsafe, swallow.reason) for swallow in exam.findings.swallows} == {
        ("undetermined", None, "the model was not trained on this kind of sensor, a piezo disc")
    }
    assert (exam.result.outcome, exam.result.classifier_used) == ("no_sign", False)
    assert "The model was not trained on a piezo disc, so it gives no verdicts." in result_notes(exam)


def test_a_model_remembers_the_kinds_of_sensor_that_it_learned_from(neck):
    rows = tabulate(on_sound_input(neck, "stethoscope"), "hrca2").rows
    assert (sensor_kinds_of(rows), sensor_kinds_of([{}])) == (("stethoscope",), ("accelerometer", "microphone"))
    frozen = Path(__file__).parents[2] / "frozen"
    assert load_model(frozen / "model-2.json").sensors == ("accelerometer", "microphone")
    own = load_model(frozen / "model-3.json")
    assert own.sensors == ("piezo",)
    assert {s.reason for s in analyze(InMemory(neck, RATE_HZ), own).swallows} == {
        "the model was not trained on this kind of sensor, an accelerometer"
    }
