"""The running traces, and beside them, when asked for, the swallows with their votes and features."""

import numpy as np
from PySide6.QtWidgets import QWidget

from app.exam.exam import Exam
from app.gui.details_view import DetailsView
from app.gui.lanes import Lanes, Span, context_spans
from app.gui.widgets import Table, column, label, panel, row, scrolling
from app.reports.feature_names import naming_features
from app.screening.live.screening import LiveScreening
from app.screening.live.traces import BIN_HZ, Envelope
from hardware.roles import ROLE_NAMES

_VIEW_S = 10.0
_KEPT_S = 2 * 3600  # of the tiles' trace


class LiveSignals(QWidget):
    """`whole_trace` is the first channel, cleaned, for longer than the screening itself keeps it."""

    def __init__(self, screening: LiveScreening, kinds: tuple[str, ...]) -> None:
        super().__init__()
        self._screening = screening
        self._kinds = kinds  # of trace: raw, cleaned or both
        self.whole_trace = Envelope(_KEPT_S)
        self._kept_until_s = 0.0
        roles = list(screening.info.sensors)
        model = screening.findings.model
        self.lanes = Lanes(holds_scale=True)
        self.lanes.set_lanes([f"{'Mic' if role == 'mic' else ROLE_NAMES[role]} {k}" for role in roles for k in kinds])
        self.lanes.setMinimumHeight(50)
        self.swallows = Table(["No.", "At (s)", "Verdict"], "Swallows")
        self.swallows.currentCellChanged.connect(self._show_details)
        self.details = DetailsView()
        if screening.traces:
            self.details.signal_units = {str(role): unit for role, unit in screening.traces.units.items()}
        about = scrolling(column(label(" ".join([model.evidence(roles), model.notice]), dim=True), None))
        about.setAccessibleName("The model's evidence")
        self.side = panel(row((column((self.swallows, 1), (about, 1)), 2), (self.details, 3)))
        self.side.hide()
        for part in (self.swallows, self.details.features, about):
            part.setMinimumHeight(40)
        layout = row((self.lanes, 1), (self.side, 2))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def show_exam(self, exam: Exam, *, shows_verdicts: bool) -> None:
        findings = self._screening.findings
        rate_hz = findings.rate_hz
        shaded = []
        for swallow in findings.swallows[-20:]:
            kind = swallow.verdict if shows_verdicts else "swallow"
            shaded.append(Span(swallow.onset / rate_hz, swallow.offset / rate_hz, kind, kind))
        self.lanes.overlay.set_spans(shaded + context_spans(findings, findings.marks[-400:], exam))
        if len(findings.swallows) > self.swallows.rowCount():
            self.swallows.set_rows(
                [
                    [
                        str(number),
                        f"{swallow.onset / rate_hz:.1f}",
                        ": ".join(filter(None, [swallow.verdict, naming_features(swallow.reason or "")])),
                    ]
                    for number, swallow in enumerate(findings.swallows, start=1)
                ]
            )
            self.swallows.selectRow(len(findings.swallows) - 1)

    def draw(self) -> None:
        live = self._screening
        if live.traces is None or not live.traces.units:
            return
        stop_s = max(_VIEW_S, (live.acquired if live.has_ended else live.present) / live.info.rate_hz)
        self.lanes.setXRange(stop_s - _VIEW_S, stop_s, padding=0)
        lane = 0
        for role, unit in live.traces.units.items():
            for kind in self._kinds:
                envelope = live.traces.raw[role] if kind == "raw" else live.traces.cleaned[role]
                self.lanes.draw(lane, *envelope.outline(stop_s - _VIEW_S, stop_s), unit)
                lane += 1

    def keep_trace(self) -> None:
        """Call more often than once a minute."""
        live = self._screening
        if live.traces is None or not live.traces.units:
            return
        cleaned = next(iter(live.traces.cleaned.values()))
        time_s, values = cleaned.outline(self._kept_until_s, live.present / live.info.rate_hz, most_bins=10**6)
        if len(time_s):
            # Each bin has two values. Starting a little into the bin keeps rounding from splitting a pair.
            self.whole_trace.add(time_s[0] + 0.25 / BIN_HZ, np.asarray(values), 2 * BIN_HZ)
            self._kept_until_s = time_s[-1]

    def _show_details(self, at: int) -> None:
        findings = self._screening.findings
        classifier = findings.model.classifier_for(self._screening.info.sensors)
        self.details.show_swallow(findings.swallows[at] if at >= 0 else None, classifier)
