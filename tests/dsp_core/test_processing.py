import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from dsp_core.arrays import Floats
from dsp_core.quality.processing import LONGEST_STRETCH_S, ProcessingWatch

RATE_HZ = 16_000
FLOOR = 0.002
ONSETS_S = (3.2, 8.1, 13.4)
SOUND_S = 0.5
Band = tuple[int, int] | None


def times(seconds: int = 18, rate_hz: int = RATE_HZ) -> Floats:
    return np.arange(seconds * rate_hz) / rate_hz


def noise(t: Floats, seed: int = 0, band_hz: Band = None) -> Floats:
    x = np.random.default_rng(seed).standard_normal(t.size)
    if band_hz:
        x = signal.sosfilt(signal.butter(2, band_hz, "band", fs=1 / t[1], output="sos"), x)
    return x / x.std()


def since_onset(t: Floats) -> Floats:
    return np.min([np.where(t >= onset, t - onset, np.inf) for onset in ONSETS_S], axis=0)


def neck(t: Floats, band_hz: Band = (200, 900)) -> Floats:
    """Three sounds on a steady floor."""
    envelope = np.sin(np.pi * np.minimum(since_onset(t) / SOUND_S, 1))
    return FLOOR * noise(t) + 0.1 * envelope * noise(t, 1, band_hz)


def gated(t: Floats, closed: float, band_hz: Band = (200, 900)) -> Floats:
    return neck(t, band_hz) * np.where(since_onset(t) < SOUND_S + 0.2, 1, closed)


def compressed(t: Floats, release_s: float = 1.0) -> Floats:
    return neck(t) * 10 ** (-15 / 20 * np.exp(-np.maximum(since_onset(t) - SOUND_S, 0) / release_s))


def level_of(x: Floats, time_s: float) -> Floats:
    """The running RMS, as a multiple of its median."""
    keep = np.exp(-1 / (time_s * RATE_HZ))
    level = np.sqrt(signal.lfilter([1 - keep], [1, -keep], x**2)) + 1e-9
    return level / np.median(level)


def limited(x: Floats, ceiling: float = 2, time_s: float = 0.01) -> Floats:
    return x * np.minimum(1, ceiling / level_of(x, time_s))


def gated_noise(t: Floats, threshold: float = 1.2, closed: float = 0.1, time_s: float = 0.1) -> Floats:
    """A resting floor, whose rumble now and then opens a gate."""
    x = 5 * FLOOR * (noise(t) + noise(t, 1, (2, 20)))
    keep = np.exp(-1 / (time_s * RATE_HZ))
    return x * signal.lfilter([1 - keep], [1, -keep], np.where(level_of(x, 0.02) > threshold, 1, closed))


def rounded(x: Floats, bits: int = 16) -> Floats:
    return np.round(x * 2 ** (bits - 1)) / 2 ** (bits - 1)


def stretches(x: Floats, rate_hz: int = RATE_HZ) -> list[tuple[int, int]]:
    return ProcessingWatch(rate_hz).push(x)


@pytest.mark.parametrize("rate_hz", [8_000, 11_025, 44_100, 96_000])
def test_a_gate_is_found_at_any_rate_and_its_input_is_not(rate_hz: int) -> None:
    t = times(11, rate_hz)
    assert stretches(rounded(gated(t, 0.05)), rate_hz)
    assert not stretches(rounded(neck(t)), rate_hz)


@pytest.mark.parametrize("band_hz", [(200, 900), None])
@pytest.mark.parametrize(("closed", "bits"), [(0, 16), (0, 24), (0.01, 16), (0.01, 24), (0.1, 16)])
def test_a_gate_is_found_at_any_depth(closed: float, bits: int, band_hz: Band) -> None:
    assert stretches(rounded(gated(times(), closed, band_hz), bits))


def test_pauses_of_a_code_or_two_are_found() -> None:
    t = times()
    assert stretches(rounded(gated(t, 0)) + np.random.default_rng(2).integers(-2, 3, t.size) / 2**15)


@pytest.mark.parametrize("release_s", [0.4, 1.0, 3.0])
def test_a_floor_that_dips_after_sounds_and_creeps_back_is_found(release_s: float) -> None:
    assert stretches(rounded(compressed(times(), release_s)))


@pytest.mark.parametrize(("threshold", "closed", "time_s"), [(1.2, 0.1, 0.1), (1.15, 0.3, 0.05), (1.4, 0.05, 0.012)])
def test_a_gate_that_opens_on_mere_noise_is_found(threshold: float, closed: float, time_s: float) -> None:
    assert stretches(rounded(gated_noise(times(), threshold, closed, time_s)))
    assert not stretches(rounded(gated_noise(times(), threshold, 1, time_s)))


@pytest.mark.parametrize(("band_hz", "count", "flagged"), [(None, 4, True), (None, 3, False), ((200, 900), 8, False)])
def test_short_bursts_count_only_when_many_have_the_floors_shape(band_hz: Band, count: int, flagged: bool) -> None:
    t = times()
    is_on = (t % 2 > 1.8) & (t < 2 * count)
    assert bool(stretches(rounded(FLOOR * (noise(t) + 2 * is_on * noise(t, 1, band_hz))))) == flagged


@pytest.mark.parametrize(("ceiling", "time_s"), [(1.5, 0.02), (2, 0.01), (5, 0.005)])
def test_a_limiter_is_found(ceiling: float, time_s: float) -> None:
    assert stretches(rounded(limited(neck(times()), ceiling, time_s)))


@pytest.mark.parametrize(("strength", "time_s"), [(0.5, 0.02), (1, 0.02), (0.7, 0.05)])
def test_fast_automatic_gain_is_found(strength: float, time_s: float) -> None:
    x = neck(times())
    assert stretches(rounded(x / np.maximum(level_of(x, time_s), 0.3) ** strength))


def test_a_limiter_is_found_when_slow_movement_drives_it() -> None:
    t = times()
    x = FLOOR * noise(t) + 0.03 * (since_onset(t) < SOUND_S) * np.sin(2 * np.pi * 20 * since_onset(t).clip(max=1))
    assert stretches(rounded(limited(x)))
    assert not stretches(rounded(x))


def test_a_floor_that_climbs_is_found_unless_its_shape_changes() -> None:
    t = times(10)
    ramp = FLOOR * 10 ** (2 * t / 20)
    assert stretches(ramp * noise(t))
    assert not stretches(FLOOR * noise(t) + ramp * noise(t, 1, (100, 1500)))


def test_spectral_subtraction_is_found() -> None:
    spectra = signal.stft(neck(times()), nperseg=512)[2]
    power = np.abs(spectra) ** 2
    gains = np.sqrt(np.maximum(1 - 3 * np.median(power) / power, 0))
    assert stretches(rounded(signal.istft(spectra * gains)[1]))


def gliding_voice(t: Floats) -> Floats:
    phase = 2 * np.pi * np.cumsum(220 + 60 * np.sin(3 * t)) / RATE_HZ
    return 0.03 * np.sin(np.outer(np.arange(1, 16), phase)).sum(axis=0) * (t % 6 > 2)


AMBIENT = {
    "fan": lambda t: 0.02 * noise(t, 2, (50, 2000)) * (t % 5 > 2),
    "fan of the floor's own shape": lambda t: 0.02 * noise(t, 2) * (since_onset(t + 2) < 2.8),
    "breathing": lambda t: 0.02 * noise(t, 2, (150, 1500)) * np.sin(np.pi * t / 3.5) ** 2,
    "breath held after each sound": lambda t: 0.01 * noise(t, 2, (150, 1500)) * np.minimum(since_onset(t) / 3, 1) ** 2,
    "hum": lambda t: 0.1 * np.sin(2 * np.pi * 50 * t) ** 3,
    "gliding voice": gliding_voice,
}


@pytest.mark.parametrize("name", AMBIENT)
def test_ambient_sound_is_not_processing(name: str) -> None:
    t = times()
    assert not stretches(rounded(neck(t) + AMBIENT[name](t)))


@pytest.mark.parametrize("muted_s", [[(0, 4)], [(6, 9)], [(14, 18)], [(0, 2), (16, 18)], [(0, 18)]])
def test_a_muted_input_is_not_processing(muted_s: list[tuple[int, int]]) -> None:
    x = rounded(neck(times()))
    for start, stop in muted_s:
        x[start * RATE_HZ : stop * RATE_HZ] = 0
    assert not stretches(x)


def test_a_louder_floor_without_the_hiss_of_the_last_is_not_a_limiter() -> None:
    t = times()
    assert not stretches(rounded(np.where(t % 9 < 4, FLOOR * noise(t), 0.01 * noise(t, 1, (100, 600)))))


def test_steady_signals_are_not_processing() -> None:
    t = times(8)
    tone = np.sin(2 * np.pi * 1000 * t)
    for x in (tone, rounded(0.5 * tone), np.sign(tone), np.clip(noise(t), -1, 1), np.ones(t.size)):
        assert not stretches(x)


def test_a_quiet_24_bit_input_is_not_mistaken_for_silence() -> None:
    assert not stretches(rounded(neck(times()) / 300, bits=24))


def test_blocks_of_any_size_give_the_same_stretches() -> None:
    t = times()
    x = rounded(np.concatenate([gated(t, 0), compressed(t), limited(neck(t)), gated_noise(t)]))
    cuts = np.sort(np.r_[1, 1, 2, np.random.default_rng(3).integers(0, x.size, 300)])
    watch = ProcessingWatch(RATE_HZ)
    found = [stretch for block in np.split(x, cuts) for stretch in watch.push(block)]
    assert len(found) > 2
    assert found == stretches(x)


def test_stretches_come_promptly_in_order_and_from_no_further_back_than_stated() -> None:
    watch, pushed, last_stop, reported_s = ProcessingWatch(RATE_HZ), 0, 0, []
    for block in np.tile(gated(times(), 0.05), 3).reshape(-1, 800):
        pushed += block.size
        for start, stop in watch.push(block):
            assert max(last_stop, pushed - LONGEST_STRETCH_S * RATE_HZ) <= start < stop <= pushed
            last_stop = stop
            reported_s.append(pushed / RATE_HZ)
    assert len(reported_s) == 8
    assert 0 < reported_s[0] - (ONSETS_S[1] + SOUND_S) < 2


def test_signs_far_apart_do_not_add_up() -> None:
    once = gated(times(6), 0.05)
    assert stretches(np.concatenate([once, once]))
    assert not stretches(np.concatenate([once, 0.05 * FLOOR * noise(times(30)), once]))


def test_memory_does_not_grow() -> None:
    watch, x, held = ProcessingWatch(8_000), gated(times(36, 8_000), 0.05), []
    tracemalloc.start()
    for _ in range(3):
        watch.push(x)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[2] - held[1] < 50_000


def test_bad_input_is_refused() -> None:
    with pytest.raises(ValueError, match="rate_hz"):
        ProcessingWatch(100)
    with pytest.raises(ValueError, match="NaN"):
        stretches(np.array([0.0, np.nan]))


def test_real_throat_recordings_are_not_flagged(shared: Path) -> None:
    paths = [*shared.glob("recordings/throat-microphone/*.flac"), *shared.glob("recordings/throat-speech/*.wav")]
    assert paths
    assert not [path.name for path in paths if stretches(*soundfile.read(path))]


def test_joined_piezo_recordings_are_flagged_only_once_gated(shared: Path) -> None:
    paths = [shared / f"recordings/neck-piezo/{name}.csv" for name in ("clipped-cough", "noisy-1", "water-1")]
    volts = np.concatenate([np.loadtxt(path, delimiter=",", skiprows=1, usecols=1, encoding="utf-8") for path in paths])
    x = signal.resample_poly(volts - volts.mean(), 48_000, 1925) / 6
    level = x[: x.size // 480 * 480].reshape(-1, 480).std(axis=1)
    is_open = np.convolve(level > 3 * np.median(level), np.ones(20))[: level.size] > 0
    assert not stretches(rounded(x), 48_000)
    assert stretches(rounded(x[: level.size * 480] * np.repeat(np.where(is_open, 1, 0.05), 480)), 48_000)
