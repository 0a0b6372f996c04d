"""Read sessions of versions 1 to 3, and upgrade them.

They have no checksums, so a row counts as damaged if it holds a word that those versions never wrote. The lists of
words are frozen with those versions: add nothing to them.
"""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from typing import Any

from app.session.checksums import LONGEST_LOSS, Extent, Row, RowReader, Table, append_row, past_damage, write_extent
from app.session.file_format import TABLES, create_numbered_tables

_SIGNS = {"cough", "throat_clear", "wet_voice"}
_EVENTS = {"possible_swallow", "speech", "cough", "movement", "noise", "unanalysed"}
_MARKS = _SIGNS | {"bolus", "skip", "void", "end", "undo", "rest", "note", "sync", "swallow_felt"}
_MARKS |= {"consistency", "posture", "volume", "simulated", "labelled"}
_DETAILS = {"step", "iddsi", "volume_ml", "posture", "seconds", "with_recording", "offset"}
_FACTS = {"participant", "age", "sex", "group", "started_at", "examiner", "comments"}
_FACTS |= {"protocol", "reading", "video", "damaged"}
_MEASURES = {"swallows", "signs", "unsafe_swallows", "seconds", "volume_ml"}
_MEASURES |= {"swallows_per_minute", "ml_per_s", "ml_per_swallow", "seconds_per_swallow"}
_DECISION = {"subject", "value", "source", "is_guess"}
_VIDEO = {"path", "name", "offset_s", "frame_rate_hz", "deinterlace"}

_COLUMNS_WITH_AUTHOR = 5  # of `analyses` and `edits`. Version 1 lacks the last


class OldRowReader(RowReader):
    """Gives an older version's rows with the columns of the current one."""

    def extent(self) -> Extent | None:
        with past_damage():
            ((blocks, samples, closed),) = self._database.execute("SELECT * FROM extent").fetchall()
            if isinstance(blocks, int) and isinstance(samples, int) and closed in (0, 1):
                return Extent(blocks, samples, bool(closed))
        return None

    def table(self, table: str, count: int | None) -> Table:
        if table == "gaps":
            return self._gaps()
        read = super().table("stream" if table == "spare_stream" else table, None)
        read.count = max(read.count, min(self._last_number(table), read.count + LONGEST_LOSS))
        return read

    def _gaps(self) -> Table:
        """Read the gaps, which have no numbers. A lost one shows as signal that is missing."""
        rows: dict[int, Row] = {}
        with past_damage():
            for start, _, stop, reason in self._database.execute("SELECT rowid, * FROM gaps"):
                _require(start < stop and isinstance(stop, int) and isinstance(reason, str))
                rows[len(rows) + 1] = (start, stop, reason, 0)
            return Table(rows, len(rows), is_orderly=True)
        return Table(rows, len(rows), is_orderly=False)

    def _last_number(self, table: str) -> int:
        """Return the number of the last row ever written, or 0 if the file keeps no count. Only version 3 does."""
        with past_damage():
            return int(dict(self._database.execute("SELECT * FROM sqlite_sequence"))[table])
        return 0

    def _verified(self, table: str, number: int, stored: Sequence[Any]) -> Row | None:
        values = tuple(stored if table == "stream" else stored[1:])
        if table in ("analyses", "edits"):
            values = (*values, "")[:_COLUMNS_WITH_AUTHOR]
        with past_damage():
            _require(all(isinstance(value, str | None) for value in values[table == "results" :]))
            _CHECKS[table](*values)
            return values
        return None


def row_reader(database: sqlite3.Connection) -> RowReader:
    return RowReader(database) if has_checksums(database) else OldRowReader(database)


def has_checksums(database: sqlite3.Connection) -> bool:
    """Return whether the file's tables have checksums.

    Any of them shows it. The version number is one byte, whose damage must not switch the checks off.
    """
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE instr(sql, ', crc INTEGER)')").fetchall())


def upgrade(database: sqlite3.Connection) -> None:
    """Give an older file the current tables, within the caller's transaction. No value and no block changes.

    The caller must have found no damage, which the new checksums would otherwise vouch for.
    """
    old = OldRowReader(database)
    extent = old.extent()
    if extent is None:
        raise sqlite3.DatabaseError("its header is damaged")
    tables = {table: old.table(table, None) for table in TABLES if table != "extent"}
    for table in TABLES:
        database.execute(f"DROP TABLE IF EXISTS {table}")
    create_numbered_tables(database)
    for table, read in tables.items():
        for values in read.rows.values():
            append_row(database, extent, table, values)
    extent.upgraded = True
    write_extent(database, extent)


def _check_mark(body: str) -> None:
    mark = json.loads(body)
    _require(mark["kind"] in _MARKS)
    _require_among(mark["details"], _DETAILS)


def _check_result(analysis: int, kind: str, body: str) -> None:
    result = json.loads(body)
    _require(isinstance(analysis, int) and result["onset"] <= result["offset"])
    if kind == "swallow":
        _require_among(dict(result["votes"]).values(), ("safe", "unsafe"))
        _require_among(result.get("faults", ()), ("ap", "si", "ml", "mic"))
    else:
        _require(kind == "other" and result["kind"] in _EVENTS)


def _check_edit(_made_at: str | None, subject: str, key: str, body: str | None, author: str) -> None:
    _require(None not in (key, author))
    value = None if body is None else json.loads(body)
    if subject == "fact":
        _check_fact(key, value)
    elif value is not None:
        _require(value["id"] == key)
        if subject in ("sign", "dismissal"):
            _require(value["kind"] in _SIGNS | _EVENTS)
        elif subject == "result":
            _require_among(value["result"]["measures"], _MEASURES)
        elif subject == "label":
            _check_score(value)


def _check_score(label: dict[str, Any]) -> None:
    """Check that the score that counts is somebody's, where a label holds both."""
    ratings = [*label.get("ratings", ()), *filter(None, [label.get("consensus")])]
    _require(not ratings or label["pas"] in (None, *(rating["pas"] for rating in ratings)))


def _check_fact(name: str, value: Any) -> None:
    _require(name in _FACTS)
    if value is None:
        return
    if name == "started_at":
        datetime.fromisoformat(value)
    elif name == "video":
        _require_among(value, _VIDEO)
    elif name == "reading":
        _require_among(value, ("decisions", "warnings", "label_warnings"))
        _require(all(set(decision) == _DECISION for decision in value.get("decisions", ())))


def _require_among(words: Iterable[str], known: Collection[str]) -> None:
    _require(all(word in known for word in words))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("no released version wrote this")


_CHECKS: dict[str, Callable[..., None]] = {
    "stream": lambda info: None,  # these two hold only keys that their classes check
    "analyses": lambda made_at, software, detector, model, author: None,
    "marks": _check_mark,
    "results": _check_result,
    "edits": _check_edit,
}
