"""The report's pages of traces: each bolus, and each swallow outside one, with its swallows beside it."""

from collections.abc import Sequence

import numpy as np

from app.exam.exam import Exam
from app.exam.swallows import ReviewedSwallow
from app.reports.pages import MARGIN, NEUTRAL, SAFE, UNSAFE, WIDTH, Pages, wrap
from app.reports.phrases import span_text, swallow_text, why_model_has_no_say
from app.screening.live.traces import Traces
from app.session.recording import Recording
from hardware.roles import ROLE_NAMES
from hardware.stream import UNCALIBRATED

_WIDTH = 215.0
_HEIGHT = 34.0
_TEXT_LEFT = MARGIN + _WIDTH + 12
_TEXT_SIZE = 8
_LONGEST_S = 900
_SHADES = {"safe": SAFE, "unsafe": UNSAFE, "undetermined": NEUTRAL}


def write_traces(pages: Pages, recording: Recording, exam: Exam) -> None:
    first_axis = ROLE_NAMES[next(iter(recording.info.sensors))]
    pages.make_room(200)  # so that the heading has a row under it
    pages.heading(f"Swallows (raw {first_axis} trace; swallows shaded, signs as triangles, hollow if possible)")
    if not exam.evidence.classifier_used:
        pages.write(f"{why_model_has_no_say(exam)} No verdict here says anything about a person.")
        pages.top += 4
    swallows = exam.listed_swallows
    for checked in exam.boluses:
        bolus = checked.bolus
        own = [swallow for swallow in swallows if bolus.holds(swallow.label)]
        _write_row(pages, recording, exam, f"{bolus.name}: {bolus.description}", own, (bolus.start, checked.stop))
    margin = round(exam.rate_hz)
    for number, swallow in enumerate(swallows, start=1):
        if not any(bolus.holds(swallow.label) for bolus in exam.evidence.boluses):
            span = (max(0, swallow.onset - margin), swallow.offset + margin)
            _write_row(pages, recording, exam, _title_outside(swallow, number, exam), [swallow], span)
    if not exam.boluses and not swallows:
        pages.write("No swallow was found.")
    for detection in exam.deleted:
        span_s = span_text(detection.onset, detection.offset, exam.rate_hz)
        pages.write(f"Rejected in review, and not counted: {span_s}, detected as {detection.verdict}.", _TEXT_SIZE)


def _title_outside(swallow: ReviewedSwallow, number: int, exam: Exam) -> str:
    if not exam.boluses:
        return f"Swallow {number}"
    return (
        "Swallow before the first bolus" if swallow.onset < exam.boluses[0].bolus.start else "Swallow outside any bolus"
    )


def _write_row(
    pages: Pages,
    recording: Recording,
    exam: Exam,
    title: str,
    swallows: Sequence[ReviewedSwallow],
    span: tuple[int, int],
) -> None:
    lines = [f"{span_text(s.onset, s.offset, exam.rate_hz)}: {swallow_text(s, exam)}" for s in swallows]
    text_lines = len(wrap("\n".join([title, *lines]), _TEXT_SIZE, WIDTH - MARGIN - _TEXT_LEFT, True))
    pages.make_room(max(_HEIGHT + 14, min(11 * text_lines, 300)))
    start = min([span[0], *(swallow.onset for swallow in swallows)])
    stop = max([span[1], *(swallow.offset for swallow in swallows)])
    _draw_trace(pages, recording, exam, swallows, start, min(stop, start + round(_LONGEST_S * exam.rate_hz)))
    top = pages.top
    page = pages.count
    pages.write(title, _TEXT_SIZE, bold=True, left=_TEXT_LEFT)
    pages.write("\n".join(lines) or "No swallow was found.", _TEXT_SIZE, left=_TEXT_LEFT)
    pages.top += 4
    if pages.count == page:
        pages.top = max(pages.top, top + _HEIGHT + 14)


def _draw_trace(
    pages: Pages, recording: Recording, exam: Exam, swallows: Sequence[ReviewedSwallow], start: int, stop: int
) -> None:
    rate_hz = exam.rate_hz
    traces = Traces(recording.info, (stop - start) / rate_hz + 1)
    for item in recording.read(start, stop):
        traces.push_raw(item)
    time, values = next(iter(traces.raw.values())).outline(start / rate_hz, stop / rate_hz, 400)
    axes = pages.axes(MARGIN, _WIDTH, _HEIGHT)
    axes.fill_between(time[::2], values[::2], values[1::2], color="k", linewidth=0.3)
    for swallow in swallows:
        shade = _SHADES[swallow.verdict] if exam.evidence.classifier_used else NEUTRAL
        axes.axvspan(swallow.onset / rate_hz, swallow.offset / rate_hz, color=shade, alpha=0.22, linewidth=0)
    for observations, fill in ((exam.evidence.signs, UNSAFE), (exam.evidence.possible_coughs, "white")):
        if times_s := [seen.onset / rate_hz for seen in observations if seen.stands and start <= seen.onset <= stop]:
            on_top = axes.get_xaxis_transform()
            axes.plot(
                times_s, [0.92] * len(times_s), "v", color=UNSAFE, mfc=fill, ms=4, transform=on_top, clip_on=False
            )
    axes.set(xlim=(start / rate_hz, max(stop, start + 1) / rate_hz), yticks=[])
    axes.tick_params(labelsize=6, length=2, pad=1)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    if np.isfinite(values).any():
        unit = next(iter(traces.units.values()))
        height = f"{np.nanmax(values) - np.nanmin(values):.2g} {'' if unit == UNCALIBRATED else unit}"
        axes.text(
            -0.01, 0.5, height, size=6, rotation=90, ha="right", va="center", transform=axes.transAxes, parse_math=False
        )
