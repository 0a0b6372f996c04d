"""Small tables with named columns, in CSV or xlsx: labels, features and results."""

import csv
import io
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import ZipFile, is_zipfile

from app.files import draft_of
from app.recordings.columns import is_row_of_units
from app.recordings.decoding import encoding_warnings, find_decimal, is_missing, read_lines, to_number
from app.recordings.opening import check_readable
from app.recordings.recording import RecordingError
from app.recordings.table import reading

_LARGEST_BYTES = 256 * 2**20
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Sheet:
    path: Path
    names: list[str]
    rows: dict[int, dict[str, str]]  # by line number
    decimal: str
    warnings: list[str]

    def number(self, line: int, name: str) -> float | None:
        """None for an empty cell."""
        cell = self.rows[line][name]
        if is_missing(cell):
            return None
        value = to_number(cell, self.decimal)
        if value is None or not math.isfinite(value):
            raise RecordingError(f"{self.path}, line {line}: {name} must be a number, not {cell!r}.")
        return value


def read_sheet(path: Path, is_header: Callable[[list[str]], bool], needs: str) -> Sheet:
    """The header is the first row that `is_header` accepts; `needs` tells the user what that takes."""
    check_readable(path)
    with reading(path):
        if path.stat().st_size > _LARGEST_BYTES:
            raise RecordingError(f"A table may be at most {_LARGEST_BYTES >> 20} MB.")
        for grid in _workbook_grids(path) if is_zipfile(path) else _text_grids(path):
            for at, row in enumerate(grid[:50]):
                if is_header(names := [cell.strip() for cell in row]):
                    return _as_sheet(path, names, dict(enumerate(grid[at + 1 :], start=at + 2)))
        raise RecordingError(f"No row names the columns. It needs {needs}.")


def write_sheet(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]], *, overwrite: bool) -> None:
    """As CSV in UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with draft_of(path, overwrite=overwrite) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, names))
        writer.writerows([as_cell(row.get(name)) for name in names] for row in rows)


def as_cell(value: Any) -> Any:
    is_formula = isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value.lstrip().startswith("="))
    return f"'{value}" if is_formula else value


def _as_sheet(path: Path, names: list[str], grid: dict[int, list[str]]) -> Sheet:
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise RecordingError(f"Two columns are named {repeated[0]!r}.")
    rows = dict[int, dict[str, str]]()
    for line, row in grid.items():
        cells = [
            cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell.replace("\xa0", " ").strip()
            for cell in row
        ]
        if any(cells[len(names) :]):
            raise RecordingError(f"Line {line} has more cells than there are columns. Quote any cell with a comma.")
        if any(cells) and cells != names and (rows or not is_row_of_units(cells)):
            rows[line] = dict(zip(names, cells + [""] * len(names), strict=False))
    sample = [cell for row in list(rows.values())[:200] for cell in row.values()]
    return Sheet(
        path,
        [name for name in names if name],
        rows,
        find_decimal(sample),
        [] if is_zipfile(path) else encoding_warnings(path),
    )


def _text_grids(path: Path) -> Iterable[list[list[str]]]:
    text = "\n".join(line for lines in read_lines(path) for line in lines)
    for delimiter in sorted("\t;,|", key=lambda mark: mark not in text[:4096]):
        yield list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))


def _workbook_grids(path: Path) -> Iterable[list[list[str]]]:
    from openpyxl import load_workbook

    with ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_BYTES:
            raise RecordingError(f"A workbook may unpack to at most {_LARGEST_BYTES >> 20} MB.")
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
        sheets = load_workbook(io.BytesIO(path.read_bytes()), data_only=True).worksheets
    for sheet in sheets:
        yield [["" if value is None else str(value) for value in row] for row in sheet.iter_rows(values_only=True)]
