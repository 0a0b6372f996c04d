"""Run the self-test from the window, and show the report that it saved."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QWidget

from app.gui import prompts
from app.gui.dialogs.frame import ExplainedTable, OneLine, lay_out
from app.gui.dialogs.rig import rig_on_source
from app.gui.jobs import Progress, run_with_progress
from app.gui.widgets import Banner, button, column, label
from app.screening.devices.self_test import SECONDS, Dump, Line, save_report, self_test
from app.wording import counted
from dsp_core.messages import Message
from hardware.source import Setup

_OUTCOMES = {True: "Passed", False: "FAILED", None: "Note"}


def run_self_test(parent: QWidget, source: str, setup: Setup) -> None:
    def work(_: Progress) -> tuple[list[Line], Path]:
        lines = list(self_test(source, setup, SECONDS))
        return lines, save_report(lines)

    def show(result: tuple[list[Line], Path]) -> None:
        prompts.show(SelfTestDialog(parent, rig_on_source(setup.rig, source) if setup.rig else source, *result))

    run_with_progress(parent, "Testing the device and the disk", work, show, can_cancel=False)


class SelfTestDialog(QDialog):
    def __init__(self, parent: QWidget, subject: str, lines: list[Line], report: Path) -> None:
        super().__init__(parent)
        failures = sum(passed is False for passed, _ in lines)
        outcome = Banner("alarm" if failures else "good")
        outcome.say(f"The self-test failed {counted(failures, 'check')}." if failures else "The self-test passed.")
        shown = [(passed, text) for passed, text in lines if not (isinstance(text, Message) and text.code in Dump)]
        shown.sort(key=lambda line: line[0] is not False)
        self.checks = ExplainedTable(["Outcome", "Check"], "The self-test's checks")
        self.checks.set_rows([[_OUTCOMES[passed], text] for passed, text in shown])
        for at in range(failures):
            self.checks.table.set_bold(at, True)
        if failures:
            self.checks.table.selectRow(0)
        body = column(
            outcome,
            (self.checks, 1),
            label("Please send us this report, whatever it says. It also has the rig's and the device's settings."),
            OneLine(f"It is saved as {report}", dim=True),
        )
        folder = QUrl.fromLocalFile(str(report.parent))
        show_folder = button("Show its &folder", lambda: QDesktopServices.openUrl(folder), icon="folder")
        close = button("Close", self.accept, primary=True)
        lay_out(self, "Self-test", subject, body, [None, show_folder, close], (900, 600))
