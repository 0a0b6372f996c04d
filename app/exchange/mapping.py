"""The mapping file: how a lab's recordings and label tables are read, as JSON that a person can correct."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import field_validator

from app.documents import read_document
from app.exchange.labels.blocks import LINES
from app.exchange.labels.options import FIELDS, LabelOptions
from app.exchange.labels.owners import holds_for_everyone
from app.exchange.labels.sources import whose_sheet
from app.files import check_suffix, write_text
from app.session.recording import Recording, RecordingError
from app.session.signal_mapping import SignalMapping

VERSION = 1


class ImportMapping(SignalMapping):
    labels: LabelOptions = LabelOptions()
    format: Literal["swallowscope-mapping"] = "swallowscope-mapping"
    version: Literal[1] = 1

    @field_validator("labels")
    @classmethod
    def _check_labels(cls, labels: LabelOptions) -> LabelOptions:
        for field in labels.columns:
            if field not in FIELDS:
                raise ValueError(f"its columns are for {', '.join(FIELDS)}, not for {field!r}")
        if labels.fps is not None and not labels.fps > 0:
            raise ValueError(f"fps must be above 0, not {labels.fps:g}")
        if LINES.fullmatch(labels.rows or ""):
            raise ValueError("its rows cannot be line numbers, which differ from table to table")
        return labels

    def label_options(self, given: LabelOptions) -> LabelOptions:
        """Return the mapping's label options, with each one that the user has `given` in place of its own."""
        chosen = {name: value for name, value in vars(given).items() if value is not None}
        chosen["columns"] = {**self.labels.columns, **given.columns}
        chosen["saved"] = tuple(name for name in ("unit", "fps") if getattr(given, name) is None)
        return replace(self.labels, **chosen)


def mapping_of(recording: Recording, labels: LabelOptions) -> ImportMapping:
    """Return how the recording was read, together with the options for its label table.

    A sheet or rows that are this person's are not kept, or they would be given to everyone else.
    """
    if recording.mapping is None:
        raise RecordingError(
            f"{recording.path} states its own rate, channels and units, so it has no mapping. "
            "Save one from a file of another format."
        )
    if labels.rows and not holds_for_everyone(labels.rows):
        labels = replace(labels, rows=None)
    if labels.sheet and whose_sheet(labels.sheet, recording.path, recording.participant) != "anyone's":
        labels = replace(labels, sheet=None)
    return ImportMapping(**dict(recording.mapping), labels=labels)


def load_mapping(path: Path) -> ImportMapping:
    return read_document(ImportMapping, path, RecordingError, VERSION, "mapping")


def save_mapping(mapping: ImportMapping, path: Path, *, overwrite: bool) -> None:
    check_suffix(path, ".json")
    fields = {"format": mapping.format, "version": mapping.version} | mapping.model_dump(mode="json")
    write_text(path, json.dumps(fields, indent=2, ensure_ascii=False) + "\n", overwrite=overwrite)
