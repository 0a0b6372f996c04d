"""The course of a session: which bolus was given when. It is replayed from the marks, so undo erases nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from app.exam.protocol import IDDSI, Step, describe_bolus
from app.recordings.annotations import Label, Mark, Swallow

# Kinds of mark. BOLUS opens one and ends the last; SKIP says that the open one was not given.
BOLUS, SKIP, END, UNDO = "bolus", "skip", "end", "undo"
ACTIONS = (BOLUS, SKIP, END)  # what UNDO takes back


@dataclass(frozen=True)
class Bolus:
    start: int
    stop: int | None  # None while it is open
    number: int  # as it was prompted
    is_repeat: bool
    step: int | None = None  # its place in the protocol's sequence
    iddsi: int | None = None
    volume_ml: float | None = None
    posture: str = ""
    seconds: float | None = None
    skipped: bool = False

    @property
    def name(self) -> str:
        return f"Bolus {self.number}" + " (repeat)" * self.is_repeat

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
    return {"step": place} | step.model_dump(include={"iddsi", "volume_ml", "posture", "seconds"})


def actions_in(marks: Iterable[Mark]) -> list[Mark]:
    """The marks that steer the course and have not been undone."""
    actions: list[Mark] = []
    for mark in marks:
        if mark.kind == UNDO:
            del actions[-1:]
        elif mark.kind in ACTIONS:
            actions.append(mark)
    return actions


def boluses_in(marks: Iterable[Mark]) -> list[Bolus]:
    """A SKIP mark with details opens the next bolus as well, so that one undo takes back both."""
    boluses: list[Bolus] = []
    for mark in actions_in(marks):
        if boluses and boluses[-1].stop is None:
            boluses[-1] = replace(boluses[-1], stop=mark.at, skipped=mark.kind == SKIP)
        if mark.kind == BOLUS or mark.details:
            known = {k: v for k, v in mark.details.items() if k in ("step", "iddsi", "volume_ml", "posture", "seconds")}
            number = len(boluses) + 1 if known.get("step") is None else known["step"] + 1
            boluses.append(Bolus(mark.at, None, number, bool(boluses) and boluses[-1].number == number, **known))
    return boluses


def bolus_facts(span: Swallow | Label, label: Label | None, boluses: Iterable[Bolus]) -> dict[str, Any]:
    """What was swallowed: as its label says, or else as it was marked."""
    bolus = next((bolus for bolus in boluses if bolus.holds(span)), None)
    return {
        "bolus": (label and label.bolus) or (bolus and bolus.number),
        "consistency": (label and label.consistency) or (bolus and bolus.consistency),
        "volume_ml": bolus and bolus.volume_ml,
        "posture": (label and label.posture) or (bolus and bolus.posture),
    }
