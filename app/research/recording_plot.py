"""A recording's raw traces, with what was found in them."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from app.exam.exam import Exam
from app.reports.pages import NEUTRAL, SAFE, UNSAFE
from app.screening.live.traces import Traces
from app.screening.pipeline.channels import check_has_signal
from app.session.annotations import POSSIBLE_COUGH, POSSIBLE_SWALLOW
from app.session.recording import Recording
from hardware.roles import ROLE_NAMES
from models.safety.model_file import SIMULATED_NOTICE

_SHADES = {"safe": (SAFE, ""), "unsafe": (UNSAFE, "//"), "undetermined": (NEUTRAL, "..")}
_OTHER_KINDS = {POSSIBLE_SWALLOW: "o", "cough": "v", POSSIBLE_COUGH: "1", "speech": "s", "movement": "D"}


def recording_figure(recording: Recording, exam: Exam) -> Figure:
    """Plot a recording's traces with its swallows and other events.

    Where the model has no say, as on a real signal with a simulated model, swallows are not shaded by verdict.
    """
    check_has_signal(recording.info)
    findings = exam.findings
    traces = Traces(recording.info, recording.duration_s + 1)
    for item in recording.read():
        traces.push_raw(item)
    figure = Figure((11, 1.4 + 1.7 * len(traces.raw)), layout="constrained")
    lanes = figure.subplots(len(traces.raw), 1, sharex=True, squeeze=False)[:, 0]
    legend = {}
    for axes, (role, envelope) in zip(lanes, traces.raw.items(), strict=True):
        axes.plot(*envelope.outline(0, recording.duration_s, 3000), color="k", linewidth=0.5)
        axes.set(ylabel=f"{ROLE_NAMES[role]} ({traces.units[role]})", ymargin=0.15)
        for swallow in findings.swallows:
            title = f"swallow: {swallow.verdict}" if exam.evidence.classifier_used else "swallow"
            colour, hatch = _SHADES[swallow.verdict] if exam.evidence.classifier_used else (NEUTRAL, "")
            span_s = (swallow.onset / exam.rate_hz, swallow.offset / exam.rate_hz)
            axes.axvspan(*span_s, facecolor=colour, edgecolor=colour, hatch=hatch, alpha=0.25, linewidth=0)
            legend[title] = Patch(facecolor=colour, edgecolor=colour, hatch=hatch, alpha=0.25, label=title)
    on_top = lanes[0].get_xaxis_transform()
    markers = []
    for kind, marker in _OTHER_KINDS.items():
        if onsets_s := [event.onset / exam.rate_hz for event in findings.others if event.kind == kind]:
            heights = [0.95] * len(onsets_s)
            markers += lanes[0].plot(
                onsets_s, heights, marker, color="k", transform=on_top, label=kind.replace("_", " ")
            )
    lanes[-1].set(xlabel="Seconds", xlim=(0, recording.duration_s))
    if handles := [*legend.values(), *markers]:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    caveat = f"\n{SIMULATED_NOTICE}" if findings.model.card.trained_on == "simulated" else ""
    figure.suptitle(recording.path.name + caveat, fontsize=10, parse_math=False)
    return figure
