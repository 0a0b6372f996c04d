"""A board that prints lines into a real pseudo-terminal, paced by the clock."""

import os
import random
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

MODULUS = 30011
COLUMNS = "time_us,ap,si"

needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals here")


class Board:
    """Line `k` is due `k / rate_hz` after `zero_s`, by `perf_counter`, whether or not it can be sent.

    `line(k)` gives its text without the line's end, as str or bytes, or None to lose it. By default that is
    `time_us,ap,si`, with `k % MODULUS` for ap and noise for si. Lines that find the terminal full are lost whole.
    """

    def __init__(self, rate_hz=500, line=None):
        self.rate_hz = rate_hz
        self.line = line or self.default_line
        self._noise = random.Random(0)
        self._lock = threading.Lock()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="board", daemon=True)
        self._ends = ()
        self._is_stalled = False
        self._unsent = b""
        self._next = 0

    def default_line(self, k):
        return f"{round(k * 1e6 / self.rate_hz) % 2**32},{k % MODULUS},{self._noise.gauss(0, 0.01):.4f}"

    @property
    def source(self):
        return f"serial:{self.port}"

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self.port = str(Path(self._folder.name) / "board")
        self.zero_s = time.perf_counter()
        self.replug()
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._ending.set()
        self._thread.join()
        self.unplug()
        self._folder.cleanup()

    def stall(self):
        self._is_stalled = True

    def resume(self):
        self._is_stalled = False

    def unplug(self):
        with self._lock:
            Path(self.port).unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = ()
            self._unsent = b""

    def replug(self):
        import tty

        self.unplug()
        with self._lock:
            self._ends = master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(master, False)
            Path(self.port).symlink_to(os.ttyname(slave))

    def _run(self):
        while not self._ending.wait(0.002):
            with self._lock:
                due = range(self._next, int((time.perf_counter() - self.zero_s) * self.rate_hz) + 1)
                self._next = due.stop
                if self._ends and not self._is_stalled:
                    self._send(due)

    def _send(self, due):
        self._write()
        if not self._unsent:
            texts = [text for text in map(self.line, due) if text is not None]
            self._unsent = b"".join((text.encode() if isinstance(text, str) else text) + b"\r\n" for text in texts)
            self._write()
            self._unsent = self._unsent[: self._unsent.find(b"\n") + 1]

    def _write(self):
        with suppress(BlockingIOError):
            if self._unsent:
                self._unsent = self._unsent[os.write(self._ends[0], self._unsent) :]
