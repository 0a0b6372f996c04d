"""Shared by the benchmarks that open the real window. On a server, run them under `xvfb-run`."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from app.gui.launch import run_window
from app.gui.window import MainWindow


def memory_mb() -> float:
    """Resident memory. Linux only."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def in_window(script: Callable, interval_ms: int = 20) -> None:
    """Start the app as a user does, and advance the generator `script(window, folder)` from its event loop."""
    application = QApplication(sys.argv[:1])
    with TemporaryDirectory() as folder:
        os.environ["SWALLOWSCOPE_HOME"] = folder

        def steps():
            (window,) = (widget for widget in application.topLevelWidgets() if isinstance(widget, MainWindow))
            sys.excepthook = sys.__excepthook__
            try:
                yield from script(window, Path(folder))
            finally:
                window.quit_now()

        running = steps()
        timer = QTimer(interval=interval_ms)
        timer.timeout.connect(lambda: next(running, None))
        timer.start()
        run_window()
