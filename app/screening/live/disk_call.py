"""A call to the disk on a thread of its own, so that whoever needs its result can stop waiting for it."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from dsp_core.errors import UserError
from hardware.heartbeat import Heartbeat

_log = logging.getLogger(__name__)


class Abandoned(UserError):
    """Nobody waits for the call any more."""


class DiskCall:
    """Starts when made. Long work calls the function that it is given now and then, to show that it gets on."""

    def __init__(self, work: Callable[[Callable[[], None]], Any]) -> None:
        self.heartbeat = Heartbeat()
        self._is_abandoned = False
        self._result: Any = None
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=[work], name="disk", daemon=True)
        self._thread.start()

    @property
    def has_succeeded(self) -> bool:
        return not self._thread.is_alive() and self._error is None

    def wait(self, timeout_s: float) -> bool:
        """Wait up to `timeout_s` for the call, and return whether it has ended."""
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def result(self) -> Any:
        """Return the result of a call that has ended, or raise its error as a UserError."""
        if self._error is None:
            return self._result
        if isinstance(self._error, UserError):
            raise self._error
        raise UserError(f"Saving failed ({type(self._error).__name__}: {self._error}).") from self._error

    def abandon(self) -> None:
        """Make the call stop when it next reports progress, since a thread cannot be stopped from outside."""
        self._is_abandoned = True

    def _run(self, work: Callable[[Callable[[], None]], Any]) -> None:
        try:
            self._result = work(self._report_progress)
        except BaseException as error:
            self._error = error
            if not isinstance(error, UserError):
                _log.exception("A call to the disk failed")

    def _report_progress(self) -> None:
        if self._is_abandoned:
            raise Abandoned("The disk answered too late.")
        self.heartbeat.beat()
