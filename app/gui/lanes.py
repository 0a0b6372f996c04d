"""Traces stacked over one time axis, with swallows shaded. One plot for all keeps a frame cheap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QApplication, QGraphicsItem

from app.exam.boluses import ACTIONS, actions_in
from app.exam.exam import Exam
from app.exam.observations import OBSERVED
from app.gui.theme import COLOURS
from app.screening.pipeline.findings import Findings
from app.session.annotations import Mark
from dsp_core.arrays import Floats
from hardware.stream import UNCALIBRATED

_MOST_NAMED = 100  # spans in view
_WIDEST_NAME = 300  # pixels
_LINE_PIXELS = 15
_MARK_LINES = 2  # under the last lane, since marks often come in bunches. The names of spans get one above the first
_LEAST_LIVE_REACH = {"g": 0.02}  # before the first swallow, so that noise does not fill the lane
_KNEE = 0.6  # of a lane's reach. Up to here a trace is always drawn true to scale
_SWALLOW_KINDS = ("swallow", "safe", "unsafe", "undetermined")


class Span(NamedTuple):
    start_s: float
    stop_s: float  # the same as the start for a mark
    kind: str  # a key of COLOURS, or "mark"
    text: str


def context_spans(findings: Findings, marks: Sequence[Mark], exam: Exam | None = None) -> list[Span]:
    """Return the spans of everything but the swallows. With an exam, signs and unclear events are as reviewed."""
    rate_hz = findings.rate_hz
    standing = {id(mark) for mark in actions_in(marks)}
    events = [
        (event.onset, event.offset, event.title) for event in findings.others if not (exam and event.kind in OBSERVED)
    ]
    events += [
        (each.onset, each.offset, "cough on cue") for each in findings.others if exam and findings.is_on_cue(each)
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
    """Lane k fills the heights from -k - 1 to -k. `gain` multiplies the height of what is drawn next.

    With `holds_scale`, a lane keeps the scale of its last swallow, so that rest stays small between swallows.
    """

    def __init__(self, *, compact: bool = False, holds_scale: bool = False) -> None:
        self._curves: list[Any] = []
        self.gain = 1.0
        self._holds_scale = holds_scale
        self._swallow_reach: dict[int, float] = {}  # by lane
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
        self.getAxis("left").setWidth(112)
        self.getAxis("left").setStyle(tickLength=0, hideOverlappingLabels=False)
        self.getAxis("bottom").setStyle(maxTickLevel=0 if compact else 1, maxTextLevel=1)
        self.getAxis("bottom").enableAutoSIPrefix(False)
        self.setAccessibleName("Traces, with time in seconds")
        self.setAcceptDrops(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.getViewBox().sigResized.connect(self._leave_room_for_names)
        self._follow_palette()

    def set_lanes(self, names: list[str]) -> None:
        for curve in self._curves:
            self.removeItem(curve)
        self._names = names
        self._titles = list(names)
        self._swallow_reach = {}
        self._curves = [pg.PlotCurveItem(connect="finite", antialias=False) for _ in names]
        for curve in self._curves:
            curve.setCacheMode(self.overlay.cacheMode())
            self.addItem(curve, ignoreBounds=True)
        self._leave_room_for_names()
        self._follow_palette()
        self._show_titles()

    def draw(self, lane: int, time_s: Floats, values: Floats, unit: str, *, otherwise: str = "") -> None:
        """Draw a lane's trace, scaled to the swallows in view, in steps of 1, 2 and 5.

        What is larger, such as a cough, is squeezed to fit where the scale is held, and else cut off at the edge.
        """
        is_known = np.isfinite(values)
        if not is_known.any():
            self._curves[lane].setData([], [])
            self._set_title(lane, otherwise)
            return
        spans = self.overlay.within(time_s[0], time_s[-1])
        if self._holds_scale:  # the last sliver of a swallow that is scrolling away is no measure of its size
            spans = [
                span for span in spans if span.kind == "other" or time_s[0] <= span.start_s <= span.stop_s <= time_s[-1]
            ]
        middle, reach, shows_swallow = scale_of(time_s, values, spans)
        if shows_swallow:
            self._swallow_reach[lane] = reach
        elif self._holds_scale:
            reach = self._swallow_reach.get(lane, max(reach, _LEAST_LIVE_REACH.get(unit, 0.0)))
        reach /= self.gain
        scaled = (values - middle) / reach
        heights = (fitted(scaled) if self._holds_scale else np.clip(scaled, -1, 1)) * 0.48 - lane - 0.5
        self._curves[lane].setData(time_s, heights, connect="all" if is_known.all() else "finite")
        self._set_title(lane, f"±{reach:.3g} {'' if unit == UNCALIBRATED else unit}".strip())

    def _leave_room_for_names(self) -> None:
        """Leave room above and below the lanes, so that no name is printed over a trace."""
        lanes = max(1, len(self._names))
        above = 0 if self._compact else _LINE_PIXELS + 2
        below = 0 if self._compact else _MARK_LINES * _LINE_PIXELS + 2
        lanes_per_pixel = lanes / max(20.0, self.getViewBox().height() - above - below)
        self.setYRange(-lanes - below * lanes_per_pixel, above * lanes_per_pixel, padding=0)

    def _set_title(self, lane: int, second_line: str) -> None:
        lane_pixels = self.getViewBox().height() / self.getViewBox().viewRect().height()
        has_room = not self._compact and lane_pixels >= 1.8 * _LINE_PIXELS
        title = f"{self._names[lane]}\n{second_line}" if second_line and has_room else self._names[lane]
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
        view = self.boundingRect()
        transform = painter.transform()
        box = transform.mapRect(view)
        spans = self.within(view.left(), view.right())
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
        if sparse:
            for place, name in names_that_fit([(span, left) for span, (left, _) in placed], box, painter.fontMetrics()):
                painter.drawText(place, name)

    def _brush(self, kind: str, *, opaque: bool) -> QBrush:
        if kind == "mark":
            return QApplication.palette().highlight()
        colour = QColor(COLOURS[kind])
        colour.setAlpha(150 if opaque or kind == "gap" else 70)
        return QBrush(colour, Qt.BrushStyle.BDiagPattern if kind == "gap" else Qt.BrushStyle.SolidPattern)


def names_that_fit(spans: Sequence[tuple[Span, int]], box: QRectF, metrics: QFontMetrics) -> list[tuple[QPointF, str]]:
    """Return the position and text of each span's name that there is room to draw.

    `spans` are in order, each with its left pixel. No name runs into a swallow, where it would pass for its name.
    """
    swallow_lefts = [left for span, left in spans if span.kind in _SWALLOW_KINDS]
    # For each line's height, where its last name ends.
    upper = {box.top() + _LINE_PIXELS - 2: -1e9}
    lower = {box.bottom() - 4 - _LINE_PIXELS * line: -1e9 for line in range(_MARK_LINES)}
    names = []
    for span, left in spans:
        lines = lower if span.kind == "mark" else upper
        if lines is lower:  # a new mark is at the right edge
            left = min(left, int(box.right()) - min(_WIDEST_NAME, metrics.horizontalAdvance(span.text)) - 4)
        height = next((y for y, taken in lines.items() if left >= taken), None)
        later = [] if lines is lower else swallow_lefts[bisect_right(swallow_lefts, left) :]
        is_on_swallow = span.kind not in (*_SWALLOW_KINDS, "mark") and left in swallow_lefts
        room = min([_WIDEST_NAME, *(start - left - 6 for start in later[:1])])
        name = metrics.elidedText(span.text, Qt.TextElideMode.ElideRight, max(0, room))
        if height is not None and name.strip("…") and not is_on_swallow:
            names.append((QPointF(left + 3, height), name))
            lines[height] = left + metrics.horizontalAdvance(name) + 5
    return names


def scale_of(time_s: Floats, values: Floats, spans: Sequence[Span]) -> tuple[float, float, bool]:
    """Return the middle of a trace, how far it reaches either way, and whether a swallow set that scale.

    Swallows set the scale if there are any, and else all but the coughs, speech and movements. At least one value
    must be finite.
    """
    is_known = np.isfinite(values)
    is_swallow = np.zeros(len(values), bool)
    is_calm = is_known.copy()
    for span in spans:
        first, last = np.searchsorted(time_s, (span.start_s, span.stop_s))
        if span.kind in _SWALLOW_KINDS:
            is_swallow[first:last] = True
        elif span.kind == "other":
            is_calm[first:last] = False
    is_swallow &= is_calm
    chosen = next(flags for flags in (is_swallow, is_calm, is_known) if flags.any())
    low, high = float(values[chosen].min()), float(values[chosen].max())
    reach = _round_up((high - low) / 2 or 1.0)
    if max(high, -low) > 1.5 * reach:
        return (high + low) / 2, reach, chosen is is_swallow
    return 0.0, _round_up(max(high, -low) or 1.0), chosen is is_swallow


def fitted(scaled: Floats) -> Floats:
    """Return a trace within -1 and 1. If it reaches further, its peaks are squeezed, so that they keep their shape."""
    beyond = np.maximum(np.abs(scaled) - _KNEE, 0) / (1 - _KNEE)
    most = np.nanmax(beyond)
    if most <= 1:
        return scaled
    squeezed: Floats = np.sign(scaled) * (1 - _KNEE) * np.log1p(beyond) / np.log1p(most)
    return np.clip(scaled, -_KNEE, _KNEE) + squeezed


def _round_up(value: float) -> float:
    power = 10.0 ** floor(log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))
