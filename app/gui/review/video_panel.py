"""The video with its controls: the clips, the scrubber, the picture's look, and aligning."""

from math import log2

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QMouseEvent
from PySide6.QtWidgets import QComboBox, QSlider, QStyle, QWidget

from app.gui import keys
from app.gui.review.clip_deck import ClipDeck
from app.gui.review.controls import slider, toggle, tool
from app.gui.review.desk import ReviewState
from app.gui.review.swallow_card import selection_text
from app.gui.review.xray_view import LEAST_CONTRAST, MOST_CONTRAST, MOST_ZOOM, XrayView
from app.gui.theme import GAP
from app.gui.widgets import card, column, fill_choice, label, panel, row

_STEPS = 20  # of a slider, for each doubling


class VideoPanel(QWidget):
    """A part of the page, or a window of its own."""

    own_window_wanted = Signal(bool)

    def __init__(self, desk: ReviewState, deck: ClipDeck) -> None:
        super().__init__()
        self._desk = desk
        self._deck = deck
        self._clip_names: list[str] = []
        self.picture = XrayView()
        self.chooser = QComboBox()
        self.chooser.setAccessibleName("Clip")
        self.chooser.setFixedWidth(150)
        self.chooser.activated.connect(lambda at: deck.choose(deck.clips[at]))
        self.scrubber = _Scrubber()
        self.scrubber.valueChanged.connect(deck.go_to_frame)
        self._look_row = self._build_look_row()
        self._align_row = self._build_align_row()
        self.unlinked = toggle(
            "Unlink the video, to align it", lambda on: deck.set_linked(not on), keys.LINK, icon="link", text="Align"
        )
        adjust = toggle("Zoom, contrast and brightness", self._look_row.setVisible, icon="contrast", text="Picture")
        self.own_window = toggle(
            "Show the video in its own window", self.own_window_wanted.emit, keys.OWN_WINDOW, icon="monitor"
        )
        controls = row(self.chooser, (self.scrubber, 1), adjust, self.unlinked, self.own_window)
        self.setLayout(layout := column((self.picture, 1), self._look_row, self._align_row, controls))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(GAP // 2)
        self.setWindowTitle("Swallowscope: video")
        self._look_row.hide()
        self.picture.look_changed.connect(self._show_look)
        deck.pictured.connect(self.picture.show_frame)
        deck.changed.connect(self._show)
        desk.selection_changed.connect(self._show)

    def closeEvent(self, event: QCloseEvent) -> None:
        """Put the video back in the page when its own window is closed."""
        event.ignore()
        self.own_window_wanted.emit(False)

    def _build_look_row(self) -> QWidget:
        adjust = self.picture.adjust
        self.zoom = slider("Zoom", 0, _position(MOST_ZOOM), lambda at: adjust(zoom=2 ** (at / _STEPS)))
        self.contrast = slider(
            "Contrast",
            _position(LEAST_CONTRAST),
            _position(MOST_CONTRAST),
            lambda at: adjust(contrast=2 ** (at / _STEPS)),
        )
        self.brightness = slider("Brightness", -_STEPS, _STEPS, lambda at: adjust(brightness=at / _STEPS))
        self.invert = toggle("Invert black and white", lambda on: adjust(is_inverted=on), keys.INVERT, text="Invert")
        self.deinterlace = toggle("Show each frame's first field only", self._deck.set_deinterlace, text="Deinterlace")
        sliders = (self.zoom, self.contrast, self.brightness)
        parts = [part for control in sliders for part in (label(control.accessibleName(), wrap=False), control)]
        reset = tool("Show the picture as it was recorded", self.picture.reset, keys.RESET_PICTURE, text="Reset")
        return panel(row(*parts, self.invert, self.deinterlace, reset))

    def _build_align_row(self) -> QWidget:
        self.second_point = toggle(
            "Keep the first point, and correct the drift", lambda _: None, text="As second point"
        )
        self.to_sync = tool(
            "This frame was taken at the sync mark nearest the cursor", self._align_to_sync, text="Align to sync mark"
        )
        to_cursor = tool(
            "This frame was taken at the cursor", lambda: self._align(self._desk.cursor_s), text="Align to cursor"
        )
        remove = tool("Take this clip out of the session. Its file stays", self._deck.remove, text="Remove clip")
        advice = label(
            "Step to a frame whose moment you know, such as the sync flash, and click that moment in the traces."
        )
        return card(column(advice, row(self.to_sync, to_cursor, self.second_point, None, remove)), GAP)

    def _sync_times_s(self) -> list[float]:
        return [mark.at / self._desk.rate_hz for mark in self._desk.review.exam.record.marks if mark.kind == "sync"]

    def _align_to_sync(self) -> None:
        self._align(min(self._sync_times_s(), key=lambda at_s: abs(at_s - self._desk.cursor_s)))

    def _align(self, signal_s: float) -> None:
        self._deck.align(signal_s, is_second=self.second_point.isChecked())

    def _show(self) -> None:
        deck = self._deck
        names = [f"{number}. {clip.name}" for number, clip in enumerate(deck.clips, start=1)]
        if names != self._clip_names:
            self._clip_names = names
            fill_choice(self.chooser, ((name, None) for name in names))
        if deck.clip is None:
            return
        self.chooser.setCurrentIndex(deck.clips.index(deck.clip))
        self.scrubber.blockSignals(True)
        self.scrubber.setMaximum(len(deck.video.times_s) - 1 if deck.video else 0)
        if deck.index is not None:
            self.scrubber.setValue(deck.index)
        self.scrubber.blockSignals(False)
        self.unlinked.setChecked(not deck.is_linked)
        self.deinterlace.setChecked(deck.clip.deinterlace)
        self._align_row.setVisible(not deck.is_linked)
        if deck.is_linked:
            self.second_point.setChecked(False)
        else:
            self.to_sync.setEnabled(bool(self._sync_times_s()))
            self.second_point.setEnabled(deck.clip.is_aligned)
        heading = selection_text(self._desk) if deck.is_linked else "Unlinked from the signal"
        self.picture.set_words(heading, self._caption())

    def _caption(self) -> str:
        """Return the caption of the frame that is on the screen, which may lag."""
        deck = self._deck
        index = deck.index_on_screen
        if deck.video is None or deck.clip is None or index is None or index >= len(deck.video.times_s):
            return ""
        lines = [] if deck.clip.is_aligned else ["Not aligned yet: choose Align"]
        if len(deck.clip.sync) == 2:
            lines.append(f"Drift of {deck.clip.pace - 1:+.3%} corrected")
        if deck.video.given_rate_hz:
            lines.append(f"At {deck.video.given_rate_hz:g} frames a second, as typed")
        lines.append(f"Frame {index + 1} of {len(deck.video.times_s)}, {deck.video.times_s[index]:.3f} s")
        return "\n".join(lines)

    def _show_look(self) -> None:
        look = self.picture.look
        positions = {
            self.zoom: _position(look.zoom),
            self.contrast: _position(look.contrast),
            self.brightness: round(look.brightness * _STEPS),
        }
        for control, position in positions.items():
            control.blockSignals(True)
            control.setValue(position)
            control.blockSignals(False)
        self.invert.setChecked(look.is_inverted)


class _Scrubber(QSlider):
    """A click goes straight to its frame."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName("Frame of the clip")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength)
            along = round(event.position().x() - handle / 2)
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), along, self.width() - handle))


def _position(factor: float) -> int:
    return round(log2(factor) * _STEPS)
