"""Compile or load the kernels ahead of their use, by running each part of the signal chain on a made-up signal.

Compiling takes most of a minute, once. Set-up and the build do it with `compile_all`. A recording calls `warm_up`
before it starts, which then only loads them.
"""

import threading
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from app.exchange.arrays import open_array
from app.exchange.read_options import ReadOptions
from app.model_files import load_model
from app.screening.analysis import analyze
from app.screening.live.traces import Traces
from app.screening.quality.monitor import Monitor
from app.session.recording import Recording
from dsp_core.arrays import Floats
from dsp_core.cleaning.detrending import remove_trend
from dsp_core.cleaning.whitening import taps_for
from dsp_core.detection.trained.context import context_size
from dsp_core.features import recipes
from dsp_core.features.complexity import synchronization_index
from dsp_core.recipe_names import RECIPES
from dsp_core.streams.resampling import PROCESSING_RATE_HZ
from hardware.roles import Role
from hardware.stream import Block, Samples
from models.events.detector_file import DetectorCard, DetectorScores, Networks, StoredLayer, TrainedDetector

Progress = Callable[[float], None]  # gets the share done

_RATE_HZ = 2000
_SECONDS = 4
_WATCHED_S = 20  # long enough for the monitor to look for a pulse and breathing
_NOISE_G = 0.002
_SWALLOW_G = 0.05
_one_at_a_time = threading.Lock()


def warm_up(progress: Progress = lambda share: None) -> None:
    """Load or compile every kernel of a live screening and of a review, except a trained detector's."""
    _run(_SCREENING_STEPS, progress)


def warm_up_detector(detector: TrainedDetector) -> None:
    """Load or compile a trained detector's kernels, which only those who have one need."""
    noise = _noise(2 * round(PROCESSING_RATE_HZ), len(detector.roles))
    analyze(_recording(noise, detector.roles, PROCESSING_RATE_HZ), load_model(), detector=detector)


def compile_all(progress: Progress = lambda share: None) -> None:
    """Load or compile every kernel there is."""
    _run([*_SCREENING_STEPS, _detect_with_networks, _compare_channels], progress)


def _run(steps: Sequence[Callable[[], None]], progress: Progress) -> None:
    with _one_at_a_time:
        for done, step in enumerate(steps):
            progress(done / len(steps))
            step()
        progress(1.0)


def _recording(samples: Samples, roles: Sequence[Role] = ("ap",), rate_hz: float = _RATE_HZ) -> Recording:
    options = ReadOptions(rate_hz=rate_hz, channels=",".join(roles), units="g")
    return open_array(samples.reshape(len(samples), -1), [], options)


def _noise(samples: int, channels: int = 1) -> Samples:
    return np.random.default_rng(0).normal(0, _NOISE_G, (samples, channels))


def _signal(swallow_g: float) -> Floats:
    """Return noise with a second of movement near its middle, too uneven for tremor."""
    times_s = np.arange(_SECONDS * _RATE_HZ) / _RATE_HZ
    amplitude_g = np.where(np.abs(times_s - 2.2) < 0.5, swallow_g, 0.0)
    return _noise(len(times_s))[:, 0] + amplitude_g * sum(np.sin(2 * np.pi * hz * times_s) for hz in (5, 12, 23))


@cache
def _detect_rest() -> None:
    analyze(_recording(_signal(0.0)), load_model())


@cache
def _classify_swallow() -> None:
    analyze(_recording(_signal(_SWALLOW_G)), load_model())


@cache
def _watch_quality() -> None:
    noise = _noise(_WATCHED_S * _RATE_HZ)
    Monitor(_recording(noise).info).push(Block(0, noise))


@cache
def _measure_by_every_recipe() -> None:
    """Run every recipe once, since a lab's model may name another than the bundled model's."""
    excerpt = recipes.Excerpt(_signal(_SWALLOW_G), PROCESSING_RATE_HZ, onset=3000, offset=6000)
    for recipe in RECIPES:
        cleaned = recipes.clean(recipe, excerpt, "ap", taps_for("ap"), PROCESSING_RATE_HZ, np.zeros(1, bool))
        recipes.features_of(recipe, cleaned, 1.0)


@cache
def _clean_for_display() -> None:
    rest = _signal(0.0)
    traces = Traces(_recording(rest).info, _SECONDS)
    traces.push(Block(0, rest[:, None]))
    traces.finish()
    remove_trend(rest, _RATE_HZ, knot_hz=2.0)


def _detect_with_networks() -> None:
    """Warm up a blank trained detector. The kernels are the same for any weights."""
    bands = 2
    zeros = (0.0,) * context_size(1, bands)
    layer = StoredLayer(weights=(zeros, zeros), biases=(0.0, 0.0))
    networks = Networks(kinds=("swallow",), centre=zeros, scale=(1.0,) * len(zeros), members=((layer,),))
    scores = DetectorScores(found_share=0, f1=0, false_per_minute=0, possible_per_minute=0, edge_error_s=None)
    card = DetectorCard(
        trained_on="simulated",
        recordings=0,
        participants=0,
        minutes=0,
        labels={},
        method="",
        held_out=scores,
        default=scores,
    )
    rates_hz = (PROCESSING_RATE_HZ, PROCESSING_RATE_HZ)
    blank = TrainedDetector(name="blank", roles=("ap",), rates_hz=rates_hz, bands=bands, card=card, networks=networks)
    warm_up_detector(blank)


def _compare_channels() -> None:
    synchronization_index(_signal(0.0), _signal(_SWALLOW_G))


_SCREENING_STEPS = (_detect_rest, _classify_swallow, _watch_quality, _measure_by_every_recipe, _clean_for_display)
