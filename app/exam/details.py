"""Correct a session's details. A corrected code also leaves the names of its files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.exam.review import signature
from app.session import moving
from app.session.annotations import Fact
from app.session.reader import Session
from app.session.recording import RecordingError


@dataclass(frozen=True)
class Corrected:
    path: Path
    remarks: tuple[str, ...] = ()  # what is left for the user to do


def correct_details(path: Path, facts: Mapping[str, Any], author: str, others: Iterable[Path] = ()) -> Corrected:
    """Store these facts in a closed session, and rename its files if they bear a code that it had before.

    An empty value removes its fact. `others` is as for `moving.own_files`.
    """
    if not author.strip():
        raise RecordingError("Type your name or initials first.")
    files = moving.own_files(path, others)
    with Session(path) as session:
        if facts:
            items = [Fact(name=name, value=value or None) for name, value in facts.items()]
            session.add(items, author=signature(author))
        stem = moving.corrected_stem(session)
    remarks = ["Reports and exports that were saved before still show the old details. Save them again."]
    remarks = remarks if facts and files.named else []
    if stem == path.stem:
        return Corrected(files.session, tuple(remarks))
    try:
        renamed = moving.move(files, files.session.parent, stem)
    except RecordingError as error:
        again = "Save the details again to take the old code out of the names."
        return Corrected(files.session, (f"The details are saved. {error} {again}", *remarks))
    namesakes = (other.name for other in renamed.parent.iterdir() if other.name.startswith(path.stem))
    if left := sorted(name for name in namesakes if not name.startswith(stem)):
        remarks.append(f"These are not the session's own files, and keep their names: {', '.join(left)}")
    return Corrected(renamed, tuple(remarks))
