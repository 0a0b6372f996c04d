"""Commands for research: benchmark and features."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags
from app.wording import counted
from dsp_core.recipe_names import DEFAULT_RECIPE

if TYPE_CHECKING:
    from app.exam.swallows import Edges

_SIMULATED = "On simulated swallows this shows that the machinery works, nothing more."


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
    from app.research.detectors.labelled_recordings import labelled_recordings
    from app.screening.pipeline.detectors import find_streaming_detector

    trained = find_streaming_detector(detector)
    if match not in scores.MATCHES:
        raise BadParameter(f"--match must be one of {', '.join(scores.MATCHES)}, not {match!r}")
    if inputs:
        options = reading.options()
        label_options = labelling.options()
        sets = {"recordings": list(labelled_recordings(inputs, labelling.labels, options, label_options, participant))}
    else:
        sets = scores.simulated_sets(range(seed, seed + participants), seconds or 60.0)
    failures: list[str] = []
    for title, openers in sets.items():
        with terminal.progress(title) as progress:
            result = scores.score_detectors(openers, match, failures, progress, trained)
        terminal.warn(result["warnings"])
        for failure in failures:
            terminal.error(failure)
        if len(failures) == len(openers):
            raise Exit(1)
        if as_json:
            terminal.print_json({"set": title, "match": match} | result)
        else:
            terminal.print_table(scores.score_rows(title, result))
            print(f"{_SIMULATED}\n" if result["simulated"] else "")
    raise Exit(int(bool(failures)))


def features(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, or folders of sessions.")],
    out: Annotated[Path, Option(metavar="TABLE.csv")],
    recipe: Annotated[str, Option(metavar="NAME", help="hrca2, nikjoo or hrca.")] = DEFAULT_RECIPE,
    label_edges: Annotated[
        bool, Option("--label-edges", help="Measure the labelled spans only, the simulator's too.")
    ] = False,
    detector_edges: Annotated[
        bool, Option("--detector-edges", help="Measure the detector's spans, even where a person has set others.")
    ] = False,
    facts: o.FactsTable = None,
    jobs: o.Jobs = None,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    *,
    reading: ReadingFlags,
    force: o.Force = False,
    detector: o.DetectorFile = "stream",
) -> None:
    """Write every feature of every swallow, one row each. A bad file is named, and the others go on."""
    from app.research.batches import FileOpener
    from app.research.feature_table import expand_folders
    from app.research.gathering import measure_swallows
    from app.screening.pipeline.detectors import find_streaming_detector

    whose_edges = _whose_edges(label_edges, detector_edges)
    paths = expand_folders(files)
    options = reading.options()
    o.check_outputs(force, out, inputs=[*paths, facts])
    with terminal.progress("Measuring swallows") as progress:
        table = measure_swallows(
            [FileOpener(path, options) for path in paths],
            recipe,
            facts=facts,
            whose_edges=whose_edges,
            detector=find_streaming_detector(detector),
            jobs=jobs,
            scheduler=dask,
            progress=progress,
        )
    terminal.warn(table.warnings)
    for failure in table.failures:
        terminal.error(failure)
    if len(table.failures) < len(paths):
        table.write(out, overwrite=force)
        read = f"{len(paths) - len(table.failures)} of {counted(len(paths), 'recording')}"
        print(f"{out}: {counted(len(table.rows), 'swallow')} from {read}.")
    raise Exit(int(bool(table.failures)))


def _whose_edges(label_edges: bool, detector_edges: bool) -> "Edges":
    if label_edges and detector_edges:
        raise BadParameter("choose one of --label-edges and --detector-edges")
    if label_edges:
        return "labels"
    return "detector" if detector_edges else "reviewed"
