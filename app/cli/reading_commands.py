"""Commands on stored recordings: analyze, info, import, export and report."""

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


def info(
    file: Path,
    rate: o.Rate = None,
    channels: o.Channels = None,
    units: o.Units = None,
    variable: o.Variable = None,
    rig: o.RigName = None,
    as_json: o.Json = False,
) -> None:
    """Describe any readable recording, and check it for damage."""
    from dataclasses import asdict

    from app.recordings.decisions import decisions_of, remembered_warnings
    from app.recordings.opening import open_recording
    from app.recordings.recording import describe_gaps
    from app.research.result_files import label_row
    from app.screening.analysis import stored_findings
    from app.screening.findings import gap_json

    with open_recording(file, o.read_options(rate, channels, units, variable, rig)) as recording:
        stream = recording.info
        gaps = recording.gaps()
        stored = stored_findings(recording)
    decisions = decisions_of(recording)
    warnings = recording.warnings + remembered_warnings(recording, about_labels=True)
    warnings += describe_gaps(gaps, stream.rate_hz)
    terminal.warn(warnings)
    if as_json:
        terminal.print_json(
            {
                "file": str(file),
                "rate_hz": stream.rate_hz,
                "samples": recording.samples,
                "duration_s": recording.duration_s,
                "channels": [channel.model_dump(include={"name", "role", "unit"}) for channel in stream.channels],
                "gaps": [gap_json(gap, stream.rate_hz) for gap in gaps],
                "origin": stream.origin,
                "participant": recording.participant or None,
                "started_at": recording.facts.get("started_at"),
                "marks": [{"at_s": m.at / stream.rate_hz, "kind": m.kind, "text": m.text} for m in recording.marks],
                "labels": [label_row(label, recording.info.rate_hz) for label in recording.labels],
                "model": stored and stored.model_json(),
                "swallows": stored and [stored.swallow_json(swallow) for swallow in stored.swallows],
                "decisions": list(map(asdict, decisions)),
                "warnings": warnings,
            }
        )
        return
    length = f"{recording.samples} samples at {stream.rate_hz:.10g} Hz ({recording.duration_s:.6g} s)"
    print(f"{file}: {length}, from a {stream.origin}")
    terminal.print_table([["Channel", "Role", "Unit"], *([c.name, c.role or "-", c.unit] for c in stream.channels)])
    for decision in decisions:
        print(decision)
    for name in ("participant", "started_at", "age", "sex", "group"):
        if name in recording.facts:
            print(f"{name.replace('_', ' ').capitalize()}: {recording.facts[name]}")
    print(f"Gaps: {len(gaps)}. Marks: {len(recording.marks)}. Labelled swallows: {len(recording.labels)}.")
    if stored:
        print(f"Stored verdicts: {len(stored.swallows)}, by the model {stored.model.name}. {stored.model.notice}")


def import_(
    file: Annotated[Path, Argument(help="A recording, or the folder of the Khalifa data set.")],
    out: Annotated[Path, Argument(help="The session to write; for the data set, a folder.")],
    labels: o.LabelTable = None,
    label_unit: o.LabelUnit = None,
    fps: o.Fps = None,
    participant: o.Participant = "",
    rate: o.Rate = None,
    channels: o.Channels = None,
    units: o.Units = None,
    variable: o.Variable = None,
    rig: o.RigName = None,
    force: o.Force = False,
    label_columns: o.LabelColumns = None,
    label_sheet: o.LabelSheet = None,
) -> None:
    """Make a session from another format."""
    from app.recordings import converting, label_tables
    from app.recordings.opening import open_recording
    from app.recordings.recording import describe_gaps

    if signals := converting.khalifa_signals(file):
        raise Exit(_import_khalifa(signals, out, force))
    o.check_outputs(force, out, inputs=[file])
    with open_recording(file, o.read_options(rate, channels, units, variable, rig)) as recording:
        if labels:
            label_options = o.label_options(label_unit, fps, label_columns, label_sheet)
            participant = label_tables.attach_labels(recording, labels, label_options, participant)
        converting.import_recording(recording, out, participant=participant, overwrite=force)
        terminal.warn(recording.warnings + describe_gaps(recording.gaps(), recording.info.rate_hz))
    print(f"{out}: {recording.duration_s:.6g} s with {counted(len(recording.labels), 'labelled swallow')}.")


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
    from app.research.result_files import export_recording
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
    from app.research.report import write_report
    from app.screening import analysis
    from models.model_file import load_model

    o.check_outputs(force, out, inputs=[session])
    with open_recording(session, o.read_options(rate, channels, units, variable, rig)) as recording:
        findings = (analysis.analyze if model else analysis.current_findings)(recording, load_model(model))
        write_report(recording, findings, out, overwrite=force)
    terminal.warn(findings.warnings)


def _print_findings(recording: "Recording", findings: "Findings") -> None:
    from app.research.summaries import span_text, verdict_text

    rate_hz = findings.rate_hz
    lines = [(s.onset, s.offset, f"swallow  {verdict_text(s, findings)}") for s in findings.swallows]
    lines += [(event.onset, event.offset, event.kind) for event in findings.others]
    found = counted(len(findings.swallows), "swallow")
    print(f"{recording.path}: {found} in {recording.duration_s:.1f} s at {rate_hz:g} Hz")
    for onset, offset, text in sorted(lines):
        print(f"  {span_text(onset, offset, rate_hz):>20}  {text}")
    print(findings.model.evidence(recording.info.sensors), findings.model.notice, sep="\n", flush=True)


def _import_khalifa(signals: list[Path], folder: Path, force: bool) -> int:
    from app.files import make_folder
    from app.recordings.converting import import_recording, open_khalifa
    from app.recordings.recording import describe_gaps

    done = 0
    said: set[str] = set()  # what holds for the whole set is said once
    make_folder(folder)
    with terminal.progress("Importing") as progress:
        for signal in signals:
            try:
                with open_khalifa(signal) as recording:
                    import_recording(recording, folder / f"{signal.stem}.swallow", overwrite=force)
                    warnings = recording.warnings + describe_gaps(recording.gaps(), recording.info.rate_hz)
                terminal.warn(f"{signal.name}: {warning}" for warning in warnings if warning not in said)
                said.update(warning for warning in warnings if "states no unit" in warning)
                done += 1
            except UserError as error:
                terminal.error(str(error))
            progress(done / len(signals))
    print(f"{folder}: {done} of {len(signals)} recordings imported.")
    return int(done < len(signals))
