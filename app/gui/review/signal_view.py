"""The overview bar and the zoomable traces. What is drawn depends on the view, not on the recording's length."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import QWidget

from app.gui.jobs import Job, Latest, Progress
from app.gui.lanes import Lanes, Span
from app.gui.theme import COLOURS
from app.gui.widgets import column
from app.recordings.recording import Recording, in_blocks_of
from app.research.stages import STAGES, CloseUp, close_up
from app.screening.live.traces import Traces
from hardware.rig import ROLE_NAMES, Role

_CLOSE_S = 30.0  # a wider view is drawn from minima and maxima
_MARGIN_S = 2.0  # cleaning is unreliable this near the edge of what was loaded
_LONGEST_OVERVIEW_S = 24 * 3600
_SPECTROGRAM = "spectrogram"


class SignalView(QWidget):
    clicked = Signal(float)
    dragged = Signal(float, float)  # the selected swallow's new edges
    failed = Signal(str)

    def __init__(self, recording: Recording) -> None:
        super().__init__()
        self._recording, self._duration_s = recording, recording.duration_s
        self._traces = Traces(recording.info, min(self._duration_s, _LONGEST_OVERVIEW_S))
        self._shown: list[tuple[Role, str]] = []
        self._requested = (0.0, 0.0)
        self.loaded_share = 0.0
        self.close_up: CloseUp | None = None
        self._loader = Latest(self, self._take_close_up, self.failed.emit)
        self._build()
        self.show_channel(None)
        self.set_view(0, 20)
        Job(
            self,
            self._read_overview,
            lambda _: self._show_overview(2.0),
            failed=self.failed.emit,
            progress=self._show_overview,
        )

    @property
    def view(self) -> tuple[float, float]:
        start_s, stop_s = self.lanes.viewRange()[0]
        return start_s, stop_s

    def show_channel(self, role: Role | None) -> None:
        """One channel at every stage with its spectrogram, or all channels raw and cleaned."""
        pairs = [(r, stage) for r in self._traces.raw for stage in (STAGES[0], STAGES[-1])]
        self._shown = [(role, stage) for stage in (*STAGES, _SPECTROGRAM)] if role else pairs
        self.lanes.set_lanes(
            [stage if stage == _SPECTROGRAM else f"{ROLE_NAMES[r]} {stage}" for r, stage in self._shown]
        )
        self._show_spectrogram()
        self._redraw()

    def set_spans(self, spans: list[Span]) -> None:
        for lanes in (self.lanes, self.overview):
            lanes.overlay.set_spans(spans)

    def set_view(self, start_s: float, seconds: float) -> None:
        seconds = min(max(seconds, 20 / self._recording.info.rate_hz), self._duration_s)
        start_s = min(max(start_s, 0.0), self._duration_s - seconds)
        self.lanes.setXRange(start_s, start_s + seconds, padding=0)

    def zoom(self, factor: float) -> None:
        """Around the cursor if that is in view."""
        (start_s, stop_s), at_s = self.view, self.cursor_line.value()
        at_s = at_s if start_s <= at_s <= stop_s else (start_s + stop_s) / 2
        self.set_view(at_s - (at_s - start_s) * factor, (stop_s - start_s) * factor)

    def pan(self, share: float) -> None:
        start_s, stop_s = self.view
        self.set_view(start_s + share * (stop_s - start_s), stop_s - start_s)

    def set_cursor(self, at_s: float) -> None:
        """The view follows when the cursor leaves it."""
        self.cursor_line.setValue(at_s)
        start_s, stop_s = self.view
        if not start_s <= at_s <= stop_s:
            self.set_view(at_s - 0.2 * (stop_s - start_s), stop_s - start_s)

    def select(self, span: tuple[float, float] | None, *, movable: bool = True) -> None:
        self.selection.blockSignals(True)
        self.selection.setRegion(span or (0, 0))
        self.selection.blockSignals(False)
        self.selection.setMovable(movable)
        self.selection.setVisible(span is not None)

    def _build(self) -> None:
        self.overview, self.lanes = Lanes(compact=True), Lanes()
        self.overview.set_lanes(["Overview"])
        self.overview.setFixedHeight(70)
        self.overview.setXRange(0, self._duration_s, padding=0)
        self.lanes.setMouseEnabled(x=True, y=False)
        self.lanes.setLimits(
            xMin=0, xMax=self._duration_s, minXRange=min(self._duration_s, 20 / self._recording.info.rate_hz)
        )
        accent, bounds = pg.mkPen(COLOURS["swallow"], width=2), (0, self._duration_s)
        self._window = pg.LinearRegionItem(pen=accent, brush=(123, 82, 185, 50), bounds=bounds)
        self.selection = pg.LinearRegionItem(
            pen=accent,
            hoverPen=pg.mkPen(COLOURS["swallow"], width=5),
            brush=(0, 0, 0, 0),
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
        self.setLayout(layout := column(self.overview, (self.lanes, 1)))
        layout.setContentsMargins(0, 0, 0, 0)

    def _click(self, lanes: Lanes, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(lanes.getViewBox().mapSceneToView(event.scenePos()).x())

    def _read_overview(self, progress: Progress) -> None:
        """The raw traces first, since they are quick."""
        recording = self._recording
        for done, push in enumerate((self._traces.push_raw, self._traces.push_cleaned)):
            for item in in_blocks_of(round(10 * recording.info.rate_hz), recording.read()):
                push(item)
                progress(done + item.stop / recording.samples)
        self._traces.finish()

    def _show_overview(self, share: float) -> None:
        if share - self.loaded_share > 0.1 or share == 2.0 or self.loaded_share < 1 <= share:
            self.loaded_share = share
            self.overview.draw(0, *next(iter(self._traces.raw.values())).outline(0, self._duration_s), "")
            self._redraw()

    def _redraw(self) -> None:
        start_s, stop_s = self.view
        self._window.blockSignals(True)
        self._window.setRegion((start_s, stop_s))
        self._window.blockSignals(False)
        is_close = stop_s - start_s <= _CLOSE_S
        if is_close:
            self._load_around(start_s, stop_s)
        near = (
            self.close_up
            if is_close and self.close_up and self.close_up.start_s <= start_s and stop_s <= self.close_up.stop_s
            else None
        )
        self.image.setVisible(near is not None and self._shown[-1][1] == _SPECTROGRAM)
        for lane, (role, stage) in enumerate(self._shown):
            coarse = {"raw": self._traces.raw, "cleaned": self._traces.cleaned}.get(stage, {}).get(role)
            signal = near.signals.get((role, stage)) if near else coarse
            if signal:
                self.lanes.draw(lane, *signal.outline(start_s, stop_s), self._traces.units[role])
            else:
                self.lanes.draw(
                    lane,
                    np.empty(0),
                    np.empty(0),
                    "",
                    otherwise=f"0 to {near.spectrograms[role].top_hz:g} Hz"
                    if near
                    else ""
                    if is_close
                    else "zoom in to see",
                )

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
        role, stage = self._shown[-1]
        if self.close_up and stage == _SPECTROGRAM:
            found = self.close_up.spectrograms[role]
            self.image.setImage(found.decibels, levels=(found.decibels.max() - 55, found.decibels.max()))
            self.image.setRect(QRectF(found.start_s, -len(self._shown), found.seconds, 0.97))
