"""Give a recording the labels of a table, and tell what became of each of the table's rows."""

from dataclasses import dataclass, field
from pathlib import Path

from app.recordings.annotations import Fact
from app.recordings.decisions import READING_FACT, Remarks
from app.recordings.labels import tidying
from app.recordings.labels.kinds import rows_of_swallows
from app.recordings.labels.label_tables import attach_labels
from app.recordings.labels.matching import edges, same_swallow
from app.recordings.labels.options import LabelOptions, LabelUnit, parse_label_columns
from app.recordings.labels.owners import own_rows
from app.recordings.labels.sources import choose_sheets, read_label_sheets
from app.recordings.labels.times import read_times
from app.recordings.labels.wide import side_by_side
from app.recordings.recording import Recording
from app.recordings.sessions.session import Session
from app.recordings.sessions.session_writer import Item, Removal
from app.recordings.spreadsheet import Sheet

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".TextGrid", ".eaf")
OTHER_SHEET = "On a sheet that is not read"
OTHER_RECORDING = "Of another file, participant or visit"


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


@dataclass(frozen=True)
class LabelRow:
    sheet: str  # its title, in a workbook
    line: int
    cells: str = field(compare=False)
    why_left_out: str = field(compare=False)  # empty if it went in

    @property
    def is_own(self) -> bool:
        """Whether it is about the recording that it was read for."""
        return self.why_left_out not in (OTHER_RECORDING, OTHER_SHEET)

    @property
    def place(self) -> str:
        return f"{self.sheet}, {self.line}" if self.sheet else str(self.line)


def own_table(recording: Path) -> Path | None:
    """The label table that is named after the recording, such as a.labels.csv or labels/a.csv for a.wav."""
    stems = [f"{recording.stem}{joint}labels" for joint in "._-"]
    return _first_table(recording.parent, [*stems, f"labels/{recording.stem}"])


def shared_table(folder: Path) -> Path | None:
    return _first_table(folder, ["labels"])


def apply_labels(recording: Recording, choices: LabelChoices) -> list[LabelRow]:
    """Gives the recording its labels and its participant's code, in memory only."""
    participant = choices.participant or recording.participant
    rows = []
    if choices.table:
        named = attach_labels(recording, choices.table, choices.options(), participant)
        rows = _account_for_rows(recording, choices.table, choices.options(), participant)
        participant = named
        recording.warnings += _revived_swallows(recording)
    if participant:
        recording.facts["participant"] = participant
    return rows


def save_labels(path: Path, choices: LabelChoices, author: str) -> None:
    """Into a session, all or nothing. A label that the table replaces stays in the session's history."""
    with Session(path) as session:
        labels_before = {label.id: label for label in session.labels}
        facts_before = dict(session.facts)
        apply_labels(session, choices)
        edits: list[Item] = [label for label in session.labels if label != labels_before.get(label.id)]
        kept = {label.id for label in session.labels}
        edits += [Removal(key) for key in labels_before if key not in kept]
        for name in ("participant", READING_FACT):
            if session.facts.get(name) != facts_before.get(name):
                edits.append(Fact(name=name, value=session.facts[name]))
        session.add(edits, author=author)


def _first_table(folder: Path, stems: list[str]) -> Path | None:
    candidates = (folder / f"{stem}{suffix}" for stem in stems for suffix in TABLE_SUFFIXES)
    return next(filter(Path.is_file, candidates), None)


def _revived_swallows(recording: Recording) -> list[str]:
    return [
        f"The swallow at {deleted.onset / recording.info.rate_hz:.2f} s was deleted in review. Its label now counts."
        for deleted in recording.rejections
        if any(same_swallow(edges(label), edges(deleted)) for label in recording.labels)
    ]


def _account_for_rows(recording: Recording, table: Path, options: LabelOptions, participant: str) -> list[LabelRow]:
    sheets = read_label_sheets(table, options, recording.path)
    chosen = choose_sheets(sheets, recording.path, participant, options.sheet, Remarks())
    rows = []
    for sheet in sheets:
        stages = _stages(recording, sheet, options, participant) if sheet in chosen else {OTHER_SHEET: set()}
        for line, cells in sheet.rows.items():
            why_left_out = next((why for why, remaining in stages.items() if line not in remaining), "")
            text = ", ".join(filter(None, cells.values()))
            rows.append(LabelRow(sheet.title, line, text, why_left_out))
    return rows


def _stages(recording: Recording, sheet: Sheet, options: LabelOptions, participant: str) -> dict[str, set[int]]:
    """The lines that remain after each step of `attach_labels`, by why that step leaves a row out."""
    remarks = Remarks()  # `attach_labels` has made them already
    stages = {}
    sheet = tidying.without_statistics(sheet, remarks)
    stages["A total or an average"] = set(sheet.rows)
    sheet = tidying.with_subheadings_as_column(sheet, remarks)
    stages["A heading"] = set(sheet.rows)
    sheet, _ = own_rows(sheet, recording.path, participant, options, remarks)
    stages[OTHER_RECORDING] = set(sheet.rows)
    sheet = rows_of_swallows(sheet, options, remarks)
    stages["Not a swallow, or marked as excluded"] = set(sheet.rows)
    sheet = tidying.with_plain_clocks(tidying.without_missing_codes(sheet, remarks), remarks)
    stages["It has no span of time"] = {
        line
        for part in side_by_side(sheet, options, remarks)
        for line, (onset_s, offset_s) in read_times(part, options, recording.info.rate_hz, remarks).items()
        if onset_s is not None and offset_s is not None and onset_s < offset_s
    }
    return stages
