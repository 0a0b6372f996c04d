"""What an analysis has to tell, ready for any front end to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

TextRows = list[list[str]]  # the first is the header

SIMULATED_CAVEAT = "These figures rest on simulated signals: they show that the machinery works, nothing more."


@dataclass(frozen=True)
class Printout:
    parts: Sequence[str | TextRows]  # lines and tables, for a person
    fields: dict[str, Any] | None = None  # the same as JSON
    warnings: Sequence[str] = ()
    failures: Sequence[str] = ()  # why the result is incomplete, such as files that could not be read
