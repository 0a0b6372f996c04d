"""A label table and a participant's code as a person chose them, given to a recording or saved in a session."""

from dataclasses import dataclass
from pathlib import Path

from app.exchange.decisions import READING_FACT
from app.exchange.labels.label_tables import attach_label_table
from app.exchange.labels.options import LabelOptions, LabelUnit, parse_label_columns
from app.exchange.labels.pipeline import LabelTable
from app.session.annotations import Fact
from app.session.reader import Session
from app.session.recording import Recording
from app.session.writer import Item, Removal


@dataclass(frozen=True)
class LabelChoices:
    """As the user filled them in."""

    table: Path | None = None
    participant: str = ""
    unit: LabelUnit | None = None
    fps: float | None = None
    columns: str = ""
    sheets: str = ""
    rows: str = ""

    def options(self) -> LabelOptions:
        columns = parse_label_columns(self.columns)
        return LabelOptions(self.unit, self.fps, columns, self.sheets or None, self.rows or None)


def apply_labels(recording: Recording, choices: LabelChoices, *, is_one_of_many: bool = False) -> LabelTable:
    """Give the recording its labels and its participant's code, in memory only. See `attach_label_table`."""
    table = LabelTable(choices.participant)
    if choices.table:
        options = choices.options()
        table = attach_label_table(
            recording, choices.table, options, choices.participant, is_one_of_many=is_one_of_many
        )
    if table.participant:
        recording.facts["participant"] = table.participant
    return table


def save_labels(path: Path, choices: LabelChoices, author: str) -> None:
    """Add the labels to a session's file, all or nothing. One that the table replaces stays in its history."""
    with Session(path) as session, session.editing():
        labels_before = {label.id: label for label in session.labels}
        marks_before = list(session.marks)
        facts_before = dict(session.facts)
        apply_labels(session, choices)
        edits: list[Item] = [label for label in session.labels if label != labels_before.get(label.id)]
        kept = {label.id for label in session.labels}
        edits += [Removal(key) for key in labels_before if key not in kept]
        edits += [mark for mark in session.marks if mark not in marks_before]
        for name in ("participant", "comments", READING_FACT):
            if session.facts.get(name) != facts_before.get(name):
                edits.append(Fact(name=name, value=session.facts[name]))
        session.add(edits, author=author)
