"""Guide a tilt calibration: record each axis up and then down, and save what was measured in the rig."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from app.gui.dialogs.frame import Notes, lay_out
from app.gui.dialogs.rig import keep_rig, rig_on_source
from app.gui.jobs import run_with_progress
from app.gui.theme import HEADING
from app.gui.widgets import Table, button, card, column, label, row
from app.research.calibration.tilt import TiltCalibration, describe_tilt
from app.screening.devices.rigs import named_as_calibrated
from dsp_core.errors import UserError
from hardware.source import Setup

_PREPARATION = "Tape the sensor to a small box, and stand that on a level table. Let go before you record."


class TiltDialog(QDialog):
    def __init__(self, parent: QWidget, source: str, setup: Setup, saved: Callable[[Path], object]) -> None:
        """Build the dialog. Raises UserError for a rig that gravity cannot calibrate."""
        self._calibration = TiltCalibration(source, setup)
        super().__init__(parent)
        self._source = source
        self._calibrated = rig = self._calibration.rig
        self.instruction = label(pixels=HEADING, bold=True)
        self.poses = Table(["Pose", "Measured"], "The poses")
        self.findings = Notes("What was found")
        self.findings.setPlaceholderText("Each axis's zero level and sensitivity appear here after the last pose.")
        self.record = button("&Record", self._record, icon="play")
        self.save = button("&Save in the rig", lambda: keep_rig(self, self._calibrated, rig, saved), primary=True)
        guide = column(
            label(_PREPARATION, dim=True),
            self.instruction,
            row(self.record, button("Start &again", self._start_again, icon="repeat"), None),
        )
        body = column(card(guide), (row((self.poses, 1), (self.findings, 1)), 1))
        buttons = [None, self.save, button("Close", self.reject)]
        lay_out(self, "Tilt calibration", rig_on_source(rig, source), body, buttons, (860, 430))
        self._start_again()

    def _start_again(self) -> None:
        self._calibration.levels.clear()
        self._calibration.warnings.clear()
        self.findings.clear()
        self.save.setEnabled(False)
        self.record.setEnabled(True)
        self._go_on()

    def _record(self) -> None:
        if pose := self._calibration.next_pose:
            work = partial(self._calibration.record, pose, None)
            run_with_progress(self, f"Recording {pose}", work, lambda _: self._go_on())

    def _go_on(self) -> None:
        calibration = self._calibration
        self.poses.set_rows([[str(pose), calibration.describe(pose) or "not yet"] for pose in calibration.poses])
        if pose := calibration.next_pose:
            self.instruction.setText(f"{len(calibration.levels) + 1} of {len(calibration.poses)}. {pose.instruction}")
            self.record.setFocus()
            return
        try:
            self._calibrated = named_as_calibrated(calibration.fit(), self._source)
        except UserError as error:
            self._start_again()
            self.findings.say([str(error)])
            return
        lines = [
            *calibration.warnings,
            *describe_tilt(self._calibrated),
            f"It will be saved as {self._calibrated.name}.",
        ]
        self.instruction.setText("Measured.")
        self.findings.say(lines)
        self.record.setEnabled(False)
        self.save.setEnabled(True)
        self.save.setFocus()
