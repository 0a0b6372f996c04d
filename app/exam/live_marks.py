"""What a person marks while a recording runs. Taking a mark back erases nothing: it adds to the record."""

import typing
from collections.abc import Callable
from typing import Any

from app.exam.boluses import UNDO, actions_in
from app.exam.exam import Exam, Record, examine
from app.exam.felt_swallows import FELT, span_of_felt
from app.exam.observations import SIGNS
from app.exam.protocol import Protocol
from app.recordings.annotations import POSSIBLE_SWALLOW, Dismissal, Entry, Mark
from app.screening.pipeline.findings import Findings
from hardware.stream import StreamInfo


class Screening(typing.Protocol):
    """What is needed of a LiveScreening."""

    info: StreamInfo
    findings: Findings

    @property
    def present(self) -> int: ...

    def mark(self, kind: str, text: str = "", details: dict[str, Any] | None = None, at: int | None = None) -> Mark: ...


class LiveMarks:
    """`save` stores the entry that takes back a sign or a felt swallow."""

    def __init__(self, screening: Screening, save: Callable[[Entry], object] = lambda entry: None) -> None:
        self.made: list[Mark] = []
        self._screening = screening
        self._save = save
        self._dismissals: list[Dismissal] = []
        self._sightings: list[Mark] = []  # the signs and felt swallows that have not been taken back

    @property
    def last_undoable(self) -> Mark | None:
        """The newest step, bolus, sign or felt swallow that stands."""
        standing = {id(mark) for mark in (*actions_in(self.made), *self._sightings)}
        return next((mark for mark in reversed(self.made) if id(mark) in standing), None)

    def add(self, kind: str, text: str = "", details: dict[str, Any] | None = None, at: int | None = None) -> Mark:
        mark = self._screening.mark(kind, text, details, at)
        self.made.append(mark)
        if kind in (*SIGNS, FELT):
            self._sightings.append(mark)
        return mark

    def undo(self) -> None:
        mark = self.last_undoable
        if mark is None:
            return
        if mark not in self._sightings:
            self.add(UNDO)
            return
        self._sightings.remove(mark)
        if mark.kind == FELT:
            onset, offset = span_of_felt(mark.at, self._screening.info.rate_hz)
            dismissal = Dismissal(kind=POSSIBLE_SWALLOW, onset=onset, offset=offset)
        else:
            dismissal = Dismissal(kind=mark.kind, onset=mark.at, offset=mark.at)
        self._dismissals.append(dismissal)
        self._save(dismissal)

    def exam(self, samples: int, protocol: Protocol | None, *, is_growing: bool) -> Exam:
        """From what is in memory."""
        record = Record(
            self._screening.info,
            samples,
            tuple(self.made),
            entries=tuple(self._dismissals),
            facts={"protocol": protocol.model_dump()} if protocol else {},
            is_growing=is_growing,
        )
        return examine(record, self._screening.findings)
