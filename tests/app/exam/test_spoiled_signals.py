"""From a signal to a result: no fault turns one that should refer into a pass, though verdicts have no say."""

import numpy as np
import pytest
import soundfile

from app.problems import Fault
from tests.support import synthetic as s
from tests.support.exams import label, saliva


def neck(seconds, *placed):
    """Two axes. Each of `placed` is a time, and a function that makes a wave."""
    rng = np.random.default_rng(0)
    axes = [s.scene(rng, seconds, (0, s.pulse(seconds)), *((at_s, make(rng)) for at_s, make in placed)) for _ in "ab"]
    return np.column_stack(axes)


@pytest.fixture
def result_of(run, tmp_path):
    def result_of(x, protocol, starts="2", *options):
        soundfile.write(tmp_path / "a.wav", x, s.RATE, "FLOAT")
        steps = ("--protocol", protocol, "--starts", starts)
        result = run("analyze", tmp_path / "a.wav", *steps, *options, "--json").json["result"]
        return result["outcome"], result["measures"]["swallows"], " ".join(result["reasons"])

    return result_of


def test_a_dropout_that_parts_a_swallow_does_not_pass_the_saliva_count(result_of):
    x = neck(34, (6, lambda rng: s.swallow(rng, 2)), (20, s.swallow))
    assert result_of(x, "saliva-count")[:2] == ("refer", 2)
    x[69_000:71_200] = 0
    outcome, count, reasons = result_of(x, "saliva-count")
    assert (outcome, count) == ("inconclusive", 3)
    assert "not screened whole, from 6.9 s: A-P is flat" in reasons


@pytest.mark.slow
def test_a_slow_drink_whose_last_swallow_is_under_speech_does_not_pass_and_a_fast_one_before_words_does(result_of):
    def drink(*later):
        x = neck(28, *((at_s, s.swallow) for at_s in (3, 5, 7, 9)), *later)
        return result_of(x, "timed-water", "2", "--left-ml", "0", "--listened")

    def weak(rng):
        return s.swallow(rng, rms=0.004)

    assert drink((20, s.swallow))[0] == "refer"
    outcome, count, reasons = drink((20, weak), (19.5, lambda rng: s.voice(rng, 2.5)))
    assert (outcome, count, "may hide a last swallow" in reasons) == ("inconclusive", 4, True)
    assert drink((12, s.voice))[0] == "no_sign"


def test_a_pause_that_parts_a_swallow_does_not_pass_the_saliva_count(result_of):
    def half(rng):
        return s.swallow(rng, 0.8, taper=0.1)

    outcome, count, reasons = result_of(neck(34, (6, half), (7, half), (20, s.swallow)), "saliva-count")
    assert (outcome, count, "may be counted twice" in reasons) == ("inconclusive", 3, True)


def test_an_axis_that_shows_only_noise_does_not_pass(result_of):
    x = neck(34, (6, s.swallow), (13, s.swallow), (20, s.swallow))
    assert result_of(x, "saliva-count")[:2] == ("no_sign", 3)
    x[:, 1] = s.scene(np.random.default_rng(1), 34)
    outcome, _, reasons = result_of(x, "saliva-count")
    assert (outcome, "S-I may be detached" in reasons) == ("inconclusive", True)


def test_deleting_the_swallow_that_showed_a_detached_axis_lifts_no_doubt():
    case = saliva(4)
    faults = {"ap": Fault.CLIPPED(channel="A-P"), "si": Fault.DETACHED(channel="S-I")}
    case.events[0] = case.events[0].model_copy(update={"faults": faults})
    case.plus(label(12, 13, is_swallow=False))
    assert case.result.measures["swallows"] == 3
    assert case.verdict == ("inconclusive", "Step 1: it was not screened whole, from 12.0 s: S-I may be detached.")


@pytest.fixture(scope="module")
def sips_and_a_cough():
    return neck(30, *((at_s, s.swallow) for at_s in (3, 9, 15, 21)), (28, lambda rng: s.cough(rng, 0.25, 0.3)))


def test_a_dropout_that_hides_a_cough_does_not_pass(result_of, sips_and_a_cough):
    x = sips_and_a_cough.copy()
    assert result_of(x, "sip-screen", "2,8,14,20")[0] == "refer"
    x[279_800:282_400] = x[279_800]
    outcome, _, reasons = result_of(x, "sip-screen", "2,8,14,20")
    assert (outcome, "from 28.0 s: A-P is flat" in reasons) == ("inconclusive", True)


def test_a_cough_that_the_end_cuts_short_does_not_pass(result_of, sips_and_a_cough):
    screen = "sip-screen", "2,8,14,20", "--listened"
    assert result_of(sips_and_a_cough[:279_900], *screen)[0] == "no_sign"
    outcome, _, reasons = result_of(sips_and_a_cough[:280_800], *screen)
    assert (outcome, "the sound at 28.0 s is not settled" in reasons) == ("inconclusive", True)
