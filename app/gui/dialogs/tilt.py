"""Guide a tilt calibration: record each axis up and then down, and save what was measured in the rig."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from app.gui.dialogs.rig import keep_rig, named_as_calibrated
from app.gui.jobs import Progress, run_with_progress
from app.gui.widgets import button, column, label, row
from app.research.calibration import tilt
from app.screening.devices.rigs import SIMULATOR
from dsp_core.errors import UserError
from hardware.rig import Rig, Role


class TiltDialog(QDialog):
    def __init__(self, parent: QWidget, source: str, rig: Rig, saved: Callable[[Path], object]) -> None:
        """Raises UserError for a rig that gravity cannot calibrate."""
        self._poses = tilt.poses_for(rig)
        super().__init__(parent)
        self._source = source
        self._rig = rig
        self._calibrated = rig
        self._volts: dict[tilt.Pose, dict[Role, float]] = {}
        self.setWindowTitle("Tilt calibration")
        self.instruction = label(pixels=17, bold=True)
        self.findings = label()
        self.record = button("&Record", self._record)
        self.save = button("&Save in the rig", lambda: keep_rig(self, self._calibrated, rig, saved))
        self.setLayout(
            column(
                label(f"{rig.name}, on {'the simulator' if source == SIMULATOR else source}", bold=True),
                label("Tape the sensor to a small box, and stand that on a level table. Let go before you record."),
                self.instruction,
                row(self.record, button("Start &again", self._start_again), None),
                self.findings,
                None,
                row(None, self.save, button("Close", self.reject)),
            )
        )
        self.resize(680, 320)
        self._start_again()

    def _start_again(self) -> None:
        self._volts.clear()
        self.findings.clear()
        self.save.setEnabled(False)
        self.record.setEnabled(True)
        self._ask_for_pose()

    def _ask_for_pose(self) -> None:
        done = len(self._volts)
        self.instruction.setText(f"{done + 1} of {len(self._poses)}. {self._poses[done].instruction}")
        self.record.setFocus()

    def _record(self) -> None:
        pose = self._poses[len(self._volts)]

        def work(progress: Progress) -> dict[Role, float]:
            capture = tilt.record_pose(self._source, self._rig, pose, progress=progress)
            return tilt.resting_volts(capture, self._rig, pose)

        run_with_progress(self, f"Recording {pose}", work, lambda volts: self._take(pose, volts))

    def _take(self, pose: tilt.Pose, volts: dict[Role, float]) -> None:
        self._volts[pose] = volts
        if len(self._volts) < len(self._poses):
            self._ask_for_pose()
            return
        try:
            self._calibrated = named_as_calibrated(tilt.fit_tilt(self._rig, self._volts), self._source)
        except UserError as error:
            self._start_again()
            self.findings.setText(str(error))
            return
        lines = [*tilt.describe_tilt(self._calibrated), f"It will be saved as {self._calibrated.name}."]
        self.instruction.setText("Measured.")
        self.findings.setText("\n".join(lines))
        self.record.setEnabled(False)
        self.save.setEnabled(True)
        self.save.setFocus()
