"""A participant's earlier results, from the sessions that lie in the same folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from app.exam.exam import Exam, examine_recording
from app.exam.stop_rules import started_at
from app.files import file_stem
from app.screening.analysis import current_findings
from app.session.moving import sessions_in
from app.session.reader import Session
from app.session.recording import Recording
from app.wording import counted, fold
from dsp_core.errors import UserError
from models.safety.model_file import Model

_MOST_SHOWN = 5  # each is read whole


@dataclass(frozen=True)
class EarlierResults:
    exams: list[Exam]  # newest first
    remarks: list[str]


def earlier_results(recording: Recording, fallback: Model) -> EarlierResults:
    """Return the participant's earlier results from the same folder.

    Each session is examined afresh, as it would be for its own report.
    """
    started = started_at(recording.facts)
    if started is None or not recording.participant:
        return EarlierResults([], ["None were looked for: that takes a participant's code and a date."])
    found: dict[float, Path] = {}  # copies of one session count once
    unread = 0
    for path in sorted(sessions_in(recording.path.parent)):
        try:
            with Session(path) as other:
                if _is_visit_of(other, recording.participant, is_simulated=recording.info.origin == "simulator"):
                    found.setdefault(started_at(other.facts) or started, path)
        except UserError:
            unread += 1
    paths = [found[then] for then in sorted(found, reverse=True) if then < started]
    exams = []
    for path in paths[:_MOST_SHOWN]:
        try:
            with Session(path) as other:
                exams.append(examine_recording(other, current_findings(other, fallback)))
        except UserError:
            unread += 1
    remarks = [] if exams else ["None in this session's folder."]
    if len(paths) > _MOST_SHOWN:
        remarks.append(f"Not shown: {counted(len(paths) - _MOST_SHOWN, 'older session')}.")
    if unread:
        remarks.append(f"{counted(unread, 'session')} in the folder could not be read.")
    return EarlierResults(exams, remarks)


def earlier_visits(
    folder: Path, participant: str, fallback: Model, *, is_simulated: bool, but: Path | None = None
) -> Iterator[Exam]:
    """Yield a participant's exams, newest first. Each is read when asked for, and raises UserError if it cannot be."""
    found = []
    for path in (path for path in sessions_in(folder) if participant and path != but):
        try:
            with Session(path) as other:
                if _is_visit_of(other, participant, is_simulated=is_simulated):
                    found.append((started_at(other.facts) or 0, path))
        except UserError:
            if fold(file_stem(participant)) in fold(path.stem):  # only its name says whose it is
                raise
    for _, path in sorted(found, reverse=True):
        with Session(path) as other:
            exam = examine_recording(other, current_findings(other, fallback))
        yield exam


def _is_visit_of(other: Recording, participant: str, *, is_simulated: bool) -> bool:
    """Return whether a recording holds a test of this participant.

    A rehearsal under a real person's code is no result of theirs.
    """
    is_same_kind = (other.info.origin == "simulator") == is_simulated
    return is_same_kind and fold(other.participant) == fold(participant) and "protocol" in other.facts
