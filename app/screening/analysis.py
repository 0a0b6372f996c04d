"""Run the engine over a stored recording."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np

from app.problems import Fault
from app.screening.pipeline.channels import check_analysable, detection_sensors, sensors_of
from app.screening.pipeline.detectors import CMEANS, DetectorChoice, check_fits, find_detector, mismatches, name_of
from app.screening.pipeline.engine import LOWEST_HEARING_HZ, UNSETTLED_S, Engine, SampleSpan
from app.screening.pipeline.findings import Findings
from app.screening.pipeline.verdicts import judging_by
from app.screening.quality.survey import Survey
from app.session.annotations import UNANALYSED, OtherEvent, Swallow
from app.session.reader import Session
from app.session.recording import Recording, RecordingError, describe_gaps, in_blocks_of
from dsp_core.arrays import Floats
from dsp_core.cleaning.chain import Cleaner
from dsp_core.detection import cmeans
from dsp_core.errors import UserError
from dsp_core.quality.bandwidth import Band
from hardware.roles import Role
from hardware.stream import Block, Gap, StreamInfo
from models.events.detector_file import TrainedDetector
from models.safety.model_file import Model

Progress = Callable[[float], None]  # gets the share done, and may raise to cancel

_BLOCK_S = 4.0
_SHORTEST_USEFUL_S = 2.0
_SHORTEST_SURE_S = 5.0


def analyze(
    recording: Recording,
    model: Model,
    *,
    detector: DetectorChoice = "stream",
    block: int | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Find and judge the swallows in a recording, and survey its signal.

    C-means needs the whole recording before it decides anything, and so reads it twice.
    """
    info = recording.info
    chosen = find_detector(detector)
    trained = chosen if isinstance(chosen, TrainedDetector) else None
    name = name_of(chosen)
    if info.is_counted_by_person:
        return surveyed(recording, Findings(info.rate_hz, model, name))
    try:
        check_analysable(info)
        if trained:
            check_fits(trained, info)
    except UserError as error:
        raise RecordingError(f"{recording.path}: {error}") from error
    spans = _cmeans_spans(recording, name, progress) if name in CMEANS else None
    engine = Engine(info, judging_by(model), spans=spans, detector=trained)
    survey = Survey(info)
    findings = Findings(info.rate_hz, model, name)
    for item in _read(recording, block, progress):
        findings.add([item, *engine.push(item), *survey.push(item)])
    findings.add(engine.finish())
    _finish_survey(survey, recording, findings)
    findings.note_coughs(recording.marks)
    if spans is not None:
        findings.swallows = [s.model_copy(update={"decided": recording.samples}) for s in findings.swallows]
    usable_s = (recording.samples - sum(gap.stop - gap.start for gap in findings.gaps)) / info.rate_hz
    if usable_s < _SHORTEST_USEFUL_S:
        findings.warnings.append(f"There is only {usable_s:.2g} s of signal, too little to tell a swallow from rest.")
    elif usable_s < _SHORTEST_SURE_S and not findings.swallows:
        findings.warnings.append(
            f"In only {usable_s:.2g} s of signal, a swallow may be missed for want of rest around it."
        )
    findings.warnings += detection_limit_warnings(info, name) + mismatches(chosen, info, model)
    return findings


def detection_limit_warnings(info: StreamInfo, detector: str = "stream") -> list[str]:
    """Return warnings of what these channels, this rate and this detector cannot tell from a swallow."""
    warnings = list(info.remarks)
    if detector in CMEANS:
        warnings.append("C-means does not look for coughs or speech: it may count them as swallows.")
    if not holds_sound(info):
        warnings.append(
            f"A rate of {info.rate_hz:.6g} Hz holds too little sound to tell coughs and speech: "
            "they may be missed, or counted as swallows."
        )
    return warnings


def hears_coughs(info: StreamInfo, detector: str) -> bool:
    """Return whether this detector listens for coughs at this rate. Whether a channel passes them is in its band."""
    return detector not in CMEANS and holds_sound(info)


def holds_sound(info: StreamInfo) -> bool:
    """Return whether the rate is high enough to tell coughs and speech."""
    return info.rate_hz >= 0.98 * LOWEST_HEARING_HZ


def is_muffled(bands: Mapping[Role, Band] | None) -> bool:
    """Return whether every channel is known to stop short of a cough's frequencies."""
    return bool(bands and all(band.is_narrow for band in bands.values()))


def stored_findings(recording: Recording, number: int | None = None) -> Findings | None:
    """Return one of a session's analyses as it was given, by default the newest, or None. It is not surveyed."""
    stored = recording.analysis(number) if isinstance(recording, Session) else None
    if stored is None:
        return None
    findings = Findings(recording.info.rate_hz, stored.start.model, stored.start.detector, is_surveyed=False)
    findings.add(stored.results)
    findings.note_coughs(recording.marks)
    if recording.interrupted and stored.is_first and recording.info.channels:
        # The engine may have been behind. It is only known to have come as far as its last result.
        reached = max(
            (event.decided if isinstance(event, Swallow) else event.onset for event in stored.results), default=0
        )
        onset = max(0, min(reached, recording.samples) - round(UNSETTLED_S * findings.rate_hz))
        reason = Fault.INTERRUPTED()
        findings.add([OtherEvent(kind=UNANALYSED, onset=onset, offset=recording.samples, reason=reason)])
    return findings


def surveyed(recording: Recording, findings: Findings, progress: Progress | None = None) -> Findings:
    """Return stored findings with the signal's gaps, blind spots and warnings added."""
    findings = replace(findings, gaps=[], blind_spots=[], is_surveyed=True)
    survey = Survey(recording.info)
    for item in _read(recording, None, progress):
        findings.add([item, *survey.push(item)])
    _finish_survey(survey, recording, findings)
    findings.warnings += detection_limit_warnings(recording.info, findings.detector)
    findings.warnings += mismatches(findings.detector, recording.info, findings.model)
    if any(event.kind == UNANALYSED for event in findings.others):
        findings.warnings.insert(0, "A part was recorded but not screened. Analyse the session again.")
    return findings


def current_findings(
    recording: Recording, fallback: Model, progress: Progress | None = None, detector: DetectorChoice = "stream"
) -> Findings:
    """Return the findings that the user was shown if they are stored, else a fresh analysis. Both are surveyed."""
    if stored := stored_findings(recording):
        return surveyed(recording, stored, progress)
    findings = analyze(recording, fallback, detector=detector, progress=progress)
    if isinstance(recording, Session) and recording.analysis_numbers():
        reason = Fault.ANALYSIS_DAMAGED()
        findings.add([OtherEvent(kind=UNANALYSED, onset=0, offset=recording.samples, reason=reason)])
    return findings


def _finish_survey(survey: Survey, recording: Recording, findings: Findings) -> None:
    """Add the survey's last blind spots and its bandwidths to the findings, and begin their warnings."""
    findings.add(survey.finish())
    findings.bands = survey.bands()
    findings.warnings = [*recording.warnings, *describe_gaps(findings.gaps, findings.rate_hz), *survey.warnings()]
    if holds_sound(recording.info) and is_muffled(findings.bands):
        findings.warnings.append(
            f"The signal holds little above {max(band.at_most_hz for band in findings.bands.values()):.0f} Hz, as "
            "after a filter or resampling: coughs and speech may be missed, or counted as swallows."
        )


def _read(recording: Recording, block: int | None, progress: Progress | None) -> Iterator[Block | Gap]:
    for item in in_blocks_of(block or round(_BLOCK_S * recording.info.rate_hz), recording.read()):
        yield item
        if progress:
            progress(item.stop / recording.samples)


def _cmeans_spans(recording: Recording, detector: str, progress: Progress | None) -> list[SampleSpan]:
    """Find the swallows' spans by c-means, on the cleaned axes as in the papers.

    Windows lie end to end, with one of NaN for each gap.
    """
    size = cmeans.WINDOW_S * recording.info.rate_hz
    starts = [np.empty(0)]
    variances = [np.empty(0)]
    for is_gap, items in groupby(_read(recording, None, progress), lambda item: isinstance(item, Gap)):
        if not is_gap:
            start, variance = _local_variance(recording, (item for item in items if isinstance(item, Block)))
            starts.append(start + size * np.arange(len(variance) + 1))
            variances.append(np.append(variance, np.nan))
    edges = np.concatenate(starts)
    spans = cmeans.find_spans(np.concatenate(variances), sequential=detector == "sequential-cmeans")
    return [(round(edges[start]), round(edges[stop])) for start, stop in spans]


def _local_variance(recording: Recording, blocks: Iterable[Block]) -> tuple[int, Floats]:
    sensors = detection_sensors(sensors_of(recording.info))
    cleaners = [Cleaner(sensor.role, recording.info.rate_hz, sensor.taps, as_published=True) for sensor in sensors]
    size = round(cmeans.WINDOW_S * cleaners[0].rate_hz)
    start = None
    held = np.empty((len(sensors), 0))
    variances = []

    def take(cleaned: list[Floats]) -> None:
        nonlocal held
        held = np.hstack([held, cleaned])
        whole = held.shape[1] // size
        variances.append(held[:, : whole * size].reshape(len(sensors), whole, size).var(axis=2).sum(axis=0))
        held = held[:, whole * size :]

    for block in blocks:
        start = block.start if start is None else start
        take([cleaner.push(sensor.values(block.samples)) for sensor, cleaner in zip(sensors, cleaners, strict=True)])
    take([cleaner.finish() for cleaner in cleaners])
    return start or 0, np.concatenate(variances)
