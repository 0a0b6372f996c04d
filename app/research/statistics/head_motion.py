"""Segmentation and persistence before and after the spline: tables 2 and 3 of Sejdić, Steele and Chau 2012."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from app.exchange.labels.matching import EventSpan
from app.research.detectors.detector_scores import count_captured, count_false
from app.research.feature_table import FeatureTable, Row, recording_row
from app.research.printout import TextRows
from app.research.statistics import participant_tests
from app.research.statistics.baseline import LONGEST_S, whitened
from app.research.statistics.comparisons import Comparison, Comparisons
from app.research.stretches import live_axes, longest_stretch
from app.session.recording import Recording
from app.wording import counted
from dsp_core.arrays import Floats
from dsp_core.cleaning.denoising import denoise, finest_filled_level
from dsp_core.cleaning.detrending import KNOT_HZ, remove_trend
from dsp_core.detection import cmeans
from dsp_core.rest_statistics import dfa_exponent
from dsp_core.streams.resampling import PROCESSING_RATE_HZ
from hardware.roles import ROLE_NAMES

STAGES = ("before", "after")

_SHORTEST_S = 2.0
_COUNTS = {"correct": "Correctly segmented", "false": "False positives", "missed": "False negatives"}


@dataclass(frozen=True)
class SplineEffect:
    participants: int
    swallows: int
    stages: dict[str, dict[str, Any]]  # each has the counts, and `dfa` by role with a mean and a standard deviation
    tests: Comparisons

    def as_json(self) -> dict[str, Any]:
        return {"participants": self.participants, "swallows": self.swallows} | self.stages

    def rows(self) -> TextRows:
        def count(number: int) -> str:
            return f"{number} ({100 * number / self.swallows:.1f} per 100)" if self.swallows else str(number)

        def exponent(figures: dict[str, float | None]) -> str:
            return f"{figures['mean']:.2f}" + ("" if figures["std"] is None else f" ± {figures['std']:.2f}")

        stages = self.stages.values()
        rows = [[f"{counted(self.swallows, 'swallow')} of {counted(self.participants, 'participant')}", *self.stages]]
        for name, title in _COUNTS.items():
            rows.append([title, *(count(stage[name]) for stage in stages)])
        for role in self.stages["before"]["dfa"]:
            rows.append([f"DFA exponent, {ROLE_NAMES[role]}", *(exponent(stage["dfa"][role]) for stage in stages)])
        return rows


def before_and_after(recording: Recording) -> FeatureTable:
    """Return one row of segmentation and DFA results, before and after the spline removes head motion.

    It comes from the longest unbroken signal in the first ten minutes. Only the spline differs between the two.
    Not from the paper, which does not define them: a false positive is a segment that touches no swallow.
    """
    rate_hz = recording.info.rate_hz
    start, signals = longest_stretch(recording, 0, LONGEST_S, least_s=_SHORTEST_S)
    axes, warnings = live_axes(recording, signals)
    stop = start + len(next(iter(axes.values())))
    spans = [((label.onset - start) / rate_hz, (label.offset - start) / rate_hz) for label in recording.labels]
    inside = [start <= label.onset and label.offset <= stop for label in recording.labels]
    row: Row = {"swallows": sum(inside)}
    white = {sensor.role: whitened(sensor, x, rate_hz) for sensor, x in axes.items()}
    level = {role: remove_trend(x, PROCESSING_RATE_HZ, KNOT_HZ[role]) for role, x in white.items()}
    noise_level = finest_filled_level(rate_hz, PROCESSING_RATE_HZ)
    for stage, unclean in zip(STAGES, (white, level), strict=True):
        cleaned = {role: denoise(x, noise_level=noise_level) for role, x in unclean.items()}
        segments = _segments(list(cleaned.values()))
        correct = count_captured([span for span, is_in in zip(spans, inside, strict=True) if is_in], segments)
        row |= {f"correct_{stage}": correct, f"missed_{stage}": sum(inside) - correct}
        row |= {f"false_{stage}": count_false(spans, segments)}
        row |= {f"{role}_dfa_{stage}": dfa_exponent(x) for role, x in cleaned.items()}
    if stop - start < recording.samples:
        warnings.append(
            f"Only the unbroken signal from {start / rate_hz:g} to {stop / rate_hz:g} s is used, "
            f"which leaves out {counted(inside.count(False), 'labelled swallow')}."
        )
    return recording_row(recording, row, warnings)


def summarise_spline(rows: list[Row]) -> SplineEffect:
    """Summarise and test the spline's effect over all participants.

    Not from the papers: the test is paired, where theirs is Mann-Whitney, since each participant has both values.
    """
    frame = pd.DataFrame(rows)
    roles = [role for role in KNOT_HZ if f"{role}_dfa_before" in frame]
    people = frame.drop(columns=["recording", "source"]).groupby("participant").mean()
    stages: dict[str, dict[str, Any]] = {}
    for stage in STAGES:
        stages[stage] = {name: int(frame[f"{name}_{stage}"].sum()) for name in _COUNTS}
        stages[stage]["dfa"] = {role: _spread(people[f"{role}_dfa_{stage}"].dropna()) for role in roles}
    tests = Comparisons()
    for name in ("correct", "false", *(f"{role}_dfa" for role in roles)):
        changes = (people[f"{name}_after"] - people[f"{name}_before"]).dropna()
        with tests.trying(name):
            effect = participant_tests.signed_rank(changes, "after minus before")
            tests.found.append(Comparison.of("Effect of the spline", name, effect))
    tests.correct()
    return SplineEffect(len(people), int(frame["swallows"].sum()), stages, tests)


def _segments(axes: list[Floats]) -> list[EventSpan]:
    """Return the segments that the papers' sequential fuzzy c-means finds, in seconds."""
    size = round(cmeans.WINDOW_S * PROCESSING_RATE_HZ)
    variance = np.sum([x[: len(x) // size * size].reshape(-1, size).var(axis=1) for x in axes], axis=0)
    found = cmeans.find_spans(variance, sequential=True)
    return [(start * cmeans.WINDOW_S, stop * cmeans.WINDOW_S) for start, stop in found]


def _spread(values: pd.Series) -> dict[str, float | None]:
    return {"mean": float(values.mean()), "std": float(values.std()) if len(values) > 1 else None}
