"""Show an image that was made on another thread: a video frame or a matplotlib figure."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget


class Picture(QWidget):
    """An image, as large as fits."""

    def __init__(self, least_height: int, ground: Qt.GlobalColor | None = None) -> None:
        super().__init__()
        self.image, self._ground = QImage(), ground
        self.setMinimumHeight(least_height)

    def show_image(self, image: QImage) -> None:
        self.image = image
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self._ground:
                painter.fillRect(self.rect(), self._ground)
            target = QRectF()
            target.setSize(self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio).toSizeF())
            target.moveCenter(QRectF(self.rect()).center())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(target, self.image)
