"""Each test runs one small kernel in a copy of the package, as a program of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dsp_core
from dsp_core.kernel_cache import best_shipped_processor, shipped_processors

KERNEL = """
from dsp_core.factor import FACTOR
from dsp_core.kernels import kernel
@kernel
def scaled(x):
    return FACTOR * x
"""
FROZEN = "import sys; sys.frozen = True"
READ_ONLY = """
import dsp_core.kernel_cache
def deny(folder): raise PermissionError(13, "Read-only file system")
dsp_core.kernel_cache._check_writable = deny
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "here" / "dsp_core"
    folder.mkdir(parents=True)
    for name in ("__init__.py", "arrays.py", "kernels.py", "kernel_cache.py"):
        shutil.copy(Path(dsp_core.__file__).with_name(name), folder)
    (folder / "own.py").write_text(KERNEL)
    (folder / "factor.py").write_text("FACTOR = 2")
    return folder


def results(package, prelude="", arguments="[2]", **variables):
    """What it gives for each argument, and then how often it came from the cache."""
    program = (
        f"{prelude}\nfrom dsp_core.own import scaled\nprint(*map(scaled, {arguments}), len(scaled.stats.cache_hits))"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")} | variables
    done = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=package.parent, env=environment, capture_output=True, text=True
    )
    assert done.stderr == ""
    return done.stdout.strip()


@pytest.mark.slow
def test_a_changed_constant_in_another_file_and_a_damaged_entry_are_both_compiled_again(package):
    assert results(package) == "4 0"
    (package / "factor.py").write_text("FACTOR = 3")
    assert results(package) == "6 0"
    for path in package.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert [results(package), results(package)] == ["6 0", "6 1"]


@pytest.mark.slow
def test_a_frozen_builds_kernels_serve_an_older_processor_in_another_folder_that_is_read_only(package, tmp_path):
    oldest = list(shipped_processors())[-1]
    assert results(package, FROZEN, NUMBA_CPU_NAME=oldest) == "4 0"
    moved = package.parent.rename(tmp_path / "there") / "dsp_core"
    old_computer = (
        "import llvmlite.binding as llvm; llvm.get_host_cpu_name = lambda: 'core2'; llvm.get_host_cpu_features = dict"
    )
    assert results(moved, f"{FROZEN}\n{old_computer}\n{READ_ONLY}", "[2, 0.5]") == "4 1.0 1"


def test_a_processor_that_lacks_one_feature_gets_the_kernels_that_need_none(monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "AMD64")
    features = dict.fromkeys(shipped_processors()["x86-64-v3"], True)
    assert best_shipped_processor(features) == "x86-64-v3"
    assert best_shipped_processor(features | {"fma": False}) == "x86-64"
