import numpy as np
import pytest
from scipy import signal

from hardware.rig import PRESETS, Rig
from hardware.simulator import SCREENING, SENSOR_ALONE, Simulator
from models.model_file import load_model


def codes(rig, seconds, seed=0, scene=SCREENING):
    simulator = Simulator(rig, seed=seed, scene=scene, speed=None)
    return np.concatenate([block.samples for block in simulator.blocks(seconds)])


@pytest.mark.parametrize("rig", PRESETS.values(), ids=PRESETS)
def test_a_seed_gives_the_same_16_bit_codes_and_another_seed_others(rig):
    first = codes(rig, 1)
    assert (first.dtype, first.shape) == (np.int16, (rig.rate_hz, len(rig.inputs)))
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
    assert [higher[n] for n in ("ap_mean", "ap_variance", "ap_centroid", "ap_memory")] == [False, True, True, False]
    assert classifier.training["si_skewness"].unsafe_median < min(0, classifier.training["si_skewness"].safe_median)
    assert 0.7 < classifier.evaluation.by_swallow["balanced_accuracy"].value < 0.95
