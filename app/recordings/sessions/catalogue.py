"""The list of sessions in a folder."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from app.recordings.recording import RecordingError
from app.recordings.sessions.session import Session
from app.recordings.sessions.session_format import SUFFIX


@dataclass(frozen=True)
class Entry:
    path: Path
    participant: str = ""
    started: str = ""  # such as 2026-03-01 14:05
    duration_s: float | None = None
    remark: str = ""

    def matches(self, search: str) -> bool:
        text = f"{self.participant} {self.started} {self.path.name}".casefold()
        return all(word in text for word in search.casefold().split())


def list_sessions(folder: Path, recent: Iterable[Path]) -> list[Entry]:
    """Recent files first, in their order; then the folder's sessions, newest first."""
    first = [path for path in recent if path.is_file()]
    rest = [_describe(path) for path in folder.glob(f"*{SUFFIX}") if path not in first]
    return [
        *map(_describe, first),
        *sorted(rest, key=lambda entry: (entry.started, entry.path), reverse=True),
    ]


def _describe(path: Path) -> Entry:
    if path.suffix.lower() != SUFFIX:
        return Entry(path)
    try:
        with Session(path) as session:
            started = str(session.facts.get("started_at", "")).replace("T", " ")[:16]
            remarks = ["interrupted"] * session.interrupted + ["simulated"] * (session.info.origin == "simulator")
            return Entry(path, session.participant, started, session.duration_s, ", ".join(remarks))
    except RecordingError:
        return Entry(path, remark="cannot be opened")
