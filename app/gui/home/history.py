"""One participant's measures across their visits, each against its cut-off."""

from collections import defaultdict
from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from app.gui.home.measure_plot import MeasurePlot, Point
from app.gui.widgets import choice, column, fill_choice, heading, label, row
from app.reports.session_summary import SessionSummary
from app.session.moving import is_archived
from app.wording import counted, fold


class ParticipantHistory(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = heading()
        self.remark = label(dim=True, wrap=False, shrinks=True)
        self.test = choice([])
        self.test.setAccessibleName("The test to plot")
        self.test.setFixedWidth(330)
        self.test.activated.connect(self._plot)
        self.plots: list[MeasurePlot] = []
        self._chosen: SessionSummary | None = None
        self._series: dict[str, dict[str, list[Point]]] = {}  # by test, then by measure
        self._row = row()
        layout = column(row(self.title, (self.remark, 1), self.test), (self._row, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def show_participant(
        self, chosen: SessionSummary | None, summaries: Sequence[SessionSummary], *, hides_results: bool
    ) -> None:
        """Plot the visits of the chosen session's participant, at first for that session's own test."""
        visits = _visits(chosen, summaries) if chosen else []
        self._series = {} if hides_results else _series(visits)
        own_test = chosen.tests[0] if chosen and chosen.tests else None
        names = ((name, name) for name in sorted(self._series))
        fill_choice(self.test, names, self.test.currentData() if chosen == self._chosen else own_test)
        self._chosen = chosen
        self.test.setVisible(bool(self._series))
        self.title.setText(f"{visits[-1].participant[:16]} over time" if visits else "Over time")
        self.remark.setText("Results are hidden." if hides_results else _remark(chosen, visits))
        self._plot()

    def _plot(self) -> None:
        series = list(self._series.get(self.test.currentData(), {}).values())
        while len(self.plots) < len(series):
            self.plots.append(plot := MeasurePlot())
            self._row.addWidget(plot, 1)
        for at, plot in enumerate(self.plots):
            plot.show_points(series[at] if at < len(series) else [])


def _visits(chosen: SessionSummary, summaries: Sequence[SessionSummary]) -> list[SessionSummary]:
    """Return the participant's sessions, oldest first.

    P07 and p07 are one participant, as in training. A rehearsal, or a session without a code, is nobody's.
    """
    own = [
        summary
        for summary in summaries
        if chosen.participant and fold(summary.participant) == fold(chosen.participant)
        if not summary.is_simulated and (is_archived(chosen.path) or not is_archived(summary.path))
    ]
    return sorted(own, key=lambda summary: (summary.started, summary.path))


def _series(visits: Sequence[SessionSummary]) -> dict[str, dict[str, list[Point]]]:
    series: dict[str, dict[str, list[Point]]] = defaultdict(lambda: defaultdict(list))
    for visit in visits:
        for measure in visit.measures:
            test = measure.test if measure.is_main else f"{measure.test}: other measures"
            series[test][measure.title].append(Point(visit, measure))
    return series


def _remark(chosen: SessionSummary | None, visits: Sequence[SessionSummary]) -> str:
    if chosen and chosen.is_simulated:
        return "A simulated session is nobody's result, and is not plotted."
    if not visits:
        return "Choose a session that has a participant's code."
    if not all(visit.is_examined for visit in visits):
        return "Some visits are still being read."
    if not any(visit.measures for visit in visits):
        return "No bedside test to plot."
    return f"{counted(len(visits), 'visit')} in all. A point's shape is its visit's result."
