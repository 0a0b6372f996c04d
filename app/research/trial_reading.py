"""A recording as it would be imported: the start of its traces, its labels, and what was decided or is left open."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from app.exchange.decisions import Decision, decisions_of
from app.exchange.labels.choices import LabelChoices, apply_labels
from app.exchange.labels.rows import LabelRow
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.research.stages import Signal
from app.screening.pipeline.channels import check_analysable
from app.session.recording import Recording
from app.session.signal_mapping import SignalMapping
from app.wording import counted
from dsp_core.errors import UserError
from hardware.roles import ROLE_NAMES

_PREVIEW_SAMPLES = 300_000
_PREVIEW_CHANNELS = 6


@dataclass(frozen=True)
class Trace:
    title: str
    unit: str
    samples: Signal


@dataclass
class TrialReading:
    """As far as it got before any problem."""

    summary: str = ""
    mapping: SignalMapping | None = None
    traces: Sequence[Trace] = ()
    swallows: Sequence[tuple[float, float, int | None]] = ()  # the labels' onset_s, offset_s and PAS
    label_rows: Sequence[LabelRow] = ()
    decisions: Sequence[Decision] = ()
    notes: list[str] = field(default_factory=list)
    problem: UserError | None = None


def try_reading(path: Path, options: ReadOptions, choices: LabelChoices) -> TrialReading:
    """Read a recording with its labels, and write nothing. A problem is returned, with all that came before it."""
    reading = TrialReading()
    try:
        with open_recording(path, options) as recording:
            reading.traces = _traces(recording)
            reading.mapping = recording.mapping
            try:
                check_analysable(recording.info)
                reading.label_rows = apply_labels(recording, choices).rows
            finally:
                _describe(recording, reading)
    except UserError as error:
        reading.problem = error
    return reading


def _describe(recording: Recording, reading: TrialReading) -> None:
    rate_hz = recording.info.rate_hz
    parts = [f"{counted(len(recording.info.channels), 'channel')}, {recording.duration_s:.6g} s at {rate_hz:.6g} Hz."]
    if reading.label_rows:
        used = sum(not label_row.why_left_out for label_row in reading.label_rows)
        parts.append(f"Rows used: {used} of {len(reading.label_rows)}.")
    if recording.labels:
        parts.append(f"{counted(len(recording.labels), 'labelled swallow')}.")
    if recording.participant:
        parts.append(f"Participant {recording.participant}.")
    reading.summary = " ".join(parts)
    reading.swallows = [(label.onset / rate_hz, label.offset / rate_hz, label.pas) for label in recording.labels]
    reading.decisions = decisions_of(recording)
    reading.notes = list(recording.warnings)
    if recording.samples > _PREVIEW_SAMPLES:
        reading.notes.append(f"The traces show the first {_PREVIEW_SAMPLES / rate_hz:.3g} s.")


def _traces(recording: Recording) -> list[Trace]:
    channels = recording.info.channels
    values = recording.array(0, _PREVIEW_SAMPLES)
    with_roles_first = sorted(range(len(channels)), key=lambda k: channels[k].role is None)
    traces = []
    for k in sorted(with_roles_first[:_PREVIEW_CHANNELS]):
        channel = channels[k]
        role = ROLE_NAMES[channel.role] if channel.role else "Unused"
        title = role if channel.name == role else f"{role}: {channel.name[:10]}"
        traces.append(Trace(title, channel.unit, Signal(0.0, recording.info.rate_hz, values[:, k])))
    return traces
