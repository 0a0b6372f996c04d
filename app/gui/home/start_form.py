"""The form that starts a recording: who, with which device and rig, and by which protocol."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from app.exam.protocol import Protocol, available_protocols
from app.gui.dialogs.frame import form
from app.gui.jobs import Job
from app.gui.messages import in_users_words
from app.gui.settings import Settings
from app.gui.theme import MARGIN, TITLE
from app.gui.widgets import (
    Banner,
    button,
    choice,
    column,
    fill_choice,
    heading,
    label,
    make_card,
    menu_button,
    row,
    scrolling,
)
from app.screening.devices.rigs import available_rigs
from dsp_core.errors import UserError
from hardware.rig import Rig
from hardware.sources import SIMULATOR, find_inputs

_WIDTH = 350
_RIG_TOOLS = {"rig": "Edit rig…", "calibrate": "Calibrate…", "tilt": "Tilt…", "self-test": "Self-test"}


class StartForm(QWidget):
    start_wanted = Signal(str)  # bedside or vfss
    dialog_wanted = Signal(str)  # models, or a key of _RIG_TOOLS

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._rigs: dict[str, Rig] = {}
        self._protocols: dict[str, Protocol] = {}
        self._source_is_chosen = False
        self._device_search: Job | None = None
        self.participant = QLineEdit(placeholderText="A code, not a name", maxLength=64)
        self.source = choice([("Simulator", SIMULATOR)])
        self.rig = choice([])
        self.protocol = choice([])
        self.problem = Banner("notice")
        self.devices = label("Looking for devices.", dim=True)
        self.model = label(dim=True)
        self._about_protocol = label()
        self.bedside = button(
            "&Bedside screening", partial(self._start, "bedside"), icon="felt", large=True, primary=True
        )
        self.vfss = button("&VFSS recording", partial(self._start, "vfss"), icon="video", large=True)
        self.vfss.setToolTip("During an X-ray swallow study")
        self._rig_menu = QMenu(self)
        self._tools = {
            name: self._rig_menu.addAction(title, partial(self.dialog_wanted.emit, name))
            for name, title in _RIG_TOOLS.items()
        }
        self.participant.returnPressed.connect(self.bedside.setFocus)
        for box in (self.source, self.rig, self.protocol):
            box.activated.connect(self._remember)
        self.source.activated.connect(self._note_source_chosen)
        self._lay_out()

    @property
    def chosen_rig(self) -> Rig:
        return self._rigs[self.rig.currentData()]

    @property
    def chosen_protocol(self) -> Protocol:
        return self._protocols[self.protocol.currentData()]

    def refresh(self) -> None:
        settings = self._settings
        self._rigs, bad_rigs = available_rigs()
        self._protocols, bad_protocols = available_protocols()
        fill_choice(self.rig, ((rig.name, key) for key, rig in self._rigs.items()), settings.rig)
        fill_choice(self.protocol, ((each.name, key) for key, each in self._protocols.items()), settings.protocol)
        self._describe_choices()
        self.problem.say(in_users_words("\n".join(bad_rigs + bad_protocols)))
        if self._device_search:  # or its answer might come last, and stand
            self._device_search.cancel()
        self._device_search = Job(self, lambda _: _find_devices(), self._show_devices)

    def _lay_out(self) -> None:
        fields = form(
            ("&Participant", self.participant),
            ("Pro&tocol", self.protocol),
            ("&Source", self.source),
            ("&Rig", self.rig),
        )
        notes = scrolling(column(self.problem, self._about_protocol, self.devices, self.model, None))
        notes.setAccessibleName("About the protocol, the device and the model")
        for text in (self.problem.text, self._about_protocol, self.devices, self.model):
            text.setMinimumWidth(1)  # or a long path would widen the form
        tools = row(
            menu_button("S&et up the rig", self._rig_menu, icon="settings"),
            button("&Models…", partial(self.dialog_wanted.emit, "models"), icon="chart"),
        )
        layout = column(heading("New recording", pixels=TITLE), fields, self.bedside, self.vfss, (notes, 1), tools)
        layout.setContentsMargins(MARGIN, MARGIN, MARGIN, MARGIN)
        self.setLayout(layout)
        self.setFixedWidth(_WIDTH)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        make_card(self)

    def _start(self, mode: str) -> None:
        if self.participant.text().strip():
            self.problem.say("")
            self.start_wanted.emit(mode)
        else:
            self.problem.say("Type the participant's code first.")
            self.participant.setFocus()

    def _note_source_chosen(self) -> None:
        self._source_is_chosen = True

    def _remember(self) -> None:
        settings = self._settings
        settings.source = self.source.currentData()
        settings.rig = self.rig.currentData()
        settings.protocol = self.protocol.currentData()
        settings.save()
        self._describe_choices()

    def _describe_choices(self) -> None:
        self._tools["tilt"].setVisible(self.chosen_rig.sensor.coupling == "dc")
        protocol = self.chosen_protocol
        sentences = [protocol.caution, protocol.description, str(protocol.rule or "")]
        self._about_protocol.setText(" ".join(filter(None, sentences)))
        self.model.setText(self._about_model())

    def _about_model(self) -> str:
        try:
            model = self._settings.active_model()
            detector = self._settings.active_detector()
        except UserError as error:
            return f"{in_users_words(str(error))} Choose another under Models."
        sentences = [model.evidence(self.chosen_rig.roles), model.notice]
        if detector:
            sentences.append(f"Swallows are found by {detector.identity}.")
        return " ".join(sentences)

    def _show_devices(self, found: tuple[list[tuple[str, str]], str]) -> None:
        """A real device comes first, so that nobody screens the simulator by mistake."""
        devices, remark = found
        present = [name for _, name in devices]
        if self._source_is_chosen:
            present.append(SIMULATOR)
        wanted = self._settings.source if self._settings.source in present else self.chosen_rig.box.device
        fill_choice(self.source, [*devices, ("Simulator", SIMULATOR)], wanted)
        self.devices.setText(remark)


def _find_devices() -> tuple[list[tuple[str, str]], str]:
    """Each one's title and name, and a remark."""
    try:
        devices = [(found.name, found.source) for found in find_inputs("ni")]
    except UserError as error:
        return [], in_users_words(str(error))
    return devices, "The NI path has not yet run on hardware." if devices else "No NI device is plugged in."
