"""The tables of a `.swallow` file, and connections to one. docs/formats.md describes them for other programs."""

import random
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from app.session.recording import RecordingError

SUFFIX = ".swallow"
APPLICATION_ID = 0x53574C57  # "SWLW"
VERSION = 4
PAGE_BYTES = 4096

# Each table's columns between `id` and `crc`. A table that is listed here is numbered, counted and checksummed.
TABLES = {
    "stream": "info TEXT",
    "extent": "blocks INTEGER, samples INTEGER, closed INTEGER, counts TEXT, draft TEXT, upgraded INTEGER",
    "spare_stream": "info TEXT",  # on a page of its own: without it, no sample can be read
    "gaps": "start INTEGER, stop INTEGER, reason TEXT, unsure_before INTEGER",
    "marks": "body TEXT",
    "analyses": "made_at TEXT, software TEXT, detector TEXT, model TEXT, author TEXT",
    "results": "analysis INTEGER, kind TEXT, body TEXT",
    "edits": "made_at TEXT, subject TEXT, key TEXT, body TEXT, author TEXT",
}
STREAM_TABLES = ("stream", "spare_stream")

_BLOCKS = (
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY, start INTEGER NOT NULL, crc INTEGER NOT NULL, data BLOB NOT NULL)"
)
_LOCK_PATIENCE_S = 10.0
_RETRY_S = 0.02
_KEEPS_LOG_AT = 18  # the byte of SQLite's header that is 1 in a file that keeps no log
_connected: set[Path] = set()  # this process may hold locks on these


def create_tables(database: sqlite3.Connection) -> None:
    """Make an empty database a session without rows."""
    database.execute(f"PRAGMA page_size = {PAGE_BYTES}")
    database.execute("PRAGMA auto_vacuum = NONE")
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    create_numbered_tables(database)
    database.execute(_BLOCKS)
    _make_append_only(database, "blocks")


def create_numbered_tables(database: sqlite3.Connection) -> None:
    """Create all the tables but that of the blocks, which is the same in every version."""
    database.execute(f"PRAGMA user_version = {VERSION}")
    for table, columns in TABLES.items():
        database.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {columns}, crc INTEGER)")
    _make_append_only(database, "edits")


def _make_append_only(database: sqlite3.Connection, table: str) -> None:
    for verb in ("update", "delete"):
        database.execute(
            f"CREATE TRIGGER no_{verb}_{table} BEFORE {verb} ON {table} "
            f"BEGIN SELECT RAISE(ABORT, '{table} are append-only'); END"
        )


def side_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]


def connect(path: Path, query: str = "mode=rw", timeout_s: float = _LOCK_PATIENCE_S) -> sqlite3.Connection:
    """Open an SQLite connection to a session.

    Only ever touch a session through SQLite: closing a plain handle drops this process's locks on it.
    """
    _check_log_is_its_own(path)
    uri = path.absolute().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)  # a Windows share
    return sqlite3.connect(f"{uri}?{query}", timeout=timeout_s, uri=True, check_same_thread=False)


def _check_log_is_its_own(path: Path) -> None:
    """Refuse a closed session that was copied over a crashed one. SQLite would merge the other's log into it."""
    log = side_files(path)[0]
    is_new = path.absolute() not in _connected
    _connected.add(path.absolute())
    with suppress(OSError):
        if log.stat().st_size and (is_new or path.stat().st_ctime > log.stat().st_mtime + _LOCK_PATIENCE_S):
            with path.open("rb") as file:
                if file.read(_KEEPS_LOG_AT + 1)[_KEEPS_LOG_AT:] == b"\x01":
                    _connected.remove(path.absolute())
                    raise RecordingError(
                        f"{log} is left from another recording of that name, and would damage {path.name}. "
                        "Give the session another name, and leave that file where it is."
                    )


def is_busy(error: BaseException) -> bool:
    """Return whether the error only means that another program has the file locked."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def is_being_recorded(path: Path) -> bool:
    """Return whether a recorder has the session open.

    A recorder holds a shared lock for as long as it lives, so an exclusive one cannot be had.
    """
    try:
        with closing(connect(path, timeout_s=0.1)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except (sqlite3.Error, UnicodeError, RecordingError) as error:
        return is_busy(error)
    return False


def has_log(database: sqlite3.Connection) -> bool:
    """Return whether commits go to a `-wal` file first."""
    with suppress(sqlite3.Error, UnicodeError):
        return bool(database.execute("PRAGMA journal_mode").fetchall() == [("wal",)])
    return False


def checkpoint(
    database: sqlite3.Connection, patience_s: float = 0, meanwhile: Callable[[], None] = lambda: None
) -> bool:
    """Copy the log into the main file, and return whether that now holds everything.

    A reader in the middle of a query holds this up.
    """
    deadline = time.monotonic() + patience_s
    while True:
        ((is_blocked, logged, copied),) = database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        is_whole = not is_blocked and logged == copied
        if is_whole or time.monotonic() >= deadline:
            return is_whole
        meanwhile()
        time.sleep(_RETRY_S)


def fold_log(database: sqlite3.Connection) -> None:
    """Make the session a single file, unless another program has it open."""
    database.execute("PRAGMA busy_timeout = 0")
    with suppress(sqlite3.Error, UnicodeError):
        database.execute("PRAGMA journal_mode = DELETE")
    database.execute(f"PRAGMA busy_timeout = {_LOCK_PATIENCE_S * 1000:.0f}")


def close_as_one_file(database: sqlite3.Connection, path: Path) -> None:
    """Close the connection, and leave no side file if it was the last.

    Two that close at one instant each see the other, so they try again after random pauses.
    """
    tries = 4 if has_log(database) else 0
    database.close()
    for done in range(tries):
        time.sleep(random.uniform(0, _RETRY_S) if done else 0)
        with suppress(sqlite3.Error), closing(connect(path, timeout_s=0)) as again:
            if again.execute("PRAGMA journal_mode = DELETE").fetchall() == [("delete",)]:
                return
