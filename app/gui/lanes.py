"""Traces stacked over one time axis, with swallows shaded. One plot for all keeps a frame cheap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen
from PySide6.QtWidgets import QApplication, QGraphicsItem

from app.exam.boluses import ACTIONS, actions_in
from app.exam.exam import Exam
from app.exam.observations import OBSERVED
from app.gui.theme import COLOURS
from app.recordings.annotations import Mark
from app.screening.pipeline.findings import Findings
from dsp_core.arrays import Floats

_MOST_NAMED = 100  # spans in view
_HEADROOM = 0.06  # of the plot's height, for the names of spans


class Span(NamedTuple):
    start_s: float
    stop_s: float  # the same as the start for a mark
    kind: str  # a key of COLOURS, or "mark"
    text: str


def context_spans(findings: Findings, marks: Sequence[Mark], exam: Exam | None = None) -> list[Span]:
    """Everything but the swallows. With an exam, signs and unclear events are as reviewed."""
    rate_hz = findings.rate_hz
    standing = {id(mark) for mark in actions_in(marks)}
    events = [
        (event.onset, event.offset, event.title) for event in findings.others if not (exam and event.kind in OBSERVED)
    ]
    moments = [
        (mark.at, f"{mark.title} (undone)" if mark.kind in ACTIONS and id(mark) not in standing else mark.title)
        for mark in marks
        if mark.kind != "simulated" and not (exam and mark.kind in OBSERVED)
    ]
    for seen in exam.observations if exam else ():
        title = seen.title if seen.stands else f"{seen.title}, dismissed"
        if seen.is_marked:
            moments.append((seen.onset, title))
        else:
            events.append((seen.onset, seen.offset, title))
    return [
        *(Span(onset / rate_hz, offset / rate_hz, "other", title) for onset, offset, title in events),
        *(Span(gap.start / rate_hz, gap.stop / rate_hz, "gap", "gap") for gap in findings.gaps),
        *(Span(spot.start / rate_hz, spot.stop / rate_hz, "other", spot.cause) for spot in findings.blind_spots),
        *(Span(at / rate_hz, at / rate_hz, "mark", title) for at, title in moments),
    ]


class Lanes(pg.PlotWidget):
    """Lane k fills the heights from -k - 1 to -k."""

    def __init__(self, *, compact: bool = False) -> None:
        self._curves: list[Any] = []
        super().__init__(enableMenu=False)
        self.overlay = _Overlay(named=not compact)
        if compact:  # it is repainted whenever the view's frame moves over it, and seldom changes
            self.overlay.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._compact = compact
        self._names: list[str] = []
        self._titles: list[str] = []
        self.addItem(self.overlay, ignoreBounds=True)
        self.hideButtons()
        self.setMouseEnabled(x=False, y=False)
        self.disableAutoRange()
        self.getAxis("left").setWidth(136)
        self.getAxis("left").setStyle(tickLength=0, hideOverlappingLabels=False)
        self.getAxis("bottom").setStyle(maxTickLevel=0 if compact else 1, maxTextLevel=1)
        self.getAxis("bottom").enableAutoSIPrefix(False)
        self.setAccessibleName("Traces, with time in seconds")
        self.setAcceptDrops(False)
        self._follow_palette()

    def set_lanes(self, names: list[str]) -> None:
        for curve in self._curves:
            self.removeItem(curve)
        self._names, self._titles = names, list(names)
        self._curves = [pg.PlotCurveItem(connect="finite", antialias=False) for _ in names]
        for curve in self._curves:
            curve.setCacheMode(self.overlay.cacheMode())
            self.addItem(curve, ignoreBounds=True)
        self.setYRange(-len(names), 0 if self._compact else _HEADROOM * len(names), padding=0)
        self._follow_palette()
        self._show_titles()

    def draw(self, lane: int, time_s: Floats, values: Floats, unit: str, *, otherwise: str = "") -> None:
        """Scaled to fit, in steps of 1, 2 and 5 so that the scale seldom changes."""
        known = values[np.isfinite(values)]
        if len(known) == 0:
            self._curves[lane].setData([], [])
            self._set_title(lane, otherwise)
            return
        low, high = float(known.min()), float(known.max())
        if "cleaned" in self._names[lane]:  # one knock or cough should not flatten the swallows; raw shows it whole
            usual = 3 * float(np.partition(np.abs(known), at := int(0.95 * len(known)))[at]) or np.inf
            low, high = (max(low, -usual), min(high, usual)) if low < 0 < high else (low, high)
        reach = _round_up((high - low) / 2 or 1.0)
        middle = 0.0 if max(high, -low) <= reach else (high + low) / 2
        heights = np.clip((values - middle) / reach, -1, 1) * 0.48 - lane - 0.5
        self._curves[lane].setData(time_s, heights, connect="all" if len(known) == len(values) else "finite")
        self._set_title(lane, f"±{reach:g} {unit}")

    def _set_title(self, lane: int, second_line: str) -> None:
        title = self._names[lane] if self._compact or not second_line else f"{self._names[lane]}\n{second_line}"
        if title != self._titles[lane]:
            self._titles[lane] = title
            self._show_titles()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self._curves:
            self._follow_palette()
        super().changeEvent(event)

    def _show_titles(self) -> None:
        self.getAxis("left").setTicks([[(-k - 0.5, title) for k, title in enumerate(self._titles)]])

    def _follow_palette(self) -> None:
        palette = QApplication.palette()
        self.setBackground(palette.base().color())
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(palette.mid().color())
            self.getAxis(side).setTextPen(palette.text().color())
        for curve, name in zip(self._curves, self._names, strict=True):
            curve.setPen(QPen((palette.placeholderText() if "raw" in name else palette.text()).color(), 0))


class _Overlay(pg.GraphicsObject):
    """Paints only the spans in view, so that a thousand of them cost no more than ten."""

    def __init__(self, *, named: bool) -> None:
        super().__init__()
        self._named = named
        self._spans: list[Span] = []
        self._longest_s = 0.0
        self.setZValue(-10)

    def set_spans(self, spans: Iterable[Span]) -> None:
        self._spans = sorted(spans)
        self._longest_s = max((span.stop_s - span.start_s for span in self._spans), default=0.0)
        self.update()

    def within(self, start_s: float, stop_s: float) -> list[Span]:
        first = bisect_left(self._spans, start_s - self._longest_s, key=lambda span: span.start_s)
        last = bisect_right(self._spans, stop_s, key=lambda span: span.start_s)
        return [span for span in self._spans[first:last] if span.stop_s >= start_s]

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: object) -> None:
        view, transform = self.boundingRect(), painter.transform()
        box, spans = transform.mapRect(view), self.within(view.left(), view.right())
        edges = np.array([span[:2] for span in spans]).reshape(-1, 2) * transform.m11() + transform.dx()
        placed = list(zip(spans, edges.clip(box.left(), box.right()).astype(int).tolist(), strict=True))
        sparse = self._named and len(spans) <= _MOST_NAMED
        painter.resetTransform()
        painter.setPen(Qt.PenStyle.NoPen)
        for kind in {span.kind for span in spans}:
            top = box.bottom() - 6 if kind == "mark" and not sparse else box.top()
            painter.setBrush(self._brush(kind, opaque=not sparse))
            places = {(left, max(1, right - left)) for span, (left, right) in placed if span.kind == kind}
            painter.drawRects([QRectF(left, top, width, box.bottom() - top) for left, width in places])
        painter.setPen(QApplication.palette().text().color())
        # For each line's height, where its last name ends. Marks often come in bunches, and get three lines.
        upper, lower = {box.top() + 14: -1e9}, {box.bottom() - 4 - 14 * k: -1e9 for k in range(3)}
        for span, (left, _right) in placed if sparse else ():
            lines = lower if span.kind == "mark" else upper
            if (height := next((y for y, taken in lines.items() if left > taken), None)) is not None:
                painter.drawText(QPointF(left + 3, height), span.text[:40])
                lines[height] = left + painter.fontMetrics().horizontalAdvance(span.text[:40]) + 6

    def _brush(self, kind: str, *, opaque: bool) -> QBrush:
        if kind == "mark":
            return QApplication.palette().highlight()
        colour = QColor(COLOURS[kind])
        colour.setAlpha(150 if opaque or kind == "gap" else 70)
        return QBrush(colour, Qt.BrushStyle.BDiagPattern if kind == "gap" else Qt.BrushStyle.SolidPattern)


def _round_up(value: float) -> float:
    power = 10.0 ** floor(log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))
