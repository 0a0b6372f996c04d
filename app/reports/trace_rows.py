"""The report's traces: strips of how strongly the neck vibrated, with the steps, swallows and signs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np

from app.exam.exam import Exam
from app.exam.swallows import ReviewedSwallow
from app.reports.bolus_rows import is_scored_unsafe
from app.reports.pages import NEUTRAL, UNSAFE
from app.screening.live.traces import BIN_HZ, Traces
from app.session.recording import Recording
from dsp_core.arrays import Floats
from hardware.roles import ROLE_NAMES

_LONGEST_S = 150  # of a strip. A swallow is then still a millimetre wide
_LEAD_S = 2  # before a test's first step
_POINTS = 500  # at most, in a strip
_LEAST_BINS = 8  # under a point, so that it spans a few periods of a swallow's vibration
_TICKS_S = (1, 2, 5, 10, 20)
_WIDTH, _HEIGHT = 5100, 280  # tenths of a point
_TOP = 70  # is kept free for the signs


@dataclass
class _Strip:
    """`start` and `stop` are sample indices."""

    title: str
    start: int
    stop: int
    steps: list[tuple[float, str]] = field(default_factory=list)
    drawn: list[str] = field(default_factory=list)  # SVG elements

    def share(self, at: float) -> float:
        return min(max((at - self.start) / (self.stop - self.start), 0), 1)

    def x(self, at: float) -> int:
        return round(self.share(at) * _WIDTH)


def trace_strips(recording: Recording, exam: Exam) -> tuple[list[dict[str, Any]], str]:
    """Return the strips for the layout, and their legend. Of a long stretch, the parts with nothing in are left out."""
    if recording.info.is_counted_by_person:
        return [], ""
    strips = [strip for title, start, stop in _stretches(exam) for strip in _cut(title, start, stop, exam.rate_hz)]
    _mark(strips, exam)
    shown = [strip for strip in strips if strip.drawn or strip.title]
    hatched = ", and hatched if unsafe" if any(_is_unsafe(swallow, exam) for swallow in exam.swallows) else ""
    legend = (
        f"Strength of vibration ({ROLE_NAMES[next(iter(recording.info.sensors))]}), each strip to its own scale. "
        f"Swallows are shaded{hatched}. Triangles are signs, hollow if only possible."
    )
    legend += " Stretches with no step, swallow or sign are left out." if len(shown) < len(strips) else ""
    return [_laid_out(strip, recording) for strip in shown], legend


def _stretches(exam: Exam) -> Iterator[tuple[str, int, int]]:
    """Yield the title, start and stop of each test that was begun, or else of the recording."""
    if not exam.tests:
        yield "The recording", 0, exam.record.samples
    for test in exam.tests:
        if test.boluses:
            start = max(0, test.boluses[0].bolus.start - round(_LEAD_S * exam.rate_hz))
            yield f"{test.given.number}. {test.protocol.name}", start, test.evidence.samples


def _cut(title: str, start: int, stop: int, rate_hz: float) -> list[_Strip]:
    """Cut a stretch into strips of one length. Only the first has the title."""
    count = max(0, ceil((stop - start) / rate_hz / _LONGEST_S))
    edges = np.linspace(start, stop, count + 1).astype(int).tolist()
    return [_Strip(title if first == start else "", first, last) for first, last in pairwise(edges)]


def _mark(strips: list[_Strip], exam: Exam) -> None:
    """Draw each swallow, step and sign in the strips that it falls in."""
    starts, stops = np.array([strip.start for strip in strips]), np.array([strip.stop for strip in strips])

    def holding(onset: int, offset: int) -> list[_Strip]:
        return strips[np.searchsorted(stops, onset, "right") : np.searchsorted(starts, offset, "right")]

    for swallow in exam.swallows:
        for strip in holding(swallow.onset, swallow.offset):
            strip.drawn.append(_shade(strip.x(swallow.onset), strip.x(swallow.offset), _is_unsafe(swallow, exam)))
    step_starts = {bolus.start for bolus in exam.evidence.boluses}
    for bolus in exam.evidence.boluses:
        timer = [(bolus.stop, "end")] if bolus.seconds and bolus.stop and bolus.stop not in step_starts else []
        for at, name in [(bolus.start, str(bolus.number)), *timer]:
            for strip in holding(at, at):
                strip.steps.append((strip.share(at), name))
                strip.drawn.append(f'<path d="M{strip.x(at)} 0V{_HEIGHT}" stroke="{NEUTRAL}"/>')
    for observations, fill in ((exam.evidence.signs, UNSAFE), (exam.evidence.possible_coughs, "white")):
        for seen in observations:
            for strip in holding(seen.onset, seen.onset) if seen.stands else ():
                strip.drawn.append(f'<path d="M{strip.x(seen.onset)} 60l-32-55h64z" fill="{fill}" stroke="{UNSAFE}"/>')


def _is_unsafe(swallow: ReviewedSwallow, exam: Exam) -> bool:
    """Return whether a rater says so, or a model that has a say."""
    return is_scored_unsafe(swallow) or (exam.evidence.classifier_used and swallow.verdict == "unsafe")


def _shade(left: int, right: int, is_unsafe: bool) -> str:
    width = max(right - left, 10)
    shade = f'<path d="M{left} 0h{width}V{_HEIGHT}H{left}z" fill="{"#f3cdbd" if is_unsafe else "#d9d9d9"}"/>'
    hatching = "".join(f"M{left} {y}h{width}" for y in range(10, _HEIGHT, 30))
    return f'{shade}<path d="{hatching}" stroke="{UNSAFE}"/>' if is_unsafe else shade


def _laid_out(strip: _Strip, recording: Recording) -> dict[str, Any]:
    rate_hz = recording.info.rate_hz
    start_s, stop_s = strip.start / rate_hz, strip.stop / rate_hz
    every_s = next((step for step in _TICKS_S if (stop_s - start_s) / step <= 12), _TICKS_S[-1])
    ticks_s = range(ceil(start_s / every_s) * every_s, ceil(stop_s), every_s)
    axis = f"M0 {_HEIGHT - 22}H{_WIDTH}" + "".join(f"M{strip.x(at_s * rate_hz)} {_HEIGHT}v-22" for at_s in ticks_s)
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" fill="none" stroke-width="5" '
        f'stroke-linejoin="round">{"".join(strip.drawn)}<path d="{axis}" stroke="#aaa"/>'
        f'<path d="{_line(strip, recording)}" stroke="black"/></svg>'
    )
    ticks = [(strip.share(at_s * rate_hz), f"{at_s} s") for at_s in ticks_s]
    return {"title": strip.title, "svg": svg, "steps": strip.steps, "ticks": ticks}


def _line(strip: _Strip, recording: Recording) -> str:
    """Return the trace as an SVG path, which is broken at each gap.

    Its height is the root of the strength, so that a swallow still shows beside a cough.
    """
    times_s, strengths = _strengths(strip, recording)
    heights = np.sqrt(strengths / (np.nanmax(strengths, initial=0) or 1)) * (_HEIGHT - 22 - _TOP)
    path, pen = [], "M"
    for at_s, height in zip(times_s.tolist(), heights.tolist(), strict=True):
        if np.isfinite(height):
            path.append(f"{pen}{strip.x(at_s * recording.info.rate_hz)} {_HEIGHT - 22 - height:.0f}")
        pen = "L" if np.isfinite(height) else "M"
    return "".join(path)


def _strengths(strip: _Strip, recording: Recording) -> tuple[Floats, Floats]:
    """Return times, and the first channel's range from least to greatest around each."""
    rate_hz = recording.info.rate_hz
    seconds = (strip.stop - strip.start) / rate_hz
    traces = Traces(recording.info, seconds + 1)
    for item in recording.read(strip.start, strip.stop):
        traces.push_raw(item)
    points = min(_POINTS, ceil(seconds * BIN_HZ / _LEAST_BINS))
    times_s, values = next(iter(traces.raw.values())).outline(strip.start / rate_hz, strip.stop / rate_hz, points)
    return times_s[::2] + seconds / points / 2, values[1::2] - values[::2]
