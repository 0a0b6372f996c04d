"""Write an exam for other tools: swallows as CSV, JSON or Audacity labels, and notes for EDF."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from app.exam.boluses import field_cells, field_columns
from app.exam.disagreements import unsettled
from app.exam.exam import Exam, examine_recording
from app.exam.history import score_phrases
from app.exam.observations import OBSERVED, SIGNS
from app.exam.rater import blind_exam
from app.exchange.spreadsheet import write_sheet
from app.files import write_text
from app.reports.as_json import label_json, observation_json, result_json, swallow_json
from app.reports.phrases import swallow_text
from app.reports.writers.edf import Note
from app.reports.writers.exporting import export_samples
from app.screening.analysis import current_findings, stored_findings, surveyed
from app.screening.pipeline.channels import check_has_signal
from app.screening.pipeline.findings import Findings
from app.session.annotations import AddedNote, Entry, Mark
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
    elif stored:
        notes = _notes_of(examine_recording(recording, surveyed(recording, stored)))
    else:
        notes = _plain_notes(recording)
    export_samples(recording, path, notes, overwrite=overwrite)
    if recording.info.origin == "simulator" and suffix in (".csv", ".npy"):
        return [f"A {suffix} file cannot say that its signal is simulated. Read back, it will count as real."]
    return []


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
    return [{"at_s": mark.at / exam.rate_hz, "text": mark.text} for mark in _added_notes(exam.record.entries)]


def _added_notes(entries: Iterable[Entry]) -> list[Mark]:
    return [Mark(at=entry.at, kind="note", text=entry.text) for entry in entries if isinstance(entry, AddedNote)]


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
    return [
        swallow_json(swallow, exam)
        | field_cells(swallow.label, exam.evidence.boluses, recording.fields)
        | {"participant": recording.participant, "all_ratings": "; ".join(score_phrases(swallow.label))}
        | {"unsettled": "; ".join(differences.get(swallow.label.id, []))}
        | ({"model": model.name, "trained_on": model.card.trained_on} if swallow.judged else {})
        for swallow in exam.listed_swallows
    ]


def _notes_of(exam: Exam) -> list[Note]:
    is_simulated = exam.findings.model.card.trained_on == "simulated" and not exam.evidence.is_counted_by_person
    caveat = " (model trained on simulated swallows)" if is_simulated else ""
    spans = [(s.onset, s.offset, f"swallow, {swallow_text(s, exam)}{caveat}") for s in exam.listed_swallows]
    spans += [(swallow.onset, swallow.offset, "detection, rejected in review") for swallow in exam.deleted]
    return _with_context(spans, exam)


def _own_notes(exam: Exam) -> list[Note]:
    """Return the notes to export from a blind rater's `exam`."""
    spans = [(s.onset, s.offset, ", ".join(["swallow", *score_phrases(s.label)])) for s in exam.swallows]
    return _with_context(spans, exam)


def _with_context(swallows: list[tuple[int, int, str]], exam: Exam) -> list[Note]:
    spans = swallows + [
        (seen.onset, seen.offset, seen.kind if seen.stands else f"{seen.kind}, dismissed") for seen in exam.observations
    ]
    spans += [(event.onset, event.offset, event.kind) for event in exam.findings.others if event.kind not in OBSERVED]
    marks = [mark for mark in exam.record.marks if mark.kind not in SIGNS]
    return _as_notes(spans, marks + _added_notes(exam.record.entries), exam.rate_hz)


def _plain_notes(recording: Recording) -> list[Note]:
    """Return the notes of a recording with no stored analysis, whose samples are exported without making one."""
    spans = [
        (label.onset, label.offset, f"labelled swallow, PAS {label.pas}" if label.pas else "labelled swallow")
        for label in recording.labels
    ]
    return _as_notes(spans, recording.marks + _added_notes(recording.entries), recording.info.rate_hz)


def _as_notes(spans: list[tuple[int, int, str]], marks: list[Mark], rate_hz: float) -> list[Note]:
    notes: list[Note] = [(onset / rate_hz, (offset - onset) / rate_hz or None, text) for onset, offset, text in spans]
    notes += [(mark.at / rate_hz, None, mark.text if mark.kind == "note" else mark.title) for mark in marks]
    return sorted(notes, key=lambda note: note[0])
