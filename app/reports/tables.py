"""Write an exam for other tools: swallows as CSV, JSON or Audacity labels, and notes for EDF."""

import json
from pathlib import Path
from typing import Any

from app.exam.boluses import bolus_facts
from app.exam.exam import Exam, examine_recording
from app.exam.history import score_phrases
from app.exam.observations import OBSERVED, SIGNS
from app.files import write_text
from app.recordings.annotations import Mark
from app.recordings.recording import Recording, RecordingError
from app.recordings.spreadsheet import write_sheet
from app.recordings.writers.exporting import Note, export_samples
from app.reports.as_json import label_json, observation_json, result_json, swallow_json
from app.reports.phrases import swallow_text
from app.screening.analysis import current_findings, stored_findings, surveyed
from models.model_file import Model

_COLUMNS = [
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
    "origin",
    "all_ratings",
]


def export_recording(recording: Recording, path: Path, model: Model, *, swallows: bool, overwrite: bool) -> list[str]:
    """Raw samples or swallows, by extension. Gives warnings.

    `model` finds the swallows of a recording that has none stored.
    """
    suffix = path.suffix.lower()
    if swallows or suffix == ".json":
        if suffix not in (".csv", ".json", ".txt"):
            raise RecordingError(f"Cannot export swallows to {path}: the name must end in .csv, .json or .txt.")
        exam = examine_recording(recording, current_findings(recording, model))
        _export_swallows(recording, exam, path, overwrite=overwrite)
        return []
    stored = stored_findings(recording)
    notes = _notes_of(examine_recording(recording, surveyed(recording, stored))) if stored else _plain_notes(recording)
    export_samples(recording, path, notes, overwrite=overwrite)
    if recording.info.origin == "simulator" and suffix in (".csv", ".npy"):
        return [f"A {suffix} file cannot say that its signal is simulated. Read back, it will count as real."]
    return []


def _export_swallows(recording: Recording, exam: Exam, path: Path, *, overwrite: bool) -> None:
    """`.txt` is an Audacity label track."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_text(path, json.dumps(_whole_json(recording, exam), indent=2) + "\n", overwrite=overwrite)
    elif suffix == ".txt":
        lines = (
            f"{at_s:.6f}\t{at_s + (length_s or 0):.6f}\t{' '.join(text.split())}\n"
            for at_s, length_s, text in _notes_of(exam)
        )
        write_text(path, "".join(lines), overwrite=overwrite)
    else:
        write_sheet(path, _COLUMNS, _swallow_rows(recording, exam), overwrite=overwrite)


def _whole_json(recording: Recording, exam: Exam) -> dict[str, Any]:
    analysis = exam.findings.as_json(recording.path.name, recording.duration_s)
    return analysis | {
        "swallows": [swallow_json(swallow, exam) for swallow in exam.swallows],
        "detections": analysis["swallows"],
        "labels": [label_json(label, exam.rate_hz) for label in recording.labels],
        "rejections": [label_json(label, exam.rate_hz) for label in recording.rejections],
        "signs": [observation_json(sign, exam.rate_hz) for sign in exam.evidence.signs],
        "result": result_json(exam),
    }


def _swallow_rows(recording: Recording, exam: Exam) -> list[dict[str, Any]]:
    model = exam.findings.model
    return [
        swallow_json(swallow, exam)
        | bolus_facts(swallow.label, exam.evidence.boluses)
        | {"participant": recording.participant, "all_ratings": "; ".join(score_phrases(swallow.label))}
        | ({"model": model.name, "trained_on": model.card.trained_on} if swallow.judged else {})
        for swallow in exam.listed_swallows
    ]


def _notes_of(exam: Exam) -> list[Note]:
    caveat = " (model trained on simulated swallows)" if exam.findings.model.card.trained_on == "simulated" else ""
    spans = [(s.onset, s.offset, f"swallow, {swallow_text(s, exam)}{caveat}") for s in exam.listed_swallows]
    spans += [(swallow.onset, swallow.offset, "detection, rejected in review") for swallow in exam.deleted]
    spans += [
        (seen.onset, seen.offset, seen.kind if seen.stands else f"{seen.kind}, dismissed") for seen in exam.observations
    ]
    spans += [(event.onset, event.offset, event.kind) for event in exam.findings.others if event.kind not in OBSERVED]
    marks = [mark for mark in exam.record.marks if mark.kind not in SIGNS]
    return _as_notes(spans, marks, exam.rate_hz)


def _plain_notes(recording: Recording) -> list[Note]:
    """For a recording with no stored analysis, whose samples are exported without making one."""
    spans = [
        (label.onset, label.offset, f"labelled swallow, PAS {label.pas}" if label.pas else "labelled swallow")
        for label in recording.labels
    ]
    return _as_notes(spans, recording.marks, recording.info.rate_hz)


def _as_notes(spans: list[tuple[int, int, str]], marks: list[Mark], rate_hz: float) -> list[Note]:
    notes: list[Note] = [(onset / rate_hz, (offset - onset) / rate_hz or None, text) for onset, offset, text in spans]
    notes += [(mark.at / rate_hz, None, mark.text if mark.kind == "note" else mark.title) for mark in marks]
    return sorted(notes, key=lambda note: note[0])
