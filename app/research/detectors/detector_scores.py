"""Score detectors against labelled swallows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from app.exchange.decisions import remembered_warnings
from app.exchange.labels.matching import EventSpan, edge_errors, intersection_over_union, match, overlap, same_swallow
from app.model_files import load_model
from app.research.batches import Opener
from app.screening.analysis import analyze
from app.screening.pipeline.channels import check_has_signal
from app.screening.pipeline.detectors import DetectorChoice
from app.screening.pipeline.findings import Findings
from app.screening.simulation import SimulatedRecording
from app.session.recording import Recording, describe_gaps
from dsp_core.errors import UserError
from hardware.rig import Rig
from hardware.sources.simulator.scene import SCENES
from models.events.detector_file import TrainedDetector

MATCHES: dict[str, Callable[[EventSpan, EventSpan], bool]] = {
    "iou": lambda label, found: intersection_over_union(label, found) >= 0.5,
    "overlap": same_swallow,
    "midpoint": lambda label, found: label[0] - 0.5 <= (found[0] + found[1]) / 2 <= label[1] + 0.5,  # for rough labels
}
_COMPARED = ("stream", "cmeans")
_TRAINED = "trained"
_TITLES = {
    "labelled": "Labelled swallows",
    "found": "Found",
    "false": "False detections",
    "f1": "Event F1",
    "captured_share": "Over 90% captured",
    "false_per_minute": "False a minute",
    "edge_error_s": "Edge error, median (s)",
    "delay_median_s": "Verdict delay, median (s)",
    "delay_p95_s": "Verdict delay, 95th percentile (s)",
}


@dataclass
class Tally:
    rule: str = "iou"
    labelled: int = 0
    detected: int = 0
    captured: int = 0
    seconds: float = 0.0
    edge_errors_s: list[float] = field(default_factory=list)
    delays_s: list[float] = field(default_factory=list)  # from the label's end

    def add(self, recording: Recording, findings: Findings) -> None:
        rate_hz = findings.rate_hz
        labels = [(label.onset / rate_hz, label.offset / rate_hz) for label in recording.labels]
        found = [(swallow.onset / rate_hz, swallow.offset / rate_hz) for swallow in findings.swallows]
        self.labelled += len(labels)
        self.detected += len(found)
        self.seconds += recording.duration_s
        self.captured += sum(any(overlap(label, f) > 0.9 * (label[1] - label[0]) for f in found) for label in labels)
        for i, j in match(labels, found, MATCHES[self.rule]).items():
            self.edge_errors_s += edge_errors(labels[i], found[j])
            self.delays_s.append(findings.swallows[j].decided / rate_hz - labels[i][1])

    def summary(self) -> dict[str, Any]:
        hits = len(self.delays_s)
        return {
            "labelled": self.labelled,
            "found": hits,
            "false": self.detected - hits,
            "f1": 2 * hits / (self.labelled + self.detected) if self.labelled else None,
            "captured_share": self.captured / self.labelled if self.labelled else None,
            "false_per_minute": 60 * (self.detected - hits) / self.seconds if self.seconds else None,
            "edge_error_s": float(np.median(self.edge_errors_s)) if hits else None,
            "delay_median_s": float(np.median(self.delays_s)) if hits else None,
            "delay_p95_s": float(np.quantile(self.delays_s, 0.95)) if hits else None,
        }


def score_detectors(
    openers: Sequence[Opener],
    rule: str,
    failures: list[str],
    progress: Callable[[float], None],
    trained: TrainedDetector | None = None,
) -> dict[str, Any]:
    """Score each detector, and return their summaries with the warnings of reading.

    A recording that cannot be read goes to `failures`.
    """
    detectors: dict[str, DetectorChoice] = {name: name for name in _COMPARED}
    if trained:
        detectors[_TRAINED] = trained
    tallies = {name: Tally(rule) for name in detectors}
    simulated = False
    warnings = []
    for done, opener in enumerate(openers, start=1):
        try:
            with opener() as recording:
                check_has_signal(recording.info)
                results = {name: analyze(recording, load_model(), detector=own) for name, own in detectors.items()}
            for detector, tally in tallies.items():
                tally.add(recording, results[detector])
            own = [*recording.warnings, *remembered_warnings(recording, about_labels=True)]
            own += describe_gaps(results[_COMPARED[0]].gaps, recording.info.rate_hz)
            warnings += [f"{recording.path}: {warning}" for warning in dict.fromkeys(own)]
            simulated |= recording.info.origin == "simulator"
        except UserError as error:
            failures.append(str(error))
        progress(done / len(openers))
    summaries = {detector: tally.summary() for detector, tally in tallies.items()}
    return {"simulated": simulated, "warnings": warnings} | summaries


def score_rows(title: str, result: dict[str, Any]) -> list[list[str]]:
    def cell(value: float | None) -> str:
        if value is None:
            return "-"
        return str(value) if isinstance(value, int) else f"{value:.2f}"

    shown = [name for name in (_TRAINED, *_COMPARED) if name in result]
    rows = [[title, *shown]]
    for key, text in _TITLES.items():
        rows.append([text, *(cell(result[detector][key]) for detector in shown)])
    return rows


def simulated_sets(seeds: Sequence[int], seconds: float) -> dict[str, list[Opener]]:
    return {
        f"simulated {name}": [
            partial(SimulatedRecording, Rig(), seed=seed, seconds=seconds, scene=SCENES[name]) for seed in seeds
        ]
        for name in ("bedside-mix", "no-swallows")
    }
