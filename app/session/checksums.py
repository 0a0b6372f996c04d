"""Write and verify the rows of a session. Every checksum is made and checked here.

Rows are numbered from 1, each row's checksum covers its table and its number, and the extent counts them all. So a
row that is changed, moved or gone shows.
"""

import json
import sqlite3
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from app.session.file_format import is_busy

UNREADABLE = (sqlite3.Error, ValueError, TypeError, LookupError, MemoryError, OverflowError)
LONGEST_LOSS = 1000  # in rows. A number that is further than this beyond the rest is itself taken for damaged

Row = tuple[Any, ...]


@dataclass
class Extent:
    """What a session holds. It is the only row that is ever rewritten."""

    blocks: int = 0
    samples: int = 0
    closed: bool = False
    counts: dict[str, int] = field(default_factory=dict)  # of rows, by table
    draft: str | None = None  # the mark of a note that is being typed, as JSON
    upgraded: bool = False  # its first rows were written without checksums


@dataclass
class Table:
    """What could be read of a table."""

    rows: dict[int, Any]  # by number, in order
    count: int  # how many there should be
    is_orderly: bool  # whether it holds just those, in order

    @property
    def lost(self) -> list[int]:
        return [number for number in range(1, self.count + 1) if number not in self.rows]


class RowReader:
    """Reads the rows that prove themselves. Use it within one transaction, since a recorder may be adding some."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def extent(self) -> Extent | None:
        """Return the extent, or None if it is damaged."""
        row = self._row("extent", 1)
        if row is None:
            return None
        blocks, samples, closed, counts, draft, upgraded = row
        return Extent(blocks, samples, bool(closed), json.loads(counts), draft, bool(upgraded))

    def table(self, table: str, count: int | None) -> Table:
        """Read a table that should have `count` rows. None: that is not known."""
        numbers = []
        rows = {}
        is_read_to_end = False
        with past_damage():
            for number, *stored in self._database.execute(f"SELECT rowid, * FROM {table}"):
                numbers.append(number)
                if (row := self._verified(table, number, stored)) is not None:
                    rows[number] = row
            is_read_to_end = True
        last = max((number for number in rows if number <= len(numbers) + LONGEST_LOSS), default=0)
        expected = range(1, max(count or 0, last) + 1)
        is_orderly = is_read_to_end and numbers == list(expected) and count in (None, len(expected))
        # A damaged page ends the scan, but need not hide the rows after it.
        found = {number: rows.get(number) or self._row(table, number) for number in expected}
        return Table({number: row for number, row in found.items() if row}, len(expected), is_orderly)

    def _row(self, table: str, number: int) -> Row | None:
        with past_damage():
            (stored,) = self._database.execute(f"SELECT * FROM {table} WHERE rowid = ?", [number]).fetchall()
            return self._verified(table, number, stored)
        return None

    def _verified(self, table: str, number: int, stored: Sequence[Any]) -> Row | None:
        values = tuple(stored[1:-1])
        return values if stored[-1] == _row_checksum(table, number, values) else None


def read_block(database: sqlite3.Connection, number: int) -> tuple[int, bytes] | None:
    """Return a block's first sample and its data, or None if it is damaged."""
    with past_damage():
        ((_, start, crc, data),) = database.execute("SELECT * FROM blocks WHERE rowid = ?", [number]).fetchall()
        if isinstance(start, int) and crc == _block_checksum(start, data):
            return start, data
    return None


@contextmanager
def past_damage() -> Iterator[None]:
    """Go on after whatever damage can raise. A lock is no damage, so that error passes."""
    try:
        yield
    except UNREADABLE as error:
        if is_busy(error):
            raise


@contextmanager
def extending(database: sqlite3.Connection) -> Iterator[Extent]:
    """Yield the extent for adding rows, and then store it. The caller holds the write lock."""
    extent = RowReader(database).extent()
    if extent is None:
        raise sqlite3.DatabaseError("its header is damaged")
    yield extent
    write_extent(database, extent)


def write_extent(database: sqlite3.Connection, extent: Extent) -> None:
    values = (extent.blocks, extent.samples, extent.closed, json.dumps(extent.counts), extent.draft, extent.upgraded)
    _write(database, "REPLACE", "extent", 1, values)


def append_row(database: sqlite3.Connection, extent: Extent, table: str, values: Sequence[Any]) -> None:
    extent.counts[table] = extent.counts.get(table, 0) + 1
    _write(database, "INSERT", table, extent.counts[table], values)


def append_block(database: sqlite3.Connection, extent: Extent, start: int, data: bytes) -> None:
    row = [extent.blocks, start, _block_checksum(start, data), data]
    database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?)", row)
    extent.blocks += 1


def _write(database: sqlite3.Connection, verb: str, table: str, number: int, values: Sequence[Any]) -> None:
    values = [int(value) if isinstance(value, bool) else value for value in values]
    row = [number, *values, _row_checksum(table, number, values)]
    database.execute(f"{verb} INTO {table} VALUES ({', '.join('?' * len(row))})", row)


def _row_checksum(table: str, number: int, values: Sequence[Any]) -> int:
    texts = ("\0" if value is None else str(value) for value in (table, number, *values))
    return zlib.crc32("\x1f".join(texts).encode())


def _block_checksum(start: int, data: bytes) -> int:
    """Return a block's checksum. It is that of every version, so that an upgrade rewrites no raw data."""
    return zlib.crc32(data, zlib.crc32(struct.pack("<q", start)))
