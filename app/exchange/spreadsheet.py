"""Small tables with named columns, in CSV or xlsx: labels, features and results."""

import csv
import io
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted
from app.exchange.decoding import encoding_warnings, find_decimal, is_missing, read_lines, to_number
from app.exchange.file_messages import about
from app.exchange.interpreting.names import is_row_of_units
from app.exchange.opening import check_readable
from app.exchange.readers.contents import reading
from app.exchange.readers.workbook import Grid, read_workbook
from app.files import check_suffix, draft_of
from app.session.recording import RecordingError
from dsp_core.messages import Message

_LARGEST_BYTES = 256 * 2**20
_MOST_TITLE_ROWS = 50
_DITTO_MARKS = ('"', "''", "\N{DITTO MARK}", "ditto")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Sheet:
    path: Path
    names: list[str]
    rows: dict[int, dict[str, str]]  # by line number
    decimal: str
    warnings: list[Message]
    title: str = ""  # in a workbook
    units: dict[str, str] = field(default_factory=dict)  # from a row below the names
    heading: list[list[str]] = field(default_factory=list)  # the rows above the names

    def number(self, line: int, name: str) -> float | None:
        """Return a cell's number, or None if it is empty. Raise RecordingError if it holds anything else."""
        cell = self.rows[line][name]
        if is_missing(cell):
            return None
        value = to_number(cell, self.decimal)
        if value is None or not math.isfinite(value):
            raise RecordingError(f"{self.path}, line {line}: {name} must be a number, not {cell!r}.")
        return value


def read_sheet(path: Path, is_header: Callable[[list[str]], bool], needs: str) -> Sheet:
    """Return the first of `read_sheets`, with a warning if there are more."""
    first, *rest = read_sheets(path, is_header, needs)
    if not rest:
        return first
    warning = Caution.OTHER_SHEETS(table=path.name, title=first.title, titles=quoted(sheet.title for sheet in rest))
    return replace(first, warnings=[*first.warnings, warning])


def read_sheets(path: Path, is_header: Callable[[list[str]], bool], needs: str) -> list[Sheet]:
    """Read each sheet that has a header, which is the first row that `is_header` accepts.

    `needs` tells the user what that takes.
    """
    check_table(path)
    with reading(path):
        if is_zipfile(path):
            grids = read_workbook(path, _LARGEST_BYTES)
            found = [None if grid.is_hidden else _find_sheet(path, grid, is_header) for grid in grids]
            left_out = [grid.title for grid, sheet in zip(grids, found, strict=True) if grid.rows and not sheet]
            warnings = []
            if left_out:
                warnings.append(Caution.SHEETS_LEFT_OUT(titles=quoted(left_out)))
        else:
            by_delimiter = (_find_sheet(path, grid, is_header) for grid in _text_grids(path))
            found = [next(filter(None, by_delimiter), None)]
            warnings = encoding_warnings(path)
        if not any(found):
            raise RecordingError(f"No row names the columns. It needs {needs}.")
        return [replace(sheet, warnings=sheet.warnings + warnings) for sheet in found if sheet]


def check_table(path: Path) -> None:
    check_readable(path)
    if path.stat().st_size > _LARGEST_BYTES:
        raise RecordingError(about(path, f"A table may be at most {_LARGEST_BYTES >> 20} MB."))


def write_sheet(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]], *, overwrite: bool) -> None:
    """Write the rows as CSV in UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    check_suffix(path, ".csv")
    with draft_of(path, overwrite=overwrite) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, names))
        writer.writerows([as_cell(row.get(name)) for name in names] for row in rows)


def write_workbook(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]], *, overwrite: bool) -> None:
    """Write the rows as an xlsx workbook. Text stays text, even if it looks like a formula or a number."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    sheet = book.active
    for line, values in enumerate([names, *([row.get(name) for name in names] for row in rows)], start=1):
        for column, value in enumerate(values, start=1):
            if not isinstance(value, str):
                sheet.cell(line, column, value)
            elif value:
                cell = sheet.cell(line, column, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", value))
                cell.data_type, cell.number_format = "s", "@"
    for cells in sheet.columns:
        sheet.column_dimensions[cells[0].column_letter].width = 2 + max(len(str(cell.value or "")) for cell in cells)
    sheet.freeze_panes = "A2"
    with draft_of(path, overwrite=overwrite) as draft:
        book.save(draft)


def as_cell(value: Any) -> Any:
    is_formula = isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value.lstrip().startswith("="))
    return f"'{value}" if is_formula else value


def _find_sheet(path: Path, grid: Grid, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    for line, row in islice(grid.rows.items(), _MOST_TITLE_ROWS):
        names = [cell.strip() for cell in row]
        if is_header(names):
            return _as_sheet(path, names, line, grid)
    return None


def _as_sheet(path: Path, names: list[str], header_line: int, grid: Grid) -> Sheet:
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise RecordingError(f"Two columns are named {repeated[0]!r}.")
    rows: dict[int, dict[str, str]] = {}
    units: dict[str, str] = {}
    unnamed: set[int] = set()
    struck_out = []
    for line, row in _written_out(grid, header_line).items():
        cells = list(map(_as_text, row))
        if line <= header_line or not any(cells) or cells == names:
            continue
        if {k for k, cell in enumerate(cells) if cell} <= grid.struck.get(line, set()):
            struck_out.append(line)
            continue
        if any(cells[len(names) :]) and not grid.title:
            raise RecordingError(f"Line {line} has more cells than there are columns. Quote any cell with a comma.")
        unnamed |= {k + 1 for k, cell in enumerate(cells) if cell and k > 0 and not "".join(names[k : k + 1])}
        named = dict(zip(names, cells + [""] * len(names), strict=False))
        if rows or not is_row_of_units(cells):
            rows[line] = named
        else:
            units = named
    sample = [cell for row in islice(rows.values(), 200) for cell in row.values()]
    warnings = [Caution.UNNAMED_COLUMNS(numbers=quoted(sorted(unnamed)))] if unnamed else []
    if struck_out:
        warnings.append(Caution.ROWS_STRUCK_THROUGH(lines=quoted(struck_out)))
    if partly := [line for line in rows if line in grid.struck]:
        warnings.append(Caution.CELLS_STRUCK_THROUGH(lines=quoted(partly)))
    if uncomputed := [name for k, name in enumerate(names) if name and k in grid.uncomputed]:
        warnings.append(Caution.FORMULAS_WITHOUT_VALUES(names=quoted(uncomputed), table=path.name))
    heading = [list(map(_as_text, row)) for line, row in grid.rows.items() if line < header_line]
    named_columns = [name for name in names if name]
    return Sheet(path, named_columns, rows, find_decimal(sample), warnings, grid.title, units, heading)


def _written_out(grid: Grid, header_line: int) -> dict[int, list[str]]:
    """Return the rows, with a merged cell's text in each of its rows, and what each ditto mark stands for."""
    rows = {line: list(row) for line, row in grid.rows.items()}
    lines = list(rows)
    for column, top, bottom in grid.merged:
        if top > header_line and column < len(rows.get(top, [])):
            for line in lines[bisect_right(lines, top) : bisect_right(lines, bottom)]:
                rows[line] += [""] * (column + 1 - len(rows[line]))
                rows[line][column] = rows[top][column]
    for above, row in pairwise(row for line, row in rows.items() if line > header_line):
        for column, cell in enumerate(row[: len(above)]):
            if cell.strip().casefold() in _DITTO_MARKS:
                row[column] = above[column]
    return rows


def _as_text(cell: str) -> str:
    """Return a cell's text, undoing `as_cell`."""
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell.replace("\xa0", " ").strip()


def _text_grids(path: Path) -> Iterable[Grid]:
    text = "\n".join(line for lines in read_lines(path) for line in lines)
    for delimiter in [*sorted("\t;,|", key=lambda mark: mark not in text[:4096]), " "]:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        yield Grid({line: row for line, row in enumerate(rows, start=1) if any(row)})
