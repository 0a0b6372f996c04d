"""Feature tables to and from pandas."""

from pathlib import Path

import pandas as pd

from app.exchange.spreadsheet import Sheet
from app.research.feature_table import FeatureTable, table_from_sheet
from app.session.recording import RecordingError


def frame_of(table: FeatureTable) -> pd.DataFrame:
    """The rows and columns that the table's file would have."""
    frame = pd.DataFrame(table.rows, columns=table.columns)
    return frame.astype({"pas": float})  # so that it compares with a number, even where no swallow has a score


def table_of(frame: pd.DataFrame) -> FeatureTable:
    """Through the checks that a file gets. A named index counts as columns, and lines are numbered from 0."""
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
    """pandas makes 2.0 of 2 in a column with a hole, which would change a code."""
    if pd.isna(value) is True:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
