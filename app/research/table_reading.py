"""Read feature tables and tables of participants' facts, as people save them."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from app.exam.disagreements import unsettled_warnings
from app.exchange.decisions import Remarks, quoted
from app.exchange.decoding import is_missing
from app.exchange.file_messages import file_of, message_of, naming
from app.exchange.interpreting.names import words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.scores import find_score_columns
from app.exchange.spreadsheet import Sheet, read_sheet
from app.research.feature_table import LEADING, PARTICIPANT_FACTS, FeatureTable, Row, is_feature
from app.research.participants import may_be_anybody
from app.session.fields import BUILT_IN
from app.session.recording import RecordingError
from app.wording import counted, fold
from dsp_core.errors import UserError

_NEEDS = "a participant column, and features named like ap_mean"
_FOLDED_FACTS = ("source", "recipe", "origin", "sensor_kind")  # our own words, which must match in capitals too
_KNOWN_COLUMNS = (*LEADING, *PARTICIPANT_FACTS, *_FOLDED_FACTS, "detector", "rate_hz", *(f.name for f in BUILT_IN))
_OLDEST_YEARS = 125  # beyond it, and below 0, lie the codes for a missing age, such as 999 and -99


def read_table(path: Path) -> FeatureTable:
    return table_from_sheet(read_sheet(path, _is_header, _NEEDS))


def table_from_sheet(sheet: Sheet) -> FeatureTable:
    path = sheet.path
    if not _is_header(sheet.names):
        raise RecordingError(f"{path} needs {_NEEDS}.")
    names = {name: _standard_column_name(name) for name in sheet.names}
    if doubled := [name for name, key in names.items() if list(names.values()).count(key) > 1]:
        raise RecordingError(f"{path}: the columns {quoted(doubled)} differ only in spelling. Keep one of each.")
    remarks = Remarks(warnings=list(sheet.warnings))
    # The table's other columns are kept as facts, so there is none to warn of.
    own = replace(sheet, names=[name for name in sheet.names if not is_feature(names[name])])
    scores = find_score_columns(own, LabelOptions(), remarks if "pas" not in names.values() else Remarks())
    rows = []
    for line, cells in sheet.rows.items():
        row: Row = {"recording": path.name}
        for name, key in names.items():
            is_number = is_feature(key) or key in ("onset_s", "offset_s", "age", "rate_hz")
            row[key] = sheet.number(line, name) if is_number else _fact(key, cells[name])
        row |= {key: fold(row[key]) for key in _FOLDED_FACTS if row.get(key)}
        rows.append(row | {"pas": scores.worst(line, remarks)})
    warnings = remarks.warnings + _drop_impossible_ages(rows, path)
    disputed = sum(bool(row.get("unsettled")) for row in rows)
    warnings += [f"{path}: {warning}" for warning in unsettled_warnings(disputed)]
    codes = {str(row["participant"]) for row in rows if row["participant"]}
    if unsure := sorted(filter(may_be_anybody, codes)):
        warnings.append(f"{path}: {quoted(unsure)} counts as one participant's code. If it means unknown, give theirs.")
    return FeatureTable(rows, warnings=warnings)


def read_tables(paths: Iterable[Path]) -> FeatureTable:
    """Read feature tables and join them into one. A bad file is named, and the rest go on."""
    table = FeatureTable()
    for path in paths:
        try:
            table.extend(read_table(path))
        except UserError as error:
            message = message_of(error)  # each names the table
            table.failures.append(message if file_of(message) else naming(path, message))
    return table


def read_participant_facts(path: Path, warnings: list[str] | None = None) -> dict[str, Row]:
    """Return facts by participant code, from a table with one row each. What is left out of it goes to `warnings`."""
    sheet = read_sheet(path, lambda names: "participant" in map(words, names), "a participant column")
    keys = {name: words(name) if words(name) in ("participant", *PARTICIPANT_FACTS) else name for name in sheet.names}
    keys = {name: key for name, key in keys.items() if key not in LEADING[1:]}  # those are a swallow's own
    rows = []
    for line, cells in sheet.rows.items():
        row: Row = {}
        for name, key in keys.items():
            row[key] = sheet.number(line, name) if key == "age" else _fact(key, cells[name])
        rows.append(row)
    age_warnings = _drop_impossible_ages(rows, path)
    facts: dict[str, Row] = {}
    for row in rows:
        code = str(row.pop("participant") or "")
        if facts.setdefault(fold(code), row) != row:
            raise RecordingError(f"{path} has two rows for {code!r}, which differ. Keep one.")
    if warnings is not None:
        warnings += sheet.warnings + age_warnings
    return facts


def _fact(name: str, cell: str) -> str | None:
    """Return the cell's text, or None if it is empty or marked as missing.

    R and spreadsheets write NA and the like for an empty cell. But "none" may be a category, and "NA" a code.
    """
    is_meant = name == "participant" or (fold(cell) == "none" and not _is_app_column(name))
    return None if not cell or (is_missing(cell) and not is_meant) else cell


def _is_app_column(name: str) -> bool:
    return name in (*_FOLDED_FACTS, "detector", "bolus", "unsettled") or name.startswith("fault_")


def _drop_impossible_ages(rows: list[Row], path: Path) -> list[str]:
    """Set each impossible age to None, and return a warning if there was any."""
    wrong = [row for row in rows if not 0 <= (row.get("age") or 0) <= _OLDEST_YEARS]
    ages = ", ".join(dict.fromkeys(f"{row['age']:g}" for row in wrong))
    for row in wrong:
        row["age"] = None
    return [f"{path}: an age of {ages} years is taken as unknown, in {counted(len(wrong), 'row')}."] if wrong else []


def _standard_column_name(name: str) -> str:
    """Return our spelling of a column that we know. Any other stays as it is."""
    feature = re.sub(r"[ -]+", "_", name.lower())
    if is_feature(feature):
        return feature
    plain = words(name).replace(" ", "_")
    return plain if plain in _KNOWN_COLUMNS or plain.startswith("fault_") else name


def _is_header(names: list[str]) -> bool:
    return "participant" in map(_standard_column_name, names) and any(
        is_feature(_standard_column_name(name)) for name in names
    )
