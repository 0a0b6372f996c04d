"""Many recordings as one table of swallows."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias, cast

import pandas as pd

from app.exchange.file_messages import AboutFile
from app.exchange.read_options import ReadOptions
from app.exchange.unused_options import check_reading_options
from app.progress_bar import progress
from app.research import gathering
from app.research.batches import FileOpener, Opener, expand_folders
from app.research.feature_table import FeatureTable
from app.research.frames import frame_of, table_of
from app.screening.pipeline.detectors import find_streaming_detector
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
        given = _as_inputs(recordings)
        paths = expand_folders(item for item in given if isinstance(item, Path))
        opened = [item for item in given if not isinstance(item, Path | pd.DataFrame)]
        if any(isinstance(item, pd.DataFrame) for item in given):
            raise TypeError("features takes recordings or paths. Give a signal in a DataFrame to from_array first.")
        if mapping is not None and opened:
            raise Error("A Recording has been read already. Give mapping= to read, or give features paths.")
        options = ReadOptions(mapping=as_mapping(mapping))
        check_reading_options(paths, options)
        openers = [*(FileOpener(path, options) for path in paths), *opened]
        known = None if facts is None else as_path(facts)
        with progress("Measuring swallows") as done:
            table = gathering.measure_swallows(
                openers, recipe, facts=known, detector=as_detector(detector), progress=done
            )
    report([*table.warnings, *(AboutFile.FILE_NOT_READ(text=failure) for failure in table.failures)])
    frame = frame_of(table)
    frame.attrs["failures"] = table.failures
    return frame


def gather(
    inputs: CohortInputs, recipe: str | None, detector: TrainedDetector | None
) -> tuple[FeatureTable, list[str]]:
    """Return the swallows to train or evaluate on, and the warnings, which are also logged."""
    given = [table_of(item) if isinstance(item, pd.DataFrame) else item for item in _as_inputs(inputs)]
    with progress("Measuring swallows") as done:
        table = gathering.gather(given, recipe, done, detector)
    return table, report([*table.warnings, *table.missed_warnings()])


def _as_inputs(inputs: CohortInputs) -> list[Path | Opener | pd.DataFrame]:
    is_many = isinstance(inputs, Iterable) and not isinstance(inputs, str | pd.DataFrame)
    given = list(cast(Iterable[CohortInput], inputs if is_many else [inputs]))
    if not given:
        raise Error("There is no input: the list is empty.")
    return list(map(_as_input, given))


def _as_input(item: CohortInput) -> Path | Opener | pd.DataFrame:
    if isinstance(item, Recording):
        return item._source
    return item if isinstance(item, pd.DataFrame) else as_path(item)


def as_detector(detector: PathLike) -> TrainedDetector | None:
    return find_streaming_detector(name_or_path(detector))
