"""A table whose every cell repeats its unit, as instruments and formatted spreadsheets save it: `2 ms,0.1 mV`."""

import re
from dataclasses import dataclass

from app.exchange.decoding import split
from app.exchange.interpreting.names import is_unit

_UNIT_IN_CELL = re.compile(r'(?<=\d) ?(?![eE][-+]?\d)([^\W\d][^\s,;"]*)(?=\s*(?:[,;"\t]|$))')
_FEWEST_LINES = 8


@dataclass(frozen=True)
class CellUnits:
    units: tuple[str, ...]  # of a row's cells, in their order
    example: str

    def without_units(self, line: str) -> str:
        """Strip the units from a row's cells.

        A row with other units stays as it is, and so cannot be read as numbers.
        """
        return _UNIT_IN_CELL.sub("", line) if _units_in(line) == self.units else line

    def by_column(self, delimiter: str) -> dict[int, str]:
        found = _UNIT_IN_CELL.finditer(self.example)
        return {len(split(self.example[: match.start()], delimiter)) - 1: match[1] for match in found}


def find_cell_units(lines: list[str]) -> CellUnits | None:
    """Return the units written in the cells, or None unless the rows all have the same units."""
    body = [line for line in lines if line.strip()]
    body = body[len(body) // 2 : -1]
    if len(body) < _FEWEST_LINES:
        return None
    units = _units_in(body[0])
    if not units or not all(map(is_unit, units)):
        return None
    return CellUnits(units, body[0]) if all(_units_in(line) == units for line in body) else None


def _units_in(line: str) -> tuple[str, ...]:
    return tuple(_UNIT_IN_CELL.findall(line))
