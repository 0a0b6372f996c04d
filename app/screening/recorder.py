"""The writer thread: raw samples to the session file, whatever the engine, the window or the disk does."""

import queue
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from app.files import app_folder, make_folder, unused_path
from app.recordings import interrupted
from app.recordings.recording import RecordingError
from app.recordings.session_format import SUFFIX
from app.recordings.session_writer import Item, SessionWriter, check_session_target
from dsp_core.errors import UserError
from hardware.ring_buffer import RingBuffer
from hardware.stream import Block, Gap, StreamInfo

HELD_BYTES = 256 * 2**20  # while the disk fails: 14 minutes of four channels at 40 kHz

_COMMIT_S = 0.08
_RETRY_S = 1.0
_LOW_SPACE_S = 120
_OVERHEAD = 1.1  # of the file over its samples


def time_left_s(folder: Path, info: StreamInfo) -> float:
    """How long the disk can go on recording."""
    try:
        return shutil.disk_usage(folder).free / (info.bytes_per_second * _OVERHEAD)
    except OSError:
        return 0.0


def check_space(path: Path, info: StreamInfo, seconds: float | None) -> None:
    needed_s = seconds or _LOW_SPACE_S
    if (left_s := time_left_s(path.parent, info)) < needed_s:
        raise RecordingError(
            f"The disk of {path} has space for {left_s:.0f} s of recording, and {needed_s:.0f} s are needed. "
            "Free some space, or record elsewhere."
        )


class Recorder:
    """When writing fails it raises the alarm, holds on to everything and keeps trying.

    If memory runs short or the recording ends first, it moves to a spare folder by itself.
    """

    def __init__(self, ring: RingBuffer, info: StreamInfo, on_alarm: Callable[[str | None], None]) -> None:
        self.saved = 0  # samples of the time line that are on disk
        self.bytes_written = 0
        self.time_left_s = 0.0
        self.failure: str | None = None
        self._ring, self._cursor, self._info, self._on_alarm = ring, ring.add_reader(), info, on_alarm
        self._inbox: queue.SimpleQueue[Item] = queue.SimpleQueue()
        self._notes: list[Item] = []  # all that are saved, to repeat in a fresh file
        self._held: list[Item] = []
        self._held_bytes = 0
        self._move_to: Path | None = None
        self._spare_folders = [app_folder("sessions"), Path(tempfile.gettempdir())]  # each is tried once
        self._closing, self._abandoned = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)

    @property
    def path(self) -> Path:
        return self._writer.path

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def start(self, path: Path, first: list[Item], *, overwrite: bool) -> None:
        self._writer, self._notes = (
            SessionWriter.create(path, self._info, first, overwrite=overwrite),
            list(first),
        )
        self.time_left_s = time_left_s(path.parent, self._info)
        self._thread.start()

    def add(self, item: Item) -> None:
        self._inbox.put(item)

    def save_elsewhere(self, path: Path) -> None:
        """Go on in another file, which gets all that can still be read of this one."""
        check_session_target(path, overwrite=False)
        self._move_to = path

    def close(self) -> None:
        """Call after the ring buffer has closed. The thread ends once everything is saved."""
        self._closing.set()

    def abandon(self) -> None:
        """Give up what could not be saved."""
        self._abandoned.set()

    def _run(self) -> None:
        interrupted.remember(self.path)
        while not self._abandoned.is_set():
            began, closing = time.monotonic(), self._closing.is_set()
            self._collect()
            self._save(urgent=closing or self._held_bytes > 0.8 * HELD_BYTES)
            if closing and not self._held:
                break
            self._pause(began)
        self._ring.remove_reader(self._cursor)
        with suppress(RecordingError):  # all is committed; at worst the session stays marked as interrupted
            self._writer.close(complete=not self._held)
            if not self._held:
                interrupted.forget(self.path)

    def _pause(self, began: float) -> None:
        pause_s = _RETRY_S if self._held else _COMMIT_S
        while time.monotonic() - began < pause_s and self._move_to is None:
            if self._ring.index - self._cursor.index > self._ring.capacity // 4:  # an unpaced source
                return
            time.sleep(0.02)

    def _collect(self) -> None:
        newest = self._ring.index
        while (item := self._ring.read(self._cursor, round(self._info.rate_hz), 0)) and item.stop > item.start:
            if isinstance(item, Block) and self._held_bytes + item.samples.nbytes > HELD_BYTES:
                item = Gap(item.start, item.stop, "the disk could not be written, and memory was full")
            last = self._held[-1] if self._held else None
            if isinstance(item, Gap) and isinstance(last, Gap) and last.reason == item.reason:
                self._held[-1] = Gap(last.start, item.stop, item.reason)
            else:
                self._held.append(item)
                self._held_bytes += item.samples.nbytes if isinstance(item, Block) else 0
            if item.stop >= newest:
                break
        while not self._inbox.empty():
            self._held.append(self._inbox.get())

    def _save(self, *, urgent: bool) -> None:
        target, self._move_to = self._move_to, None
        try:
            if target:
                self._move(target)
            self._flush()
        except UserError as error:
            if not (urgent and self._rescue()):
                left_s = max(0.0, HELD_BYTES - self._held_bytes) / self._info.bytes_per_second
                self._alarm(
                    f"{error} Memory holds {left_s / 60:.0f} more minutes. Free space or save elsewhere.",
                    True,
                )
                return
        self.time_left_s = time_left_s(self.path.parent, self._info)
        self._alarm("The disk will be full within 2 minutes." if self.time_left_s < _LOW_SPACE_S else None, False)

    def _flush(self) -> None:
        if self._held:
            self._writer.append(self._held)
        for item in self._held:
            if isinstance(item, Block | Gap):
                self.saved = item.stop
            else:
                self._notes.append(item)
        self.bytes_written += self._held_bytes
        self._held, self._held_bytes = [], 0

    def _rescue(self) -> bool:
        while self._spare_folders:
            folder = self._spare_folders.pop(0)
            with suppress(UserError):
                if time_left_s(make_folder(folder), self._info) * self._info.bytes_per_second > self._held_bytes:
                    self._move(unused_path(folder, f"{self.path.stem.removesuffix('-rescued')}-rescued", SUFFIX))
                    self._flush()
                    return True
        return False

    def _move(self, path: Path) -> None:
        old = self._writer
        try:
            self._writer = old.copy_to(path, self._collect)
            interrupted.forget(old.path)
        except UserError:
            earlier = [Gap(0, self.saved, f"this part is in {old.path.name}")] if self.saved else []
            self._writer = SessionWriter.create(path, self._info, [*self._notes, *earlier])
        interrupted.remember(path)
        with suppress(RecordingError):
            old.close(complete=False)

    def _alarm(self, message: str | None, failing: bool) -> None:
        self.failure = message if failing else None
        self._on_alarm(message)
