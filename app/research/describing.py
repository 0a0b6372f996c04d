"""All that can be said of one recording without changing it: what `info` prints."""

from dataclasses import asdict

from app.exam.exam import Exam, examine_recording
from app.exam.placement import placement_in
from app.exchange.decisions import decisions_of, remembered_warnings
from app.model_files import load_model
from app.reports.as_json import label_json, result_json
from app.reports.phrases import result_lines
from app.research.printout import Printout, TextRows
from app.screening.analysis import current_findings, stored_findings
from app.screening.pipeline.findings import gap_json
from app.session.reader import Session
from app.session.recording import Recording, describe_gaps

_NO_DAMAGE = "Damage: none. Every row matches its checksum."
_NONE_SEEN = "Damage: none found. An earlier release wrote it, with checksums for the signal only."


def own_exam(recording: Recording) -> Exam | None:
    """Return the exam of a recording that was made by a protocol."""
    if "protocol" not in recording.facts:
        return None
    return examine_recording(recording, current_findings(recording, load_model()))


def describe(recording: Recording, exam: Exam | None, participant: str = "") -> Printout:
    """Describe the recording, and check it for damage. `participant` stands in where it names none."""
    stream = recording.info
    gaps = recording.gaps()
    damage = recording.find_damage() if isinstance(recording, Session) else []
    stored = stored_findings(recording)
    decisions = decisions_of(recording)
    placement = placement_in(recording.marks)
    warnings = list(dict.fromkeys(recording.warnings + remembered_warnings(recording, about_labels=True)))
    warnings += [*stream.remarks, *describe_gaps(gaps, stream.rate_hz)]
    fields = {
        "file": str(recording.path),
        "rate_hz": stream.rate_hz,
        "samples": recording.samples,
        "duration_s": recording.duration_s,
        "channels": [channel.model_dump(include={"name", "role", "unit"}) for channel in stream.channels],
        "gaps": [gap_json(gap, stream.rate_hz) for gap in gaps],
        "damage": [{"code": each.code.key, "text": str(each), **each.fields} for each in damage],
        "checksummed": isinstance(recording, Session) and recording.is_checksummed,
        "origin": stream.origin,
        "sensor": stream.sensor_kind if stream.channels else None,
        "placement": placement and asdict(placement),
        "participant": recording.participant or participant or None,
        "started_at": recording.facts.get("started_at"),
        "marks": [{"at_s": m.at / stream.rate_hz, "kind": m.kind, "text": m.text} for m in recording.marks],
        "labels": [label_json(label, stream.rate_hz, recording.fields) for label in recording.labels],
        "model": stored and stored.model_json(),
        "swallows": stored and [stored.swallow_json(swallow) for swallow in stored.swallows],
        "result": exam and result_json(exam),
        "decisions": [decision.as_json() for decision in decisions],
        "warnings": warnings,
    }
    parts = [*_signal_parts(recording), *map(str, decisions)]
    for name in ("participant", "started_at", "age", "sex", "group"):
        if name in recording.facts:
            parts.append(f"{name.replace('_', ' ').capitalize()}: {recording.facts[name]}")
    parts.append(f"Gaps: {len(gaps)}. Marks: {len(recording.marks)}. Labelled swallows: {len(recording.labels)}.")
    if isinstance(recording, Session):
        parts += [f"Damage: {each}" for each in damage] or [_NO_DAMAGE if recording.is_checksummed else _NONE_SEEN]
    if stored and stream.channels:
        model = stored.model
        parts.append(f"Stored verdicts: {len(stored.swallows)}, by the model {model.name}. {model.notice}")
    return Printout([*parts, *(result_lines(exam) if exam else [])], fields, warnings)


def _signal_parts(recording: Recording) -> list[str | TextRows]:
    stream = recording.info
    if stream.is_counted_by_person:
        return [f"{recording.path}: {recording.duration_s:.6g} s with no sensor. A person marked the swallows."]
    length = f"{recording.samples} samples at {stream.rate_hz:.10g} Hz ({recording.duration_s:.6g} s)"
    channels = [["Channel", "Role", "Unit"], *([c.name, c.role or "-", c.unit] for c in stream.channels)]
    return [f"{recording.path}: {length}, from a {stream.origin}", channels]
