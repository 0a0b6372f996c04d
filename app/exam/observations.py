"""Airway signs, and the events that may hide a swallow, with what people have said of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from app.exchange.labels.matching import edges, overlap, same_swallow_pairs
from app.session.annotations import POSSIBLE_COUGH, POSSIBLE_SWALLOW, AddedSign, Dismissal, Entry, Mark, OtherEvent
from app.session.labels import Label
from dsp_core.messages import Message

ASPIRATION = "aspiration"  # it is seen on an X-ray, so it has no key, and comes only with a file
OTHER_SIGNS = ("breathlessness", "drooling", "oral_residue")
# Kinds of mark. The detector calls the first two a cough.
SIGNS = ("cough", "throat_clear", "wet_voice", ASPIRATION, *OTHER_SIGNS)
MOVEMENT = "movement"
OBSERVED = (*SIGNS, POSSIBLE_COUGH, POSSIBLE_SWALLOW, MOVEMENT)  # the kinds that become observations

_HARMLESS = ("speech", "noise")


@dataclass(frozen=True)
class Observation:
    """One that a person marked is a moment, so its offset is its onset."""

    kind: str
    onset: int
    offset: int
    reason: Message | None = None
    dismissals: tuple[Dismissal, ...] = ()

    @property
    def is_marked(self) -> bool:
        return self.onset == self.offset

    @property
    def stands(self) -> bool:
        return not self.dismissals

    @property
    def title(self) -> str:
        kind = self.kind.replace("_", " ")
        if self.kind in SIGNS:
            return f"{kind} ({'marked' if self.is_marked else 'detected'})"
        return f"{kind} ({self.reason})" if self.reason else kind

    def dismissal(self) -> Dismissal:
        return Dismissal(kind=self.kind, onset=self.onset, offset=self.offset)


def signs_in(others: Iterable[OtherEvent], marks: Iterable[Mark], entries: Sequence[Entry]) -> tuple[Observation, ...]:
    """Return the signs that were detected, marked during the recording or added since, even dismissed ones."""
    signs = [Observation(event.kind, event.onset, event.offset) for event in others if event.kind in SIGNS]
    signs += [Observation(mark.kind, mark.at, mark.at) for mark in marks if mark.kind in SIGNS]
    signs += [Observation(entry.kind, entry.at, entry.at) for entry in entries if isinstance(entry, AddedSign)]
    return with_dismissals(signs, entries)


def unclear_in(
    others: Sequence[OtherEvent], labels: Iterable[Label], entries: Sequence[Entry]
) -> tuple[Observation, ...]:
    """Return the possible swallows and the movements.

    A possible swallow that a person has labelled or rejected is no longer one.
    """
    by_people = [edges(label) for label in labels if not label.is_truth]
    labelled = {j for _, j in same_swallow_pairs(by_people, [edges(event) for event in others])}
    unclear = [
        Observation(event.kind, event.onset, event.offset, event.reason)
        for j, event in enumerate(others)
        if event.kind == MOVEMENT or (event.kind == POSSIBLE_SWALLOW and j not in labelled)
    ]
    return with_dismissals(unclear, entries)


def harmless_in(others: Iterable[OtherEvent]) -> tuple[Observation, ...]:
    """Return the speech and noise, which matter only for the swallow that they may hide."""
    events = sorted((event for event in others if event.kind in _HARMLESS), key=lambda event: event.onset)
    return tuple(Observation(event.kind, event.onset, event.offset) for event in events)


def is_unscreened(event: OtherEvent) -> bool:
    """Return whether the event leaves its stretch unscreened. An unknown kind is not taken to be harmless."""
    return event.kind not in (*OBSERVED, *_HARMLESS)


def dismisses(dismissal: Dismissal, observation: Observation) -> bool:
    """Return whether the dismissal applies to this observation.

    Another analysis may move a detected event's edges a little. One that is mostly elsewhere is another event.
    """
    said = (dismissal.onset, dismissal.offset)
    seen = (observation.onset, observation.offset)
    return dismissal.kind == observation.kind and (said == seen or overlap(said, seen) > (seen[1] - seen[0]) / 2)


def with_dismissals(
    observations: list[Observation], entries: Sequence[Entry], *, exactly: bool = False
) -> tuple[Observation, ...]:
    """Return the observations in order of time, each with its dismissals.

    `exactly` is for those that no analysis moves, so that dismissing one spares its neighbour.
    """
    dismissals = [entry for entry in entries if isinstance(entry, Dismissal)]
    joined = []
    for observation in sorted(observations, key=lambda observation: observation.onset):
        own = [said for said in dismissals if dismisses(said, observation)]
        if exactly:
            own = [said for said in own if (said.onset, said.offset) == (observation.onset, observation.offset)]
        joined.append(replace(observation, dismissals=tuple(own)))
    return tuple(joined)
