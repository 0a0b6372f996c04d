"""The tables in a label file, and which of them are this recording's."""

from pathlib import Path
from zipfile import is_zipfile

from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted
from app.exchange.interpreting.names import words
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.owners import is_code
from app.exchange.labels.tiers import read_track
from app.exchange.labels.time_columns import has_times
from app.exchange.readers.contents import reading
from app.exchange.spreadsheet import Sheet, check_table, read_sheets
from app.wording import fold
from hardware.options import Option


def read_label_sheets(path: Path, options: LabelOptions, recording: Path | None = None) -> list[Sheet]:
    check_table(path)
    with reading(path):
        track = None if is_zipfile(path) else read_track(path, recording)
        if track:
            return [track]
    needs = f"an onset (or start) and an offset (or end, or duration) column, or {Option.LABEL_COLUMNS} to name them"
    return read_sheets(path, lambda names: has_times(names, options), needs)


def choose_sheets(
    sheets: list[Sheet], recording: Path, participant: str, wanted: str | None, remarks: Remarks
) -> list[Sheet]:
    """Return the sheets that were asked for, else the one named for this person or recording, else the only one."""
    titles = [sheet.title for sheet in sheets]
    choices = [*map(Choice, titles), Choice(",".join(titles), "all")]
    own_names = set(map(words, [participant, recording.stem, recording.name])) - {""}
    if wanted is not None:
        asked = {fold(wanted)} if fold(wanted) in map(fold, titles) else set(map(fold, wanted.split(",")))
        if not asked <= set(map(fold, titles)):
            raise Question(f"{sheets[0].path} has no sheet of labels called {wanted!r}.", "label-sheet", choices)
        chosen = [sheet for sheet in sheets if fold(sheet.title) in asked]
        source: str = Option.LABEL_SHEET
    elif chosen := [sheet for sheet in sheets if words(sheet.title) in own_names]:
        source = "its title"
    else:
        chosen = [sheet for sheet in sheets if sheet.rows] or sheets[:1]
        source = "its rows"
        if len(chosen) > 1:
            raise Question(f"{sheets[0].path} has several sheets of labels.", "label-sheet", choices)
        if participant and is_code(chosen[0].title, participant):
            problem = f"The sheet {chosen[0].title!r} of {sheets[0].path} seems to be another's than {participant!r}."
            raise Question(problem, "label-sheet", [Choice(chosen[0].title, "if that is the same person")])
    if len(sheets) > 1:
        remarks.decide(Subject.LABEL_SHEETS(), quoted(sheet.title for sheet in chosen), source)
    if wanted is None and (rest := [sheet.title for sheet in sheets if sheet.rows and sheet not in chosen]):
        remarks.warn(f"Only the sheet {chosen[0].title!r} is read, not {quoted(rest)}.")
    return chosen
