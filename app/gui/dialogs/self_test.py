"""Run the self-test from the window, and show the report that it saved."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from app.gui import prompts
from app.gui.jobs import Progress, run_with_progress
from app.gui.widgets import button, column, label, row
from app.screening.devices.self_test import SECONDS, Line, report_text, save_report, self_test
from hardware.rig import Rig


def run_self_test(parent: QWidget, source: str, rig: Rig) -> None:
    def work(_: Progress) -> tuple[list[Line], Path]:
        lines = list(self_test(source, rig, SECONDS))
        return lines, save_report(lines)

    run_with_progress(parent, "Testing the device and the disk", work, lambda r: _show(parent, *r), can_cancel=False)


def _show(parent: QWidget, lines: list[Line], path: Path) -> None:
    has_failed = any(passed is False for passed, _ in lines)
    text = QPlainTextEdit(readOnly=True)
    text.setPlainText(report_text(lines))
    text.setAccessibleName("The self-test's report")
    dialog = QDialog(parent)
    dialog.setWindowTitle("Self-test")
    show_folder = button("Show its &folder", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.parent))))
    dialog.setLayout(
        column(
            label("The self-test failed." if has_failed else "The self-test passed.", pixels=17, bold=True),
            (text, 1),
            label(f"Please send us this report, whatever it says. It is saved as {path}"),
            row(None, show_folder, button("Close", dialog.accept)),
        )
    )
    dialog.resize(860, 520)
    prompts.show(dialog)
