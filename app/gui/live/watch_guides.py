"""Guides for watching, where nobody marks: the demo, and a replay with its controls."""

from collections import deque
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSlider

from app.gui import keys
from app.gui.live.guide import Guide
from app.gui.theme import set_icon
from app.gui.widgets import Action, button, choice, clock, column, label, row
from app.screening.live.screening import LiveScreening
from app.session.annotations import Mark
from hardware.sources.replay import Replay

SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)

_JUMP_S = 10
_BEFORE_MARK_S = 2.0


class DemoGuide(Guide):
    def __init__(self, screening: LiveScreening, choose: Action) -> None:
        super().__init__(screening)
        chooser = button("&Choose a person and a test…", choose, icon="people")
        self.setLayout(column(self.title, self.text, None, row(chooser, None)))
        self._say("Demo", "A simulated participant swallows, and each swallow is found as it ends. Nothing is saved.")


class ReplayGuide(Guide):
    """It makes each of the recording's `marks` again, as the replay comes to it."""

    seek_wanted = Signal(int)  # a sample

    def __init__(self, screening: LiveScreening, replay: Replay, samples: int, marks: Sequence[Mark]) -> None:
        super().__init__(screening)
        self._replay = replay
        self._samples = samples
        self._rate_hz = screening.info.rate_hz
        self._to_come = deque(marks)
        self.pause = button("Pause", self._toggle_pause, keys.PLAY)
        self.speed = choice(((f"{speed:g} times real time", speed) for speed in SPEEDS), replay.pacer.speed)
        self.speed.setAccessibleName("Speed")
        self.speed.activated.connect(lambda: setattr(replay.pacer, "speed", self.speed.currentData()))
        self.place = QSlider(Qt.Orientation.Horizontal)
        self.place.setMaximum(int(samples / self._rate_hz))
        self.place.setPageStep(_JUMP_S)
        self.place.setAccessibleName("Place in the recording, in seconds")
        self.place.setTracking(False)
        self.place.valueChanged.connect(lambda: self._seek(self.place.value()))
        self.to_mark = choice([("Go to a mark…", None), *((self._name_of(mark), mark.at) for mark in marks)])
        self.to_mark.setAccessibleName("Go to a mark")
        self.to_mark.setMinimumWidth(120)
        self.to_mark.setEnabled(bool(marks))
        self.to_mark.activated.connect(self._go_to_mark)
        self.last_mark = label(bold=True, wrap=False, shrinks=True)
        places = row((self.place, 1), label(clock(samples / self._rate_hz), wrap=False))
        controls = row(self.pause, self.speed, (self.to_mark, 1))
        self.setLayout(column(self.title, self.text, None, self.last_mark, places, controls))
        self.setFocusProxy(self.place)
        passed_over = " What was passed over is not counted." if replay.first else ""
        self._say("Replay", f"The recording runs through the live path again. Nothing is saved.{passed_over}")
        self._show_pause()

    def tick(self) -> None:
        present = max(self._screening.present, self._replay.first)
        while self._to_come and self._to_come[0].at <= present:
            mark = self._to_come.popleft()
            self.marks.add(mark.kind, mark.text, mark.details, mark.at)
            self.last_mark.setText(f"Marked at {self._name_of(mark)}")
        if not self.place.isSliderDown():
            self.place.blockSignals(True)
            self.place.setValue(int(present / self._rate_hz))
            self.place.blockSignals(False)

    def before_stop(self) -> None:
        self.tick()

    def _toggle_pause(self) -> None:
        self._replay.is_paused = not self._replay.is_paused
        self._show_pause()

    def _show_pause(self) -> None:
        is_paused = self._replay.is_paused
        self.title.setText("Replay, paused" if is_paused else "Replay")
        self.pause.setText(f"{'Play' if is_paused else 'Pause'}  ({keys.PLAY.shown})")
        set_icon(self.pause, "play" if is_paused else "pause")

    def _go_to_mark(self) -> None:
        if (at := self.to_mark.currentData()) is not None:
            self._seek(at / self._rate_hz - _BEFORE_MARK_S)

    def _seek(self, at_s: float) -> None:
        self.seek_wanted.emit(min(max(0, round(at_s * self._rate_hz)), self._samples - 1))

    def _name_of(self, mark: Mark) -> str:
        return f"{clock(mark.at / self._rate_hz)}, {mark.title}"
