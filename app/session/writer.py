"""Write a session. Whatever `append` has returned from survives a crash or a power cut."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from app.files import check_target, draft_of, retry_while_locked
from app.session import file_format
from app.session.annotations import UNANALYSED, Entry, Fact, Mark, OtherEvent, Swallow
from app.session.recording import RecordingError, in_blocks_of
from app.session.subjects import subject_of
from hardware.stream import Block, Gap, StreamInfo
from models.safety.model_file import Model

_LARGEST_BLOCK_S = 0.25  # what one damaged byte can cost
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


Item = Block | Gap | Mark | Entry | Removal | Fact | Edit | AnalysisStart | Swallow | OtherEvent


class SessionWriter:
    """Raises RecordingError when the disk is full or gone; a later `append` may succeed again."""

    def __init__(self, path: Path, info: StreamInfo) -> None:
        """Use `create`."""
        self.path = path
        self._info = info
        self._in_use = threading.Lock()
        with _reported(path):
            self._identity = path.stat().st_ino
            self._database = file_format.connect(path)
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
        """Store all of the items, or none of them."""
        with _reported(self.path):
            if self.path.stat().st_ino != self._identity:
                raise RecordingError(f"Cannot write {self.path}: another file has taken its place.")
            with self._in_use, self._database:
                insert(self._database, self._info, items, analysis=LIVE_ANALYSIS)

    def copy_to(self, path: Path, meanwhile: Callable[[], None]) -> "SessionWriter":
        """Go on in a copy. On POSIX this rescues even a deleted file. `meanwhile` is called now and then."""
        with _new_database(path, overwrite=False) as copy, self._reading() as original:
            original.backup(copy, pages=256, progress=lambda *_: meanwhile())
            file_format.fold_log(copy)
        return SessionWriter(path, self._info)

    def close(self, *, complete: bool = True) -> None:
        """Close the session. An incomplete one stays marked as interrupted."""
        with self._in_use, closing(self._database), _reported(self.path):
            if complete:
                with self._database:
                    self._database.execute("UPDATE extent SET closed = 1")
                file_format.fold_log(self._database)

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
        database.executescript(file_format.SCHEMA)
        with database:
            database.execute("INSERT INTO stream VALUES (?)", [info.model_dump_json()])
            insert(database, info, items, dated=dated, author=author)
            database.execute("UPDATE extent SET closed = ?", [closed])


def check_session_target(path: Path, overwrite: bool) -> None:
    if path.is_file() and file_format.is_being_recorded(path):
        raise RecordingError(f"Another program is recording to {path}. Choose another name.")
    check_target(path, overwrite)
    if path.suffix.lower() != file_format.SUFFIX:
        raise RecordingError(f"A session's name must end in {file_format.SUFFIX}, unlike {path}.")


def why_unstorable(note: Item) -> str | None:
    """Return the kind of error that storing this mark, result or fact would raise whatever the disk, or None."""
    try:
        for text in _statement(note, Stamp(), LIVE_ANALYSIS)[1]:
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
        elif isinstance(note, Swallow | OtherEvent):
            kept.append(OtherEvent(kind=UNANALYSED, onset=note.onset, offset=note.offset))
    return [item for item in kept if why_unstorable(item) is None]


def insert(
    database: sqlite3.Connection,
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
            else:
                database.execute(*_statement(item, stamp, analysis))

    for item in in_blocks_of(max(256, round(_LARGEST_BLOCK_S * info.rate_hz)), signal()):
        if isinstance(item, Gap):
            database.execute("INSERT INTO gaps VALUES (?, ?, ?, ?)", astuple(item))
        elif info.channels:
            data = np.asarray(item.samples, info.dtype).tobytes()
            row = [item.start, file_format.checksum(item.start, data), data]
            database.execute("INSERT INTO blocks SELECT blocks, ?, ?, ? FROM extent", row)
        is_stored = isinstance(item, Block) and bool(info.channels)
        database.execute("UPDATE extent SET blocks = blocks + ?, samples = ?", [is_stored, item.stop])


def _statement(item: Item, stamp: Stamp, analysis: int | None) -> tuple[str, list[str | int | None]]:
    match item:
        case Mark():
            return "INSERT INTO marks VALUES (NULL, ?)", [item.model_dump_json()]
        case Entry():
            return _edit_statement(Edit(stamp, subject_of(item), item.id, item))
        case Removal():
            return _edit_statement(Edit(stamp, item.subject, item.key, None))
        case Fact():
            return _edit_statement(Edit(stamp, "fact", item.name, item.value))
        case Edit():
            return _edit_statement(item)
        case AnalysisStart():
            stamp = item.stamp or stamp
            software = item.software or version("swallowscope")
            return (
                "INSERT INTO analyses VALUES (NULL, ?, ?, ?, ?, ?)",
                [stamp.made_at, software, item.detector, item.model.model_dump_json(), stamp.author],
            )
        case Swallow() | OtherEvent():
            return (
                "INSERT INTO results SELECT NULL, coalesce(?, max(id)), ?, ? FROM analyses",
                [analysis, "swallow" if isinstance(item, Swallow) else "other", item.model_dump_json()],
            )
    raise TypeError(f"A session cannot hold {item!r}.")


def _edit_statement(edit: Edit) -> tuple[str, list[str | int | None]]:
    body = None
    if edit.value is not None:
        body = edit.value.model_dump_json() if isinstance(edit.value, Entry) else json.dumps(edit.value)
    return (
        "INSERT INTO edits VALUES (NULL, ?, ?, ?, ?, ?)",
        [edit.stamp.made_at, edit.subject, edit.key, body, edit.stamp.author],
    )


@contextmanager
def _new_database(path: Path, overwrite: bool) -> Iterator[sqlite3.Connection]:
    check_session_target(path, overwrite)
    with _reported(path), draft_of(path, overwrite=overwrite) as draft:
        with closing(file_format.connect(draft)) as database:
            database.execute("PRAGMA journal_mode = MEMORY")
            yield database
        check_session_target(path, overwrite)
        for stale in file_format.side_files(path):  # SQLite would apply an earlier file's log to this one
            retry_while_locked(partial(stale.unlink, missing_ok=True))


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise RecordingError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.") from error
