"""Rows that head other rows. Each may begin another person's or another visit's, so they are a question."""

import re
from collections import Counter
from dataclasses import replace

from app.exchange.labels.blocks import which_block
from app.exchange.labels.owners import code_in_title, names_person, names_someone
from app.exchange.labels.time_columns import is_time_column
from app.exchange.spreadsheet import Sheet

_MOST_CELLS = 2  # a title, and a note beside it


def without_subheadings(sheet: Sheet, participant: str, *, is_chosen: bool) -> Sheet:
    """Leave out the subheadings, after asking which block to read unless these rows were chosen or are one block.

    A code above all the rows becomes their participant.
    """
    titles = {} if any(map(names_person, sheet.names)) else _subheadings(sheet)
    if not titles:
        return sheet
    first = min(sheet.rows)
    if list(titles) != [first] and not is_chosen:
        above = " ".join(filter(None, sheet.heading[-1])) if sheet.heading else ""
        may_be_one = not any(names_someone(title, participant) for title in titles.values())
        raise which_block("its rows stand under subheadings.", sheet, {first: above} | titles, offers_all=may_be_one)
    rows = {line: row for line, row in sheet.rows.items() if line not in titles}
    code = code_in_title(titles.get(first, "")) if len(titles) == 1 else ""
    if not code or (is_chosen and code.isdecimal()):  # the table may number people in its own way
        return replace(sheet, rows=rows)
    rows = {line: row | {"participant": code} for line, row in rows.items()}
    return replace(sheet, names=[*sheet.names, "participant"], rows=rows)


def _subheadings(sheet: Sheet) -> dict[int, str]:
    """Return the text of each row that has no time, stands above rows that do, and begins unlike any other.

    A whole number with no other in its row may be a person's, as 101 is.
    """
    times = list(filter(is_time_column, sheet.names))
    filled = {line: [name for name in sheet.names if row[name]] for line, row in sheet.rows.items()}
    timed = {line for line, row in sheet.rows.items() if sum(bool(re.match(r"[\d.,]", row[n])) for n in times) > 1}
    uses = Counter((name, sheet.rows[line][name]) for line in timed for name in filled[line])
    last = max(timed, default=0)
    titles = {}
    for line, names in filled.items():
        if line < last and line not in timed and 0 < len(names) <= _MOST_CELLS:
            text = sheet.rows[line][names[0]]
            is_lone_code = text.isdecimal() and not any(re.search(r"\d", sheet.rows[line][name]) for name in names[1:])
            if is_lone_code or not (re.fullmatch(r"[\d.,:]+", text) or uses[names[0], text]):
                titles[line] = text
    return titles
