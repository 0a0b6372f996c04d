"""Many inputs as one table. A bad file is named, and the rest go on."""

from collections.abc import Callable, Sequence
from pathlib import Path

from app.exam.swallows import Edges
from app.research.batches import FileOpener, Opener, for_each_recording, on_cluster
from app.research.classifiers.cohort import common_recipe, unused_detector_warnings
from app.research.feature_table import (
    FeatureTable,
    check_recipe,
    distinct_recordings,
    expand_folders,
    mixture_warnings,
    read_participant_facts,
    read_tables,
    tabulate_all,
)
from app.session.file_format import SUFFIX
from app.session.recording import Recording, RecordingError
from models.events.detector_file import TrainedDetector

Progress = Callable[[float], None]


class NothingRead(RecordingError):
    """Every input failed, and `failures` says why each did."""

    def __init__(self, failures: list[str]) -> None:
        super().__init__(failures)
        self.failures = failures

    def __str__(self) -> str:
        return "\n".join(self.failures)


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
    table.warnings += unused_detector_warnings(table.rows, detector)
    if openers:
        table.extend(tabulate_all(openers, common_recipe(table.rows, recipe), detector=detector, progress=progress))
    if len(table.failures) == len(paths) + len(others):
        raise NothingRead(table.failures)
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
    check_recipe(recipe)
    warnings: list[str] = []
    known = read_participant_facts(facts, warnings) if facts else {}
    with on_cluster(scheduler):
        table = tabulate_all(openers, recipe, whose_edges=whose_edges, detector=detector, jobs=jobs, progress=progress)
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
    rows, copies = distinct_recordings([row for part in parts for row in part.rows])
    table = FeatureTable(rows, failures=failures, warnings=[warning for part in parts for warning in part.warnings])
    table.warnings += [*copies, *mixture_warnings(rows), *warnings, *(table.add_facts(known) if facts else [])]
    table.unify_spellings()
    return table


def is_simulated(table: FeatureTable) -> bool:
    return any(row.get("source") == "simulated" for row in table.rows)
