"""Edit and save a rig. Settings that cannot work are named as they are made, and cannot be saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QDialog, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from app.gui import prompts
from app.gui.widgets import button, choice, column, label, row, tick_box
from app.screening.devices.rigs import SIMULATOR, save_rig, saved_path
from dsp_core.errors import UserError
from hardware.rig import BARE_PRESETS, PRESETS, RANGES_V, ROLE_NAMES, Rig


class RigDialog(QDialog):
    def __init__(self, parent: QWidget, rig: Rig, saved: Callable[[Path], object]) -> None:
        super().__init__(parent)
        self._rig, self._saved = rig, saved
        self.setWindowTitle("Rig")
        self.problem, self.save = label(bold=True), button("Save", self._save)
        self.problem.setMinimumHeight(40)
        self.remarks = label(dim=True)
        self.fields: dict[str, Any] = {}
        self.inputs: dict[str, tuple[QComboBox, QCheckBox]] = {}
        forms = row(self._device_form(), self._input_form())
        forms.setSpacing(24)
        self.setLayout(column(forms, self.remarks, self.problem, row(None, self.save, button("Cancel", self.reject))))
        self.save.setDefault(True)
        self.fields["name"].setMinimumWidth(240)
        self._check()

    def _device_form(self) -> QFormLayout:
        rig = self._rig
        form = QFormLayout(verticalSpacing=8)
        couplings = [("AC: through an amplifier", "ac"), ("DC: a bare sensor, gain 1", "dc")]
        syncs = [("None", "none"), ("Send a pulse at the start", "pulse"), ("Wait for a trigger", "trigger")]
        for name, title, box in (
            (
                "name",
                "&Name",
                QLineEdit("My rig" if rig in (PRESETS | BARE_PRESETS).values() else rig.name, maxLength=60),
            ),
            ("device", "&Device", QLineEdit(rig.device, maxLength=60)),
            (
                "terminal_mode",
                "&Terminal mode",
                choice([("RSE", "rse"), ("NRSE", "nrse"), ("Differential", "differential")], rig.terminal_mode),
            ),
            ("range_v", "&Range", choice(((f"±{volts:g} V", volts) for volts in RANGES_V), rig.range_v)),
            (
                "rate_hz",
                "R&ate (Hz)",
                QDoubleSpinBox(decimals=0, maximum=1e6, singleStep=1000, value=rig.rate_hz),
            ),
            ("sensor", "&Sensor", choice(((name, name) for name in ("ADXL322", "ADXL327")), rig.sensor)),
            ("supply_v", "S&upply (V)", QDoubleSpinBox(singleStep=0.1, value=rig.supply_v)),
            ("coupling", "&Coupling", choice(couplings, rig.coupling)),
            ("gain", "Amplifier &gain", QDoubleSpinBox(maximum=1e5, value=rig.gain)),
            ("mains_hz", "&Mains", choice(((f"{hz} Hz", hz) for hz in (50, 60)), rig.mains_hz)),
            ("sync", "S&ync", choice(syncs, rig.sync)),
            ("sync_line", "Sync &line", choice(((f"PFI{k}", k) for k in range(8)), rig.sync_line)),
        ):
            form.addRow(title, box)
            self.fields[name] = box
            self._watch(box)
        return form

    def _input_form(self) -> QFormLayout:
        form, wires = QFormLayout(), {wire.role: wire for wire in self._rig.inputs}
        form.addRow(label("Inputs", bold=True))
        for role, name in ROLE_NAMES.items():
            wire = wires.get(role)
            number = choice([("not used", None), *((f"ai{k}", k) for k in range(16))], wire and wire.number)
            inverted = tick_box("inverted", bool(wire and wire.inverted))
            number.setAccessibleName(f"Input for {name}")
            form.addRow("Sync (TTL)" if role == "sync" else name, row(number, inverted))
            self.inputs[role] = number, inverted
            self._watch(number)
            inverted.toggled.connect(self._check)
        calibrated = ", ".join(ROLE_NAMES[role] for role in self._rig.whitening)
        form.addRow(
            label(
                "Tick inverted for an axis that points backwards or down, or a sync line that marks by falling.",
                dim=True,
            )
        )
        form.addRow(
            label(
                f"Noise calibrated: {calibrated}."
                if calibrated
                else "No noise calibration: the published whitening filters are used.",
                dim=True,
            )
        )
        return form

    def _watch(self, box: Any) -> None:
        (box.currentIndexChanged if isinstance(box, QComboBox) else box.textChanged).connect(self._check)

    def _edited(self) -> Rig:
        values = {
            name: box.currentData()
            if isinstance(box, QComboBox)
            else box.text().strip()
            if isinstance(box, QLineEdit)
            else box.value()
            for name, box in self.fields.items()
        }
        wired = [(role, number.currentData(), box.isChecked()) for role, (number, box) in self.inputs.items()]
        return self._rig.changed(
            **values, inputs=[{"role": r, "number": n, "inverted": i} for r, n, i in wired if n is not None]
        )

    def _check(self) -> None:
        try:
            self.remarks.setText(" ".join(self._edited().remarks()))
            self.problem.clear()
        except UserError as error:
            self.problem.setText(str(error))
        self.save.setEnabled(not self.problem.text())

    def _save(self) -> None:
        keep_rig(self, self._edited(), self._rig, self._saved)


def named_as_calibrated(rig: Rig, source: str) -> Rig:
    """What was measured on the simulator must never end up in a rig that is used with a real sensor."""
    ending = " (simulated calibration)" if source == SIMULATOR else " (calibrated)"
    return rig.changed(name=rig.name.removesuffix(ending) + ending)


def keep_rig(dialog: QDialog, rig: Rig, original: Rig, saved: Callable[[Path], object]) -> None:
    """Save it and close the dialog, asking first if it would replace another rig than the original."""

    def write() -> None:
        try:
            saved(save_rig(rig, overwrite=True))
        except UserError as error:
            prompts.tell(dialog, str(error))
        else:
            dialog.accept()

    if saved_path(rig).exists() and rig.name != original.name:
        prompts.confirm(dialog, f"A rig is already saved as {saved_path(rig).stem}.", "&Replace it", "&Keep it", write)
    else:
        write()
