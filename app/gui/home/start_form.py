"""The form that starts a recording: who, by which protocol, and from which input."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QListWidget, QMenu, QWidget

from app.exam.protocol import Protocol, available_protocols
from app.gui.home.input_form import InputForm
from app.gui.settings import Settings
from app.gui.theme import MARGIN, TITLE
from app.gui.widgets import (
    Banner,
    button,
    column,
    heading,
    label,
    make_card,
    menu_button,
    row,
    scrolling,
)
from dsp_core.errors import UserError
from hardware.sources import NO_SENSOR, SIMULATOR

_WIDTH = 350
_TOOLS = {
    "self-test": "Self-test",
    "tilt": "Tilt…",
    "calibrate": "Calibrate…",
    "rig": "Edit rig…",
    "find-ni": "Look for an NI box",
}


class StartForm(QWidget):
    start_wanted = Signal(str)  # bedside or vfss
    dialog_wanted = Signal(str)  # demo, models, or a key of _TOOLS

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._protocols: dict[str, Protocol] = {}
        self._bad_protocols: list[str] = []
        self.participant = QLineEdit(placeholderText="A code, not a name", maxLength=64)
        self.examiner = QLineEdit(settings.examiner, placeholderText="Your name or initials", maxLength=64)
        self.protocol = _test_list()
        self.inputs = InputForm(settings, ("&Participant", self.participant), ("E&xaminer", self.examiner))
        self.problem = Banner("notice")
        self.model = label(dim=True)
        self._about_protocol = label()
        self.bedside = button(
            "&Bedside screening", partial(self._start, "bedside"), icon="felt", large=True, primary=True
        )
        self.vfss = button("&VFSS recording", partial(self._start, "vfss"), icon="video", large=True)
        self.vfss.setToolTip("During an X-ray swallow study. It needs a sensor")
        self._menu = QMenu(self)
        self._tools = {
            name: self._menu.addAction(title, partial(self.dialog_wanted.emit, name)) for name, title in _TOOLS.items()
        }
        self.participant.returnPressed.connect(self.bedside.setFocus)
        self.examiner.returnPressed.connect(self.bedside.setFocus)
        self.protocol.currentRowChanged.connect(self._take_protocol)
        self.inputs.changed.connect(self._describe_choices)
        self._lay_out()

    @property
    def chosen_protocol(self) -> Protocol:
        return list(self._protocols.values())[self.protocol.currentRow()]

    def refresh(self) -> None:
        self._protocols, self._bad_protocols = available_protocols()
        names = list(self._protocols)
        self.protocol.blockSignals(True)
        self.protocol.clear()
        self.protocol.addItems([each.name for each in self._protocols.values()])
        self.protocol.setCurrentRow(names.index(self._settings.protocol) if self._settings.protocol in names else 0)
        self.protocol.blockSignals(False)
        self.protocol.setMaximumHeight(len(names) * self.protocol.sizeHintForRow(0) + 2 * self.protocol.frameWidth())
        self.inputs.refresh()

    def _lay_out(self) -> None:
        notes = scrolling(column(self.problem, self.inputs.remark, self._about_protocol, self.model, None))
        notes.setAccessibleName("About the input, the protocol and the model")
        for text in (self.problem.text, self._about_protocol, self.model):
            text.setMinimumWidth(1)  # or a long path would widen the form
        tools = row(
            button("Demo…", partial(self.dialog_wanted.emit, "demo"), icon="play"),
            menu_button("S&et up", self._menu, icon="settings"),
            button("&Models…", partial(self.dialog_wanted.emit, "models"), icon="chart"),
        )
        title = heading("New recording", pixels=TITLE)
        layout = column(title, self.inputs, (self.protocol, 9), self.bedside, self.vfss, (notes, 1), tools)
        layout.setContentsMargins(MARGIN, MARGIN, MARGIN, MARGIN)
        self.setLayout(layout)
        self.setFixedWidth(_WIDTH)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        make_card(self)

    def _start(self, mode: str) -> None:
        if not self.participant.text().strip():
            self.problem.say("Type the participant's code first.")
            self.participant.setFocus()
        elif mode == "bedside" and not self.examiner.text().strip():
            self.problem.say("Type your name or initials as the examiner. It is remembered.")
            self.examiner.setFocus()
        elif self.inputs.is_searching and self._settings.source not in ("", self.inputs.chosen.source):
            self.problem.say("The last input is still being looked for. Try again in a moment.")
        else:
            self.problem.say("")
            self._settings.examiner = self.examiner.text().strip()
            self._settings.source = self.inputs.chosen.source
            self._settings.save()
            self.start_wanted.emit(mode)

    def _take_protocol(self, at: int) -> None:
        self._settings.protocol = list(self._protocols)[at]
        self._settings.save()
        self._describe_choices()

    def _describe_choices(self) -> None:
        kind = self.inputs.chosen.kind
        is_wired = kind in ("ni", SIMULATOR)
        self.vfss.setEnabled(kind != NO_SENSOR)
        self._tools["self-test"].setVisible(kind != NO_SENSOR)
        self._tools["calibrate"].setVisible(is_wired)
        self._tools["tilt"].setVisible(self.inputs.wired_rig.sensor.coupling == "dc" if is_wired else kind == "serial")
        protocol = self.chosen_protocol
        sentences = [protocol.caution, protocol.description, str(protocol.rule or "")]
        self._about_protocol.setText(" ".join(filter(None, sentences)))
        self.model.setText("" if kind == NO_SENSOR else self._about_model())
        self.problem.say("\n".join(self.inputs.problems + self._bad_protocols))

    def _about_model(self) -> str:
        """Describe the chosen model and detector, or say why they cannot be loaded.

        The bundled model has no say on a person, so its figures are left to Models.
        """
        try:
            model = self._settings.active_model()
            detector = self._settings.active_detector()
        except UserError as error:
            return f"{error} Choose another under Models."
        sentences = [model.evidence(self.inputs.wired_rig.roles), model.notice] if self._settings.model else []
        if detector:
            sentences.append(f"Swallows are found by {detector.identity}.")
        return " ".join(sentences)


def _test_list() -> QListWidget:
    """Return a list for the protocols. All are in view, so that choosing one takes one click."""
    tests = QListWidget()
    tests.setAccessibleName("Bedside test")
    tests.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    tests.setMinimumHeight(40)
    return tests
