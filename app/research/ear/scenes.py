"""One example to learn from: some seconds of sounds, as a room, a neck and a sensor leave them."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from app.research.ear import made_sounds as made
from app.research.ear.clips import CLEARING, RATE_HZ, UNKNOWN, Clip, RealSounds, pick
from app.research.ear.made_sounds import HZ, between, coloured, unit
from dsp_core.arrays import Floats
from dsp_core.detection.frames import FRAME_SAMPLES
from hardware.sources.simulator.noise import band_noise

FRAMES = 300
_SAMPLES = FRAMES * FRAME_SAMPLES
_SOUND_BAND = 1 / np.sqrt(1 + (90 / HZ) ** 8)


def _excerpt(rng: Generator, clip: Clip, frames: int) -> Clip:
    start = int(rng.integers(max(1, len(clip.labels) - frames)))
    return clip.part(start, start + frames).at_speed(between(rng, 0.8, 1.25))


def _real_cough(rng: Generator, real: RealSounds) -> Clip:
    return pick(rng, real.coughs if rng.random() < 0.4 else real.bouts).at_speed(between(rng, 0.75, 1.35))


def _real_clear(rng: Generator, real: RealSounds) -> Clip:
    clips = [pick(rng, real.clears).at_speed(between(rng, 0.7, 1.4)) for _ in range(rng.choice([1, 1, 2, 3]))]
    return made.in_turn([(clip.wave, CLEARING) for clip in clips], rng.uniform(0, 0.4, len(clips)))


def _real_other(rng: Generator, real: RealSounds) -> Clip:
    clip = pick(rng, real.without if rng.random() < 0.8 else real.throat_speech)
    return _excerpt(rng, clip, int(rng.integers(30, 200)))


# Each kind of sound, with its share.
_SOUNDS = {
    _real_cough: 22,
    _real_other: 14,
    _real_clear: 4,
    made.throat_clear: 5,
    made.grunt: 4,
    made.made_cough: 2,
    made.plain_blast: 3,
    made.long_voice: 5,
    made.laugh: 5,
    made.breath: 9,
    made.clicks: 7,
    made.swell: 4,
    made.gulp: 9,
    made.chewing: 5,
    made.neck_swallow: 11,
    made.simulated: 7,
}
_SHARES = np.array([*_SOUNDS.values()]) / sum(_SOUNDS.values())


def make_scene(rng: Generator, real: RealSounds) -> Clip:
    is_on_neck = rng.random() < 0.5
    wave, labels = np.zeros(_SAMPLES), np.zeros((FRAMES, 4))
    at = int(rng.integers(-10, 100))
    while at < FRAMES:
        if rng.random() < 0.15:
            clip = _excerpt(rng, pick(rng, real.with_coughs if rng.random() < 0.4 else real.without), FRAMES)
        else:
            clip = list(_SOUNDS)[rng.choice(len(_SOUNDS), p=_SHARES)](rng, real)
        size = between(rng, 0.1, 1)
        _add(clip, size, at, wave, labels)
        if np.any(clip.labels[:, 1] == 1) and rng.random() < 0.2:  # the sign comes within a swallow
            under = (made.neck_swallow if is_on_neck else made.gulp)(rng, real)
            _add(under, size * between(rng, 0.2, 2), at - int(rng.integers(len(under.labels))), wave, labels)
        elif np.any(clip.labels[:, 0] == 1) and rng.random() < 0.15:  # or somebody talks meanwhile
            talk = _excerpt(rng, pick(rng, real.throat_speech if rng.random() < 0.6 else real.without), 200)
            _add(talk, size * between(rng, 0.1, 1), at - int(rng.integers(100)), wave, labels)
        at += len(clip.labels) + int(between(rng, 3, 100))
    wave = _conducted(rng, wave, is_on_neck=is_on_neck)
    power = _power(wave)
    noise = _noise(rng) * np.sqrt(power.max() + 1e-12) * (between(rng, 2e-4, 0.15) if rng.random() < 0.9 else 0)
    floor = _power(noise).mean()
    is_drowned = (power < 2 * floor) | (ndimage.maximum_filter1d(power, 25) < 10 * floor)
    wave = _recorded(rng, wave + noise, np.sqrt(power), is_on_neck=is_on_neck)
    if is_on_neck and rng.random() < 0.04:
        wave, is_drowned = _without_sound(rng, wave), np.ones(FRAMES, bool)
    labels[is_drowned[:, None] & (labels == 1)] = UNKNOWN
    return Clip(wave - wave[0], labels)


def _add(clip: Clip, size: float, at: int, wave: Floats, labels: Floats) -> None:
    """Mix a clip in from frame `at`, with `size` as the root mean square of its loudest frame."""
    own = clip.wave * size / np.sqrt(_power(clip.wave).max() + 1e-20)
    own = own[max(0, -at) * FRAME_SAMPLES :][: _SAMPLES - max(0, at) * FRAME_SAMPLES]
    wave[max(0, at) * FRAME_SAMPLES :][: len(own)] += own
    said = clip.labels[max(0, -at) :][: FRAMES - max(0, at)]
    there = labels[max(0, at) :][: len(said)]
    there[:] = np.where((said == 1) | (there == 1), 1, said + there)


def _power(wave: Floats) -> Floats:
    """Return each frame's power, without that of movement."""
    sound = coloured(np.pad(wave, (0, -len(wave) % FRAME_SAMPLES)), _SOUND_BAND)
    return np.mean(sound.reshape(-1, FRAME_SAMPLES) ** 2, axis=1)


def _uneven(rng: Generator, most_db: float) -> Floats:
    """Return a gain with some broad hills and dales."""
    knots_db = rng.uniform(-most_db, most_db, rng.integers(3, 12))
    return 10 ** (np.interp(np.log(HZ), np.linspace(np.log(50), np.log(HZ[-1]), len(knots_db)), knots_db) / 20)


def _conducted(rng: Generator, wave: Floats, *, is_on_neck: bool) -> Floats:
    """Return the sound as it reaches the sensor, through tissue or through a room."""
    gain = _uneven(rng, rng.uniform(0, 10))
    if is_on_neck and rng.random() < 0.7:
        return coloured(wave, gain / np.sqrt(1 + (HZ / between(rng, 250, 2000)) ** (2 * rng.uniform(1, 4))))
    if not is_on_neck and rng.random() < 0.4:
        count = round(between(rng, 0.1, 0.7) * RATE_HZ)
        echo = rng.normal(size=count) * 10 ** np.linspace(0, -3, count)
        wave = wave + signal.fftconvolve(wave, between(rng, 0.05, 0.8) * echo / np.linalg.norm(echo))[:_SAMPLES]
    return coloured(wave, gain / np.sqrt(1 + (between(rng, 10, 300) / HZ) ** 4) if not is_on_neck else gain)


def _noise(rng: Generator) -> Floats:
    noise = coloured(
        rng.normal(size=_SAMPLES), _uneven(rng, 5) * (1 + HZ / 100) ** -rng.choice([0, rng.uniform(0, 1.5)])
    )
    noise /= np.sqrt(_power(noise).mean())
    if rng.random() < 0.2:  # it sets in, or stops
        noise[slice(*np.sort(rng.integers(_SAMPLES, size=2)))] *= between(rng, 0.01, 5)
    return noise


def _recorded(rng: Generator, wave: Floats, loudness: Floats, *, is_on_neck: bool) -> Floats:
    """Add what sensors do: movement, hum, clipping, a low rate, and a computer's levelling."""
    peak = loudness.max()
    if is_on_neck:
        jolts = np.repeat(ndimage.gaussian_filter1d(loudness, rng.uniform(1, 8)), FRAME_SAMPLES)
        wave = wave + between(rng, 0.1, 5) * jolts * band_noise(rng, RATE_HZ, _SAMPLES, 2, between(rng, 8, 40))
    if rng.random() < 0.3:
        turns = 2 * np.pi * rng.choice([50, 60]) * np.arange(_SAMPLES) / RATE_HZ
        hum = np.tanh(between(rng, 0.2, 10) * (np.sin(turns) + rng.uniform(0, 0.5) * np.sin(2 * turns + 1)))
        hum[: rng.integers(_SAMPLES // 2) if rng.random() < 0.1 else 0] = 0
        wave = wave + unit(hum) * peak * between(rng, 0.002, 0.2)
    if rng.random() < (0.35 if is_on_neck else 0.1):
        limit = peak * between(rng, 0.1, 2)
        wave = wave.clip(-limit * between(rng, 0.08, 1), limit)
    if rng.random() < (0.45 if is_on_neck else 0.1):
        step = rng.choice([2, 2, 3, 4, 5, 5, 5, 5, 6, 8, 10, 10, 10, 10, 20])
        slow = wave[::step] if rng.random() < 0.5 else signal.resample_poly(wave, 1, step)
        wave = signal.resample_poly(slow, step, 1, window=("kaiser", 8.0))[:_SAMPLES]
    if not is_on_neck and rng.random() < 0.2:
        level = ndimage.maximum_filter1d(loudness / (peak + 1e-12), 5) + 1e-4
        gain = level > between(rng, 0.003, 0.05) if rng.random() < 0.5 else (level + 0.03) ** -rng.uniform(0.2, 0.6)
        wave = wave * ndimage.uniform_filter1d(np.repeat(gain.astype(float), FRAME_SAMPLES), 100)
    return wave


def _without_sound(rng: Generator, wave: Floats) -> Floats:
    """Return what a slow logger would keep, brought back to the full rate in one of the usual ways."""
    step = int(rng.choice([40, 50, 100, 200]))
    slow = signal.resample_poly(wave, 1, step)
    lines = np.interp(np.arange(_SAMPLES) / step, np.arange(len(slow)), slow)
    return [lines, np.repeat(slow, step), signal.resample_poly(slow, step, 1)][rng.integers(3)]
