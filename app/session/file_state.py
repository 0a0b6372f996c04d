"""Tell whether a recording's file has changed, for what is worked out from it and kept."""

import os
import time
from contextlib import suppress
from pathlib import Path

# Two writes within one tick of a file system's clock leave the same time on a file. FAT's tick is the longest.
_FINE_TICK_S = 0.05
_COARSE_TICK_S = 2.0


def file_state(path: Path) -> list[tuple[int, ...]] | None:
    """Return values that any change to the file alters, or None if there is no file or a change might not show."""
    try:
        found = [path.stat()]
    except OSError:
        return None
    with suppress(OSError):
        found.append(path.with_name(f"{path.name}-wal").stat())  # a growing session's newest samples are here
    if any(_has_just_changed(status) for status in found):
        return None
    return [(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in found]


def _has_just_changed(status: os.stat_result) -> bool:
    tick_s = _FINE_TICK_S if status.st_mtime_ns % 1_000_000_000 else _COARSE_TICK_S
    return any(abs(time.time() - changed) < tick_s for changed in (status.st_mtime, status.st_ctime))
