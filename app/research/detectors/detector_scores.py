"""Score detectors against labelled swallows."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from app.exchange.decisions import remembered_warnings
from app.exchange.file_messages import about
from app.exchange.labels.matching import EventSpan, edge_errors, intersection_over_union, match, overlap, same_swallow
from app.model_files import load_model
from app.research.batches import Opener, Progress, check_some_read, for_each_recording
from app.research.detectors.detector_examples import Labelled, spans_s
from app.research.feature_table import source_of
from app.research.printout import SIMULATED_CAVEAT, Printout
from app.screening.analysis import analyze
from app.screening.pipeline.channels import check_has_signal
from app.screening.pipeline.detectors import DetectorChoice
from app.screening.pipeline.findings import Findings
from app.screening.simulation import SimulatedRecording
from app.session.recording import Recording, describe_gaps
from hardware.rig import Rig
from hardware.sources.simulator.scene import SCENES
from models.events.detector_file import DetectorScores, TrainedDetector

MATCHES: dict[str, Callable[[EventSpan, EventSpan], bool]] = {
    "iou": lambda label, found: intersection_over_union(label, found) >= 0.5,
    "overlap": same_swallow,
    "midpoint": lambda label, found: label[0] - 0.5 <= (found[0] + found[1]) / 2 <= label[1] + 0.5,  # for rough labels
}
_CAPTURED = 0.9  # the papers': the share of a swallow that a correct segment must exceed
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
    """How one detector did on the recordings so far, by a rule of `MATCHES`."""

    rule: str = "iou"
    labelled: int = 0
    false: int = 0
    captured: int = 0
    possibles: int = 0
    seconds: float = 0.0
    edge_errors_s: list[float] = field(default_factory=list)  # two for each swallow that was found
    delays_s: list[float] = field(default_factory=list)  # from the label's end
    others: Counter[str] = field(default_factory=Counter)  # labels of other events, by their term
    mistaken: Counter[str] = field(default_factory=Counter)  # those of them that it called swallows

    def add(self, recording: Recording, findings: Findings) -> None:
        rate_hz = findings.rate_hz
        labels = [Labelled(span, "swallow", "swallow") for span in spans_s(recording.labels, rate_hz)]
        for i, j in self.add_spans(labels, spans_s(findings.swallows, rate_hz), recording.duration_s).items():
            self.delays_s.append(findings.swallows[j].decided / rate_hz - labels[i].span[1])

    def add_spans(
        self, labels: Sequence[Labelled], found: list[EventSpan], seconds: float, possibles: int = 0
    ) -> dict[int, int]:
        """Count one recording's detections, and return the one that fits each labelled swallow."""
        swallows = [label.span for label in labels if label.kind == "swallow"]
        unknown = [label.span for label in labels if label.kind is None]
        pairs = match(swallows, found, MATCHES[self.rule])
        spare = [span for j, span in enumerate(found) if j not in pairs.values()]
        self.seconds += seconds
        self.labelled += len(swallows)
        self.false += count_false(unknown, spare)
        self.captured += count_captured(swallows, found)
        self.possibles += possibles
        for i, j in pairs.items():
            self.edge_errors_s += edge_errors(swallows[i], found[j])
        for label in labels:
            if label.kind not in (None, "swallow"):
                self.others[label.term] += 1
                self.mistaken[label.term] += any(same_swallow(label.span, span) for span in spare)
        return pairs

    def summary(self) -> dict[str, Any]:
        hits = len(self.edge_errors_s) // 2
        return {
            "labelled": self.labelled,
            "found": hits,
            "false": self.false,
            "f1": 2 * hits / (self.labelled + hits + self.false) if self.labelled else None,
            "captured_share": self.captured / self.labelled if self.labelled else None,
            "false_per_minute": 60 * self.false / self.seconds if self.seconds else None,
            "edge_error_s": float(np.median(self.edge_errors_s)) if hits else None,
            "delay_median_s": float(np.median(self.delays_s)) if self.delays_s else None,
            "delay_p95_s": float(np.quantile(self.delays_s, 0.95)) if self.delays_s else None,
        }

    def for_card(self) -> DetectorScores:
        summary = self.summary()
        return DetectorScores(
            found_share=summary["found"] / self.labelled,
            possible_per_minute=60 * self.possibles / self.seconds,
            mistaken={text: self.mistaken[text] / count for text, count in sorted(self.others.items())},
            **{name: summary[name] for name in ("f1", "false_per_minute", "edge_error_s")},
        )


def count_captured(swallows: list[EventSpan], found: list[EventSpan]) -> int:
    return sum(any(overlap(own, span) > _CAPTURED * (own[1] - own[0]) for span in found) for own in swallows)


def count_false(labels: list[EventSpan], found: list[EventSpan]) -> int:
    """Count the detections that touch no label."""
    return sum(all(overlap(label, span) <= 0 for label in labels) for span in found)


def benchmark(
    title: str, openers: Sequence[Opener], rule: str, trained: TrainedDetector | None, progress: Progress
) -> Printout:
    """Score the default detector, c-means and any trained one against the recordings' labels."""
    detectors: dict[str, DetectorChoice] = {"trained": trained} if trained else {}
    detectors |= {"stream": "stream", "cmeans": "cmeans"}
    tallies = {name: Tally(rule) for name in detectors}
    warnings: list[str] = []

    def score(recording: Recording) -> str:
        check_has_signal(recording.info)
        results = {name: analyze(recording, load_model(), detector=own) for name, own in detectors.items()}
        for name, findings in results.items():
            tallies[name].add(recording, findings)
        own = [*recording.warnings, *remembered_warnings(recording, about_labels=True)]
        own += describe_gaps(results["stream"].gaps, recording.info.rate_hz)
        warnings.extend(about(recording.path, warning) for warning in dict.fromkeys(own))
        return source_of(recording)

    sources, failures = for_each_recording(score, openers, jobs=1, progress=progress)  # the tallies are here
    check_some_read(failures, openers)
    summaries = {name: tally.summary() for name, tally in tallies.items()}
    rows = [[text, *(_cell(summary[key]) for summary in summaries.values())] for key, text in _TITLES.items()]
    fields = {"set": title, "match": rule, "simulated": "simulated" in sources, "warnings": warnings} | summaries
    parts = [[title, *summaries], *rows], f"{SIMULATED_CAVEAT}\n" if fields["simulated"] else ""
    return Printout(parts, fields, warnings, failures)


def _cell(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.2f}"


def simulated_sets(seeds: Sequence[int], seconds: float) -> dict[str, list[Opener]]:
    return {
        f"simulated {name}": [
            partial(SimulatedRecording, Rig(), seed=seed, seconds=seconds, scene=SCENES[name]) for seed in seeds
        ]
        for name in ("bedside-mix", "no-swallows")
    }
