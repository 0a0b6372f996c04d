"""Sounds that no licensed recording holds, made from a source and a filter, or from pieces of real ones.

Both the signs and their look-alikes are made in both ways, so that being synthetic tells the ear nothing.
"""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from app.research.ear.clips import BREATH, CLEARING, COUGH, NOTHING, RATE_HZ, VOICE, Clip, Label, RealSounds, pick
from dsp_core.arrays import Floats
from dsp_core.detection.frames import FRAME_SAMPLES
from hardware.sources.simulator import waveforms
from hardware.sources.simulator.noise import band_noise
from hardware.sources.simulator.swallows import Manner, swallow


def between(rng: Generator, low: float, high: float) -> float:
    """Draw a value whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def unit(x: Floats) -> Floats:
    return x / (np.sqrt(np.mean(x**2)) + 1e-12)


def coloured(x: Floats, gain: Floats) -> Floats:
    """Filter by a gain that is given at even steps from 0 to 5 kHz."""
    size = fft.next_fast_len(len(x) + 200, real=True)
    steps = np.linspace(0, len(gain) - 1, size // 2 + 1)
    return fft.irfft(fft.rfft(x, size) * np.interp(steps, np.arange(len(gain)), gain), size)[: len(x)]


HZ = np.linspace(0, RATE_HZ / 2, 501).clip(1)  # where `coloured` takes its gains


def _samples(seconds: float) -> int:
    return max(2, round(seconds * RATE_HZ))


def _wander(rng: Generator, count: int, hz: float) -> Floats:
    """Return a random curve of unit size that turns about `hz` times a second."""
    turns = int(count / RATE_HZ * hz) + 2
    return np.interp(np.arange(count) * hz / RATE_HZ, np.arange(turns), rng.normal(size=turns))


def _envelope(count: int, attack_s: float, fall_db: float, release_s: float = 0.03) -> Floats:
    time = np.arange(count) / RATE_HZ
    edges = np.minimum(time / attack_s, 1) * np.minimum(time[::-1] / release_s, 1)
    return np.sin(np.pi / 2 * edges) ** 2 * 10 ** (-fall_db / 20 * time / time[-1])


def _tract(rng: Generator, *, closed: bool = False) -> Floats:
    """Return the gain of a vocal tract. With the mouth closed, little but its lowest resonance comes through."""
    centres = rng.uniform((230, 900, 2000, 3200), (400, 1400, 2800, 4400) if closed else (900, 2100, 3100, 4400))
    widths = rng.uniform(40, 160, 4) * (1, 1.3, 1.6, 2)
    heights = 10 ** (rng.uniform(-8, 8, 4) / 20) * ((1, 0.15, 0.1, 0.03) if closed else (1, 0.7, 0.4, 0.2))
    return heights @ (1 / np.sqrt(1 + ((HZ - centres[:, None]) / widths[:, None]) ** 2)) / (1 + (80 / HZ) ** 2)


def _glottis(rng: Generator, pitch_hz: Floats, roughness: float) -> Floats:
    """Return a pulse for each period. `roughness` is the spread of their lengths, and a third that of their sizes."""
    count = len(pitch_hz)
    cycles = np.cumsum(pitch_hz * np.exp(roughness * _wander(rng, count, float(pitch_hz.mean())))) / RATE_HZ
    at = np.interp(np.arange(1, int(cycles[-1])), cycles, np.arange(count))
    sizes = np.exp(3 * roughness * rng.normal(size=len(at)))
    pulses = np.bincount(at.astype(int), sizes * (1 - at % 1), count + 1)
    pulses += np.bincount(at.astype(int) + 1, sizes * (at % 1), count + 1)
    return unit(coloured(pulses[:count] - pulses.mean(), (1 + (HZ / 300) ** 2) ** -rng.uniform(0, 0.8)))


def _vowel(rng: Generator, count: int, pitch_hz: float, glide: float, tract: Floats, air: float) -> Floats:
    pitch = pitch_hz * np.exp(glide * np.linspace(0.5, -0.5, count) + 0.04 * _wander(rng, count, 5))
    return unit(coloured(_glottis(rng, pitch, between(rng, 0.003, 0.04)) + air * rng.normal(size=count), tract))


def _air(rng: Generator, count: int, real: RealSounds) -> Floats:
    """Return a rush of air, through a made tract or with the spectrum of a real cough."""
    if rng.random() < 0.5:
        gain = _tract(rng) * (HZ / 1000) ** rng.uniform(-0.2, 1)
    else:
        gain = np.sqrt(signal.welch(np.pad(pick(rng, real.coughs).wave, 100), nperseg=128)[1])
    return unit(coloured(rng.normal(size=count), gain))


def _real_vowel(rng: Generator, count: int, real: RealSounds, speed: float) -> Floats:
    vowel = signal.resample_poly(real.vowels[rng.integers(len(real.vowels))], 20, round(20 * speed))
    return unit(np.resize(vowel[FRAME_SAMPLES:-FRAME_SAMPLES], count))


def _falling(rng: Generator, wave: Floats) -> Floats:
    """Return the first part of a wave, played ever more slowly."""
    speeds = rng.uniform(1, 1.5) * np.exp(-rng.uniform(0.15, 0.6) * np.linspace(0, 1, len(wave) // 2))
    return np.interp(4 * np.cumsum(speeds), np.arange(4 * len(wave)), signal.resample_poly(wave, 4, 1))


def in_turn(parts: list[tuple[Floats, Label]], pauses_s: Floats) -> Clip:
    """Return the parts one after another, each followed by its pause."""
    clips = []
    for (wave, label), pause_s in zip(parts, pauses_s, strict=True):
        clips.append(Clip.of(np.pad(wave, (0, -len(wave) % FRAME_SAMPLES)), label))
        clips.append(Clip.of(np.zeros(round(pause_s * RATE_HZ / FRAME_SAMPLES) * FRAME_SAMPLES), NOTHING))
    return Clip(np.concatenate([clip.wave for clip in clips]), np.concatenate([clip.labels for clip in clips]))


def throat_clear(rng: Generator, real: RealSounds) -> Clip:
    """Make one to three rasps, each of which may end in a falling hum."""
    tract = _tract(rng, closed=rng.random() < 0.6)
    pitch_hz = between(rng, 100, 330)
    parts = []
    for _ in range(rng.choice([1, 1, 2, 2, 3])):
        count = _samples(between(rng, 0.04, 0.4))
        if rng.random() < 0.5:
            rasp = _glottis(rng, np.full(count, between(rng, 50, 220)), rng.uniform(0.15, 0.5))
            rasp = coloured(rasp + rng.uniform(0, 1) * rng.normal(size=count), tract)
        else:
            rasp = pick(rng, real.coughs).at_speed(rng.uniform(0.7, 1.1)).wave[_samples(rng.uniform(0.01, 0.08)) :]
            rasp = coloured(np.resize(rasp, count), (1 + (HZ / between(rng, 300, 1500)) ** 2) ** -rng.uniform(0.4, 1))
        rasp = unit(rasp * np.exp(rng.uniform(0, 0.6) * _wander(rng, count, 80)))
        wave = rasp * _envelope(count, between(rng, 0.005, 0.08), rng.uniform(-3, 12))
        if count < _samples(0.15) or rng.random() < 0.7:
            long = _samples(between(rng, 0.15, 0.45))
            made = _vowel(rng, long, pitch_hz, rng.uniform(0.1, 0.7), tract, between(rng, 0.05, 0.6))
            hum = made if rng.random() < 0.5 else _falling(rng, _real_vowel(rng, 2 * long, real, 1))[:long]
            start = round(count * rng.uniform(0.2, 0.9))
            wave = np.pad(wave, (0, max(0, start + long - count)))
            wave[start : start + long] += between(rng, 0.3, 1.6) * hum * _envelope(long, 0.02, rng.uniform(8, 30))
        parts.append((wave * between(rng, 0.5, 1), CLEARING))
    return in_turn(parts, rng.uniform(0.02, 0.35, len(parts)))


def grunt(rng: Generator, real: RealSounds) -> Clip:
    """Make a throat clear that is nearly all voice: a real vowel that breaks out roughly, and falls away."""
    vowel = _real_vowel(rng, _samples(1), real, 1)
    muffling = (1 + (HZ / between(rng, 300, 3000)) ** 2) ** -0.7
    parts = []
    for _ in range(rng.choice([1, 1, 2, 2, 3])):
        wave = _falling(rng, vowel[: 2 * _samples(rng.uniform(0.15, 0.45))])
        rough = _envelope(len(wave), 0.002, rng.uniform(15, 60))
        wave *= np.exp(rng.uniform(0.2, 1) * rough * _wander(rng, len(wave), 150))
        wave = coloured(wave + between(rng, 0.2, 1.5) * rough * _air(rng, len(wave), real), muffling)
        parts.append((wave * _envelope(len(wave), between(rng, 0.004, 0.03), rng.uniform(10, 35)), CLEARING))
    return in_turn(parts, rng.uniform(0.04, 0.45, len(parts)))


def made_cough(rng: Generator, real: RealSounds) -> Clip:
    """Make one to four blasts of air, each of which may end in voice."""
    tract = _tract(rng)
    parts = []
    for _ in range(rng.integers(1, 5)):
        count = _samples(rng.uniform(0.2, 0.5))
        blast = _air(rng, count, real) * np.exp(rng.uniform(0, 0.4) * _wander(rng, count, 100))
        blast *= _envelope(count, between(rng, 0.004, 0.02), rng.uniform(5, 20)) + 2 * _envelope(count, 0.008, 90)
        if rng.random() < 0.6:
            long = round(count * rng.uniform(0.2, 0.45))
            voice = _vowel(rng, long, between(rng, 170, 450), rng.uniform(0, 0.5), tract, 0.5)
            blast[-long:] += rng.uniform(0.3, 1.3) * voice * _envelope(long, 0.01, 10)
        parts.append((blast * between(rng, 0.5, 1), COUGH))
    return in_turn(parts, rng.uniform(0, 0.25, len(parts)))


def plain_blast(rng: Generator, real: RealSounds) -> Clip:
    """Make a cough as a neck leaves it: noise that bursts out and dies away, with no formants."""
    low_hz, high_hz = between(rng, 50, 200), between(rng, 600, 2500)
    counts = [_samples(rng.uniform(0.22, 0.55)) for _ in range(rng.choice([1, 1, 2, 3]))]
    shapes = [_envelope(count, between(rng, 0.001, 0.03), rng.uniform(15, 35), 0.01) for count in counts]
    parts = [(band_noise(rng, RATE_HZ, len(shape), low_hz, high_hz) * shape, COUGH) for shape in shapes]
    return in_turn(parts, rng.uniform(0, 0.2, len(parts)))


def long_voice(rng: Generator, real: RealSounds) -> Clip:
    """Make words, a moan, a yawn, a sob or a scream."""
    pitch_hz = between(rng, 85, 300) if rng.random() < 0.6 else between(rng, 300, 1200)
    parts = []
    for _ in range(rng.integers(1, 4)):
        count = _samples(between(rng, 0.35, 2.5))
        tract = _tract(rng, closed=rng.random() < 0.3)
        voice = _vowel(rng, count, pitch_hz, rng.normal(0.1, 0.25), tract, between(rng, 0.01, 1))
        shape = _envelope(count, between(rng, 0.02, 0.3), rng.uniform(-5, 20), between(rng, 0.03, 0.3))
        parts.append((voice * shape * np.exp(0.3 * _wander(rng, count, between(rng, 2, 10))), VOICE))
    return in_turn(parts, rng.uniform(0.04, 0.5, len(parts)))


def laugh(rng: Generator, real: RealSounds) -> Clip:
    """Make a run of brief, breathy syllables."""
    tract, pitch_hz, period_s = _tract(rng), between(rng, 130, 600), rng.uniform(0.14, 0.28)
    count = _samples(period_s)
    voiced = round(count * rng.uniform(0.3, 0.6))
    air = _air(rng, count, real) * between(rng, 0.03, 0.5)
    vowel = _real_vowel(rng, voiced, real, rng.uniform(1, 1.8)) if rng.random() < 0.4 else None
    parts = []
    for k in range(rng.integers(3, 12)):
        own = _vowel(rng, voiced, pitch_hz * 0.97**k, rng.normal(0.1, 0.1), tract, 0.3) if vowel is None else vowel
        wave = np.roll(air, rng.integers(count)) * _envelope(count, 0.04, 0)
        wave[-voiced:] += own * _envelope(voiced, between(rng, 0.008, 0.04), 6)
        parts.append((wave * 0.9**k * between(rng, 0.6, 1), VOICE))
    return in_turn(parts, rng.uniform(0, 0.04, len(parts)))


def breath(rng: Generator, real: RealSounds) -> Clip:
    """Make a sigh, a yawn, a sniff or panting."""
    is_panting = rng.random() < 0.3
    parts = []
    for _ in range(rng.integers(3, 9) if is_panting else rng.integers(1, 3)):
        seconds = rng.uniform(0.12, 0.45) if is_panting else between(rng, 0.45, 2.2)
        count = _samples(seconds)
        attack_s = seconds * (rng.uniform(0.25, 0.6) if is_panting else between(rng, 0.08, 0.7))
        wave = _air(rng, count, real) * np.exp(rng.uniform(0, 0.3) * _wander(rng, count, between(rng, 3, 20)))
        if rng.random() < 0.4:  # it blows on the microphone
            wave += between(rng, 0.3, 5) * band_noise(rng, RATE_HZ, count, 20, 150) * _wander(rng, count, 8)
        parts.append((wave * _envelope(count, attack_s, rng.uniform(0, 30), 0.3 * seconds), BREATH))
    return in_turn(parts, rng.uniform(0.03, 0.4, len(parts)))


def _click(rng: Generator, hz: float, decay_s: float) -> Floats:
    time = np.arange(_samples(5 * decay_s)) / RATE_HZ
    ring = np.sin(2 * np.pi * hz * time * (1 + rng.normal(0, 0.03) * time / decay_s) + rng.uniform(0, 6))
    return (ring + between(rng, 0.02, 1.5) * rng.normal(size=len(time))) * np.exp(-time / decay_s)


def _crackle(rng: Generator, density: Floats, hz: float) -> Floats:
    """Return clicks of many sizes and pitches, `density` of them a second."""
    wave = np.zeros(len(density))
    for _ in range(3):
        ticks = (rng.random(len(wave)) < density / 3 / RATE_HZ) * np.exp(rng.normal(0, 1, len(wave)))
        ticks *= rng.choice([-1, 1], len(wave))
        click = _click(rng, min(hz * between(rng, 0.4, 2.5), 4500), between(rng, 0.0005, 0.008))
        wave += signal.fftconvolve(ticks, click)[: len(wave)]
    return wave


def clicks(rng: Generator, real: RealSounds) -> Clip:
    """Make knocks, or the pops of lips, tongue or teeth."""
    hz, decay_s, pause_s = between(rng, 60, 3500), between(rng, 0.001, 0.025), between(rng, 0.04, 0.7)
    parts = [(_click(rng, hz, decay_s) * between(rng, 0.3, 1), NOTHING) for _ in range(rng.integers(1, 9))]
    return in_turn(parts, pause_s * rng.uniform(0.7, 1.3, len(parts)))


def swell(rng: Generator, real: RealSounds) -> Clip:
    """Make a brief, soft hiss or thud, as of a bolus that passes, or of clothes."""
    count, hz = _samples(between(rng, 0.06, 0.3)), between(rng, 60, 2000)
    return Clip.of(band_noise(rng, RATE_HZ, count, hz / between(rng, 1.5, 10), 2 * hz) * np.hanning(count), NOTHING)


def gulp(rng: Generator, real: RealSounds) -> Clip:
    """Make a wet crackle with a few louder clicks, as of a swallow or a rubbed cable."""
    count, hz = _samples(between(rng, 0.15, 0.9)), between(rng, 200, 1800)
    shape = np.exp(rng.uniform(0.6, 1.3) * _wander(rng, count, between(rng, 15, 60)))
    shape *= _envelope(count, between(rng, 0.002, 0.2), rng.uniform(-5, 25))
    wave = unit(_crackle(rng, np.full(count, between(rng, 60, 1500)), hz) * shape)
    return Clip.of(wave + rng.uniform(0, 1.5) * unit(_crackle(rng, np.full(count, 12.0), hz)), NOTHING)


def chewing(rng: Generator, real: RealSounds) -> Clip:
    """Make the crunches of several bites, which grow softer."""
    hz, density, period_s = between(rng, 100, 2000), between(rng, 50, 3000), rng.uniform(0.45, 1.0)
    is_soft = rng.random() < 0.3
    parts = []
    for k in range(rng.integers(3, 9)):
        count = _samples(period_s * rng.uniform(0.2, 0.7))
        shape = _envelope(count, between(rng, 0.003, 0.15), rng.uniform(0, 25)) * np.exp(0.7 * _wander(rng, count, 40))
        bite = _crackle(rng, np.full(count, density), hz) * shape
        if is_soft:
            bite = band_noise(rng, RATE_HZ, count, hz / 5, 2 * hz) * np.hanning(count)
        parts.append((unit(bite) * between(rng, 0.4, 1) * 0.9**k, NOTHING))
    return in_turn(parts, np.array([period_s - len(wave) / RATE_HZ for wave, _ in parts]))


def _splash(rng: Generator) -> Floats:
    """Make the sound of a bolus, which breaks out as a cough does, but is over within 0.12 s."""
    count = _samples(between(rng, 0.02, 0.12))
    noise = band_noise(rng, RATE_HZ, count + 1000, between(rng, 80, 300), between(rng, 500, 3000))[:count]
    return unit(noise) * _envelope(count, between(rng, 0.001, 0.01), rng.uniform(15, 40), 0.005)


def neck_swallow(rng: Generator, real: RealSounds) -> Clip:
    """Make a swallow as an accelerometer has it: movement, swells of faster noise, and perhaps a hiss or splashes."""
    count = _samples(between(rng, 0.5, 5))
    time = np.arange(count) / RATE_HZ
    width_s = between(rng, 0.005, 0.06)
    at_s = rng.uniform(0.1, 0.9, rng.integers(1, 6)) * time[-1]
    swells = rng.uniform(0.1, 1, len(at_s)) @ np.exp(-0.5 * np.minimum(((time - at_s[:, None]) / width_s) ** 2, 200))
    fast_hz, slow_hz = between(rng, 50, 1800), between(rng, 3, 55)
    fast = band_noise(rng, RATE_HZ, count, fast_hz / rng.uniform(1.3, 3), fast_hz * rng.uniform(1.3, 2.5))
    slow = band_noise(rng, RATE_HZ, count, slow_hz / 2, slow_hz * rng.uniform(1.3, 3))
    wave = unit(fast * (swells + rng.choice([0, between(rng, 0.01, 0.15)])))
    wave += between(rng, 0.3, 10) * unit(slow * (1 + between(rng, 0.5, 25) * swells))
    for at in rng.uniform(0.2, 0.75, rng.choice([0, 0, 1, 2, 3])) * count:
        splash = _splash(rng)[: count - int(at)]
        wave[int(at) :][: len(splash)] += splash * between(rng, 0.2, 6) * wave.std()
    return Clip.of(wave * signal.windows.tukey(count, min(1, rng.uniform(0.2, 0.6) / time[-1])), NOTHING)


def simulated(rng: Generator, real: RealSounds) -> Clip:
    """Make one of the simulator's sounds, so that a rehearsal is heard as it is meant."""
    manner = Manner(between(rng, 0.6, 3), 0.03, rng.choice([0.08, 0.17]), *rng.normal(0, 1.2, 3))
    wave, label = [
        lambda: (waveforms.cough(rng, RATE_HZ), COUGH),
        lambda: (waveforms.throat_clear(rng, RATE_HZ), CLEARING),
        lambda: (waveforms.speech(rng, RATE_HZ, rng.uniform(0.4, 2.5), rng.uniform(95, 240)), VOICE),
        lambda: (waveforms.chewing(rng, RATE_HZ, rng.uniform(2, 4)), NOTHING),
        lambda: (waveforms.handling(rng, RATE_HZ, rng.uniform(1, 3)), NOTHING),
        lambda: (swallow(rng, RATE_HZ, manner), NOTHING),
    ][rng.choice(6, p=[0.2, 0.15, 0.15, 0.1, 0.1, 0.3])]()
    return Clip.of(wave[:, rng.choice([0, 1, 3])], label)
