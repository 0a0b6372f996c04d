"""Slow work on other threads. Results, progress and errors come back on the GUI thread."""

import threading
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QDialog, QProgressBar, QWidget
from shiboken6 import isValid

from app.gui.prompts import show, tell
from app.gui.theme import MARGIN
from app.gui.widgets import button, column, label, row
from app.logs import report_bug
from dsp_core.errors import UserError

Progress = Callable[[float], None]
Work = Callable[[Progress], Any]

_PROGRESS_WIDTH = 420

_threads: set[threading.Thread] = set()


class Cancelled(Exception):
    """Raised in the work, from its progress callback."""


class Job(QObject):
    """Starts when made. The worker touches no Qt object: a timer looks for its result."""

    def __init__(
        self,
        owner: QWidget,
        work: Work,
        done: Callable[[Any], object],
        *,
        failed: Callable[[str], object] | None = None,
        progress: Callable[[float], object] = lambda share: None,
    ) -> None:
        super().__init__(owner)
        self._done = done
        self._progress = progress
        self._failed = failed or (lambda message: tell(owner, message))
        state = _State()
        self._state = state
        self.destroyed.connect(lambda: state.cancelled.set())
        self._thread = threading.Thread(target=state.run, args=[work], name="job", daemon=True)
        _threads.add(self._thread)
        self._thread.start()
        self._timer = QTimer(self, interval=10)
        self._timer.timeout.connect(self._look)
        self._timer.start()

    def cancel(self) -> None:
        """Cancel the job. Neither `done` nor `failed` is called afterwards."""
        self._state.cancelled.set()

    def _look(self) -> None:
        state = self._state
        if self._thread.is_alive():
            if not state.cancelled.is_set():
                self._progress(state.share)
            return
        self._timer.stop()
        self.deleteLater()
        if state.cancelled.is_set():
            return
        if state.error is None:
            self._done(state.result)
        else:
            self._failed(state.error)


class _State:
    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self.share = 0.0
        self.result: Any = None
        self.error: str | None = None

    def run(self, work: Work) -> None:
        try:
            self.result = work(self._report)
        except UserError as error:
            self.error = str(error)
        except Exception as error:
            self.error = None if self.cancelled.is_set() else report_bug(error)
        finally:
            _threads.discard(threading.current_thread())

    def _report(self, share: float) -> None:
        self.share = share
        if self.cancelled.is_set():
            raise Cancelled


class LatestJobRunner:
    """One job at a time; of the requests made meanwhile, only the last is run."""

    def __init__(self, owner: QWidget, done: Callable[[Any], object], failed: Callable[[str], object]) -> None:
        self._owner = owner
        self._done = done
        self._failed = failed
        self._waiting: Work | None = None
        self._busy = False

    def request(self, work: Work) -> None:
        self._waiting = work
        if not self._busy:
            self._next()

    def _next(self) -> None:
        work = self._waiting
        self._waiting = None
        self._busy = work is not None
        if work:
            Job(
                self._owner,
                work,
                lambda result: self._end(self._done, result),
                failed=lambda message: self._end(self._failed, message),
            )

    def _end(self, callback: Callable[[Any], object], value: Any) -> None:
        self._next()
        callback(value)


def run_with_progress(
    parent: QWidget, title: str, work: Work, done: Callable[[Any], object], *, can_cancel: bool = True
) -> None:
    """Run `work` in the background, behind a modal progress bar, and pass its result to `done`.

    Work that reports no progress cannot be stopped, so it is given no Cancel button (`can_cancel=False`).
    """
    dialog = QDialog(parent)
    dialog.setWindowTitle("Swallowscope")
    dialog.setFixedWidth(_PROGRESS_WIDTH)
    bar = QProgressBar(maximum=0)
    bar.setAccessibleName(title)
    layout = column(label(title), bar)
    layout.setContentsMargins(MARGIN, MARGIN, MARGIN, MARGIN)
    if can_cancel:
        layout.addLayout(row(None, button("Cancel", dialog.reject)))
    dialog.setLayout(layout)

    def advance(share: float) -> None:
        if share and isValid(bar):
            bar.setMaximum(100)
            bar.setValue(int(100 * share))

    def close() -> None:
        if isValid(dialog):
            dialog.accept()

    def succeed(result: Any) -> None:
        close()
        done(result)

    def fail(message: str) -> None:
        close()
        tell(parent, message)

    job = Job(parent, work, succeed, failed=fail, progress=advance)
    if can_cancel:
        dialog.rejected.connect(job.cancel)
    show(dialog)


def wait_for_jobs(timeout_s: float) -> None:
    """Wait for the background jobs, so that the process does not end in the middle of a write."""
    for thread in list(_threads):
        thread.join(timeout_s)
