"""The table of sessions: its columns, their order, and the ways to narrow it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor

from app.gui.theme import COLOURS
from app.gui.widgets import clock
from app.reports.session_summary import SessionSummary
from app.wording import counted, fold

HIDDEN = "hidden"
PENDING = "…"
_REFER = "Refer"
_INCONCLUSIVE = "Inconclusive"
_NO_SIGN = "No sign found"
_WORST_FIRST = (_REFER, _INCONCLUSIVE, _NO_SIGN, "")
_TONES = {_REFER: "unsafe", _INCONCLUSIVE: "notice"}  # a favourable result has no colour: it is no clearance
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
    if not summary.result:
        return ""
    return f"{summary.result}, {'confirmed' if summary.is_confirmed else 'provisional'}"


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


def _file_text(summary: SessionSummary) -> str:
    return "; ".join([*summary.remarks, summary.path.name])


def _natural_sort_key(text: str) -> list[str]:
    """Return a sort key that puts P2 before P10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", fold(text))]


def _share_rated(summary: SessionSummary) -> float:
    return summary.rated / summary.swallows if summary.swallows else 1.0


PARTICIPANT = SessionColumn("Participant", 90, _participant_text, lambda s: _natural_sort_key(s.participant))
DATE = SessionColumn("Date", 130, lambda s: s.started, lambda s: s.started)
RESULT = SessionColumn("Result", 180, result_text, lambda s: (_WORST_FIRST.index(s.result), s.is_confirmed))
RATED = SessionColumn("Swallows rated", 160, rating_text, _share_rated)
COLUMNS = (
    PARTICIPANT,
    DATE,
    SessionColumn("Protocol", 165, lambda s: s.protocol, lambda s: fold(s.protocol)),
    RESULT,
    RATED,
    SessionColumn("Length", 60, _length_text, lambda s: s.duration_s or 0.0),
    SessionColumn("Remarks", 60, _file_text, lambda s: _natural_sort_key(s.path.name)),
)

# A session that is still being read passes them all: a list of referrals must not look complete when it is not.
RESULT_FILTERS: dict[str, Callable[[SessionSummary], bool]] = {
    _REFER: lambda s: s.result == _REFER,
    _INCONCLUSIVE: lambda s: s.result == _INCONCLUSIVE,
    _NO_SIGN: lambda s: s.result == _NO_SIGN,
    "Not confirmed": lambda s: bool(s.result) and not s.is_confirmed,
    "Raters disagree": lambda s: s.unsettled > 0,
}
RATING_FILTERS: dict[str, Callable[[SessionSummary], bool]] = {"Not fully rated": lambda s: s.rated < s.swallows}


def matches(summary: SessionSummary, search: str) -> bool:
    text = fold(" ".join([summary.participant, summary.started, summary.protocol, _file_text(summary)]))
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
        if column is not RESULT or is_hidden or summary.result not in _TONES:
            return None
        if role == Qt.ItemDataRole.BackgroundRole:
            return QColor(COLOURS[_TONES[summary.result]])
        return QColor("white") if role == Qt.ItemDataRole.ForegroundRole else None
