"""Where compiled kernels are kept: in numba's own places, without two of its habits.

It tests a folder with `tempfile`, which on Windows never returns from one that cannot be written. And in a frozen
build it stamps the cache with the running program, so the console and the window would each undo the other's.
"""

import hashlib
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, config


class _Locator:
    def ensure_cache_path(self: Any) -> None:
        _check_writable(self.get_cache_path())

    def get_source_stamp(self) -> Any:
        if getattr(sys, "frozen", False):
            return _package_digest()
        return super().get_source_stamp()  # type: ignore[misc]


class UserProvided(_Locator, caching.UserProvidedCacheLocator):
    """NUMBA_CACHE_DIR."""


class InTree(_Locator, caching.InTreeCacheLocator):
    """Beside the source."""


class UserWide(_Locator, caching.UserWideCacheLocator):
    """The user's cache folder."""


@contextmanager
def own_cache_locators() -> Iterator[None]:
    """Only while a kernel is declared, so that a script's own numba functions are left alone."""
    settings: Any = config  # it makes its names as it loads
    before = settings.CACHE_LOCATOR_CLASSES
    own = ",".join(f"{__name__}.{locator.__name__}" for locator in (UserProvided, InTree, UserWide))
    settings.CACHE_LOCATOR_CLASSES = before or own
    try:
        yield
    finally:
        settings.CACHE_LOCATOR_CLASSES = before


def _check_writable(name: str) -> None:
    folder = Path(name)
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f"probe-{secrets.token_hex(8)}"
    probe.touch(exist_ok=False)
    with suppress(OSError):  # a virus scanner may have it open
        probe.unlink()


@cache
def _package_digest() -> bytes:
    """Of every source file, since a kernel takes in the constants and kernels of others."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
