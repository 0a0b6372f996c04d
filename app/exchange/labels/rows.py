"""What became of each row of a label table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from app.exchange.spreadsheet import Sheet


class LeftOut(StrEnum):
    """Why a row gave no label."""

    OTHER_SHEET = "On a sheet that is not read"
    STATISTIC = "A total or an average"
    OTHER_LINES = "Outside the chosen lines"
    HEADING = "A heading"
    OTHER_RECORDING = "Of another file, participant or visit"
    NO_SWALLOW = "Not a swallow, or marked as excluded"
    NO_TIME = "It has no span of time"


@dataclass(frozen=True)
class LabelRow:
    sheet: str  # its title, in a workbook
    line: int
    cells: str = field(compare=False)
    why_left_out: LeftOut | None = field(compare=False)  # None if it went in

    @property
    def is_own(self) -> bool:
        """Whether it is about the recording that it was read for."""
        return self.why_left_out not in (LeftOut.OTHER_RECORDING, LeftOut.OTHER_SHEET, LeftOut.OTHER_LINES)

    @property
    def place(self) -> str:
        return f"{self.sheet}, {self.line}" if self.sheet else str(self.line)


def account_for_rows(sheet: Sheet, remaining: Mapping[LeftOut, Collection[int]]) -> list[LabelRow]:
    """Say of each row which step left it out. `remaining` has the lines after each step, in the steps' order."""
    return [
        LabelRow(
            sheet.title,
            line,
            ", ".join(filter(None, cells.values())),
            next((why for why, lines in remaining.items() if line not in lines), None),
        )
        for line, cells in sheet.rows.items()
    ]
