"""Which sessions were being recorded when the app last died."""

import hashlib
import logging
import os
from contextlib import suppress
from pathlib import Path

from app.files import app_folder, retry_while_locked
from app.session.file_format import is_being_recorded

_log = logging.getLogger(__name__)


def remember(session: Path) -> None:
    """Note that the session is being recorded. This never raises: a recording must not fail for want of the note."""
    try:
        _note_for(session).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _note_for(session).open("wb") as note:
            note.write(os.fsencode(session.resolve()))
            note.flush()
            os.fsync(note.fileno())
    except OSError as error:
        _log.warning("Cannot note the recording in progress: %s", error.strerror)


def forget(session: Path) -> None:
    with suppress(OSError):
        retry_while_locked(_note_for(session).unlink)


def interrupted_sessions() -> list[Path]:
    """Return the sessions whose recording was interrupted. Each stays listed until it is forgotten."""
    found = []
    for note in sorted(app_folder("in-progress").glob("*.txt")):
        with suppress(OSError, ValueError):
            session = Path(os.fsdecode(note.read_bytes()))
            if session.is_file() and not is_being_recorded(session):
                found.append(session)
    return found


def _note_for(session: Path) -> Path:
    return app_folder("in-progress") / f"{hashlib.sha256(os.fsencode(session.resolve())).hexdigest()[:16]}.txt"
