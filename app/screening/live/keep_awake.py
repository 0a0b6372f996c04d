"""Keep the computer from sleeping while it records. Each way ends by itself if the app dies."""

import ctypes
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)

_CONTINUOUS = 0x80000000
_SYSTEM_AND_DISPLAY = 0x3


@contextmanager
def keep_awake() -> Iterator[None]:
    """Enter and leave on one thread: Windows ties the request to it."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | _SYSTEM_AND_DISPLAY))
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS))
        return
    holder = _start_holder()
    try:
        yield
    finally:
        if holder:
            holder.communicate()  # closing its input ends `cat`, and the hold with it


def _start_holder() -> "subprocess.Popen[bytes] | None":
    linux = ["systemd-inhibit", "--what=sleep:idle", "--who=Swallowscope", "--why=Recording"]
    command = [*(["caffeinate", "-di"] if sys.platform == "darwin" else linux), "cat"]
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    except OSError as error:
        _log.warning("Cannot keep the computer awake with %s: %s", command[0], os.strerror(error.errno or 0))
        return None
