"""Commands that measure a cohort: features and agreement."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import ReadingFlags
from app.research.printout import Printout
from app.wording import counted
from dsp_core.recipe_names import DEFAULT_RECIPE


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
    from app.research.batches import FileOpener, expand_folders
    from app.research.gathering import measure_swallows
    from app.screening.pipeline.detectors import find_streaming_detector

    if label_edges and detector_edges:
        raise BadParameter("choose one of --label-edges and --detector-edges")
    paths = expand_folders(files)
    options = reading.options(paths)
    o.check_outputs(force, out, suffix=".csv", inputs=[*paths, facts])
    with terminal.progress("Measuring swallows") as progress:
        table = measure_swallows(
            [FileOpener(path, options) for path in paths],
            recipe,
            facts=facts,
            whose_edges="labels" if label_edges else "detector" if detector_edges else "reviewed",
            detector=find_streaming_detector(detector),
            jobs=jobs,
            scheduler=dask,
            progress=progress,
        )
    table.write(out, overwrite=force)
    read = f"{len(paths) - len(table.failures)} of {counted(len(paths), 'recording')}"
    written = f"{out}: {counted(len(table.rows), 'swallow')} from {read}."
    raise Exit(terminal.show(Printout([written], None, table.warnings, table.failures)))


def agreement(
    inputs: Annotated[list[Path], Argument(metavar="INPUT...", help="Rated sessions, or folders of them.")],
    as_json: o.Json = False,
) -> None:
    """Measure how well each pair of raters agrees: weighted kappa for PAS, and ICC and frames for the edges."""
    from app.research.rater_agreement import measure_agreement

    with terminal.progress("Reading") as progress:
        found = measure_agreement(inputs, progress)
    raise Exit(terminal.show(found.printout(), as_json))
