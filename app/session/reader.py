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

from app.problems import Fault
from app.session import file_format
from app.session.annotations import UNANALYSED, Clip, Entry, Fact, Mark, OtherEvent, Swallow, SyncPoint
from app.session.fields import FIELDS_FACT, fields_in
from app.session.labels import Label
from app.session.old_labels import read_label, without_false_truth
from app.session.recording import MOST_SAMPLES, Recording, RecordingError
from app.session.subjects import SUBJECTS
from app.session.writer import LIVE_ANALYSIS, AnalysisStart, Edit, Item, Stamp, insert
from hardware.stream import Block, Gap, StreamInfo
from models.safety.model_file import Model

DAMAGED = "this part of the file is damaged"
DAMAGE_FACT = "damaged"  # in a copy: what could not all be read in the original

_Parsed = TypeVar("_Parsed")
_UNREADABLE = (sqlite3.Error, ValueError, TypeError, LookupError, MemoryError)


@dataclass(frozen=True)
class StoredAnalysis:
    start: AnalysisStart
    results: list[Swallow | OtherEvent]
    is_first: bool  # in a recorded session, the one made live


class Session(Recording):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings = []
        self._damaged: set[str] = set()
        self._lock = threading.Lock()
        self._is_closed = False
        with ExitStack() as cleanup:
            self._database = file_format.open_database(path, cleanup)
            self._read_header()
            gaps = self._rows("gaps", _parse_gap, is_numbered=False)
            self._gaps = {gap.start: gap for gap in gaps}
            self.reload()
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._cleanup.close()

    def add(self, items: Iterable[Item], *, author: str = "") -> None:
        """Save edits, marks or a new analysis at once, all or nothing."""
        items = list(items)
        _check_fields(items, self.facts)
        try:
            if Path(self._query("PRAGMA database_list")[0][2]).resolve() != self.path.resolve():
                raise sqlite3.OperationalError("it is on read-only media")
            is_analysis = any(isinstance(item, AnalysisStart) for item in items)
            if is_analysis:
                self.check_finished()
            with self._lock, self._database:
                self._database.execute("BEGIN IMMEDIATE")
                file_format.upgrade(self._database)
                if is_analysis:
                    file_format.mark_lost_last_result(self._database)
                insert(self._database, self.info, items, author=author)
        except sqlite3.Error as error:
            raise RecordingError(f"Cannot save to {self.path}: {error}. Work on a copy elsewhere.") from error
        self.reload()

    def check_finished(self) -> None:
        """Raise RecordingError if the session was still being recorded when it was opened.

        An analysis of a growing session would lack its end, and hide the results given live.
        """
        if not self.interrupted:
            return
        with self._lock:
            file_format.fold_log(self._database)  # fails while a recorder has the file
        ((samples, closed),) = self._query("SELECT samples, closed FROM extent")
        if samples != self.samples or (not closed and self._query("PRAGMA journal_mode")[0][0] == "wal"):
            raise RecordingError(
                f"{self.path} was still being recorded when it was opened. Open it again when the recording has ended."
            )

    def reload(self) -> None:
        """Take in what has been saved since, also by another program."""
        history = self.history()
        newest = {(edit.subject, edit.key): edit.value for edit in history}
        kept = {place: value for place, value in newest.items() if value is not None}
        self.authors = {(edit.subject, edit.key): edit.stamp.author for edit in history}  # of the newest edits
        self.facts = {key: value for (subject, key), value in kept.items() if subject == "fact"}
        entries = [value for value in kept.values() if isinstance(value, Entry)]
        stored = list(without_false_truth((entry for entry in entries if isinstance(entry, Label)), history))
        fields = self.fields
        labels = [label.limited_to(fields) for label in stored]
        if labels != stored:
            self._note_damage("edits")
        labels.sort(key=lambda label: label.onset)
        self.labels = [label for label in labels if label.is_swallow]
        self.rejections = [label for label in labels if not label.is_swallow]
        self.entries = [entry for entry in entries if not isinstance(entry, Label)]
        marks = self._rows("marks", lambda _, body: Mark.model_validate_json(body))
        self.marks = sorted(marks, key=lambda mark: mark.at)
        self.damaged = sorted({*self.facts.get(DAMAGE_FACT, ()), *self._damaged & {"marks", "edits"}})

    def history(self) -> list[Edit]:
        return self._rows("edits", _parse_edit)

    def analysis_numbers(self) -> list[int]:
        """Return the numbers of the analyses, oldest first. One whose own row is lost is known by its results."""
        numbers = set(self._rows("analyses", int, columns="id"))
        possible = range(1, max(numbers, default=0) + 2)
        named = self._rows("results", lambda number: number, columns="DISTINCT analysis", is_numbered=False)
        return sorted(numbers | {number for number in named if number in possible})

    def analysis_start(self, number: int) -> AnalysisStart | None:
        """Return the stored start of this analysis, or None if it cannot be read."""
        starts = self._rows("analyses", _parse_start, where=f"id = {number}", is_numbered=False)
        return starts[0] if starts else None

    def analysis(self, number: int | None = None) -> StoredAnalysis | None:
        """Return an analysis's stored results with the model that gave them, by default the newest.

        A result that cannot be read may have been anywhere, so then the whole recording counts as not screened.
        """
        number = number or max(self.analysis_numbers(), default=LIVE_ANALYSIS)
        start = self.analysis_start(number)
        if start is None:
            return None
        results = self._rows("results", _parse_result, where=f"analysis = {number}", is_numbered=False)
        if len(results) != self._results_written(number):
            self._note_damage("results")
            results.append(OtherEvent(kind=UNANALYSED, onset=0, offset=self.samples, reason=Fault.RESULT_DAMAGED()))
        return StoredAnalysis(start, results, number == LIVE_ANALYSIS)

    def _results_written(self, number: int) -> int | None:
        """Return how many results this analysis wrote, or None if that cannot be read.

        Rows are numbered without a break, so it is how many lie between the analyses before and after.
        """
        try:
            with self._lock:
                written = file_format.last_number(self._database, "results")
            ((before, after, last),) = self._query(
                "SELECT max(CASE WHEN analysis < ? THEN id END), min(CASE WHEN analysis BETWEEN ? AND ? THEN id END), "
                "max(id) FROM results",
                number,
                number + 1,
                max(self.analysis_numbers(), default=0),
            )
        except _UNREADABLE:
            return None
        return (after - 1 if after else max(last or 0, written)) - (before or 0)

    def _read_header(self) -> None:
        try:
            self.info = StreamInfo.model_validate_json(self._query("SELECT info FROM stream")[0][0])
            self._blocks, self.samples, closed = map(int, self._query("SELECT * FROM extent")[0])
            if not 0 <= self._blocks <= self.samples <= MOST_SAMPLES:
                raise ValueError
        except (*_UNREADABLE, IndexError) as error:
            raise RecordingError(f"The header of the session {self.path} is damaged or cut off.") from error
        file_format.fold_log(self._database)
        self.interrupted = not closed
        if self.interrupted:
            self.warnings.append(
                f"The session was interrupted, or is still being recorded. It holds {self.duration_s:.1f} s."
            )

    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        if self.info.is_counted_by_person:  # it stores no blocks
            for item in self._between(0, self.samples):
                is_lost = item.start in self._gaps
                yield item if is_lost else Block(item.start, np.empty((item.stop - item.start, 0), self.info.dtype))
            return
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
        """Find by bisection the number of the last block that starts at or before this sample.

        A damaged block counts as too late, which costs only a longer read.
        """
        low, high = 0, self._blocks if index else 0
        while high - low > 1:
            middle = (low + high) // 2
            block = self._block(middle)
            low, high = (middle, high) if block is not None and block.start <= index else (low, middle)
        return low

    def _block(self, number: int) -> Block | None:
        """Return this block, or None if it is damaged.

        Each has its own query, so that a damaged page stops no other.
        """
        try:
            ((start, crc, data),) = self._query("SELECT start, crc, data FROM blocks WHERE id = ?", number)
            if isinstance(start, int) and crc == file_format.checksum(start, data):
                return Block(start, np.frombuffer(data, self.info.dtype).reshape(-1, len(self.info.channels)))
        except _UNREADABLE as error:
            if self._is_closed:  # a reader on another thread must not take that for damage, and store it
                raise RecordingError(f"{self.path} was closed while it was being read.") from error
        return None

    def _between(self, start: int, stop: int) -> Iterator[Gap]:
        """Yield the gaps that were recorded in this span. What they do not explain is yielded as damage."""
        while start < stop:
            gap = self._gaps.get(start)
            if gap is None or not isinstance(gap.stop, int) or not start < gap.stop <= stop:
                gap = Gap(start, min((at for at in self._gaps if start < at < stop), default=stop), DAMAGED)
            yield gap
            start = gap.stop

    def _query(self, sql: str, *parameters: int) -> list[Any]:
        with self._lock:
            return self._database.execute(sql, parameters).fetchall()

    def _rows(
        self,
        table: str,
        parse: Callable[..., _Parsed],
        *,
        columns: str = "*",
        where: str = "TRUE",
        is_numbered: bool = True,
    ) -> list[_Parsed]:
        """Return all the rows that can be read, parsed, and warn if some cannot.

        Numbered rows count from 1 without a break.
        """
        parsed = []
        is_whole = True
        with self._lock:
            try:
                # Asked first, since a recorder may be adding rows.
                written = file_format.last_number(self._database, table) if is_numbered else 0
                rows = self._database.execute(f"SELECT {columns} FROM {table} WHERE {where}")
                for number, row in enumerate(rows, start=1):
                    is_whole &= not is_numbered or row[0] == number
                    try:
                        parsed.append(parse(*row))
                    except _UNREADABLE:
                        is_whole = False
                is_whole &= len(parsed) >= written
            except _UNREADABLE:
                is_whole = False
        if not is_whole:
            self._note_damage(table)
        return parsed

    def _note_damage(self, table: str) -> None:
        if table not in self._damaged:
            self._damaged.add(table)
            self.warnings.append(f"Some of the session's {table} are damaged.")


def _check_fields(items: list[Item], facts: dict[str, Any]) -> None:
    """Refuse a label that would be taken for damaged when it is read."""
    fields = fields_in(facts | {item.name: item.value for item in items if isinstance(item, Fact)})
    if any(isinstance(item, Label) and item.limited_to(fields) != item for item in items):
        names = ", ".join(field.name for field in fields)
        raise RecordingError(f"A label holds something that none of the session's fields takes. They are {names}.")


# Older versions lack the last column of each of these, hence the defaults.
def _parse_gap(start: int, stop: int, reason: str, unsure_before: int = 0) -> Gap:
    return Gap(start, stop, reason, int(unsure_before))


def _parse_start(
    _: int, made_at: str | None, software: str, detector: str, model: str, author: str = ""
) -> AnalysisStart:
    return AnalysisStart(Model.model_validate_json(model), detector, Stamp(made_at, author), software)


def _parse_edit(_: int, made_at: str | None, subject: str, key: str, body: str | None, author: str = "") -> Edit:
    stamp = Stamp(made_at, author)
    if subject == "label" and body is not None:
        return Edit(stamp, subject, key, read_label(body))
    if subject != "fact":
        kind = SUBJECTS[subject]
        return Edit(stamp, subject, key, None if body is None else kind.model_validate_json(body))
    value = None if body is None else json.loads(body)
    if key == FIELDS_FACT:
        fields_in({key: value})  # raises if it is damaged
    if key == "video" and isinstance(value, dict) and {"path", "name", "offset_s"} <= value.keys():
        sync = [SyncPoint(video_s=0, signal_s=value["offset_s"])]  # version 1 had one video, with one offset
        return Edit(stamp, "clip", key, Clip.model_validate(value | {"id": key, "sync": sync}))
    return Edit(stamp, subject, key, value)


def _parse_result(_: int, __: int, kind: str, body: str) -> Swallow | OtherEvent:
    return Swallow.model_validate_json(body) if kind == "swallow" else OtherEvent.model_validate_json(body)
