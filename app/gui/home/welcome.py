"""The first launch: three things to do, and nothing else."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from app.gui.theme import HEADING, MARGIN, TITLE
from app.gui.widgets import Action, button, card, column, label, row

_CARD_WIDTH = 330


class Welcome(QWidget):
    demo_wanted = Signal()
    test_wanted = Signal()
    open_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        title = label("Welcome to Swallowscope", pixels=TITLE + 10, bold=True)
        about = label("It leads you through a bedside swallow test, counts and times it, and writes the report.")
        for text in (title, about):
            text.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        cards = [
            _offer(
                "Try a &demo",
                "Rehearse a test on a simulated person. You need no equipment, and nothing is saved.",
                "play",
                self.demo_wanted.emit,
            ),
            _offer(
                "&Test someone now",
                "With no sensor, you count and it keeps the time. Or plug in a piezo disc or a throat microphone.",
                "felt",
                self.test_wanted.emit,
                primary=True,
            ),
            _offer(
                "&Open a file",
                "Review a session, or a recording that another program made.",
                "folder",
                self.open_wanted.emit,
            ),
        ]
        offers = row(None, *cards, None)
        offers.setSpacing(2 * MARGIN)
        layout = column(None, title, about, offers, None, None)
        layout.setSpacing(2 * MARGIN)
        self.setLayout(layout)
        self.setFocusProxy(cards[1])


def _offer(title: str, text: str, icon: str, action: Action, *, primary: bool = False) -> QWidget:
    control = button(title, action, icon=icon, large=True, primary=primary)
    control.setMinimumHeight(64)
    offer = card(column(control, label(text, pixels=HEADING), None), 2 * MARGIN)
    offer.setFixedWidth(_CARD_WIDTH)
    offer.setFocusProxy(control)
    return offer
