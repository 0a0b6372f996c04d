"""The sensor check: a drawing of where the sensor goes, beside each channel's live level and quality."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from app.gui.level_meter import LevelMeter
from app.gui.theme import COLOURS, MARGIN
from app.gui.widgets import column, label, make_card, row, scrolling
from app.screening.live.screening import LiveScreening
from app.screening.quality.monitor import ADVICE
from hardware.roles import ROLE_NAMES

_WIDTH = 330
_HEIGHT = 200

# A face and neck from the side, looking right, in a box of that size. Each row is one cubic curve.
_PROFILE_START = (150, 0)
_PROFILE = [
    (152, 10, 170, 20, 166, 26), (162, 30, 154, 29, 154, 34), (160, 40, 158, 43, 152, 45),
    (158, 49, 156, 53, 151, 57), (156, 70, 152, 80, 138, 81), (118, 82, 106, 84, 104, 96),
    (105, 104, 114, 110, 110, 117), (106, 124, 103, 128, 104, 136),
    (102, 156, 98, 172, 122, 200),
]  # fmt: skip
_NAPE = ((28, 0), (30, 40, 44, 50, 40, 100), (38, 140, 24, 170, 4, 200))


class SensorCheck(QWidget):
    def __init__(self, screening: LiveScreening) -> None:
        super().__init__()
        self._screening = screening
        self.text = label()
        self.meter = LevelMeter()
        advice = scrolling(column(None, self.meter, self.text, None))
        advice.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row(_Drawing(has_axes=screening.info.sensor_kind == "accelerometer"), (advice, 1))
        layout.setContentsMargins(MARGIN, 4, 4, 4)
        self.setLayout(layout)
        make_card(self)

    def refresh(self) -> None:
        info = self._screening.info
        self.meter.show_levels(self._screening.levels)
        lines = []
        for role, quality in self._screening.quality.items():
            unit = info.channels[info.sensors[role]].unit
            floor = f", noise {quality.floor_per_root_hz * 1e6:.0f} µ{unit}/√Hz" if unit in ("g", "V") else ""
            if quality.problem:
                lines.append(f"! {ROLE_NAMES[role]}: {quality.problem}: {ADVICE[quality.problem]}")
            elif quality.is_checking:
                lines.append(f"… {ROLE_NAMES[role]}: looking for the pulse{floor}")
            else:
                lines.append(f"✓ {ROLE_NAMES[role]}: good{floor}")
        self.text.setText("\n".join(lines) or "Waiting for the signal.")


class _Drawing(QWidget):
    def __init__(self, *, has_axes: bool) -> None:
        super().__init__()
        self._has_axes = has_axes
        self.setFixedWidth(_WIDTH)
        self.setMinimumHeight(120)
        self.setAccessibleName("The sensor sits on the midline over the cricoid cartilage, below the Adam's apple")

    def paintEvent(self, event: QPaintEvent) -> None:
        ink = self.palette().text().color()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scale = min(1.0, self.height() / _HEIGHT)
            painter.translate(0, (self.height() - scale * _HEIGHT) / 2)
            painter.scale(scale, scale)
            painter.setPen(QPen(ink, 2))
            for start, *curves in ((_PROFILE_START, *_PROFILE), _NAPE):
                path = QPainterPath(QPointF(*start))
                for curve in curves:
                    path.cubicTo(*curve)
                painter.drawPath(path)
            painter.fillRect(QRectF(105, 130, 10, 20), QColor(COLOURS["unsafe"]).lighter(120))
            painter.setPen(QPen(ink, 1, Qt.PenStyle.DotLine))
            for height, text in ((112, "Adam's apple"), (140, "Sensor, on the cricoid")):
                painter.drawLine(118, height, 170, height)
                painter.drawText(176, height + 4, text)
            if self._has_axes:
                painter.drawText(176, 172, "↑ S-I axis up")
                painter.drawText(176, 190, "→ A-P axis forward")
