"""Open a session's database: closed, live, interrupted, cut off, on read-only media, or with a damaged first page."""

import shutil
import sqlite3
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from app.session.checksums import UNREADABLE, RowReader, past_damage
from app.session.file_format import (
    APPLICATION_ID,
    PAGE_BYTES,
    VERSION,
    close_as_one_file,
    connect,
    create_tables,
    is_busy,
    side_files,
)
from app.session.old_formats import has_checksums
from app.session.recording import RecordingError

_HEADER_BYTES = 100  # SQLite's own. The rest of the first page describes the tables
_PAGE_COUNT = slice(28, 32)  # in that header. Zero has SQLite go by the file's size
_HIGHEST_VERSION = 99  # a greater number is damage, and no future format
_SIGNS_OF_SESSION = (b"CREATE TABLE extent", b'{"rate_hz":')


def open_database(path: Path, cleanup: ExitStack) -> tuple[sqlite3.Connection, bool]:
    """Return a connection, and whether the first page is sound. If it is not, the connection is to a mended copy."""
    try:
        if not path.is_file():
            raise RecordingError(f"{path} is a folder. Name a file." if path.is_dir() else f"{path} does not exist.")
        with ExitStack() as attempt, past_damage():
            database = _connect_anywhere(path, attempt)
            if _is_first_page_sound(path, database):
                cleanup.push(attempt.pop_all())
                cleanup.callback(close_as_one_file, database, path)
                return database, True
        return _mended_copy(path, cleanup), False
    except OSError as error:
        raise RecordingError(f"Cannot read {path}: {error.strerror or error}.") from error
    except UNREADABLE as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: Exception | None = None) -> RecordingError:
    if error and is_busy(error):
        return RecordingError(f"Another program has locked {path}. Close it there, and try again.")
    return RecordingError(f"The header of the session {path} is damaged or cut off. Use another copy of it.")


def _connect_anywhere(path: Path, cleanup: ExitStack) -> sqlite3.Connection:
    try:
        return _connect(path, cleanup)
    except sqlite3.OperationalError as error:  # an interrupted session needs side files, which read-only media refuse
        if is_busy(error):
            raise
        if any(side.exists() for side in side_files(path)):
            return _connect(_private_copy(path, cleanup), cleanup)
        return _connect(path, cleanup, "immutable=1")


def _connect(path: Path, cleanup: ExitStack, query: str = "mode=rw") -> sqlite3.Connection:
    database = connect(path, query)
    cleanup.callback(database.close)
    database.execute("PRAGMA trusted_schema = OFF")
    database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a cut-off file outright
    _pragma(database, "application_id")
    return database


def _is_first_page_sound(path: Path, database: sqlite3.Connection) -> bool:
    size = path.stat().st_size  # first, since it may be growing
    with database:
        database.execute("BEGIN")  # another program may be upgrading it
        version = _pragma(database, "user_version")
        if _pragma(database, "application_id") != APPLICATION_ID:
            return False
        if VERSION < version <= _HIGHEST_VERSION:
            raise RecordingError(
                f"{path} has session format version {version}, which is newer than this Swallowscope's {VERSION}. "
                "Update Swallowscope."
            )
        if _pragma(database, "page_size") != PAGE_BYTES or _pragma(database, "page_count") * PAGE_BYTES < size:
            return False
        if database.execute("PRAGMA quick_check(sqlite_master)").fetchall() != [("ok",)]:
            return False
        if has_checksums(database):
            return version == VERSION and _has_our_tables(database)
        return 0 < version < VERSION


def _has_our_tables(database: sqlite3.Connection) -> bool:
    """Return whether the tables are described as in a new file. In an upgraded one they lie on other pages."""
    found = _tables_in(database)
    extent = RowReader(database).extent()
    compared = slice(-1 if extent and extent.upgraded else None)
    return {table[compared] for table in _new_tables()} <= {table[compared] for table in found}


@cache
def _new_tables() -> list[tuple[Any, ...]]:
    with closing(sqlite3.connect(":memory:")) as database:
        create_tables(database)
        return _tables_in(database)


def _tables_in(database: sqlite3.Connection) -> list[tuple[Any, ...]]:
    return database.execute("SELECT name, tbl_name, sql, rootpage FROM sqlite_master WHERE type = 'table'").fetchall()


def _mended_copy(path: Path, cleanup: ExitStack) -> sqlite3.Connection:
    """Open a private copy that has a new file's first page, which is the same in every session.

    An older or upgraded file has its tables elsewhere, so it gets only SQLite's header.
    """
    with path.open("rb") as file:
        start = file.read(16 * PAGE_BYTES)
    if not any(sign in start for sign in _SIGNS_OF_SESSION):
        raise _not_a_session(path, start)
    copy = _private_copy(path, cleanup)
    page = _new_first_page(copy.with_name(f"{copy.name}-new"))
    with ExitStack() as attempt:
        database = _connect(_starting_with(page, copy), attempt)
        if (extent := RowReader(database).extent()) and not extent.upgraded:
            cleanup.push(attempt.pop_all())
            return database
    return _connect(_starting_with(page[:_HEADER_BYTES] + start[_HEADER_BYTES:PAGE_BYTES], copy), cleanup)


def _not_a_session(path: Path, start: bytes) -> RecordingError:
    if not start:
        return RecordingError(f"{path} is empty.")
    if not start.startswith(b"SQLite format 3"):
        return RecordingError(f"{path} is not a Swallowscope session.")
    if (len(start) < PAGE_BYTES and APPLICATION_ID.to_bytes(4) in start) or len(start) < _HEADER_BYTES:
        return unreadable(path)
    return RecordingError(f"{path} is an SQLite database, but not a Swallowscope session.")


def _new_first_page(scratch: Path) -> bytes:
    with closing(connect(scratch, "mode=rwc")) as database:
        database.execute("PRAGMA synchronous = OFF")
        create_tables(database)
    page = bytearray(scratch.read_bytes()[:PAGE_BYTES])
    page[_PAGE_COUNT] = bytes(4)
    return bytes(page)


def _starting_with(start: bytes, path: Path) -> Path:
    with path.open("rb+") as file:
        file.write(start)
    return path


def _private_copy(path: Path, cleanup: ExitStack) -> Path:
    folder = Path(cleanup.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
    for part in (path, *side_files(path)):
        if part.exists():
            shutil.copyfile(part, folder / part.name)
    return folder / path.name


def _pragma(database: sqlite3.Connection, name: str) -> int:
    return int(database.execute(f"PRAGMA {name}").fetchall()[0][0])
