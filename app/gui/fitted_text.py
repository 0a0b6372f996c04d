"""Labels that fit their text to the room they get, so that no text can make the window outgrow the screen."""

from html import escape

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

_SMALLEST_PIXELS = 14


class ShrinkingLabel(QLabel):
    """One line. Hovering shows the whole of it."""

    elide_mode = Qt.TextElideMode.ElideRight

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            self.setToolTip(f"<qt>{escape(text)}</qt>" if text else "")  # a tip is always read as markup

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.contentsRect()
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(self.foregroundRole()))
            shown = self.fontMetrics().elidedText(self.text(), self.elide_mode, room.width())
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, shown)


class LargeText(QLabel):
    """A word or a figure to be read from across a room: as large as fits, up to `most_pixels`."""

    def __init__(self, most_pixels: int = 160) -> None:
        super().__init__()
        self._most_pixels = most_pixels
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, min(self._most_pixels + 6, 48))

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        font = QFont(self.font())
        font.setBold(True)
        font.setPixelSize(100)
        metrics = QFontMetrics(font)
        by_width = 96 * self.width() // max(1, metrics.horizontalAdvance(self.text()))
        by_height = 100 * self.height() // metrics.height()
        font.setPixelSize(max(_SMALLEST_PIXELS, min(self._most_pixels, by_width, by_height)))
        if font != self.font():
            self.setFont(font)
