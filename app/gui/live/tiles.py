"""A row of tiles, one a step, each with its trace, count, verdicts and signs. They fill as the screening goes."""

from collections import Counter

import numpy as np
from pyqtgraph import arrayToQPath
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from app.exam.bolus_checks import CheckedBolus
from app.exam.exam import Exam
from app.exam.protocol import IDDSI, Step
from app.exam.visit import tests_in
from app.gui.lanes import Span, fitted, scale_of
from app.gui.theme import COLOURS, HEADING
from app.gui.verdict_view import VERDICT_SIGNS
from app.gui.widgets import column, label, make_card, paint, panel, row, set_style_property
from app.reports.feature_names import naming_features
from app.screening.live.traces import Envelope
from app.wording import counted

_LEAST_WIDTH = 190
_LEAST_SECONDS = 10.0  # of an open step's tile, so that its trace fills from the left
_CURSOR_STEPS = 50  # arrow presses across one tile
_QUIET_SHRINK = 4  # without a swallow, so that noise does not fill the tile and pass for one


class TileRow(QScrollArea):
    """With a cursor, a click or the Left and Right keys choose a moment in a tile."""

    picked = Signal(int)  # the cursor's sample

    def __init__(self, trace: Envelope) -> None:
        super().__init__(widgetResizable=True)
        self.tiles: list[Tile] = []
        self._trace = trace
        self._cursor: int | None = None
        self._rate_hz = 1.0
        self._row = row()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName("The steps")
        self.setWidget(panel(self._row))
        self.setMinimumHeight(112)
        self.horizontalScrollBar().rangeChanged.connect(lambda: QTimer.singleShot(0, self, self._reveal_open))

    def show_exam(
        self, exam: Exam, *, hides_verdicts: bool = False, has_ended: bool = True, test: int | None = None
    ) -> None:
        """Show a tile for each bolus of a test so far, voided ones too, and then for each step still to come.

        `test` counts from 1, and is the newest by default.
        """
        self._rate_hz = exam.rate_hz
        tests = tests_in(exam.record.marks, exam.record.facts) if exam.protocol else []
        given = tests[test - 1 if test else -1] if tests else None
        boluses = [checked for checked in exam.boluses if given is None or checked.bolus.test == given.number]
        has_ended = has_ended or bool(given and given.end is not None)
        first_to_come = 0
        for last in boluses[-1:]:
            is_to_be_repeated = last.bolus.void_reason and not has_ended
            first_to_come = (last.bolus.step or 0) + (0 if is_to_be_repeated else 1)
        before = max((c.bolus.number for c in exam.boluses if given and c.bolus.test < given.number), default=0)
        to_come = list(enumerate(given.protocol.sequence if given else [], start=before + 1))[first_to_come:]
        self._set_count(len(boluses) + len(to_come))
        shows_verdicts = exam.evidence.classifier_used and not hides_verdicts
        was_open = [tile.is_open for tile in self.tiles]
        for tile, checked in zip(self.tiles, boluses, strict=False):
            tile.show_bolus(checked, exam, shows_verdicts=shows_verdicts, has_ended=has_ended)
        for tile, (number, step) in zip(self.tiles[len(boluses) :], to_come, strict=True):
            tile.show_step(number, step, "not done" if has_ended else "to come")
        if was_open != [tile.is_open for tile in self.tiles]:
            QTimer.singleShot(0, self, self._reveal_open)
        self.setVisible(bool(self.tiles))

    def redraw(self) -> None:
        for tile in self.tiles:
            tile.plot.update()

    def set_cursor(self, at: int) -> None:
        self._cursor = at
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for tile in self.tiles:
            holds_it = tile.plot.start_s <= at / self._rate_hz < tile.plot.stop_s
            tile.plot.cursor_s = at / self._rate_hz if holds_it else None
            set_style_property(tile, "current", holds_it)
            if holds_it:
                self.ensureWidgetVisible(tile, 0, 0)
        self.redraw()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        direction = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        plots = [tile.plot for tile in self.tiles if tile.plot.stop_s > tile.plot.start_s]
        if self._cursor is None or direction is None or not plots:
            super().keyPressEvent(event)
            return
        now_s = self._cursor / self._rate_hz
        here = min(plots, key=lambda plot: max(plot.start_s - now_s, now_s - plot.stop_s))
        wanted_s = now_s + direction * min(1.0, (here.stop_s - here.start_s) / _CURSOR_STEPS)
        self._pick(min(max(wanted_s, plots[0].start_s), plots[-1].stop_s - 0.01))

    def _reveal_open(self) -> None:
        for tile in self.tiles:
            if tile.is_open:
                self.ensureWidgetVisible(tile, _LEAST_WIDTH // 2, 0)

    def _pick(self, time_s: float) -> None:
        if self._cursor is not None:
            self.set_cursor(round(time_s * self._rate_hz))
            self.picked.emit(self._cursor)

    def _set_count(self, count: int) -> None:
        while len(self.tiles) < count:
            tile = Tile(self._trace)
            tile.plot.clicked.connect(self._pick)
            self.tiles.append(tile)
            self._row.addWidget(tile, 1)
        while len(self.tiles) > count:
            tile = self.tiles.pop()
            tile.hide()
            tile.deleteLater()


class Tile(QWidget):
    def __init__(self, trace: Envelope) -> None:
        super().__init__()
        self.is_open = False
        self.title = label(dim=True, wrap=False, shrinks=True)
        self.count = label(pixels=HEADING, bold=True, wrap=False)
        self.verdicts = label(bold=True, wrap=False, shrinks=True)
        self.state = label(wrap=False, shrinks=True)
        self.state.setContentsMargins(4, 1, 4, 1)
        self.plot = _Plot(trace)
        layout = column(self.title, (self.plot, 1), row(self.count, (self.verdicts, 1)), self.state)
        layout.setSpacing(1)
        layout.setContentsMargins(8, 4, 8, 5)
        self.setLayout(layout)
        self.setMinimumWidth(_LEAST_WIDTH)
        make_card(self)

    def show_step(self, number: int, step: Step, state: str) -> None:
        self._show(f"{number}. {_given(step.iddsi, step.volume_ml, step.posture)}", "", "", state, None)
        self._set_open(False)
        self.plot.show_span(0.0, 0.0, [])

    def show_bolus(self, checked: CheckedBolus, exam: Exam, *, shows_verdicts: bool, has_ended: bool) -> None:
        bolus = checked.bolus
        rate_hz = exam.rate_hz
        again = " again" if bolus.is_repeat else ""
        title = f"{bolus.number}{again}. {_given(bolus.iddsi, bolus.volume_ml, bolus.posture)}"
        is_open = not has_ended and (bolus.stop is None or bolus.stop > exam.record.samples)
        tally = Counter(str(swallow.verdict) for swallow in checked.swallows if shows_verdicts)
        worst_first = [verdict for verdict in ("unsafe", "undetermined", "safe") if verdict in tally]
        verdicts = ", ".join(f"{VERDICT_SIGNS[verdict]} {tally[verdict]} {verdict}" for verdict in worst_first)
        state, tone = _state(checked, is_open=is_open, is_unsafe="unsafe" in tally)
        self._show(title, counted(len(checked.swallows), "swallow"), verdicts, state, tone)
        if exam.record.is_growing:
            self._set_open(is_open)

        sounds = (*checked.signs, *checked.possible_coughs)
        start_s = bolus.start / rate_hz
        stop_s = max([checked.stop, *(sound.offset + rate_hz / 2 for sound in sounds)]) / rate_hz
        if is_open:
            stop_s = max(stop_s, start_s + (bolus.seconds or _LEAST_SECONDS))
        spans = [
            Span(swallow.onset / rate_hz, swallow.offset / rate_hz, swallow.verdict if tally else "swallow", "")
            for swallow in checked.swallows
        ]
        for seen in (*sounds, *checked.unclear):
            if seen.stands:
                letter = seen.kind[0].upper() if seen in checked.signs else "C?" if seen in sounds else "?"
                spans.append(Span(seen.onset / rate_hz, seen.offset / rate_hz, "other", letter))
        self.plot.show_span(start_s, stop_s, spans)

    def _set_open(self, is_open: bool) -> None:
        self.is_open = is_open
        set_style_property(self, "current", is_open)

    def _show(self, title: str, count: str, verdicts: str, state: str, tone: str | None) -> None:
        self.title.setText(title)
        self.count.setText(count)
        self.verdicts.setText(verdicts)
        self.state.setText(state)
        paint(self.state, tone)
        self.setAccessibleName(". ".join(filter(None, [title, count, verdicts, state])))


def _given(iddsi: int | None, volume_ml: float | None, posture: str) -> str:
    parts = ["Saliva" if iddsi is None else IDDSI[iddsi].capitalize()]
    if volume_ml:
        parts.append(f"{volume_ml:g} mL")
    if posture not in ("", "neutral"):
        parts.append(posture)
    return ", ".join(parts)


def _state(checked: CheckedBolus, *, is_open: bool, is_unsafe: bool) -> tuple[str, str | None]:
    """Return the worst that there is to say of a bolus, and its colour. One with nothing against it gets no colour."""
    bolus = checked.bolus
    signs = Counter(sign.kind.replace("_", " ") for sign in checked.signs if sign.stands)
    against = [kind if count == 1 else f"{kind} ({count})" for kind, count in signs.items()]
    against += checked.referrals
    if is_unsafe and not against:
        against.append("unsafe swallow")
    left_out = []
    if not bolus.counts:
        left_out.append("skipped" if bolus.skipped else f"voided: {bolus.void_reason}")
    if against:
        return f"! {', '.join([*against, *left_out])}", "unsafe"
    if any(sound.stands for sound in checked.possible_coughs):
        return f"? {', '.join(['possible cough', *left_out])}", "notice"
    if left_out:
        return left_out[0], "undetermined"
    if checked.flaws:
        return f"? {naming_features(checked.flaws[0])}", "notice"
    if is_open:
        return "under way", None
    if checked.asked:
        return f"? {len(checked.asked)} to settle", "notice"
    if not checked.measures["swallows"]:
        return "? no swallow found", "notice"
    return "no sign so far" if checked.doubts else "no sign", None


class _Plot(QWidget):
    """One step's trace, scaled to its swallows, with a letter for each sign."""

    clicked = Signal(float)

    def __init__(self, trace: Envelope) -> None:
        super().__init__()
        self.start_s = 0.0
        self.stop_s = 0.0
        self.cursor_s: float | None = None
        self.spans: list[Span] = []
        self._trace = trace
        self.setMinimumHeight(28)

    def show_span(self, start_s: float, stop_s: float, spans: list[Span]) -> None:
        if (start_s, stop_s, spans) != (self.start_s, self.stop_s, self.spans):
            self.start_s, self.stop_s = start_s, stop_s
            self.spans = spans
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.stop_s > self.start_s:
            self.clicked.emit(self.start_s + (self.stop_s - self.start_s) * event.position().x() / self.width())

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.stop_s <= self.start_s:
            return
        with QPainter(self) as painter:
            for span in self.spans:
                colour = QColor(COLOURS[span.kind])
                colour.setAlpha(70 if span.stop_s > span.start_s else 255)
                left = self._x(span.start_s)
                painter.fillRect(QRectF(left, 0, max(2.0, self._x(span.stop_s) - left), self.height()), colour)
            painter.setPen(QPen(self.palette().text().color(), 0))
            self._draw_trace(painter)
            for span in self.spans:
                rightmost = self.width() - painter.fontMetrics().horizontalAdvance(span.text)
                painter.drawText(QPointF(min(self._x(span.start_s) + 3, rightmost), 12), span.text)
            if self.cursor_s is not None:
                painter.fillRect(QRectF(self._x(self.cursor_s), 0, 2, self.height()), self.palette().link())

    def _draw_trace(self, painter: QPainter) -> None:
        time_s, values = self._trace.outline(self.start_s, self.stop_s, self.width())
        is_known = np.isfinite(values)
        if is_known.any():
            middle, reach, shows_swallow = scale_of(time_s, values, self.spans)
            if not shows_swallow:
                reach *= _QUIET_SHRINK
            heights = (1 - fitted((values - middle) / reach)) * (self.height() - 1) / 2
            lefts = (time_s - self.start_s) / (self.stop_s - self.start_s) * self.width()
            painter.drawPath(arrayToQPath(lefts, heights, connect="finite"))

    def _x(self, time_s: float) -> float:
        return (time_s - self.start_s) / (self.stop_s - self.start_s) * self.width()
