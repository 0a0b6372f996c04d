"""Undo the habits of a hand-kept sheet: totals, oddly written minutes, and codes for no score."""

import re
from dataclasses import replace
from itertools import product

from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted, shorten
from app.exchange.decoding import is_missing, to_number
from app.exchange.interpreting.names import has_word, is_statistic, seconds_per_unit, words
from app.exchange.interpreting.quantities import seconds_in
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.scores import names_scale
from app.exchange.labels.time_columns import is_time_column
from app.exchange.spreadsheet import Sheet
from app.session.recording import RecordingError
from app.wording import counted

_NOT_SCORED = (
    r"-(1|9+)|9{2,}|8{2,}|7{2,}|[.?]+|cnt|n/?[rsd]|unk(nown)?|missing|unclear|un(rate?|scor)able"
    r"|(not|cannot|can't|could not|unable to) [a-z ]+"
)
_MINUTES_POINT_SECONDS = r"(?i)\b(mm|min|m)[.,](ss|sec|s)\b(?!\.)"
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
        remarks.warn(f"Left out {counted(len(lines), 'row')} of statistics: line {shorten(list(map(str, lines)))}.")
    return replace(sheet, rows={line: row for line, row in sheet.rows.items() if line not in lines})


def without_missing_codes(sheet: Sheet, remarks: Remarks) -> Sheet:
    """Empty the score cells that hold a code such as 999 or `CNT`, for a swallow that could not be scored."""
    for name in filter(names_scale, sheet.names):
        codes = {line: row[name] for line, row in sheet.rows.items() if re.fullmatch(_NOT_SCORED, row[name].casefold())}
        if codes and any(re.fullmatch(r"[1-8]([.,]0)?", row[name]) for row in sheet.rows.values()):
            listed = shorten([f"{code!r} in line {line}" for line, code in codes.items()])
            remarks.warn(f"Taken as not scored, under {name!r}: {listed}.")
            sheet = _with_cells(sheet, name, dict.fromkeys(codes, ""))
    return sheet


def with_plain_clocks(sheet: Sheet, like: Sheet, options: LabelOptions, remarks: Remarks) -> Sheet:
    """Rewrite minutes and seconds in each of their other forms as `1:03.5`. The rows of `like` show the form."""
    names = [name for name in sheet.names if is_time_column(name)]
    sheet = _from_hours_and_minutes(sheet, like, names, options)
    for name in names:
        if re.search(_MINUTES_POINT_SECONDS, f"{name} {sheet.units.get(name, '')}"):
            sheet = _from_minutes_point_seconds(sheet, name)
    for minutes, seconds in product(names, repeat=2):
        if {minutes, seconds} <= set(sheet.names) and _are_parts_of_one_time(like, minutes, seconds):
            remarks.decide(Subject.LABEL_MINUTES(name=seconds), repr(minutes), "their names")
            sheet = _joined(sheet, minutes, seconds)
    return sheet


def _from_hours_and_minutes(sheet: Sheet, like: Sheet, names: list[str], options: LabelOptions) -> Sheet:
    """Undo Excel's storing of a typed 1:03 as 01:03:00, once the user agrees. No swallow lasts whole minutes."""
    names = [name for name in names if not has_word(name, "ff|frames?|tc|time ?code|pal|ntsc")]
    cells = {name: _filled(like, name) for name in names if any(":" in row[name] for row in like.rows.values())}
    written = [cell for column in cells.values() for cell in column.values()]
    if len(cells) < 2 or len(written) < 4 or not all(re.fullmatch(_WHOLE_MINUTE, cell) for cell in written):
        return sheet
    if options.unit != "seconds":
        problem = f"{sheet.path}: every time under {quoted(cells)} is a whole minute, as if Excel took 1:03 for hours."
        raise Question(problem, "label-unit", [Choice("seconds", f"if {written[0]} means {written[0][:-3]}")])
    for name in cells:
        clocks = {line: cell[:-3] for line, cell in _filled(sheet, name).items() if re.fullmatch(_WHOLE_MINUTE, cell)}
        sheet = _with_cells(sheet, name, clocks)
    return sheet


def _from_minutes_point_seconds(sheet: Sheet, name: str) -> Sheet:
    """Rewrite a column of minutes.seconds as clock times. A spreadsheet shortens 1.30 to 1.3, and 2.00 to 2."""
    clocks = {}
    for line, cell in _filled(sheet, name).items():
        if match := re.fullmatch(r"(\d\d?)(?:[.,](\d*))?", cell):
            digits = (match[2] or "").ljust(2, "0")
            if int(digits[:2]) >= 60:
                raise RecordingError(f"{sheet.path}, line {line}: {cell} under {name!r} is not minutes and seconds.")
            clocks[line] = f"{match[1]}:{digits[:2]}.{digits[2:] or 0}"
    return _with_cells(sheet, name, clocks)


def _are_parts_of_one_time(sheet: Sheet, minutes: str, seconds: str) -> bool:
    """Return whether two columns hold the minutes and the seconds of one time.

    If they held the same time in two units, the minutes would have decimals.
    """
    if (seconds_per_unit(minutes), seconds_per_unit(seconds)) != (60, 1) or _stem(minutes) != _stem(seconds):
        return False
    numbers = [to_number(cell, sheet.decimal) for cell in _filled(sheet, seconds).values()]
    return (
        _filled(sheet, minutes).keys() == _filled(sheet, seconds).keys()
        and all(re.fullmatch(r"\d\d?", cell) for cell in _filled(sheet, minutes).values())
        and all(number is not None and 0 <= number < 60 for number in numbers)
    )


def _joined(sheet: Sheet, minutes: str, seconds: str) -> Sheet:
    lines = _filled(sheet, minutes).keys() & _filled(sheet, seconds).keys()
    clocks = {line: f"{sheet.rows[line][minutes]}:{sheet.number(line, seconds):09.6f}" for line in lines}
    return replace(_with_cells(sheet, seconds, clocks), names=[name for name in sheet.names if name != minutes])


def _stem(name: str) -> list[str]:
    return [word for word in words(name).split() if not seconds_in(word)]


def _filled(sheet: Sheet, name: str) -> dict[int, str]:
    return {line: row[name] for line, row in sheet.rows.items() if not is_missing(row[name])}


def _with_cells(sheet: Sheet, name: str, cells: dict[int, str]) -> Sheet:
    return replace(sheet, rows={line: row | {name: cells.get(line, row[name])} for line, row in sheet.rows.items()})
