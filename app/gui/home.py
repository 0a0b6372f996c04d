"""The first page: start a recording, or find one to review."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from app.exam.protocol import Protocol, available_protocols
from app.gui.jobs import Job
from app.gui.settings import Settings
from app.gui.widgets import Banner, Table, button, choice, clock, column, fill_choice, label, panel, row
from app.recordings.sessions import interrupted
from app.recordings.sessions.catalogue import Entry, list_sessions
from app.screening.devices.rigs import SIMULATOR, available_rigs
from dsp_core.errors import UserError
from hardware.rig import Rig
from models.model_file import RESEARCH_NOTICE


class HomePage(QWidget):
    start_wanted = Signal(str)  # bedside or vfss
    open_wanted = Signal(Path)
    dialog_wanted = Signal(str)  # open, rig, calibrate, tilt, self-test or models

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._entries: list[Entry] = []
        self._shown: list[Entry] = []
        self._interrupted: list[Path] = []
        self._rigs: dict[str, Rig] = {}
        self._protocols: dict[str, Protocol] = {}
        self._source_is_chosen = False
        self.recovery = Banner(
            "notice",
            button("Open it", lambda: self._answer_recovery(True)),
            button("Dismiss", lambda: self._answer_recovery(False)),
        )
        recorder = panel(self._recording_side())
        recorder.setMaximumWidth(620)
        sides = row((recorder, 5), (self._review_side(), 6))
        sides.setSpacing(36)
        self.setLayout(layout := column(self.recovery, (sides, 1), label(RESEARCH_NOTICE, dim=True)))
        layout.setContentsMargins(24, 16, 24, 10)

    @property
    def chosen_rig(self) -> Rig:
        return self._rigs[self.rig.currentData()]

    @property
    def chosen_protocol(self) -> Protocol:
        return self._protocols[self.protocol.currentData()]

    def refresh(self) -> None:
        settings = self._settings
        (self._rigs, bad_rigs), (self._protocols, bad_protocols) = available_rigs(), available_protocols()
        fill_choice(self.rig, ((rig.name, key) for key, rig in self._rigs.items()), settings.rig)
        fill_choice(self.protocol, ((p.name, key) for key, p in self._protocols.items()), settings.protocol)
        self._describe_choices()
        self.problem.setText("\n".join(bad_rigs + bad_protocols))
        try:
            model = settings.active_model()
            detector = settings.active_detector()
            finder = f" Swallows are found by {detector.identity}." if detector else ""
            self.model.setText(f"{model.evidence(self.chosen_rig.roles)} {model.notice}{finder}")
        except UserError as error:
            self.model.setText(f"{error} Choose another under Models.")
        self._folder.setText(f"Recent files, then the sessions in {settings.sessions_folder}")
        folder, recent = settings.sessions_folder, list(settings.recent)
        for earlier in self.findChildren(Job):  # or its answer might come last, and stand
            earlier.cancel()
        Job(
            self,
            lambda _: (interrupted.interrupted_sessions(), list_sessions(folder, recent)),
            self._show_sessions,
        )
        Job(self, lambda _: _find_devices(), self._show_devices)

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.refresh()
            self.participant.setFocus()

    def _recording_side(self) -> QFormLayout:
        self.participant = QLineEdit(placeholderText="A code, not a name", maxLength=64)
        self.source, self.rig, self.protocol = choice([("Simulator", SIMULATOR)]), choice([]), choice([])
        self.devices, self._about, self.model, self.problem = (
            label("Looking for devices.", dim=True),
            label(dim=True),
            label(dim=True),
            label(bold=True),
        )
        self.bedside = button("&Bedside screening", lambda: self._start("bedside"), large=True)
        self.vfss = button("&VFSS recording", lambda: self._start("vfss"), large=True)
        self.participant.returnPressed.connect(self.bedside.setFocus)
        for box in (self.source, self.rig, self.protocol):
            box.activated.connect(self._remember)
        self.source.activated.connect(lambda: setattr(self, "_source_is_chosen", True))
        titles = {
            "rig": "&Edit rig…",
            "calibrate": "&Calibrate…",
            "tilt": "Ti&lt…",
            "self-test": "Self-test",
            "models": "&Models…",
        }
        self._tools = {name: button(text, partial(self.dialog_wanted.emit, name)) for name, text in titles.items()}
        form = QFormLayout(verticalSpacing=10)
        form.addRow(label("New recording", pixels=22, bold=True))
        form.addRow("&Participant", self.participant)
        form.addRow("&Source", self.source)
        form.addRow("", self.devices)
        form.addRow("&Rig", self.rig)
        form.addRow("", row(*(tool for name, tool in self._tools.items() if name != "models"), None))
        form.addRow("Pro&tocol", self.protocol)
        form.addRow("", self._about)
        form.addRow(row(self.bedside, self.vfss))
        form.addRow(self.problem)
        form.addRow("Model", self.model)
        form.addRow("", row(self._tools["models"], None))
        return form

    def _review_side(self) -> QWidget:
        self.search = QLineEdit(
            placeholderText="Search by participant or date, such as P07 2026-03", clearButtonEnabled=True
        )
        self.search.setAccessibleName("Search sessions")
        self.sessions, self._folder = (
            Table(["Participant", "Date", "Length", "Remark", "File"], "Sessions"),
            label(dim=True),
        )
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._open_selected)
        self.sessions.activated.connect(self._open_selected)
        buttons = row(
            button("Revie&w", self._open_selected),
            button("&Open a file…", lambda: self.dialog_wanted.emit("open")),
            (label("or drop one on this window", dim=True), 1),
        )
        return panel(
            column(label("Review", pixels=22, bold=True), self.search, (self.sessions, 1), self._folder, buttons)
        )

    def _start(self, mode: str) -> None:
        if self.participant.text().strip():
            self.problem.clear()
            self.start_wanted.emit(mode)
        else:
            self.problem.setText("Type the participant's code first.")
            self.participant.setFocus()

    def _remember(self) -> None:
        settings = self._settings
        settings.source, settings.rig, settings.protocol = (
            box.currentData() for box in (self.source, self.rig, self.protocol)
        )
        settings.save()
        self._describe_choices()

    def _describe_choices(self) -> None:
        self._tools["tilt"].setVisible(self.chosen_rig.coupling == "dc")
        protocol = self.chosen_protocol
        self._about.setText(" ".join(filter(None, [protocol.caution, protocol.description, str(protocol.rule or "")])))

    def _show_devices(self, found: tuple[list[tuple[str, str]], str]) -> None:
        """A real device comes first, so that nobody screens the simulator by mistake."""
        devices, remark = found
        wanted = self._settings.source if self._settings.source != SIMULATOR or self._source_is_chosen else None
        names = [name for _, name in devices]
        wanted = wanted if wanted in (*names, SIMULATOR) else self.chosen_rig.device
        fill_choice(self.source, [*devices, ("Simulator", SIMULATOR)], wanted)
        self.devices.setText(remark)

    def _show_sessions(self, found: tuple[list[Path], list[Entry]]) -> None:
        self._interrupted, self._entries = found
        self._offer_recovery()
        self._filter()

    def _offer_recovery(self) -> None:
        self.recovery.say(
            "".join(
                f"The recording {path.name} was interrupted. What it had recorded is kept."
                for path in self._interrupted[:1]
            )
        )

    def _answer_recovery(self, wanted: bool) -> None:
        interrupted.forget(path := self._interrupted.pop(0))
        self._offer_recovery()
        if wanted:
            self.open_wanted.emit(path)

    def _filter(self) -> None:
        self._shown = [entry for entry in self._entries if entry.matches(self.search.text())]
        self.sessions.set_rows(
            [
                [
                    e.participant,
                    e.started,
                    "" if e.duration_s is None else clock(e.duration_s),
                    e.remark,
                    e.path.name,
                ]
                for e in self._shown
            ]
        )
        self.sessions.selectRow(0)

    def _open_selected(self) -> None:
        if 0 <= self.sessions.currentRow() < len(self._shown):
            self.open_wanted.emit(self._shown[self.sessions.currentRow()].path)


def _find_devices() -> tuple[list[tuple[str, str]], str]:
    from hardware.ni import list_devices

    try:
        devices = [(str(device), device.name) for device in list_devices()]
    except UserError as error:
        return [], str(error)
    return devices, "The NI path has not yet run on hardware." if devices else "No NI device is plugged in."
