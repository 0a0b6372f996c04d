"""One measure across visits, drawn against its cut-off. Qt's painter does it, so that Home opens without pyqtgraph."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from app.gui.home.session_table import result_text
from app.gui.theme import COLOURS, GAP, OUTCOME_TONES
from app.gui.widgets import column, label, make_card
from app.reports.session_summary import Measured, SessionSummary

_LINE = 18  # of text, in pixels
_DATE_WIDTH = 86


class Point(NamedTuple):
    visit: SessionSummary
    measure: Measured


class MeasurePlot(QWidget):
    """Visits are evenly spaced, oldest first. Each has the cut-off that its own protocol had."""

    def __init__(self) -> None:
        super().__init__()
        self.points: Sequence[Point] = []
        self.title = label(bold=True, wrap=False, shrinks=True)
        self.cut_off = label(dim=True, wrap=False, shrinks=True)
        self.setLayout(layout := column(self.title, self.cut_off, None))
        layout.setContentsMargins(GAP, GAP // 2, GAP, 0)
        layout.setSpacing(0)
        self.setMinimumSize(_DATE_WIDTH + 2 * GAP, 140)
        make_card(self)

    def show_points(self, points: Sequence[Point]) -> None:
        self.points = points
        if points:
            last = points[-1].measure
            self.title.setText(f"{last.title}, {last.unit}" if last.unit else last.title)
            self.cut_off.setText(f"- - -  {last.cut_off}" if last.cut_off else "No cut-off")
            self.setAccessibleName(f"{last.title} across visits")
            lines = (f"{visit.started}: {measure.value}. {result_text(visit)}" for visit, measure in points)
            self.setAccessibleDescription("\n".join(lines))
            self.setToolTip(self.accessibleDescription())
        self.setVisible(bool(points))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.points:
            return
        area = QRectF(self.rect()).adjusted(GAP, self.cut_off.geometry().bottom() + _LINE + GAP, -GAP, -_LINE - GAP)
        last = len(self.points) - 1
        width = min(area.width() / (last + 1), (self.width() - _DATE_WIDTH) / max(last, 0.5))  # for each visit
        top = max(max(measure.number, measure.limit or 0) for _, measure in self.points) or 1

        def place(at: float, number: float) -> QPointF:
            return QPointF(area.center().x() + (at - last / 2) * width, area.bottom() - number / top * area.height())

        places = [place(at, measure.number) for at, (_, measure) in enumerate(self.points)]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().mid(), 1))
            painter.drawLine(area.bottomLeft(), area.bottomRight())
            painter.setPen(QPen(self.palette().placeholderText(), 1))
            painter.drawPolyline(places)
            painter.setPen(QPen(self.palette().text(), 1, Qt.PenStyle.DashLine))
            for at, (_, measure) in enumerate(self.points):
                if measure.limit is not None:
                    painter.drawLine(place(at - 0.5, measure.limit), place(at + 0.5, measure.limit))
            for at, point in enumerate(self.points):
                self._draw_shape(painter, places[at], point.visit)
            for at in range(last, -1, -ceil(_DATE_WIDTH / width)):  # as many as have room
                self._draw_words(painter, places[at], self.points[at])

    def _draw_shape(self, painter: QPainter, place: QPointF, visit: SessionSummary) -> None:
        outcome = visit.outcome or "inconclusive"
        is_dark = self.palette().base().color().lightness() < 128
        painter.setPen(QColor(COLOURS[OUTCOME_TONES[outcome]]).lighter(170 if is_dark else 100))
        self._write(painter, place.x(), place.y() - 1, visit.shape)

    def _draw_words(self, painter: QPainter, place: QPointF, point: Point) -> None:
        painter.setPen(self.palette().text().color())
        self._write(painter, place.x(), place.y() - _LINE + 3, point.measure.value.partition(" ")[0])
        painter.setPen(self.palette().placeholderText().color())
        self._write(painter, place.x(), self.height() - _LINE * 0.6, point.visit.started[:10] or "No date")

    def _write(self, painter: QPainter, x: float, y: float, text: str) -> None:
        box = QRectF(x - _DATE_WIDTH, y - _LINE, 2 * _DATE_WIDTH, 2 * _LINE)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
