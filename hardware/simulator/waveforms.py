"""What a neck does. Each function gives rows of A-P, S-I and M-L in g, and the microphone in volts.

The shapes and sizes are ours. Only the directions in which unsafe swallows differ are published
(Nikjoo et al. 2011): a lower A-P mean, higher variance and centroid, shorter memory, negative S-I skew.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

Wave = NDArray[np.float64]
TRAITS = 4  # mean, strength, pitch and skew: each is about -1 when safe and +1 when unsafe


def swallow(rng: Generator, rate_hz: float, seconds: float, rms_g: float, traits: Wave) -> Wave:
    """The larynx rises and falls, tissue vibrates, and the bolus makes a few clicks."""
    count = round(seconds * rate_hz)
    lowered, _, pitch, skew = traits
    phase = np.linspace(0, 1, count)
    humps = 1 + 0.35 * np.cos(2 * np.pi * (rng.uniform(1, 2.5) * phase + rng.random()))
    envelope = signal.windows.tukey(count, min(1.0, 0.4 / seconds)) * humps
    clicks = sum(_ring(rng, rate_hz, count, rng.uniform(0.2, 0.8), rng.uniform(150, 450)) for _ in range(3))
    wave = np.zeros((count, 4))
    for axis, size in enumerate([1.0, rng.uniform(0.9, 1.5), rng.uniform(0.25, 0.45)]):
        movement = _band_noise(rng, rate_hz, count, 3, 12 * np.exp(0.15 * pitch))
        vibration = _band_noise(rng, rate_hz, count, 12, 55 * np.exp(0.25 * pitch))
        x = movement + 0.6 * np.exp(0.3 * pitch) * vibration
        if axis == 1:
            x = _unit(x)
            x -= 0.09 * (1 + skew) * (np.minimum(x**2, 9) - 1)
        x = _unit(x * envelope) + 1.5 * clicks
        if axis == 0:
            x += 0.3 * (0.6 - lowered) * signal.windows.hann(count)
        wave[:, axis] = _unit(x) * size * rms_g
    wave[:, 3] = 0.3 * clicks + 0.03 * envelope * _band_noise(rng, rate_hz, count, 60, 800)
    return wave


def speech(rng: Generator, rate_hz: float, seconds: float, pitch_hz: float) -> Wave:
    """Syllables of a gliding, slightly uneven voice, with the jaw's movement under them."""
    count = round(seconds * rate_hz)
    time = np.arange(count) / rate_hz
    pitch = pitch_hz * (1 + 0.12 * np.sin(2 * np.pi * (rng.uniform(0.4, 1.2) * time + rng.random())))
    cycles = np.cumsum(pitch * (1 + 0.01 * _band_noise(rng, rate_hz, count, 5, 40))) / rate_hz
    harmonics = range(1, 1 + min(8, int(0.35 * rate_hz / pitch_hz)))
    voice = sum(np.sin(2 * np.pi * (k * cycles + rng.random())) / k**1.3 for k in harmonics)
    syllables = np.clip(0.6 - np.cos(2 * np.pi * rng.uniform(3, 5) * time), 0, 1)
    envelope = signal.windows.tukey(count, min(1.0, 0.1 / seconds))
    voice = _unit(voice * syllables * envelope) * rng.uniform(0.03, 0.15)
    jaw = 0.15 * voice.std() * envelope * _band_noise(rng, rate_hz, count, 2, 8)
    return np.outer(voice, [1, 0.6, 0.3, 4]) + np.outer(jaw, [1, 1, 0.3, 0])


def cough(rng: Generator, rate_hz: float) -> Wave:
    """One to three blasts of air, each with a jolt of the neck."""
    blast, spacing = round(0.3 * rate_hz), round(rng.uniform(0.25, 0.4) * rate_hz)
    time, size = np.arange(blast) / rate_hz, rng.uniform(0.15, 0.9)
    envelope = (1 - np.exp(-time / 0.008)) * np.exp(-time / 0.11) * signal.windows.tukey(blast, 0.1)
    starts = spacing * np.arange(rng.integers(1, 4))
    wave = np.zeros((starts[-1] + blast, 4))
    for start in starts:
        air = _band_noise(rng, rate_hz, blast, 80, 1200) * envelope
        jolt = 0.25 * _band_noise(rng, rate_hz, blast, 3, 25) * envelope
        wave[start : start + blast] += size * (np.outer(air, [1, 0.7, 0.4, 4]) + np.outer(jolt, [1, 1, 0.4, 0]))
    return wave


def chin_tuck(rng: Generator, rate_hz: float, hold_s: float) -> Wave:
    """The head tilts, so that 0.6 g of gravity moves onto A-P; it stays there, and returns."""
    down, up = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, round(rng.uniform(0.5, 1) * rate_hz))) for _ in "12")
    tilt = np.concatenate([down, np.ones(round(hold_s * rate_hz)), up[::-1]])
    return np.outer(tilt, [0.6, -0.3, 0.03, 0])


def tap(rng: Generator, rate_hz: float) -> Wave:
    """A finger or a collar knocks the sensor."""
    ring = _ring(rng, rate_hz, round(0.1 * rate_hz), 0.0, rng.uniform(40, 300))
    return np.outer(ring * rng.uniform(0.2, 1.0), [1, 0.5, 0.4, 2])


def heartbeat(rate_hz: float, peak_g: float) -> Wave:
    """The carotid pulse: a wavelet as the valves open, and a smaller one as they close."""
    time = np.arange(round(0.5 * rate_hz)) / rate_hz
    beat = sum(
        size * np.exp(-(((time - at) / 0.035) ** 2)) * np.cos(2 * np.pi * hz * (time - at))
        for size, at, hz in [(1.0, 0.1, 14), (0.5, 0.38, 22)]
    )
    return np.outer(beat * peak_g, [1, 0.8, 0.4, 1])


def _unit(x: Wave) -> Wave:
    return x / np.sqrt(np.mean(x**2))


def _band_noise(rng: Generator, rate_hz: float, count: int, low_hz: float, high_hz: float) -> Wave:
    size = 1 << max(count, int(rate_hz)).bit_length()
    hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    gain = 1 / np.sqrt((1 + (low_hz / hz) ** 6) * (1 + (hz / high_hz) ** 6))
    spectrum = gain * (rng.normal(size=len(hz)) + 1j * rng.normal(size=len(hz)))
    return _unit(np.fft.irfft(np.concatenate([[0], spectrum]))[:count])


def _ring(rng: Generator, rate_hz: float, count: int, at: float, hz: float) -> Wave:
    time = np.maximum(np.arange(count) - at * count, 0) / rate_hz
    return np.exp(-time / rng.uniform(0.005, 0.012)) * np.sin(2 * np.pi * hz * time)
