"""Many recordings as one table of swallows."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias, cast

import pandas as pd

from app.exchange.read_options import ReadOptions
from app.progress_bar import progress
from app.research import feature_table
from app.research.batches import FileOpener, Opener
from app.research.classifiers.cohort import common_recipe, unused_detector_warnings
from app.research.feature_table import FeatureTable
from app.research.frames import frame_of, table_of
from app.screening.pipeline.detectors import find_streaming_detector
from app.session.file_format import SUFFIX
from dsp_core.errors import UserError
from dsp_core.recipe_names import DEFAULT_RECIPE
from models.events.detector_file import TrainedDetector
from swallowscope._messages import Error, PathLike, as_path, name_or_path, plain_errors, report
from swallowscope._recordings import Recording, as_mapping

CohortInput: TypeAlias = Recording | PathLike | pd.DataFrame
CohortInputs: TypeAlias = CohortInput | Iterable[CohortInput]


def features(
    recordings: Recording | PathLike | Iterable[Recording | PathLike],
    *,
    recipe: str = DEFAULT_RECIPE,
    facts: PathLike | None = None,
    detector: PathLike = "stream",
    mapping: PathLike | None = None,
) -> pd.DataFrame:
    """Measure every swallow of many recordings, on every core. A bad file is named, and the others go on.

    Parameters
    ----------
    recordings : Recording, str, Path, or a list of them
        A folder stands for the sessions in it. Give other files to `read` first if they need options or labels.
    recipe : {"hrca2", "hrca", "nikjoo"}
        How each swallow is cleaned. A model takes only features of its own recipe.
    facts : str or Path, optional
        A table with a participant column, and facts such as age, sex and group.
    detector : str or Path
        A trained detector's file, or "stream" for the default one. A model trained on the table remembers which.
    mapping : str or Path, optional
        How to read the paths that are not sessions, as for `read`.

    Returns
    -------
    DataFrame
        A row for each swallow as reviewed: participant, recording, onset_s, offset_s, pas, other facts, and features
        named like ap_variance. Its `attrs["failures"]` lists the files that could not be read.

    Examples
    --------
    >>> table = ss.features("cohort")
    >>> table.groupby("pas")["ap_centroid"].median()
    """
    with plain_errors():
        paths, opened, frames = _by_kind(recordings)
        if frames:
            raise TypeError("features takes recordings or paths. Give a signal in a DataFrame to from_array first.")
        if mapping is not None and opened:
            raise Error("A Recording has been read already. Give mapping= to read, or give features paths.")
        feature_table.check_recipe(recipe)
        warnings: list[str] = []
        known = {} if facts is None else feature_table.read_participant_facts(as_path(facts), warnings)
        options = ReadOptions(mapping=as_mapping(mapping))
        table = _measure([*(FileOpener(path, options) for path in paths), *opened], recipe, _trained(detector))
        _check_any_read(table, len(paths) + len(opened))
    if facts is not None:
        table.warnings += warnings + table.add_facts(known)
    report([*table.warnings, *table.missed_warnings(), *(f"Not read: {failure}" for failure in table.failures)])
    frame = frame_of(table)
    frame.attrs["failures"] = table.failures
    return frame


def gather(inputs: CohortInputs, recipe: str | None, detector: PathLike) -> tuple[FeatureTable, list[str]]:
    """Recordings are measured with `recipe`, or else with that of the tables beside them. Also gives warnings."""
    paths, opened, frames = _by_kind(inputs)
    table = feature_table.read_tables(path for path in paths if path.suffix.lower() != SUFFIX)
    for frame in frames:
        table.extend(table_of(frame))
    trained = _trained(detector)
    table.warnings += unused_detector_warnings(table.rows, trained)
    sessions: list[Opener] = [FileOpener(path) for path in paths if path.suffix.lower() == SUFFIX]
    if sessions or opened:
        table.extend(_measure(sessions + opened, common_recipe(table.rows, recipe), trained))
    _check_any_read(table, len(paths) + len(opened) + len(frames))
    table.unify_spellings()
    return table, report([*table.warnings, *table.missed_warnings()])


def _by_kind(inputs: CohortInputs) -> tuple[list[Path], list[Opener], list[pd.DataFrame]]:
    is_many = isinstance(inputs, Iterable) and not isinstance(inputs, str | pd.DataFrame)
    given = list(cast(Iterable[CohortInput], inputs if is_many else [inputs]))
    if not given:
        raise Error("There is no input: the list is empty.")
    paths = [as_path(item) for item in given if not isinstance(item, Recording | pd.DataFrame)]
    return (
        feature_table.expand_folders(paths),
        [item._source for item in given if isinstance(item, Recording)],
        [item for item in given if isinstance(item, pd.DataFrame)],
    )


def _trained(detector: PathLike) -> TrainedDetector | None:
    return find_streaming_detector(name_or_path(detector))


def _measure(openers: list[Opener], recipe: str, detector: TrainedDetector | None) -> FeatureTable:
    with progress("Measuring swallows") as done:
        return feature_table.tabulate_all(openers, recipe, detector=detector, progress=done)


def _check_any_read(table: FeatureTable, inputs: int) -> None:
    if len(table.failures) == inputs:
        raise UserError("\n".join(table.failures))
