"""Commands for the papers' statistics: baseline, head-motion and compare."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags, labelled_openers

if TYPE_CHECKING:
    from app.research.feature_table import FeatureTable
    from app.research.statistics.head_motion import SplineEffect
    from app.research.statistics.rest_cohort import RestSummary

RowsOut = Annotated[Path | None, Option("--out", metavar="TABLE.csv", help="Also write a row for each recording.")]


def baseline(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, or folders of sessions.")],
    start: Annotated[float, Option(metavar="S", help="Where the rest begins.")] = 0.0,
    seconds: Annotated[float | None, Option(metavar="N", help="Else a minute, or up to the first bolus.")] = None,
    facts: o.FactsTable = None,
    out: RowsOut = None,
    jobs: o.Jobs = None,
    *,
    reading: ReadingFlags,
    as_json: o.Json = False,
    force: o.Force = False,
) -> None:
    """Statistics at rest: of one recording beside the papers' healthy adults, or of many by sex and age."""
    from app.exchange.opening import open_recording
    from app.research.batches import FileOpener, expand_folders
    from app.research.statistics.baseline import baseline_printout

    paths = expand_folders(files)
    options = reading.options(paths)
    o.check_outputs(force, out, suffix=".csv", inputs=[*paths, facts])
    if len(files) == 1 and not files[0].is_dir() and not facts and not out:
        o.refuse("on one recording", "--jobs")
        with open_recording(files[0], options) as recording:
            raise Exit(terminal.show(baseline_printout(recording, start, seconds), as_json))
    from app.research.gathering import measure_recordings
    from app.research.statistics.rest_cohort import measure_rest, summarise_rest

    job = partial(measure_rest, start_s=start, seconds=seconds)
    openers = [FileOpener(path, options) for path in paths]
    with terminal.progress("Measuring rest") as progress:
        table = measure_recordings(job, openers, facts=facts, jobs=jobs, progress=progress)
    _conclude(table, summarise_rest(table.rows), as_json, out, force)


def head_motion(
    inputs: Annotated[list[Path], Argument(metavar="FOLDER|FILE...", help="Labelled, as for benchmark.")],
    *,
    labelling: LabelFlags,
    out: RowsOut = None,
    jobs: o.Jobs = None,
    reading: ReadingFlags,
    as_json: o.Json = False,
    force: o.Force = False,
) -> None:
    """The papers' segmentation and DFA, before and after the spline removes head motion."""
    from app.research.gathering import measure_recordings
    from app.research.statistics.head_motion import before_and_after, summarise_spline

    o.check_outputs(force, out, suffix=".csv", inputs=[*inputs, labelling.labels])
    paths = list(dict.fromkeys(path.absolute() for path in inputs))  # a worker may have another current folder
    openers = labelled_openers(paths, reading, labelling)
    with terminal.progress("Segmenting") as progress:
        table = measure_recordings(before_and_after, openers, jobs=jobs, progress=progress)
    _conclude(table, summarise_spline(table.rows), as_json, out, force)


def compare(
    tables: Annotated[list[Path], Argument(metavar="TABLE.csv...")],
    features: Annotated[
        str | None,
        Option(metavar="NAMES", help="Such as centroid,regularity; else all but the band energies."),
    ] = None,
    by: Annotated[str | None, Option(metavar="COLUMNS", help="Else posture, sex, age, group and consistency.")] = None,
    joint: Annotated[bool, Option("--joint", help="Put those facts in one model, not one each.")] = False,
    interactions: Annotated[bool, Option("--interactions", help="As --joint, with all their interactions.")] = False,
    differences: Annotated[
        bool, Option("--differences", help="Test those facts on the differences between channels too.")
    ] = False,
    strata: Annotated[
        str | None, Option(metavar="COLUMNS", help="Test everything apart in each combination of these.")
    ] = None,
    correction: Annotated[str, Option(metavar="NAME", help="holm or fdr.")] = "holm",
    out: Annotated[Path | None, Option(metavar="TABLE.csv", help="Also write the results.")] = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
    force: o.Force = False,
) -> None:
    """Compare channels with each other, and swallows by posture, sex, age or group."""
    from app.research.gathering import gather_tables
    from app.research.plots import comparison_figure, save_figure
    from app.research.statistics import comparisons

    o.check_outputs(force, out, plot, suffix=".csv", inputs=tables)
    table = gather_tables(tables)
    design = comparisons.Design(o.listed(by), joint, interactions, differences, o.listed(strata))
    with terminal.progress("Testing") as progress:
        tests = comparisons.compare(
            table, features=o.listed(features), design=design, correction=correction, progress=progress
        )
    status = terminal.show(tests.printout(table), as_json)
    if out:
        tests.write(out, overwrite=force)
    if plot:
        save_figure(comparison_figure(tests.found, table.is_simulated), plot, overwrite=force)
    raise Exit(status)


def _conclude(
    table: "FeatureTable", summary: "RestSummary | SplineEffect", as_json: bool, out: Path | None, force: bool
) -> None:
    """Print the summary and its tests, write the table to `out` if given, and end the command."""
    from app.exchange.spreadsheet import write_sheet

    printout = summary.tests.printout(table, [summary.rows(), ""], **summary.as_json(), recordings=table.rows)
    status = terminal.show(printout, as_json)
    if out:
        write_sheet(out, list(dict.fromkeys(name for row in table.rows for name in row)), table.rows, overwrite=force)
    raise Exit(status)
