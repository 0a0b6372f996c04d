"""Edit and save a rig. Settings that cannot work are named as they are made, and cannot be saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QDialog, QDoubleSpinBox, QLineEdit, QWidget

from app.gui import prompts
from app.gui.dialogs.frame import form, lay_out, section, tell_error
from app.gui.widgets import Banner, button, choice, column, label, panel, row, tick_box
from app.screening.devices.rigs import save_rig, saved_path
from dsp_core.errors import UserError
from hardware.rig import BARE_PRESETS, PRESETS, Rig
from hardware.roles import ROLE_NAMES, Role
from hardware.sources import SIMULATOR
from hardware.wiring import RANGES_V

_Field = QComboBox | QLineEdit | QDoubleSpinBox

# The title of each field, by the rig's name for it.
_BOX_TITLES = {
    "name": "&Name",
    "device": "&Device",
    "terminal_mode": "&Terminal mode",
    "range_v": "&Range",
    "rate_hz": "R&ate",
    "sync": "S&ync",
    "sync_line": "Sync &line",
}
_SENSOR_TITLES = {
    "part": "&Sensor",
    "supply_v": "S&upply",
    "coupling": "&Coupling",
    "gain": "Amplifier &gain",
    "mains_hz": "&Mains",
}
_TERMINAL_MODES = [("RSE", "rse"), ("NRSE", "nrse"), ("Differential", "differential")]
_COUPLINGS = [("AC: through an amplifier", "ac"), ("DC: a bare sensor, gain 1", "dc")]
_SYNCS = [("None", "none"), ("Send a pulse at the start", "pulse"), ("Wait for a trigger", "trigger")]
_INVERTED = "Tick inverted for an axis that points backwards or down, or a sync line that marks by falling."


class RigDialog(QDialog):
    def __init__(self, parent: QWidget, rig: Rig, saved: Callable[[Path], object]) -> None:
        super().__init__(parent)
        self._rig = rig
        self._saved = saved
        self.fields = _fields_for(rig)
        self.inputs = {role: _input_for(rig, role) for role in ROLE_NAMES}
        self.problem = Banner("notice")
        self.remarks = label(dim=True)
        self.save = button("Save", self._save, primary=True)
        self._lay_out()
        for field in self.fields.values():
            if isinstance(field, QComboBox):
                field.currentIndexChanged.connect(self._check)
            else:
                field.textChanged.connect(self._check)
        for number, inverted in self.inputs.values():
            number.currentIndexChanged.connect(self._check)
            inverted.toggled.connect(self._check)
        self._check()

    def _lay_out(self) -> None:
        box = form(*((title, self.fields[name]) for name, title in _BOX_TITLES.items()))
        sensor = form(*((title, self.fields[name]) for name, title in _SENSOR_TITLES.items()))
        inputs = form(*((ROLE_NAMES[role], panel(row(*controls))) for role, controls in self.inputs.items()))
        if self._rig.sensor.whitening:
            calibration = f"Noise calibrated: {', '.join(ROLE_NAMES[role] for role in self._rig.sensor.whitening)}."
        else:
            calibration = "No noise calibration: the published whitening filters are used."
        sections = row(
            (section("The NI box", box, None), 1),
            (section("The sensor", sensor, label(calibration, dim=True), None), 1),
            (section("Inputs", inputs, label(_INVERTED, dim=True), None), 1),
        )
        body = column(sections, self.problem, self.remarks, None)
        buttons = [None, self.save, button("Cancel", self.reject)]
        lay_out(self, "Rig", "How the sensor is wired and recorded", body, buttons, (1060, 400))

    def _edited(self) -> Rig:
        values = {name: _value_of(field) for name, field in self.fields.items()}
        inputs = [
            {"role": role, "number": number.currentData(), "inverted": inverted.isChecked()}
            for role, (number, inverted) in self.inputs.items()
            if number.currentData() is not None
        ]
        return self._rig.changed(**values, inputs=inputs)

    def _check(self) -> None:
        try:
            rig = self._edited()
        except UserError as error:
            self.problem.say(str(error))
            self.remarks.clear()
            self.save.setEnabled(False)
        else:
            self.problem.say("")
            self.remarks.setText(" ".join(rig.remarks()))
            self.save.setEnabled(True)

    def _save(self) -> None:
        keep_rig(self, self._edited(), self._rig, self._saved)


def rig_on_source(rig: Rig, source: str) -> str:
    return f"{rig.name}, on {'the simulator' if source == SIMULATOR else source}"


def keep_rig(dialog: QDialog, rig: Rig, original: Rig, saved: Callable[[Path], object]) -> None:
    """Save it and close the dialog, asking first if it would replace another rig than the original."""

    def write() -> None:
        try:
            saved(save_rig(rig, overwrite=True))
        except UserError as error:
            tell_error(dialog, error)
        else:
            dialog.accept()

    if saved_path(rig).exists() and rig.name != original.name:
        prompts.confirm(dialog, f"A rig is already saved as {saved_path(rig).stem}.", "&Replace it", "&Keep it", write)
    else:
        write()


def _fields_for(rig: Rig) -> dict[str, _Field]:
    is_preset = rig in (PRESETS | BARE_PRESETS).values()
    return {
        "name": QLineEdit("My rig" if is_preset else rig.name, maxLength=60),
        "device": QLineEdit(rig.box.device, maxLength=60),
        "terminal_mode": choice(_TERMINAL_MODES, rig.box.terminal_mode),
        "range_v": choice(((f"±{volts:g} V", volts) for volts in RANGES_V), rig.box.range_v),
        "rate_hz": QDoubleSpinBox(decimals=0, maximum=1e6, singleStep=1000, value=rig.box.rate_hz, suffix=" Hz"),
        "sync": choice(_SYNCS, rig.box.sync),
        "sync_line": choice(((f"PFI{line}", line) for line in range(8)), rig.box.sync_line),
        "part": choice(((name, name) for name in ("ADXL322", "ADXL327")), rig.sensor.part),
        "supply_v": QDoubleSpinBox(singleStep=0.1, value=rig.sensor.supply_v, suffix=" V"),
        "coupling": choice(_COUPLINGS, rig.sensor.coupling),
        "gain": QDoubleSpinBox(maximum=1e5, value=rig.sensor.gain),
        "mains_hz": choice(((f"{hz} Hz", hz) for hz in (50, 60)), rig.box.mains_hz),
    }


def _input_for(rig: Rig, role: Role) -> tuple[QComboBox, QCheckBox]:
    wire = next((wire for wire in rig.box.inputs if wire.role == role), None)
    number = choice([("not used", None), *((f"ai{k}", k) for k in range(16))], wire.number if wire else None)
    number.setAccessibleName(f"Input for {ROLE_NAMES[role]}")
    inverted = tick_box("inverted", bool(wire and wire.inverted))
    inverted.setAccessibleName(f"{ROLE_NAMES[role]} is inverted")
    return number, inverted


def _value_of(field: _Field) -> Any:
    if isinstance(field, QComboBox):
        return field.currentData()
    if isinstance(field, QLineEdit):
        return field.text().strip()
    return field.value()
