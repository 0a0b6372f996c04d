"""What a recording asks of the examiner. None is a dialog or a menu, so every key goes on doing what it always does."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from app.exam.questions import Ask
from app.gui import keys
from app.gui.theme import HEADING
from app.gui.widgets import Action, Banner, button, column, label, panel, row

_ALL_OF = ("", " to both", " to all three", " to all four")  # further questions wait until those are answered


def deliberate(control: QPushButton) -> QPushButton:
    """Return the button, which now takes the keyboard only by Tab, and which Enter never presses."""
    control.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    control.setAutoDefault(False)
    return control


class Offers(QWidget):
    """Bars of buttons, each under a name. The newest shows, and the others wait behind it.

    `run` is given the action of the button that was clicked.
    """

    def __init__(self, run: Callable[[Action], object]) -> None:
        super().__init__()
        self._run = run
        self._bars: dict[str, Banner] = {}
        self._layout = column()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._layout)
        self.hide()

    @property
    def shown(self) -> str | None:
        return next(reversed(self._bars), None)

    def offer(self, name: str, text: str, actions: Mapping[str, Action], decline: str) -> None:
        self.withdraw(name)
        choices = {**actions, decline: lambda: None}
        buttons = [deliberate(button(title, partial(self._choose, name, then))) for title, then in choices.items()]
        bar = self._bars[name] = Banner("idle", *buttons)
        bar.text.setText(text)
        self._layout.addWidget(bar)
        self._show_newest()

    def withdraw(self, name: str) -> bool:
        """Take a bar away, and return whether it was there."""
        if bar := self._bars.pop(name, None):
            bar.hide()
            bar.deleteLater()
            self._show_newest()
        return bar is not None

    def clear(self) -> None:
        for name in list(self._bars):
            self.withdraw(name)

    def _choose(self, name: str, action: Action) -> None:
        self.withdraw(name)
        self._run(action)

    def _show_newest(self) -> None:
        for name, bar in self._bars.items():
            bar.setVisible(name == self.shown)
        self.setVisible(bool(self._bars))


class QuestionList(QWidget):
    """Questions that all expect one answer. One button gives it to all, and each has a button for the other."""

    def __init__(self, answer: Callable[[Sequence[Ask], bool], object]) -> None:
        super().__init__()
        self._answer = answer
        self._asks: Sequence[Ask] = []
        self._body: QWidget | None = None
        self._layout = column()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._layout)
        self.hide()

    def show_asks(self, asks: Sequence[Ask]) -> None:
        asks = asks[: len(_ALL_OF)]
        if asks == self._asks:
            return
        self._asks = asks
        if self._body:
            self._body.hide()
            self._body.deleteLater()
        self._body = panel(column(*map(self._row_of, asks), None, self._button_for_all(asks))) if asks else None
        if self._body:
            self._layout.addWidget(self._body)
        self.setVisible(bool(asks))

    def _row_of(self, ask: Ask) -> QLayout:
        other = button("No" if ask.expected else "Yes", partial(self._answer, [ask], not ask.expected))
        other.setAccessibleName(f"{other.text()}: {ask.text}")
        other.setMinimumWidth(72)
        return row((label(ask.text, pixels=HEADING), 1), deliberate(other))

    def _button_for_all(self, asks: Sequence[Ask]) -> QPushButton:
        is_yes = asks[0].expected
        title = f"{'Yes' if is_yes else 'No'}{_ALL_OF[len(asks) - 1]}"
        key = keys.YES if is_yes else keys.NO
        return deliberate(button(title, partial(self._answer, asks, is_yes), key, large=True, primary=True))
