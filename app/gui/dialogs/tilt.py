"""Guide a tilt calibration: record each axis up and then down, and save what was measured in the rig."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from app.gui.dialogs.frame import Notes, lay_out
from app.gui.dialogs.rig import keep_rig, rig_on_source
from app.gui.jobs import Progress, run_with_progress
from app.gui.theme import HEADING
from app.gui.widgets import Table, button, card, column, label, row
from app.research.calibration import tilt
from app.screening.devices.rigs import named_as_calibrated
from dsp_core.errors import UserError
from hardware.source import Setup

_PREPARATION = "Tape the sensor to a small box, and stand that on a level table. Let go before you record."


class TiltDialog(QDialog):
    def __init__(self, parent: QWidget, source: str, setup: Setup, saved: Callable[[Path], object]) -> None:
        """Build the dialog. Raises UserError for a rig that gravity cannot calibrate."""
        rig, self._setup = tilt.starting_point(source, setup)
        self._poses = tilt.poses_for(rig, setup.channels)
        super().__init__(parent)
        self._source = source
        self._rig = rig
        self._calibrated = rig
        self._levels: dict[tilt.Pose, tilt.Levels] = {}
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
        self._levels.clear()
        self.findings.clear()
        self.save.setEnabled(False)
        self.record.setEnabled(True)
        self._list_poses()
        self._ask_for_pose()

    def _list_poses(self) -> None:
        rows = []
        for pose in self._poses:
            rows.append([str(pose), tilt.describe_levels(self._rig, self._levels.get(pose, {})) or "not yet"])
        self.poses.set_rows(rows)

    def _ask_for_pose(self) -> None:
        done = len(self._levels)
        self.instruction.setText(f"{done + 1} of {len(self._poses)}. {self._poses[done].instruction}")
        self.record.setFocus()

    def _record(self) -> None:
        pose = self._poses[len(self._levels)]

        def work(progress: Progress) -> tilt.Levels:
            capture = tilt.record_pose(self._source, self._setup, pose, progress=progress)
            return tilt.resting_levels(capture, self._rig, pose)

        run_with_progress(self, f"Recording {pose}", work, lambda levels: self._take(pose, levels))

    def _take(self, pose: tilt.Pose, levels: tilt.Levels) -> None:
        self._levels[pose] = levels
        self._list_poses()
        if len(self._levels) < len(self._poses):
            self._ask_for_pose()
            return
        try:
            self._calibrated = named_as_calibrated(tilt.fit_tilt(self._rig, self._levels), self._source)
        except UserError as error:
            self._start_again()
            self.findings.say([str(error)])
            return
        lines = [*tilt.describe_tilt(self._calibrated), f"It will be saved as {self._calibrated.name}."]
        self.instruction.setText("Measured.")
        self.findings.say(lines)
        self.record.setEnabled(False)
        self.save.setEnabled(True)
        self.save.setFocus()
