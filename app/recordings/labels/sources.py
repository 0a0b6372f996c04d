"""Label files as tables: spreadsheets, and the files of Audacity, Praat and ELAN."""

import re
import warnings
from contextlib import closing
from itertools import chain
from pathlib import Path
from zipfile import is_zipfile

from app.recordings.decisions import Choice, Question, Remarks, quoted
from app.recordings.decoding import encoding_warnings, find_decimal, is_comment, read_lines, to_number
from app.recordings.labels.options import LabelOptions
from app.recordings.labels.owners import is_code
from app.recordings.labels.times import has_times
from app.recordings.names import has_word, words
from app.recordings.readers.contents import reading
from app.recordings.readers.layout import to_seconds
from app.recordings.recording import RecordingError
from app.recordings.spreadsheet import Sheet, check_table, read_sheets
from app.wording import fold

TRACK_COLUMNS = ["tier", "onset_s", "offset_s", "label"]

_NEEDS = "an onset (or start) and an offset (or end, or duration) column, or --label-columns to name them"
# Titles of sheets that may be about another person, another day or a discarded scoring.
_SEPARATE = r"participant|patient|subject|visit|session|day|week|pre|post|old|draft|copy|backup|example|template"
_AGREED = r"(consensus|final|agreed|adjudicated)( (scores?|ratings?|labels?|pas))?"
_NUMBERED_PART = r"sheet|tabelle|feuil|hoja|part|rater|r|judge|reviewer|iddsi|level|ml|bolus|task"

_Interval = tuple[str, str, str, str]  # as TRACK_COLUMNS


def read_label_sheets(path: Path, options: LabelOptions) -> list[Sheet]:
    check_table(path)
    with reading(path):
        intervals = None if is_zipfile(path) else _read_track(path)
        if intervals is not None:
            rows = {line: dict(zip(TRACK_COLUMNS, row, strict=True)) for line, row in intervals.items()}
            decimal = find_decimal([row["onset_s"] for row in rows.values()])
            return [Sheet(path, TRACK_COLUMNS, rows, decimal, encoding_warnings(path))]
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
        source = "--label-sheet"
    elif named := [sheet for sheet in sheets if sheet.title and fold(sheet.title) in set(map(fold, own_names))]:
        chosen = named
        source = "its title"
    else:
        chosen = [sheet for sheet in sheets if sheet.rows] or sheets[:1]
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
            remarks.warn(f"Labels are read from the sheets {read}{unread}. --label-sheet chooses.")
    return chosen


def _may_be_another_recordings(sheet: Sheet) -> bool:
    if any(has_word(name, "file|filename|recording|participant|subject") for name in sheet.names):
        return has_word(sheet.title, "old|draft|copy|backup|example|template")
    is_code = re.search(r"\d", sheet.title) and not has_word(sheet.title, _NUMBERED_PART)
    return bool(is_code) or has_word(sheet.title, _SEPARATE)


def _read_track(path: Path) -> dict[int, _Interval] | None:
    """By line, or by count. None if the file is an ordinary table, with a header."""
    with closing(read_lines(path)) as pieces:
        lines = list(chain.from_iterable(pieces))
    head = "\n".join(lines[:10])
    if "ooTextFile" in head:
        return dict(enumerate(_praat_intervals(path), start=1))
    if "<ANNOTATION_DOCUMENT" in head:
        return dict(enumerate(_elan_intervals(path), start=1))
    # Audacity puts a label's band of frequencies on a line of its own, and ELAN names its media in comments.
    rows = {
        number: [cell.strip(' "') for cell in line.split("\t")]
        for number, line in enumerate(lines, start=1)
        if line.strip() and not line.startswith("\\\t") and not is_comment(line.lstrip('"'))
    }
    for read_row in (_elan_row, _audacity_row):
        if rows and read_row(next(iter(rows.values()))):
            intervals = {number: read_row(row) for number, row in rows.items()}
            if broken := [number for number, interval in intervals.items() if interval is None]:
                raise RecordingError(f"Line {broken[0]} lacks the two times that the first line has.")
            return {number: interval for number, interval in intervals.items() if interval}
    return None


def _audacity_row(cells: list[str]) -> _Interval | None:
    """Seconds, seconds and a text. Whole numbers are left to a header, as they may count anything."""
    if len(cells) < 2 or not all(re.fullmatch(r"\d+[.,]\d+([eE][-+]?\d+)?", cell) for cell in cells[:2]):
        return None
    return "", cells[0], cells[1], " ".join(cells[2:]).strip()


def _elan_row(cells: list[str]) -> _Interval | None:
    """The tier, perhaps a participant, then start, end and perhaps duration, each in one or more formats."""
    if len(cells) < 4 or not words(cells[0]) or _seconds(cells[0]) is not None:
        return None
    times = [cell for cell in cells[1:-1] if re.fullmatch(r"\d+(:\d\d:\d\d)?[.,]\d{1,3}", cell)]
    if times[:1] == cells[1:2] and not all(re.search(r"[.,]\d{3}", cell) for cell in times) and len(times) < 3:
        return None  # as likely another table, whose first column names a file or a person
    clocks = [cell for cell in times if ":" in cell]
    for same_format in (clocks, [cell for cell in times if cell not in clocks]):
        if len(same_format) in (2, 3):
            return cells[0], f"{_seconds(same_format[0])}", f"{_seconds(same_format[1])}", cells[-1]
    whole = [int(cell) for cell in cells[1:-1] if cell.isdecimal()][-3:]
    if len(whole) == 3 and whole[1] - whole[0] == whole[2] and not cells[1].isdecimal():  # in milliseconds
        return cells[0], f"{whole[0] / 1000}", f"{whole[1] / 1000}", cells[-1]
    return None


def _seconds(cell: str) -> float | None:
    return to_seconds(cell) if ":" in cell else to_number(cell.replace(",", "."), ".")


def _praat_intervals(path: Path) -> list[_Interval]:
    """Praat fills the time between labels with empty intervals, which are no labels. A point has no length."""
    from praatio import textgrid

    grid = textgrid.openTextgrid(str(path), False, reportingMode="silence", duplicateNamesMode="rename")
    return [(tier.name, str(entry[0]), str(entry[-2]), entry[-1]) for tier in grid.tiers for entry in tier.entries]


def _elan_intervals(path: Path) -> list[_Interval]:
    """ELAN counts milliseconds. A dependent tier, such as one of scores, has the times of its parent."""
    from pympi import Eaf

    with warnings.catch_warnings(action="ignore"):
        document = Eaf(str(path), suppress_version_warning=True)
    return [
        (tier, str(start_ms / 1000), str(end_ms / 1000), text or "")
        for tier in document.get_tier_names()
        for start_ms, end_ms, text, *_ in document.get_annotation_data_for_tier(tier)
    ]
