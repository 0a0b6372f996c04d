"""The text in a file becomes marks and comments. Text that is plainly an airway sign becomes that sign.

Our own exports write their signs, scores and dismissals in the forms that are read here, so these must not change.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from app.exchange.decoding import is_missing
from app.exchange.interpreting.names import has_word, words
from app.session.annotations import POSSIBLE_COUGH, Dismissal, Mark
from app.session.labels import Label, Rating
from app.session.recording import Recording

Note = tuple[float, float | None, str]  # onset and duration in seconds, and text

# Where our exports keep their notes, as JSON. A WAV file's comment would be too short for them.
NOTES_KEY = "swallowscope_notes"  # in TDMS and MAT
NOTES_CHUNK = b"swsn"
DISMISSED = ", dismissed"  # after a kind
YES = ("1", "1.0", "yes", "y", "true", "x", "+", "present", "ja", "oui", "sí", "wahr", "vrai", "verdadero")
NO = ("0", "0.0", "no", "n", "false", "absent", "nein", "non", "falsch", "faux", "falso")

_SIGNS = {
    "cough": r"cough(s|ed|ing)?( (fit|bout|after(wards)?|after swallow(ing)?))?|husten|toux|tos|tosse",
    "throat_clear": r"throat ?clear(s|ed|ing|ance)?|clear(s|ed|ing)? (of )?(the |his |her |their )?throat|räuspern",
    "wet_voice": r"(wet|gurgl(y|ing)) ?(voice|vocal)( quality)?|voice (is |sounds )?(wet|gurgly)|feuchte stimme",
    "aspiration": r"aspirat(ion|ions|ed|es|ing)|aspiración|aspirazione|aspiração",
    "breathlessness": r"breathless(ness)?|short(ness)? of breath",
    "drooling": r"drool(s|ed|ing)?",
    "oral_residue": r"oral residue",
}
# Words that leave a sign a sign. With any other, as in `no cough` or `voluntary cough`, the text stays a note.
_QUALIFIERS = (
    r"weak|strong|mild|severe|small|big|wet|dry|reflex(ive)?|silent|overt|trace|delayed|immediate|post swallow"
    r"|patient|pt|participant|subject|noted|heard|observed|start|onset|x|[1-9]\d*"
)
_MENTIONS = (
    r"cough|throat.*cl(ea)?r|clear.*throat|\bwet|gurgl|hoarse|bubbl|voice.*chang|chang.*voice|aspira[tcçz]|\basp\b"
    r"|wrong way|p-a scale|rosenbek|penetrat|chok|splutter|stridor|husten|räusper|feuchte stimme|\btoux|\btos(se)?\b"
    r"|breathless|drool"
)
_SCORE = re.compile(r"PAS ([1-8])(?: for (\d+(?:\.\d+)?) s)?")
_ASPIRATION_FROM_PAS = 6  # Rosenbek's: below the vocal folds


def sign_named(text: str) -> str | None:
    """Return the kind of sign that the whole text is, or None. `cough?` and `cough: -` are open to doubt."""
    if re.search(r"[?=:/]|^\W*[-\N{EN DASH}]|[-\N{EN DASH}]\W*$", text):
        return None
    plain = words(text)
    for kind, pattern in _SIGNS.items():
        if re.fullmatch(rf"(({_QUALIFIERS}) )*({pattern})( ({_QUALIFIERS}))*", plain):
            return kind
    return None


def mentions_sign(text: str) -> bool:
    """Return whether the text may tell of a sign. Such text is kept even where other text is not."""
    return bool(re.search(_MENTIONS, words(text)))


def said_under(title: str, cell: str) -> str:
    """Return what a cell says. Under a title that names a sign, yes is that sign, and no says nothing."""
    if not mentions_sign(title) or sign_named(cell):
        return "" if is_missing(cell) else cell
    if is_missing(cell) or cell.casefold() in NO:
        return ""
    return title if cell.casefold() in YES else f"{title}: {cell}"


def is_for_comments(name: str) -> bool:
    """Return whether a column, a field or a variable of this name holds free text."""
    return has_word(name, r"comments?|notes?|remarks?|annotations?|events?|mark(er)?s?|^descriptions?|kommentar")


def notes_in_json(text: object) -> list[Note]:
    """Return the notes that our own export stored as JSON, or none if it is anything else."""
    with suppress(ValueError, TypeError):
        return [(float(at_s), float(length_s or 0), str(said)) for at_s, length_s, said in json.loads(str(text))]
    return []


def by_people(notes: Iterable[Note]) -> list[Note]:
    """Return the notes on the airway that the signal cannot give again: scores, and moments that people marked."""
    return [
        (onset_s, length_s, text)
        for onset_s, length_s, text in notes
        if _SCORE.fullmatch(text) or (not length_s and mentions_sign(text) and not text.endswith(DISMISSED))
    ]


def add_notes(recording: Recording, notes: Iterable[Note], comments: Iterable[str] = ()) -> None:
    """Give the recording its file's notes, and the comments that have no time. Nothing is added twice.

    A sign with no time stands at the last sample: that is when it was known, and there it counts in any test.
    """
    rate_hz = recording.info.rate_hz
    last = recording.samples - 1
    marks = []
    for onset_s, length_s, text in notes:
        at = round(onset_s * rate_hz)
        if mentions_sign(text):  # outside the recording, it would count for nothing
            at = min(max(at, 0), last)
        offset = max(at, min(round((onset_s + (length_s or 0)) * rate_hz), recording.samples))
        if mark := _take(recording, at, offset, text):
            marks.append(mark)
    lines = str(recording.facts.get("comments", "")).splitlines()
    for line in (line.strip() for comment in comments for line in comment.splitlines()):
        if kind := sign_named(line):
            marks.append(Mark(at=last, kind=kind, text="at no stated time"))
        elif line and line not in lines:
            lines.append(line)
    known = {(mark.at, mark.kind, mark.text) for mark in recording.marks}
    added = {(mark.at, mark.kind, mark.text): mark for mark in marks}
    new = [mark for key, mark in added.items() if key not in known]
    recording.marks = sorted([*recording.marks, *new], key=lambda mark: mark.at)
    if lines:
        recording.facts["comments"] = "\n".join(lines)


def _take(recording: Recording, at: int, offset: int, text: str) -> Mark | None:
    """Return the note's mark, or else give the recording the score or the dismissal that it is."""
    if score := _SCORE.fullmatch(text):
        pas = int(score[1])
        offset = min(offset + round(float(score[2] or 0) * recording.info.rate_hz), recording.samples)
        if offset > at:
            recording.labels.append(Label(onset=at, offset=offset, ratings=(Rating().changed(pas=pas),)))
            return None
        if pas >= _ASPIRATION_FROM_PAS:
            return Mark(at=at, kind="aspiration", text=text)
    if text.endswith(DISMISSED) and (kind := text.removesuffix(DISMISSED)) in (*_SIGNS, POSSIBLE_COUGH):
        if offset > at:  # the detector will find it again. A dismissed mark is simply gone
            recording.entries = [*recording.entries, Dismissal(kind=kind, onset=at, offset=offset)]
        return None
    if sign := sign_named(text):
        return Mark(at=at, kind=sign, text="" if words(text) == words(sign) else text)
    return Mark(at=at, kind="note", text=text)
