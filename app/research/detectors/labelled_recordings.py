"""Open recordings with their labels, to score or train a detector on."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from app.exchange.converting import khalifa_signals, open_khalifa
from app.exchange.labels.label_tables import attach_label_table
from app.exchange.labels.options import LabelOptions
from app.exchange.labels.table_files import own_table, shared_table
from app.exchange.opening import SUFFIXES, open_recording
from app.exchange.read_options import ReadOptions
from app.research.batches import Opener
from app.session.reader import Session
from app.session.recording import Recording, RecordingError
from hardware.options import Option


def labelled_recordings(
    inputs: Sequence[Path],
    table: Path | None,
    options: ReadOptions,
    label_options: LabelOptions,
    participant: str = "",
    *,
    with_other_events: bool = False,
) -> Iterator[Opener]:
    """Yield an opener for each recording. `with_other_events` is for training, which also needs the participant.

    Labels come from `table`, a label file beside each recording, the folder's `labels.csv`, or a session itself.
    """
    for path in inputs:
        yield from (partial(open_khalifa, signal) for signal in khalifa_signals(path))
        for file in recordings_in(path, table):
            yield partial(_open_labelled, file, table, options, label_options, participant, with_other_events)


def recordings_in(path: Path, table: Path | None) -> list[Path]:
    """Return the recordings that an input stands for. The Khalifa data set, which is read in its own way, has none."""
    if khalifa_signals(path):
        return []
    files = sorted(filter(_is_recording, path.iterdir())) if path.is_dir() else [path]
    if not files:
        raise RecordingError(f"The folder {path} holds no recording.")
    return [file for file in files if not (table and file.resolve() == table.resolve())]


def table_for(recording: Path, table: Path | None) -> Path | None:
    return table or own_table(recording) or shared_table(recording.parent)


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.stem.lower().endswith("labels")


def _open_labelled(
    path: Path,
    table: Path | None,
    options: ReadOptions,
    label_options: LabelOptions,
    participant: str,
    with_other_events: bool,
) -> Recording:
    table = table_for(path, table)
    recording = open_recording(path, options)
    try:
        if table:
            read = attach_label_table(
                recording,
                table,
                label_options,
                participant,
                keep_own=False,
                with_other_events=with_other_events,
                is_one_of_many=with_other_events,
            )
            if with_other_events:
                recording.facts = {**recording.facts, "participant": read.participant}
        elif not isinstance(recording, Session):
            raise RecordingError(
                f"{path} has no labels. Put them in {path.stem}.labels.csv, or name a table with {Option.LABELS}."
            )
    except BaseException:
        recording.close()
        raise
    return recording
