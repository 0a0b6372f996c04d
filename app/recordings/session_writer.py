"""Write a session. Whatever `append` has returned from survives a crash or a power cut."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from app.files import check_target, despite_scanners, draft_of
from app.recordings import session_format
from app.recordings.annotations import UNANALYSED, Fact, Label, Mark, OtherEvent, Swallow
from app.recordings.recording import RecordingError, in_blocks_of
from hardware.stream import Block, Gap, StreamInfo
from models.model_file import Model

_LARGEST_BLOCK_S = 0.25  # what one damaged byte can cost


@dataclass(frozen=True)
class AnalysisStart:
    """The results that follow were given by this model and detector."""

    model: Model
    detector: str


@dataclass(frozen=True)
class Removal:
    label_id: str


Item = Block | Gap | Mark | Label | Removal | Fact | AnalysisStart | Swallow | OtherEvent


class SessionWriter:
    """Raises RecordingError when the disk is full or gone; a later `append` may succeed again."""

    def __init__(self, path: Path, info: StreamInfo) -> None:
        """Use `create`."""
        self.path = path
        self._info = info
        self._in_use = threading.Lock()
        with _reported(path):
            self._identity = path.stat().st_ino
            self._database = session_format.connect(path)
            try:
                self._database.execute("PRAGMA journal_mode = WAL")
                self._database.execute("PRAGMA synchronous = FULL")
                self._database.execute("PRAGMA fullfsync = ON")  # macOS otherwise leaves it in the disk's cache
                self._database.execute("PRAGMA wal_autocheckpoint = 64")  # keeps the main file nearly current
                # Reading also takes the recorder's shared lock.
                self.samples_at_opening: int = self._database.execute("SELECT samples FROM extent").fetchall()[0][0]
            except sqlite3.Error:
                self._database.close()
                raise

    @classmethod
    def create(
        cls, path: Path, info: StreamInfo, first: Iterable[Item] = (), *, overwrite: bool = False
    ) -> "SessionWriter":
        write_session(path, info, first, overwrite=overwrite, closed=False)
        return cls(path, info)

    def append(self, items: Iterable[Item]) -> None:
        """All or nothing."""
        with _reported(self.path):
            if self.path.stat().st_ino != self._identity:
                raise RecordingError(f"Cannot write {self.path}: another file has taken its place.")
            with self._in_use, self._database:
                insert(self._database, self._info, items)

    def copy_to(self, path: Path, meanwhile: Callable[[], None]) -> "SessionWriter":
        """Go on in a copy. On POSIX this rescues even a deleted file. `meanwhile` is called now and then."""
        with _new_database(path, overwrite=False) as copy, self._reading() as original:
            original.backup(copy, pages=256, progress=lambda *_: meanwhile())
            session_format.fold_log(copy)
        return SessionWriter(path, self._info)

    def close(self, *, complete: bool = True) -> None:
        """An incomplete session stays marked as interrupted."""
        with self._in_use, closing(self._database), _reported(self.path):
            if complete:
                with self._database:
                    self._database.execute("UPDATE extent SET closed = 1")
                session_format.fold_log(self._database)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """A connection of its own if it can be had, so that a copy does not wait for an append that hangs."""
        is_in_place = False
        with suppress(OSError):
            is_in_place = self.path.stat().st_ino == self._identity
        if is_in_place:
            with closing(session_format.connect(self.path)) as database:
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
) -> None:
    """Write a whole session at once. It appears under its name only when complete."""
    with _new_database(path, overwrite) as database:
        database.execute("PRAGMA synchronous = OFF")  # the draft is synced once, at the end
        database.executescript(session_format.SCHEMA)
        with database:
            database.execute("INSERT INTO stream VALUES (?)", [info.model_dump_json()])
            insert(database, info, items, dated=dated)
            database.execute("UPDATE extent SET closed = ?", [closed])


def check_session_target(path: Path, overwrite: bool) -> None:
    if path.is_file() and session_format.is_being_recorded(path):
        raise RecordingError(f"Another program is recording to {path}. Choose another name.")
    check_target(path, overwrite)
    if path.suffix.lower() != session_format.SUFFIX:
        raise RecordingError(f"A session's name must end in {session_format.SUFFIX}, unlike {path}.")


def why_unstorable(note: Item) -> str | None:
    """The kind of error that storing this mark, result or fact would raise, whatever the disk."""
    try:
        for text in _statement(note, None)[1]:
            (text or "").encode()
    except Exception as error:
        return type(error).__name__
    return None


def stand_in_for(note: Item) -> list[Item]:
    """What can be kept of an unstorable note. A lost result must not leave its stretch looking screened."""
    kept: list[Item] = []
    with suppress(Exception):
        if isinstance(note, Mark):
            kept.append(Mark(at=note.at, kind=note.kind, text=note.text.encode(errors="replace").decode()))
        elif isinstance(note, Swallow | OtherEvent):
            kept.append(OtherEvent(kind=UNANALYSED, onset=note.onset, offset=note.offset))
    return [item for item in kept if why_unstorable(item) is None]


def insert(database: sqlite3.Connection, info: StreamInfo, items: Iterable[Item], *, dated: bool = True) -> None:
    """Within the caller's transaction."""
    now = datetime.now(UTC).isoformat(timespec="milliseconds") if dated else None

    def signal() -> Iterator[Block | Gap]:
        for item in items:
            if isinstance(item, Block | Gap):
                yield item
            else:
                database.execute(*_statement(item, now))

    for item in in_blocks_of(max(256, round(_LARGEST_BLOCK_S * info.rate_hz)), signal()):
        if isinstance(item, Gap):
            database.execute("INSERT INTO gaps VALUES (?, ?, ?)", [item.start, item.stop, item.reason])
        else:
            data = np.asarray(item.samples, info.dtype).tobytes()
            row = [item.start, session_format.checksum(item.start, data), data]
            database.execute("INSERT INTO blocks SELECT blocks, ?, ?, ? FROM extent", row)
        database.execute("UPDATE extent SET blocks = blocks + ?, samples = ?", [isinstance(item, Block), item.stop])


def _statement(item: Item, now: str | None) -> tuple[str, list[str | None]]:
    edit = "INSERT INTO edits VALUES (NULL, ?, ?, ?, ?)"
    match item:
        case Mark():
            return "INSERT INTO marks VALUES (NULL, ?)", [item.model_dump_json()]
        case Label():
            return edit, [now, "label", item.id, item.model_dump_json()]
        case Removal():
            return edit, [now, "label", item.label_id, None]
        case Fact():
            return edit, [now, "fact", item.name, None if item.value is None else json.dumps(item.value)]
        case AnalysisStart():
            fields = [now, version("swallowscope"), item.detector, item.model.model_dump_json()]
            return "INSERT INTO analyses VALUES (NULL, ?, ?, ?, ?)", fields
        case Swallow() | OtherEvent():
            kind = "swallow" if isinstance(item, Swallow) else "other"
            return "INSERT INTO results SELECT NULL, max(id), ?, ? FROM analyses", [
                kind,
                item.model_dump_json(),
            ]
    raise TypeError(f"A session cannot hold {item!r}.")


@contextmanager
def _new_database(path: Path, overwrite: bool) -> Iterator[sqlite3.Connection]:
    check_session_target(path, overwrite)
    with _reported(path), draft_of(path, overwrite=overwrite) as draft:
        with closing(session_format.connect(draft)) as database:
            database.execute("PRAGMA journal_mode = MEMORY")
            yield database
        check_session_target(path, overwrite)
        for stale in session_format.side_files(path):  # SQLite would apply an earlier file's log to this one
            despite_scanners(partial(stale.unlink, missing_ok=True))


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise RecordingError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.") from error
