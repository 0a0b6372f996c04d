"""The tables in a label file, and which of them are this recording's."""

import re
from itertools import combinations
from pathlib import Path
from zipfile import is_zipfile

from app.exchange.decisions import Choice, Question, Remarks, quoted
from app.exchange.interpreting.names import has_word, words
from app.exchange.labels.kinds import names_event
from app.exchange.labels.matching import edges, same_swallow
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.owners import is_code
from app.exchange.labels.tiers import read_track
from app.exchange.labels.time_columns import has_times
from app.exchange.readers.contents import reading
from app.exchange.spreadsheet import Sheet, check_table, read_sheets
from app.session.labels import Label
from app.wording import Option, fold

_NEEDS = f"an onset (or start) and an offset (or end, or duration) column, or {Option.LABEL_COLUMNS} to name them"
# Titles of sheets that may be about another person, another day or a discarded scoring.
_SEPARATE = r"participant|patient|subject|visit|session|day|week|pre|post|old|draft|copy|backup|example|template"
_NOT_LABELS = r"summary|statistics|stats|totals?|means|averages|pivot|examples?|template|instructions"
_AGREED = r"(consensus|final|agreed|adjudicated)( (scores?|ratings?|labels?|pas))?"
_NUMBERED_PART = r"sheet|tabelle|feuil|hoja|part|rater|r|judge|reviewer|iddsi|level|ml|bolus|task"


def read_label_sheets(path: Path, options: LabelOptions, recording: Path | None = None) -> list[Sheet]:
    check_table(path)
    with reading(path):
        track = None if is_zipfile(path) else read_track(path, recording)
        if track:
            return [track]
    return read_sheets(path, lambda names: has_times(names, options), _NEEDS)


def choose_sheets(
    sheets: list[Sheet], recording: Path, participant: str, wanted: str | None, remarks: Remarks
) -> list[Sheet]:
    """All, unless one holds the agreed scores, or they seem to be of different recordings."""
    own_names = [participant, recording.stem, recording.name]
    titles = [sheet.title for sheet in sheets]
    choices = [*map(Choice, titles), Choice(",".join(titles), "all")]
    if wanted is not None:
        asked = {fold(wanted)} if fold(wanted) in map(fold, titles) else set(map(fold, wanted.split(",")))
        if not asked <= set(map(fold, titles)):
            raise Question(f"{sheets[0].path} has no sheet of labels called {wanted!r}.", "label-sheet", choices)
        chosen = [sheet for sheet in sheets if fold(sheet.title) in asked]
        source: str = Option.LABEL_SHEET
    elif named := [sheet for sheet in sheets if words(sheet.title) in set(map(words, own_names)) - {""}]:
        chosen = named
        source = "its title"
    else:
        chosen = [sheet for sheet in sheets if sheet.rows] or sheets[:1]
        chosen = [sheet for sheet in chosen if not has_word(sheet.title, _NOT_LABELS)] or chosen
        source = "their columns"
        if agreed := [sheet for sheet in chosen if re.fullmatch(_AGREED, words(sheet.title))]:
            chosen = agreed
            source = "its title"
        if participant and len(chosen) == 1 and is_code(chosen[0].title, participant):
            problem = f"The sheet {chosen[0].title!r} of {sheets[0].path} seems to be another's than {participant!r}."
            raise Question(problem, "label-sheet", [Choice(chosen[0].title, "if that is the same person")])
        if len(chosen) > 1 and any(map(_may_be_another_recordings, chosen)):
            raise Question(f"The sheets of {sheets[0].path} may be of different recordings.", "label-sheet", choices)
    if len(sheets) > 1:
        read = quoted(sheet.title for sheet in chosen)
        remarks.decide("sheets of the labels", read, source, is_guess=wanted is None and len(chosen) > 1)
        if wanted is None:
            rest = [sheet.title for sheet in sheets if sheet not in chosen]
            unread = f", not {quoted(rest)}" if rest else ""
            remarks.warn(f"Labels are read from the sheets {read}{unread}. {Option.LABEL_SHEET} chooses.")
    return chosen


def check_sheets_belong_together(by_sheet: list[tuple[Sheet, list[Label]]]) -> None:
    """Titles such as `Smith` and `Jones` are raters' if the sheets have the same swallows."""
    titles = [sheet.title for sheet, _ in by_sheet]
    unexplained = [
        labels
        for sheet, labels in by_sheet
        if labels and not (_names_owner(sheet) or names_event(sheet.title) or has_word(sheet.title, _NUMBERED_PART))
    ]
    for some, others in combinations(unexplained, 2):
        shared = sum(any(same_swallow(edges(a), edges(b)) for b in others) for a in some)
        if 2 * shared <= min(len(some), len(others)):
            problem = f"The sheets of {by_sheet[0][0].path} have different swallows, and may be of different people."
            raise Question(problem, "label-sheet", [*map(Choice, titles), Choice(",".join(titles), "all")])


def _names_owner(sheet: Sheet) -> bool:
    return any(has_word(name, "file|filename|recording|participant|subject") for name in sheet.names)


def _may_be_another_recordings(sheet: Sheet) -> bool:
    if _names_owner(sheet):
        return has_word(sheet.title, "old|draft|copy|backup|example|template")
    is_code = re.search(r"\d", sheet.title) and not has_word(sheet.title, _NUMBERED_PART)
    return bool(is_code) or has_word(sheet.title, _SEPARATE)
