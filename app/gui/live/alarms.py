"""The banners of a recording: what has failed, what failed a moment ago, and the question before stopping."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QWidget

from app.gui import prompts
from app.gui.widgets import Action, Banner, button, column
from app.screening.live.screening import LiveScreening
from dsp_core.errors import UserError
from hardware.alarms import cause_of


class Banners(QWidget):
    """The question is no dialog, so that every marking key goes on working, and it cannot outlive the recording."""

    answered = Signal()

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__()
        self._screening = screening
        self._last_alarm = ""
        self._hushed: tuple[str, ...] = ()
        self._if_stopped: Action = lambda: None
        self._elsewhere = button("Save &elsewhere…", self._save_elsewhere, icon="folder")
        self.alarm = Banner("alarm", self._elsewhere)
        # A fault that mends itself in a moment would otherwise go unseen.
        self.past_alarm = Banner("notice", button("&Dismiss", self._dismiss_past_alarm))
        self._stop = button("&Stop now", self._stop_now, icon="stop")
        self._go_on = button("&Go on recording", self.withdraw_question)
        self.question = Banner("idle", self._stop, self._go_on)
        self._elsewhere.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        layout = column(self.alarm, self.past_alarm, self.question)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def raise_alarm(self, about: str, message: str) -> None:
        if about not in self._hushed:
            self._last_alarm = cause_of(message)
            QApplication.beep()

    def set_paused(self, is_paused: bool) -> None:
        """Hush the signal's alarms between two tests, when the sensor may be taken off. One that lasts then sounds."""
        self._hushed = ("signal",) if is_paused else ()
        if message := self._screening.alarms.get("signal"):
            self.raise_alarm("signal", message)
        self.refresh()

    def refresh(self) -> None:
        alarms = {about: text for about, text in self._screening.alarms.items() if about not in self._hushed}
        self.alarm.say("\n".join(alarms.values()))
        is_working = self._last_alarm and not self._screening.alarms
        self.past_alarm.say(f"Working again after: {self._last_alarm}" if is_working else "")
        self._elsewhere.setVisible("disk" in alarms)
        self.setVisible(any(banner.text.text() for banner in (self.alarm, self.past_alarm, self.question)))

    def ask_to_stop(self, then: Action) -> None:
        """Ask whether to stop recording, and call `then` if so. Enter declines."""
        self._if_stopped = then
        self.question.say("Stop recording? All that was recorded is kept.")
        self.refresh()
        self._go_on.setFocus()

    def withdraw_question(self) -> None:
        self.answered.emit()
        self.question.say("")
        self.refresh()

    def _stop_now(self) -> None:
        self.withdraw_question()
        self._if_stopped()

    def _dismiss_past_alarm(self) -> None:
        self._last_alarm = ""
        self.answered.emit()
        self.refresh()

    def _save_elsewhere(self) -> None:
        recorder = self._screening.recorder
        if recorder is None or recorder.path is None:
            return

        def move(path: Path) -> None:
            try:
                recorder.save_elsewhere(path)
            except UserError as error:
                prompts.tell(self, str(error))

        suggested = Path.home() / recorder.path.name
        prompts.choose_to_save(self, "Go on recording in", suggested, "Session (*.swallow)", move)
