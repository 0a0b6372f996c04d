"""The ear's kernels against plain NumPy, and the bundled weights on sounds that share no code with their training."""

import numpy as np
import pytest
from scipy import signal, special

from dsp_core.detection.ear.meter import ListeningMeter
from dsp_core.detection.ear.network import LAG_FRAMES, Ear
from dsp_core.detection.ear.spectrum import BANDS, PEAK_AHEAD_FRAMES, PLANES, Spectrum
from dsp_core.detection.frames import HEARD, FrameMeter
from dsp_core.streams.stage import run_whole
from models.events.ear_file import BUNDLED_PATH, bundled_ear, read_layers, write_layers
from tests.support import synthetic as s


@pytest.fixture(scope="module")
def sounds():
    rng = np.random.default_rng(2)
    return s.scene(rng, 14, (2, s.cough(rng)), (3, s.voice(rng, 1)), (9, s.cough(rng)), (12, s.tap()))


def heard(x):
    return run_whole(Ear(bundled_ear()), x)


def by_plain_convolutions(x):
    spectrum = Spectrum()
    values = np.concatenate([spectrum.push(x)[0], spectrum.finish(LAG_FRAMES)[0]]).reshape(-1, BANDS, PLANES)
    layers = read_layers(BUNDLED_PATH)
    for layer in layers:
        _, taps, width, _ = layer.weights.shape
        reach = (taps - 1) * layer.dilation
        padded = np.pad(values.astype(float), ((reach, 0), (0, 0), (0, 0)))
        patches = np.lib.stride_tricks.sliding_window_view(padded, (reach + 1, width), axis=(0, 1))
        patches = patches[:, :: layer.stride, :, :: layer.dilation]
        out = np.einsum("tbiuv,ouvi->tbo", patches, layer.weights) + layer.biases
        out = out if layer is layers[-1] else np.maximum(out, 0)
        values = values + out if out.shape == values.shape else out
    return special.expit(values[LAG_FRAMES:, 0])


def test_working_only_where_something_sounds_gives_what_the_whole_network_would(sounds):
    found, expected = heard(sounds), by_plain_convolutions(sounds)
    is_judged = found.any(axis=1)
    assert 0.1 < is_judged.mean() < 0.3
    assert found[is_judged] == pytest.approx(expected[is_judged], abs=1e-4)
    assert expected[~is_judged].max() < 0.2


@pytest.mark.parametrize("hz", [200, 1000, 3000])
def test_a_tone_lands_in_its_mel_band_at_the_top_of_the_range(hz):
    rows, _ = Spectrum().push(np.sin(2 * np.pi * hz * np.arange(s.RATE) / s.RATE))
    levels_db = 30 * rows[20].reshape(BANDS, PLANES)[:, 0]
    centres_mel = np.linspace(2595 * np.log10(1 + 50 / 700), 2595 * np.log10(1 + 4800 / 700), BANDS + 2)[1:-1]
    assert levels_db.argmax() == np.abs(centres_mel - 2595 * np.log10(1 + hz / 700)).argmin()
    assert 10 * np.log10(np.sum(10 ** (levels_db / 10))) == pytest.approx(60, abs=0.1)


def test_a_click_sounds_in_its_own_frame_and_steady_noise_does_not():
    x = np.random.default_rng(0).normal(size=20 * s.RATE)
    x[10 * s.RATE + 100] = 300
    _, sounding = Spectrum().push(x)
    assert (np.flatnonzero(sounding[40:]) + 40 - PEAK_AHEAD_FRAMES).tolist() == [500]


@pytest.mark.parametrize("gain", [1e-9, -3.7, 1e7])
def test_gain_changes_nothing(sounds, gain):
    assert heard(sounds * gain) == pytest.approx(heard(sounds), abs=1e-3)


@pytest.mark.parametrize("block", [97, 200, 3333])
def test_the_frames_are_identical_for_any_block_size_and_come_no_later(sounds, block):
    listening, plain = ListeningMeter(bundled_ear()), FrameMeter()
    pieces = [sounds[at : at + block] for at in range(0, 6 * s.RATE, block)]
    frames = [listening.push(piece) for piece in pieces]
    assert [len(own) for own in frames] == [len(plain.push(piece)) for piece in pieces]
    whole = run_whole(ListeningMeter(bundled_ear()), np.concatenate(pieces))
    assert np.array_equal(np.concatenate([*frames, listening.finish()]), whole)
    assert whole[:, HEARD].max() > 0.9


def test_silence_and_a_signal_shorter_than_a_frame_hold_nothing():
    assert not heard(np.zeros(3 * s.RATE)).any()
    assert len(run_whole(ListeningMeter(bundled_ear()), np.ones(7))) == 0


@pytest.mark.parametrize("top_hz", [450, 900, 2000])
def test_a_cough_is_noticed_through_a_narrow_band(sounds, top_hz):
    narrow = signal.sosfilt(signal.butter(8, top_hz, fs=s.RATE, output="sos"), sounds)
    assert heard(narrow)[450:470, 1].max() > 0.7


def test_weights_are_read_as_they_were_written(tmp_path):
    layers = read_layers(BUNDLED_PATH)
    write_layers(tmp_path / "ear.npz", layers)
    for first, again in zip(layers, read_layers(tmp_path / "ear.npz"), strict=True):
        assert all(np.array_equal(value, vars(again)[name]) for name, value in vars(first).items())
