"""Commands that give a recording's results: analyze, export and report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import ReadingFlags
from app.wording import counted
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.exam.exam import Exam
    from app.exam.protocol import Protocol
    from app.screening.pipeline.findings import Findings
    from app.session.annotations import Fact, Mark
    from app.session.recording import Recording


def analyze(
    files: Annotated[list[Path], Argument(metavar="FILE...")],
    model: o.ModelFile = None,
    detector: Annotated[
        str,
        Option(metavar="NAME|FILE", help="stream, the papers' cmeans or sequential-cmeans, or a trained one's file."),
    ] = "stream",
    block: Annotated[
        int | None, Option(metavar="SAMPLES", min=1, help="Feed blocks of this size; results do not change.")
    ] = None,
    save: Annotated[
        bool, Option("--save", help="Also add the results to each session, keeping all that it holds.")
    ] = False,
    *,
    reading: ReadingFlags,
    as_json: o.Json = False,
    protocol: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Also give this protocol's result. It needs --starts.")
    ] = None,
    starts: Annotated[
        str | None, Option(metavar="T1,T2,...", help="The time at which each step starts, in seconds.")
    ] = None,
) -> None:
    """Find and classify swallows. A bad file is named, and the others go on."""
    from app.exam.protocol import load_protocol
    from app.exchange.opening import open_recording
    from app.model_files import load_model
    from app.reports.as_json import result_json
    from app.reports.phrases import result_lines
    from app.screening import analysis
    from app.screening.pipeline.detectors import find_detector

    if starts is not None and protocol is None:
        raise BadParameter("--starts gives the times of a protocol's steps. Name one with --protocol")
    chosen = None if protocol is None else load_protocol(protocol)
    starts_s = _start_times(starts, chosen)
    classifier = load_model(model)
    finder = find_detector(detector)
    options = reading.options()
    terminal.warn([f"{chosen.name}: {chosen.caution}"] if chosen and chosen.caution else [])
    failed = False
    for file in files:
        try:
            with open_recording(file, options) as recording, terminal.progress(file.name) as progress:
                steps = _steps_for(recording, chosen, starts_s, save=save)
                findings = analysis.analyze(recording, classifier, detector=finder, block=block, progress=progress)
                exam = _saved(recording, findings, steps) if save else _unsaved(recording, findings, steps)
        except UserError as error:
            terminal.error(str(error))
            failed = True
            continue
        warnings = list(exam.warnings) if exam else findings.warnings
        terminal.warn(f"{file}: {warning}" for warning in warnings)
        if as_json:
            fields = {"warnings": warnings, "result": exam and result_json(exam)}
            terminal.print_json(findings.as_json(str(file), recording.duration_s) | fields)
        else:
            _print_findings(recording, findings, result_lines(exam) if exam else [])
    raise Exit(int(failed))


def export(
    file: Path,
    out: Annotated[Path, Argument(help="Ends in .csv, .edf, .mat, .npy, .tdms or .wav.")],
    swallows: Annotated[
        bool, Option("--swallows", help="Write the swallows: .csv, .json, or .txt for Audacity.")
    ] = False,
    deidentify: Annotated[
        bool, Option("--deidentify", help="Write a .swallow copy without codes, dates or free text.")
    ] = False,
    participant: Annotated[str, Option(metavar="CODE", help="A new code for the de-identified copy.")] = "",
    *,
    reading: ReadingFlags,
    force: o.Force = False,
) -> None:
    """Write a recording's raw samples, or its swallows, for other tools."""
    from app.exchange.opening import open_recording
    from app.model_files import load_model
    from app.reports.tables import export_recording
    from app.reports.writers.deidentifying import write_deidentified
    from app.session.recording import describe_gaps

    if swallows and deidentify:
        raise BadParameter("choose one of --swallows and --deidentify")
    o.check_outputs(force, out, inputs=[file])
    with open_recording(file, reading.options()) as recording:
        if deidentify:
            write_deidentified(recording, out, participant=participant, overwrite=force)
        else:
            terminal.warn(export_recording(recording, out, load_model(), swallows=swallows, overwrite=force))
        terminal.warn(recording.warnings + describe_gaps(recording.gaps(), recording.info.rate_hz))


def report(
    session: Path,
    out: Annotated[Path, Argument(metavar="OUT.pdf")],
    model: Annotated[
        Path | None, Option(metavar="MODEL", help="Analyse afresh with this model, not as stored.")
    ] = None,
    *,
    reading: ReadingFlags,
    force: o.Force = False,
) -> None:
    """Write a session's report."""
    from app.exam.exam import examine_recording
    from app.exchange.opening import open_recording
    from app.model_files import load_model
    from app.reports.report import check_report_name, write_report
    from app.screening import analysis

    check_report_name(out)
    o.check_outputs(force, out, inputs=[session])
    with open_recording(session, reading.options()) as recording:
        if model:
            findings = analysis.analyze(recording, load_model(model))
        else:
            findings = analysis.current_findings(recording, load_model())
        exam = examine_recording(recording, findings)
        write_report(recording, exam, out, overwrite=force)
    terminal.warn(exam.warnings)


def _start_times(starts: str | None, protocol: "Protocol | None") -> list[float]:
    if protocol and protocol.steps and not starts:
        raise BadParameter("--protocol needs --starts: the time at which each step starts, in seconds, such as 5,20.5")
    try:
        return [float(part) for part in o.listed(starts)]
    except ValueError:
        raise BadParameter(f"--starts takes seconds with commas between, such as 5,20.5, not {starts!r}") from None


def _steps_for(
    recording: "Recording", protocol: "Protocol | None", starts_s: list[float], *, save: bool
) -> "tuple[Fact, list[Mark]] | None":
    """The protocol and its marks. Whatever stands in the way of saving is refused here, before the work."""
    from app.exam.boluses import boluses_in, marks_for_starts
    from app.session.annotations import Fact
    from app.session.reader import Session

    if save and not isinstance(recording, Session):
        raise UserError(f"Only a session holds results. Import {recording.path} first.")
    if save and isinstance(recording, Session):
        recording.check_finished()
    if protocol is None:
        return None
    if save and ("protocol" in recording.facts or boluses_in(recording.marks)):
        raise UserError(
            f"{recording.path} has steps of its own, which are never replaced. Leave out --save or --protocol."
        )
    try:
        marks = marks_for_starts(protocol, starts_s, recording.info.rate_hz, recording.samples)
    except UserError as error:
        raise UserError(f"{recording.path}: {error} Check --starts.") from error
    return Fact(name="protocol", value=protocol.model_dump(mode="json")), marks


def _unsaved(recording: "Recording", findings: "Findings", steps: "tuple[Fact, list[Mark]] | None") -> "Exam | None":
    from app.exam.exam import Record, examine_recording

    if steps is None:
        return examine_recording(recording, findings) if "protocol" in recording.facts else None
    protocol, marks = steps
    return examine_recording(recording, findings, record=Record.of(recording).with_steps(protocol.value, marks))


def _saved(recording: "Recording", findings: "Findings", steps: "tuple[Fact, list[Mark]] | None") -> "Exam":
    from app.exam.review import Review
    from app.session.reader import Session

    review = Review(recording, findings)
    review.author = "analyze --save"
    is_first = steps is not None or not (isinstance(recording, Session) and recording.analysis_numbers())
    review.store_analysis(findings, steps=[steps[0], *steps[1]] if steps else [])
    if is_first:
        review.keep_first_result()
    return review.exam


def _print_findings(recording: "Recording", findings: "Findings", result: list[str]) -> None:
    from app.reports.phrases import span_text, verdict_text

    rate_hz = findings.rate_hz
    if recording.info.is_counted_by_person:
        print(f"{recording.path}: there is no signal to analyse. A person marked the swallows.", *result, sep="\n")
        return
    lines = [(s.onset, s.offset, f"swallow  {verdict_text(s, findings)}") for s in findings.swallows]
    lines += [(event.onset, event.offset, event.title) for event in findings.others]
    found = counted(len(findings.swallows), "swallow")
    print(f"{recording.path}: {found} in {recording.duration_s:.1f} s at {rate_hz:g} Hz")
    for onset, offset, text in sorted(lines):
        print(f"  {span_text(onset, offset, rate_hz):>20}  {text}")
    print(findings.model.evidence(recording.info.sensors), findings.model.notice, *result, sep="\n", flush=True)
