"""Stepping and playing, with the buttons for them. It moves the cursor, or the video alone while that is unlinked."""

from time import monotonic
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QWidget

from app.gui import keys
from app.gui.review.clip_deck import ClipDeck
from app.gui.review.controls import keyed, toggle, tool
from app.gui.review.desk import ReviewState
from app.gui.theme import GAP, set_icon
from app.gui.widgets import choice, label, row
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.reports.listening import Sound

_SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_FASTEST_HEARD = 2.0
_FRAME_S = 1 / 30  # the step where there is no video
_AROUND_S = 0.4  # played before and after a swallow
_LISTEN_S = 3.0  # where no swallow is selected
_LOUDNESS = 0.5  # of a usual swallow's peak, where 1 is the device's most


class Player(QWidget):
    def __init__(self, desk: ReviewState, deck: ClipDeck) -> None:
        super().__init__()
        self.gain = 1.0
        self._desk = desk
        self._deck = deck
        self._sound: Sound | None = None
        self._usual_peak: float | None = None
        self._span: tuple[float, float] | None = None  # to play once, with sound
        self._looped: int | None = None  # the place of the swallow that is looped
        self._began = (0.0, 0.0)  # the position, and the clock's time then
        self._is_moving = False  # the cursor is being moved from here
        self._timer = QTimer(self, interval=10, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._advance)
        self._build()
        desk.cursor_moved.connect(self._cursor_moved)
        deck.changed.connect(self._video_moved)
        self._shown = (deck.is_linked, deck.index)

    @property
    def is_playing(self) -> bool:
        return self._timer.isActive()

    def toggle(self) -> None:
        if self.is_playing:
            self.pause()
            return
        self._span = None
        self._looped = self._desk.place
        start_s, stop_s = self._bounds()
        at_s = self._position_s()
        self._play_from(at_s if start_s <= at_s < stop_s - 1e-6 else start_s)

    def pause(self) -> None:
        self._timer.stop()
        self._silence()
        self._show_playing()

    def listen(self) -> None:
        """Play the selected swallow once, or else the seconds from the cursor."""
        self._deck.set_linked(True)
        around = self._around(self._desk.place)
        self._span = around or (self._desk.cursor_s, self._desk.cursor_s + _LISTEN_S)
        self._looped = self._desk.place
        self._play_from(self._span[0])

    def step(self, frames: int) -> None:
        self.pause()
        deck = self._deck
        video = deck.video
        if video and deck.index is not None and (not deck.is_linked or 0 <= deck.index + frames < len(video.times_s)):
            deck.go_to_frame(deck.index + frames)
        else:
            self._desk.move_cursor(self._desk.cursor_s + frames * max(_FRAME_S, (video and video.frame_s) or 0) * 1.001)

    def go_to_end(self, *, is_last: bool) -> None:
        self.pause()
        self._seek(self._whole()[1] if is_last else 0.0)

    def change_speed(self, steps: int) -> None:
        self.speed.setCurrentIndex(min(max(self.speed.currentIndex() + steps, 0), len(_SPEEDS) - 1))

    def _build(self) -> None:
        desk = self._desk
        self.play = tool("Play or pause", self.toggle, keys.PLAY, icon="play")
        self.play.setMinimumWidth(56)
        self.speed = choice(((f"{speed:g}x", speed) for speed in _SPEEDS), 1.0)
        self.speed.setAccessibleName("Speed")
        self.speed.setToolTip(f"Speed ({keys.SLOWER.shown} and {keys.FASTER.shown})")
        self.speed.currentIndexChanged.connect(self._play_on)
        self.loop = toggle("Loop the selected swallow", self._set_loop, keys.LOOP, icon="loop", text="Loop")
        self.sound = toggle("Sound while playing", self._play_on, keys.SOUND, icon="listen", text="Sound")
        self.time = label("0.000 s", bold=True, wrap=False)
        self.time.setAccessibleName("Time at the cursor")
        layout = row(
            tool("The previous swallow", desk.go_to_previous, keys.PREVIOUS_SWALLOW, icon="skip_back"),
            tool("One frame back", lambda: self.step(-1), keys.FRAME_BACK, icon="back"),
            self.play,
            tool("One frame on", lambda: self.step(1), keys.FRAME_ON, icon="forward"),
            tool("The next swallow", desk.go_to_next, keys.NEXT_SWALLOW, icon="skip"),
            self.speed,
            self.loop,
            self.sound,
            keyed("Listen", self.listen, keys.LISTEN),
            None,
            self.time,
        )
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(GAP // 2)
        self.setLayout(layout)

    def _set_loop(self, is_on: bool) -> None:
        self._looped = self._desk.place
        if is_on and not self.is_playing:
            self.toggle()

    def _position_s(self) -> float:
        deck = self._deck
        if deck.is_linked or deck.video is None:
            return self._desk.cursor_s
        return float(deck.video.times_s[deck.index or 0])

    def _whole(self) -> tuple[float, float]:
        if self._deck.is_linked or self._deck.video is None:
            return 0.0, self._desk.review.recording.duration_s
        return 0.0, float(self._deck.video.times_s[-1])

    def _around(self, place: int | None) -> tuple[float, float] | None:
        """Return the span to play around a swallow, in seconds, or None if there is none.

        It stops short of the neighbours, or a key pressed during the loop could rate one of them.
        """
        desk = self._desk
        if place is None or place >= len(desk.swallows) or not self._deck.is_linked:
            return None
        swallow = desk.swallows[place]
        around = _AROUND_S * desk.rate_hz
        start = max([0, swallow.onset - around, *(earlier.offset for earlier in desk.swallows[:place])])
        stop = min([swallow.offset + around, *(later.onset - 1 for later in desk.swallows[place + 1 :])])
        return min(start, swallow.onset) / desk.rate_hz, max(stop, swallow.offset - 1) / desk.rate_hz

    def _bounds(self) -> tuple[float, float]:
        looped = self._around(self._looped) if self.loop.isChecked() else None
        start_s, stop_s = self._span or looped or self._whole()
        return start_s, min(stop_s, self._whole()[1])

    def _play_from(self, at_s: float) -> None:
        self._silence()
        if (self._span or self.sound.isChecked()) and self._deck.is_linked:
            try:
                self._start_sound(at_s)
            except UserError as error:
                self._lose_sound(str(error))
                if self._span:
                    self.pause()
                    return
        self._seek(at_s)
        self._began = (at_s, monotonic())
        self._timer.start()
        self._show_playing()

    def _start_sound(self, at_s: float) -> None:
        from app.reports import listening  # it imports scipy's filters, which is slow

        recording = self._desk.review.recording
        if not recording.info.sensors:
            raise UserError("There is no signal to listen to.")
        if self.speed.currentData() > _FASTEST_HEARD:
            raise UserError(f"There is no sound at more than {_FASTEST_HEARD:g} times real time.")
        if self._usual_peak is None:
            self._usual_peak = listening.usual_peak(recording, sorted(self._desk.review.detected))
        gain = _LOUDNESS * self.gain / self._usual_peak
        self._sound = listening.Sound(recording, at_s, self.speed.currentData(), gain)

    def _lose_sound(self, why: str) -> None:
        self._silence()
        self.sound.setChecked(False)
        self._desk.said.emit(why)

    def _silence(self) -> None:
        if self._sound:
            self._sound.close()
            self._sound = None

    def _play_on(self, *_: object) -> None:
        if self.is_playing:
            self._play_from(self._position_s())

    def _advance(self) -> None:
        began_s, began_at = self._began
        at_s = began_s + (monotonic() - began_at) * self.speed.currentData()
        try:
            at_s = self._sound.position_s() if self._sound else at_s
        except UserError as error:
            self._lose_sound(str(error))
            self._began = (self._position_s(), monotonic())
            if self._span:
                self.pause()
            return
        start_s, stop_s = self._bounds()
        if at_s < stop_s:
            self._seek(at_s)
        elif self.loop.isChecked():
            self._play_from(start_s)
        else:
            self.pause()
            self._seek(stop_s)
            if self._span and self._looped is not None:
                self._desk.go_to(self._looped)  # so that the swallow that was heard is the one that a key rates

    def _seek(self, at_s: float) -> None:
        deck = self._deck
        self._is_moving = True
        if deck.is_linked or deck.video is None:
            self._desk.move_cursor(at_s)
        else:
            deck.go_to_frame(deck.video.index_at(at_s) or 0)
        self._is_moving = False

    def _cursor_moved(self, at_s: float) -> None:
        """Show the cursor's time. After a jump by the user, play on from there, looping the swallow it lands in."""
        has_jumped = self.time.text() != f"{at_s:.3f} s" and not self._is_moving
        self.time.setText(f"{at_s:.3f} s")
        if has_jumped and self.is_playing and self._deck.is_linked:
            self._span = None
            self._looped = self._desk.place
            self._play_on()

    def _video_moved(self) -> None:
        was_linked, index = self._shown
        self._shown = (self._deck.is_linked, self._deck.index)
        is_scrubbed = not was_linked and index != self._deck.index and not self._is_moving
        if self.is_playing and (was_linked != self._deck.is_linked or is_scrubbed):
            self.pause()

    def _show_playing(self) -> None:
        set_icon(self.play, "pause" if self.is_playing else "play")
