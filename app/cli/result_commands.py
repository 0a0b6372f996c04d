"""Commands that give a recording's results: analyze, export and report."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import ReadingFlags
from app.cli.sharing_command import WithVoice, asking_about_voice
from app.wording import counted
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.exam.protocol import Protocol
    from app.screening.pipeline.findings import Findings
    from app.session.recording import Recording

_NO_SIGNAL = "on a session that holds no signal"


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
    listened: Annotated[
        bool, Option("--listened", help="A person listened for signs throughout, and marked all that they heard.")
    ] = False,
    left_ml: Annotated[
        float | None, Option(metavar="ML", min=0, help="What was left in the cup. A timed drink needs it to pass.")
    ] = None,
    answer: Annotated[
        list[str] | None, Option(metavar="NAME=REPLY", help="Answer another of the result's questions, as count=4.")
    ] = None,
    details: Annotated[bool, Option("--details", help="Print every reason and note of the result.")] = False,
) -> None:
    """Find and classify swallows. A bad file is named, and the others go on."""
    from app.exam import analysing
    from app.exam.protocol import load_protocol
    from app.exchange.opening import open_recording
    from app.model_files import load_model
    from app.reports.as_json import result_json
    from app.reports.phrases import how_to_answer, result_lines
    from app.screening import analysis
    from app.screening.pipeline.detectors import find_detector

    if starts is not None and protocol is None:
        raise BadParameter("--starts gives the times of a protocol's steps. Name one with --protocol")
    if as_json:
        o.refuse("with --json, which holds them", "--details")
    chosen = None if protocol is None else load_protocol(protocol)
    starts_s = _start_times(starts, chosen)
    replies = analysing.Replies(listened, left_ml, _replies_by_name(answer or []), "analyze --save" if save else "")
    classifier = load_model(model)
    finder = find_detector(detector)
    options = reading.options(files)
    terminal.warn([f"{chosen.name}: {chosen.caution}"] if chosen and chosen.caution else [])
    failed = False
    for file in files:
        try:
            with open_recording(file, options) as recording, terminal.progress(file.name) as progress:
                if len(files) == 1 and recording.info.is_counted_by_person:
                    o.refuse(_NO_SIGNAL, "--model", "--detector", "--block")
                if save:
                    analysing.check_can_save(recording, chosen)
                steps = analysing.steps_for(recording, chosen, starts_s)
                findings = analysis.analyze(recording, classifier, detector=finder, block=block, progress=progress)
                exam = None
                if save:
                    exam = analysing.save_analysis(recording, findings, steps, replies)
                elif steps or "protocol" in recording.facts or replies != analysing.Replies():
                    exam = analysing.examine_by_steps(recording, findings, steps, replies)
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
            _print_findings(recording, findings, result_lines(exam, whole=details) if exam else [])
            for line in how_to_answer(exam) if exam else []:
                terminal.tell(line)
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
    key: Annotated[
        Path | None, Option(metavar="FILE", help="Take the copy's codes from this key, as the deidentify command does.")
    ] = None,
    with_voice: WithVoice = False,
    *,
    reading: ReadingFlags,
    force: o.Force = False,
) -> None:
    """Write a recording's raw samples, or its swallows, for other tools."""
    from app.exchange.opening import open_recording
    from app.model_files import load_model
    from app.reports.tables import export_recording
    from app.research.sharing.copying import deidentify_recording
    from app.session.recording import describe_gaps

    if swallows and deidentify:
        raise BadParameter("choose one of --swallows and --deidentify")
    if not deidentify:
        o.refuse("without --deidentify", "--participant", "--key", "--with-voice")
    o.check_outputs(force, out, inputs=[file, key])
    with open_recording(file, reading.options([file])) as recording:
        if deidentify:
            copy = partial(deidentify_recording, recording, out, key_file=key, participant=participant, overwrite=force)
            asking_about_voice(copy, with_voice)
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
    with open_recording(session, reading.options([session])) as recording:
        if recording.info.is_counted_by_person:
            o.refuse(_NO_SIGNAL, "--model")
        if model:
            findings = analysis.analyze(recording, load_model(model))
        else:
            findings = analysis.current_findings(recording, load_model())
        exam = examine_recording(recording, findings)
        unprinted = write_report(recording, exam, out, overwrite=force)
    terminal.warn([*exam.warnings, *unprinted])


def _start_times(starts: str | None, protocol: "Protocol | None") -> list[float]:
    if protocol and protocol.steps and not starts:
        raise BadParameter("--protocol needs --starts: the time at which each step starts, in seconds, such as 5,20.5")
    try:
        return [float(part) for part in o.listed(starts)]
    except ValueError:
        raise BadParameter(f"--starts takes seconds with commas between, such as 5,20.5, not {starts!r}") from None


def _replies_by_name(answers: list[str]) -> dict[str, str]:
    pairs = [answer.partition("=") for answer in answers]
    for name, equals, reply in pairs:
        if not (name.strip() and reply.strip()):
            raise BadParameter(f"--answer takes NAME=REPLY, such as count=4, not {name + equals + reply!r}")
    replies = {name.strip(): reply for name, _, reply in pairs}
    if len(replies) < len(pairs):
        raise BadParameter("--answer names one question twice")
    return replies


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
