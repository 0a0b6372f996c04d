"""Free text that names an airway sign. It may say "no cough", so it is never a sign itself: it raises one question."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from app.exam.observations import ASPIRATION
from app.screening.cues import CHECK
from app.session.annotations import AddedNote, BolusNote, Entry, Mark
from app.session.labels import Label
from app.session.recording import Recording

LEFT_OUT = "A text that was left out named a sign, such as a cough."  # stands for it, and so raises the same question
SIGN_NOT_CHOSEN = "Other sign was pressed, but none was chosen: breathlessness, drooling or oral residue."  # likewise

# By the kind of mark that says the same. A needless question costs one key, so parts of words match too.
# A wet swallow is only one of water. A text of only C, T and W comes from someone who took those for marking keys.
_SIGN_WORDS = {
    "cough": r"(?<!hic)cough|husten|\btoux|\btos(se)?\b|^(?=.*c)[ctw ]+$",
    "throat_clear": r"throat.{0,15}cl(ea)?r|clear.{0,20}throat|räusper|^(?=.*t)[ctw ]+$",
    "wet_voice": r"\bwet(?! ?swallow)|gurgl|hoarse|bubbl|voice.{0,25}chang|chang.{0,20}voice|feuchte stimme"
    r"|^(?=.*w)[ctw ]+$",
    "aspiration": r"aspira[tcçz]|\basp\b",
    "breathlessness": r"breathless|short(ness)? of breath",
    "drooling": r"drool",
    "oral_residue": r"oral residue",
    "": r"chok(e|ing)|splutter|stridor|penetrat|wrong way|(\bpas|p-a scale|rosenbek)\W{0,3}[3-8]\b",
}
_OWN_MARKS = (CHECK, "simulated")  # the app wrote their texts


@dataclass(frozen=True)
class SignText:
    text: str
    at: int | None  # None: it is about the whole recording


def sign_texts_in(
    marks: Iterable[Mark], labels: Iterable[Label], entries: Iterable[Entry], facts: Mapping[str, Any]
) -> tuple[SignText, ...]:
    """Return each mark's text, note, comment, plan, reason for voiding and label's field that names a sign."""
    found = [SignText(m.text, m.at) for m in marks if m.kind not in _OWN_MARKS and names_a_sign(m.text, but=m.kind)]
    others = [SignText(str(facts.get(name) or ""), None) for name in ("comments", "plan")]
    others += [SignText(text, label.onset) for label in labels for text in _texts_of(label)]
    for entry in entries:
        if isinstance(entry, AddedNote):
            others.append(SignText(entry.text, entry.at))
        elif isinstance(entry, BolusNote) and entry.void_reason:
            others.append(SignText(entry.void_reason, entry.start))
    found += [each for each in others if names_a_sign(each.text)]
    return tuple(sorted(found, key=lambda each: (each.at or 0, each.text)))


def sign_texts_of(recording: Recording) -> tuple[SignText, ...]:
    labels = (*recording.labels, *recording.rejections)
    return sign_texts_in(recording.marks, labels, recording.entries, recording.facts)


def names_a_sign(text: str, *, but: str | None = None) -> bool:
    """Return whether the text names a sign, other than of the kind `but`."""
    return any(kind != but for kind in _kinds_in(text))


def signs_named(text: str) -> list[str]:
    """Return the kinds of sign that the text names, and that an examiner can mark."""
    return [kind for kind in _kinds_in(text) if kind not in ("", ASPIRATION)]


def digest_of(texts: Sequence[SignText]) -> str:
    """Return what an answer about these texts quotes, so that it lapses when one is added or reworded."""
    return hashlib.sha256(json.dumps([each.text for each in texts]).encode()).hexdigest()[:16]


def _kinds_in(text: str) -> list[str]:
    words = " ".join(text.replace("_", " ").casefold().split())
    return [kind for kind, pattern in _SIGN_WORDS.items() if words and re.search(pattern, words)]


def _texts_of(label: Label) -> Iterator[str]:
    """Yield each of its fields with its name, since a lab's own may be "cough: yes". A score has its own check."""
    ratings = [*label.ratings, *([label.consensus] if label.consensus else [])]
    for values in (label.facts, *(rating.answers for rating in ratings)):
        yield from (f"{name}: {value}" for name, value in values.items() if name != "pas")
