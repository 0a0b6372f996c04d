"""The tables in a label file, and which of them are this recording's."""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Literal
from zipfile import is_zipfile

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.matching import edges, same_swallow
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.owners import RATER_COLUMN, is_code, names_someone
from app.exchange.labels.tiers import read_track
from app.exchange.labels.time_columns import has_times
from app.exchange.readers.contents import reading
from app.exchange.spreadsheet import Sheet, check_table, read_sheets
from app.session.labels import CONSENSUS, Label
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
    own_names = set(map(words, [participant, recording.stem, recording.name])) - {""}
    others = [title for title in titles if whose_sheet(title, recording, participant) == "another's"]
    together = [title for title in titles if title not in others]
    choices = list(map(Choice, titles))
    if len(together) > 1:
        choices.append(Choice(",".join(together), "all but other people's" if others else "all"))
    if wanted is not None:
        asked = {fold(wanted)} if fold(wanted) in map(fold, titles) else set(map(fold, wanted.split(",")))
        if not asked <= set(map(fold, titles)):
            raise Question(f"{sheets[0].path} has no sheet of labels called {wanted!r}.", "label-sheet", choices)
        chosen = [sheet for sheet in sheets if fold(sheet.title) in asked]
        source: str = Option.LABEL_SHEET
    elif chosen := [sheet for sheet in sheets if words(sheet.title) in own_names]:
        source = "its title"
        if len(chosen) > 1:
            problem = f"{sheets[0].path} has one sheet for the participant, and another for the recording."
            raise Question(problem, "label-sheet", (Choice(sheet.title) for sheet in chosen))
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
    if suspect := [sheet.title for sheet in chosen if sheet.title in others]:
        remarks.warn(Caution.SHEETS_OF_ANOTHER(titles=quoted(suspect)))
    if wanted is None and (rest := [sheet.title for sheet in sheets if sheet.rows and sheet not in chosen]):
        remarks.warn(Caution.OTHER_LABEL_SHEETS(title=chosen[0].title, titles=quoted(rest)))
    return chosen


def whose_sheet(title: str, recording: Path, participant: str) -> Literal["own", "another's", "anyone's"]:
    """Return whom a sheet's title names: this participant or recording, someone else, or nobody."""
    if any(name and f" {words(name)} " in f" {words(title)} " for name in (participant, recording.stem)):
        return "own"
    return "another's" if names_someone(title, participant or recording.stem) else "anyone's"


def share_swallows(by_sheet: list[list[Label]]) -> bool:
    """Return whether two sheets label one swallow, as those of several raters do."""
    return any(
        same_swallow(edges(a), edges(b)) for some, others in combinations(by_sheet, 2) for a in some for b in others
    )


def with_title_as_rater(sheet: Sheet) -> Sheet:
    """Name the rater of each row after its sheet, unless a column names one."""
    if any(re.fullmatch(RATER_COLUMN, words(name)) for name in sheet.names):
        return sheet
    rater = CONSENSUS if has_word(sheet.title, "consensus|final|agreed|adjudicated") else sheet.title
    rows = {line: row | {"rater": rater} for line, row in sheet.rows.items()}
    return replace(sheet, names=[*sheet.names, "rater"], rows=rows)
