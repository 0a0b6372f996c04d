"""Sip screens as plain arrays with no rig, and what filters, resampling and loose tape make of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from app.exam.analysing import examine_by_steps, steps_for
from app.exam.protocol import load_protocol
from app.model_files import load_model
from app.screening.analysis import analyze
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCENES, Prompt
from tests.support import bursts, synthetic
from tests.support.recordings import InMemory

RATE = synthetic.RATE
NOISE_G = 0.015  # white noise as dense as an accelerometer's own
AWAITED_S = 6  # each screen ends so long after its last swallow


@dataclass(frozen=True)
class Sips:
    x: np.ndarray  # samples x axes, in g
    starts_s: list[float]
    rate_hz: float = RATE

    def changed(self, change):
        return replace(self, x=change(self.x))

    def at_rate(self, rate_hz):
        return replace(self, x=signal.resample_poly(self.x, rate_hz, RATE, axis=0, padtype="line"), rate_hz=rate_hz)

    def exam(self, model=None, roles="ap si mic", protocol="sip-screen"):
        recording = InMemory(self.x, self.rate_hz, roles)
        steps = steps_for(recording, load_protocol(protocol), self.starts_s)
        return examine_by_steps(recording, analyze(recording, model or load_model()), steps)


def simulated(seed):
    """A healthy simulated person."""
    simulator = Simulator(seed=seed, scene=SCENES["healthy"], speed=None)
    info = simulator.open()
    blocks = []
    for task, seconds in [("keep still", 5), *[("sip", 12)] * 4, ("keep still", AWAITED_S + 3)]:
        simulator.prompt(Prompt(task))
        blocks += [block.samples for block in simulator.blocks(seconds)]
    stop = simulator.truth[-1].offset + AWAITED_S * RATE
    return Sips(info.scale(np.concatenate(blocks))[:stop], [5, 17, 29, 41])


def of_bursts(seed):
    """Bursts made to the papers' statistics, on a neck with a pulse."""
    rng = np.random.default_rng(seed)
    waves = [bursts.burst(rng) for _ in range(4)]
    starts_s = np.cumsum([4, *(len(wave) / RATE + 4 for wave in waves[:-1])])
    seconds = starts_s[-1] + 1 + len(waves[-1]) / RATE + AWAITED_S
    return Sips(bursts.neck(rng, seconds, *zip(starts_s + 1, waves, strict=True)), starts_s.tolist())


def with_cough(rng, x, peak_g=0.4):
    """A cough 2 s after the last swallow."""
    x = x.copy()
    cough = synthetic.cough(rng, peak=peak_g)
    x[-(AWAITED_S - 2) * RATE :][: len(cough)] += cough[:, None]
    return x


def filtered(x, order=1, hz=50):
    sections = signal.butter(order, hz, fs=RATE, output="sos")
    return signal.sosfilt(sections, x - x[:100].mean(axis=0), axis=0)


def noisy(rng, x, size_g):
    return x + rng.normal(0, size_g, x.shape)


def quantised(x, step_g):
    return np.round(x / step_g) * step_g


def upsampled(x, method):
    """The signal as it would be after a spell at 100 Hz."""
    step = RATE // 100
    slow = signal.resample_poly(x, 1, step, axis=0)
    if method == "fft":
        return signal.resample(slow, step * len(slow), axis=0)
    if method == "polyphase":
        return signal.resample_poly(slow, step, 1, axis=0)
    if method == "hold":
        return np.repeat(slow, step, axis=0)
    return np.column_stack([np.interp(np.arange(len(x)) / step, np.arange(len(slow)), axis) for axis in slow.T])


def fallen(rng, x, seconds, *, noise=1.0, knocks=False):
    """The last seconds hold only the sensor's noise, times `noise`. After a knock, it also lies another way up."""
    x = x.copy()
    tail = x[-round(seconds * RATE) :]
    tail[:] = signal.lfilter([1.0], [1, -0.88, 0.294, -0.046], rng.normal(0, 0.0057 * noise, tail.shape), axis=0)
    if knocks:
        tail += rng.choice([-0.7, 0.7], x.shape[1])
        tail[: RATE // 10] += synthetic.tap()[:, None]
    return x


def stiller(rng, x, seconds):
    """The head sways and its muscles tremble, until the last seconds."""
    time = np.arange(len(x)) / RATE
    restless = [
        0.3 * synthetic.head_motion(rng, time, "ap") + 0.002 * synthetic.band_noise(rng, time[-1] + 1, 2, 15)[: len(x)]
        for _ in x.T
    ]
    return x + np.column_stack(restless) * np.clip(time[-1] - seconds - time, 0, 1)[:, None]
