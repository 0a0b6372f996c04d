"""Write a session. Whatever `append` has returned from survives a crash or a power cut."""

import json
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from app.files import check_target, draft_of, retry_while_locked
from app.session import file_format
from app.session.annotations import UNANALYSED, Entry, Fact, Mark, NoteDraft, OtherEvent, Swallow
from app.session.checksums import Extent, append_block, append_row, extending, write_extent
from app.session.recording import RecordingError, in_blocks_of
from app.session.subjects import subject_of
from hardware.stream import Block, Gap, StreamInfo
from models.safety.model_file import Model

_LARGEST_BLOCK_S = 0.25  # what one damaged byte can cost
_CHECKPOINT_S = 1.0  # how far the main file may be behind its log
_READER_PATIENCE_S = 2.0
LIVE_ANALYSIS = 1  # the number of the analysis that a recorder adds to


@dataclass(frozen=True)
class Stamp:
    """When something was stored, and by whom."""

    made_at: str | None = None
    author: str = ""


@dataclass(frozen=True)
class AnalysisStart:
    """The results that follow were given by this model and detector. Only a stored one has the other fields."""

    model: Model
    detector: str
    stamp: Stamp | None = None
    software: str | None = None


@dataclass(frozen=True)
class Removal:
    key: str
    subject: str = "label"


@dataclass(frozen=True)
class Edit:
    """One line of a session's history."""

    stamp: Stamp
    subject: str  # fact, or a key of SUBJECTS
    key: str
    value: Any  # None: removed


Item = Block | Gap | Mark | NoteDraft | Entry | Removal | Fact | Edit | AnalysisStart | Swallow | OtherEvent


class SessionWriter:
    """Raises RecordingError when the disk is full or gone; a later `append` may succeed again."""

    def __init__(self, path: Path, info: StreamInfo, author: str = "") -> None:
        """Use `create`."""
        self.path = path
        self._author = author
        self._info = info
        self._in_use = threading.Lock()
        self._checkpointed_at = 0.0
        self._is_complete = False
        with _reported(path):
            self._identity = path.stat().st_ino
            self._database = file_format.connect(path)
            try:
                self._database.execute("PRAGMA journal_mode = WAL")
                self._database.execute("PRAGMA synchronous = FULL")
                self._database.execute("PRAGMA fullfsync = ON")  # macOS otherwise leaves it in the disk's cache
                self._database.execute("PRAGMA secure_delete = FAST")  # text that was erased from a draft is gone
                self.progress = (0, 0)  # how many samples and rows it holds
                with self._committing():  # this also takes the recorder's shared lock
                    pass
            except BaseException:
                self._database.close()
                raise

    @classmethod
    def create(
        cls, path: Path, info: StreamInfo, first: Iterable[Item] = (), *, overwrite: bool = False, author: str = ""
    ) -> "SessionWriter":
        write_session(path, info, first, overwrite=overwrite, closed=False, author=author)
        return cls(path, info, author)

    def append(self, items: Iterable[Item]) -> None:
        """Store all of the items, or none of them."""
        with _reported(self.path), self._in_use:
            with self._committing() as extent:
                insert(self._database, extent, self._info, items, author=self._author, analysis=LIVE_ANALYSIS)
            self._checkpoint_if_due()

    def copy_to(self, path: Path, meanwhile: Callable[[], None]) -> "SessionWriter":
        """Go on in a copy. On POSIX this rescues even a deleted file. `meanwhile` is called now and then."""
        with _new_database(path, overwrite=False) as copy, self._reading() as original:
            _back_up(original, copy, meanwhile)
        return SessionWriter(path, self._info, self._author)

    def complete(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Mark the session as finished, and make its main file hold everything, whoever is reading it."""
        with self._in_use, _reported(self.path):
            if self._is_complete:
                return
            with self._committing() as extent:
                extent.closed = True
            if not file_format.checkpoint(self._database, _READER_PATIENCE_S, meanwhile):
                self._replace_with_copy(meanwhile)
            self._is_complete = True

    def close(self, *, complete: bool = True) -> None:
        """Close the session. An incomplete one stays marked as interrupted."""
        try:
            if complete:
                self.complete()
        finally:
            with self._in_use:
                file_format.close_as_one_file(self._database, self.path)

    @contextmanager
    def _committing(self) -> Iterator[Extent]:
        if self.path.stat().st_ino != self._identity:
            raise RecordingError(f"Cannot write {self.path}: another file has taken its place.")
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            with extending(self._database) as extent:
                yield extent
        self.progress = (extent.samples, sum(extent.counts.values()))

    def _checkpoint_if_due(self) -> None:
        """Keep the main file nearly current, for whoever copies it alone. The commit stands even if this fails."""
        if time.monotonic() - self._checkpointed_at >= _CHECKPOINT_S:
            self._checkpointed_at = time.monotonic()
            with suppress(sqlite3.Error):
                file_format.checkpoint(self._database)

    def _replace_with_copy(self, meanwhile: Callable[[], None]) -> None:
        """Put a whole copy in the place of a file that another program's open query keeps from being updated."""
        with draft_of(self.path, overwrite=True) as draft, closing(file_format.connect(draft)) as copy:
            _back_up(self._database, copy, meanwhile)
        _remove_side_files(self.path)  # only now: until then, the last samples were in the log alone

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """Yield a connection to read from.

        It is a separate one if that can be had, so that a copy does not wait for an append that hangs.
        """
        is_in_place = False
        with suppress(OSError):
            is_in_place = self.path.stat().st_ino == self._identity
        if is_in_place:
            with closing(file_format.connect(self.path)) as database:
                yield database
        else:
            with self._in_use:
                yield self._database


def write_session(
    path: Path,
    info: StreamInfo,
    items: Iterable[Item],
    *,
    overwrite: bool = False,
    closed: bool = True,
    dated: bool = True,
    author: str = "",
) -> None:
    """Write a whole session at once. It appears under its name only when complete."""
    with _new_database(path, overwrite) as database:
        database.execute("PRAGMA synchronous = OFF")  # the draft is synced once, at the end
        file_format.create_tables(database)
        extent = Extent(closed=closed)
        with database:
            for table in file_format.STREAM_TABLES:
                append_row(database, extent, table, [info.model_dump_json()])
            insert(database, extent, info, items, dated=dated, author=author)
            write_extent(database, extent)


def examiner_in(items: Iterable[Item]) -> str:
    """Return the examiner whom these items name, if any: the author of all that a recorder stores."""
    return next((str(item.value) for item in items if isinstance(item, Fact) and item.name == "examiner"), "")


def check_session_target(path: Path, overwrite: bool) -> None:
    if path.is_file() and file_format.is_being_recorded(path):
        raise RecordingError(f"Another program is recording to {path}. Choose another name.")
    check_target(path, overwrite)
    if path.suffix.lower() != file_format.SUFFIX:
        raise RecordingError(f"A session's name must end in {file_format.SUFFIX}, unlike {path}.")


def why_unstorable(note: Item) -> str | None:
    """Return the kind of error that storing this mark, result or fact would raise whatever the disk, or None."""
    try:
        for text in [note.text] if isinstance(note, NoteDraft) else _row_for(note, Stamp(), LIVE_ANALYSIS)[1]:
            str(text).encode()
    except Exception as error:
        return type(error).__name__
    return None


def storable_substitutes(note: Item) -> list[Item]:
    """Return what can be kept of an unstorable note. A lost result must not leave its stretch looking screened."""
    kept: list[Item] = []
    with suppress(Exception):
        if isinstance(note, Mark):
            kept.append(Mark(at=note.at, kind=note.kind, text=note.text.encode(errors="replace").decode()))
        elif isinstance(note, NoteDraft):
            kept.append(NoteDraft(at=note.at, text=note.text.encode(errors="replace").decode()))
        elif isinstance(note, Swallow | OtherEvent):
            kept.append(OtherEvent(kind=UNANALYSED, onset=note.onset, offset=note.offset))
    return [item for item in kept if why_unstorable(item) is None]


def insert(
    database: sqlite3.Connection,
    extent: Extent,
    info: StreamInfo,
    items: Iterable[Item],
    *,
    dated: bool = True,
    author: str = "",
    analysis: int | None = None,
) -> None:
    """Store the items, within the caller's transaction.

    Results belong to the analysis numbered `analysis`, or else to the newest.
    """
    stamp = Stamp(datetime.now(UTC).isoformat(timespec="milliseconds") if dated else None, author)

    def signal() -> Iterator[Block | Gap]:
        for item in items:
            if isinstance(item, Block | Gap):
                yield item
            elif isinstance(item, NoteDraft):
                extent.draft = Mark(at=item.at, kind="note", text=item.text).model_dump_json() if item.text else None
            else:
                table, values = _row_for(item, stamp, analysis or extent.counts.get("analyses", 0))
                append_row(database, extent, table, values)
                if values == [extent.draft]:  # the note is finished
                    extent.draft = None

    for item in in_blocks_of(max(256, round(_LARGEST_BLOCK_S * info.rate_hz)), signal()):
        if isinstance(item, Gap):
            append_row(
                database, extent, "gaps", [int(item.start), int(item.stop), item.reason, int(item.unsure_before)]
            )
        elif info.channels:
            append_block(database, extent, int(item.start), np.asarray(item.samples, info.dtype).tobytes())
        extent.samples = int(item.stop)


def _row_for(item: Item, stamp: Stamp, analysis: int) -> tuple[str, list[str | int | None]]:
    """Return the item's table, and its values for that table's columns."""
    match item:
        case Mark():
            return "marks", [item.model_dump_json()]
        case Entry():
            return _edit_row(Edit(stamp, subject_of(item), item.id, item))
        case Removal():
            return _edit_row(Edit(stamp, item.subject, item.key, None))
        case Fact():
            return _edit_row(Edit(stamp, "fact", item.name, item.value))
        case Edit():
            return _edit_row(item)
        case AnalysisStart():
            stamp = item.stamp or stamp
            software = item.software or version("swallowscope")
            return "analyses", [stamp.made_at, software, item.detector, item.model.model_dump_json(), stamp.author]
        case Swallow() | OtherEvent():
            return "results", [analysis, "swallow" if isinstance(item, Swallow) else "other", item.model_dump_json()]
    raise TypeError(f"A session cannot hold {item!r}.")


def _edit_row(edit: Edit) -> tuple[str, list[str | int | None]]:
    body = None
    if edit.value is not None:
        body = edit.value.model_dump_json() if isinstance(edit.value, Entry) else json.dumps(edit.value)
    return "edits", [edit.stamp.made_at, edit.subject, edit.key, body, edit.stamp.author]


def _back_up(original: sqlite3.Connection, copy: sqlite3.Connection, meanwhile: Callable[[], None]) -> None:
    original.backup(copy, pages=256, progress=lambda *_: meanwhile())
    file_format.fold_log(copy)


def _remove_side_files(path: Path) -> None:
    """Remove an earlier file's log, which SQLite would apply to the new one."""
    for stale in file_format.side_files(path):
        retry_while_locked(partial(stale.unlink, missing_ok=True))


@contextmanager
def _new_database(path: Path, overwrite: bool) -> Iterator[sqlite3.Connection]:
    check_session_target(path, overwrite)
    with _reported(path), draft_of(path, overwrite=overwrite) as draft:
        with closing(file_format.connect(draft)) as database:
            database.execute("PRAGMA journal_mode = MEMORY")
            yield database
        check_session_target(path, overwrite)
        _remove_side_files(path)


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise RecordingError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.") from error
