"""A table that puts several raters' times, or several swallows, side by side in one row."""

import re
from dataclasses import replace

from app.exchange.decisions import Remarks, Subject, quoted
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.time_columns import timed_subjects
from app.exchange.spreadsheet import Sheet

_RATER = r"(?:rater|judge|reviewer) \w+|r \d+"
_SWALLOW = r"(?:swallow|sw) \d+"


def split_column_groups(sheet: Sheet, options: LabelOptions, remarks: Remarks) -> list[Sheet]:
    """Split a wide table into one for each rater or swallow, with its own columns and those that all share.

    A table without such groups of columns is returned alone.
    """
    if not options.columns.keys() & {"onset", "offset", "duration", "pas"}:
        sheet = _with_first_numbered(sheet, options)
    tags = [_group_tag(subject, sheet) for subject in timed_subjects(sheet.names, options)]
    if options.columns.keys() & {"onset", "pas"} or len(tags) < 2 or "" in tags or len(set(tags)) < len(tags):
        return [sheet]
    remarks.decide(Subject.LABEL_GROUPS(), quoted(tags), "their names")
    return [_part(sheet, tag, tags) for tag in tags]


def _with_first_numbered(sheet: Sheet, options: LabelOptions) -> Sheet:
    """Number the first group of columns too. REDCap and pandas number only the copies: `onset`, `onset_2`."""
    plain, *copies = timed_subjects(sheet.names, options) or [""]
    if plain or not copies or not all(copy.isdecimal() and _group_tag(copy, sheet) for copy in copies):
        return sheet
    first = min(map(int, copies)) - 1
    known = set(map(words, sheet.names))
    renamed = {name: f"{name} {first}" if f"{words(name)} {first + 1}" in known else name for name in sheet.names}
    rows = {line: {renamed[name]: row[name] for name in sheet.names} for line, row in sheet.rows.items()}
    units = {renamed[name]: unit for name, unit in sheet.units.items() if name in renamed}
    return replace(sheet, names=list(renamed.values()), rows=rows, units=units)


def _group_tag(subject: str, sheet: Sheet) -> str:
    """Return the rater or swallow that a group of columns is for, or "" if its subject names neither.

    A bare number may count the phases of one swallow, unless it has a score of its own.
    """
    if match := re.fullmatch(rf"(?:swallow )?({_RATER})(?: swallow)?|({_SWALLOW})", subject):
        return match[1] or match[2]
    is_scored = any(has_word(name, "pas") and has_word(name, subject) for name in sheet.names)
    return subject if subject.isdecimal() and is_scored else ""


def _part(sheet: Sheet, tag: str, tags: list[str]) -> Sheet:
    def belongs(name: str, to: str) -> bool:
        return has_word(name, to) or words(name) == f"pas {to.split()[-1]}"

    names = [name for name in sheet.names if belongs(name, tag) or not any(belongs(name, other) for other in tags)]
    rater = {"rater": tag} if re.fullmatch(_RATER, tag) and "rater" not in map(words, names) else {}
    rows = {line: {name: row[name] for name in names} | rater for line, row in sheet.rows.items()}
    return replace(sheet, names=[*names, *rater], rows=rows)
