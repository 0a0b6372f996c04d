"""Commands for the papers' statistics: baseline, head-motion and compare."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import LabelFlags, ReadingFlags
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.exchange.read_options import ReadOptions
    from app.research.batches import Opener
    from app.research.feature_table import FeatureTable
    from app.research.statistics.comparisons import Comparisons
    from app.session.recording import Recording

RowsOut = Annotated[Path | None, Option("--out", metavar="TABLE.csv", help="Also write a row for each recording.")]

_SIMULATED = "On simulated signals this shows that the machinery works, nothing more."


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
    options = reading.options()
    if len(files) == 1 and not files[0].is_dir() and not facts and not out:
        _print_baseline(files[0], options, start, seconds, as_json)
        return
    from app.research import feature_table
    from app.research.batches import FileOpener
    from app.research.statistics import rest_cohort

    paths = feature_table.expand_folders(files)
    o.check_outputs(force, out, inputs=[*paths, facts])
    job = partial(rest_cohort.measure_rest, start_s=start, seconds=seconds)
    table = _measure("Measuring rest", job, [FileOpener(path, options) for path in paths], jobs, facts)
    summary = rest_cohort.summarise_rest(table.rows)
    _conclude(table, summary.tests, {"groups": summary.groups} if as_json else summary.rows(), out, force)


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
    from app.research.detectors.labelled_recordings import labelled_recordings
    from app.research.statistics.head_motion import before_and_after, summarise_spline

    o.check_outputs(force, out, inputs=[*inputs, labelling.labels])
    options = reading.options()
    label_options = labelling.options()
    paths = list(dict.fromkeys(path.absolute() for path in inputs))  # a worker may have another current folder
    labels = labelling.labels.absolute() if labelling.labels else None
    openers = list(labelled_recordings(paths, labels, options, label_options))
    table = _measure("Segmenting", before_and_after, openers, jobs)
    effect = summarise_spline(table.rows)
    fields = {"participants": effect.participants, "swallows": effect.swallows} | effect.stages
    _conclude(table, effect.tests, fields if as_json else effect.rows(), out, force)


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
    from app.exchange.spreadsheet import write_sheet
    from app.research import feature_table, plots
    from app.research.gathering import is_simulated
    from app.research.statistics import comparisons

    o.check_outputs(force, out, plot, inputs=tables)
    table = feature_table.read_tables(tables)
    table.unify_spellings()
    terminal.warn(table.warnings)
    for failure in table.failures:
        terminal.error(failure)
    if len(table.failures) == len(tables):
        raise Exit(1)
    if not table.rows:
        raise UserError("The table has no rows.")
    design = comparisons.Design(o.listed(by), joint, interactions, differences, o.listed(strata))
    with terminal.progress("Testing") as progress:
        result = comparisons.compare(
            table, features=o.listed(features), design=design, correction=correction, progress=progress
        )
    simulated = is_simulated(table)
    rows = [comparison.as_json() for comparison in result.found]
    terminal.warn([_SIMULATED, *result.warnings] if simulated else result.warnings)
    if as_json:
        fields = {"correction": correction, "simulated": simulated, "comparisons": rows}
        terminal.print_json(fields | {"warnings": table.warnings + result.warnings, "failures": table.failures})
    else:
        terminal.print_table(comparisons.comparison_rows(result.found, correction))
    if out:
        write_sheet(out, [name for name in rows[0] if name != "estimates"], rows, overwrite=force)
    if plot:
        plots.save_figure(plots.comparison_figure(result.found, simulated), plot, overwrite=force)
    raise Exit(int(bool(table.failures)))


def _print_baseline(file: Path, options: "ReadOptions", start_s: float, seconds: float | None, as_json: bool) -> None:
    from app.exchange.opening import open_recording
    from app.research.statistics.baseline import baseline, baseline_rows
    from app.session.recording import describe_gaps

    with open_recording(file, options) as recording:
        result = baseline(recording, start_s, seconds)
        result["warnings"] += describe_gaps(recording.gaps(), recording.info.rate_hz)
    terminal.warn(result["warnings"])
    if as_json:
        terminal.print_json(result)
    else:
        print(f"{file}: {result['duration_s']:.1f} s from {result['start_s']:.1f} s")
        terminal.print_table(baseline_rows(result))


def _measure(
    title: str,
    job: Callable[["Recording"], "FeatureTable"],
    openers: Sequence["Opener"],
    jobs: int | None,
    facts: Path | None = None,
) -> "FeatureTable":
    """Run the job on each recording and join the tables. Name each bad file, and end the command if all are bad."""
    from app.research.gathering import measure_recordings

    with terminal.progress(title) as progress:
        table = measure_recordings(job, openers, facts=facts, jobs=jobs, progress=progress)
    for failure in table.failures:
        terminal.error(failure)
    if len(table.failures) == len(openers):
        raise Exit(1)
    return table


def _conclude(
    table: "FeatureTable", tests: "Comparisons", summary: dict | list[list[str]], out: Path | None, force: bool
) -> None:
    """Print the summary and tests, write the table to `out` if given, and end the command.

    `summary` is JSON fields, or a table to print.
    """
    from app.exchange.spreadsheet import write_sheet
    from app.research.gathering import is_simulated
    from app.research.statistics.comparisons import comparison_rows

    simulated = is_simulated(table)
    warnings = table.warnings + tests.warnings
    terminal.warn([*warnings, _SIMULATED] if simulated else warnings)
    if isinstance(summary, dict):
        fields = {"comparisons": [comparison.as_json() for comparison in tests.found], "recordings": table.rows}
        terminal.print_json(
            summary | fields | {"simulated": simulated, "warnings": warnings, "failures": table.failures}
        )
    else:
        terminal.print_table(summary)
        if tests.found:
            print()
            terminal.print_table(comparison_rows(tests.found, "holm"))
    if out:
        write_sheet(out, list(dict.fromkeys(name for row in table.rows for name in row)), table.rows, overwrite=force)
    raise Exit(int(bool(table.failures)))
