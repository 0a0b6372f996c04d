"""Guide a calibration: record the sensor at rest, fit its noise, look at the result, save it in the rig."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QDialog, QSpinBox, QWidget

from app.gui.dialogs.frame import Notes, lay_out, section
from app.gui.dialogs.rig import keep_rig, rig_on_source
from app.gui.jobs import Progress, run_with_progress
from app.gui.picture import Picture
from app.gui.widgets import button, column, label, row
from app.screening.devices.rigs import named_as_calibrated
from hardware.rig import Rig


class _Calibration(NamedTuple):
    rig: Rig
    findings: list[str]
    spectra: QImage


class CalibrationDialog(QDialog):
    def __init__(self, parent: QWidget, source: str, rig: Rig, saved: Callable[[Path], object]) -> None:
        super().__init__(parent)
        self._source = source
        self._rig = rig
        self._calibrated = rig
        self.seconds = QSpinBox(minimum=2, maximum=60, value=30, suffix=" s")
        self.seconds.setAccessibleName("How long to record")
        self.record = button("&Record", self._record, icon="play")
        self.save = button("&Save in the rig", lambda: keep_rig(self, self._calibrated, rig, saved), primary=True)
        self.save.setEnabled(False)
        self.spectra = Picture(180)
        self.spectra.setAccessibleName("Each channel's spectrum, before and after whitening")
        self.findings = Notes("What was found")
        self.findings.setPlaceholderText("The spectra and the tests appear here once it is recorded.")
        self.findings.setFixedHeight(84)
        recording = section(
            "1. Record the sensor at rest",
            label("Lay the connected sensor on a steady table, and switch the amplifier on."),
            row(label("Touch neither sensor nor table for", wrap=False), self.seconds, self.record, None),
        )
        checking = section(
            "2. Check the result",
            label("Each spectrum should be level after whitening, and the test should find it white."),
            (self.spectra, 1),
            self.findings,
        )
        buttons = [None, self.save, button("Close", self.reject)]
        lay_out(self, "Calibrate", rig_on_source(rig, source), column(recording, (checking, 1)), buttons, (900, 620))
        self.record.setFocus()

    def _record(self) -> None:
        source = self._source
        rig = self._rig
        seconds = self.seconds.value()
        run_with_progress(
            self, "Recording the sensor at rest", lambda progress: _measure(source, rig, seconds, progress), self._show
        )

    def _show(self, calibration: _Calibration) -> None:
        self._calibrated = named_as_calibrated(calibration.rig, self._source)
        self.findings.say([*calibration.findings, f"It will be saved as {self._calibrated.name}."])
        self.spectra.show_image(calibration.spectra)
        self.save.setEnabled(True)
        self.save.setFocus()


def _measure(source: str, rig: Rig, seconds: float, progress: Progress) -> _Calibration:
    from app.research.calibration.calibrating import calibrate, record_at_rest
    from app.research.plots import figure_bytes, spectra_figure

    capture = record_at_rest(source, rig, seconds, progress)
    calibrated, fits = calibrate([capture], rig)
    spectra = QImage.fromData(figure_bytes(spectra_figure(fits)))
    return _Calibration(calibrated, [*capture.warnings, *map(str, fits)], spectra)
