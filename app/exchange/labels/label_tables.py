"""Give a recording the labels of a table. Every command, the window and Python come in here."""

from pathlib import Path

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted, remember
from app.exchange.labels.matching import edges, same_swallow
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.pipeline import LabelTable, read_label_table
from app.exchange.labels.rater_edges import Edges
from app.exchange.labels.repeats import rescored
from app.exchange.notes import add_notes
from app.session.annotations import Swallow
from app.session.reader import Session
from app.session.recording import Recording


def attach_labels(
    recording: Recording, path: Path, options: LabelOptions, participant: str = "", *, keep_own: bool = True
) -> str:
    """Do as `attach_label_table`, and return the participant: as given, else the recording's, else the table's."""
    return attach_label_table(recording, path, options, participant, keep_own=keep_own).participant


def attach_label_table(
    recording: Recording,
    path: Path,
    options: LabelOptions,
    participant: str = "",
    *,
    keep_own: bool = True,
    with_other_events: bool = False,
    is_one_of_many: bool = False,
) -> LabelTable:
    """Give the recording the table's labels, signs and notes, with the warnings and decisions of reading them.

    With `keep_own`, its labels for other swallows stay. `with_other_events` is for training a detector, which gets
    the spans of coughs and the like in place of signs and notes. If the recording `is_one_of_many` that are being
    read, the table's rows for other files go to those, and need no warning.
    """
    table = read_label_table(recording, path, options, participant)
    rate_hz = recording.info.rate_hz
    remarks = table.remarks
    own = recording.labels if keep_own else []
    recording.labels = rescored(own, table.labels, _detected(recording) if own else (), rate_hz, remarks)
    if with_other_events:
        recording.marks = [*recording.marks, *table.other_events]
    else:
        add_notes(recording, table.notes, table.comments)
        if texts := dict.fromkeys(event.text for event in table.other_events):
            remarks.warn(Caution.ROWS_KEPT_AS_MARKS(texts=quoted(texts)))
    for deleted in recording.rejections:
        if any(same_swallow(edges(label), edges(deleted)) for label in table.labels):
            remarks.warn(Caution.DELETED_SWALLOW_LABELLED(at_s=deleted.onset / rate_hz))
    if not is_one_of_many:
        recording.warnings += dict.fromkeys(table.other_files_warnings)
    recording.warnings += remarks.warnings
    remember(recording, remarks, about_labels=True)
    return table


def _detected(recording: Recording) -> set[Edges]:
    analysis = recording.analysis() if isinstance(recording, Session) else None
    results = analysis.results if analysis else ()
    return {(result.onset, result.offset) for result in results if isinstance(result, Swallow)}
