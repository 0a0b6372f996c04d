"""The rows of a label table that are not swallows, such as coughs. A detector learns from them too."""

from dataclasses import replace
from pathlib import Path

from app.recordings.annotations import Mark
from app.recordings.decisions import Remarks
from app.recordings.labels.kinds import kind_columns, rows_of_swallows
from app.recordings.labels.options import LabelOptions
from app.recordings.labels.owners import own_rows
from app.recordings.labels.sources import choose_sheets, read_label_sheets
from app.recordings.labels.times import read_times
from app.recordings.recording import Recording

LABELLED = "labelled"  # the kind of these marks


def other_events(recording: Recording, path: Path, options: LabelOptions, participant: str) -> list[Mark]:
    """Each has the row's text, and its end as the detail `offset`. `attach_labels` gives the table's warnings."""
    remarks = Remarks()
    rate_hz = recording.info.rate_hz
    marks = []
    for sheet in choose_sheets(read_label_sheets(path, options), recording.path, participant, options.sheet, remarks):
        own, _ = own_rows(sheet, recording.path, participant, options, remarks)
        swallows = rows_of_swallows(own, options, remarks).rows
        columns = kind_columns(own, options)
        others = replace(own, rows={line: row for line, row in own.rows.items() if line not in swallows})
        if not others.rows:
            continue
        for line, (onset_s, offset_s) in read_times(others, options, rate_hz, remarks).items():
            text = " ".join(filter(None, (others.rows[line][name] for name in columns)))
            if text and onset_s is not None:
                offset = round((offset_s or onset_s) * rate_hz)
                marks.append(Mark(at=round(onset_s * rate_hz), kind=LABELLED, text=text, details={"offset": offset}))
    return marks
