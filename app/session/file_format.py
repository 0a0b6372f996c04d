"""The tables of a `.swallow` file, and opening one. docs/formats.md describes them for other programs."""

import shutil
import sqlite3
import struct
import zlib
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from app.session.recording import RecordingError

SUFFIX = ".swallow"
APPLICATION_ID = 0x53574C57  # "SWLW"
VERSION = 4

_APPEND_ONLY = "".join(
    f"CREATE TRIGGER no_{verb}_{table} BEFORE {verb} ON {table} "
    f"BEGIN SELECT RAISE(ABORT, '{table} are append-only'); END;"
    for table in ("blocks", "edits")
    for verb in ("update", "delete")
)
# AUTOINCREMENT has SQLite keep the last number that it gave, so the loss of a table's last rows shows too.
SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
BEGIN;
CREATE TABLE stream (info TEXT NOT NULL);
CREATE TABLE extent (blocks INTEGER NOT NULL, samples INTEGER NOT NULL, closed INTEGER NOT NULL);
CREATE TABLE gaps (
    start INTEGER PRIMARY KEY, stop INTEGER NOT NULL, reason TEXT NOT NULL, unsure_before INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE marks (id INTEGER PRIMARY KEY AUTOINCREMENT, body TEXT NOT NULL);
CREATE TABLE analyses (
    id INTEGER PRIMARY KEY, made_at TEXT, software TEXT NOT NULL, detector TEXT NOT NULL, model TEXT NOT NULL,
    author TEXT NOT NULL DEFAULT ''
);
CREATE TABLE results (
    id INTEGER PRIMARY KEY AUTOINCREMENT, analysis INTEGER NOT NULL, kind TEXT NOT NULL, body TEXT NOT NULL
);
CREATE TABLE edits (
    id INTEGER PRIMARY KEY AUTOINCREMENT, made_at TEXT, subject TEXT NOT NULL, key TEXT NOT NULL, body TEXT,
    author TEXT NOT NULL DEFAULT ''
);
CREATE TABLE blocks (id INTEGER PRIMARY KEY, start INTEGER NOT NULL, crc INTEGER NOT NULL, data BLOB NOT NULL);
INSERT INTO extent VALUES (0, 0, 0);
{_APPEND_ONLY}
COMMIT;
"""


def upgrade(database: sqlite3.Connection) -> None:
    """Upgrade the file to the current version, within the caller's transaction, before a write.

    Older versions are read as they are, and no row changes. Each version's rows say more than the last one's,
    which an older program would drop without a word.
    """
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version < 2:
        for table in ("analyses", "edits"):
            database.execute(f"ALTER TABLE {table} ADD COLUMN author TEXT NOT NULL DEFAULT ''")
    if version < 4:
        database.execute("ALTER TABLE gaps ADD COLUMN unsure_before INTEGER NOT NULL DEFAULT 0")
    if version < VERSION:
        database.execute(f"PRAGMA user_version = {VERSION}")


def last_number(database: sqlite3.Connection, table: str) -> int:
    """Return the number of the last row ever written to the table, or 0 if the file keeps no count.

    A file of version 1 keeps none.
    """
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'").fetchall():
        return 0
    counts = database.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", [table]).fetchall()
    return int(counts[0][0]) if counts else 0


def mark_lost_last_result(database: sqlite3.Connection) -> None:
    """Put an empty row in place of the last result if that is lost.

    Call this before a new analysis, which would otherwise be blamed for the loss.
    """
    if last := last_number(database, "results"):
        database.execute("INSERT OR IGNORE INTO results SELECT ?, max(id), 'lost', '' FROM analyses", [last])


def checksum(start: int, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(struct.pack("<q", start)))


def side_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]


def connect(path: Path, query: str = "mode=rw", timeout_s: float = 2.0) -> sqlite3.Connection:
    """Open an SQLite connection to a session.

    Only ever touch a session through SQLite: closing a plain handle drops this process's locks on it.
    """
    uri = path.absolute().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)  # a Windows share
    return sqlite3.connect(f"{uri}?{query}", timeout=timeout_s, uri=True, check_same_thread=False)


def is_being_recorded(path: Path) -> bool:
    """Return whether a recorder has the session open.

    A recorder holds a shared lock for as long as it lives, so an exclusive one cannot be had.
    """
    try:
        with closing(connect(path, timeout_s=0.1)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return False


def open_database(path: Path, cleanup: ExitStack) -> sqlite3.Connection:
    """Open a closed, live, interrupted, cut-off or read-only session."""
    try:
        try:
            return _checked(path, connect(path), cleanup)
        except sqlite3.OperationalError:  # an interrupted session needs side files, which read-only media refuse
            logs = [side for side in side_files(path) if side.exists()]
            if not logs:
                return _checked(path, connect(path, "immutable=1"), cleanup)
            folder = Path(cleanup.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
            for part in (path, *logs):
                shutil.copyfile(part, folder / part.name)
            return _checked(path, connect(folder / path.name), cleanup)
    except (sqlite3.Error, OSError, UnicodeError) as error:
        raise RecordingError(f"{path} is not a Swallowscope session, or its start is damaged ({error}).") from error


def _checked(path: Path, database: sqlite3.Connection, cleanup: ExitStack) -> sqlite3.Connection:
    cleanup.callback(database.close)
    database.execute("PRAGMA trusted_schema = OFF")
    database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a cut-off file outright
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise RecordingError(f"{path} is an SQLite database, but not a Swallowscope session.")
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
        raise RecordingError(
            f"{path} has session format version {version}, which is newer than this Swallowscope's {VERSION}. "
            "Update Swallowscope."
        )
    return database


def fold_log(database: sqlite3.Connection) -> None:
    """Make the session a single file. If another program has it open, the last to close it does this."""
    database.execute("PRAGMA busy_timeout = 0")
    with suppress(sqlite3.Error):
        database.execute("PRAGMA journal_mode = DELETE")
    database.execute("PRAGMA busy_timeout = 2000")
