import numpy as np
import pytest
from scipy import signal, stats

from app.model_files import load_model
from hardware.rig import PRESETS, Rig
from hardware.sources.simulator.person import Person
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCREENING, SENSOR_ALONE, Prompt, Scene


def codes(rig, seconds, seed=0, scene=SCREENING):
    simulator = Simulator(rig, seed=seed, scene=scene, speed=None)
    return np.concatenate([block.samples for block in simulator.blocks(seconds)])


@pytest.mark.parametrize("rig", PRESETS.values(), ids=PRESETS)
def test_a_seed_gives_the_same_16_bit_codes_and_another_seed_others(rig):
    first = codes(rig, 1)
    assert (first.dtype, first.shape) == (np.int16, (rig.box.rate_hz, len(rig.box.inputs)))
    assert np.array_equal(first, codes(rig, 1))
    assert not np.array_equal(first, codes(rig, 1, seed=1))


def test_the_sensor_alone_has_the_data_sheets_noise_density():
    x = Simulator().open().scale(codes(Rig(), 20, scene=SENSOR_ALONE))[:, 0]
    hz, power = signal.welch(x, 10_000, nperseg=2048)
    assert np.sqrt(power[(hz > 10) & (hz < 100)].mean()) == pytest.approx(220e-6, rel=0.1)


def test_too_much_gain_clips_at_the_converters_last_code():
    assert codes(Rig().changed(gain=20, range_v=1), 20).max() == 32767


def test_unsafe_swallows_differ_in_the_published_directions_and_overlap():
    classifier = load_model().classifiers[0]
    higher = {name: seen.unsafe_median > seen.safe_median for name, seen in classifier.training.items()}
    assert [higher[n] for n in ("ap_variance", "ap_centroid", "ap_memory")] == [True, True, False]
    assert classifier.training["si_skewness"].unsafe_median < min(0, classifier.training["si_skewness"].safe_median)
    assert 0.7 < classifier.evaluation.by_swallow["balanced_accuracy"].value < 0.95


def truth(seed, seconds, scene, prompt=None):
    simulator = Simulator(Rig(rate_hz=1000), seed=seed, scene=scene, speed=None)
    if prompt:
        simulator.prompt(prompt)
    for _ in simulator.blocks(seconds):
        pass
    return simulator.truth


def test_swallows_last_as_long_as_published_and_are_skewed():
    rng = np.random.default_rng(0)
    seconds = np.array([Person(rng, Scene(patient_share=0)).manner(rng, unsafe=False).seconds for _ in range(2000)])
    assert (seconds.mean(), seconds.std()) == pytest.approx((2.5, 1.4), abs=0.15)
    assert stats.skew(seconds) > 1


def test_a_prompted_participant_does_only_as_asked():
    def kinds(prompt):
        return [event.kind for event in truth(1, 30, Scene(patient_share=0), prompt)]

    assert kinds(Prompt("keep still")) == []
    assert kinds(Prompt("swallow saliva")) == ["swallow"]
    assert kinds(Prompt("sip", chin_tuck=True))[:2] == ["chin_tuck", "swallow"]
    assert 150 / 26 <= len(kinds(Prompt("drink", 150))) <= 150 / 15
