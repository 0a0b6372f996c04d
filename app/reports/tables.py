"""Write an exam for other tools: swallows as CSV, JSON or Audacity labels, and notes for EDF."""

import json
from pathlib import Path
from typing import Any

from app.exam.boluses import field_cells, field_columns
from app.exam.disagreements import EDITS_DAMAGED, unsettled
from app.exam.exam import Exam, examine_recording
from app.exam.history import score_phrases
from app.exam.rater import blind_exam
from app.exchange.notes import Note
from app.exchange.spreadsheet import write_sheet
from app.files import write_text
from app.reports.as_json import label_json, observation_json, result_json, swallow_json
from app.reports.phrases import swallow_text
from app.reports.writers.exporting import export_samples
from app.reports.writers.notes import scores_and_comments, with_context
from app.screening.analysis import current_findings, stored_findings, surveyed
from app.screening.pipeline.channels import check_has_signal
from app.screening.pipeline.findings import Findings
from app.session.annotations import AddedNote
from app.session.recording import Recording, RecordingError
from models.safety.model_file import Model

_SWALLOW_COLUMNS = ["participant", "onset_s", "offset_s"]
_VERDICT_COLUMNS = ["verdict", "reason", "p_unsafe", "cough_after"]
_ORIGIN_COLUMNS = ["rater", "model", "trained_on", "origin", "all_ratings", "unsettled"]


def export_recording(
    recording: Recording, path: Path, model: Model, *, swallows: bool, overwrite: bool, blind_rater: str | None = None
) -> list[str]:
    """Export the raw samples or the swallows, in the format of the extension, and return any warnings.

    `model` finds the swallows of a recording that has none stored. With `blind_rater`, the file holds no verdict,
    no result and nobody else's work.
    """
    suffix = path.suffix.lower()
    if swallows or suffix == ".json":
        if suffix not in (".csv", ".json", ".txt"):
            raise RecordingError(f"Cannot export swallows to {path}: the name must end in .csv, .json or .txt.")
        findings = current_findings(recording, model)
        if blind_rater is None:
            _export_swallows(recording, examine_recording(recording, findings), path, overwrite=overwrite)
        else:
            _export_own_swallows(recording, blind_exam(recording, findings, blind_rater), path, overwrite=overwrite)
        return []
    check_has_signal(recording.info)
    stored = stored_findings(recording)
    if blind_rater is not None:
        findings = stored or Findings(recording.info.rate_hz, model)
        notes = _own_notes(blind_exam(recording, findings, blind_rater))
    else:  # with no stored analysis, the samples are exported without making one
        findings = surveyed(recording, stored) if stored else Findings(recording.info.rate_hz, model)
        exam = examine_recording(recording, findings)
        notes = (_notes_of(exam) if stored else _plain_notes(exam)) + scores_and_comments(exam)
    return export_samples(recording, path, notes, overwrite=overwrite)


def _export_swallows(recording: Recording, exam: Exam, path: Path, *, overwrite: bool) -> None:
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_text(path, json.dumps(_whole_json(recording, exam), indent=2) + "\n", overwrite=overwrite)
    elif suffix == ".txt":
        write_text(path, _audacity_track(_notes_of(exam)), overwrite=overwrite)
    else:
        columns = [*_SWALLOW_COLUMNS, *_VERDICT_COLUMNS, *field_columns(recording.fields), *_ORIGIN_COLUMNS]
        write_sheet(path, columns, _swallow_rows(recording, exam), overwrite=overwrite)


def _export_own_swallows(recording: Recording, exam: Exam, path: Path, *, overwrite: bool) -> None:
    """Write the swallows of a blind rater's `exam`, in the format of the extension."""
    suffix = path.suffix.lower()
    rows = [
        label_json(swallow.label, exam.rate_hz, recording.fields)
        | field_cells(swallow.label, exam.evidence.boluses, recording.fields)
        | {"participant": recording.participant}
        for swallow in exam.swallows
    ]
    if suffix == ".json":
        signs = [observation_json(sign, exam.rate_hz) for sign in exam.evidence.signs]
        whole = {"file": recording.path.name, "swallows": rows, "signs": signs, "notes": _notes_json(exam)}
        write_text(path, json.dumps(whole, indent=2) + "\n", overwrite=overwrite)
    elif suffix == ".txt":
        write_text(path, _audacity_track(_own_notes(exam)), overwrite=overwrite)
    else:
        write_sheet(path, [*_SWALLOW_COLUMNS, *field_columns(recording.fields), "rater"], rows, overwrite=overwrite)


def _audacity_track(notes: list[Note]) -> str:
    return "".join(
        f"{at_s:.6f}\t{at_s + (length_s or 0):.6f}\t{' '.join(text.split())}\n" for at_s, length_s, text in notes
    )


def _notes_json(exam: Exam) -> list[dict[str, Any]]:
    notes = (entry for entry in exam.record.entries if isinstance(entry, AddedNote))
    return [{"at_s": note.at / exam.rate_hz, "text": note.text} for note in notes]


def _whole_json(recording: Recording, exam: Exam) -> dict[str, Any]:
    analysis = exam.findings.as_json(recording.path.name, recording.duration_s)
    return analysis | {
        "swallows": [swallow_json(swallow, exam) for swallow in exam.swallows],
        "detections": analysis["swallows"],
        "labels": [label_json(label, exam.rate_hz, recording.fields) for label in recording.labels],
        "rejections": [label_json(label, exam.rate_hz, recording.fields) for label in recording.rejections],
        "signs": [observation_json(sign, exam.rate_hz) for sign in exam.evidence.signs],
        "notes": _notes_json(exam),
        "result": result_json(exam),
    }


def _swallow_rows(recording: Recording, exam: Exam) -> list[dict[str, Any]]:
    model = exam.findings.model
    differences = unsettled(exam.record.labels, exam.rate_hz)
    damage = [EDITS_DAMAGED] if "edits" in recording.damaged else []
    return [
        swallow_json(swallow, exam)
        | field_cells(swallow.label, exam.evidence.boluses, recording.fields)
        | {"participant": recording.participant, "all_ratings": "; ".join(score_phrases(swallow.label))}
        | {"unsettled": "; ".join([*differences.get(swallow.label.id, []), *damage])}
        | ({"model": model.name, "trained_on": model.card.trained_on} if swallow.judged else {})
        for swallow in exam.listed_swallows
    ]


def _notes_of(exam: Exam) -> list[Note]:
    is_simulated = exam.findings.model.card.trained_on == "simulated" and not exam.evidence.is_counted_by_person
    caveat = " (model trained on simulated swallows)" if is_simulated else ""
    spans = [(s.onset, s.offset, f"swallow, {swallow_text(s, exam)}{caveat}") for s in exam.listed_swallows]
    spans += [(swallow.onset, swallow.offset, "detection, rejected in review") for swallow in exam.deleted]
    return with_context(spans, exam)


def _own_notes(exam: Exam) -> list[Note]:
    """Return the notes to export from a blind rater's `exam`."""
    spans = [(s.onset, s.offset, ", ".join(["swallow", *score_phrases(s.label)])) for s in exam.swallows]
    return with_context(spans, exam)


def _plain_notes(exam: Exam) -> list[Note]:
    """Return the notes of a recording with no stored analysis."""
    labels = (label for label in exam.record.labels if label.is_swallow)
    spans = [(x.onset, x.offset, f"labelled swallow, PAS {x.pas}" if x.pas else "labelled swallow") for x in labels]
    return with_context(spans, exam)
