"""What a label table may leave unsaid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, get_args

from pydantic import Field

from app.exchange.decisions import quoted
from app.exchange.spreadsheet import Sheet
from app.session.fields import BUILT_IN
from app.session.recording import RecordingError
from app.wording import fold
from hardware.options import Option, Phrase

LabelUnit = Literal["seconds", "milliseconds", "samples", "frames"]

UNITS: tuple[LabelUnit, ...] = get_args(LabelUnit)
FIELDS = ("onset", "offset", "duration", "participant", "file", "kind", "rater", *(each.name for each in BUILT_IN))


@dataclass(frozen=True)
class LabelOptions:
    unit: LabelUnit | None = None
    fps: float | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)  # by field; "" for none
    sheet: str | None = None  # the titles of a workbook's sheets, with commas between
    rows: str | None = None  # such as `visit=2`, for the rows that hold that value. `visit=` keeps them all
    saved: Annotated[tuple[str, ...], Field(exclude=True)] = ()  # which of `unit` and `fps` are only a mapping's

    def column(self, sheet: Sheet, field: str) -> str | None:
        """Return the column that the user chose for a field, "" if they chose none, or None if they did not say."""
        wanted = self.columns.get(field)
        if not wanted:
            return wanted
        for name in sheet.names:
            if fold(name) == fold(wanted):
                return name
        raise RecordingError(
            f"{sheet.path} has no column {wanted!r} for {Option.LABEL_COLUMNS}, only {quoted(sheet.names)}."
        )


def parse_label_columns(text: str | None) -> dict[str, str]:
    """Parse text such as `onset=t1,offset=t2,pas=` into the column's name for each field."""
    columns = {}
    for part in text.split(",") if text else ():
        key, equals, name = part.partition("=")
        if not equals or fold(key) not in FIELDS:
            raise RecordingError(
                Phrase(Option.LABEL_COLUMNS, f" takes FIELD=COLUMN for {', '.join(FIELDS)}, not {part!r}.")
            )
        columns[fold(key)] = name.strip()
    return columns
