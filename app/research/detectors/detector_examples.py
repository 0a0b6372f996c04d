"""One labelled recording as a detector learns from it, with what the default detector finds there."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from app.exam.disagreements import unsettled, unsettled_warnings
from app.exchange.file_messages import naming
from app.exchange.interpreting.names import words
from app.exchange.labels.matching import EventSpan, edges, overlap
from app.exchange.labels.other_events import LABELLED
from app.model_files import load_model
from app.research.feature_table import source_of
from app.screening.analysis import analyze, stored_findings
from app.screening.pipeline.channels import check_has_signal, sensors_of
from app.session.annotations import POSSIBLE_COUGH, POSSIBLE_SWALLOW, Swallow
from app.session.labels import Label
from app.session.reader import Session
from app.session.recording import Recording, RecordingError, in_blocks_of
from app.wording import counted
from dsp_core.arrays import Floats
from dsp_core.detection.trained.ticks import MOST_BANDS, TickMeter
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, Resampler
from hardware.stream import Block
from models.events.detector_file import LearnedKind

UNKNOWN_EVENT = "other"

# What a label's text makes of it; the first that fits. Any other text is a movement, such as a nod or chewing.
_KINDS: dict[str, LearnedKind | None] = {
    r"possible|attempted|unsure|uncertain|unanalysed|^swallow$": None,  # the last is a swallow that its table excludes
    r"cough|throat( clear)?": "cough",
    r"speech|speak|talk|voice|vocal": "speech",
}
_REST = r"\b(rest|silen(ce|t)|baseline|pause|background|sync|calibration|rejected|no swallow|cue|command|prompt)\b"
_PLAINLY_MOVEMENT = (
    r"mov(ement|ing|e)?|motion|nod|chew|head|chin|neck|turn|tilt|yawn|breath|sniff|touch|tap|bump|noise|art[ei]fact"
)
_AROUND_A_KEY_S = 1.5  # a cough that was marked by a key lies somewhere within this of it
_BLOCK_S = 4.0


@dataclass(frozen=True)
class Labelled:
    """Times are seconds. A kind of None is neither learned from nor scored."""

    span: EventSpan
    kind: LearnedKind | None
    text: str

    @property
    def term(self) -> str:
        return event_term(self.text)


@dataclass(frozen=True, eq=False)
class DetectorExample:
    name: str
    participant: str
    rate_hz: float
    is_simulated: bool
    seconds: float
    stretches: list[tuple[float, dict[str, Floats]]]  # each one's start in seconds, and each role's ticks
    labels: list[Labelled]
    default_swallows: list[EventSpan]
    default_possibles: int
    warnings: list[str]

    @property
    def roles(self) -> list[str]:
        return list(self.stretches[0][1])

    @property
    def fingerprint(self) -> bytes:
        """A hash of the signal, which is the same for two copies of it."""
        digest = hashlib.sha256()
        for _, by_role in self.stretches:
            for role in sorted(by_role):
                digest.update(by_role[role].tobytes())
        return digest.digest()


def spans_s(events: Sequence[Label | Swallow], rate_hz: float) -> list[EventSpan]:
    return [(event.onset / rate_hz, event.offset / rate_hz) for event in events]


def example_warnings(examples: Sequence[DetectorExample]) -> list[str]:
    """Return each of the examples' warnings once, with whose it is."""
    names_by_warning = defaultdict(list)
    for example in examples:
        for warning in example.warnings:
            names_by_warning[warning].append(example.name)
        if not example.labels:
            names_by_warning["Nothing is labelled, so all of it is taken for rest."].append(example.name)
    return [
        f"{first} and {counted(len(rest), 'other')}: {warning}" if rest else f"{first}: {warning}"
        for warning, (first, *rest) in names_by_warning.items()
    ]


def example_of(recording: Recording) -> DetectorExample:
    rate_hz = recording.info.rate_hz
    check_has_signal(recording.info)
    findings = analyze(recording, load_model())
    is_simulated = source_of(recording) == "simulated"
    if isinstance(recording, Session) and not (recording.labels or recording.rejections or is_simulated):
        problem = f"{recording.path} has no labelled swallow. Score or correct its swallows in review."
        raise RecordingError(naming(recording.path, problem))
    stretches = _stretches(recording)
    if not stretches:
        raise RecordingError(naming(recording.path, f"{recording.path} holds too little signal to learn from."))
    disputes = unsettled([*recording.labels, *recording.rejections], rate_hz)
    return DetectorExample(
        name=recording.path.name,
        participant=recording.participant,
        rate_hz=rate_hz,
        is_simulated=is_simulated,
        seconds=recording.duration_s,
        stretches=stretches,
        labels=_labels_in(recording),
        default_swallows=spans_s(findings.swallows, rate_hz),
        default_possibles=sum(event.kind == POSSIBLE_SWALLOW for event in findings.others),
        warnings=[*recording.warnings, *unsettled_warnings(len(disputes))],
    )


def _labels_in(recording: Recording) -> list[Labelled]:
    rate_hz = recording.info.rate_hz

    def labelled(onset: float, offset: float, kind: LearnedKind | None, text: str) -> Labelled:
        return Labelled((onset / rate_hz, offset / rate_hz), kind, text)

    labels = [labelled(label.onset, label.offset, "swallow", "swallow") for label in recording.labels]
    for mark in recording.marks:
        text = words(mark.text)
        is_labelled = mark.kind in (LABELLED, "simulated")
        if is_labelled and re.search(_REST, text):
            continue
        if is_labelled and mark.details.get("offset", 0) > mark.at:
            labels.append(labelled(mark.at, mark.details["offset"], _kind_of(text), text))
        elif is_labelled or mark.kind in ("cough", "throat_clear"):
            reach = _AROUND_A_KEY_S * rate_hz
            labels.append(labelled(mark.at - reach, mark.at + reach, None, "unplaced"))
    if stored := stored_findings(recording):
        reviewed = [edges(label) for label in (*recording.labels, *recording.rejections)]
        possibles = [edges(event) for event in stored.others if event.kind in (POSSIBLE_SWALLOW, POSSIBLE_COUGH)]
        for span in (*map(edges, stored.swallows), *possibles):
            if not any(overlap(span, other) > 0 for other in reviewed):
                labels.append(labelled(*span, None, "unreviewed"))
    return labels


def event_term(text: str) -> str:
    """Return a label's text as the word that gives it its meaning. The rest may name someone."""
    patterns = (_REST, *_KINDS, _PLAINLY_MOVEMENT)
    return next((found[0] for pattern in patterns if (found := re.search(pattern, words(text)))), UNKNOWN_EVENT)


def _kind_of(text: str) -> LearnedKind | None:
    for pattern, kind in _KINDS.items():
        if re.search(pattern, text):
            return kind
    return "movement"


def _stretches(recording: Recording) -> list[tuple[float, dict[str, Floats]]]:
    """Return the start in seconds and the ticks by role of each unbroken stretch of the recording.

    The signal goes through the engine's own steps: less the first sample, to 10 kHz, then into ticks.
    """
    rate_hz = recording.info.rate_hz
    stretches = []
    items = in_blocks_of(round(_BLOCK_S * rate_hz), recording.read())
    sensors = sensors_of(recording.info)
    for _, own in groupby(items, type):
        stages = [(Resampler(rate_hz, PROCESSING_RATE_HZ), TickMeter(MOST_BANDS)) for _ in sensors]
        parts: list[list[Floats]] = [[] for _ in sensors]
        first: Block | None = None
        for block in (item for item in own if isinstance(item, Block)):
            first = first or Block(block.start, block.samples[:1].copy())
            for sensor, (resampler, meter), ticks in zip(sensors, stages, parts, strict=True):
                ticks.append(meter.push(resampler.push(sensor.values(block.samples) - sensor.values(first.samples))))
        if first is None:
            continue
        by_role = {
            str(sensor.role): np.concatenate([*ticks, meter.push(resampler.finish())])
            for sensor, (resampler, meter), ticks in zip(sensors, stages, parts, strict=True)
        }
        if len(next(iter(by_role.values()))):
            stretches.append((first.start / rate_hz, by_role))
    return stretches
