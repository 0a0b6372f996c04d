"""How a text file is laid out, whichever program wrote it."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from app.exchange.interpreting.stated_rates import StatedRate
from dsp_core.messages import Message

_DATE = r"[\d./-]{6,10}|\d{1,4}[ /-][A-Za-z]{3}[ /-]\d{2,4}|[A-Za-z]{3} \d\d?,? \d{4}|0 days"
_SECONDS = r"\d\d(?:[.,]\d+|:\d{3,9})?"  # some loggers put a colon before the milliseconds
_STAMP = re.compile(rf"(?:(?:{_DATE})[ T_]+)?(?:(\d\d?):)?(\d\d?):({_SECONDS}) ?([AP]M)?(?:Z| ?[+-][\d:]+| UTC)?")


@dataclass
class Layout:
    delimiter: str
    decimal: str
    first_line: int  # of samples, counted from 0
    names: list[str]
    numbers: list[int]  # the columns that hold numbers
    stamp: int | None = None  # the column that holds times of day
    units: dict[int, str] = field(default_factory=dict)
    step_s: float | None = None
    kind: Literal["plain", "lvm", "labchart"] = "plain"
    rate_source: str = "the file's header"
    other_rates: list[StatedRate] = field(default_factory=list)
    loose_units: list[str] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)  # the columns whose text becomes marks
    own_steps_s: dict[int, float] = field(default_factory=dict)  # by column, if the channels differ in rate
    own_starts_s: dict[int, float] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)  # the header's free text
    names_roles_elsewhere: bool = False
    stated_rows: int | None = None
    warnings: list[Message] = field(default_factory=list)

    def rates_of(self, step_s: float | None) -> list[StatedRate]:
        """Return the rate of a recorder's step, which it writes with few digits, or else those in a plain header."""
        return (
            [StatedRate(1 / step_s, self.rate_source, is_rounded=True)] if step_s and step_s > 0 else self.other_rates
        )


@lru_cache(maxsize=64)
def to_seconds(cell: str) -> float | None:
    """Return the time of day in a stamp, in seconds, or None if the cell is not a stamp.

    The date is not needed, which spares guessing its order.
    """
    match = _STAMP.fullmatch(cell.strip())
    if not match:
        return None
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half == "PM" else 0)
    return 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds))
