"""Read a label table for one recording: whose rows they are, which are swallows, when, and with what score."""

from collections.abc import Collection, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, Subject
from app.exchange.interpreting.names import words
from app.exchange.labels.blocks import chosen_lines
from app.exchange.labels.field_columns import without_field_columns
from app.exchange.labels.kinds import kind_columns, split_by_kind
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.other_events import read_other_events, read_texts
from app.exchange.labels.owners import OwnRows, is_code, own_rows
from app.exchange.labels.repeats import without_repeats
from app.exchange.labels.rows import LabelRow, LeftOut, account_for_rows
from app.exchange.labels.sources import choose_sheets, read_label_sheets, share_swallows, with_title_as_rater
from app.exchange.labels.subheadings import without_subheadings
from app.exchange.labels.swallow_rows import read_swallows
from app.exchange.labels.tidying import (
    with_minutes_for_hours,
    without_missing_codes,
    without_statistics,
)
from app.exchange.labels.times import Times, Timing, find_timing
from app.exchange.notes import Note
from app.exchange.spreadsheet import Sheet
from app.session.annotations import Mark
from app.session.labels import Label
from app.session.recording import Recording, RecordingError
from app.wording import counted, fold
from hardware.options import Option

PickedBy = Literal["file", "participant", "nothing"]


@dataclass(frozen=True)
class LabelTable:
    """All that a table says of one recording."""

    participant: str = ""  # as given, else the recording's, else the table's
    labels: Sequence[Label] = ()  # one a swallow, in order of time
    other_events: Sequence[Mark] = ()  # with their spans, for a detector to learn from
    notes: Sequence[Note] = ()
    comments: Sequence[str] = ()
    rows: Sequence[LabelRow] = ()  # of every sheet
    picked_by: PickedBy = "nothing"  # what in the table makes its rows this recording's
    remarks: Remarks = field(default_factory=Remarks)
    other_files_warnings: Sequence[str] = ()  # apart, since they are about the table and not about this recording


@dataclass(frozen=True)
class _SheetReading:
    sheet: Sheet
    own: OwnRows
    labels: list[Label]  # one for each row and rater
    other_events: list[Mark]
    notes: list[Note]
    comments: list[str]
    rows: list[LabelRow]


def read_label_table(recording: Recording, path: Path, options: LabelOptions, participant: str = "") -> LabelTable:
    """Read the table, and leave the recording as it is."""
    remarks = Remarks()
    participant = participant or recording.participant
    sheets = read_label_sheets(path, options, recording.path)
    chosen = choose_sheets(sheets, recording.path, participant, options.sheet, remarks)

    def read_sheet(sheet: Sheet) -> _SheetReading:
        return _read_sheet(recording, sheet, participant, options, remarks)

    readings = list(map(read_sheet, chosen))
    if share_swallows([reading.labels for reading in readings]):
        readings = [read_sheet(with_title_as_rater(sheet)) for sheet in chosen]
    named = sorted({reading.own.participant for reading in readings} - {""})
    if len(named) > 1 and not participant:
        raise Question(f"{path} has sheets of several participants.", "participant", map(Choice, named))
    labels = [label for reading in readings for label in reading.labels]
    other_events = [mark for reading in readings for mark in reading.other_events]
    if not labels and not other_events:
        remarks.warn(Caution.TABLE_WITHOUT_SWALLOWS(table=path.name))
    read = {reading.sheet.title: reading.rows for reading in readings}
    rows = [
        row for sheet in sheets for row in read.get(sheet.title) or account_for_rows(sheet, {LeftOut.OTHER_SHEET: ()})
    ]
    return LabelTable(
        participant=participant or next(iter(named), ""),
        labels=without_repeats(labels, recording.info.rate_hz, remarks),
        other_events=other_events,
        notes=[note for reading in readings for note in reading.notes],
        comments=[comment for reading in readings for comment in reading.comments],
        rows=rows,
        picked_by=_what_picks(readings, recording.path, participant),
        remarks=remarks,
        other_files_warnings=list(filter(None, (reading.own.other_files_warning for reading in readings))),
    )


def _read_sheet(
    recording: Recording, sheet: Sheet, participant: str, options: LabelOptions, remarks: Remarks
) -> _SheetReading:
    for warning in sheet.warnings:
        remarks.warn(warning)
    listed = without_statistics(sheet, remarks)
    if block := chosen_lines(listed, options.rows):
        remarks.decide(Subject.LABEL_ROWS(), options.rows or "", Option.LABEL_ROWS)
        if others := len(listed.rows) - len(block.rows):
            remarks.warn(Caution.ROWS_OUTSIDE_BLOCK(count=counted(others, "row"), rows=options.rows))
        options = replace(options, rows=None)
    table = without_subheadings(block or listed, participant, is_chosen=block is not None)
    own = own_rows(table, recording.path, participant, options, remarks)
    stem = recording.path.stem
    if block and not participant and is_code(stem, own.participant) and words(stem) != words(own.participant or stem):
        problem = f"The chosen lines of {sheet.path} are those of {own.participant!r}, and the recording is {stem!r}."
        raise Question(problem, "participant", [Choice(own.participant, "if that is the same person")])
    without_fields = partial(without_field_columns, fields=recording.fields, options=options)
    swallows, events = split_by_kind(without_fields(own.sheet), options, remarks)
    swallows = without_missing_codes(_only(own.sheet, swallows.rows), remarks)
    both = replace(swallows, rows=swallows.rows | _only(own.sheet, events).rows)
    # The swallows show how times are written, since only their length is known. With none, other recordings' do.
    both = with_minutes_for_hours(
        both, table if events and not swallows.rows else swallows, options, recording.duration_s
    )
    swallows = _only(both, swallows.rows)
    timing = find_timing(without_fields(swallows), options, recording.info.rate_hz, remarks)
    labels = read_swallows(recording, swallows, timing.times, options, remarks)
    times = timing.times | _time_events(without_fields(_only(both, events)), timing, options, recording, remarks)
    headings = {line: row for line, row in (block or listed).rows.items() if line not in table.rows}
    worded = replace(both, rows=_only(own.sheet, both.rows).rows | headings)
    notes, comments = read_texts(worded, times, kind_columns(without_fields(own.sheet), options), labels)
    remaining: dict[LeftOut, Collection[int]] = {
        LeftOut.STATISTIC: listed.rows,
        LeftOut.OTHER_LINES: (block or listed).rows,
        LeftOut.HEADING: table.rows,
        LeftOut.OTHER_RECORDING: own.sheet.rows,
        LeftOut.NO_SWALLOW: swallows.rows,
        LeftOut.NO_TIME: labels,
    }
    other_events = read_other_events(recording, {line: text for line, text in events.items() if text}, times, remarks)
    return _SheetReading(
        sheet, own, list(labels.values()), other_events, notes, comments, account_for_rows(sheet, remaining)
    )


def _time_events(events: Sheet, like: Timing, options: LabelOptions, recording: Recording, remarks: Remarks) -> Times:
    """Time other events `like` the swallows, unless there is no swallow, or they have columns of their own.

    One whose time cannot be read has none, so that it stops nothing else.
    """
    times: Times = {}
    for line in events.rows if like.times else ():
        with suppress(RecordingError):
            times |= like.read(_only(events, [line]))
    if not events.rows or any(onset_s is not None for onset_s, _ in times.values()):
        return times
    with suppress(RecordingError) if like.times else nullcontext():
        return find_timing(events, options, recording.info.rate_hz, remarks).times
    return times


def _what_picks(readings: Sequence[_SheetReading], recording: Path, participant: str) -> PickedBy:
    titles = {fold(row.sheet) for reading in readings for row in reading.rows if row.is_own}
    if any(reading.own.by_file for reading in readings) or titles in ({fold(recording.stem)}, {fold(recording.name)}):
        return "file"
    if participant and (any(reading.own.by_participant for reading in readings) or titles == {fold(participant)}):
        return "participant"
    return "nothing"


def _only(sheet: Sheet, lines: Collection[int]) -> Sheet:
    return replace(sheet, rows={line: row for line, row in sheet.rows.items() if line in lines})
