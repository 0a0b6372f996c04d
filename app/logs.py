"""The log file. It holds no participant data: errors are logged by kind and place, without their messages."""

import logging
import traceback
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

from app.files import app_folder


def log_path() -> Path:
    return app_folder("logs") / "swallowscope.log"


def start_log() -> None:
    """Start logging to the app's log file. The app runs without a log where none can be written."""
    root = logging.getLogger()
    for earlier in [h for h in root.handlers if isinstance(h.formatter, _Formatter)]:
        root.removeHandler(earlier)
        earlier.close()
    handler: logging.Handler = logging.NullHandler()
    with suppress(OSError):
        log_path().parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), maxBytes=2**20, backupCount=2, encoding="utf-8", delay=True)
    handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    root.addHandler(handler)
    logging.raiseExceptions = False  # a full disk must not turn each log line into a traceback


def report_bug(error: BaseException) -> str:
    """Log an error that no user caused, and give the message for them."""
    logging.getLogger("app").error("Unexpected error", exc_info=error)
    return f"Swallowscope met an error of its own ({type(error).__name__}: {error}). The details are in {log_path()}."


class _Formatter(logging.Formatter):
    def formatException(self, ei: Any) -> str:
        """Return the traceback and the exception's type, without its message.

        A message may quote a file name, and so a participant's code.
        """
        return "".join(traceback.format_tb(ei[2])) + ei[0].__name__

    def format(self, record: logging.LogRecord) -> str:
        record.exc_text = None  # another handler may have cached it with the message
        return super().format(record)
