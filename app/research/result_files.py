"""Write what was found for other tools: swallows as CSV, JSON or Audacity labels, and notes for EDF."""

import json
from pathlib import Path
from typing import Any

from app.files import write_text
from app.recordings.exporting import Note, export_samples
from app.recordings.recording import Recording, RecordingError
from app.recordings.spreadsheet import write_sheet
from app.research.matching import match, same_swallow
from app.research.summaries import verdict_text
from app.screening.analysis import current_findings, stored_findings
from app.screening.findings import Findings
from models.model_file import Model


def export_recording(recording: Recording, path: Path, model: Model, *, swallows: bool, overwrite: bool) -> list[str]:
    """Raw samples or swallows, by extension. Gives warnings.

    `model` finds the swallows of a recording that has none stored.
    """
    suffix = path.suffix.lower()
    if swallows or suffix == ".json":
        _export_swallows(recording, current_findings(recording, model), path, overwrite=overwrite)
        return []
    export_samples(recording, path, notes_for(recording, stored_findings(recording)), overwrite=overwrite)
    if recording.info.origin == "simulator" and suffix in (".csv", ".npy"):
        return [f"A {suffix} file cannot say that its signal is simulated. Read back, it will count as real."]
    return []


def _export_swallows(recording: Recording, findings: Findings, path: Path, *, overwrite: bool) -> None:
    """`.txt` is an Audacity label track."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        result = findings.as_json(recording.path.name, recording.duration_s) | {"labels": label_rows(recording)}
        write_text(path, json.dumps(result, indent=2) + "\n", overwrite=overwrite)
    elif suffix == ".txt":
        notes = notes_for(recording, findings)
        lines = (
            f"{at_s:.6f}\t{at_s + (length_s or 0):.6f}\t{' '.join(text.split())}\n" for at_s, length_s, text in notes
        )
        write_text(path, "".join(lines), overwrite=overwrite)
    elif suffix == ".csv":
        names = [
            "participant",
            "onset_s",
            "offset_s",
            "verdict",
            "reason",
            "p_unsafe",
            "cough_after",
            "pas",
            "consistency",
            "rater",
            "model",
            "trained_on",
        ]
        write_sheet(path, names, _swallow_rows(recording, findings), overwrite=overwrite)
    else:
        raise RecordingError(f"Cannot export swallows to {path}: the name must end in .csv, .json or .txt.")


def notes_for(recording: Recording, findings: Findings | None) -> list[Note]:
    rate_hz = recording.info.rate_hz
    spans = [
        (label.onset, label.offset, "labelled swallow" + f", PAS {label.pas}" * bool(label.pas))
        for label in recording.labels
    ]
    if findings:
        caveat = " (model trained on simulated swallows)" * (findings.model.card.trained_on == "simulated")
        spans += [(s.onset, s.offset, f"swallow, {verdict_text(s, findings)}{caveat}") for s in findings.swallows]
        spans += [(event.onset, event.offset, event.kind) for event in findings.others]
    notes: list[Note] = [(onset / rate_hz, (offset - onset) / rate_hz, text) for onset, offset, text in spans]
    notes += [(mark.at / rate_hz, None, mark.text if mark.kind == "note" else mark.title) for mark in recording.marks]
    return sorted(notes, key=lambda note: note[0])


def label_rows(recording: Recording) -> list[dict[str, Any]]:
    rate_hz = recording.info.rate_hz
    return [
        {"onset_s": label.onset / rate_hz, "offset_s": label.offset / rate_hz}
        | label.model_dump(exclude={"id", "onset", "offset", "is_swallow"})
        for label in recording.labels
    ]


def _swallow_rows(recording: Recording, findings: Findings) -> list[dict[str, Any]]:
    """Each detected swallow with its label's score, and the labelled swallows that were not detected."""
    labels, swallows = label_rows(recording), findings.swallows
    pairs = match(
        [(x.onset, x.offset) for x in recording.labels], [(s.onset, s.offset) for s in swallows], same_swallow
    )
    label_of = {j: labels[i] for i, j in pairs.items()}
    model = {"model": findings.model.name, "trained_on": findings.model.card.trained_on}
    rows = [label_of.get(j, {}) | findings.swallow_json(swallow) | model for j, swallow in enumerate(swallows)]
    rows += [label | {"reason": "labelled, not detected"} for i, label in enumerate(labels) if i not in pairs]
    return [row | {"participant": recording.participant} for row in sorted(rows, key=lambda row: row["onset_s"])]
