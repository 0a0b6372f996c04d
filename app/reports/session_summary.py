"""One session in a line: whose it is, its result, and how far it is rated."""

from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from app.session.file_format import SUFFIX
from app.session.reader import Session
from app.session.recording import Recording
from dsp_core.errors import UserError

X_RAY_STUDY = "X-ray study"


class SessionSummary(BaseModel):
    model_config = ConfigDict(frozen=True)

    path: Path
    participant: str = ""
    started: str = ""  # such as 2026-03-01 14:05
    duration_s: float | None = None
    protocol: str = ""
    remarks: tuple[str, ...] = ()
    is_examined: bool = False  # the fields below mean nothing until then
    result: str = ""  # its headline; empty if there is none
    is_confirmed: bool = False
    measures: tuple[tuple[str, str], ...] = ()  # each one's name and value
    swallows: int = 0
    rated: int = 0
    raters: int = 0
    unsettled: int = 0


def summarise_header(path: Path) -> SessionSummary:
    """Summarise a session from its header alone, which is quick whatever its length."""
    if path.suffix.lower() != SUFFIX:
        return SessionSummary(path=path, remarks=("not a session",), is_examined=True)
    try:
        with Session(path) as session:
            return _header(session)
    except UserError:
        return _unreadable(path)


def summarise(path: Path, progress: Callable[[float], None]) -> SessionSummary:
    """Summarise a session with the result that review would show now, which is not always the stored one.

    This reads all the signal.
    """
    try:
        with Session(path) as session:
            return _examined(session, progress)
    except UserError:
        return _unreadable(path)


def _unreadable(path: Path) -> SessionSummary:
    return SessionSummary(path=path, remarks=("cannot be opened",), is_examined=True)


def _header(session: Session) -> SessionSummary:
    remarks = {
        "interrupted": session.interrupted,
        "damaged": bool(session.damaged),
        "simulated": session.info.origin == "simulator",
        "no sensor": session.info.is_counted_by_person,
    }
    return SessionSummary(
        path=session.path,
        participant=session.participant,
        started=str(session.facts.get("started_at", "")).replace("T", " ")[:16],
        duration_s=session.duration_s,
        protocol=_protocol_name(session),
        remarks=tuple(remark for remark, applies in remarks.items() if applies),
    )


def _protocol_name(recording: Recording) -> str:
    protocol = recording.facts.get("protocol")
    if isinstance(protocol, dict):
        return str(protocol.get("name", ""))
    return X_RAY_STUDY if any(mark.kind == "bolus" for mark in recording.marks) else ""


def _examined(session: Session, progress: Callable[[float], None]) -> SessionSummary:
    # These bring in the signal chain, which a list of unchanged sessions does without.
    from app.exam.exam import Record, examine, judge_for
    from app.exam.rating_progress import rating_progress
    from app.model_files import load_model
    from app.reports.brief import headline_of, measures_of
    from app.screening.analysis import stored_findings, surveyed
    from app.screening.pipeline.findings import Findings

    findings = stored_findings(session)
    remarks = () if findings else ("no analysis is stored",)
    if findings is None:
        findings = Findings(session.info.rate_hz, load_model(), is_surveyed=False)
    elif session.facts.get("protocol"):
        findings = surveyed(session, findings, progress)
    exam = examine(Record.of(session), findings, judge_for(session, findings))
    rating = rating_progress(exam)
    header = _header(session)
    fields = {
        "remarks": header.remarks + remarks,
        "is_examined": True,
        "swallows": rating.swallows,
        "rated": rating.rated,
        "raters": len(rating.raters),
        "unsettled": rating.unsettled,
    }
    if findings.is_surveyed and exam.result:
        fields["result"] = headline_of(exam)
        fields["protocol"] = ", ".join(dict.fromkeys(test.protocol.name for test in exam.tests))
        fields["is_confirmed"] = exam.result.confirmed
        if lapsed := exam.lapsed_confirmation:
            fields["remarks"] = (*header.remarks, *remarks, f"confirmed earlier as {headline_of(exam, lapsed.result)}")
        fields["measures"] = tuple((m.title, m.value) for test in exam.tests for m in measures_of(test))
    return header.model_copy(update=fields)
