"""Commands that read a file as it is: info and import."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags
from app.research.printout import Printout
from app.wording import counted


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
    from app.exchange.labels.label_tables import attach_labels
    from app.exchange.mapping import mapping_of, save_mapping
    from app.exchange.opening import open_recording
    from app.research.describing import describe, own_exam

    o.check_outputs(force, mapping_out, suffix=".json", inputs=[file, labelling.labels])
    label_options = labelling.options(has_labels=bool(labelling.labels or mapping_out))
    with open_recording(file, reading.options([file], has_labels=bool(labelling.labels))) as recording:
        if recording.participant and not labelling.labels:
            o.refuse("on a session that names its participant, but to choose rows of labels", "--participant")
        exam = own_exam(recording)  # before the labels, which are only tried
        if labelling.labels:
            participant = attach_labels(recording, labelling.labels, label_options, participant)
        printout = describe(recording, exam, participant)
    if mapping_out:
        save_mapping(mapping_of(recording, label_options), mapping_out, overwrite=force)
    terminal.show(printout, as_json)
    if mapping_out and not as_json:
        print(f"Its mapping is saved as {mapping_out}.")


def import_(
    file: Annotated[Path, Argument(help="A recording, or the folder of the Khalifa data set.")],
    out: Annotated[Path, Argument(help="The session to write; for the data set, a folder.")],
    *,
    labelling: LabelFlags,
    participant: o.Participant = "",
    fields: Annotated[
        Path | None,
        Option(metavar="FILE", help="A JSON list of your own fields of a swallow, such as a residue scale."),
    ] = None,
    reading: ReadingFlags,
    force: o.Force = False,
) -> None:
    """Make a session from another format."""
    from app.exchange import converting
    from app.exchange.labels import label_tables
    from app.exchange.opening import open_recording
    from app.research.own_fields import declare_fields
    from app.session.recording import describe_gaps

    if signals := converting.khalifa_signals(file):
        o.refuse("on the Khalifa data set", *reading.FLAGS, *labelling.FLAGS, "--participant", "--fields")
        raise Exit(_import_khalifa(signals, out, force))
    o.check_outputs(force, out, inputs=[file, fields])
    label_options = labelling.options(has_labels=bool(labelling.labels))
    with open_recording(file, reading.options([file], has_labels=bool(labelling.labels))) as recording:
        if fields:
            declare_fields(recording, fields)
        if labelling.labels:
            participant = label_tables.attach_labels(recording, labelling.labels, label_options, participant)
        converting.import_recording(recording, out, participant=participant, overwrite=force)
        terminal.warn(recording.warnings + describe_gaps(recording.gaps(), recording.info.rate_hz))
    print(f"{out}: {recording.duration_s:.6g} s with {counted(len(recording.labels), 'labelled swallow')}.")


def _import_khalifa(signals: list[Path], folder: Path, force: bool) -> int:
    from app.exchange.converting import import_khalifa

    with terminal.progress("Importing") as progress:
        warnings, failures = import_khalifa(signals, folder, progress, overwrite=force)
    done = f"{folder}: {len(signals) - len(failures)} of {len(signals)} recordings imported."
    return terminal.show(Printout([done], None, warnings, failures))
