"""Commands that give a recording's results: analyze, export and report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.wording import counted
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.recordings.recording import Recording
    from app.screening.findings import Findings


def analyze(
    files: Annotated[list[Path], Argument(metavar="FILE...")],
    model: o.ModelFile = None,
    detector: Annotated[
        str, Option(metavar="NAME", help="stream, or the papers' cmeans or sequential-cmeans.")
    ] = "stream",
    block: Annotated[
        int | None, Option(metavar="SAMPLES", min=1, help="Feed blocks of this size; results do not change.")
    ] = None,
    save: Annotated[
        bool, Option("--save", help="Also add the results to each session, keeping all that it holds.")
    ] = False,
    rate: o.Rate = None,
    channels: o.Channels = None,
    units: o.Units = None,
    variable: o.Variable = None,
    rig: o.RigName = None,
    as_json: o.Json = False,
) -> None:
    """Find and classify swallows. A bad file is named, and the others go on."""
    from app.recordings.opening import open_recording
    from app.screening import analysis
    from models.model_file import load_model

    chosen, options, failed = load_model(model), o.read_options(rate, channels, units, variable, rig), False
    for file in files:
        try:
            with open_recording(file, options) as recording, terminal.progress(file.name) as progress:
                findings = analysis.analyze(recording, chosen, detector=detector, block=block, progress=progress)
                if save:
                    analysis.store(recording, findings)
        except UserError as error:
            terminal.error(str(error))
            failed = True
            continue
        terminal.warn(f"{file}: {warning}" for warning in findings.warnings)
        if as_json:
            terminal.print_json(findings.as_json(str(file), recording.duration_s))
        else:
            _print_findings(recording, findings)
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
    rate: o.Rate = None,
    channels: o.Channels = None,
    units: o.Units = None,
    variable: o.Variable = None,
    rig: o.RigName = None,
    force: o.Force = False,
) -> None:
    """Write a recording's raw samples, or its swallows, for other tools."""
    from app.recordings.converting import write_deidentified
    from app.recordings.opening import open_recording
    from app.recordings.recording import describe_gaps
    from app.reports.tables import export_recording
    from models.model_file import load_model

    if swallows and deidentify:
        raise BadParameter("choose one of --swallows and --deidentify")
    o.check_outputs(force, out, inputs=[file])
    with open_recording(file, o.read_options(rate, channels, units, variable, rig)) as recording:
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
    rate: o.Rate = None,
    channels: o.Channels = None,
    units: o.Units = None,
    variable: o.Variable = None,
    rig: o.RigName = None,
    force: o.Force = False,
) -> None:
    """Write a session's report."""
    from app.recordings.opening import open_recording
    from app.reports.report import write_report
    from app.screening import analysis
    from models.model_file import load_model

    o.check_outputs(force, out, inputs=[session])
    with open_recording(session, o.read_options(rate, channels, units, variable, rig)) as recording:
        findings = (analysis.analyze if model else analysis.current_findings)(recording, load_model(model))
        write_report(recording, findings, out, overwrite=force)
    terminal.warn(findings.warnings)


def _print_findings(recording: "Recording", findings: "Findings") -> None:
    from app.reports.phrases import span_text, verdict_text

    rate_hz = findings.rate_hz
    lines = [(s.onset, s.offset, f"swallow  {verdict_text(s, findings)}") for s in findings.swallows]
    lines += [(event.onset, event.offset, event.title) for event in findings.others]
    found = counted(len(findings.swallows), "swallow")
    print(f"{recording.path}: {found} in {recording.duration_s:.1f} s at {rate_hz:g} Hz")
    for onset, offset, text in sorted(lines):
        print(f"  {span_text(onset, offset, rate_hz):>20}  {text}")
    print(findings.model.evidence(recording.info.sensors), findings.model.notice, sep="\n", flush=True)
