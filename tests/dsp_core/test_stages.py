import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from dsp_core import denoise, remove_trend
from dsp_core.cleaning.chain import Cleaner
from dsp_core.cleaning.denoising import Denoiser, denoise_from, denoise_sure
from dsp_core.cleaning.detrending import KNOT_HZ, Detrender
from dsp_core.cleaning.wavelets import decompose, meyer, recompose
from dsp_core.cleaning.whitening import PUBLISHED_TAPS, Whitener, taps_for, whiten
from dsp_core.detection.dropouts import Dropouts
from dsp_core.detection.frames import (
    HIGH,
    LOW,
    MIDDLE,
    PERIODICITY,
    PREVIEW_FRAMES,
    PREVIEW_HIGH,
    PREVIEW_LOW,
    PREVIEW_SOUND,
    QUICK_HIGH,
    QUICK_LOW,
    SOUND,
    FrameMeter,
)
from dsp_core.streams.resampling import Resampler, resample
from dsp_core.streams.stage import run_whole
from tests.support import references, synthetic

NOISE = np.random.default_rng(0).normal(size=30_000)
STAGES = {
    "down by 2": lambda: Resampler(20_000, 10_000),
    "up": lambda: Resampler(1925, 10_000),
    "odd ratio": lambda: Resampler(30030.03, 10_000),
    "whiten": lambda: Whitener(PUBLISHED_TAPS["ap"]),
    "detrend": lambda: Detrender(10_000, 3.77),
    "denoise": Denoiser,
    "frames": FrameMeter,
    "chain": lambda: Cleaner("ap", 20_000, taps_for("ap")),
}


def rms(x):
    return np.sqrt(np.mean(np.square(x)))


@pytest.mark.parametrize("name", STAGES)
@given(cuts=st.lists(st.integers(0, 30_000), max_size=12), length=st.sampled_from([1, 40, 3000, 30_000]))
def test_a_stage_gives_the_same_bits_however_its_input_is_cut(name, cuts, length):
    stage, x = STAGES[name](), NOISE[:length]
    pieces = [stage.push(piece) for piece in np.split(x, sorted(cuts))]
    assert np.array_equal(np.concatenate([*pieces, stage.finish()]), run_whole(STAGES[name](), x))


@pytest.mark.parametrize("rate_hz", [1000, 1925, 4000, 10_000, 16_000, 20_000, 30030.03, 44_100, 200_000])
def test_resampling_a_sine_gives_that_sine(rate_hz):
    def wave(rate):
        return 9.8 + np.sin(2 * np.pi * 310 * np.arange(int(rate)) / rate)

    assert np.abs(resample(wave(rate_hz), rate_hz, 10_000)[:10_000] - wave(10_000))[300:-300].max() < 2e-4


def test_resampling_rejects_what_would_alias():
    assert rms(resample(np.sin(2 * np.pi * 7000 * np.arange(40_000) / 40_000), 40_000, 10_000)[100:-100]) < 2e-4


def test_whitening_is_the_plain_fir_filter():
    taps = PUBLISHED_TAPS["ap"]
    assert np.allclose(whiten(NOISE, taps)[10:], signal.lfilter(taps, 1, NOISE)[10:], atol=1e-12)


def test_a_rigs_own_filter_keeps_the_published_gain_in_the_swallow_band():
    gain = abs(signal.freqz(taps_for("ap", [1, -0.9]), worN=[3.0], fs=10_000)[1][0])
    assert gain == pytest.approx(sum(PUBLISHED_TAPS["ap"]), rel=0.02)


@pytest.mark.parametrize("knot_hz", [1.67, 3.77])
def test_the_trend_is_scipys_least_squares_spline(knot_hz):
    x = np.cumsum(NOISE) / 100 + 5
    assert np.abs(x - remove_trend(x, 10_000, knot_hz) - references.spline_trend(x, 10_000, knot_hz)).max() < 1e-7


@pytest.mark.parametrize(("column", "role"), [(0, "ap"), (1, "si")])
def test_the_streaming_trend_error_is_within_1_7_times_the_whole_fits(column, role):
    errors = np.zeros(2)
    for seed in range(6):
        x, trend = (part[:, column].copy() for part in synthetic.spline_paper(seed, 15)[:2])
        for k, rest in enumerate(
            (run_whole(Detrender(10_000, KNOT_HZ[role]), x), remove_trend(x, 10_000, KNOT_HZ[role]))
        ):
            errors[k] += np.sum((x - rest - trend) ** 2) / np.sum(x**2)
    assert errors[0] <= 1.7 * errors[1]


@pytest.mark.parametrize("length", [1, 2, 17, 62, 1001])
@pytest.mark.parametrize("mode", ["symmetric", "zero"])
def test_the_wavelet_transform_is_pywavelets(length, mode):
    for wavelet in (meyer(), pywt.Wavelet("db8")):
        smooth, (rough,) = decompose(NOISE[:length], wavelet, 1, mirror=mode == "symmetric")
        assert np.allclose([smooth, rough], pywt.dwt(NOISE[:length], wavelet, mode))
        assert np.allclose(recompose(smooth, [rough], wavelet, length), pywt.idwt(smooth, rough, wavelet)[:length])


def test_sure_denoising_is_a_plain_search_for_the_least_risk():
    x = np.sin(np.arange(500) ** 2 / 3000) + 0.2 * NOISE[:500]
    smooth, *details = pywt.wavedec(x, "db8")
    variance = (np.median(np.abs(details[-1])) / 0.6745) ** 2

    def shrink(d):
        def risk(t):
            return np.sum(np.minimum(d**2, t**2)) - 2 * variance * np.sum(np.abs(d) <= t)

        return pywt.threshold(d, min([0, *np.abs(d)], key=risk), "soft")

    assert np.allclose(denoise_sure(x), pywt.waverec([smooth, *map(shrink, details)], "db8"))


def test_the_meyer_wavelet_reconstructs():
    assert rms(recompose(*decompose(NOISE, meyer(), 10), meyer(), len(NOISE)) - NOISE) < 2e-4


@pytest.mark.parametrize("start", [0, 1023, 1024, 5001, 8999])
def test_denoising_from_a_sample_on_gives_that_part_of_the_whole(start):
    x = np.sin(np.arange(9000) ** 2 / 30_000) + np.random.default_rng(0).normal(0, 0.1, 9000)
    assert np.allclose(denoise_from(start, x, 1), denoise(x, noise_level=1)[start:], rtol=0, atol=1e-12)


def test_denoising_agrees_with_pywavelets_and_the_stream_with_both():
    rng = np.random.default_rng(1)
    x = synthetic.scene(rng, 30, *((at_s, synthetic.swallow(rng, 1.5, 0.1)) for at_s in range(3, 28, 5)), noise=0.01)
    whole = denoise(x)
    assert rms(whole - references.wavelet_denoise(x, meyer())) < 1e-3 * rms(whole)
    assert rms(whole - references.wavelet_denoise(x, pywt.Wavelet("dmey"))) < 0.03 * rms(whole)
    assert rms(run_whole(Denoiser(), x) - whole) < 0.03 * rms(whole)


@pytest.mark.parametrize(
    ("method", "rate_hz", "left"), [(denoise, 10_000, 0.35), (denoise, 1925, 0.6), (denoise_sure, 10_000, 0.35)]
)
def test_denoising_takes_out_most_noise_also_from_an_upsampled_signal(method, rate_hz, left):
    clean = np.sin(2 * np.pi * 6 * np.arange(150_000) / 10_000)
    noise = 0.1 * resample(np.random.default_rng(2).normal(size=15 * rate_hz), rate_hz, 10_000)
    assert rms(method(clean + noise) - clean) < left * rms(noise)


@pytest.mark.parametrize(("hz", "column"), [(4.7, LOW), (11, MIDDLE), (27, HIGH), (300, SOUND)])
def test_a_sines_power_lands_in_its_band(hz, column):
    frames = run_whole(FrameMeter(), np.sin(2 * np.pi * hz * np.arange(60_000) / 10_000))[50:-50].mean(axis=0)
    assert frames[column] == pytest.approx(0.5, rel=0.25)
    assert frames[[c for c in (LOW, MIDDLE, HIGH, SOUND) if c != column]].max() < 0.02


def test_a_frame_previews_the_quick_bands_and_the_sound_of_a_later_one():
    x = synthetic.scene(np.random.default_rng(0), 4, (1, synthetic.swallow(np.random.default_rng(1), 2)))
    frames = run_whole(FrameMeter(), x)
    previews = frames[50 - PREVIEW_FRAMES : 150 - PREVIEW_FRAMES]
    assert previews[:, PREVIEW_SOUND] == pytest.approx(frames[50:150, SOUND])
    quick = frames[50:150, QUICK_LOW : QUICK_HIGH + 1]
    assert rms(previews[:, PREVIEW_LOW : PREVIEW_HIGH + 1] - quick) < 0.2 * rms(quick)


@given(cuts=st.lists(st.integers(0, 6000), max_size=12), start=st.integers(1000, 1100), length=st.integers(38, 90))
def test_a_dropout_of_40_ms_is_seen_wherever_the_blocks_are_cut(cuts, start, length):
    x = NOISE[:6000].copy()
    x[start : start + length] = 0
    dropouts = Dropouts(1000)
    for piece in np.split(x, sorted([*cuts, start + 20])):
        dropouts.push(piece)
    frame_s = np.arange(300) / 50
    is_near = (frame_s >= start / 1000 - 0.15) & (frame_s < (start + length) / 1000 + 0.15)
    assert np.abs(dropouts.near(0, 300) - (is_near if length >= 40 else 0)).sum() <= (2 if length >= 40 else 0)


def test_periodicity_is_one_for_a_voice_and_low_for_noise():
    voice = synthetic.voice(np.random.default_rng(0), 3)
    assert np.median(run_whole(FrameMeter(), voice)[:, PERIODICITY]) > 0.95
    assert np.median(run_whole(FrameMeter(), NOISE)[:, PERIODICITY]) < 0.4


@pytest.mark.parametrize(("x", "cause"), [([], "0 samples"), ([1, np.nan], "NaN"), (np.ones((9, 2)), "1-D")])
def test_a_bad_signal_is_refused_by_cause(x, cause):
    for function in (denoise, lambda x: remove_trend(x, 100, 2)):
        with pytest.raises(ValueError, match=cause):
            function(x)
