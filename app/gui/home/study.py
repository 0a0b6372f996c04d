"""The study's sessions: a table to search, filter and sort, and the chosen participant's results over time."""

import time
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLineEdit, QTableView, QWidget

from app.gui import keys, prompts
from app.gui.home.history import ParticipantHistory
from app.gui.home.session_table import (
    COLUMNS,
    DATE,
    RATING_FILTERS,
    RESULT,
    RESULT_FILTERS,
    SessionRows,
    matches,
)
from app.gui.jobs import Job
from app.gui.settings import Settings
from app.gui.theme import TITLE
from app.gui.widgets import (
    button,
    choice,
    choose,
    column,
    fill_choice,
    heading,
    label,
    make_read_only_list,
    row,
    shortcut,
)
from app.reports.catalogue import Catalogue
from app.reports.session_summary import SessionSummary
from app.session.file_format import SUFFIX
from app.wording import counted

_UPDATE_EVERY_S = 0.3  # while sessions are being read


class Study(QWidget):
    open_wanted = Signal(Path)
    dialog_wanted = Signal(str)  # open or folder

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._catalogue = Catalogue(settings.sessions_folder, [])
        self._reading: Job | None = None
        self._shown_changes = -1
        self._shown_at = 0.0
        self._wanted: Path | None = None  # the session that the user chose last
        self.search = QLineEdit(placeholderText="Search, such as P07 2026-03", clearButtonEnabled=True)
        self.search.setAccessibleName("Search sessions")
        self.protocol = choice([])
        self.protocol.setAccessibleName("Show one protocol")
        self.kind = choice([])
        self.kind.setAccessibleName("Show one kind of result")
        self.order = choice((f"By {each.title.lower()}", number) for number, each in enumerate(COLUMNS))
        self.order.setAccessibleName("Sort")
        self.hide_button = button("Hide results", self._hide_results, keys.BLIND, icon="hidden")
        self.hide_button.setCheckable(True)
        self.count = label(dim=True, wrap=False, shrinks=True)
        self.rows = SessionRows()
        self.table = QTableView()
        self.history = ParticipantHistory()
        self._set_up_table()
        self._lay_out()
        self._sort_by(COLUMNS.index(DATE))
        self.search.textChanged.connect(self._arrange)
        self.search.returnPressed.connect(self._open_selected)
        self.protocol.activated.connect(self._arrange)
        self.kind.activated.connect(self._arrange)
        self.order.activated.connect(self._sort_by)
        shortcut(self, keys.SEARCH, self._begin_search)

    @property
    def selected(self) -> SessionSummary | None:
        at = self.table.currentIndex().row()
        return self.rows.summaries[at] if at >= 0 else None

    @property
    def is_reading(self) -> bool:
        return self._reading is not None

    def refresh(self) -> None:
        """Read the list of sessions again. No row stays from before: its result may have changed since."""
        self._stop_reading()
        self._catalogue = Catalogue(self._settings.sessions_folder, self._settings.recent)
        self._reading = Job(
            self, self._catalogue.fill, lambda _: self._finish(), failed=self._finish, progress=self._watch
        )
        self._shown_changes = 0
        self._shown_at = time.monotonic()
        self._offer_filters()
        self._arrange()

    def point_to(self, path: Path) -> None:
        """Make this session the chosen row when it next shows."""
        self._wanted = path.absolute()

    def hideEvent(self, event: QHideEvent) -> None:
        """Stop reading sessions when the page is left. A recording needs the processor more."""
        if not event.spontaneous():
            self._stop_reading()

    def _set_up_table(self) -> None:
        self.table.setModel(self.rows)
        make_read_only_list(self.table, "Sessions")
        header = self.table.horizontalHeader()
        for number, each in enumerate(COLUMNS):
            header.resizeSection(number, each.width)
        header.setSortIndicatorShown(True)
        header.sortIndicatorChanged.connect(self._arrange)
        self.table.selectionModel().currentRowChanged.connect(self._note_choice)
        self.table.activated.connect(self._open_selected)

    def _lay_out(self) -> None:
        self.protocol.setFixedWidth(190)
        self.kind.setFixedWidth(150)
        actions = row(
            button("Revie&w", self._open_selected, icon="chart"),
            button("&Open a file…", partial(self.dialog_wanted.emit, "open"), icon="folder"),
            button("Import a fo&lder…", partial(self.dialog_wanted.emit, "folder"), icon="import"),
            (label("or drop either on this window", dim=True, wrap=False, shrinks=True), 1),
            button("Raters' &agreement", self._show_agreement, icon="people"),
        )
        layout = column(
            row(heading("Sessions", pixels=TITLE), (self.count, 1), self.hide_button),
            row((self.search, 1), self.protocol, self.kind, self.order),
            (self.table, 3),
            actions,
            (self.history, 2),
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def _stop_reading(self) -> None:
        if self._reading:
            self._reading.cancel()
            self._reading = None

    def _watch(self, _share: float) -> None:
        is_due = time.monotonic() - self._shown_at > _UPDATE_EVERY_S
        if is_due and self._catalogue.changes != self._shown_changes:
            self._take_summaries()

    def _finish(self, problem: str = "") -> None:
        self._reading = None
        self._take_summaries()
        if problem:
            prompts.tell(self, problem)

    def _take_summaries(self) -> None:
        self._shown_changes = self._catalogue.changes
        self._shown_at = time.monotonic()
        self._offer_filters()
        self._arrange()

    def _offer_filters(self) -> None:
        """Fill the protocol and session filters.

        A filter on results would give them away, so none is offered while they are hidden.
        """
        is_blind = self._settings.blind
        self.hide_button.setChecked(is_blind)
        protocols = {summary.protocol for summary in self._catalogue.summaries} | {self.protocol.currentData()}
        offers = {
            self.protocol: ("All protocols", sorted(filter(None, protocols))),
            self.kind: ("All sessions", [*RATING_FILTERS] if is_blind else [*RESULT_FILTERS, *RATING_FILTERS]),
        }
        for box, (everything, names) in offers.items():
            items = [(everything, ""), *((name, name) for name in names)]
            if items != [(box.itemText(k), box.itemData(k)) for k in range(box.count())]:
                fill_choice(box, items, box.currentData())

    def _sort_by(self, number: int) -> None:
        """Sort the table by this column. Dates begin with the newest."""
        is_falling = COLUMNS[number] is DATE
        order = Qt.SortOrder.DescendingOrder if is_falling else Qt.SortOrder.AscendingOrder
        self.table.horizontalHeader().setSortIndicator(number, order)

    def _arrange(self) -> None:
        header = self.table.horizontalHeader()
        number = header.sortIndicatorSection()
        if COLUMNS[number] is RESULT and self._settings.blind:
            self._sort_by(COLUMNS.index(DATE))
            return
        choose(self.order, number)
        summaries = self._catalogue.summaries
        shown = sorted(filter(self._passes, summaries), key=lambda each: (each.started, each.path), reverse=True)
        shown.sort(key=COLUMNS[number].order, reverse=header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder)
        wanted = self._wanted
        self.rows.show(shown, hides_results=self._settings.blind)
        at = next((k for k, summary in enumerate(shown) if summary.path == wanted), 0)
        if at != self.table.currentIndex().row():
            self.table.setCurrentIndex(self.rows.index(at, 0))
        self._wanted = wanted
        self._show_history()
        self._show_count(len(shown), summaries)

    def _passes(self, summary: SessionSummary) -> bool:
        if self.protocol.currentData() and summary.protocol != self.protocol.currentData():
            return False
        is_of_kind = (RESULT_FILTERS | RATING_FILTERS).get(self.kind.currentData())
        if is_of_kind and summary.is_examined and not is_of_kind(summary):
            return False
        return matches(summary, self.search.text())

    def _show_count(self, shown: int, summaries: list[SessionSummary]) -> None:
        text = counted(len(summaries), "session")
        if shown < len(summaries):
            text = f"{shown} of {text}"
        if not self._catalogue.is_listed:
            text = "Looking for sessions"
        elif waiting := sum(not summary.is_examined for summary in summaries):
            text += f", {waiting} still to be read,"
        self.count.setText(f"{text} in {self._settings.sessions_folder}")

    def _note_choice(self) -> None:
        if self.selected:
            self._wanted = self.selected.path
        self._show_history()

    def _show_history(self) -> None:
        code = self.selected.participant if self.selected else ""
        self.history.show_participant(code, self._catalogue.summaries, hides_results=self._settings.blind)

    def _begin_search(self) -> None:
        self.search.setFocus()
        self.search.selectAll()

    def _hide_results(self) -> None:
        self._settings.blind = self.hide_button.isChecked()
        self._settings.save()
        self._take_summaries()

    def _open_selected(self) -> None:
        if self.selected:
            self.open_wanted.emit(self.selected.path)

    def _show_agreement(self) -> None:
        """Show the raters' agreement over the sessions that the table shows."""
        from app.gui.dialogs.agreement import show_agreement

        paths = [summary.path for summary in self.rows.summaries if summary.path.suffix.lower() == SUFFIX]
        if self._settings.blind:
            prompts.tell(self, "Agreement shows other raters' scores. Turn off Hide results first.", is_error=False)
        elif paths:
            show_agreement(self, paths)
        else:
            prompts.tell(self, "The table shows no session to compare raters on.", is_error=False)
