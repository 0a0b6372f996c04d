"""The result's panel in review, where whoever edits need not be the session's examiner."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent

from app.gui.exam_panel import ExamPanel
from app.gui.review.desk import ReviewState
from app.gui.widgets import Action


class SignedPanel(ExamPanel):
    def __init__(self, desk: ReviewState) -> None:
        self._desk = desk
        super().__init__(desk.review, cursor=desk.cursor_index)
        for box in (self.referral, self.plan, self.comments):
            box.installEventFilter(self)

    def run(self, edit: Action) -> bool:
        """Make an edit under its author's name, which is asked for first if it is not known."""
        if self._needs_name:
            self._desk.run_once_author_is_named(lambda: self.run(edit))
            return False

        def signed() -> None:
            self._desk.review.author = self._author
            edit()

        return super().run(signed)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Ask for the name before a text is typed, since a text is saved by itself, even as the page closes."""
        is_click = (
            isinstance(event, QFocusEvent) and event.gotFocus() and event.reason() == Qt.FocusReason.MouseFocusReason
        )
        is_typing = (
            isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and bool(event.text().strip("\t\x1b"))
        )
        if (is_click or is_typing) and self._needs_name:
            self._desk.run_once_author_is_named(lambda: None)
            return is_typing
        return False

    @property
    def _author(self) -> str:
        return (self.examiner.text().strip() if self.examiner.isModified() else "") or self._desk.author

    @property
    def _needs_name(self) -> bool:
        return not self._author and self._desk.needs_name
