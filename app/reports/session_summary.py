"""One session in a line: whose it is, its result, and how far it is rated."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict

from app.session.annotations import Outcome
from app.session.file_format import SUFFIX
from app.session.moving import corrected_stem
from app.session.reader import Session
from app.session.recording import Recording
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.exam.exam import Exam

X_RAY_STUDY = "X-ray study"


class Measured(BaseModel):
    """One measure of one test."""

    model_config = ConfigDict(frozen=True)

    test: str
    attempt: int  # from 1, where a visit repeats the test
    title: str
    value: str  # with its unit
    number: float
    cut_off: str
    limit: float | None
    is_main: bool

    @property
    def unit(self) -> str:
        return self.value.partition(" ")[2]

    @property
    def column(self) -> str:
        attempt = f", attempt {self.attempt}" if self.attempt > 1 else ""
        return f"{self.test}{attempt}: {self.title}{f' ({self.unit})' if self.unit else ''}"


class SessionSummary(BaseModel):
    model_config = ConfigDict(frozen=True)

    path: Path
    name: str = ""  # of its file, without any code that has been corrected since
    participant: str = ""
    examiner: str = ""
    started: str = ""  # such as 2026-03-01 14:05
    duration_s: float | None = None
    tests: tuple[str, ...] = ()
    is_simulated: bool = False
    remarks: tuple[str, ...] = ()
    is_examined: bool = False  # the fields below mean nothing until then
    outcome: Outcome | None = None
    shape: str = ""
    result: str = ""  # its headline
    is_confirmed: bool = False
    confirmed_earlier: str = ""  # the headline of a confirmation that has lapsed
    measures: tuple[Measured, ...] = ()
    swallows: int = 0
    rated: int = 0
    raters: int = 0
    unsettled: int = 0

    @property
    def standing(self) -> str:
        return "" if self.outcome is None else "confirmed" if self.is_confirmed else "provisional"


def summarise_header(path: Path) -> SessionSummary:
    """Summarise a session from its header alone, which is quick whatever its length."""
    if path.suffix.lower() != SUFFIX:
        return SessionSummary(path=path, name=path.name, remarks=("not a session",), is_examined=True)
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
    return SessionSummary(path=path, name=path.name, remarks=("cannot be opened",), is_examined=True)


def _header(session: Session) -> SessionSummary:
    remarks = {
        "interrupted": session.interrupted,
        "damaged": bool(session.damaged),
        "simulated": session.info.origin == "simulator",
        "no sensor": session.info.is_counted_by_person,
    }
    return SessionSummary(
        path=session.path,
        name=corrected_stem(session) + session.path.suffix,
        participant=session.participant,
        examiner=str(session.facts.get("examiner", "")),
        started=str(session.facts.get("started_at", "")).replace("T", " ")[:16],
        duration_s=session.duration_s,
        tests=tuple(filter(None, [_protocol_name(session)])),
        is_simulated=remarks["simulated"],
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
    from app.reports.brief import SHAPES, headline_of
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
        fields["outcome"] = exam.result.outcome
        fields["shape"] = SHAPES[exam.result.outcome]
        fields["tests"] = tuple(dict.fromkeys(test.protocol.name for test in exam.tests))
        fields["is_confirmed"] = exam.result.confirmed
        if lapsed := exam.lapsed_confirmation:
            fields["confirmed_earlier"] = headline_of(exam, lapsed.result)
        fields["measures"] = tuple(_measured(exam))
    return header.model_copy(update=fields)


def _measured(exam: "Exam") -> Iterator[Measured]:
    from app.reports.brief import measures_of

    names = []
    for test in exam.tests:
        names.append(name := test.protocol.name)
        for measure in measures_of(test) if test.has_measured else ():
            yield Measured(test=name, attempt=names.count(name), is_main=measure.is_main, **vars(measure))
