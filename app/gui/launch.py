"""Start the application, and keep it alive through errors and signals."""

import gc
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from app.exchange.read_options import ReadOptions
from app.gui.jobs import wait_for_jobs
from app.gui.prompts import tell
from app.gui.settings import load_settings
from app.gui.theme import apply_theme
from app.gui.window import MainWindow
from app.logs import report_bug
from dsp_core.errors import UserError
from hardware.options import FrontEnd, all_threads_worded_for
from hardware.source import Source


@all_threads_worded_for(FrontEnd.WINDOW)
def run_window(
    file: Path | None = None,
    options: ReadOptions | None = None,
    *,
    demo: Source | None = None,
    demo_seconds: float | None = None,
) -> int:
    application = QApplication.instance() or QApplication(sys.argv[:1])
    application.setApplicationName("Swallowscope")
    settings, problem = load_settings()
    apply_theme(settings.theme)
    window = MainWindow(settings)
    sys.excepthook = lambda kind, error, trace: show_error(window, error, trace)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.quit_now())
    # Qt objects must die on this thread, so only this thread collects garbage. The tick also lets signals in.
    gc.disable()
    ticker = QTimer(window, interval=200)
    ticker.timeout.connect(_collect_garbage)
    ticker.start()
    window.show_fitting_screen()
    window.prepare()
    if problem:
        tell(window, problem)
    if demo:
        window.start_demo(demo, demo_seconds)
    elif file:
        window.open_file(file, options)
    status = application.exec()
    window.deleteLater()
    wait_for_jobs(30)
    return status


def show_error(window: MainWindow, error: BaseException, trace: TracebackType | None) -> None:
    """Show an error in a dialog, unless one is already open: an error in drawing comes back with every frame."""
    if not any(box.isVisible() for box in window.findChildren(QMessageBox)):
        message = str(error) if isinstance(error, UserError) else report_bug(error.with_traceback(trace))
        if window.is_recording:
            message += " The recording goes on."
        tell(window, message)


def _collect_garbage() -> None:
    """Collect the oldest generation of garbage that is due, as Python itself would."""
    young, middle, old = gc.get_count()
    if young <= 700:
        return
    if old > 100:
        gc.collect(2)
    else:
        gc.collect(1 if middle > 10 else 0)
