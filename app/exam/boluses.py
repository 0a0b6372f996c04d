"""Which bolus was given when. It is replayed from the marks, so undo erases nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

from app.exam.protocol import IDDSI, Protocol, ProtocolError, Step, describe_bolus
from app.session.annotations import BolusNote, Entry, Mark, Swallow
from app.session.fields import Field
from app.session.labels import Label
from app.wording import counted

# Kinds of mark. Each ends the open bolus.
BOLUS = "bolus"  # and opens the next
SKIP = "skip"  # it was not given
VOID = "void"  # it was given, but does not count, for the reason in the text
END = "end"
TEST_END = "test_end"  # listening is over, and a pause begins
TEST = "test"  # a further test of the visit begins. Its details hold the protocol
ACTIONS = (BOLUS, SKIP, VOID, END, TEST_END, TEST)
UNDO = "undo"  # takes back the last action

_STEP_DETAILS = {"iddsi", "volume_ml", "posture", "seconds"}
# The attribute of a Bolus that gives each fact of its swallows.
_MARKED_FACTS = {"bolus": "number", "consistency": "consistency", "volume_ml": "volume_ml", "posture": "posture"}


@dataclass(frozen=True)
class Bolus:
    start: int
    stop: int | None  # None: nothing has ended it
    number: int  # as it was prompted, counting on from the test before
    is_repeat: bool
    step: int | None = None  # its place in the protocol's sequence
    iddsi: int | None = None
    volume_ml: float | None = None
    posture: str = ""
    seconds: float | None = None
    skipped: bool = False
    void_reason: str = ""
    left_ml: float | None = None  # in the cup, if the examiner has entered it
    is_unfinished: bool = False  # the examiner says that the person could not drink it all
    ends_with_recording: bool = False  # as it was meant to
    test: int = 1  # which of the visit's

    @property
    def counts(self) -> bool:
        return not self.skipped and not self.void_reason

    @property
    def name(self) -> str:
        name = f"{'Step' if self.iddsi is None and self.seconds else 'Bolus'} {self.number}"
        return f"{name} (repeat)" if self.is_repeat else name

    @property
    def description(self) -> str:
        return describe_bolus(self.iddsi, self.volume_ml, self.posture)

    @property
    def consistency(self) -> str:
        return "saliva" if self.iddsi is None else IDDSI[self.iddsi]

    def holds(self, swallow: Swallow | Label) -> bool:
        middle = (swallow.onset + swallow.offset) // 2
        return self.start <= middle and (self.stop is None or middle < self.stop)


def details_of(step: Step, place: int) -> dict[str, Any]:
    return {"step": place} | step.model_dump(include=_STEP_DETAILS)


def actions_in(marks: Iterable[Mark]) -> list[Mark]:
    """Return the marks that open or end a bolus and have not been undone."""
    actions: list[Mark] = []
    for mark in marks:
        if mark.kind == UNDO:
            del actions[-1:]
        elif mark.kind in ACTIONS:
            actions.append(mark)
    return actions


def boluses_in(marks: Iterable[Mark]) -> list[Bolus]:
    """Return the boluses as they were marked.

    A SKIP mark with details opens the next bolus as well, so that one undo takes back both.
    """
    boluses: list[Bolus] = []
    test, before = 1, 0
    for mark in actions_in(marks):
        if mark.kind == TEST:
            test, before = test + 1, max((bolus.number for bolus in boluses), default=0)
        if boluses and boluses[-1].stop is None:
            boluses[-1] = replace(
                boluses[-1],
                stop=mark.at,
                skipped=mark.kind == SKIP,
                void_reason=(mark.text or "the reason is not kept") if mark.kind == VOID else "",
                ends_with_recording=bool(mark.details.get("with_recording")),
            )
        if mark.kind == BOLUS or (mark.kind == SKIP and mark.details):
            step = mark.details.get("step")
            number = len(boluses) + 1 if step is None else before + step + 1
            is_repeat = any(earlier.number == number for earlier in boluses)
            details = {name: value for name, value in mark.details.items() if name in _STEP_DETAILS}
            boluses.append(Bolus(mark.at, None, number, is_repeat, step, test=test, **details))
    return boluses


def reviewed_boluses(marks: Iterable[Mark], entries: Iterable[Entry], rate_hz: float) -> list[Bolus]:
    """Return the boluses with what the examiner has said of them since.

    A timed one ends by its timer, however late the next mark came.
    """
    notes = {entry.start: entry for entry in entries if isinstance(entry, BolusNote)}
    boluses = []
    for bolus in boluses_in(marks):
        if bolus.seconds:
            due = bolus.start + round(bolus.seconds * rate_hz)
            bolus = replace(bolus, stop=due if bolus.stop is None else min(bolus.stop, due))
        if note := notes.get(bolus.start):
            reason = bolus.void_reason if note.void_reason is None else note.void_reason
            bolus = replace(bolus, void_reason=reason, left_ml=note.left_ml, is_unfinished=note.is_unfinished)
        boluses.append(bolus)
    return boluses


def marks_for_starts(protocol: Protocol, starts_s: Sequence[float], rate_hz: float, samples: int) -> list[Mark]:
    """Return marks that start a step at each of these times.

    A step ends at the next start, by its timer, or with the recording.
    """
    steps = protocol.sequence
    if steps and not starts_s:
        raise ProtocolError(f"The protocol {protocol.name!r} needs the time at which each step starts, in seconds.")
    if len(starts_s) > len(steps):
        raise ProtocolError(
            f"The protocol {protocol.name!r} has {counted(len(steps), 'step')}, "
            f"too few for {counted(len(starts_s), 'start time')}."
        )
    marks: list[Mark] = []
    for place, start_s in enumerate(starts_s):
        if not (isfinite(start_s) and 0 <= start_s * rate_hz <= samples - 1):
            raise ProtocolError(
                f"The start time {start_s:g} s is outside the recording, which lasts {samples / rate_hz:g} s."
            )
        at = round(start_s * rate_hz)
        if marks and at <= marks[-1].at:
            raise ProtocolError(f"Start times must increase, but {start_s:g} s follows {starts_s[place - 1]:g} s.")
        marks.append(Mark(at=at, kind=BOLUS, details=details_of(steps[place], place)))
    return [*marks, Mark(at=samples, kind=END, details={"with_recording": True})] if marks else []


def bolus_facts(label: Label, boluses: Iterable[Bolus]) -> dict[str, Any]:
    """Return a swallow's facts: as its label says, or else as its bolus was marked."""
    bolus = next((bolus for bolus in boluses if bolus.holds(label) and not bolus.skipped), None)
    marked = {name: bolus and getattr(bolus, attribute) for name, attribute in _MARKED_FACTS.items()}
    return marked | label.facts


def field_columns(fields: Iterable[Field]) -> list[str]:
    """Return the names of a table's columns for these fields, and for what is marked of a bolus."""
    return list(dict.fromkeys(["pas", *_MARKED_FACTS, *(field.name for field in fields)]))


def field_cells(label: Label, boluses: Iterable[Bolus], fields: Sequence[Field]) -> dict[str, Any]:
    """Return a swallow's cells under `field_columns`."""
    cells = {field.name: label.value(field) for field in fields} | bolus_facts(label, boluses)
    return {name: cells[name] for name in field_columns(fields)}
