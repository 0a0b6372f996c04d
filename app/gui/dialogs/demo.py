"""Choose whom to rehearse on, and which test."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QWidget

from app.exam.protocol import DEFAULT_PROTOCOL, Protocol, available_protocols
from app.gui.dialogs.frame import form, lay_out
from app.gui.widgets import button, choice, column, label

PEOPLE = {
    "healthy": "Healthy",
    "coughing": "Coughs after swallowing",
    "slow": "Swallows seldom, and drinks slowly",
    "loose-sensor": "Healthy, but the sensor comes loose",
}


class DemoDialog(QDialog):
    def __init__(self, parent: QWidget, start: Callable[[str, Protocol | None], object]) -> None:
        super().__init__(parent)
        tests = {key: each for key, each in available_protocols()[0].items() if each.steps}
        self.person = choice((title, key) for key, title in PEOPLE.items())
        self.test = choice([*((each.name, key) for key, each in tests.items()), ("Only watch", "")], DEFAULT_PROTOCOL)
        self.accepted.connect(lambda: start(self.person.currentData(), tests.get(self.test.currentData())))
        about = label("A simulated person follows your prompts. Nothing is saved.", dim=True)
        body = column(form(("&Person", self.person), ("&Test", self.test)), about, None)
        buttons = [None, button("Start", self.accept, icon="play", primary=True), button("Cancel", self.reject)]
        lay_out(self, "Demo", "", body, buttons, (520, 220))
