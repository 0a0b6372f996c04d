"""The right-hand side of the review page: its tabs, and the selected swallow's card below them."""

from PySide6.QtWidgets import QTabWidget, QWidget

from app.gui.details_view import DetailsView
from app.gui.dialogs.agreement import show_agreement
from app.gui.review.desk import ReviewState
from app.gui.review.lists import MarkList, SettleList, SwallowList
from app.gui.review.signed_panel import SignedPanel
from app.gui.review.swallow_card import SwallowCard
from app.gui.verdict_view import VerdictView, evidence_line
from app.gui.widgets import column, label, scrolling

HIDDEN = "That is hidden while you are blind (Ctrl+B)."


class RatingTabs(QWidget):
    def __init__(self, desk: ReviewState) -> None:
        super().__init__()
        self._desk = desk
        self.swallows = SwallowList(desk)
        self.settle = SettleList(desk, lambda: show_agreement(self, [desk.review.recording.path]))
        self.marks = MarkList(desk)
        self.exam_panel = SignedPanel(desk)
        self.verdict = VerdictView(18)
        self.details = DetailsView()
        self.card = SwallowCard(desk)
        self.result_tab = self.exam_panel
        self.measured = label(dim=True)
        self.details_tab = scrolling(column(self.verdict, self.measured, (self.details, 1)))
        self.pages = QTabWidget(documentMode=True)
        self.pages.setAccessibleName("Lists")
        self.pages.tabBar().setAccessibleName("Lists")
        self.pages.addTab(self.swallows, "Swallows")
        self.pages.addTab(self.settle, "Settle")
        self.pages.addTab(self.marks, "Marks")
        self.pages.addTab(self.result_tab, "Result")
        self.pages.addTab(self.details_tab, "Details")
        self.setLayout(layout := column((self.pages, 1), self.card))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        self.pages.currentChanged.connect(self._turned)
        self.exam_panel.picked.connect(desk.move_cursor)
        self.exam_panel.changed.connect(desk.refresh)
        desk.changed.connect(self._show)
        desk.selection_changed.connect(self._show_details)

    def show_tab(self, tab: QWidget) -> bool:
        is_allowed = self.pages.isTabEnabled(self.pages.indexOf(tab))
        if is_allowed:
            self.pages.setCurrentWidget(tab)
        else:
            self._desk.said.emit(HIDDEN if self._desk.is_blind else "The recording is still being checked.")
        return is_allowed

    def show_next(self) -> None:
        count = self.pages.count()
        later = ((self.pages.currentIndex() + step) % count for step in range(1, count + 1))
        self.pages.setCurrentIndex(next(filter(self.pages.isTabEnabled, later)))

    def toggle_details(self) -> None:
        self.show_tab(self.swallows if self.pages.currentWidget() is self.details_tab else self.details_tab)

    def show_next_unsettled(self) -> None:
        """Go to the next unsettled swallow. On first coming to the tab, the selected swallow is not skipped."""
        desk = self._desk
        was_settling = desk.is_settling
        if not self.show_tab(self.settle):
            return
        if was_settling or desk.selected is None or desk.selected.label.id not in desk.unsettled:
            desk.go_to_unsettled()

    def _turned(self) -> None:
        tab = self.pages.currentWidget()
        self.card.setVisible(tab in (self.swallows, self.settle, self.marks))
        self._desk.set_settling(tab is self.settle)
        self._show()
        self._show_details()

    def _show(self) -> None:
        desk = self._desk
        pages = self.pages
        allowed = {
            self.settle: not desk.is_blind,
            self.result_tab: not desk.is_blind and desk.exam.findings.is_surveyed,
            self.details_tab: not desk.is_blind,
        }
        for tab, is_allowed in allowed.items():
            if not is_allowed and pages.currentWidget() is tab:
                pages.setCurrentWidget(self.swallows)
            pages.setTabEnabled(pages.indexOf(tab), is_allowed)
        pages.setTabText(pages.indexOf(self.settle), f"Settle ({len(desk.unsettled)})" if desk.unsettled else "Settle")
        if pages.currentWidget() is self.result_tab:
            self.exam_panel.refresh()

    def _show_details(self) -> None:
        desk = self._desk
        if self.pages.currentWidget() is not self.details_tab:
            return
        exam = desk.exam
        model = exam.findings.model
        sensors = exam.record.info.sensors
        swallow = desk.selected
        judged = swallow.judged if swallow else None
        if swallow and judged and desk.place is not None:
            self.verdict.show_swallow(judged, desk.place + 1, desk.rate_hz, cough_after=exam.cough_after(swallow))
        else:
            self.verdict.show_nothing("Not detected" if swallow else "No swallow at the cursor")
        span_s = desk.selected_s if judged else None
        whose = " These are your own edges." if swallow and desk.rater.rating_of(swallow) else ""
        self.measured.setText(f"Measured from {span_s[0]:.2f} to {span_s[1]:.2f} s.{whose}" if span_s else "")
        self.verdict.evidence.setText(evidence_line(model, sensors))
        self.details.show_swallow(judged, model.classifier_for(sensors))
