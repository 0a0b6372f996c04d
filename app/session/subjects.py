"""What each kind of entry is called in a session's history."""

from app.session.annotations import (
    AddedNote,
    AddedSign,
    Answer,
    BolusNote,
    Clip,
    Dismissal,
    Entry,
    GivenResult,
    OwnReferral,
)
from app.session.labels import Label

SUBJECTS: dict[str, type[Entry]] = {
    "label": Label,
    "sign": AddedSign,
    "note": AddedNote,
    "dismissal": Dismissal,
    "bolus": BolusNote,
    "answer": Answer,
    "referral": OwnReferral,
    "clip": Clip,
    "result": GivenResult,
}


def subject_of(entry: Entry) -> str:
    return next(subject for subject, kind in SUBJECTS.items() if isinstance(entry, kind))
