"""The command that trains a detector."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags

if TYPE_CHECKING:
    from models.events.detector_file import TrainedDetector


def train_detector(
    inputs: Annotated[
        list[Path],
        Argument(metavar="INPUT...", help="Labelled sessions, or folders of recordings with their label tables."),
    ],
    out: Annotated[Path, Option(metavar="DETECTOR", help="The detector file to write.")],
    name: Annotated[str | None, Option(help="Shown beside its results; else the file's name.")] = None,
    *,
    labelling: LabelFlags,
    reading: ReadingFlags,
    seed: o.Seed = 0,
    as_json: o.Json = False,
    force: o.Force = False,
) -> None:
    """Train a detector on labelled swallows, and score it beside the default. A bad file is named, and left out."""
    from app.files import write_text
    from app.research.detectors import detector_modelling
    from app.research.detectors.detector_examples import example_warnings, read_examples
    from app.research.detectors.labelled_recordings import labelled_recordings

    o.check_outputs(force, out, inputs=[*inputs, labelling.labels])
    options = reading.options()
    label_options = labelling.options()
    openers = list(labelled_recordings(inputs, labelling.labels, options, label_options, with_other_events=True))
    with terminal.progress("Reading") as progress:
        readable, failures = read_examples(openers, progress)
    for failure in failures:
        terminal.error(failure)
    examples, copies = detector_modelling.distinct_examples(readable)
    terminal.warn([*example_warnings(readable), *copies])
    if not examples:
        raise Exit(1)
    with terminal.progress("Training") as progress:
        detector, warnings = detector_modelling.train_detector(examples, name or out.stem, seed=seed, progress=progress)
    write_text(out, detector.model_dump_json() + "\n", overwrite=force)
    terminal.warn(warnings)
    if as_json:
        summary = {"detector": detector.identity, "is_better": detector_modelling.is_better(detector.card)}
        terminal.print_json(summary | detector.card.model_dump())
    else:
        print_card(detector)
    raise Exit(int(bool(failures)))


def print_card(detector: "TrainedDetector") -> None:
    from app.research.detectors.detector_modelling import card_lines, card_rows

    print(*card_lines(detector), "", sep="\n")
    terminal.print_table(card_rows(detector.card))
