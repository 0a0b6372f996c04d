"""Tables that name a person or a file once, above a block of rows. The user says which lines are this recording's."""

import re
from collections.abc import Mapping
from dataclasses import replace

from app.exchange.decisions import Choice, Question
from app.exchange.spreadsheet import Sheet
from app.session.recording import RecordingError

LINES = re.compile(r"lines=(\d+)-(\d+)")


def chosen_lines(sheet: Sheet, choice: str | None) -> Sheet | None:
    """Return the rows of a choice such as `lines=2-9`, or None if it is not of that kind."""
    span = LINES.fullmatch(choice or "")
    if span is None:
        return None
    rows = {line: row for line, row in sheet.rows.items() if int(span[1]) <= line <= int(span[2])}
    if not rows:
        raise RecordingError(f"{sheet.path} has no row in {choice}.")
    return replace(sheet, rows=rows)


def which_block(problem: str, sheet: Sheet, titles: Mapping[int, str], *, offers_all: bool = False) -> Question:
    """Return the question that offers each block. `titles` has what each is called, by its first line."""
    starts = sorted({min(sheet.rows), *titles})
    ends = [*(start - 1 for start in starts[1:]), max(sheet.rows)]
    choices = [Choice(f"lines={start}-{end}", titles.get(start, "")) for start, end in zip(starts, ends, strict=True)]
    if offers_all:
        choices.append(Choice(f"lines={starts[0]}-{ends[-1]}", "all"))
    return Question(f"{sheet.path}: {problem}", "label-rows", choices)
