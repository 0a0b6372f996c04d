"""Read a session, around any damage, and add to its history of edits."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from app.recordings import session_format
from app.recordings.annotations import Label, Mark, OtherEvent, Swallow
from app.recordings.recording import MOST_SAMPLES, Recording, RecordingError
from app.recordings.session_writer import AnalysisStart, Item, insert
from hardware.stream import Block, Gap, StreamInfo
from models.model_file import Model

DAMAGED = "this part of the file is damaged"

_Parsed = TypeVar("_Parsed")
_UNREADABLE = (sqlite3.Error, ValueError, TypeError, MemoryError)


@dataclass(frozen=True)
class Edit:
    made_at: str | None
    subject: str  # label or fact
    key: str
    value: Any  # None: removed


@dataclass(frozen=True)
class StoredAnalysis:
    start: AnalysisStart
    results: list[Swallow | OtherEvent]
    is_first: bool  # in a recorded session, the one made live


class Session(Recording):
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, []
        self._lock = threading.Lock()
        with ExitStack() as cleanup:
            self._database = session_format.open_database(path, cleanup)
            self._read_header()
            self._gaps = {gap.start: gap for gap in self._rows("gaps", "*", Gap)}
            self._load_annotations()
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()

    def add(self, items: Iterable[Item]) -> None:
        """Save edits, marks or a new analysis at once, all or nothing."""
        try:
            if Path(self._query("PRAGMA database_list")[0][2]).resolve() != self.path.resolve():
                raise sqlite3.OperationalError("it is on read-only media")
            with self._lock, self._database:
                insert(self._database, self.info, items)
        except sqlite3.Error as error:
            raise RecordingError(f"Cannot save to {self.path}: {error}. Work on a copy elsewhere.") from error
        self._load_annotations()

    def history(self) -> list[Edit]:
        def parse(made_at: str | None, subject: str, key: str, body: str | None) -> Edit:
            parse_body = Label.model_validate_json if subject == "label" else json.loads
            return Edit(made_at, subject, key, None if body is None else parse_body(body))

        return self._rows("edits", "made_at, subject, key, body", parse)

    def analysis(self) -> StoredAnalysis | None:
        """The newest stored results, with the model that gave them."""

        def parse_start(number: int, detector: str, model: str) -> tuple[int, AnalysisStart]:
            return int(number), AnalysisStart(Model.model_validate_json(model), detector)

        def parse_result(kind: str, body: str) -> Swallow | OtherEvent:
            return Swallow.model_validate_json(body) if kind == "swallow" else OtherEvent.model_validate_json(body)

        for number, start in self._rows("analyses", "id, detector, model", parse_start, "ORDER BY id DESC LIMIT 1"):
            return StoredAnalysis(
                start, self._rows("results", "kind, body", parse_result, f"WHERE analysis = {number}"), number == 1
            )
        return None

    def _read_header(self) -> None:
        try:
            self.info = StreamInfo.model_validate_json(self._query("SELECT info FROM stream")[0][0])
            self._blocks, self.samples, closed = map(int, self._query("SELECT * FROM extent")[0])
            if not 0 <= self._blocks <= self.samples <= MOST_SAMPLES:
                raise ValueError
        except (*_UNREADABLE, IndexError) as error:
            raise RecordingError(f"The header of the session {self.path} is damaged or cut off.") from error
        session_format.fold_log(self._database)
        self.interrupted = not closed
        if self.interrupted:
            self.warnings.append(
                f"The session was interrupted, or is still being recorded. It holds {self.duration_s:.1f} s."
            )

    def _load_annotations(self) -> None:
        newest = {(edit.subject, edit.key): edit.value for edit in self.history()}
        kept = [(subject, key, value) for (subject, key), value in newest.items() if value is not None]
        self.facts = {key: value for subject, key, value in kept if subject == "fact"}
        spans = sorted((value for subject, _, value in kept if subject == "label"), key=lambda x: x.onset)
        self.labels = [label for label in spans if label.is_swallow]
        self.rejections = [label for label in spans if not label.is_swallow]
        self.marks = sorted(self._rows("marks", "body", Mark.model_validate_json), key=lambda mark: mark.at)

    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        first = self._last_block_before(start)
        at = None if first else 0
        for number in range(first, self._blocks):
            block = self._block(number)
            if block is not None and block.start >= (at or 0):
                yield from self._between(block.start if at is None else at, block.start)
                yield block
                at = block.stop
        yield from self._between(at or 0, self.samples)

    def _last_block_before(self, index: int) -> int:
        """By bisection. A damaged block counts as too late, which costs only a longer read."""
        low, high = 0, self._blocks if index else 0
        while high - low > 1:
            middle = (low + high) // 2
            block = self._block(middle)
            low, high = (middle, high) if block is not None and block.start <= index else (low, middle)
        return low

    def _block(self, number: int) -> Block | None:
        """One query a block, so that a damaged page stops no other."""
        try:
            ((start, crc, data),) = self._query("SELECT start, crc, data FROM blocks WHERE id = ?", number)
            if isinstance(start, int) and crc == session_format.checksum(start, data):
                return Block(start, np.frombuffer(data, self.info.dtype).reshape(-1, len(self.info.channels)))
        except _UNREADABLE:
            pass
        return None

    def _between(self, start: int, stop: int) -> Iterator[Gap]:
        """The gaps that were recorded here. What they do not explain is damage."""
        while start < stop:
            gap = self._gaps.get(start)
            if gap is None or not isinstance(gap.stop, int) or not start < gap.stop <= stop:
                gap = Gap(start, min((at for at in self._gaps if start < at < stop), default=stop), DAMAGED)
            yield gap
            start = gap.stop

    def _query(self, sql: str, *parameters: int) -> list[Any]:
        with self._lock:
            return self._database.execute(sql, parameters).fetchall()

    def _rows(self, table: str, columns: str, parse: Callable[..., _Parsed], clause: str = "") -> list[_Parsed]:
        """All the rows that can be read, with a warning if some cannot."""
        parsed, whole = [], True
        with self._lock:
            try:
                for row in self._database.execute(f"SELECT {columns} FROM {table} {clause}"):
                    try:
                        parsed.append(parse(*row))
                    except _UNREADABLE:
                        whole = False
            except _UNREADABLE:
                whole = False
        if not whole and (warning := f"Some of the session's {table} are damaged.") not in self.warnings:
            self.warnings.append(warning)
        return parsed
