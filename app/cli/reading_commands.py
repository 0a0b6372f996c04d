"""Commands that read a file as it is: info and import."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags
from app.wording import counted
from dsp_core.errors import UserError


def info(
    file: Path,
    *,
    reading: ReadingFlags,
    labelling: LabelFlags,
    participant: o.Participant = "",
    mapping_out: Annotated[
        Path | None, Option("--save-mapping", metavar="FILE", help="Save how it was read, for --mapping.")
    ] = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Describe any readable recording, and check it for damage."""
    from dataclasses import asdict

    from app.exam.exam import examine_recording
    from app.exam.placement import placement_in
    from app.exchange.decisions import decisions_of, remembered_warnings
    from app.exchange.labels.label_tables import attach_labels
    from app.exchange.mapping import mapping_of, save_mapping
    from app.exchange.opening import open_recording
    from app.model_files import load_model
    from app.reports.as_json import label_json, result_json
    from app.reports.phrases import result_lines
    from app.screening.analysis import current_findings, stored_findings
    from app.screening.pipeline.findings import gap_json
    from app.session.recording import describe_gaps

    o.check_outputs(force, mapping_out, inputs=[file, labelling.labels])
    label_options = labelling.options()
    with open_recording(file, reading.options()) as recording:
        stream = recording.info
        gaps = recording.gaps()
        stored = stored_findings(recording)
        exam = None
        if "protocol" in recording.facts:
            exam = examine_recording(recording, current_findings(recording, load_model()))
        if labelling.labels:
            participant = attach_labels(recording, labelling.labels, label_options, participant)
    if mapping_out:
        save_mapping(mapping_of(recording, label_options), mapping_out, overwrite=force)
    decisions = decisions_of(recording)
    placement = placement_in(recording.marks)
    warnings = list(dict.fromkeys(recording.warnings + remembered_warnings(recording, about_labels=True)))
    warnings += [*stream.remarks, *describe_gaps(gaps, stream.rate_hz)]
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
                "sensor": stream.sensor_kind if stream.channels else None,
                "placement": placement and asdict(placement),
                "participant": recording.participant or participant or None,
                "started_at": recording.facts.get("started_at"),
                "marks": [{"at_s": m.at / stream.rate_hz, "kind": m.kind, "text": m.text} for m in recording.marks],
                "labels": [label_json(label, recording.info.rate_hz, recording.fields) for label in recording.labels],
                "model": stored and stored.model_json(),
                "swallows": stored and [stored.swallow_json(swallow) for swallow in stored.swallows],
                "result": exam and result_json(exam),
                "decisions": list(map(asdict, decisions)),
                "warnings": warnings,
            }
        )
        return
    length = f"{recording.samples} samples at {stream.rate_hz:.10g} Hz ({recording.duration_s:.6g} s)"
    if stream.is_counted_by_person:
        print(f"{file}: {recording.duration_s:.6g} s with no sensor. A person marked the swallows.")
    else:
        print(f"{file}: {length}, from a {stream.origin}")
        terminal.print_table([["Channel", "Role", "Unit"], *([c.name, c.role or "-", c.unit] for c in stream.channels)])
    for decision in decisions:
        print(decision)
    for name in ("participant", "started_at", "age", "sex", "group"):
        if name in recording.facts:
            print(f"{name.replace('_', ' ').capitalize()}: {recording.facts[name]}")
    print(f"Gaps: {len(gaps)}. Marks: {len(recording.marks)}. Labelled swallows: {len(recording.labels)}.")
    if stored and stream.channels:
        print(f"Stored verdicts: {len(stored.swallows)}, by the model {stored.model.name}. {stored.model.notice}")
    if exam:
        for line in result_lines(exam):
            print(line)
    if mapping_out:
        print(f"Its mapping is saved as {mapping_out}.")


def import_(
    file: Annotated[Path, Argument(help="A recording, or the folder of the Khalifa data set.")],
    out: Annotated[Path, Argument(help="The session to write; for the data set, a folder.")],
    *,
    labelling: LabelFlags,
    participant: o.Participant = "",
    reading: ReadingFlags,
    force: o.Force = False,
) -> None:
    """Make a session from another format."""
    from app.exchange import converting
    from app.exchange.labels import label_tables
    from app.exchange.opening import open_recording
    from app.session.recording import describe_gaps

    if signals := converting.khalifa_signals(file):
        raise Exit(_import_khalifa(signals, out, force))
    o.check_outputs(force, out, inputs=[file])
    with open_recording(file, reading.options()) as recording:
        if labelling.labels:
            label_options = labelling.options()
            participant = label_tables.attach_labels(recording, labelling.labels, label_options, participant)
        converting.import_recording(recording, out, participant=participant, overwrite=force)
        terminal.warn(recording.warnings + describe_gaps(recording.gaps(), recording.info.rate_hz))
    print(f"{out}: {recording.duration_s:.6g} s with {counted(len(recording.labels), 'labelled swallow')}.")


def _import_khalifa(signals: list[Path], folder: Path, force: bool) -> int:
    from app.exchange.converting import import_recording, open_khalifa
    from app.exchange.interpreting.columns import NO_UNIT_WARNING
    from app.files import make_folder
    from app.session.recording import describe_gaps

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
                said |= {NO_UNIT_WARNING} & set(warnings)
                done += 1
            except UserError as error:
                terminal.error(str(error))
            progress(done / len(signals))
    print(f"{folder}: {done} of {len(signals)} recordings imported.")
    return int(done < len(signals))
