"""People who must not pass a test, and their twins who must. Each trial takes a seed, and gives the exam."""

import numpy as np

from tests.support import bursts, synthetic
from tests.support.spoiled_sips import RATE, Sips, of_bursts


def _count(rng, swallows, look_alike=None):
    """A saliva count of 30 s, with a swallow or a look-alike every 6 s."""
    waves = [bursts.burst(rng, seconds=rng.uniform(0.8, 2.5)) for _ in range(swallows)]
    waves += [np.outer(look_alike(), (1, rng.uniform(0.3, 1.5))) for _ in range(5 - swallows) if look_alike]
    x = bursts.neck(rng, 38, *zip(5 + 6 * rng.permutation(5), waves, strict=False))
    return Sips(x, [4]).exam(protocol="saliva-count")


def four_swallows(seed):
    return _count(np.random.default_rng(seed), 4)


def one_swallow_and_tremor(seed):
    rng = np.random.default_rng(seed)
    hz, unsteadiness = rng.uniform(4, 8), rng.uniform(0.02, 0.12)
    return _count(rng, 1, lambda: synthetic.tremor(rng, rng.uniform(1, 4), rng.uniform(0.01, 0.08), hz, unsteadiness))


def one_swallow_and_chewing(seed):
    rng = np.random.default_rng(seed)
    manner = rng.uniform(0.015, 0.06), rng.uniform(0.5, 0.8), rng.uniform(0.3, 0.6), rng.choice([0, 0.1, 0.3])
    return _count(rng, 1, lambda: synthetic.chewing(rng, rng.integers(4, 7), *manner))


def one_swallow_and_taps(seed):
    rng = np.random.default_rng(seed)
    return _count(rng, 1, lambda: synthetic.tapping(rng, rng.integers(1, 7), rng.uniform(0.1, 0.8)))


def one_swallow_and_ringing_taps(seed):
    rng = np.random.default_rng(seed)
    time, hz = np.arange(RATE // 2) / RATE, rng.uniform(15, 30)
    ring = rng.uniform(0.2, 0.6) * np.sin(2 * np.pi * hz * time) * np.exp(-time * hz / 2)
    return _count(rng, 1, lambda: synthetic.scene(rng, 1, (0, ring), (rng.uniform(0.15, 0.3), ring), noise=0))


def one_swallow_and_talking(seed):
    rng = np.random.default_rng(seed)
    return _count(rng, 1, lambda: synthetic.voice(rng, rng.uniform(0.4, 3), pitch_hz=rng.uniform(90, 250)))


def four_clean_sips(seed):
    return of_bursts(seed).exam()


def a_weak_cough_inside_a_swallow(seed):
    sips, cough = of_bursts(seed), synthetic.cough(np.random.default_rng(seed))
    sips.x[round((sips.starts_s[2] + 1.3) * RATE) :][: len(cough)] += cough[:, None] * 0.15 / np.abs(cough).max()
    return sips.exam()


def a_cough_on_the_microphone_alone(seed):
    rng, sips = np.random.default_rng(seed), of_bursts(seed)
    sound = synthetic.scene(rng, len(sips.x) / RATE, (sips.starts_s[2] - 1.5, synthetic.cough(rng)))
    return sips.changed(lambda x: np.column_stack([x, sound])).exam()


MUST_PASS = (four_swallows, four_clean_sips)
MUST_NOT_PASS = (
    one_swallow_and_tremor,
    one_swallow_and_chewing,
    one_swallow_and_taps,
    one_swallow_and_ringing_taps,
    one_swallow_and_talking,
    a_weak_cough_inside_a_swallow,
    a_cough_on_the_microphone_alone,
)


def resting_chest(x, rate_hz):
    """A saliva count on two axes of a chest at rest."""
    return Sips(x[:, :2], [5], rate_hz).exam(protocol="saliva-count")
