"""A session is one visit, and may hold several tests. This parts its marks and its evidence by test."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from app.exam.boluses import TEST, TEST_END, Bolus
from app.exam.evidence import Evidence
from app.exam.protocol import Protocol, protocol_in
from app.session.annotations import Mark

OVERRIDE = "override"  # a kind of mark. Its text says why a test was given against its stop rule


@dataclass(frozen=True)
class GivenTest:
    """The first test's protocol is a fact of the session. Each later one begins with a mark that holds its own."""

    protocol: Protocol
    number: int  # from 1
    start: int
    end: int | None = None  # where listening was over. None: it lasted to the end of the recording
    next_start: float = inf

    @property
    def anchor(self) -> int | None:
        """The sample by which its questions differ from another test's."""
        return self.start if self.number > 1 else None


def tests_in(marks: Iterable[Mark], facts: Mapping[str, Any]) -> list[GivenTest]:
    """Return the visit's tests in order. Raises ProtocolError if a protocol cannot be read."""
    first = protocol_in(facts)
    tests = [GivenTest(first, 1, 0)] if first else []
    for mark in marks if first else ():
        last = tests[-1]
        if mark.kind == TEST_END and last.end is None:
            tests[-1] = replace(last, end=mark.at)
        elif mark.kind == TEST and (protocol := protocol_in(mark.details)):
            tests[-1] = replace(last, end=mark.at if last.end is None else last.end, next_start=mark.at)
            tests.append(GivenTest(protocol, len(tests) + 1, mark.at))
    return tests


def boluses_of(test: GivenTest, boluses: Sequence[Bolus]) -> tuple[Bolus, ...]:
    return tuple(bolus for bolus in boluses if bolus.test == test.number)


def evidence_of(test: GivenTest, whole: Evidence, surveyed_until: int) -> Evidence:
    """Return the part of a visit's evidence that bears on one test.

    A sign or a rater's score in a pause goes with the test before it. Nothing else there counts, since people then
    talk, move and handle the sensor.
    """
    own = boluses_of(test, whole.boluses)
    end = whole.samples if test.end is None else min(test.end, whole.samples)
    later = min((bolus.start for bolus in whole.boluses if bolus.test > test.number), default=inf)
    is_first = all(bolus.test >= test.number for bolus in whole.boluses)
    earliest = 0 if is_first else own[0].start if own else inf

    def is_during(onset: int, offset: int) -> bool:
        return offset >= test.start and (test.end is None or onset < end)

    return replace(
        whole,
        samples=end,
        boluses=own,
        signs=tuple(sign for sign in whole.signs if earliest <= sign.onset < later),
        swallows=tuple(
            swallow
            for swallow in whole.swallows
            if is_during(swallow.onset, swallow.offset) or (swallow.pas_by_people and end <= swallow.onset < later)
        ),
        unclear=tuple(event for event in whole.unclear if is_during(event.onset, event.offset)),
        possible_coughs=tuple(sound for sound in whole.possible_coughs if is_during(sound.onset, sound.offset)),
        disputed=tuple(label for label in whole.disputed if is_during(label.onset, label.offset)),
        is_complete=whole.is_complete or (test.end is not None and test.end <= surveyed_until),
    )
