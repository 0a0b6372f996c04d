"""One participant's sessions side by side, oldest first."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from app.gui.home.session_table import HIDDEN, result_text
from app.gui.widgets import Table, column, heading, label, row
from app.reports.session_summary import SessionSummary
from app.wording import counted, fold

_MOST_SESSIONS = 50


class ParticipantHistory(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = heading()
        self.remark = label(dim=True, wrap=False, shrinks=True)
        self.table = Table([], "This participant's sessions, side by side")
        self.table.setMinimumHeight(90)
        layout = column(row(self.title, (self.remark, 1)), (self.table, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def show_participant(self, code: str, summaries: Sequence[SessionSummary], *, hides_results: bool) -> None:
        """Show a participant's latest sessions side by side.

        P07 and p07 are one participant, as in training. Sessions without a code are nobody's.
        """
        own = [summary for summary in summaries if code and fold(summary.participant) == fold(code)]
        own.sort(key=lambda summary: (summary.started, summary.path))
        shown = own[-_MOST_SESSIONS:]
        self.title.setText(f"{code[:30]} over time" if own else "Over time")
        if not own:
            self.remark.setText("Choose a session that has a participant's code.")
        elif len(shown) < len(own):
            self.remark.setText(f"The last {len(shown)} of {len(own)} sessions")
        else:
            self.remark.setText(counted(len(own), "session"))
        header = ["", *(summary.started or "No date" for summary in shown)]
        self.table.setColumnCount(len(header))
        self.table.setHorizontalHeaderLabels(header)
        self.table.set_rows(_rows(shown, hides_results) if shown else [])


def _rows(sessions: Sequence[SessionSummary], hides_results: bool) -> list[list[str]]:
    rows = [
        ["Protocol", *(summary.protocol for summary in sessions)],
        ["Result", *(HIDDEN if hides_results else result_text(summary) for summary in sessions)],
    ]
    if any(summary.remarks for summary in sessions):
        rows.append(["Remarks", *(", ".join(summary.remarks) for summary in sessions)])
    if not hides_results:
        measures = [dict(summary.measures) for summary in sessions]
        names = dict.fromkeys(name for own in measures for name in own)
        rows += [[name, *(own.get(name, "") for own in measures)] for name in names]
    return rows
