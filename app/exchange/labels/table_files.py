"""Tell label tables from recordings, and find the table that lies beside a recording."""

from pathlib import Path

from app.exchange.labels.options import LabelOptions
from app.exchange.labels.sources import read_label_sheets
from dsp_core.errors import UserError

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".TextGrid", ".eaf")

_LARGEST_STRAY_TABLE_BYTES = 2**20  # a larger text file is taken for a recording without a search for labels in it


def own_table(recording: Path) -> Path | None:
    """Find the label table that is named after the recording, such as a.labels.csv or labels/a.csv for a.wav."""
    stems = [f"{recording.stem}{joint}labels" for joint in "._-"]
    return _first_table(recording.parent, [*stems, f"labels/{recording.stem}"])


def shared_table(folder: Path) -> Path | None:
    """Find the label table for all of a folder's recordings, such as labels.csv."""
    return _first_table(folder, ["labels"])


def holds_labels(path: Path) -> bool:
    """Return whether the file reads as a label table, whose onsets and offsets must not become two channels."""
    if path.suffix.lower() not in map(str.lower, TABLE_SUFFIXES):
        return False
    try:
        return path.stat().st_size < _LARGEST_STRAY_TABLE_BYTES and bool(read_label_sheets(path, LabelOptions()))
    except (UserError, OSError):
        return False


def _first_table(folder: Path, stems: list[str]) -> Path | None:
    candidates = (folder / f"{stem}{suffix}" for stem in stems for suffix in TABLE_SUFFIXES)
    return next(filter(Path.is_file, candidates), None)
