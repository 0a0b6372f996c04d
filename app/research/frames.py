"""Feature tables and signals, to and from pandas."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from app.exchange.arrays import as_columns, open_array
from app.exchange.read_options import ReadOptions
from app.exchange.spreadsheet import Sheet
from app.research.batches import Opener
from app.research.feature_table import FeatureTable
from app.research.table_reading import table_from_sheet
from app.session.recording import Recording, RecordingError
from app.wording import counted
from hardware.stream import Samples


def frame_of(table: FeatureTable) -> pd.DataFrame:
    """Return a DataFrame with the rows and columns that the table's file would have."""
    frame = pd.DataFrame(table.rows, columns=table.columns)
    return frame.astype({"pas": float})  # so that it compares with a number, even where no swallow has a score


def table_of(frame: pd.DataFrame) -> FeatureTable:
    """Turn a DataFrame into a feature table, through the checks that a file gets.

    A named index counts as columns, and lines are numbered from 0.
    """
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    names = [str(name).strip() for name in frame.columns]
    if doubled := [name for name in names if names.count(name) > 1]:
        raise RecordingError(f"The DataFrame has two columns named {doubled[0]!r}.")
    rows = {
        line: dict(zip(names, map(_as_cell, values), strict=True))
        for line, values in enumerate(frame.itertuples(index=False, name=None))
    }
    return table_from_sheet(Sheet(Path("DataFrame"), names, rows, ".", []))


def _as_cell(value: object) -> str:
    """Return a value as a cell's text. pandas makes 2.0 of 2 in a column with a hole, which would change a code."""
    if pd.isna(value) is True:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def array_opener(values: ArrayLike, options: ReadOptions) -> Opener:
    """Return what opens a copy of an array, a Series or a DataFrame, whose names count as a file's do."""
    if isinstance(values, pd.Series):
        values = values.to_frame()
    samples = as_columns(values)
    if not isinstance(values, pd.DataFrame) or values.shape != samples.shape:  # then its rows were the channels
        return partial(open_array, samples, [], options)
    names = [name if isinstance(name, str) else "" for name in values.columns]
    return partial(_open_rows, samples, names, options, _skips_in(values.index))


def _skips_in(index: pd.Index) -> int:
    """Count the places where rows seem to be missing, as `dropna` or a filter leaves them."""
    if len(index) < 3 or index.dtype.kind not in "iufmM":
        return 0
    steps = index.to_series().diff()
    return int((steps > 1.5 * steps.median()).sum())


def _open_rows(samples: Samples, names: Sequence[str], options: ReadOptions, skips: int) -> Recording:
    recording = open_array(samples, names, options)
    if skips and recording.samples <= len(samples):  # else a time column has put the gaps back
        recording.warnings.append(
            f"The index skips in {counted(skips, 'place')}, but the rows are taken as consecutive, so later times are "
            "too early. Keep missing samples as NaN, or give the time as a column."
        )
    return recording
