"""Carry a recording on in another file, when the recorder's own thread has stopped."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from app.files import make_folder, unused_path
from app.screening.live.note_queue import NoteQueue
from app.session import interrupted
from app.session.file_format import SUFFIX
from app.session.reader import Session
from app.session.writer import Item, SessionWriter, check_session_target, examiner_in
from dsp_core.errors import UserError
from hardware.alarms import Ongoing
from hardware.heartbeat import Heartbeat
from hardware.ring_buffer import Cursor, RingBuffer
from hardware.stream import Block, Gap, GapCause, StreamInfo

_log = logging.getLogger(__name__)

_COMMIT_S = 0.08
_RETRY_S = 1.0


@dataclass(frozen=True)
class Handover:
    """Where a recorder had got to. Its signal is in its file, then in `held`, then after `cursor`."""

    cursor: Cursor
    held: list[Block | Gap]
    saved: int
    path: Path
    folders: list[Path]  # to go on in, the best first
    time_left_s: float


def rescue_path(path: Path, folder: Path) -> Path:
    return unused_path(folder, f"{path.stem.removesuffix('-rescued')}-rescued", SUFFIX)


class Spill:
    """Stands in for a Recorder, and gives the new file the whole session.

    It shares none of the recorder's steps, since whatever stopped that might stop it too.
    """

    def __init__(self, ring: RingBuffer, info: StreamInfo, notes: NoteQueue, handover: Handover) -> None:
        self.path = handover.path
        self.saved = handover.saved
        self.notes_saved = 0
        self.time_left_s = handover.time_left_s
        self.failure: str | None = None
        self.add = notes.add
        self._ring = ring
        self._info = info
        self._notes = notes
        self._cursor = handover.cursor
        self._folders = list(handover.folders)
        self._taken = self.saved
        self._held: list[Block | Gap] = []
        self._hold(handover.held)
        self._writer: SessionWriter | None = None
        self._move_to: Path | None = None
        self._closing = threading.Event()
        self._abandoned = threading.Event()
        self._heartbeat = Heartbeat()
        self._thread = threading.Thread(target=self._run, name="spill", daemon=True)
        self._thread.start()

    @property
    def bytes_written(self) -> float:
        return self.saved / self._info.rate_hz * self._info.bytes_per_second

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    @property
    def can_rescue(self) -> bool:
        return self.failure is None or bool(self._folders)

    def save_elsewhere(self, path: Path) -> None:
        check_session_target(path, overwrite=False)
        self._move_to = path

    def close(self) -> None:
        self._closing.set()

    def abandon(self) -> None:
        self._abandoned.set()

    def why_stalled(self) -> str:
        """Return the alarm, which stands to the end. Only the one supervising thread may call this."""
        if self._writer is None or (self._heartbeat.has_stalled() and not self.is_done):
            return self.failure or Ongoing.SAVING_STOPPED()
        return self.failure or Ongoing.SPILLING(path=self.path)

    def _run(self) -> None:
        while not self._abandoned.wait(_RETRY_S if self.failure else _COMMIT_S):
            closing = self._closing.is_set()
            try:
                writer = self._save()
                if closing and self.saved == self._ring.index:
                    writer.complete()
                    interrupted.forget(self.path)
                    break
            except Exception as error:
                if not isinstance(error, UserError):
                    _log.exception("The spill failed")
                self.failure = f"Saving has stopped, and cannot go on elsewhere. {error}"
        self._ring.remove_reader(self._cursor)
        if self._writer:
            self._writer.close(complete=False)

    def _save(self) -> SessionWriter:
        writer = self._writer
        if writer is None or self._move_to or (self.failure and self._folders):
            writer = self._move()
        if not self._held:  # what cannot be written waits in the ring buffer, whose size is bounded
            self._hold(self._acquired())
        notes = self._notes.items[self.notes_saved :]
        writer.append([*self._held, *notes])
        self._held = []
        self.saved = self._taken
        self.notes_saved += len(notes)
        self.failure = None
        self._heartbeat.beat()
        return writer

    def _move(self) -> SessionWriter:
        """Begin a new file with all that has been saved."""
        path, self._move_to = self._move_to, None
        path = path or rescue_path(self.path, make_folder(self._folders.pop(0) if self._folders else self.path.parent))
        notes: list[Item] = list(self._notes.items)
        writer = SessionWriter.create(path, self._info, chain(notes, self._saved_signal()), author=examiner_in(notes))
        interrupted.remember(path)
        interrupted.forget(self.path)
        left, self._writer = self._writer, writer
        self.path = path
        self.notes_saved = len(notes)
        if left:
            left.close(complete=False)
        return writer

    def _saved_signal(self) -> Iterator[Block | Gap]:
        at = 0
        with suppress(UserError), Session(self.path) as session:
            for item in session.read(0, self.saved):
                at = item.stop
                yield item
        if at < self.saved:
            yield Gap(at, self.saved, f"this part is in {self.path.name}")

    def _acquired(self) -> Iterator[Block | Gap]:
        newest = self._ring.index
        while self._cursor.index < newest and (item := self._ring.read(self._cursor, round(self._info.rate_hz), 0)):
            yield item
        yield Gap(self._cursor.index, self._cursor.index, "")  # marks the end of a hole, and is not kept

    def _hold(self, items: Iterable[Block | Gap]) -> None:
        """Keep each sample once. What the recorder had in its hands as it stopped is a gap."""
        for item in items:
            if item.start > self._taken:
                self._held.append(Gap(self._taken, item.start, GapCause.OVERRUN()))
                self._taken = item.start
            if item.start == self._taken < item.stop:
                self._held.append(item)
                self._taken = item.stop
