"""A serial port, read on a thread of its own."""

import errno
import logging
import threading
from collections import deque
from contextlib import suppress
from time import perf_counter

import serial

from hardware.options import Option
from hardware.source import SourceError

_log = logging.getLogger(__name__)

TICK_S = 0.05
_DRIVER_BUFFER_BYTES = 1 << 20
_MOST_CHUNKS = 100_000  # minutes of any board
_MOST_BYTES = 1 << 24
Chunk = tuple[float, bytes]  # when it arrived, by `perf_counter`


class Port:
    """An open port, and the thread that notes when its bytes arrive. If nobody takes them, the oldest are dropped."""

    def __init__(self, name: str, baud: int) -> None:
        try:
            self._serial = serial.Serial(name, baud, timeout=TICK_S, exclusive=True)
        except Exception as error:  # termios's error is no OSError
            raise SourceError(_explain(error, name, baud)) from error
        self._chunks: deque[Chunk] = deque()
        self._bytes = 0
        self._has_failed = False
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial", daemon=True)
        self._thread.start()

    def take(self) -> list[Chunk]:
        """Return what has arrived. Raises SourceError once the port has failed and all of it is taken."""
        with self._lock:
            chunks, self._chunks, self._bytes = list(self._chunks), deque(), 0
            if self._has_failed and not chunks:
                raise SourceError("The board is unplugged, or its connection failed. Plug it in again.")
        return chunks

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)
        with suppress(Exception):  # an unplugged port cannot be told to close
            self._serial.close()

    def _run(self) -> None:
        try:
            if hasattr(self._serial, "set_buffer_size"):  # Windows' holds a third of a second
                self._serial.set_buffer_size(rx_size=_DRIVER_BUFFER_BYTES, tx_size=4096)
            while not self._closing.wait(0.002):
                if data := self._serial.read(self._serial.in_waiting or 1):
                    self._keep(perf_counter(), data)
        except Exception as error:  # each system has its own for an unplugged port
            _log.warning("The serial port failed: %s", type(error).__name__)
            self._has_failed = True

    def _keep(self, arrived_s: float, data: bytes) -> None:
        with self._lock:
            self._chunks.append((arrived_s, data))
            self._bytes += len(data)
            while len(self._chunks) > _MOST_CHUNKS or self._bytes > _MOST_BYTES:
                self._bytes -= len(self._chunks.popleft()[1])
                oldest_s, oldest = self._chunks[0]
                self._chunks[0] = (oldest_s, b"\0" + oldest[1:])  # so that the line across the cut is a bad one


def _explain(error: Exception, name: str, baud: int) -> str:
    """Return why a port did not open, and the cure. On Windows, pyserial gives only the text of the system's error."""
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in str(error)):
        return f"Another program is using {name}. Close it; it may be the Arduino serial monitor or plotter."
    if code in (errno.EACCES, errno.EPERM):
        return f"You may not use {name}. On Linux, run `sudo usermod -aG dialout $USER`, then log in again."
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"There is no serial port {name}. Plug the board in; `swallowscope devices` lists the ports."
    if isinstance(error, ValueError):
        return f"{name} cannot run at {baud} baud. Give the sketch's rate with {Option.BAUD}."
    return f"{name} cannot be opened as a serial port ({error}). `swallowscope devices` lists the ports."
