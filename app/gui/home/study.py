"""The study's sessions: a table to search, filter and sort, and the chosen participant's results over time."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from app.gui import keys, prompts
from app.gui.home.history import ParticipantHistory
from app.gui.home.housekeeping import Housekeeping
from app.gui.home.session_table import (
    ARCHIVED,
    COLUMNS,
    DATE,
    RATING_FILTERS,
    RESULT,
    RESULT_FILTERS,
    SessionRows,
    SessionTable,
    matches,
)
from app.gui.jobs import Job, run_with_progress
from app.gui.settings import Settings
from app.gui.theme import TITLE
from app.gui.widgets import (
    Action,
    button,
    choice,
    choose,
    column,
    fill_choice,
    heading,
    label,
    menu_button,
    row,
    shortcut,
)
from app.reports.catalogue import Catalogue
from app.reports.session_summary import SessionSummary
from app.session.file_format import SUFFIX
from app.session.moving import is_archived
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
        self.protocol.setAccessibleName("Show one test")
        self.kind = choice([])
        self.kind.setAccessibleName("Show one kind of session")
        self.order = choice((f"By {each.title.lower()}", number) for number, each in enumerate(COLUMNS))
        self.order.setAccessibleName("Sort")
        self.hide_button = button("Hide results", self._hide_results, keys.BLIND, icon="hidden")
        self.hide_button.setCheckable(True)
        self.count = label(dim=True, wrap=False, shrinks=True)
        self.rows = SessionRows()
        self.table = SessionTable(self.rows)
        self.history = ParticipantHistory()
        self.house = Housekeeping(self, settings, self._release)
        self.news = label(bold=True, wrap=False, shrinks=True)
        self.open_button = button("Revie&w", self._open_selected, icon="chart")
        self.archive_button = button("Archive", self._with_selected(self.house.archive), icon="import")
        self._housework = (
            button("Correct details…", self._with_selected(self.house.ask_for_details), icon="note"),
            self.archive_button,
            button("Delete…", self._with_selected(self.house.ask_to_delete), icon="delete"),
        )
        self._more = QMenu(self)
        self._lay_out()
        self._connect()
        self._sort_by(COLUMNS.index(DATE))

    @property
    def selected(self) -> SessionSummary | None:
        at = self.table.currentIndex().row()
        return self.rows.summaries[at] if at >= 0 else None

    @property
    def is_reading(self) -> bool:
        return self._reading is not None

    @property
    def _shows_archive(self) -> bool:
        return bool(self.kind.currentData() == ARCHIVED)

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
            self.news.setText("")
            self._stop_reading()

    def _connect(self) -> None:
        self.table.horizontalHeader().sortIndicatorChanged.connect(self._arrange)
        self.table.selectionModel().currentRowChanged.connect(self._note_choice)
        self.table.activated.connect(self._open_selected)
        self.search.textChanged.connect(self._arrange)
        self.search.returnPressed.connect(self._open_selected)
        self.protocol.activated.connect(self._arrange)
        self.kind.activated.connect(self._arrange)
        self.order.activated.connect(self._sort_by)
        self.house.moved.connect(self.point_to)
        self.house.said.connect(self.news.setText)
        shortcut(self, keys.SEARCH, self._begin_search)

    def _lay_out(self) -> None:
        self.protocol.setFixedWidth(220)
        self.kind.setFixedWidth(150)
        self._more.addAction("&Export this table…", self._export)
        self._more.addAction("Raters' &agreement", self._show_agreement)
        self._more.addAction("&Import a folder…", partial(self.dialog_wanted.emit, "folder"))
        actions = row(
            self.open_button,
            *self._housework,
            None,
            button("&Open a file…", partial(self.dialog_wanted.emit, "open"), icon="folder"),
            menu_button("More", self._more),
        )
        layout = column(
            row(heading("Sessions", pixels=TITLE), (self.count, 1), self.hide_button),
            row((self.search, 1), self.protocol, self.kind, self.order),
            (self.table, 3),
            actions,
            self.news,
            (self.history, 2),
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def _with_selected(self, action: Callable[[SessionSummary], None]) -> Action:
        return lambda: action(self.selected) if self.selected else None

    def _release(self) -> Callable[[], None]:
        self._stop_reading()
        return self._catalogue.wait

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
        protocols = {self.protocol.currentData()}.union(*(summary.tests for summary in self._catalogue.summaries))
        offers = {
            self.protocol: ("All tests", sorted(filter(None, protocols))),
            self.kind: ("All sessions", [*({} if is_blind else RESULT_FILTERS), *RATING_FILTERS, ARCHIVED]),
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
        self._show_selected()
        self._show_count(len(shown), summaries)

    def _passes(self, summary: SessionSummary) -> bool:
        if is_archived(summary.path) != self._shows_archive:
            return False
        if self.protocol.currentData() and self.protocol.currentData() not in summary.tests:
            return False
        is_of_kind = (RESULT_FILTERS | RATING_FILTERS).get(self.kind.currentData())
        if is_of_kind and summary.is_examined and not is_of_kind(summary):
            return False
        return matches(summary, self.search.text())

    def _show_count(self, shown: int, summaries: list[SessionSummary]) -> None:
        archived = sum(is_archived(summary.path) for summary in summaries)
        total = archived if self._shows_archive else len(summaries) - archived
        text = counted(total, "archived session" if self._shows_archive else "session")
        if shown < total:
            text = f"{shown} of {text}"
        if archived and not self._shows_archive:
            text += f" and {archived} archived"
        if not self._catalogue.is_listed:
            text = "Looking for sessions"
        elif waiting := sum(not summary.is_examined for summary in summaries):
            text += f", {waiting} still to be read,"
        self.count.setText(f"{text} in {self._settings.sessions_folder}")

    def _note_choice(self) -> None:
        if self.selected:
            self._wanted = self.selected.path
        self._show_selected()

    def _show_selected(self) -> None:
        chosen = self.selected
        self.open_button.setEnabled(chosen is not None)
        self.archive_button.setText("Bring back" if self._shows_archive else "Archive")
        for control in self._housework:
            control.setEnabled(chosen is not None and chosen.path.suffix.lower() == SUFFIX)
        self.history.show_participant(chosen, self._catalogue.summaries, hides_results=self._settings.blind)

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

    def _export(self) -> None:
        """Export the sessions that the table shows, in its order."""
        from app.reports.session_list import export_sessions

        shown = self.rows.summaries
        write = partial(export_sessions, shown, hides_results=self._settings.blind)

        def start(path: Path) -> None:
            news = f"Exported {counted(len(shown), 'session')} to {path}"
            run_with_progress(
                self, "Exporting", lambda _: write(path), lambda _: self.news.setText(news), can_cancel=False
            )

        if not self._catalogue.is_listed or not all(summary.is_examined for summary in shown):
            prompts.tell(self, "Some sessions are still being read. Export the table when they are.", is_error=False)
        elif shown:
            suggested = self._settings.sessions_folder / "sessions.xlsx"
            prompts.choose_to_save(self, "Export the table", suggested, "Workbook (*.xlsx);;CSV (*.csv)", start)
        else:
            prompts.tell(self, "The table shows no session to export.", is_error=False)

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
