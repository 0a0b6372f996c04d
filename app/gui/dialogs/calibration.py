"""Guide a calibration: record the sensor at rest, fit its noise, look at the result, save it in the rig."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QDialog, QSpinBox, QWidget

from app.gui.dialogs.rig import keep_rig, named_as_calibrated
from app.gui.jobs import Progress, run_with_progress
from app.gui.picture import Picture, render
from app.gui.widgets import button, column, label, row
from app.screening.devices.rigs import SIMULATOR, make_source
from hardware.rig import Rig


class CalibrationDialog(QDialog):
    def __init__(self, parent: QWidget, source: str, rig: Rig, saved: Callable[[Path], object]) -> None:
        super().__init__(parent)
        self._source, self._rig, self._calibrated = source, rig, rig
        self.setWindowTitle("Calibrate")
        self.seconds = QSpinBox(minimum=2, maximum=60, value=30, suffix=" s")
        self.seconds.setAccessibleName("How long to record")
        self.record, self.save = (
            button("&Record", self._record),
            button("&Save in the rig", lambda: keep_rig(self, self._calibrated, rig, saved)),
        )
        self.spectra, self.findings = Picture(260), label()
        self.save.setEnabled(False)
        self.setLayout(
            column(
                label(f"{rig.name}, on {'the simulator' if source == SIMULATOR else source}", bold=True),
                label("1. Lay the connected sensor on a steady table, and switch the amplifier on."),
                row(
                    label("2. Record it, touching neither sensor nor table, for", wrap=False),
                    self.seconds,
                    self.record,
                    None,
                ),
                label("3. Check that each spectrum is level after whitening, and that the test finds it white."),
                (self.spectra, 1),
                self.findings,
                row(None, self.save, button("Close", self.reject)),
            )
        )
        self.record.setFocus()
        self.resize(900, 540)

    def _record(self) -> None:
        seconds = self.seconds.value()

        def work(progress: Progress) -> Any:
            from app.research.calibration.calibrating import calibrate
            from app.research.plots import spectra_figure
            from app.screening.devices.capture import Capture

            capture = Capture(make_source(self._source, self._rig.changed(sync="none"), unworn=True), seconds, progress)
            rig, fits = calibrate([capture], self._rig)
            return rig, [*capture.warnings, *map(str, fits)], render(spectra_figure(fits))

        run_with_progress(self, "Recording the sensor at rest", work, self._show)

    def _show(self, result: Any) -> None:
        rig, lines, image = result
        self._calibrated = named_as_calibrated(rig, self._source)
        self.findings.setText("\n".join([*lines, f"It will be saved as {self._calibrated.name}."]))
        self.spectra.show_image(image)
        self.save.setEnabled(True)
        self.save.setFocus()
