"""Many inputs as one table. A bad file is named, and the rest go on."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from app.exam.swallows import Edges
from app.research import batches
from app.research.batches import FileOpener, Opener, Progress, check_some_read, expand_folders, for_each_recording
from app.research.classifiers.cohort import common_recipe, unused_detector_warnings
from app.research.feature_table import FeatureTable, features_of, mixture_warnings, tabulate
from app.research.table_reading import read_participant_facts, read_tables
from app.session.file_format import SUFFIX
from app.session.recording import Recording
from dsp_core.errors import UserError
from hardware.options import FrontEnd, front_end
from models.events.detector_file import TrainedDetector


def gather(
    inputs: Sequence[Path | Opener | FeatureTable],
    recipe: str | None,
    progress: Progress,
    detector: TrainedDetector | None = None,
) -> FeatureTable:
    """Return the swallows to train or evaluate on, of sessions, folders of them, recordings and feature tables.

    Recordings are measured with `recipe`, or else with that of the tables beside them.
    """
    paths = expand_folders(given for given in inputs if isinstance(given, Path))
    others = [given for given in inputs if not isinstance(given, Path)]
    table = read_tables(path for path in paths if path.suffix.lower() != SUFFIX)
    openers: list[Opener] = [FileOpener(path) for path in paths if path.suffix.lower() == SUFFIX]
    for given in others:
        if isinstance(given, FeatureTable):
            table.extend(given)
        else:
            openers.append(given)
    if (unused := unused_detector_warnings(table.rows, detector)) and front_end() is not FrontEnd.WINDOW:
        raise UserError(unused[0])  # the window passes its active detector, which nobody chose for this table
    table.warnings += unused
    if openers:
        table.extend(tabulate_all(openers, common_recipe(table.rows, recipe), detector=detector, progress=progress))
    check_some_read(table.failures, [*paths, *others])
    table.unify_spellings()
    return table


def gather_tables(paths: Sequence[Path]) -> FeatureTable:
    table = read_tables(paths)
    check_some_read(table.failures, paths)
    table.unify_spellings()
    return table


def measure_swallows(
    openers: Sequence[Opener],
    recipe: str,
    *,
    facts: Path | None = None,
    whose_edges: Edges = "reviewed",
    detector: TrainedDetector | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda share: None,
) -> FeatureTable:
    """Return a row for each swallow, with its participant's `facts`. It runs here, or on a Dask scheduler."""
    common_recipe([], recipe)
    warnings: list[str] = []
    known = read_participant_facts(facts, warnings) if facts else {}
    with batches.on_cluster(scheduler):
        table = tabulate_all(openers, recipe, whose_edges=whose_edges, detector=detector, jobs=jobs, progress=progress)
    check_some_read(table.failures, openers)
    table.warnings += [*warnings, *(table.add_facts(known) if facts else []), *table.missed_warnings()]
    return table


def measure_recordings(
    job: Callable[[Recording], FeatureTable],
    openers: Sequence[Opener],
    *,
    facts: Path | None = None,
    jobs: int | None = None,
    progress: Progress = lambda share: None,
) -> FeatureTable:
    """Return the row that `job` gives for each recording, with its participant's `facts`. A copy counts once."""
    warnings: list[str] = []
    known = read_participant_facts(facts, warnings) if facts else {}
    parts, failures = for_each_recording(job, openers, jobs=jobs, progress=progress)
    check_some_read(failures, openers)
    measured = [row for part in parts for row in part.rows]  # equal features can only come of the same signal
    rows, copies = batches.without_copies((features_of(row) or id(row), row["recording"], row) for row in measured)
    table = FeatureTable(rows, failures=failures, warnings=[warning for part in parts for warning in part.warnings])
    table.warnings += [*copies, *mixture_warnings(rows), *warnings, *(table.add_facts(known) if facts else [])]
    table.unify_spellings()
    return table


def tabulate_all(
    openers: Sequence[Opener],
    recipe: str,
    *,
    whose_edges: Edges = "reviewed",
    detector: TrainedDetector | None,
    jobs: int | None = None,
    progress: Progress,
) -> FeatureTable:
    job = partial(tabulate, recipe=recipe, whose_edges=whose_edges, detector=detector)
    parts, failures = for_each_recording(job, openers, jobs=jobs, progress=progress)
    table = FeatureTable(failures=failures)
    for part in parts:
        table.extend(part)
    return table
