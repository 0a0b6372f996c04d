"""What a person marks while a recording runs. Taking a mark back erases nothing: it adds to the record."""

import typing
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from app.exam.boluses import ACTIONS, TEST, TEST_END, UNDO, actions_in
from app.exam.exam import Exam, Record, examine
from app.exam.felt_swallows import FELT, span_of_felt
from app.exam.observations import SIGNS
from app.exam.protocol import Protocol
from app.screening.pipeline.findings import Findings
from app.screening.quality.monitor import QualityReport
from app.session.annotations import POSSIBLE_SWALLOW, Answer, Dismissal, Entry, Mark
from app.session.recording import Recording
from hardware.stream import StreamInfo

_BOUNCE_S = 0.3  # the same mark again so soon is a bouncing pedal or key
_REPEAT_DELAY_S = 1.0  # a key that is held down repeats after less than this, and then many times a second


class Screening(typing.Protocol):
    """What is needed of a LiveScreening."""

    info: StreamInfo
    findings: Findings
    quality: QualityReport
    alarms: dict[str, str]

    @property
    def present(self) -> int: ...

    def mark(self, kind: str, text: str = "", details: dict[str, Any] | None = None, at: int | None = None) -> Mark: ...


def marks_to_replay(recording: Recording) -> list[Mark]:
    """Return the marks that a person made, less the signs and swallows that were taken back."""
    rate_hz = recording.info.rate_hz
    undone = {(entry.onset, entry.offset) for entry in recording.entries if isinstance(entry, Dismissal)}
    return [
        mark
        for mark in recording.marks
        if mark.kind != "simulated"
        and (mark.kind, mark.text) != ("sync", "TTL")  # the engine finds those again
        and not (mark.kind in SIGNS and (mark.at, mark.at) in undone)
        and not (mark.kind == FELT and span_of_felt(mark.at, rate_hz) in undone)
    ]


class LiveMarks:
    """`save` stores an entry, such as an answer, or the dismissal that takes back a sign."""

    def __init__(self, screening: Screening, save: Callable[[Entry], object] = lambda entry: None) -> None:
        self.made: list[Mark] = []
        self._screening = screening
        self._save = save
        self._presses: defaultdict[str, list[int]] = defaultdict(list)
        self._entries: dict[tuple[type, str], Entry] = {}
        self._sightings: list[Mark] = []  # the signs and felt swallows that have not been taken back

    @property
    def last_undoable(self) -> Mark | None:
        """The newest step, bolus, sign or felt swallow that stands, unless its test is over."""
        standing = {id(mark) for mark in (*actions_in(self.made), *self._sightings)}
        last = next((mark for mark in reversed(self.made) if id(mark) in standing), None)
        return None if last and last.kind in (TEST, TEST_END) else last

    @property
    def answers(self) -> dict[str, Answer]:
        return {entry.id: entry for entry in self._entries.values() if isinstance(entry, Answer)}

    @property
    def newest_standing(self) -> Mark | None:
        """The newest mark of any kind that stands.

        A note, a sync mark or a change of consistency cannot be taken back.
        """
        last = self.last_undoable
        undoable_kinds = (*ACTIONS, UNDO, *SIGNS, FELT)
        return next((mark for mark in reversed(self.made) if mark is last or mark.kind not in undoable_kinds), None)

    def add(self, kind: str, text: str = "", details: dict[str, Any] | None = None, at: int | None = None) -> Mark:
        mark = self._screening.mark(kind, text, details, at)
        self.made.append(mark)
        if kind in (*SIGNS, FELT):
            self._sightings.append(mark)
        return mark

    def add_sighting(self, kind: str, text: str = "", at: int | None = None) -> Mark | None:
        """Mark something that was seen or heard. Return None for a press that only repeats the last."""
        at = self._screening.present if at is None else at
        presses = self._presses[kind]
        presses.append(at)
        waits_s = [abs(b - a) / self._screening.info.rate_hz for a, b in pairwise(presses[-4:])]
        if not waits_s or waits_s[-1] >= _BOUNCE_S:
            return self.add(kind, text, at=at)
        is_held = len(waits_s) == 3 and _BOUNCE_S <= waits_s[0] < _REPEAT_DELAY_S and waits_s[1] < _BOUNCE_S
        if kind == FELT and is_held and self.last_undoable and self.last_undoable.at == presses[-3]:
            self.undo()  # that was its first repeat
        return None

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
        self.keep(dismissal)

    def keep(self, entry: Entry) -> None:
        self._entries[type(entry), entry.id] = entry
        self._save(entry)

    def adopt(self, record: Record) -> None:
        """Take in the corrections that were saved in a pause."""
        self._entries = {(type(entry), entry.id): entry for entry in (*record.labels, *record.entries)}

    def exam(self, samples: int, protocol: Protocol | None, *, is_growing: bool) -> Exam:
        """Build the exam from what is in memory."""
        record = Record(
            self._screening.info,
            samples,
            tuple(self.made),
            facts={"protocol": protocol.model_dump()} if protocol else {},
            is_growing=is_growing,
        )
        return examine(record.with_entries(list(self._entries.values())), self._screening.findings)
