"""The result's panel in review, where whoever edits need not be the session's examiner."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QPlainTextEdit

from app.gui.exam_panel import ExamPanel
from app.gui.review.desk import ReviewState
from app.gui.widgets import Action


class SignedPanel(ExamPanel):
    def __init__(self, desk: ReviewState) -> None:
        self._desk = desk
        super().__init__(desk.review, cursor=desk.cursor_index)
        for box in self.findChildren(QPlainTextEdit):
            box.installEventFilter(self)

    def run(self, edit: Action) -> bool:
        """Make an edit under its author's name, which is asked for first if it is not known."""
        if not self._author and self._desk.needs_name:
            self._desk.run_once_author_is_named(lambda: self.run(edit))
            return False

        def signed() -> None:
            self._desk.review.author = self._author
            edit()

        return super().run(signed)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Ask for the name before a text is typed, since a text is saved by itself, even as the page closes."""
        if event.type() == QEvent.Type.FocusIn and isinstance(watched, QPlainTextEdit):
            if not self._author and self._desk.needs_name:
                self.table.setFocus()
                self._desk.run_once_author_is_named(watched.setFocus)
        return False

    @property
    def _author(self) -> str:
        return self._desk.author or (self.examiner.text().strip() if self.examiner.isModified() else "")
