"""Commands on detectors: train-detector and benchmark."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags, labelled_openers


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
    from app.model_files import save_model
    from app.research.detectors import detector_modelling

    o.check_outputs(force, out, suffix=".json", inputs=[*inputs, labelling.labels])
    openers = labelled_openers(inputs, reading, labelling, to_train=True)
    with terminal.progress("Reading") as progress:
        examples, reading_notes = detector_modelling.read_examples(openers, progress)
    status = terminal.show(reading_notes)
    with terminal.progress("Training") as progress:
        detector, warnings = detector_modelling.train_detector(examples, name or out.stem, seed=seed, progress=progress)
    save_model(detector, out, overwrite=force)
    terminal.show(detector_modelling.detector_printout(detector, warnings), as_json)
    raise Exit(status)


def benchmark(
    inputs: Annotated[
        list[Path] | None, Argument(metavar="[FOLDER|FILE]...", help="Else simulated participants.")
    ] = None,
    *,
    labelling: LabelFlags,
    match: Annotated[str, Option(metavar="RULE", help="iou (0.5), overlap, or midpoint for rough labels.")] = "iou",
    participants: Annotated[int, Option(metavar="N", min=1, help="How many to simulate.")] = 10,
    seconds: o.Seconds = 60.0,
    seed: o.Seed = 0,
    reading: ReadingFlags,
    as_json: o.Json = False,
    participant: Annotated[str, Option(metavar="CODE", help="Whose rows to take from the table of labels.")] = "",
    detector: Annotated[str, Option(metavar="FILE", help="Also score this trained detector.")] = "stream",
) -> None:
    """Score the detector, beside plain c-means, against labelled swallows."""
    from app.research.detectors import detector_scores as scores
    from app.screening.pipeline.detectors import find_streaming_detector

    trained = find_streaming_detector(detector)
    if match not in scores.MATCHES:
        raise BadParameter(f"--match must be one of {', '.join(scores.MATCHES)}, not {match!r}")
    if inputs:
        o.refuse("on recordings, since it is for simulated people", "--participants", "--seconds", "--seed")
        sets = {"recordings": labelled_openers(inputs, reading, labelling, participant)}
    else:
        o.refuse("without recordings", *reading.FLAGS, *labelling.FLAGS, "--participant")
        sets = scores.simulated_sets(range(seed, seed + participants), seconds or 60.0)
    status = 0
    for title, recordings in sets.items():
        with terminal.progress(title) as progress:
            printout = scores.benchmark(title, recordings, match, trained, progress)
        status |= terminal.show(printout, as_json)
    raise Exit(status)
