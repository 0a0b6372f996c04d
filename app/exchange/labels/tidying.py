"""Undo the habits of a hand-kept sheet: totals, minutes that Excel took for hours, and codes for no score."""

import re
from dataclasses import replace

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, quoted, shorten
from app.exchange.decoding import is_missing
from app.exchange.interpreting.names import has_word, is_statistic, words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.scores import names_scale
from app.exchange.labels.time_columns import edge_of
from app.exchange.readers.layout import to_seconds
from app.exchange.spreadsheet import Sheet
from app.wording import counted

_NOT_SCORED = (
    r"-(1|9+)|9{2,}|8{2,}|7{2,}|[.?]+|cnt|n/?[rsd]|unk(nown)?|missing|unclear|un(rate?|scor)able"
    r"|(not|cannot|can't|could not|unable to) [a-z ]+"
)
_WHOLE_MINUTE = r"\d\d?:\d\d:00"
_MAY_BE_PEOPLE = ("sd", "se", "min", "max", "n")  # also initials or first names


def without_statistics(sheet: Sheet, remarks: Remarks) -> Sheet:
    """Drop the rows that begin with a word such as `Mean` or `Total`.

    They have times and a score, but are not swallows.
    """
    lines: list[int] = []
    for line, row in sheet.rows.items():
        first = next(filter(None, row.values()), "")
        follows_another = line - 1 in lines[-1:]
        if is_statistic(first) and (follows_another or words(first) not in _MAY_BE_PEOPLE):
            lines.append(line)
    if lines:
        remarks.warn(Caution.LABEL_STATISTICS(count=counted(len(lines), "row"), lines=shorten(list(map(str, lines)))))
    return replace(sheet, rows={line: row for line, row in sheet.rows.items() if line not in lines})


def without_missing_codes(sheet: Sheet, remarks: Remarks) -> Sheet:
    """Empty the score cells that hold a code such as 999 or `CNT`, for a swallow that could not be scored."""
    for name in filter(names_scale, sheet.names):
        codes = {line: row[name] for line, row in sheet.rows.items() if re.fullmatch(_NOT_SCORED, row[name].casefold())}
        if codes and any(re.fullmatch(r"[1-8]([.,]0)?", row[name]) for row in sheet.rows.values()):
            listed = shorten([f"{code!r} in line {line}" for line, code in codes.items()])
            remarks.warn(Caution.CODES_FOR_NO_SCORE(name=name, codes=listed))
            sheet = _with_cells(sheet, name, dict.fromkeys(codes, ""))
    return sheet


def with_minutes_for_hours(sheet: Sheet, like: Sheet, options: LabelOptions, duration_s: float) -> Sheet:
    """Undo Excel's storing of a typed 1:03 as 01:03:00, once the user agrees. The rows of `like` show the form.

    One onset within the recording's `duration_s` may be a whole minute by chance.
    """
    names = [name for name in sheet.names if edge_of(name) and not has_word(name, "ff|frames?|tc|time ?code|pal|ntsc")]
    cells = {name: _filled(like, name) for name in names if any(":" in row[name] for row in like.rows.values())}
    written = [cell for name in cells if edge_of(name) != "duration" for cell in cells[name].values()]
    is_chance = len(written) < 2 and all((to_seconds(cell) or 0) < duration_s for cell in written)
    if is_chance or not all(re.fullmatch(_WHOLE_MINUTE, cell) for cell in written):
        return sheet
    if options.unit != "seconds":
        problem = (
            f"{sheet.path}: every time under {quoted(cells)} is a whole minute, as if Excel took 1:03 for hours. "
            "Write true whole minutes as 2:00 or 120."
        )
        raise Question(problem, "label-unit", [Choice("seconds", f"if {written[0]} means {written[0][:-3]}")])
    for name in cells:
        clocks = {line: cell[:-3] for line, cell in _filled(sheet, name).items() if re.fullmatch(_WHOLE_MINUTE, cell)}
        sheet = _with_cells(sheet, name, clocks)
    return sheet


def _filled(sheet: Sheet, name: str) -> dict[int, str]:
    return {line: row[name] for line, row in sheet.rows.items() if not is_missing(row[name])}


def _with_cells(sheet: Sheet, name: str, cells: dict[int, str]) -> Sheet:
    return replace(sheet, rows={line: row | {name: cells.get(line, row[name])} for line, row in sheet.rows.items()})
