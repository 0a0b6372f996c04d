"""Write what was found for other tools: swallows as CSV, JSON or Audacity labels, and notes for EDF."""

import json
from pathlib import Path
from typing import Any

from app.exam.boluses import bolus_facts, boluses_in
from app.files import write_text
from app.recordings.annotations import Label
from app.recordings.exporting import Note, export_samples
from app.recordings.matching import is_rejected, label_of_each, missed
from app.recordings.recording import Recording, RecordingError
from app.recordings.spreadsheet import write_sheet
from app.reports.phrases import verdict_text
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
        result = findings.as_json(recording.path.name, recording.duration_s) | {
            "labels": [label_row(label, findings.rate_hz) for label in recording.labels],
            "rejections": [label_row(label, findings.rate_hz) for label in recording.rejections],
        }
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
            "bolus",
            "consistency",
            "volume_ml",
            "posture",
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
        for swallow in findings.swallows:
            rejected = "; rejected in review" * is_rejected(swallow, recording)
            text = f"swallow, {verdict_text(swallow, findings)}{caveat}{rejected}"
            spans.append((swallow.onset, swallow.offset, text))
        spans += [(event.onset, event.offset, event.kind) for event in findings.others]
    notes: list[Note] = [(onset / rate_hz, (offset - onset) / rate_hz, text) for onset, offset, text in spans]
    notes += [(mark.at / rate_hz, None, mark.text if mark.kind == "note" else mark.title) for mark in recording.marks]
    return sorted(notes, key=lambda note: note[0])


def label_row(label: Label, rate_hz: float) -> dict[str, Any]:
    times = {"onset_s": label.onset / rate_hz, "offset_s": label.offset / rate_hz}
    return times | label.model_dump(exclude={"id", "onset", "offset", "is_swallow"})


def _swallow_rows(recording: Recording, findings: Findings) -> list[dict[str, Any]]:
    """Each detected swallow that was not rejected, with its label's score, and the labelled ones not detected."""
    swallows = [swallow for swallow in findings.swallows if not is_rejected(swallow, recording)]
    label_of, boluses = label_of_each(recording.labels, swallows), boluses_in(recording.marks)
    model, rows = {"model": findings.model.name, "trained_on": findings.model.card.trained_on}, []
    for j, swallow in enumerate(swallows):
        scored = label_row(label_of[j], findings.rate_hz) if j in label_of else {}
        rows.append(scored | findings.swallow_json(swallow) | bolus_facts(swallow, label_of.get(j), boluses) | model)
    rows += [
        label_row(label, findings.rate_hz) | bolus_facts(label, label, boluses) | {"reason": "labelled, not detected"}
        for label in missed(recording.labels, label_of)
    ]
    return [row | {"participant": recording.participant} for row in sorted(rows, key=lambda row: row["onset_s"])]
