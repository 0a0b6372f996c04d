"""The overview bar and the zoomable traces. What is drawn depends on the view, not on the recording's length."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import QWidget

from app.gui import keys
from app.gui.jobs import Job, LatestJobRunner, Progress
from app.gui.lanes import Lanes, Span
from app.gui.review.controls import tool
from app.gui.theme import COLOURS, GAP
from app.gui.widgets import choice, column, row
from app.research.stages import STAGES, CloseUp, close_up
from app.screening.live.traces import Traces
from app.screening.overview import Overview, overview
from app.session.recording import Recording, in_blocks_of
from hardware.roles import ROLE_NAMES, Role

_CLOSE_S = 30.0  # a wider view is drawn from minima and maxima
_MARGIN_S = 2.0  # cleaning is unreliable this near the edge of what was loaded
_LONGEST_CLEANED_S = 24 * 3600
_SPECTROGRAM = "spectrogram"
_GAINS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_RAW = STAGES[0]
_CLEANED = STAGES[-1]

_Lanes = list[tuple[Role, str]]  # each a channel and a stage


class SignalView(QWidget):
    clicked = Signal(float)
    dragged = Signal(float, float)  # the selected swallow's new edges
    gain_changed = Signal(float)
    overview_ended = Signal()  # whether or not it could be made
    failed = Signal(str)

    def __init__(self, recording: Recording, extra_tool: QWidget) -> None:
        super().__init__()
        self.close_up: CloseUp | None = None
        self.whole: Overview | None = None
        self.cleaned_share: float | None = None  # of the recording, for wide views. None until one is asked for
        self._recording = recording
        self._duration_s = recording.duration_s
        self._traces = Traces(recording.info, min(self._duration_s, _LONGEST_CLEANED_S))
        self._shown: _Lanes = []
        self._requested = (0.0, 0.0)
        self._loader = LatestJobRunner(self, self._take_close_up, self.failed.emit)
        self._build()
        self._build_tools(extra_tool)
        self._show_lanes()
        self.set_view(0, 20)
        Job(self, partial(overview, recording), self._show_overview, failed=self._lack_overview)

    @property
    def view(self) -> tuple[float, float]:
        start_s, stop_s = self.lanes.viewRange()[0]
        return start_s, stop_s

    @property
    def units(self) -> dict[Role, str]:
        return self._traces.units

    def set_compact(self, is_compact: bool) -> None:
        """Switch to or from the compact view.

        Beside the video there is room for the cleaned traces only, and for fewer seconds.
        """
        if self.channel.currentIndex() < 2:
            self.channel.setCurrentIndex(1 if is_compact else 0)
        self.overview.setFixedHeight(40 if is_compact else 70)
        for lanes in (self.lanes, self.overview):
            lanes.getAxis("left").setWidth(92 if is_compact else 136)
        start_s, stop_s = self.view
        if is_compact and stop_s - start_s > 8:
            self.set_view(self.cursor_line.value() - 2, 8)

    def change_gain(self, steps: int) -> None:
        self.gain.setCurrentIndex(min(max(self.gain.currentIndex() + steps, 0), len(_GAINS) - 1))

    def set_spans(self, spans: list[Span]) -> None:
        """Show these spans on the lanes and the overview. The swallows among them set the traces' scale."""
        for lanes in (self.lanes, self.overview):
            lanes.overlay.set_spans(spans)
        self._draw_overview()
        self._redraw()

    def set_view(self, start_s: float, seconds: float) -> None:
        seconds = min(max(seconds, 20 / self._recording.info.rate_hz), self._duration_s)
        start_s = min(max(start_s, 0.0), self._duration_s - seconds)
        self.lanes.setXRange(start_s, start_s + seconds, padding=0)

    def zoom(self, factor: float) -> None:
        """Zoom around the cursor if it is in view, or else around the middle."""
        start_s, stop_s = self.view
        at_s = self.cursor_line.value()
        at_s = at_s if start_s <= at_s <= stop_s else (start_s + stop_s) / 2
        self.set_view(at_s - (at_s - start_s) * factor, (stop_s - start_s) * factor)

    def pan(self, share: float) -> None:
        start_s, stop_s = self.view
        self.set_view(start_s + share * (stop_s - start_s), stop_s - start_s)

    def set_cursor(self, at_s: float) -> None:
        """Move the cursor. The view follows when the cursor leaves it."""
        self.cursor_line.setValue(at_s)
        self.bring_into_view(at_s, at_s)

    def bring_into_view(self, from_s: float, to_s: float) -> None:
        start_s, stop_s = self.view
        if from_s < start_s or to_s > stop_s:
            self.set_view(from_s - 0.2 * (stop_s - start_s), stop_s - start_s)

    def select(self, span: tuple[float, float] | None, *, movable: bool = True) -> None:
        self.selection.blockSignals(True)
        self.selection.setRegion(span or (0, 0))
        self.selection.blockSignals(False)
        self.selection.setMovable(movable)
        self.selection.setVisible(span is not None)

    def _build(self) -> None:
        self.overview = Lanes(compact=True)
        self.overview.setAccessibleName("Overview of the whole recording")
        self.overview.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.lanes = Lanes()
        self.lanes.setMinimumHeight(90)
        self.lanes.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # so that a click on the traces leaves a text box
        self.overview.set_lanes(["Overview"])
        self.overview.setFixedHeight(70)
        self.overview.setXRange(0, self._duration_s, padding=0)
        self.lanes.setMouseEnabled(x=True, y=False)
        self.lanes.setLimits(
            xMin=0, xMax=self._duration_s, minXRange=min(self._duration_s, 20 / self._recording.info.rate_hz)
        )
        accent = pg.mkPen(COLOURS["swallow"], width=2)
        bounds = (0, self._duration_s)
        self._window = pg.LinearRegionItem(pen=accent, brush=(123, 82, 185, 50), bounds=bounds)
        self.selection = pg.LinearRegionItem(
            pen=pg.mkPen(COLOURS["swallow"], width=3),
            hoverPen=pg.mkPen(COLOURS["swallow"], width=5),
            brush=(123, 82, 185, 30),
            hoverBrush=(123, 82, 185, 30),
            bounds=bounds,
        )
        self.cursor_line = pg.InfiniteLine(pen=pg.mkPen("#e0218a", width=2))
        self.image = pg.ImageItem()
        self.image.setColorMap("viridis")
        self.image.setZValue(-5)
        self.overview.addItem(self._window, ignoreBounds=True)
        for item in (self.image, self.selection, self.cursor_line):
            self.lanes.addItem(item, ignoreBounds=True)
        self.select(None)
        self.lanes.sigXRangeChanged.connect(self._redraw)
        self.lanes.scene().sigMouseClicked.connect(lambda event: self._click(self.lanes, event))
        self.overview.scene().sigMouseClicked.connect(lambda event: self._click(self.overview, event))
        self._window.sigRegionChanged.connect(
            lambda: self.set_view(self._window.getRegion()[0], np.ptp(self._window.getRegion()))
        )
        self.selection.sigRegionChangeFinished.connect(lambda: self.dragged.emit(*self.selection.getRegion()))

    def _build_tools(self, extra_tool: QWidget) -> None:
        roles = list(self._traces.units)
        self._choices: dict[str, _Lanes] = {
            "Raw and cleaned": [(role, stage) for role in roles for stage in (_RAW, _CLEANED)],
            "Cleaned": [(role, _CLEANED) for role in roles],
            **{f"{ROLE_NAMES[r]}, every stage": [(r, stage) for stage in (*STAGES, _SPECTROGRAM)] for r in roles},
        }
        self.channel = choice((title, title) for title in self._choices)
        self.channel.setAccessibleName("Traces shown")
        self.channel.currentIndexChanged.connect(self._show_lanes)
        self.gain = choice(((f"Gain {gain:g}", gain) for gain in _GAINS), 1.0)
        self.gain.setAccessibleName("Gain")
        self.gain.setToolTip(f"Gain ({keys.MORE_GAIN.shown} and {keys.LESS_GAIN.shown})")
        self.gain.currentIndexChanged.connect(self._show_gain)
        zoom_out = tool("Zoom out of the traces", lambda: self.zoom(2.0), keys.ZOOM_OUT, icon="less")
        zoom_in = tool("Zoom into the traces", lambda: self.zoom(0.5), keys.ZOOM_IN, icon="add")
        tools = row(self.channel, self.gain, zoom_out, zoom_in, None, extra_tool)
        self.setLayout(layout := column(tools, self.overview, (self.lanes, 1)))
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (tools, layout):
            part.setSpacing(GAP // 2)

    def _show_lanes(self) -> None:
        self._shown = self._choices[self.channel.currentData()]
        names = [stage if stage == _SPECTROGRAM else f"{ROLE_NAMES[role]} {stage}" for role, stage in self._shown]
        self.lanes.set_lanes(names or ["No sensor"])
        self._show_spectrogram()
        self._redraw()

    def _show_gain(self) -> None:
        self.lanes.gain = self.gain.currentData()
        self._redraw()
        self.gain_changed.emit(self.gain.currentData())

    def _click(self, lanes: Lanes, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(lanes.getViewBox().mapSceneToView(event.scenePos()).x())

    def _show_overview(self, whole: Overview) -> None:
        self.whole = whole
        self._draw_overview()
        self._redraw()
        self.overview_ended.emit()

    def _lack_overview(self, problem: str) -> None:
        self.failed.emit(problem)
        self.overview_ended.emit()

    def _draw_overview(self) -> None:
        if self.whole and self.whole.raw:
            time_s, values = next(iter(self.whole.raw.values())).outline(0, self._duration_s)
            self.overview.draw(0, time_s, values, "")

    def _clean_whole(self, progress: Progress) -> None:
        recording = self._recording
        for item in in_blocks_of(round(10 * recording.info.rate_hz), recording.read()):
            self._traces.push_cleaned(item)
            progress(0.99 * item.stop / recording.samples)
        self._traces.finish()

    def _show_cleaned(self, share: float | None) -> None:
        """Redraw as more of the signal is cleaned. `share` is None when it is all done."""
        if share is None or share - (self.cleaned_share or 0.0) > 0.05:
            self.cleaned_share = share or 1.0
            self._redraw()

    def _redraw(self) -> None:
        start_s, stop_s = self.view
        self._window.blockSignals(True)
        self._window.setRegion((start_s, stop_s))
        self._window.blockSignals(False)
        if not self._shown:
            return
        is_close = stop_s - start_s <= _CLOSE_S
        if is_close:
            self._load_around(start_s, stop_s)
        elif self.cleaned_share is None:
            self.cleaned_share = 0.0
            Job(self, self._clean_whole, self._show_cleaned, failed=self.failed.emit, progress=self._show_cleaned)
        near = self.close_up
        if not (is_close and near and near.start_s <= start_s and stop_s <= near.stop_s):
            near = None
        self.image.setVisible(near is not None and self._shown[-1][1] == _SPECTROGRAM)
        coarse: dict[str, Any] = {_RAW: self.whole.raw if self.whole else {}, _CLEANED: self._traces.cleaned}
        for lane, (role, stage) in enumerate(self._shown):
            signal = near.signals.get((role, stage)) if near else coarse.get(stage, {}).get(role)
            if signal:
                time_s, values = signal.outline(start_s, stop_s)
                self.lanes.draw(lane, time_s, values, self._traces.units[role])
                continue
            remark = "" if is_close else "zoom in to see"
            if near:
                remark = f"0 to {near.spectrograms[role].top_hz:g} Hz"
            self.lanes.draw(lane, np.empty(0), np.empty(0), "", otherwise=remark)

    def _load_around(self, start_s: float, stop_s: float) -> None:
        if not (self._requested[0] <= start_s - _MARGIN_S and stop_s + _MARGIN_S <= self._requested[1]):
            spare_s = max(2 * _MARGIN_S, (stop_s - start_s) / 2) + _MARGIN_S
            self._requested = span = (start_s - spare_s, stop_s + spare_s)
            self._loader.request(lambda _: close_up(self._recording, *span))

    def _take_close_up(self, loaded: CloseUp) -> None:
        self.close_up = loaded
        self._show_spectrogram()
        self._redraw()

    def _show_spectrogram(self) -> None:
        if self.close_up and self._shown[-1][1] == _SPECTROGRAM:
            found = self.close_up.spectrograms[self._shown[-1][0]]
            self.image.setImage(found.decibels, levels=(found.decibels.max() - 55, found.decibels.max()))
            self.image.setRect(QRectF(found.start_s, -len(self._shown), found.seconds, 0.97))
