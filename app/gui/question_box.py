"""The result's next open question, with a button and a key for each answer."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from app.exam.answering import Given
from app.exam.questions import Ask, Choice, Topic
from app.exam.review import Review
from app.gui import keys
from app.gui.keys import Key
from app.gui.widgets import Action, button, column, label, make_card, row, set_style_property
from app.reports.phrases import quoted_texts
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.reports.listening import EventSound

_TITLES = {
    Choice.YES: "Yes",
    Choice.NO: "No",
    Choice.SWALLOW: "Swallow",
    Choice.COUGH: "Cough",
    Choice.NONE: "None",
    Choice.UNFINISHED: "Could not finish",
}
_YES_NO_KEYS = {Choice.YES: keys.YES, Choice.NO: keys.NO}
_EVENT_KEYS = {Choice.SWALLOW: keys.ADD, Choice.COUGH: keys.COUGH, Choice.NONE: keys.DELETE}
_FEED_MS = 20


class QuestionBox(QWidget):
    """Hidden while nothing is open. Its page binds the keys, and offers each to `press`.

    `cursor` gives the page's cursor. `run` carries out an edit, and reports on it. At the bedside a letter is
    always text, so only review has `letters_act`.
    """

    pointed = Signal(object)  # the event that the question on show is about

    def __init__(
        self, review: Review, cursor: Callable[[], int], run: Callable[[Action], object], *, letters_act: bool
    ) -> None:
        super().__init__()
        self.ask: Ask | None = None
        self._review = review
        self._cursor = cursor
        self._run = run
        self._letters_act = letters_act
        self._sound: EventSound | None = None
        self._feeder = QTimer(self, interval=_FEED_MS)
        self._feeder.timeout.connect(self._feed)
        self.text = label(bold=True)
        self.detail = label()
        self.number = QLineEdit(maxLength=6)
        self.number.setMaximumWidth(80)
        self.number.returnPressed.connect(self._give_number)
        self._enter = button("Enter", self._give_number)
        self._choices = {choice: button("", partial(self._answer, choice)) for choice in Choice}
        self._listen = button(self._titled("Listen", keys.LISTEN), self._play)
        self._later = button("Next question", self._turn_on)
        buttons = [self._enter, *self._choices.values(), self._listen, self._later]
        for control in buttons:  # the next question's button takes its place, and must not inherit an Enter
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.controls: list[QWidget] = [self.number, *buttons]
        layout = column(row((self.text, 1), self._later), self.detail, row(*self.controls[:-1], None))
        layout.setContentsMargins(8, 6, 8, 6)
        layout.setSpacing(4)
        self.setLayout(layout)
        make_card(self)
        set_style_property(self, "current", True)

    def refresh(self) -> None:
        """Show the same question if it is still open, or else the first."""
        asks = self._review.exam.open_asks
        self._show(self.ask if self.ask in asks else next(iter(asks), None))

    def turn_to(self, event: object) -> None:
        """Show the question about this event, if there is one."""
        for ask in self._review.exam.open_asks:
            if event and ask.event == event and ask != self.ask:
                self._show(ask)

    def press(self, key: Key) -> bool:
        """Act on a key, and return whether the question on show took it.

        A key settles an event only with the cursor on it, since it may be meant for what is there instead. Elsewhere
        a cough is another cough, and the other keys first bring the cursor back.
        """
        ask = self.ask
        if ask is None or not self.isVisible():
            return False
        if ask.event and key is keys.LISTEN:
            self._play()
            return True
        choice = next((choice for choice in ask.choices if _key_for(ask, choice) is key), None)
        is_elsewhere = ask.event and not ask.event.onset <= self._cursor() <= ask.event.offset
        if choice is None or (is_elsewhere and choice is Choice.COUGH):
            return False
        if is_elsewhere:
            self._point()
        else:
            self._answer(choice)
        return True

    def showEvent(self, event: QShowEvent) -> None:
        self._point()

    def hideEvent(self, event: QHideEvent) -> None:
        self._silence()

    def _show(self, ask: Ask | None) -> None:
        is_new = ask != self.ask
        self.ask = ask
        if ask:
            asks = self._review.exam.open_asks
            place = f"Question {asks.index(ask) + 1} of {len(asks)}. " if asks[1:] else ""
            self.text.setText(f"{place}{ask.text}")
            self._later.setVisible(len(asks) > 1)
        if ask and is_new:
            self._silence()
            self._fit_controls(ask)
            if self.isVisible():
                self._point()
        self.setHidden(ask is None)

    def _fit_controls(self, ask: Ask) -> None:
        self._tell(quoted_texts(ask))
        unit = "mL" if ask.topic is Topic.LEFT_IN_CUP else "Swallows"
        self.number.clear()
        self.number.setPlaceholderText(unit)
        self.number.setAccessibleName(unit)
        for control in (self.number, self._enter):
            control.setVisible(ask.most is not None)
        for choice, control in self._choices.items():
            control.setText(self._titled(_TITLES[choice], _key_for(ask, choice)))
            control.setVisible(choice in ask.choices)
        self._listen.setVisible(ask.event is not None)

    def _titled(self, title: str, key: Key | None) -> str:
        return f"{title}  ({key.shown})" if key and (self._letters_act or len(key.shown) > 1) else title

    def _point(self) -> None:
        if self.ask and self.ask.event:
            self.pointed.emit(self.ask.event)

    def _turn_on(self) -> None:
        asks = self._review.exam.open_asks
        if self.ask in asks:
            self._show(asks[(asks.index(self.ask) + 1) % len(asks)])

    def _give_number(self) -> None:
        if self.number.text().strip():
            self._answer(self.number.text())

    def _answer(self, reply: Given) -> None:
        if ask := self.ask:
            self._run(lambda: self._review.answer(ask, reply))

    def _tell(self, text: str) -> None:
        self.detail.setText(text)
        self.detail.setVisible(bool(text))

    def _play(self) -> None:
        from app.reports.listening import EventSound  # it imports scipy's filters, which is slow

        self._silence()
        if self.ask and (event := self.ask.event):
            try:
                self._sound = EventSound(self._review.recording, event.onset, event.offset)
                self._feeder.start()
            except UserError as error:
                self._tell(str(error))

    def _feed(self) -> None:
        try:
            if self._sound and not self._sound.is_over():
                return
        except UserError as error:
            self._tell(str(error))
        self._silence()

    def _silence(self) -> None:
        self._feeder.stop()
        if self._sound:
            self._sound.close()
            self._sound = None


def _key_for(ask: Ask, choice: Choice) -> Key | None:
    return (_EVENT_KEYS if ask.event else _YES_NO_KEYS).get(choice)
