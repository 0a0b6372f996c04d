"""Choose an input, say what is on it, and see its level."""

import secrets
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from app.gui.dialogs.demo import PEOPLE
from app.gui.dialogs.frame import form
from app.gui.jobs import Job, run_with_progress
from app.gui.level_meter import LevelMeter
from app.gui.settings import Settings
from app.gui.widgets import Action, choice, choose, column, fill_choice, label
from app.screening.devices.rigs import available_rigs
from dsp_core.errors import UserError
from hardware.rig import Rig
from hardware.source import FoundInput, Setup
from hardware.sources import NO_SENSOR, SIMULATOR, find_all_inputs, options_of
from hardware.stream import COUNTS

_ALWAYS = [FoundInput(NO_SENSOR, NO_SENSOR, "No sensor: I count"), FoundInput(SIMULATOR, SIMULATOR, "Simulator")]
_SENSORS = {
    "throat-microphone": "Throat microphone",
    "piezo": "Piezo disc",
    "stethoscope": "Electronic stethoscope",
    "accelerometer": "Accelerometer",
}
_UNITS = {COUNTS: "Counts", "g": "g", "mg": "mg", "m/s2": "m/s²"}
_BAUDS = ("115200", "9600", "19200", "38400", "57600", "230400", "250000", "460800", "500000", "921600", "1000000")
_TITLES = {
    "rig": "&Rig",
    "sensor": "Se&nsor",
    "channels": "&Channels",
    "units": "&Units",
    "counts_per_g": "Counts per &g",
    "baud": "Bau&d rate",
    "person": "Person",
}
_EXAMPLE_CHANNELS = {"sound": "The first. For the second: -,mic", "serial": "Such as time_us,ap,si"}
_UNTRIED = "No input has been tried on real hardware yet."


class InputForm(QWidget):
    """It shows the fields that the chosen kind of source takes. Their values are remembered for each input."""

    changed = Signal()

    def __init__(self, settings: Settings, *first_rows: tuple[str, QWidget]) -> None:
        super().__init__()
        self.problems: list[str] = []
        self.is_searching = False
        self._settings = settings
        self._rigs: dict[str, Rig] = {}
        self._inputs = {found.source: found for found in _ALWAYS}
        self._is_chosen = False  # in this launch
        self._search: Job | None = None
        self._preview: Any = None
        self.source = choice((found.name, found.source) for found in _ALWAYS)
        self.rig = choice([])
        self.fields: dict[str, QComboBox | QLineEdit] = {
            "rig": self.rig,
            "sensor": choice((title, key) for key, title in _SENSORS.items()),
            "channels": QLineEdit(maxLength=100),
            "units": choice([("Not stated", ""), *((title, key) for key, title in _UNITS.items())]),
            "counts_per_g": QLineEdit(placeholderText="Or use a tilt calibration", maxLength=12),
            "baud": choice((baud, baud) for baud in _BAUDS),
            "person": choice((title, key) for key, title in PEOPLE.items()),
        }
        self.meter = LevelMeter()
        self.remark = label(dim=True)
        self.remark.setMinimumWidth(1)
        rows = [(_TITLES[name], field) for name, field in self.fields.items()]
        self._form: QFormLayout = form(*first_rows, ("Input", self.source), *rows)
        for field in self.fields.values():  # all at once would make the window too tall
            self._form.setRowVisible(field, False)
        self.setLayout(layout := column(self._form, self.meter))
        layout.setContentsMargins(0, 0, 0, 0)
        self.source.activated.connect(self._take_source)
        for field in self.fields.values():
            (field.activated if isinstance(field, QComboBox) else field.editingFinished).connect(self._take_fields)
        self._level_timer = QTimer(self, interval=50)
        self._level_timer.timeout.connect(self._show_level)

    @property
    def chosen(self) -> FoundInput:
        return self._inputs[self.source.currentData()]

    @property
    def wired_rig(self) -> Rig:
        """Return the rig for the NI box and the simulator, whichever input is chosen."""
        rig = self._rigs.get(self._settings.rig)
        return rig if rig and rig.wiring else Rig()

    def setup(self) -> Setup:
        """Return what the fields say. Raises UserError for one that makes no sense."""
        values: dict[str, Any] = {name: text for name, text in self._texts().items() if text}
        try:
            values |= {
                name: kind(values[name]) for name, kind in [("counts_per_g", float), ("baud", int)] if name in values
            }
        except ValueError:
            raise UserError("Counts per g must be a number, such as 16384.") from None
        values["rig"] = self._rigs.get(values.get("rig", ""))
        return Setup(**values, seed=secrets.randbelow(100_000) if self.chosen.kind == SIMULATOR else None)

    def refresh(self) -> None:
        self._rigs, self.problems = available_rigs()
        self._show_fields()
        if self._search:  # or its answer might come last, and stand
            self._search.cancel()
        self.is_searching = True
        self._search = Job(self, lambda _: find_all_inputs(), self._show_inputs)

    def after_releasing(self, action: Action) -> None:
        """Do this once the level is no longer shown, and the input is free."""
        preview, self._preview = self._preview, None
        self._show_level()
        if preview:
            run_with_progress(self, "Opening the input", lambda _: preview.join(), lambda _: action(), can_cancel=False)
        else:
            action()

    def use_rig(self, key: str) -> None:
        """Choose a rig that has just been saved."""
        rig = available_rigs()[0].get(key)
        if rig and rig.wiring is None:
            self._settings.inputs.setdefault(self.chosen.source, {}).update(rig=key, counts_per_g="", units="")
        else:
            self._settings.rig = key

    def hideEvent(self, event: QHideEvent) -> None:
        """Stop the input's preview, so that a microphone is not left open behind another page."""
        if self._preview:
            self._preview.stop()
            self._level_timer.stop()
            self.meter.show_levels({})

    def _texts(self) -> dict[str, str]:
        shown = {name: field for name, field in self.fields.items() if name in options_of(self.chosen.kind)}
        return {n: f.currentData() or "" if isinstance(f, QComboBox) else f.text().strip() for n, f in shown.items()}

    def _show_fields(self) -> None:
        kind = self.chosen.kind
        remembered = dict(self._settings.inputs.get(self.chosen.source, {}))
        rigs = [(rig.name, key) for key, rig in self._rigs.items() if (rig.wiring is None) == (kind == "serial")]
        if kind == "serial":
            rigs.insert(0, ("No tilt calibration", ""))
        else:
            remembered["rig"] = self._settings.rig
        fill_choice(self.rig, rigs)
        for name, field in self.fields.items():
            self._form.setRowVisible(field, name in options_of(kind))
            show = partial(choose, field) if isinstance(field, QComboBox) else field.setText
            show(remembered.get(name, ""))
        self.fields["channels"].setPlaceholderText(_EXAMPLE_CHANNELS.get(kind, ""))
        self._show_level()
        self.changed.emit()

    def _take_source(self) -> None:
        self._is_chosen = True
        self._show_fields()
        self._take_fields()

    def _take_fields(self) -> None:
        settings = self._settings
        texts = self._texts()
        settings.source = self.chosen.source
        if self.chosen.kind != "serial":
            settings.rig = texts.pop("rig", settings.rig)
        settings.inputs[self.chosen.source] = texts
        settings.save()
        self.changed.emit()
        self._start_preview()

    def _start_preview(self) -> None:
        from app.screening.devices.level_preview import LevelPreview

        earlier = self._preview
        if earlier:
            earlier.stop()
        self._show_level()
        if self.chosen.kind in (NO_SENSOR, SIMULATOR) or not self.isVisible():
            return
        try:
            self._preview = LevelPreview(self.chosen.source, self.setup(), earlier)
        except UserError as error:
            self.remark.setText(str(error))
            return
        self._level_timer.start()

    def _show_level(self) -> None:
        preview = self._preview if self._preview and not self._preview.is_stopped else None
        self.meter.show_levels(preview.levels if preview and not preview.problem else {})
        if preview is None:
            self._level_timer.stop()
            self.remark.setText("" if self.chosen.kind in (NO_SENSOR, SIMULATOR) else _UNTRIED)
        elif preview.problem:
            self.remark.setText(preview.problem)
        else:
            advice = "Tap the sensor: the bar should jump." if preview.levels else "Opening the input."
            self.remark.setText(f"{advice} {_UNTRIED}")

    def _show_inputs(self, found: tuple[list[FoundInput], list[str]]) -> None:
        """List the inputs that were found, and choose the last one used, or else an NI box if there is one.

        The simulator is never chosen unasked, and nor is a sound input: it may be the computer's own microphone.
        """
        plugged_in = [each for each in found[0] if each.kind not in (NO_SENSOR, SIMULATOR)]
        self._inputs = {each.source: each for each in (_ALWAYS[0], *plugged_in, _ALWAYS[1])}
        self.problems += found[1]
        wanted = self._settings.source
        if wanted not in self._inputs or (wanted == SIMULATOR and not self._is_chosen):
            if wanted not in ("", SIMULATOR):
                self.problems.append(f"The last input, {wanted}, is not plugged in. F5 looks again.")
            boxes = [each.source for each in plugged_in if each.kind == "ni"]
            wanted = max(boxes, key=lambda name: name == self.wired_rig.box.device, default=NO_SENSOR)
        has_changed = wanted != self.source.currentData()
        fill_choice(self.source, ((_title_of(each), each.source) for each in self._inputs.values()), wanted)
        self.is_searching = False
        if has_changed:
            if self._preview:
                self._preview.stop()
            self._show_fields()
        self.changed.emit()


def _title_of(found: FoundInput) -> str:
    return {"sound": f"Sound: {found.name}", "serial": f"Board: {found.name}"}.get(found.kind, found.name)
