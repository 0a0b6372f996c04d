"""Which columns of a label table hold the declared fields, and what each row says in them. PAS has rules of its own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.exchange.cautions import Caution
from app.exchange.decisions import Remarks, Subject, quoted
from app.exchange.decoding import is_missing
from app.exchange.interpreting.names import words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.scores import names_consensus
from app.exchange.spreadsheet import Sheet
from app.session.fields import PAS, Field, FieldError, Value
from app.session.labels import CONSENSUS, Label, Rating
from app.session.recording import RecordingError

_WHOSE = rf"(?:rater|judge|reviewer|r) \w+|{CONSENSUS}"


@dataclass(frozen=True)
class FieldColumn:
    field: Field
    name: str
    rater: str = ""  # whom its name gives, as in `residue_rater1`. Empty: whoever the row names


def find_field_columns(
    sheet: Sheet, fields: Sequence[Field], options: LabelOptions, remarks: Remarks
) -> list[FieldColumn]:
    """Return the column of each field that has one, and those of single raters."""
    columns = []
    for field in (field for field in fields if field != PAS):
        if name := find_column(sheet, field.name, field.other_columns, options, remarks):
            columns.append(FieldColumn(field, name))
        if field.name not in options.columns:
            columns += _raters_columns(sheet, field)
    return columns


def find_column(sheet: Sheet, field: str, pattern: str, options: LabelOptions, remarks: Remarks) -> str:
    """Return the column that was chosen for the field, else that of its name, else one that fits the pattern."""
    given = options.column(sheet, field)
    if given is not None:
        return given
    found = [name for name in sheet.names if words(name) == words(field)]
    found = found or [name for name in sheet.names if pattern and re.fullmatch(pattern, words(name))]
    if len({tuple(row[name] for row in sheet.rows.values()) for name in found}) > 1:
        remarks.warn(Caution.FIELD_UNCLEAR(field=field, names=quoted(found)))
        return ""
    if found:
        remarks.decide(Subject.LABEL_FIELD(name=field), repr(found[0]), "its name")
    return next(iter(found), "")


def without_field_columns(sheet: Sheet, fields: Sequence[Field], options: LabelOptions) -> Sheet:
    """Hide the columns that are named after a field, so that none is taken for a time, a kind or a score."""
    others = [field for field in fields if field != PAS]
    own = {words(field.name) for field in others}
    own |= {words(column.name) for field in others for column in _raters_columns(sheet, field)}
    own -= set(map(words, options.columns.values()))
    return replace(sheet, names=[name for name in sheet.names if words(name) not in own])


def with_fields_of_row(label: Label, sheet: Sheet, line: int, columns: Sequence[FieldColumn]) -> Label:
    """Give the label its row's facts, and each rater their answers.

    An answer that names no rater is the agreed one if the row holds a consensus, or the scores of named raters.
    """
    is_shared = bool(label.consensus or label.ratings) and not label.rating_by(label.rater)
    for column in columns:
        value = _value(sheet, line, column)
        if value is None:
            continue
        given = {column.field.name: value}
        rater = column.rater or label.rater
        if not column.field.is_rated:
            label = label.with_facts(given)
        elif names_consensus(rater) or (not rater and is_shared):
            label = label.changed(consensus=(label.consensus or Rating(rater=label.rater)).with_answers(given))
        else:
            label = label.rated((label.rating_by(rater) or Rating(rater=rater)).with_answers(given))
    return label


def _raters_columns(sheet: Sheet, field: Field) -> list[FieldColumn]:
    pattern = rf"{words(field.name)} ({_WHOSE})|({_WHOSE}) {words(field.name)}"
    matches = {name: re.fullmatch(pattern, words(name)) for name in sheet.names if field.is_rated}
    return [FieldColumn(field, name, match[1] or match[2]) for name, match in matches.items() if match]


def _value(sheet: Sheet, line: int, column: FieldColumn) -> Value | None:
    field = column.field
    cell = sheet.rows[line][column.name]
    value = sheet.number(line, column.name) if field.is_numeric else cell or None
    try:
        return None if value is None else field.checked(value)
    except FieldError as error:
        if is_missing(cell):  # such as NA, unless that is one of the choices
            return None
        raise RecordingError(f"{sheet.path}, line {line}: {error}") from error
