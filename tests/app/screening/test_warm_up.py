"""A kernel is compiled for each combination of types that it is called with, so these count such combinations."""

import gc
import importlib
import logging
import pkgutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import dsp_core
from app.model_files import load_detector, load_model
from app.research.stages import close_up
from app.screening.analysis import analyze, surveyed
from app.screening.live import screening
from app.screening.overview import overview
from app.screening.pipeline.warm_up import compile_all, warm_up
from app.screening.simulation import SimulatedRecording
from dsp_core.recipe_names import RECIPES
from hardware.rig import PRESETS, Rig
from hardware.sources.simulator.rig import Simulator
from tests.support.recordings import InMemory

ROOT = Path(__file__).parents[3]


def kernels():
    for module in pkgutil.walk_packages(dsp_core.__path__, "dsp_core."):
        importlib.import_module(module.name)
    found = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]
    return [kernel for kernel in found if kernel.__module__.startswith("dsp_core.")]


def loaded():
    return {(kernel.__name__, types) for kernel in kernels() for types in kernel.signatures}


def screen(rig, **options):
    live = screening.LiveScreening(Simulator(rig, seed=3, speed=None), load_model(), seconds=8, traces=True, **options)
    while not live.is_done:
        time.sleep(0.01)
    assert live.poll()


def review(recording):
    overview(recording)
    close_up(recording, 0, 6)
    surveyed(recording, analyze(recording, load_model()))
    analyze(recording, load_model(), detector="sequential-cmeans")


def use_everything():
    """In a process of its own, where nothing else has loaded a kernel."""
    warm_up()
    ready = loaded()
    for rig in PRESETS.values():
        screen(rig)
    simulated = SimulatedRecording(PRESETS["three-axis"], seed=3, seconds=12)
    review(simulated)
    x = simulated.array()
    for roles, step in [("mic", 2), ("ap", 200), ("ap mic", 5)]:
        review(InMemory(x[::step, : len(roles.split())], 20_000 / step, roles, gaps=[(20_000 // step, 21_000 // step)]))
    logging.disable()  # the model cannot judge the features of another recipe, but they are taken all the same
    for recipe in RECIPES:
        swallows = analyze(simulated, load_model().model_copy(update={"recipe": recipe})).swallows
        assert swallows
    assert loaded() == ready, loaded() - ready

    compile_all()
    ready = loaded()
    screen(Rig(), detector=load_detector(ROOT / "tests/frozen/detector-1.json"))
    assert loaded() == ready, loaded() - ready
    # A kernel that only others call is not loaded by itself, so look for it on disk.
    names = {path.name.partition("-")[0] for k in kernels() for path in Path(k.stats.cache_path).glob("*.nbi")}
    expected = {f"{k.__module__.rpartition('.')[2]}.{k.__name__}" for k in kernels() if not is_inlined(k)}
    assert len(expected) > 50
    assert expected <= names, expected - names


def is_inlined(kernel):
    return kernel.targetoptions.get("inline") == "always"


@pytest.mark.slow
def test_warming_up_leaves_nothing_for_a_screening_or_a_review_to_compile():
    command = [sys.executable, "-c", "from tests.app.screening.test_warm_up import *; use_everything()"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-2000:]


def test_a_source_starts_only_when_the_kernels_are_ready(monkeypatch):
    steps = []
    start = Simulator.start
    monkeypatch.setattr(Simulator, "start", lambda source: (steps.append("start"), start(source)))
    monkeypatch.setattr(screening, "warm_up", lambda _: (time.sleep(0.1), steps.append("ready")))
    screen(Rig())
    assert steps == ["ready", "start"]


@pytest.mark.parametrize("can_save", [True, False])
def test_prepare_says_whether_the_kernels_are_saved(run, monkeypatch, can_save):
    monkeypatch.setattr("app.screening.pipeline.warm_up.compile_all", warm_up)
    if not can_save:
        monkeypatch.setattr("dsp_core.kernels.dot", numba.njit(lambda a, b: np.sum(a * b)))
    result = run("prepare")
    assert (result.status, "is ready" in result.err) == ((0, True) if can_save else (1, False))
