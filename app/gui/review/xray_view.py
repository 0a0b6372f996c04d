"""The X-ray picture, with zoom, contrast, and words in its corners as in a radiology viewer."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

MOST_ZOOM = 8.0
MOST_CONTRAST = 8.0
LEAST_CONTRAST = 0.5

_WHEEL_NOTCH = 120
_DRAG_PIXELS = 300  # doubles the contrast, or goes from mid-grey to white
_Align = Qt.AlignmentFlag


@dataclass(frozen=True)
class Look:
    zoom: float = 1.0  # 1 fits the picture
    contrast: float = 1.0
    brightness: float = 0.0  # -1 to 1
    is_inverted: bool = False

    def greys(self) -> list[int]:
        """Return the grey that each of the 256 greys is shown as."""
        grey = np.linspace(1, 0, 256) if self.is_inverted else np.linspace(0, 1, 256)
        shown = (grey - 0.5 + self.brightness / 2) * self.contrast + 0.5
        return np.rint(255 * shown.clip(0, 1)).astype(int).tolist()

    @property
    def description(self) -> str:
        parts = [
            f"zoom {self.zoom:.1f}" if self.zoom != 1 else "",
            f"contrast {self.contrast:.1f}" if self.contrast != 1 else "",
            f"brightness {self.brightness:+.0%}" if self.brightness else "",
            "inverted" if self.is_inverted else "",
        ]
        return ", ".join(filter(None, parts)).capitalize()


class XrayView(QWidget):
    """Drag to pan, and with the right button for contrast and brightness. The wheel steps, and with Ctrl zooms."""

    stepped = Signal(int)
    look_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.look = Look()
        self.image = QImage()
        self.message = ""  # in place of a picture
        self.heading = ""
        self.caption = ""
        self._rgb: NDArray[np.uint8] | None = None
        self._centre = QPointF(0.5, 0.5)  # the point of the picture in the middle of the view, as shares of its size
        self._dragged_from = QPointF()
        self._wheel = 0
        self.setMinimumSize(240, 160)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("X-ray video")

    def show_frame(self, rgb: NDArray[np.uint8] | None, message: str = "") -> None:
        self._rgb = rgb
        self.message = message
        self._render()

    def set_words(self, heading: str, caption: str) -> None:
        self.heading = heading
        self.caption = caption
        self.setAccessibleDescription(f"{heading}. {caption}")
        self.update()

    def adjust(self, **changes: float) -> None:
        look = replace(self.look, **changes)  # type: ignore[arg-type]
        self.look = Look(
            zoom=round(min(max(look.zoom, 1.0), MOST_ZOOM), 3),
            contrast=round(min(max(look.contrast, LEAST_CONTRAST), MOST_CONTRAST), 3),
            brightness=round(min(max(look.brightness, -1.0), 1.0), 3),
            is_inverted=bool(look.is_inverted),
        )
        self.pan(0, 0)
        self._render()
        self.look_changed.emit()

    def reset(self) -> None:
        self.adjust(zoom=1.0, contrast=1.0, brightness=0.0, is_inverted=False)

    def pan(self, right: float, down: float) -> None:
        """Move the view by so many pixels. It stops at the picture's edge."""
        place = self.place()
        if place.isEmpty():
            return
        across = _within_picture(self._centre.x() + right / place.width(), self.width() / place.width())
        along = _within_picture(self._centre.y() + down / place.height(), self.height() / place.height())
        self._centre = QPointF(across, along)
        self.update()

    def place(self) -> QRectF:
        """Return where the whole picture lies, in the view's pixels."""
        size = self.image.size().toSizeF().scaled(self.size().toSizeF(), Qt.AspectRatioMode.KeepAspectRatio)
        if self.image.isNull():
            return QRectF()
        size *= self.look.zoom
        left = self.width() / 2 - self._centre.x() * size.width()
        top = self.height() / 2 - self._centre.y() * size.height()
        return QRectF(QPointF(left, top), size)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.black)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            if not self.image.isNull():
                painter.drawImage(self.place(), self.image)
            self._write(painter, self.message, _Align.AlignCenter)
            self._write(painter, self.caption, _Align.AlignLeft | _Align.AlignBottom)
            self._write(painter, self.look.description, _Align.AlignRight | _Align.AlignTop)
            font = painter.font()
            font.setBold(True)
            painter.setFont(font)
            self._write(painter, self.heading, _Align.AlignLeft | _Align.AlignTop)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved = event.position() - self._dragged_from
        self._dragged_from = event.position()
        if event.buttons() & Qt.MouseButton.RightButton:
            contrast = self.look.contrast * 2 ** (moved.x() / _DRAG_PIXELS)
            self.adjust(contrast=contrast, brightness=self.look.brightness - moved.y() / _DRAG_PIXELS)
        elif event.buttons() & Qt.MouseButton.LeftButton:
            self.pan(-moved.x(), -moved.y())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._zoom_at(event.position(), 1.0 if self.look.zoom > 1 else 2.0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        turned = event.angleDelta().y()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._zoom_at(event.position(), self.look.zoom * 1.25 ** (turned / _WHEEL_NOTCH))
            return
        self._wheel += turned  # a touchpad turns by less than a notch
        if notches := int(self._wheel / _WHEEL_NOTCH):
            self._wheel -= notches * _WHEEL_NOTCH
            self.stepped.emit(-notches)

    def _zoom_at(self, point: QPointF, zoom: float) -> None:
        """Zoom so that what is under the pointer stays there."""
        before = self.look.zoom
        self.adjust(zoom=zoom)
        shift = (point - QRectF(self.rect()).center()) * (self.look.zoom / before - 1)
        self.pan(shift.x(), shift.y())

    def _render(self) -> None:
        if self._rgb is None:
            self.image = QImage()
        else:
            rgb = self._rgb
            if replace(self.look, zoom=1.0) != Look():
                rgb = np.asarray(Image.fromarray(rgb).point(3 * self.look.greys()))
            image = QImage(rgb.data, rgb.shape[1], rgb.shape[0], rgb.strides[0], QImage.Format.Format_RGB888)
            self.image = image.convertToFormat(QImage.Format.Format_RGB32)
        self.update()

    def _write(self, painter: QPainter, text: str, alignment: Qt.AlignmentFlag) -> None:
        if not text:
            return
        flags = alignment | Qt.TextFlag.TextWordWrap
        box = painter.boundingRect(self.rect().adjusted(8, 6, -8, -6), flags, text)
        painter.fillRect(box.adjusted(-4, -2, 4, 2), QColor(0, 0, 0, 170))
        painter.setPen(Qt.GlobalColor.white)
        painter.drawText(box, flags, text)


def _within_picture(centre: float, share_in_view: float) -> float:
    half = min(share_in_view, 1.0) / 2
    return min(max(centre, half), 1 - half)
