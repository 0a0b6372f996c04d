"""The writer thread: raw samples to the session file, whatever the engine, the window or the disk does."""

import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.files import app_folder, check_writable, make_folder
from app.screening.live.disk_call import Abandoned, DiskCall
from app.screening.live.note_queue import NoteQueue
from app.screening.live.spill import Handover, Spill, rescue_path
from app.session import interrupted
from app.session.recording import RecordingError
from app.session.writer import Item, SessionWriter, check_session_target, examiner_in
from dsp_core.errors import UserError
from hardware.alarms import Ongoing
from hardware.heartbeat import STALL_S, Heartbeat
from hardware.ring_buffer import RingBuffer
from hardware.stream import Block, Gap, StreamInfo

_log = logging.getLogger(__name__)

HELD_BYTES = 256 * 2**20  # while the disk fails: 14 minutes of four channels at 40 kHz

_COMMIT_S = 0.08
_RETRY_S = 1.0
_TICK_S = 0.02
_PATIENCE_S = 5.0  # with a disk that does not answer, when there is another to try
_COPY_PATIENCE_S = 20.0  # a copy's last sync shows no progress
_LARGEST_COMMIT_BYTES = 4 * 2**20
_LOW_SPACE_S = 120
_OVERHEAD = 1.1  # of the file over its samples


def time_left_s(folder: Path, info: StreamInfo) -> float:
    """Return how many more seconds of recording the disk has room for, or 0 if that cannot be told."""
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
    """When writing fails or hangs it raises the alarm, holds on to everything and keeps trying.

    If memory runs short or the recording ends first, it moves to a spare folder by itself. Its own thread never
    touches the disk, so it goes on emptying the ring buffer while it waits for a DiskCall.
    """

    def __init__(self, ring: RingBuffer, info: StreamInfo, on_alarm: Callable[[str | None], None]) -> None:
        self.saved = 0  # samples of the time line that are on disk
        self.notes_saved = 0
        self.bytes_written = 0
        self.time_left_s = 0.0
        self.failure: str | None = None
        self._ring = ring
        self._cursor = ring.add_reader()
        self._info = info
        self._on_alarm = on_alarm
        self._notes = NoteQueue()
        self._notes_taken = 0
        self._held: list[Item] = []
        self._held_bytes = 0
        self._commit: DiskCall | None = None  # kept while it hangs, since it may still succeed
        self._committing = 0  # how many of the held items the last commit took, unless it succeeded
        self._progress_before = (0, 0)  # the file's, before that commit
        self._space: DiskCall | None = None
        self._move_to: Path | None = None
        self._failed_move = ""  # why, for as long as the alarm stands
        self._is_rescuing = False
        self._spare_folders = _spare_folders()  # each is tried once
        self._closing = threading.Event()
        self._abandoned = threading.Event()
        self._heartbeat = Heartbeat()
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)

    @property
    def path(self) -> Path:
        return self._writer.path

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    @property
    def can_rescue(self) -> bool:
        """Whether it has yet to try everything that it can do by itself."""
        return bool(self._spare_folders) or self._is_rescuing

    def start(self, path: Path, first: list[Item], *, overwrite: bool) -> None:
        self._writer = SessionWriter.create(path, self._info, first, overwrite=overwrite, author=examiner_in(first))
        self._notes.items[:0] = first
        self.notes_saved = self._notes_taken = len(first)
        self.time_left_s = time_left_s(path.parent, self._info)
        self._thread.start()

    def add(self, item: Item) -> int:
        """Have a mark, result, fact or draft saved. It is on disk once `notes_saved` reaches the number returned."""
        return self._notes.add(item)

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

    def why_stalled(self) -> str | None:
        """Return a message if saving has stalled, else None. Only the one supervising thread may call this."""
        is_running = self._thread.is_alive() and not self._abandoned.is_set()
        return Ongoing.SAVING_STOPPED() if is_running and self._heartbeat.has_stalled() else None

    def spill_if_stopped(self) -> Spill | None:
        """Hand the recording over if this thread has stopped for long, well before the ring buffer overruns it.

        Only the one supervising thread may call this.
        """
        is_far_behind = self._ring.index - self._cursor.index > self._ring.capacity // 2
        if not (self.why_stalled() and (is_far_behind or self._heartbeat.silent_s() > _PATIENCE_S)):
            return None
        self.abandon()
        # In the order in which samples travel, so that none is missed if the thread wakes just now.
        cursor = self._ring.add_reader(beside=self._cursor)
        held = [item for item in list(self._held) if isinstance(item, Block | Gap)]
        handover = Handover(cursor, held, self.saved, self.path, _spare_folders(), self.time_left_s)
        return Spill(self._ring, self._info, self._notes, handover)

    def _run(self) -> None:
        path = self.path
        self._tidy(lambda _: interrupted.remember(path))
        is_whole = False
        while not self._abandoned.is_set():
            began = time.monotonic()
            closing = self._closing.is_set()
            try:
                self._collect()
                self._save()
                if closing and not self._held and self._cursor.index == self._ring.index:
                    is_whole = not self._abandoned.is_set() and self._complete()
                    break
            except BaseException as error:  # a bug here must not end the thread that holds the samples
                _log.exception("The writer failed")
                self._fail(f"Saving failed ({type(error).__name__}: {error}).")
            self._pause(began)
        self._ring.remove_reader(self._cursor)
        # All is committed by now; at worst the session stays marked as interrupted.
        self._tidy(lambda _: self._close_file(is_whole), _TICK_S if self._commit else _COPY_PATIENCE_S)

    def _complete(self) -> bool:
        """Make the one file hold everything, or else a copy in a spare folder. Return whether either does."""
        while not self._tidy(self._writer.complete, _COPY_PATIENCE_S):
            if not self._rescue():
                return False
            self.failure = None
        return True

    def _close_file(self, is_whole: bool) -> None:
        self._writer.close(complete=False)
        if is_whole:
            interrupted.forget(self.path)

    def _pause(self, began: float) -> None:
        pause_s = _RETRY_S if self.failure else _COMMIT_S
        while time.monotonic() - began < pause_s and self._move_to is None:
            self._heartbeat.beat()
            if self._ring.index - self._cursor.index > self._ring.capacity // 4:  # an unpaced source
                return
            time.sleep(_TICK_S)
            if len(self._notes.items) > self._notes_taken and not self.failure:  # a verdict waits for its commit
                return

    def _collect(self) -> None:
        self._heartbeat.beat()
        newest = self._ring.index
        while (item := self._ring.read(self._cursor, round(self._info.rate_hz), 0)) and item.stop > item.start:
            if isinstance(item, Block) and self._held_bytes + item.samples.nbytes > HELD_BYTES:
                item = Gap(item.start, item.stop, "the disk could not be written, and memory was full")
            last = self._held[-1] if len(self._held) > self._committing else None
            if (
                isinstance(item, Gap)
                and isinstance(last, Gap)
                and last.reason == item.reason
                and not item.unsure_before
            ):
                self._held[-1] = replace(last, stop=item.stop)
            else:
                self._held.append(item)
                self._held_bytes += _size_of(item)
            if item.stop >= newest:
                break
        notes = self._notes.items[self._notes_taken :]
        self._held += notes
        self._notes_taken += len(notes)

    def _is_urgent(self) -> bool:
        return self._closing.is_set() or self._held_bytes > 0.8 * HELD_BYTES

    def _save(self) -> None:
        target = self._move_to
        try:
            if target:
                self._move_to = None
                self._failed_move = ""
                self._move(target)
                target = None
            self._flush()
        except UserError as error:
            if target:
                self._failed_move = str(error)
            if self._move_to:
                return
            if not (self._is_urgent() and self._rescue()):
                self._fail(str(error))
                return
        self._measure_space()
        self.failure = None
        self._failed_move = ""
        self._on_alarm(
            "The disk will be full within 2 minutes." if self.time_left_s < _LOW_SPACE_S else self._notes.problem
        )

    def _measure_space(self) -> None:
        """Ask how much recording time the disk has left, without waiting. A later round collects the answer."""
        if self._space and self._space.wait(0):
            with suppress(UserError):
                self.time_left_s = self._space.result()
            self._space = None
        if self._space is None:
            folder = self.path.parent
            self._space = DiskCall(lambda _: time_left_s(folder, self._info))

    def _flush(self) -> None:
        """Commit all that is held now."""
        due = len(self._held)
        while due > 0:
            commit = self._commit = self._commit or self._begin_commit()
            self._wait_for_disk_call(commit, self.path, lambda silent_s: silent_s > _PATIENCE_S and self._is_urgent())
            self._commit = None
            commit.result()
            due -= self._committing
            self._release_committed()

    def _begin_commit(self) -> DiskCall:
        batch: list[Item] = []
        size = 0
        for item in self._held:
            batch.append(item)
            size += _size_of(item)
            if size >= _LARGEST_COMMIT_BYTES:
                break
        self._committing = len(batch)
        writer = self._writer
        self._progress_before = writer.progress
        return DiskCall(lambda _: writer.append(batch))

    def _release_committed(self) -> None:
        for item in self._held[: self._committing]:
            if isinstance(item, Block | Gap):
                self.saved = item.stop
            else:
                self.notes_saved += 1
            self.bytes_written += _size_of(item)
            self._held_bytes -= _size_of(item)
        del self._held[: self._committing]
        self._committing = 0

    def _rescue(self) -> bool:
        try:
            while self._spare_folders:
                self._is_rescuing = True
                with suppress(UserError):
                    self._move(self._spare_path(self._spare_folders.pop(0)))
                    self._flush()
                    return True
            return False
        finally:
            self._is_rescuing = False

    def _spare_path(self, folder: Path) -> Path:
        def find(_: object) -> Path:
            if time_left_s(make_folder(folder), self._info) * self._info.bytes_per_second <= self._held_bytes:
                raise RecordingError(f"The disk of {folder} is full.")
            return rescue_path(self.path, folder)

        return self._call(find, folder, _PATIENCE_S)

    def _move(self, path: Path) -> None:
        old = self._writer
        self._call(lambda _: check_writable(path.parent), path, _PATIENCE_S)
        try:
            self._writer = self._call(
                lambda progress: _kept(old.copy_to(path, progress), progress), path, _COPY_PATIENCE_S
            )
        except UserError:
            if self._move_to or self._abandoned.is_set():
                raise
            first = self._notes.items[: self.notes_saved]
            first += [Gap(0, self.saved, f"this part is in {old.path.name}")] if self.saved else []
            self._writer = self._call(
                lambda progress: _kept(
                    SessionWriter.create(path, self._info, first, author=examiner_in(first)), progress
                ),
                path,
                _PATIENCE_S,
            )
        else:
            if self._writer.progress != self._progress_before:  # a commit that hung or failed did get through
                self._release_committed()
            self._tidy(lambda _: interrupted.forget(old.path))
        was_hanging = self._commit is not None
        self._commit = None
        self._committing = 0
        self._space = None
        self._tidy(lambda _: interrupted.remember(path))
        self._tidy(lambda _: old.close(complete=False), _TICK_S if was_hanging else 1.0)
        with suppress(UserError):
            self.time_left_s = self._call(lambda _: time_left_s(path.parent, self._info), path, _PATIENCE_S)

    def _tidy(self, work: Callable[[Callable[[], None]], None], patience_s: float = 1.0) -> bool:
        """Run disk work that may fail, or be left to finish by itself, and return whether it succeeded."""
        call = DiskCall(work)
        while not call.wait(_TICK_S) and call.heartbeat.silent_s() < patience_s:
            self._heartbeat.beat()
        return call.has_succeeded

    def _call(self, work: Callable[[Callable[[], None]], Any], place: Path, patience_s: float) -> Any:
        call = DiskCall(work)
        try:
            self._wait_for_disk_call(call, place, lambda silent_s: silent_s > patience_s)
        except UserError:
            call.abandon()
            raise
        return call.result()

    def _wait_for_disk_call(self, call: DiskCall, place: Path, is_too_long: Callable[[float], bool]) -> None:
        """Wait for the call to end. Raise UserError if it hangs and there is something better to do."""
        began = time.monotonic()
        while not call.wait(_TICK_S):
            self._heartbeat.beat()
            silent_s = call.heartbeat.silent_s()
            if time.monotonic() - began > _RETRY_S / 2:  # until then, an unpaced source may as well wait
                self._collect()
            if silent_s > STALL_S:
                cause = f"The disk of {place} does not answer."
                self._fail(cause)
                if self._move_to or self._abandoned.is_set() or is_too_long(silent_s):
                    raise RecordingError(cause)

    def _fail(self, cause: str) -> None:
        left_s = max(0.0, HELD_BYTES - self._held_bytes) / self._info.bytes_per_second
        if self._failed_move not in ("", cause):
            cause = f"{self._failed_move} {cause}"
        self.failure = Ongoing.HOLDING_IN_MEMORY(cause=cause, minutes=left_s / 60)
        self._on_alarm(self.failure)


def _spare_folders() -> list[Path]:
    folders = [app_folder("sessions")]
    with suppress(OSError):  # there is none when the system's disk is full
        folders.append(Path(tempfile.gettempdir()))
    return folders


def _size_of(item: Item) -> int:
    return item.samples.nbytes if isinstance(item, Block) else 0


def _kept(writer: SessionWriter, report_progress: Callable[[], None]) -> SessionWriter:
    """Close a file that was ready only after the recorder had stopped waiting for it."""
    try:
        report_progress()
    except Abandoned:
        writer.close(complete=False)
        raise
    return writer
