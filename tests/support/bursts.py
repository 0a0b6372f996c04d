"""Bursts made to the papers' statistics, on a neck at rest. They share no code with the product's simulator.

Each is a plateau of slow noise with a few peaks, where faster noise joins in. The two spectra are solved for a drawn
centroid and bandwidth, and the peaks' height for a drawn kurtosis.
"""

import numpy as np
from scipy import fft, signal

from tests.support import synthetic as s

RATE = s.RATE
WHITENING_GAIN = 0.365

# Mean and SD by axis. Healthy: Dudik 2013, tables 2 and 4. Patients: Movahedi et al., non-stroke, thin.
PUBLISHED = {
    "healthy": {
        "centroid": [(25.2, 48.5), (28.6, 71.5), (28.6, 71.5)],
        "bandwidth": [(54.6, 95.8), (37.9, 77.2), (37.9, 77.2)],
        "kurtosis": [(16.8, 61.5), (20.4, 51.7), (20.4, 51.7)],
    },
    "patient": {
        "centroid": [(119, 212), (96, 391), (95, 466)],
        "bandwidth": [(210, 353), (145, 338), (116, 330)],
        "kurtosis": [(37, 75), (42, 150), (61, 446)],
    },
}


def skewed(z, mean, sd):
    """The log-normal value with this mean and SD, at the normal score z."""
    variance = np.log(1 + (sd / mean) ** 2)
    return mean * np.exp(z * np.sqrt(variance) - variance / 2)


def noise_around(rng, count, hz, octaves):
    size = fft.next_fast_len(max(count, 2 * RATE))
    grid = np.fft.rfftfreq(size, 1 / RATE).clip(0.1)
    gain = np.exp(-0.25 * (np.log2(grid / hz) / octaves) ** 2) / np.sqrt(grid)
    x = fft.irfft(gain * (rng.normal(size=len(grid)) + 1j * rng.normal(size=len(grid))), size)[:count]
    return x / x.std()


def burst(rng, group="healthy", seconds=None, rms=None, axes=2):
    """Samples x axes, in g. `rms` is that of A-P; "faint" draws Movahedi's."""
    seconds = seconds or float(np.clip(skewed(rng.normal(), 2.5, 1.43), 0.5, 8))
    if rms is None:
        rms = rng.uniform(0.015, 0.06)
    elif rms == "faint":
        rms = skewed(rng.normal(), 0.0031, 0.0021) / 1.6 / WHITENING_GAIN
    time = np.arange(round(seconds * RATE)) / RATE
    plateau = signal.windows.tukey(len(time), min(1.0, rng.uniform(0.2, 0.5) / seconds))
    width_s = rng.uniform(0.012, 0.03) * seconds**0.3
    peaks = sum(
        rng.uniform(0.2, 1) * np.exp(-0.5 * ((time - at * seconds) / width_s) ** 2)
        for at in np.array([0.22, 0.5, 0.78]) + rng.uniform(-0.08, 0.08, 3)
    )
    clicks = peaks ** rng.uniform(1, 4) + rng.choice([0, 0.03])
    shared = rng.normal(size=2)
    wave = np.zeros((len(time), axes))
    for axis in range(axes):
        pitch, peakiness = 0.7 * shared + 0.7 * rng.normal(size=2)
        centroid, bandwidth, kurtosis = (
            skewed(z, *PUBLISHED[group][name][axis])
            for name, z in (("centroid", pitch), ("bandwidth", pitch + 0.4 * rng.normal()), ("kurtosis", peakiness))
        )
        slow_hz = np.clip(centroid * rng.uniform(0.15, 0.7), 2.5, rng.choice([8, 12, 50]))
        above_hz = max(centroid - slow_hz, 0.5)
        fast_hz = np.clip(slow_hz + above_hz + bandwidth**2 / above_hz, 50, 1500)
        fast_share = min(above_hz / (fast_hz - slow_hz + 1), 0.8)
        slow = noise_around(rng, len(time), slow_hz, rng.uniform(0.5, 1.0)) * plateau
        fast = noise_around(rng, len(time), fast_hz, 0.6) * plateau * clicks
        mixes = [
            np.sqrt(1 - fast_share) * _unit(slow * (1 + height * peaks)) + np.sqrt(fast_share) * _unit(fast)
            for height in (0, 2, 4, 8, 16, 24)
        ]
        nearest = min(mixes, key=lambda x: abs(np.log(np.mean(np.square(_unit(x) ** 2)) / kurtosis)))
        wave[:, axis] = _unit(nearest) * rms * (1.0, 1.6, 0.37)[axis]
    return wave


def neck(rng, seconds, *placed, axes=2):
    """The sensor's noise, a pulse and breathing, with each (time, wave) added."""
    count = round(seconds * RATE)
    x = signal.lfilter([1.0], [1, -0.88, 0.294, -0.046], rng.normal(0, 0.0057, (count, axes)), axis=0)
    beat_time = np.arange(RATE // 2) / RATE
    beat_hz, beat_g = rng.uniform(15, 28), rng.uniform(0.004, 0.014)
    beat = sum(
        size * np.exp(-(((beat_time - at) / 0.04) ** 2)) * np.sin(2 * np.pi * beat_hz * beat_time)
        for size, at in ((1, 0.1), (0.5, 0.4))
    )
    onsets = np.cumsum(rng.uniform(0.65, 1.1) * rng.normal(1, 0.04, round(2 * seconds)))
    beats = [(at - 0.5, np.outer(beat * beat_g * rng.normal(1, 0.1), (1, 0.9, 0.4)[:axes])) for at in onsets]
    x += 0.002 * np.sin(2 * np.pi * 0.25 * np.arange(count) / RATE + rng.uniform(0, 6))[:, None]
    for at_s, wave in (*beats, *placed):
        part = x[round(at_s * RATE) :][: len(wave)]
        part += wave.reshape(len(wave), -1)[: len(part)]
    return x


def recording(rng, waves, pauses_s=(4, 7), axes=2):
    """The waves one after another, after 4 s of rest. Gives the signal, and each wave's span in seconds."""
    spans, at_s = [], 4.0
    for wave in waves:
        spans.append((at_s, at_s + len(wave) / RATE))
        at_s = spans[-1][1] + rng.uniform(*pauses_s)
    placed = [(onset, wave) for (onset, _), wave in zip(spans, waves, strict=True)]
    return neck(rng, spans[-1][1] + 4, *placed, axes=axes), spans


def with_head_motion(rng, x):
    time = np.arange(len(x)) / RATE
    return x + np.column_stack([s.head_motion(rng, time, axis) for axis in ("ap", "si", "ap")[: x.shape[1]]])


def _unit(x):
    return x / np.sqrt(np.mean(x**2))
