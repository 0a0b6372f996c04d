"""The table of sessions: its columns, their order, and the ways to narrow it."""

import re
from collections.abc import Callable
from html import escape
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QStyle, QStyledItemDelegate, QTableView

from app.gui.theme import COLOURS, GAP, OUTCOME_TONES
from app.gui.widgets import clock, make_read_only_list
from app.reports.session_summary import SessionSummary
from app.wording import counted, fold

HIDDEN = "hidden"
PENDING = "…"
ARCHIVED = "Archived"
_WORST_FIRST = ("refer", "inconclusive", "no_sign", None)
_NO_PARENT = QModelIndex()

_Index = QModelIndex | QPersistentModelIndex


class SessionColumn(NamedTuple):
    title: str
    width: int
    text: Callable[[SessionSummary], str]
    order: Callable[[SessionSummary], Any]


def result_text(summary: SessionSummary) -> str:
    if not summary.is_examined:
        return PENDING
    return f"{summary.shape} {summary.result}, {summary.standing}" if summary.outcome else ""


def rating_text(summary: SessionSummary) -> str:
    if not summary.is_examined:
        return PENDING
    if not summary.swallows and not summary.unsettled:
        return ""
    parts = [f"{summary.rated} of {summary.swallows}"]
    if summary.unsettled:
        parts.append(f"{summary.unsettled} to settle")
    elif summary.raters > 1:
        parts.append(counted(summary.raters, "rater"))
    return ", ".join(parts)


def blind_rating_text(summary: SessionSummary) -> str:
    """Return a session's rating status for a blind rater: only how many have rated it.

    Even the number of swallows would tell what another rater has added or deleted.
    """
    if not summary.is_examined:
        return PENDING
    return counted(summary.raters, "rater") if summary.raters else ""


def _participant_text(summary: SessionSummary) -> str:
    return summary.participant or f"({summary.path.stem})"


def _length_text(summary: SessionSummary) -> str:
    return "" if summary.duration_s is None else clock(summary.duration_s)


def _result_cell(summary: SessionSummary) -> str:
    earlier = summary.confirmed_earlier
    return result_text(summary) + (f"\nConfirmed earlier as: {earlier}" if earlier else "")


def _natural_sort_key(text: str) -> list[str]:
    """Return a sort key that puts P2 before P10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", fold(text))]


def _share_rated(summary: SessionSummary) -> float:
    return summary.rated / summary.swallows if summary.swallows else 1.0


PARTICIPANT = SessionColumn("Participant", 100, _participant_text, lambda s: _natural_sort_key(s.participant))
DATE = SessionColumn("Date", 130, lambda s: s.started, lambda s: s.started)
TESTS = SessionColumn("Tests", 0, lambda s: "\n".join(s.tests), lambda s: [*map(fold, s.tests)])  # takes the rest
RESULT = SessionColumn("Result", 200, _result_cell, lambda s: (_WORST_FIRST.index(s.outcome), s.is_confirmed))
RATED = SessionColumn("Swallows rated", 125, rating_text, _share_rated)
COLUMNS = (
    PARTICIPANT,
    DATE,
    TESTS,
    RESULT,
    RATED,
    SessionColumn("Length", 70, _length_text, lambda s: s.duration_s or 0.0),
    SessionColumn("Remarks", 95, lambda s: ", ".join(s.remarks), lambda s: s.remarks),
)

# A session that is still being read passes them all: a list of referrals must not look complete when it is not.
RESULT_FILTERS: dict[str, Callable[[SessionSummary], bool]] = {
    "Refer": lambda s: s.outcome == "refer",
    "Inconclusive": lambda s: s.outcome == "inconclusive",
    "Not referred": lambda s: s.outcome == "no_sign",
    "Not confirmed": lambda s: s.outcome is not None and not s.is_confirmed,
    "Raters disagree": lambda s: s.unsettled > 0,
}
RATING_FILTERS: dict[str, Callable[[SessionSummary], bool]] = {"Not fully rated": lambda s: s.rated < s.swallows}


def matches(summary: SessionSummary, search: str) -> bool:
    text = fold(" ".join([summary.participant, summary.started, *summary.tests, *summary.remarks, summary.name]))
    return all(word in text for word in fold(search).split())


class SessionRows(QAbstractTableModel):
    """Cells are made only as they come into view, so a thousand sessions cost what twenty do."""

    def __init__(self) -> None:
        super().__init__()
        self.summaries: list[SessionSummary] = []
        self.hides_results = False

    def show(self, summaries: list[SessionSummary], *, hides_results: bool) -> None:
        """Show these sessions. While the rows stay the same sessions, the view keeps its place and its selection."""
        is_same = [summary.path for summary in summaries] == [summary.path for summary in self.summaries]
        if not is_same:
            self.beginResetModel()
        self.summaries = summaries
        self.hides_results = hides_results
        if not is_same:
            self.endResetModel()
        elif summaries:
            self.dataChanged.emit(self.index(0, 0), self.index(len(summaries) - 1, len(COLUMNS) - 1))

    def rowCount(self, parent: _Index = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.summaries)

    def columnCount(self, parent: _Index = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        is_title = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return COLUMNS[section].title if is_title else None

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        summary = self.summaries[index.row()]
        column = COLUMNS[index.column()]
        is_hidden = column is RESULT and self.hides_results
        if role == Qt.ItemDataRole.DisplayRole:
            if column is RATED and self.hides_results:
                return blind_rating_text(summary)
            return HIDDEN if is_hidden else column.text(summary)
        if role == Qt.ItemDataRole.ToolTipRole:  # Qt takes a tip for markup
            return f"<p>{escape(summary.participant)}</p><p>{escape(str(summary.path))}</p>"
        if column is not RESULT or is_hidden or summary.outcome is None:
            return None
        if role == Qt.ItemDataRole.BackgroundRole:
            return QColor(COLOURS[OUTCOME_TONES[summary.outcome]])
        return QColor("white") if role == Qt.ItemDataRole.ForegroundRole else None


class SessionTable(QTableView):
    """Its columns fill its width, and a row grows to hold its text. Only the rows in view are measured."""

    def __init__(self, rows: SessionRows) -> None:
        super().__init__()
        self.setModel(rows)
        make_read_only_list(self, "Sessions")
        self.setWordWrap(True)
        self.setItemDelegateForColumn(COLUMNS.index(RESULT), _KeepsColour(self))
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        header = self.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSortIndicatorShown(True)
        for number, each in enumerate(COLUMNS):
            header.resizeSection(number, each.width)
        header.setSectionResizeMode(COLUMNS.index(TESTS), QHeaderView.ResizeMode.Stretch)
        soon = QTimer(self, singleShot=True, interval=0)
        soon.timeout.connect(self._fit_rows)
        bar = self.verticalScrollBar()
        for change in (rows.modelReset, rows.dataChanged, header.sectionResized, bar.valueChanged, bar.rangeChanged):
            change.connect(lambda *_: soon.start())

    def _fit_rows(self) -> None:
        at = max(self.rowAt(0), 0)
        while at < self.model().rowCount() and self.rowViewportPosition(at) < self.viewport().height():
            self.setRowHeight(at, self.sizeHintForRow(at) + GAP)
            at += 1


class _KeepsColour(QStyledItemDelegate):
    """A result has its own colour in the chosen row too."""

    def initStyleOption(self, option: Any, index: _Index) -> None:
        super().initStyleOption(option, index)
        if index.data(Qt.ItemDataRole.BackgroundRole):
            option.state &= ~QStyle.StateFlag.State_Selected
