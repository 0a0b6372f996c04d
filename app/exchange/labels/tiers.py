"""The label tracks and tiers of Audacity, Praat and ELAN, as a table."""

import re
import warnings
from contextlib import closing
from itertools import chain, pairwise
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted
from app.exchange.decoding import encoding_warnings, find_decimal, is_comment, read_lines, to_number
from app.exchange.interpreting.names import words
from app.exchange.labels.kinds import names_swallow
from app.exchange.labels.scores import names_scale
from app.exchange.readers.layout import to_seconds
from app.exchange.spreadsheet import Sheet
from app.session.recording import RecordingError
from dsp_core.messages import Message

TRACK_COLUMNS = ["tier", "onset_s", "offset_s", "label"]

_START = r"(?i)(?<![a-z])(start|onset|begin|on)(?![a-z])"
_END = r"(?i)(?<![a-z])(end|offset|stop|off)(?![a-z])"


class _Interval(NamedTuple):
    tier: str
    onset_s: str
    offset_s: str
    label: str
    participant: str = ""


def read_track(path: Path, recording: Path | None) -> Sheet | None:
    """Read an Audacity, Praat or ELAN label file as a table, or return None for an ordinary table with a header."""
    said = encoding_warnings(path)
    intervals = _read_intervals(path, recording, said)
    if intervals is None:
        return None
    intervals = _with_points_paired(intervals)
    people = {interval.participant for interval in intervals.values()} - {""}
    are_codes = bool(people) and all(re.search(r"\d", code) for code in people)  # not `patient` and `examiner`
    names = [*TRACK_COLUMNS, "participant"] if are_codes else TRACK_COLUMNS
    rows = {line: dict(zip(names, row, strict=False)) for line, row in _with_scores_on_swallows(intervals).items()}
    return Sheet(path, names, rows, find_decimal([row["onset_s"] for row in rows.values()]), said)


def _with_points_paired(intervals: dict[int, _Interval]) -> dict[int, _Interval]:
    """Join a point such as `swallow start` and the `swallow end` that follows it into one label."""
    points = [line for line, row in intervals.items() if row.onset_s == row.offset_s]
    paired = dict(intervals)
    for first, second in pairwise(points):
        start, end = intervals[first], intervals[second]
        text, starts = re.subn(_START, " ", start.label)
        rest, ends = re.subn(_END, " ", end.label)
        if first in paired and starts and ends and start.tier == end.tier and words(text) == words(rest):
            paired[first] = start._replace(offset_s=end.onset_s, label=text.strip())
            del paired[second]
    return paired


def _with_scores_on_swallows(intervals: dict[int, _Interval]) -> dict[int, _Interval]:
    """Give each score the edges of the swallow that it lies on, if there is just one.

    On a tier of scores, people mark only a point or a rough stretch.
    """
    spans = {line: (_seconds(row.onset_s) or 0.0, _seconds(row.offset_s) or 0.0) for line, row in intervals.items()}
    scores = {line for line, row in intervals.items() if names_scale(row.tier)}
    swallows = [
        line
        for line, row in intervals.items()
        if line not in scores and spans[line][0] < spans[line][1] and names_swallow(f"{row.tier} {row.label}")
    ]
    moved = dict(intervals)
    for line in scores:
        start, stop = spans[line]
        under = [intervals[other] for other in swallows if spans[other][0] < stop and start < spans[other][1]]
        if len(under) == 1:
            moved[line] = intervals[line]._replace(onset_s=under[0].onset_s, offset_s=under[0].offset_s)
    return moved


def _read_intervals(path: Path, recording: Path | None, said: list[Message]) -> dict[int, _Interval] | None:
    """Read the intervals of a Praat, ELAN or Audacity file, or return None if it is none of these.

    They are keyed by line number, or counted from 1 in a TextGrid or an ELAN document.
    """
    with closing(read_lines(path)) as pieces:
        lines = list(chain.from_iterable(pieces))
    head = "\n".join(lines[:10])
    if "ooTextFile" in head:
        return dict(enumerate(_praat_intervals(path), start=1))
    if "<ANNOTATION_DOCUMENT" in head:
        return dict(enumerate(_elan_intervals(path, recording, said), start=1))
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
    """Parse an Audacity row of seconds, seconds and a text, or return None.

    Whole numbers may count anything, so they are left to a table with a header.
    """
    if len(cells) < 2 or not all(re.fullmatch(r"\d+[.,]\d+([eE][-+]?\d+)?", cell) for cell in cells[:2]):
        return None
    return _Interval("", cells[0], cells[1], " ".join(cells[2:]).strip())


def _elan_row(cells: list[str]) -> _Interval | None:
    """Parse a row of ELAN's text export, or return None if it is not one.

    It has the tier, perhaps a participant, then start, end and perhaps duration, each in one or more formats.
    """
    if len(cells) < 4 or not words(cells[0]) or _seconds(cells[0]) is not None:
        return None
    times = [cell for cell in cells[1:-1] if re.fullmatch(r"\d+(:\d\d:\d\d)?[.,]\d{1,3}", cell)]
    if times[:1] == cells[1:2] and not all(re.search(r"[.,]\d{3}", cell) for cell in times) and len(times) < 3:
        return None  # as likely another table, whose first column names a file or a person
    person = cells[1] if _seconds(cells[1]) is None else ""
    clocks = [cell for cell in times if ":" in cell]
    for same_format in (clocks, [cell for cell in times if cell not in clocks]):
        if len(same_format) in (2, 3):
            return _Interval(cells[0], f"{_seconds(same_format[0])}", f"{_seconds(same_format[1])}", cells[-1], person)
    whole = [int(cell) for cell in cells[1:-1] if cell.isdecimal()][-3:]
    if len(whole) == 3 and whole[1] - whole[0] == whole[2] and not cells[1].isdecimal():  # in milliseconds
        return _Interval(cells[0], f"{whole[0] / 1000}", f"{whole[1] / 1000}", cells[-1], person)
    return None


def _seconds(cell: str) -> float | None:
    return to_seconds(cell) if ":" in cell else to_number(cell.replace(",", "."), ".")


def _praat_intervals(path: Path) -> list[_Interval]:
    """Read the labels of a Praat TextGrid.

    Praat fills the time between labels with empty intervals, which are not labels. A point has no length.
    """
    from praatio import textgrid

    grid = textgrid.openTextgrid(str(path), False, reportingMode="silence", duplicateNamesMode="rename")
    return [
        _Interval(tier.name, str(entry[0]), str(entry[-2]), entry[-1]) for tier in grid.tiers for entry in tier.entries
    ]


def _elan_intervals(path: Path, recording: Path | None, said: list[Message]) -> list[_Interval]:
    """Read the labels of an ELAN document, with their times in seconds.

    ELAN counts milliseconds. A dependent tier, such as one of scores, has the times of its parent.
    """
    from pympi import Eaf

    with warnings.catch_warnings(action="ignore"):
        document = Eaf(str(path), suppress_version_warning=True)
    origin_ms = _elan_origin_ms(document.media_descriptors, recording, said)
    intervals = []
    for tier in document.get_tier_names():
        person = document.get_parameters_for_tier(tier).get("PARTICIPANT") or ""
        for start_ms, end_ms, text, *_ in document.get_annotation_data_for_tier(tier):
            edges_s = [str((origin_ms + time_ms) / 1000) for time_ms in (start_ms, end_ms)]
            intervals.append(_Interval(tier, edges_s[0], edges_s[1], text or "", person))
    return intervals


def _elan_origin_ms(media: list[dict[str, str]], recording: Path | None, said: list[Message]) -> int:
    """Return where ELAN's time line begins in the recording, in milliseconds.

    It is not 0 once the recording has been synchronised with a video.
    """
    origins_ms = {}
    own = []
    for medium in media:
        file = PurePosixPath(unquote(medium.get("MEDIA_URL", "")))
        origins_ms[file.name] = int(medium.get("TIME_ORIGIN") or 0)
        is_video = medium.get("MIME_TYPE", "").startswith("video")
        if recording and not is_video and file.stem.casefold() == recording.stem.casefold():
            own.append(file.name)
    origin_ms = origins_ms[own[0]] if own else 0
    if origin_ms:
        said.append(Caution.ELAN_OFFSET_ADDED(seconds=origin_ms / 1000, file=own[0]))
        return origin_ms
    shifted = [name for name, offset_ms in origins_ms.items() if offset_ms]
    if shifted and not own:
        said.append(Caution.ELAN_OFFSET_IGNORED(files=quoted(shifted)))
    return 0
