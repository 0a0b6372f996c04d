"""Test signals that share no code with the product's simulator."""

import numpy as np
from scipy import signal

RATE = 10_000


def head_motion(rng, time, axis):
    """Eq. 21 of the spline paper."""
    most_g, band_hz = {"ap": (0.1, (0.37, 0.73)), "si": (0.3, (0.36, 0.92))}[axis]
    return sum(rng.uniform(0, most_g) * np.sin(2 * np.pi * rng.uniform(*band_hz) * time) for _ in range(3))


def spline_paper(seed, snr_db):
    """Eq. 21-23, with bursts of N(15000, 2500²) samples. Gives both axes, their trends and the swallows."""
    rng = np.random.default_rng(seed)
    count = max(150_001, int(rng.normal(300_000, 50_000)))
    time = np.arange(count) / RATE
    lengths = np.clip(rng.normal(15_000, 2_500, 5), 5_001, count // 5 - 8_000).astype(int)
    first = int(rng.uniform(0.1, 0.9) * (count // 5 - lengths.max()))
    spans = [(first + k * (count // 5), first + k * (count // 5) + length) for k, length in enumerate(lengths)]
    trends = np.column_stack([head_motion(rng, time, axis) for axis in ("ap", "si")])
    x = trends.copy()
    for start, stop in spans:
        for axis in range(2):
            x[start:stop, axis] += 0.2 * np.sin(2 * np.pi * np.outer(time[start:stop], rng.normal(10, 10, 8))).sum(1)
    x += rng.normal(size=x.shape) * np.sqrt(np.mean(x**2, axis=0) / 10 ** (snr_db / 10))
    return x, trends, [(start / RATE, stop / RATE) for start, stop in spans]


def band_noise(rng, seconds, low_hz, high_hz):
    sos = signal.butter(3, [low_hz, high_hz], "bandpass", fs=RATE, output="sos")
    x = signal.sosfilt(sos, rng.normal(size=round((seconds + 1) * RATE)))[RATE:]
    return x / x.std()


def swallow(rng, seconds=1.0, rms=0.05, band_hz=(4, 40), taper=0.3):
    x = band_noise(rng, seconds, *band_hz)
    x *= signal.windows.tukey(len(x), taper)
    return x * rms / x.std()


def voice(rng, seconds=1.5, rms=0.08, pitch_hz=130):
    time = np.arange(round(seconds * RATE)) / RATE
    cycles = np.cumsum(pitch_hz * (1 + 0.05 * np.sin(2 * np.pi * rng.uniform(0.5, 5) * time))) / RATE
    x = sum(np.sin(2 * np.pi * k * cycles) / k for k in range(1, 7)) * signal.windows.tukey(len(time), 0.1)
    return x * rms / x.std()


def cough(rng, seconds=0.35, peak=0.6):
    decay = np.exp(-np.linspace(0, 3, round(seconds * RATE)))
    return peak * decay * (band_noise(rng, seconds, 60, 1500) + 0.3 * band_noise(rng, seconds, 3, 30))


def chin_tuck(shape="cosine", move_s=0.7, hold_s=1.0, size=0.6):
    u = np.linspace(0, 1, round(move_s * RATE))
    ramp = {"cosine": 0.5 - 0.5 * np.cos(np.pi * u), "linear": u, "jerk": u**3 * (10 - 15 * u + 6 * u**2)}[shape]
    return size * np.concatenate([ramp, np.ones(round(hold_s * RATE)), ramp[::-1]])


def tap(size=1.0, ring_hz=90):
    time = np.arange(RATE // 10) / RATE
    return size * np.exp(-time / 0.012) * np.sin(2 * np.pi * ring_hz * time)


def pulse(seconds, size=0.01, beat_hz=1.2, ring_hz=15):
    since = np.arange(round(seconds * RATE)) / RATE % (1 / beat_hz)
    return size * np.exp(-since / 0.06) * np.sin(2 * np.pi * ring_hz * since)


def hum(seconds, mains_hz=50, size=0.03):
    time = np.arange(round(seconds * RATE)) / RATE
    return sum(size / k * np.sin(2 * np.pi * k * mains_hz * time) for k in (1, 2, 3, 5))


def scene(rng, seconds, *placed, noise=0.004):
    """Sensor noise, with each (time, wave) added."""
    x = rng.normal(0, noise, round(seconds * RATE))
    for at_s, wave in placed:
        part = x[round(at_s * RATE) :][: len(wave)]
        part += wave[: len(part)]
    return x


def tremor(rng, seconds=2.0, rms=0.03, hz=6.0, unsteadiness=0.05, overtone=0.2):
    """A shake whose pace and size wander by this share."""
    wander = [np.exp(unsteadiness * size * band_noise(rng, seconds, 0.5, 3)) for size in (1, 3)]
    turns = 2 * np.pi * np.cumsum(hz * wander[0]) / RATE + rng.uniform(0, 6)
    x = (np.sin(turns) + overtone * np.sin(2 * turns + 1)) * wander[1] * signal.windows.tukey(len(turns), 0.3)
    return x * rms / x.std()


def chewing(rng, bites=6, rms=0.03, period_s=0.7, duty=0.4, crunch=0.3):
    """Bites of the jaw, each with a crunch, at a slightly uneven pace."""
    x = np.zeros(round((bites + 1) * 1.3 * period_s * RATE))
    onsets_s = np.cumsum(period_s * rng.normal(1, 0.07, bites))
    for onset_s in onsets_s - onsets_s[0]:
        bite = band_noise(rng, duty * period_s, 3, 25) + crunch * band_noise(rng, duty * period_s, 100, 1000)
        x[round(onset_s * RATE) :][: len(bite)] += bite * np.hanning(len(bite)) * rng.uniform(0.6, 1)
    x = np.trim_zeros(x, "b")
    return x * rms / x.std()


def tapping(rng, taps=4, size=0.3, pause_s=0.25):
    """A cable that is tapped several times."""
    ring_hz, onsets_s = rng.uniform(20, 200), np.cumsum(pause_s * rng.uniform(0.7, 1.3, taps))
    knocks = [(at_s, tap(size * rng.uniform(0.5, 1), ring_hz)) for at_s in onsets_s - onsets_s[0]]
    return scene(rng, knocks[-1][0] + 0.1, *knocks, noise=0)
