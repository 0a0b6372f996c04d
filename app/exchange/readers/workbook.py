"""The filled cells of an xlsx workbook. Cells that are only formatted cost nothing."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from app.session.recording import RecordingError


@dataclass(frozen=True)
class Grid:
    rows: dict[int, list[str]]  # by line number, without the empty ones
    title: str = ""  # of a workbook's sheet
    is_hidden: bool = False
    uncomputed: set[int] = field(default_factory=set)  # columns with formulas that were saved without their values
    struck: dict[int, set[int]] = field(default_factory=dict)  # by line, the columns whose text is struck through
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # each column, and its first and last line


def read_workbook(path: Path, largest_bytes: int) -> list[Grid]:
    from openpyxl import load_workbook

    with ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > largest_bytes:
            raise RecordingError(f"A workbook may unpack to at most {largest_bytes >> 20} MB.")
    content = path.read_bytes()
    with (
        warnings.catch_warnings(action="ignore"),  # about styles and extensions, which are not read
        closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(content), read_only=True)) as formulas,
    ):
        return [_grid(*pair) for pair in zip(values.worksheets, formulas.worksheets, strict=True)]


def _grid(values: Any, formulas: Any) -> Grid:
    grid = Grid({}, values.title, values.sheet_state != "visible")
    for (line, row), (_, written) in zip(_rows(values), _rows(formulas), strict=True):
        filled = [k for k, cell in enumerate(written) if cell.value is not None]
        # A formula that gives empty text is saved as text. One that was never worked out has no type.
        grid.uncomputed.update(k for k in filled if row[k].value is None and row[k].data_type == "n")
        if struck := {k for k in filled if written[k].font and written[k].font.strike}:
            grid.struck[line] = struck
        if filled:
            grid.rows[line] = ["" if cell.value is None else str(cell.value) for cell in row[: filled[-1] + 1]]
    from openpyxl.utils import range_boundaries

    with formulas._get_source() as source:  # openpyxl lists merged cells only if it loads every formatted one
        spans = re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read())
    for left, top, _, bottom in (range_boundaries(span.decode()) for span in spans):
        grid.merged.append((left - 1, top, bottom))
    return grid


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # or every row is padded out to the farthest formatted cell
    return ((line, row) for line, row in enumerate(sheet.iter_rows(), start=1) if row)
