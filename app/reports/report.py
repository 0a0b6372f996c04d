"""A session's report, as a PDF."""

from pathlib import Path

import numpy as np

from app.exam.boluses import boluses_in
from app.exam.result import conclude, protocol_in, why_unusable
from app.files import draft_of
from app.recordings.annotations import Swallow
from app.recordings.matching import edges, is_rejected, same_swallow
from app.recordings.recording import Recording, RecordingError
from app.reports.pages import MARGIN, NEUTRAL, SAFE, UNSAFE, WIDTH, Pages, wrap
from app.reports.phrases import span_text, verdict_text
from app.screening.findings import Findings
from app.screening.traces import Traces
from hardware.rig import ROLE_NAMES
from models.model_file import RESEARCH_NOTICE

_TRACE_WIDTH, _TRACE_HEIGHT = 215.0, 34.0
_TEXT_LEFT = MARGIN + _TRACE_WIDTH + 12
_LONGEST_TRACE_S = 60
_SHADES = {"safe": SAFE, "unsafe": UNSAFE, "undetermined": NEUTRAL}
_ORIGINS = {"device": "recorded from a device", "simulator": "SIMULATED", "file": "read from a file"}


def write_report(recording: Recording, findings: Findings, path: Path, *, overwrite: bool = False) -> None:
    if path.suffix.lower() != ".pdf":
        raise RecordingError(f"A report's name must end in .pdf, unlike {path}.")
    whose = f"Participant: {recording.participant or 'no code'}."
    pages = Pages(" ".join(dict.fromkeys([findings.model.notice, RESEARCH_NOTICE, whose])))
    _write_summary(pages, recording, findings)
    _write_swallows(pages, recording, findings)
    _write_observations(pages, recording, findings)
    _write_model(pages, recording, findings)
    with draft_of(path, overwrite=overwrite) as draft:
        pages.save(draft)


def _write_summary(pages: Pages, recording: Recording, findings: Findings) -> None:
    info, protocol = recording.info, protocol_in(recording.facts)
    channels = ", ".join(ROLE_NAMES[role] for role in info.sensors)
    rig = f"{info.rig.name}; {info.rig.sensor}, gain {info.rig.gain:g}; " if info.rig else ""
    started = str(recording.facts.get("started_at", "date not stored"))
    pages.write("Swallow screening report", 16, bold=True)
    pages.top += 4
    pages.write(f"Participant: {recording.participant or 'no code'}", 11)
    pages.write(f"Recording: {started.replace('T', ' ')[:19]}, {recording.duration_s:.0f} s, {_ORIGINS[info.origin]}")
    pages.write(f"Rig: {rig}{channels} at {info.rate_hz:g} Hz")
    pages.write(f"Protocol: {protocol.name if protocol else 'none'}")
    outcome = conclude(protocol, recording.marks, findings, info, recording.samples)
    pages.top += 8
    pages.write(outcome.headline, 15, bold=True)
    pages.write(" ".join(outcome.lines))
    pages.write(findings.model.notice, bold=True)


def _write_swallows(pages: Pages, recording: Recording, findings: Findings) -> None:
    boluses, rate_hz = boluses_in(recording.marks), findings.rate_hz
    first_axis = ROLE_NAMES[next(iter(recording.info.sensors))]
    pages.heading(f"{'Boluses' if boluses else 'Swallows'} (raw {first_axis} trace; swallows shaded)")
    has_rule = (protocol := protocol_in(recording.facts)) and protocol.rule
    for bolus in boluses:
        own = [swallow for swallow in findings.swallows if bolus.holds(swallow)]
        span = (bolus.start, recording.samples if bolus.stop is None else bolus.stop)
        flaw = why_unusable(bolus, findings, recording.samples) if has_rule else ""
        remark = ". Skipped" if bolus.skipped else f". Not usable: {flaw}" if flaw else ""
        title = f"{bolus.name}: {bolus.description}{remark}"
        _write_row(pages, recording, findings, title, own, span)
    for number, swallow in enumerate(findings.swallows, start=1):
        if not any(bolus.holds(swallow) for bolus in boluses):
            title = "Swallow outside any bolus" if boluses else f"Swallow {number}"
            _write_row(
                pages,
                recording,
                findings,
                title,
                [swallow],
                (swallow.onset - round(rate_hz), swallow.offset + round(rate_hz)),
            )
    if not boluses and not findings.swallows:
        pages.write("No swallow was detected.")


def _write_row(
    pages: Pages,
    recording: Recording,
    findings: Findings,
    title: str,
    swallows: list[Swallow],
    span: tuple[int, int],
) -> None:
    rate_hz, lines = findings.rate_hz, []
    for swallow in swallows:
        scores = [f"; scored PAS {x.pas}" for x in recording.labels if x.pas and same_swallow(edges(x), edges(swallow))]
        scores += ["; rejected in review"] * is_rejected(swallow, recording)
        text = verdict_text(swallow, findings).replace(swallow.verdict, swallow.verdict.upper(), 1)
        lines.append(f"{span_text(swallow.onset, swallow.offset, rate_hz)}: {text}{''.join(scores)}")
    text_lines = len(wrap("\n".join([title, *lines]), 9, WIDTH - MARGIN - _TEXT_LEFT, True))
    pages.make_room(max(_TRACE_HEIGHT + 14, min(12 * text_lines, 300)))
    start = min([span[0], *(swallow.onset for swallow in swallows)])
    if span[1] - start > _LONGEST_TRACE_S * rate_hz and swallows:
        start = swallows[0].onset - round(rate_hz)
    stop = min(max([span[1], *(swallow.offset for swallow in swallows)]), start + round(_LONGEST_TRACE_S * rate_hz))
    _draw_trace(pages, recording, swallows, start, stop)
    top = pages.top
    pages.write(title, bold=True, left=_TEXT_LEFT)
    pages.write("\n".join(lines) or "No swallow was detected.", left=_TEXT_LEFT)
    pages.top = max(pages.top + 4, top + _TRACE_HEIGHT + 14) if pages.top > top else pages.top + 4


def _draw_trace(pages: Pages, recording: Recording, swallows: list[Swallow], start: int, stop: int) -> None:
    rate_hz, traces = recording.info.rate_hz, Traces(recording.info, _LONGEST_TRACE_S + 1)
    for item in recording.read(start, stop):
        traces.push_raw(item)
    time, values = next(iter(traces.raw.values())).outline(start / rate_hz, stop / rate_hz, 400)
    axes = pages.axes(MARGIN, _TRACE_WIDTH, _TRACE_HEIGHT)
    axes.fill_between(time[::2], values[::2], values[1::2], color="k", linewidth=0.3)
    for swallow in swallows:
        axes.axvspan(
            swallow.onset / rate_hz,
            swallow.offset / rate_hz,
            color=_SHADES[swallow.verdict],
            alpha=0.22,
            linewidth=0,
        )
    axes.set(xlim=(start / rate_hz, max(stop, start + 1) / rate_hz), yticks=[])
    axes.tick_params(labelsize=6, length=2, pad=1)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    if np.isfinite(values).any():
        unit = next(iter(traces.units.values()))
        height = f"{np.nanmax(values) - np.nanmin(values):.2g} {unit}"
        axes.text(
            -0.01,
            0.5,
            height,
            size=6,
            rotation=90,
            ha="right",
            va="center",
            transform=axes.transAxes,
            parse_math=False,
        )


def _write_observations(pages: Pages, recording: Recording, findings: Findings) -> None:
    rate_hz = findings.rate_hz
    heard = [f"{event.onset / rate_hz:.1f} s" for event in findings.others if event.kind == "cough"]
    marked = [f"{at / rate_hz:.1f} s" for at in findings.marked_coughs]
    pages.heading("Coughs, signal quality and notes")
    pages.write(
        f"Coughs detected: {', '.join(heard) or 'none'}." + f" Marked by key: {', '.join(marked)}." * bool(marked)
    )
    pages.write("\n".join(findings.warnings) or "No gaps, and no quality warnings.")
    for mark in recording.marks:
        if mark.kind == "note" and mark.text:
            pages.write(f"Note at {mark.at / rate_hz:.1f} s: {mark.text}")


def _write_model(pages: Pages, recording: Recording, findings: Findings) -> None:
    model, roles = findings.model, list(recording.info.sensors)
    pages.heading("The model and its evidence")
    pages.write(
        f"{model.evidence(roles)} Unsafe means a PAS score of {model.card.unsafe_from_pas} or more. "
        f"Detector: {findings.detector}."
    )
    classifier = model.classifier_for(roles)
    if classifier and (evaluation := classifier.evaluation):
        scores = evaluation.by_swallow
        pages.write(
            f"Method: {evaluation.method}. Area under the ROC curve {scores.get('auc')}; undetermined "
            f"{scores.get('undetermined')}. At a prevalence of {evaluation.prevalence:.0%}, the positive "
            f"predictive value is {scores.get('ppv')} and the negative {scores.get('npv')}. "
            "Brackets hold 95% intervals."
        )
    pages.write(" ".join(["From its training:", *model.card.notes]) if model.card.notes else "", 8)
