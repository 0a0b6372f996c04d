"""Compile or load every kernel before acquisition starts, so that the first swallow meets no stall."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from app.model_files import load_model
from app.screening.live.traces import Traces
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.verdicts import judging_by
from dsp_core.cleaning.detrending import remove_trend
from dsp_core.streams.resampling import PROCESSING_RATE_HZ
from hardware.stream import Block, Channel, StreamInfo
from models.detector_file import TrainedDetector

_RATE_HZ = 2000
_one_at_a_time = threading.Lock()


def warm_up(progress: Callable[[float], None] = lambda share: None) -> None:
    """Takes half a minute or so on the first run after installing, and under a second from then on."""
    with _one_at_a_time:
        steps = (_detect_rest, _classify_swallow, _clean)
        for done, step in enumerate(steps):
            progress(done / len(steps))
            step()
        progress(1.0)


def warm_up_detector(detector: TrainedDetector) -> None:
    """Its kernels are compiled only for those who have one."""
    channels = tuple(Channel(name=role, role=role, unit="g") for role in detector.roles)
    info = StreamInfo(rate_hz=PROCESSING_RATE_HZ, channels=channels, dtype="<f8", origin="simulator")
    engine = Engine(info, judging_by(load_model()), detector=detector)
    engine.push(Block(0, np.random.default_rng(0).normal(0, 0.002, (2 * round(PROCESSING_RATE_HZ), len(channels)))))
    engine.finish()


def _signal(swallow_g: float) -> tuple[StreamInfo, Block]:
    time = np.arange(4 * _RATE_HZ) / _RATE_HZ
    x = np.random.default_rng(0).normal(0, 0.002, len(time))
    x += swallow_g * np.sin(2 * np.pi * 12 * time) * (np.abs(time - 2.2) < 0.5)
    channels = (Channel(name="A-P", role="ap", unit="g"),)
    return StreamInfo(rate_hz=_RATE_HZ, channels=channels, dtype="<f8", origin="simulator"), Block(0, x[:, None])


def _screen(swallow_g: float) -> None:
    info, block = _signal(swallow_g)
    engine = Engine(info, judging_by(load_model()))
    engine.push(block)
    engine.finish()


@cache
def _detect_rest() -> None:
    _screen(0.0)


@cache
def _classify_swallow() -> None:
    _screen(0.05)


@cache
def _clean() -> None:
    info, block = _signal(0.0)
    traces = Traces(info, 4)
    traces.push(block)
    traces.finish()
    remove_trend(block.samples[:, 0], _RATE_HZ, 2.0)
