"""What a neck does besides swallowing. Each function gives rows of A-P, S-I and M-L in g, and the microphone in volts.

The shapes and sizes are not from the papers.
"""

import numpy as np
from numpy.random import Generator
from scipy import signal

from hardware.sources.simulator.noise import Wave, band_noise, with_unit_rms


def speech(rng: Generator, rate_hz: float, seconds: float, pitch_hz: float) -> Wave:
    """Simulate speech: syllables of a gliding, slightly uneven voice, with the jaw's movement under them."""
    count = round(seconds * rate_hz)
    time = np.arange(count) / rate_hz
    pitch = pitch_hz * (1 + 0.12 * np.sin(2 * np.pi * (rng.uniform(0.4, 1.2) * time + rng.random())))
    cycles = np.cumsum(pitch * (1 + 0.01 * band_noise(rng, rate_hz, count, 5, 40))) / rate_hz
    harmonics = range(1, 1 + min(8, int(0.35 * rate_hz / pitch_hz)))
    voice = sum(np.sin(2 * np.pi * (k * cycles + rng.random())) / k**1.3 for k in harmonics)
    syllables = np.clip(0.6 - np.cos(2 * np.pi * rng.uniform(3, 5) * time), 0, 1)
    envelope = signal.windows.tukey(count, min(1.0, 0.1 / seconds))
    voice = with_unit_rms(voice * syllables * envelope) * rng.uniform(0.03, 0.15)
    jaw = 0.15 * voice.std() * envelope * band_noise(rng, rate_hz, count, 2, 8)
    return np.outer(voice, [1, 0.6, 0.3, 4]) + np.outer(jaw, [1, 1, 0.3, 0])


def cough(rng: Generator, rate_hz: float) -> Wave:
    """Simulate a cough: one to three blasts of air, each with a jolt of the neck."""
    blast = round(0.3 * rate_hz)
    spacing = round(rng.uniform(0.25, 0.4) * rate_hz)
    time = np.arange(blast) / rate_hz
    size = rng.uniform(0.15, 0.9)
    envelope = (1 - np.exp(-time / 0.008)) * np.exp(-time / 0.11) * signal.windows.tukey(blast, 0.1)
    starts = spacing * np.arange(rng.integers(1, 4))
    wave = np.zeros((starts[-1] + blast, 4))
    for start in starts:
        air = band_noise(rng, rate_hz, blast, 80, 1200) * envelope
        jolt = 0.25 * band_noise(rng, rate_hz, blast, 3, 25) * envelope
        wave[start : start + blast] += size * (np.outer(air, [1, 0.7, 0.4, 4]) + np.outer(jolt, [1, 1, 0.4, 0]))
    return wave


def throat_clear(rng: Generator, rate_hz: float) -> Wave:
    """Simulate clearing the throat: a rasp that swells and fades, with no blast."""
    count = round(rng.uniform(0.4, 0.8) * rate_hz)
    envelope = signal.windows.tukey(count, 0.5) * rng.uniform(0.06, 0.2)
    rasp = band_noise(rng, rate_hz, count, 90, 700) * envelope
    shake = 0.12 * band_noise(rng, rate_hz, count, 3, 25) * envelope
    return np.outer(rasp, [1, 0.7, 0.4, 4]) + np.outer(shake, [1, 1, 0.4, 0])


def chewing(rng: Generator, rate_hz: float, seconds: float) -> Wave:
    """Simulate chewing: the jaw closes about three times in two seconds, with a faint crunch."""
    count = round(seconds * rate_hz)
    cycles = np.cumsum(rng.uniform(1.2, 1.7) * (1 + 0.04 * band_noise(rng, rate_hz, count, 0.2, 1))) / rate_hz
    bites = np.sin(np.pi * cycles) ** 6 * signal.windows.tukey(count, 0.1) * rng.uniform(0.015, 0.05)
    jaw = [size * band_noise(rng, rate_hz, count, 4, 20) * bites for size in (1, 1.2, 0.8)]
    return np.column_stack([*jaw, 2 * band_noise(rng, rate_hz, count, 100, 1500) * bites])


def handling(rng: Generator, rate_hz: float, seconds: float) -> Wave:
    """Simulate fingers pressing on the tape: the sensor is pushed in every direction, and the cable rubs."""
    count = round(seconds * rate_hz)
    envelope = signal.windows.tukey(count, 0.3) * np.exp(0.5 * band_noise(rng, rate_hz, count, 0.5, 3))
    push = np.column_stack([band_noise(rng, rate_hz, count, 0.7, 8) for _ in range(4)])
    rub = np.outer(band_noise(rng, rate_hz, count, 30, 400), [0.06, 0.06, 0.06, 2])
    return (push + rub) * envelope[:, None] * rng.uniform(0.08, 0.25)


def chin_tuck(rng: Generator, rate_hz: float, hold_s: float) -> Wave:
    """Simulate a chin tuck: the head tilts, so that 0.6 g of gravity moves onto A-P, stays there, and returns."""
    down = _smooth_rise(round(rng.uniform(0.5, 1) * rate_hz))
    up = _smooth_rise(round(rng.uniform(0.5, 1) * rate_hz))
    tilt = np.concatenate([down, np.ones(round(hold_s * rate_hz)), up[::-1]])
    return np.outer(tilt, [0.6, -0.3, 0.03, 0])


def _smooth_rise(count: int) -> Wave:
    """Return a rise from 0 to 1, by half a cosine."""
    return 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, count))


def tap(rng: Generator, rate_hz: float) -> Wave:
    """Simulate a finger or a collar knocking the sensor."""
    time = np.arange(round(0.1 * rate_hz)) / rate_hz
    ring = np.exp(-time / rng.uniform(0.005, 0.012)) * np.sin(2 * np.pi * rng.uniform(40, 300) * time)
    return np.outer(ring * rng.uniform(0.2, 1.0), [1, 0.5, 0.4, 2])


def heartbeat(rate_hz: float, peak_g: float) -> Wave:
    """Simulate one carotid pulse: a wavelet as the valves open, and a smaller one as they close."""
    time = np.arange(round(0.5 * rate_hz)) / rate_hz
    beat = sum(
        size * np.exp(-(((time - at) / 0.035) ** 2)) * np.cos(2 * np.pi * hz * (time - at))
        for size, at, hz in [(1.0, 0.1, 20), (0.6, 0.38, 28)]
    )
    return np.outer(beat * peak_g, [0.85, 1, 0.3, 1])
