"""Read a session, around any damage, and add to its history of edits."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from app.problems import Damage, Fault
from app.session import file_format
from app.session.annotations import UNANALYSED, Clip, Entry, Fact, GivenResult, Mark, OtherEvent, Swallow, SyncPoint
from app.session.checksums import LONGEST_LOSS, UNREADABLE, Extent, RowReader, Table, extending, past_damage, read_block
from app.session.fields import FIELDS_FACT, fields_in
from app.session.labels import Label
from app.session.old_formats import has_checksums, row_reader, upgrade
from app.session.old_labels import read_label, without_false_truth
from app.session.opening import open_database, unreadable
from app.session.recording import MOST_SAMPLES, Recording, RecordingError
from app.session.subjects import SUBJECTS
from app.session.writer import LIVE_ANALYSIS, AnalysisStart, Edit, Item, Stamp, insert
from app.wording import fold
from dsp_core.messages import Message
from hardware.stream import Block, Gap, StreamInfo
from models.safety.model_file import Model

DAMAGED = "this part of the file is damaged"
DAMAGE_FACT = "damaged"  # in a copy: what could not all be read in the original

_HEADERS = "headers"  # the part of a session that describes the rest
_WORK_ON_COPY = "Import it to a new session elsewhere, and work on that."
_MOST_LISTED = 10
_READER_PATIENCE_S = 0.5


@dataclass(frozen=True)
class StoredAnalysis:
    start: AnalysisStart
    results: list[Swallow | OtherEvent]
    is_first: bool  # in a recorded session, the one made live


class Session(Recording):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings = []
        self.facts = {}
        self._damage: dict[object, Message] = {}  # by its place
        self._lock = threading.RLock()
        self._all_gaps: list[Gap] | None = None  # once the whole signal has been read
        self._is_closed = False
        self._is_editing = False
        with ExitStack() as cleanup:
            self._database, is_first_page_sound = open_database(path, cleanup)
            self._identity = _identity_of(path)
            if not is_first_page_sound:
                self._note_damage("first page", Damage.FIRST_PAGE_DAMAGED(part=_HEADERS))
            with self._reading():
                self._read_header()
                self.reload()
                self._check_analyses()
            if is_first_page_sound:
                file_format.fold_log(self._database)
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._cleanup.close()

    def add(self, items: Iterable[Item], *, author: str = "") -> None:
        """Save edits, marks or a new analysis at once, all or nothing."""
        items = list(items)
        is_analysis = any(isinstance(item, AnalysisStart) for item in items)
        if is_analysis:
            self.check_finished()
        with self.editing():
            _check_fields(items, self.facts)
            if not has_checksums(self._database):
                upgrade(self._database)
            if is_analysis and (results := self._results()).count in results.lost:
                items.insert(0, self._lost_result())  # or the new analysis would be blamed for the loss
            with extending(self._database) as extent:
                insert(self._database, extent, self.info, items, author=author)

    @contextmanager
    def editing(self) -> Iterator[None]:
        """Take in what others have saved, and keep them from saving until the block ends.

        What the block checks therefore still holds for what it adds. All is saved at its end, or nothing.
        """
        with self._lock:
            if self._is_editing:
                yield
                return
            try:
                with self._write_lock():
                    self.reload()
                    self._check_editable()
                    yield
            except (sqlite3.Error, UnicodeDecodeError) as error:
                cure = "Try again." if file_format.is_busy(error) else _WORK_ON_COPY
                raise RecordingError(f"Cannot save to {self.path}: {error}. {cure}") from error
            with suppress(sqlite3.Error):  # opened while it was recorded, it still has its log
                file_format.checkpoint(self._database, _READER_PATIENCE_S)
            self.reload()

    def gaps(self) -> list[Gap]:
        if self._all_gaps is None:
            self._all_gaps = super().gaps()
        return list(self._all_gaps)

    def find_damage(self) -> list[Message]:
        """Read all the signal, and return what is damaged and where."""
        self.gaps()
        before = [Damage.ORIGINAL_DAMAGED(part=part) for part in self.facts.get(DAMAGE_FACT, ())]
        return [*self._damage.values(), *before]

    def check_finished(self) -> None:
        """Raise RecordingError if the session was still being recorded when it was opened.

        An analysis of a growing session would lack its end, and hide the results given live.
        """
        if not self.interrupted:
            return
        with self._lock:
            file_format.fold_log(self._database)  # fails while a recorder has the file
            with self._reading() as rows:
                extent = rows.extent()
            is_recorded = file_format.has_log(self._database)
        if extent and (extent.samples != self.samples or (not extent.closed and is_recorded)):
            raise RecordingError(
                f"{self.path} was still being recorded when it was opened. Open it again when the recording has ended."
            )

    def reload(self) -> None:
        """Take in what has been saved since, also by another program."""
        with self._reading() as rows:
            edits = self._table("edits", _parse_edit)
            marks = list(self._table("marks", Mark.model_validate_json).rows.values())
            if (extent := rows.extent()) and extent.draft:
                marks.append(Mark.model_validate_json(extent.draft))
        history = list(edits.rows.values())
        newest = {(edit.subject, edit.key): edit.value for edit in history}
        kept = {place: value for place, value in newest.items() if value is not None}
        self.authors = {(edit.subject, edit.key): edit.stamp.author for edit in history}  # of the newest edits
        self.facts = {key: value for (subject, key), value in kept.items() if subject == "fact"}
        self.codes = [str(edit.value) for edit in history if _is_code(edit) and edit.value]  # all that it has had
        lapsed = _confirmed_for_another(history)
        entries = [lapsed.get(value.id, value) for value in kept.values() if isinstance(value, Entry)]
        stored = list(without_false_truth((entry for entry in entries if isinstance(entry, Label)), history))
        fields = self.fields
        labels = [label.limited_to(fields) for label in stored]
        if undeclared := {label.id for label, whole in zip(labels, stored, strict=True) if label != whole}:
            numbers = [number for number, edit in edits.rows.items() if edit.key in undeclared]
            self._note_damaged_rows("edits", numbers, edits.count)
        labels.sort(key=lambda label: label.onset)
        self.labels = [label for label in labels if label.is_swallow]
        self.rejections = [label for label in labels if not label.is_swallow]
        self.entries = [entry for entry in entries if not isinstance(entry, Label)]
        self.marks = sorted(marks, key=lambda mark: mark.at)
        self._list_damaged_parts()

    def history(self) -> list[Edit]:
        return list(self._table("edits", _parse_edit).rows.values())

    def analysis_numbers(self) -> list[int]:
        """Return the numbers of the analyses, oldest first, with those that are damaged."""
        return list(range(1, max(self._table("analyses", _unparsed).count, self._fewest_analyses) + 1))

    def analysis_start(self, number: int) -> AnalysisStart | None:
        """Return the stored start of this analysis, or None if it cannot be read."""
        with suppress(*UNREADABLE):
            return _parse_start(*self._table("analyses", _unparsed).rows[number])
        return None

    def analysis(self, number: int | None = None) -> StoredAnalysis | None:
        """Return an analysis's stored results with the model that gave them, by default the newest.

        A result that cannot be read may have been anywhere, so then the whole recording counts as not screened.
        """
        number = number or max(self.analysis_numbers(), default=LIVE_ANALYSIS)
        start = self.analysis_start(number)
        if start is None:
            return None
        stored = self._results()
        results = [result for analysis, result in stored.rows.values() if analysis == number]
        # Its rows lie between those of the analyses before and after.
        first = max((row for row, (analysis, _) in stored.rows.items() if analysis < number), default=0)
        last = min((row for row, (analysis, _) in stored.rows.items() if analysis > number), default=stored.count + 1)
        if any(first < row < last for row in stored.lost):
            results.append(self._lost_result())
        return StoredAnalysis(start, results, number == LIVE_ANALYSIS)

    def _results(self) -> Table:
        return self._table("results", _parse_result)

    def _lost_result(self) -> OtherEvent:
        return OtherEvent(kind=UNANALYSED, onset=0, offset=self.samples, reason=Fault.RESULT_DAMAGED())

    def _check_analyses(self) -> None:
        """Note any damage to the analyses. An older file does not count them, so results show that one is lost."""
        count = self._table("analyses", _parse_start).count
        results = self._results()
        strays = [row for row, (analysis, _) in results.rows.items() if not 0 < analysis <= count]
        self._fewest_analyses = count + any(results.rows[row][0] == count + 1 for row in strays)
        if strays:
            self._note_damaged_rows("results", strays, results.count)

    def _read_header(self) -> None:
        copies = [self._table(table, StreamInfo.model_validate_json).rows.get(1) for table in file_format.STREAM_TABLES]
        info = copies[0] or copies[1]
        if info is None:
            raise unreadable(self.path)
        self.info = info
        self._gaps = {gap.start: gap for gap in self._table("gaps", Gap).rows.values()}
        extent = row_reader(self._database).extent()
        if extent is None or not self._fits(extent):
            self._note_damage("extent", Damage.EXTENT_DAMAGED(part=_HEADERS))
            extent = self._extent_by_search()
        self._blocks = extent.blocks
        self.samples = extent.samples
        self.is_checksummed = has_checksums(self._database) and not extent.upgraded
        self.interrupted = not extent.closed
        if self.interrupted:
            self.warnings.append(
                "The session was interrupted, is still being recorded, or was copied before it ended. "
                f"It holds {self.duration_s:.1f} s."
            )

    def _fits(self, extent: Extent) -> bool:
        """Return whether the signal ends where the extent says, as far as that can be told."""
        if not 0 <= extent.blocks <= extent.samples <= MOST_SAMPLES or self._block(extent.blocks):
            return False
        last = self._block(extent.blocks - 1)
        return last is None or "gaps" in self.damaged or self._end_after(last.stop) == extent.samples

    def _extent_by_search(self) -> Extent:
        """Return the extent of what can be found."""
        found = Extent(closed=True)
        number = 0
        while number < found.blocks + LONGEST_LOSS:
            if block := self._block(number):
                found.blocks, found.samples = number + 1, block.stop
            number += 1
        if self.info.is_counted_by_person:
            marks = self._table("marks", Mark.model_validate_json).rows.values()
            found.samples = max((mark.at + 1 for mark in marks), default=0)
        found.samples = self._end_after(found.samples)
        return found

    def _end_after(self, index: int) -> int:
        """Return this index, or the end of the gaps that follow it without a break."""
        while (gap := self._gaps.get(index)) and index < gap.stop <= MOST_SAMPLES:
            index = gap.stop
        return index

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
                yield from self._missing(block.start if at is None else at, block.start)
                yield block
                at = block.stop
        yield from self._missing(at or 0, self.samples)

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
        with self._reading_errors():
            stored = read_block(self._database, number)
        with suppress(ValueError):  # an older file's damaged header may not fit the data
            return stored and Block(
                stored[0], np.frombuffer(stored[1], self.info.dtype).reshape(-1, len(self.info.channels))
            )
        return None

    def _missing(self, start: int, stop: int) -> Iterator[Gap]:
        """Yield the gaps between two blocks, and note those that are damage."""
        for gap in self._between(start, stop):
            if gap is not self._gaps.get(gap.start):
                onset_s, offset_s = gap.start / self.info.rate_hz, gap.stop / self.info.rate_hz
                damage = Damage.SIGNAL_DAMAGED(part="blocks", onset_s=onset_s, offset_s=offset_s)
                self._note_damage(gap.start, damage, warn=False)  # its gap is warned of
            yield gap

    def _between(self, start: int, stop: int) -> Iterator[Gap]:
        """Yield the gaps that were recorded in this span. What they do not explain is yielded as damage."""
        while start < stop:
            gap = self._gaps.get(start)
            if gap is None or not start < gap.stop <= stop:
                gap = Gap(start, min((at for at in self._gaps if start < at < stop), default=stop), DAMAGED)
            yield gap
            start = gap.stop

    def _table(self, name: str, parse: Callable[..., Any]) -> Table:
        """Return a table with its sound rows parsed, and note the others as damage."""
        with self._reading() as rows:
            extent = rows.extent()
            table = rows.table(name, extent.counts.get(name, 0) if extent else None)
        stored, table.rows = table.rows, {}
        for number, values in stored.items():
            with past_damage():
                table.rows[number] = parse(*values)
        if table.lost or not table.is_orderly:
            self._note_damaged_rows(name, table.lost, table.count)
        return table

    @contextmanager
    def _reading(self) -> Iterator[RowReader]:
        """Yield a reader of the file as it is at one moment."""
        with self._reading_errors(), ExitStack() as transaction:
            if not self._database.in_transaction:
                self._database.execute("BEGIN")
                transaction.callback(self._database.rollback)
            yield row_reader(self._database)

    @contextmanager
    def _reading_errors(self) -> Iterator[None]:
        with self._lock:
            if self._is_closed:  # a reader on another thread must not take that for damage, and store it
                raise RecordingError(f"{self.path} was closed while it was being read.")
            try:
                yield
            except (sqlite3.Error, UnicodeDecodeError) as error:
                raise unreadable(self.path, error) from error

    @contextmanager
    def _write_lock(self) -> Iterator[None]:
        self._database.execute("PRAGMA writable_schema = OFF")  # so that SQLite refuses to write to a cut-off file
        self._is_editing = True
        try:
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield
        finally:
            self._is_editing = False
            self._database.execute("PRAGMA writable_schema = ON")

    def _check_editable(self) -> None:
        """Refuse a write that would not reach the file, or that would hide or spread its damage."""
        parts = {damage.fields["part"] for damage in self._damage.values()}
        is_unprovable = parts - {"blocks"} and not has_checksums(self._database)
        if _HEADERS in parts or is_unprovable or (parts and self._pragma("quick_check(1)") != "ok"):
            raise sqlite3.DatabaseError("it is damaged")
        if Path(self._pragma("database_list")).resolve() != self.path.resolve():
            raise sqlite3.OperationalError("it is on read-only media")
        if _identity_of(self.path) != self._identity:
            raise RecordingError(f"Cannot save to {self.path}: it has been moved or replaced. Open it again.")

    def _pragma(self, name: str) -> Any:
        return self._database.execute(f"PRAGMA {name}").fetchall()[0][-1]

    def _note_damaged_rows(self, table: str, rows: list[int], count: int) -> None:
        fields = {"part": _HEADERS if table in file_format.STREAM_TABLES else table, "table": table}
        listed = ", ".join(map(str, rows[:_MOST_LISTED])) + (" and more" if rows[_MOST_LISTED:] else "")
        listed = f"rows {listed}" if rows[1:] else f"row {listed}"
        damage = Damage.ROWS_DAMAGED(**fields, rows=rows, listed=listed, of=count) if rows else None
        self._note_damage(table, damage or Damage.TABLE_DAMAGED(**fields))

    def _note_damage(self, place: object, damage: Message, *, warn: bool = True) -> None:
        with self._lock:
            if place not in self._damage:
                self._damage[place] = damage
                self.warnings += [damage] if warn else []
                self._list_damaged_parts()

    def _list_damaged_parts(self) -> None:
        with self._lock:
            found = (damage.fields["part"] for damage in self._damage.values())
            self.damaged = sorted({*self.facts.get(DAMAGE_FACT, ()), *found})


def _identity_of(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_ino
    return None


def _is_code(edit: Edit) -> bool:
    return (edit.subject, edit.key) == ("fact", "participant")


def _confirmed_for_another(history: list[Edit]) -> dict[str, Entry]:
    """Return the confirmations from before the participant's code last changed, by id, and without their basis.

    They then hold for no result, also in a copy that has no history.
    """
    code, confirmations, lapsed = "", [], {}
    for edit in history:
        if isinstance(edit.value, GivenResult) and edit.value.result.confirmed:
            confirmations.append(edit.value)
        elif _is_code(edit) and code != (code := fold(str(edit.value or ""))):
            lapsed = {given.id: given.model_copy(update={"basis": ""}) for given in confirmations}
    return dict(lapsed)


def _check_fields(items: list[Item], facts: dict[str, Any]) -> None:
    """Refuse a label that would be taken for damaged when it is read."""
    fields = fields_in(facts | {item.name: item.value for item in items if isinstance(item, Fact)})
    if any(isinstance(item, Label) and item.limited_to(fields) != item for item in items):
        names = ", ".join(field.name for field in fields)
        raise RecordingError(f"A label holds something that none of the session's fields takes. They are {names}.")


def _unparsed(*values: Any) -> tuple[Any, ...]:
    return values


def _parse_start(made_at: str | None, software: str, detector: str, model: str, author: str) -> AnalysisStart:
    return AnalysisStart(Model.model_validate_json(model), detector, Stamp(made_at, author), software)


def _parse_edit(made_at: str | None, subject: str, key: str, body: str | None, author: str) -> Edit:
    stamp = Stamp(made_at, author)
    if subject == "label" and body is not None:
        return Edit(stamp, subject, key, read_label(body))
    if subject != "fact":
        kind = SUBJECTS[subject]
        return Edit(stamp, subject, key, None if body is None else kind.model_validate_json(body))
    value = None if body is None else json.loads(body)
    if key == FIELDS_FACT:
        fields_in({key: value})  # raises if it is damaged
    if key == "video" and isinstance(value, dict):  # version 1 had one video, with one offset
        sync = [SyncPoint(video_s=0, signal_s=value.pop("offset_s"))]
        return Edit(stamp, "clip", key, Clip.model_validate(value | {"id": key, "sync": sync}))
    return Edit(stamp, subject, key, value)


def _parse_result(analysis: int, kind: str, body: str) -> tuple[int, Swallow | OtherEvent]:
    return analysis, Swallow.model_validate_json(body) if kind == "swallow" else OtherEvent.model_validate_json(body)
