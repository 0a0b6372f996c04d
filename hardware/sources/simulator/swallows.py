"""One simulated swallow: rows of A-P, S-I and M-L in g, and the microphone in volts.

Its shape is not from the papers. Its constants were chosen so that the features of many match the published tables:
see `benchmarks/published.py`. How unsafe swallows differ is published only by direction (Nikjoo et al. 2011): a lower
A-P mean, higher variance and centroid, shorter memory, negative S-I skew.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import signal

from hardware.sources.simulator.noise import Wave, band_noise, with_unit_rms

_AXIS_SIZES = (1.0, 1.6, 0.37)  # Movahedi et al., table 2


@dataclass(frozen=True)
class Manner:
    """How one swallow goes. The last three are about -1 when it is safe, and +1 when unsafe."""

    seconds: float
    rms_g: float  # of A-P
    click_share: float  # of its energy, at a pitch of 0
    lowered: float
    pitch: float
    skew: float


def swallow(rng: Generator, rate_hz: float, manner: Manner) -> Wave:
    """Simulate a swallow. The larynx moves throughout. Where it turns, it jolts, and the bolus clicks."""
    count = round(manner.seconds * rate_hz)
    time = np.arange(count) / rate_hz
    plateau = signal.windows.tukey(count, min(0.6, 0.3 / manner.seconds))
    turns = int(rng.integers(2, 5)) if manner.seconds > 1.2 else 2
    turns_s = manner.seconds * (0.12 + 0.76 * (np.arange(turns) + rng.uniform(0.2, 0.8, turns)) / turns)
    heights = rng.uniform(0.15, 1, turns)
    peakiness = np.exp(rng.normal(1.65, 0.7)) * min(1.0, manner.seconds / 2) ** 0.5
    click_hz = min(260 * np.exp(rng.normal(0.15 * manner.pitch, 0.45)), 0.3 * rate_hz)
    wave = np.zeros((count, 4))
    for axis, size in enumerate(_AXIS_SIZES):
        movement = _movement(rng, rate_hz, count, manner.pitch) * plateau
        x = movement * (1 + 0.5 * peakiness * _bumps(time, turns_s, heights, 0.07))
        # A jolt goes one way. On S-I it goes down more often in an unsafe swallow.
        ways = rng.normal(-0.9 * manner.skew - 0.3, 0.6, turns) if axis == 1 else rng.normal(0, 1, turns)
        x += peakiness * _jolts(time, turns_s, heights * ways, rng.uniform(0.012, 0.03))
        odds = manner.click_share / (1 - manner.click_share) * np.exp(0.8 * manner.pitch + rng.normal(0, 0.6))
        x = with_unit_rms(x) + np.sqrt(min(odds, 3.0)) * _clicks(rng, rate_hz, count, turns_s, heights, click_hz)
        if axis == 0:
            x += 0.3 * (0.6 - manner.lowered) * signal.windows.hann(count)
        wave[:, axis] = with_unit_rms(x) * size * manner.rms_g * (np.exp(rng.normal(0, 0.2)) if axis else 1.0)
    # A contact microphone, too, has over 70% of a swallow's energy below 39 Hz (Dudik 2013).
    sound = _clicks(rng, rate_hz, count, turns_s, heights, min(2.2 * click_hz, 0.3 * rate_hz))
    wave[:, 3] = 0.05 * (
        with_unit_rms(_movement(rng, rate_hz, count, -1.0) * plateau) + np.exp(rng.normal(-0.8, 0.4)) * sound
    )
    return wave


def _movement(rng: Generator, rate_hz: float, count: int, pitch: float) -> Wave:
    """Simulate the larynx's own movement, and the tissue's faster vibration."""
    top_hz = 5.5 * np.exp(rng.normal(0.2 * pitch, 0.25))
    vibration = min(2.5, np.exp(rng.normal(0.4 * pitch - 1.2, 0.5)))
    slow = band_noise(rng, rate_hz, count, 2.2, max(3.5, top_hz))
    return with_unit_rms(
        slow + vibration * band_noise(rng, rate_hz, count, 7, 26 * np.exp(rng.normal(0.15 * pitch, 0.3)))
    )


def _bumps(time: Wave, at_s: Wave, heights: Wave, width_s: float) -> Wave:
    return heights @ np.exp(-0.5 * np.minimum(((time - at_s[:, None]) / width_s) ** 2, 200))


def _jolts(time: Wave, at_s: Wave, heights: Wave, width_s: float) -> Wave:
    """Simulate jolts: each a sharp push and a gentle return, which leave the larynx no faster than it was."""
    return 2 * (_bumps(time, at_s, heights, width_s) - _bumps(time, at_s, heights, 3 * width_s) / 3)


def _clicks(rng: Generator, rate_hz: float, count: int, at_s: Wave, heights: Wave, hz: float) -> Wave:
    clicks = np.zeros(count)
    for at, height in zip(at_s, heights, strict=True):
        start = round(at * rate_hz)
        size = min(round(rng.uniform(0.03, 0.08) * rate_hz), count - start)
        click = band_noise(rng, rate_hz, size, 0.35 * hz, 1.4 * hz) * signal.windows.hann(size)
        clicks[start : start + size] += height * click
    return with_unit_rms(clicks)
