"""Where compiled kernels are kept, and for which processor: numba's cache, with some of its habits changed.

| numba | Here |
|---|---|
| Stamps a kernel with its own source file, or in a frozen build with the program | With all of `dsp_core` |
| Compiles for exactly this processor | In a frozen build, for a class of processors that the build ships |
| Reads only from a folder that it can write | Reads a frozen build's kernels from a read-only one too |
| Tests a folder with `tempfile`, which on Windows never returns if it cannot write | Tries once |
| Raises if an entry is damaged, or cannot be saved | Compiles, and goes on |
"""

import hashlib
import os
import platform
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm
from numba.core import caching, config, dispatcher

# What the x86-64 psABI's level 3 adds to the first 64-bit processors, in LLVM's words. Most since 2013 have it all.
_LEVEL_3_FEATURES = (
    *("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"),
    *("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
)


def shipped_processors() -> dict[str, tuple[str, ...]]:
    """Return the classes of processor that a frozen build compiles for, fastest first, with the features each needs."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        return {"x86-64-v3": _LEVEL_3_FEATURES, "x86-64": ()}
    return {"generic": ()}


def best_shipped_processor(features: dict[str, bool]) -> str:
    return next(name for name, needed in shipped_processors().items() if all(map(features.get, needed)))


def is_kept(kernel: Any) -> bool:
    """Return whether compiled kernels are on disk where this one belongs."""
    folder = kernel.stats.cache_path
    return folder is not None and any(Path(folder).glob("*.nbc"))


@contextmanager
def own_cache_locators() -> Iterator[None]:
    """Make numba use our cache and its locations within the block.

    Use this only while a kernel is declared, so that a script's own numba functions are left alone.
    """
    if _is_frozen():
        _target_shipped_processor()
    settings: Any = config  # it makes its names as it loads
    dispatching: Any = dispatcher
    locators_before = settings.CACHE_LOCATOR_CLASSES
    cache_before = dispatching.FunctionCache
    own = ",".join(f"{__name__}.{locator.__name__}" for locator in (Shipped, UserProvided, InTree, UserWide))
    settings.CACHE_LOCATOR_CLASSES = locators_before or own
    dispatching.FunctionCache = _ForgivingCache
    try:
        yield
    finally:
        settings.CACHE_LOCATOR_CLASSES = locators_before
        dispatching.FunctionCache = cache_before


class _ForgivingCache(caching.FunctionCache):
    """A full disk or a damaged entry costs the time to compile, and never a recording."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index first, which may be damaged and read-only
            super().save_overload(sig, data)


class _Locator:
    def ensure_cache_path(self: Any) -> None:
        _check_writable(self.get_cache_path())

    def get_source_stamp(self) -> Any:
        if _is_frozen():
            return _package_digest()
        return _package_digest(), super().get_source_stamp()  # type: ignore[misc]


class Shipped(_Locator, caching.InTreeCacheLocator):
    """Beside a frozen build's source, where the build put them."""

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "Shipped | None":
        locator = cls(py_func, py_file)
        if _is_frozen() and any(Path(locator.get_cache_path()).glob("*.nbi")):
            return locator
        return None


class UserProvided(_Locator, caching.UserProvidedCacheLocator):
    """NUMBA_CACHE_DIR."""


class InTree(_Locator, caching.InTreeCacheLocator):
    """Beside the source."""


class UserWide(_Locator, caching.UserWideCacheLocator):
    """The user's cache folder."""


def _is_frozen() -> bool:
    return bool(getattr(sys, "frozen", False))


@cache
def _target_shipped_processor() -> None:
    """Make numba compile for the best shipped class of processor, unless the environment names one.

    Call this before the first kernel is declared, which fixes the target. The build names each class in turn.
    """
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        features = {}
    os.environ.setdefault("NUMBA_CPU_NAME", best_shipped_processor(features))
    os.environ.setdefault("NUMBA_CPU_FEATURES", "")  # none beyond those of the class
    config.reload_config()


def _check_writable(name: str) -> None:
    folder = Path(name)
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f"probe-{secrets.token_hex(8)}"
    probe.touch(exist_ok=False)
    with suppress(OSError):  # a virus scanner may have it open
        probe.unlink()


@cache
def _package_digest() -> bytes:
    """Return a digest of every source file in the package. A kernel takes in the constants and kernels of others."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
