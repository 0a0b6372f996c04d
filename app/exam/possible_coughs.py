"""Sounds that may have been coughs. Each is a doubt until a person marks it as a cough, or dismisses it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from app.exam.observations import Observation, with_dismissals
from app.screening.cues import is_cued_cough
from app.screening.pipeline.findings import Findings
from app.session.annotations import POSSIBLE_COUGH, Entry, Mark

# Not from the papers.
_BOUT_PAUSE_S = 0.5  # sounds with less between them are settled as one
_KEY_EARLIEST_S = 0.5  # before the sound, for a mark to be of it
_KEY_LATEST_S = 2.0  # after it


def possible_coughs_in(findings: Findings, marks: Sequence[Mark], entries: Sequence[Entry]) -> tuple[Observation, ...]:
    """Return the possible coughs that no check asked for, a bout as one, even dismissed ones."""
    bouts: list[Observation] = []
    heard = [event for event in findings.others if event.kind == POSSIBLE_COUGH]
    for event in sorted(heard, key=lambda event: event.onset):
        if is_cued_cough(event.kind, event.onset, event.offset, marks, findings.rate_hz):
            continue
        if bouts and event.onset - bouts[-1].offset < _BOUT_PAUSE_S * findings.rate_hz:
            bouts[-1] = replace(bouts[-1], offset=max(bouts[-1].offset, event.offset))
        else:
            bouts.append(Observation(event.kind, event.onset, event.offset, event.reason))
    return with_dismissals(bouts, entries)


def same_sound(sign: Observation, possible: Iterable[Observation], rate_hz: float) -> Observation | None:
    """Return the possible cough that this sign stands for, if any: the nearest, since a key follows its sound."""
    if sign.kind not in ("cough", "throat_clear"):
        return None
    early, late = (_KEY_EARLIEST_S * rate_hz, _KEY_LATEST_S * rate_hz) if sign.is_marked else (0, 0)
    near = [sound for sound in possible if sound.onset - early <= sign.offset and sign.onset <= sound.offset + late]
    return min(near, key=lambda sound: max(sound.onset - sign.offset, sign.onset - sound.offset), default=None)


def without_known_coughs(
    possible: Sequence[Observation], signs: Iterable[Observation], start: int, rate_hz: float
) -> tuple[Observation, ...]:
    """Return the possible coughs that no standing sign accounts for.

    A sign that is over before `start`, where the first step begins, does not count, so it settles no sound that does.
    """
    known = [
        sound
        for sign in signs
        if sign.stands and (sound := same_sound(sign, possible, rate_hz)) and not sign.offset < start <= sound.offset
    ]
    return tuple(sound for sound in possible if sound not in known)
