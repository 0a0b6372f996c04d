"""Take the clicks that were aimed at a screen which has just been replaced."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

_REACTION_MS = 800  # nobody reads a new screen and clicks on it sooner


class ClickCatcher(QWidget):
    """It lies unseen over the page for a moment, and gives `take` the place of each click."""

    def __init__(self, page: QWidget, take: Callable[[QPoint], object]) -> None:
        super().__init__(page)
        self._take = take
        self.setGeometry(page.rect())
        self.show()
        QTimer.singleShot(_REACTION_MS, self, self.deleteLater)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._take(event.position().toPoint())
