"""From made-up evidence to a verdict, with no detector in between."""

from types import SimpleNamespace

import numpy as np
import pytest

from app.problems import Fault
from app.screening.pipeline.channels import sensors_of
from app.screening.pipeline.verdicts import SwallowSignal, judge, measure
from dsp_core.features.recipes import Excerpt
from models.safety.model_file import Prediction
from tests.support.recordings import InMemory

RATE_HZ = 10_000
RECIPE = "nikjoo"
NOISE_G = 0.001


def channel(
    role="ap", gain=30.0, *, seconds=1.0, lead_s=3.0, voiced=0, spoil=None, unit="g", recorded_hz=RATE_HZ, **more
):
    """Noise, `gain` times as strong during the swallow. `voiced` is a percentage."""
    onset = round(lead_s * RATE_HZ)
    offset = onset + round(seconds * RATE_HZ)
    x = np.random.default_rng(1).normal(0, NOISE_G, offset + 3000)
    x[onset:offset] *= gain
    if spoil:
        spoil(x, onset)
    info = InMemory([0.0], roles=role, unit=unit).info
    info = info.model_copy(update={"channels": (info.channels[0].model_copy(update=more),)})
    return SwallowSignal(
        sensors_of(info)[0],
        x[onset:offset],
        x[onset - 3000 :],
        recorded_hz,
        Excerpt(x, RATE_HZ, onset, offset),
        np.arange(100) < voiced,
    )


def faults(*channels):
    return measure(list(channels), RECIPE, None)["faults"]


def model(unsafe=False, unfamiliar=(), roles=("ap",)):
    def predict(features):
        assert "ap_std" in features
        return Prediction(unsafe, 0.25, {"time": "safe"}, list(unfamiliar))

    classifier = SimpleNamespace(roles=roles, predict=predict)
    return SimpleNamespace(
        recipe=RECIPE,
        sensors=("accelerometer", "microphone"),
        lowest_rate_hz=10_000,
        needed_band_hz=400,
        classifier_for=lambda have: classifier if set(roles) <= set(have) else None,
    )


def verdict(channels, judged_by, spoiled_by=None):
    fields = judge(channels, judged_by, spoiled_by)
    return fields["verdict"], fields["reason"]


def fill(start, stop, value):
    def spoil(x, onset):
        x[onset + start : onset + stop] = value

    return spoil


def hum(size):
    def spoil(x, onset):
        x += size * np.sin(2 * np.pi * 50 * np.arange(len(x)) / RATE_HZ)

    return spoil


def test_a_clean_swallow_gets_the_classifiers_verdict_with_its_votes():
    fields = judge([channel()], model(), None)
    assert {name: value for name, value in fields.items() if name != "features"} == {
        "verdict": "safe",
        "reason": None,
        "p_unsafe": 0.25,
        "votes": {"time": "safe"},
        "faults": {},
    }
    assert verdict([channel()], model(unsafe=True)) == ("unsafe", None)


def test_every_channel_is_measured_whatever_the_verdict():
    fields = measure([channel(seconds=1.5), channel("si", seconds=1.5)], "hrca2", Fault.CUT_BY_GAP())
    assert (fields["verdict"], fields["reason"]) == ("undetermined", "cut by a gap")
    assert fields["faults"] == {"ap": "cut by a gap", "si": "cut by a gap"}
    assert [value for name, value in fields["features"].items() if "duration" in name] == [1.5, 1.5]


@pytest.mark.parametrize("unsafe", [False, True])
def test_outside_the_training_range_there_is_no_verdict_either_way(unsafe):
    reason = "features outside the model's training range (ap_std, ap_mean)"
    assert verdict([channel()], model(unsafe, ["ap_std", "ap_mean"])) == ("undetermined", reason)
    assert verdict([channel()], model(unsafe, ["ap_std"]), Fault.CUT_BY_GAP()) == ("undetermined", "cut by a gap")


def test_a_fault_counts_only_on_a_channel_that_the_classifier_uses():
    channels = [channel(voiced=60), channel("si", spoil=fill(0, 10_000, 0))]
    assert verdict(channels, model(roles=("ap", "si"))) == ("undetermined", "mostly voice; S-I is flat")
    assert verdict([channel(), channels[1]], model()) == ("safe", None)
    assert verdict([channel("si")], model()) == ("undetermined", "the model has no classifier for these channels")


def test_a_rate_below_the_models_leaves_no_verdict():
    assert verdict([channel(recorded_hz=9500)], model()) == ("safe", None)
    too_slow = "the rate, 9499 Hz, is below the model's 10000 Hz"
    assert verdict([channel(recorded_hz=9499)], model()) == ("undetermined", too_slow)
    assert verdict([channel(recorded_hz=9499, voiced=60)], model())[1] == f"{too_slow}; mostly voice"


def test_a_tenth_of_a_second_is_the_least_that_is_measured():
    assert verdict([channel(seconds=0.0999)], model()) == ("undetermined", "too brief to measure")
    assert verdict([channel(seconds=0.0999)], model(), Fault.CUT_BY_GAP()) == ("undetermined", "cut by a gap")
    assert measure([channel(seconds=0.1)], RECIPE, None)["features"]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"spoil": fill(0, 10_000, 0.5)}, "A-P is flat"),
        ({"spoil": fill(2000, 3000, 0.001)}, "A-P is flat for part of the swallow"),
        ({"spoil": fill(10_000, 11_000, 0.001)}, "A-P is flat for part of the swallow"),  # it may have gone on
        ({"spoil": fill(2000, 2990, 0.001)}, None),
        ({"clip_level": 0.05}, "clipping on A-P"),
        ({"voiced": 51}, "mostly voice"),
        ({"voiced": 50}, None),
        ({"spoil": hum(0.026)}, "50 Hz mains hum on A-P"),
        ({"spoil": hum(0.016)}, None),
        ({"gain": 1}, "too faint to measure on A-P"),
        ({"gain": 2.6}, None),
        ({"gain": 1, "lead_s": 0.4}, None),  # with no rest before it, there is no telling
        ({"gain": 1, "spoil": fill(-30_000, -3000, 0)}, None),
        ({"gain": 1, "spoil": fill(-9000, -8900, 0.02)}, None),  # a heartbeat
        ({"gain": 1, "seconds": 0.4}, "too faint to measure on A-P"),
        ({"gain": 3, "seconds": 0.4}, None),
        ({"unit": "V"}, "the unit of A-P is V, not g (volts need a rig)"),
    ],
)
def test_each_fault_is_named_and_a_near_miss_is_not(options, fault):
    assert faults(channel(**options)).get("ap") == fault


def test_a_silent_axis_is_called_detached_only_beside_a_strong_swallow_on_another_axis():
    def fault(role, other, gain):
        return faults(channel(role, 1), channel(other, gain))[role]

    assert fault("ap", "si", 8) == "A-P shows neither the swallow nor a pulse, and may be detached"
    assert fault("ap", "si", 4) == fault("ap", "mic", 50) == "too faint to measure on A-P"
    assert (fault("ml", "si", 8), "detached" in fault("ml", "si", 30)) == ("too faint to measure on M-L", True)
    assert faults(channel("mic", 1, unit="V")) == {}


def test_a_swallow_just_after_another_is_measured_against_the_quiet_between():
    def earlier_swallow(x, onset):
        x[: onset - 5000] *= 30

    assert "detached" in faults(channel(gain=1), channel("si", 16, spoil=earlier_swallow))["ap"]
    assert "detached" not in faults(channel(gain=1), channel("si", 8, spoil=earlier_swallow))["ap"]


def test_rest_is_the_median_half_second_and_a_swallow_its_liveliest():
    def uneven_rest(x, onset):
        x[:15_000] *= 3

    def one_lively_part(x, onset):
        x[onset + 15_000 : onset + 20_000] *= 10

    assert "detached" not in faults(channel(gain=1), channel("si", 7, spoil=uneven_rest))["ap"]
    assert "detached" in faults(channel(gain=1), channel("si", 1, seconds=2, spoil=one_lively_part))["ap"]


def test_a_microphone_is_cleaned_as_one_and_an_axis_as_one():
    def drift(x, onset):
        x += np.linspace(0, 1, len(x))

    ap, mic = (
        measure([channel(role, spoil=drift)], "hrca", None)["features"][f"{role}_mean"] for role in ("ap", "mic")
    )
    assert abs(ap) < 0.01 < abs(mic)
