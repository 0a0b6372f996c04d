"""The summaries of a study's sessions. They are kept on disk, so that only a new or changed session is read again."""

import hashlib
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pydantic import TypeAdapter

from app.files import app_folder, make_folder, write_text
from app.logs import report_bug
from app.reports.session_summary import SessionSummary, summarise, summarise_header
from app.session.file_state import file_state
from app.session.moving import is_archived, sessions_in
from dsp_core.errors import UserError

_SAVE_EVERY_S = 10.0
_KEPT = TypeAdapter(dict[str, SessionSummary])  # by `_key`


class Catalogue:
    """`fill` works on one thread while another watches `summaries` grow. `changes` counts up with each."""

    def __init__(self, folder: Path, others: Iterable[Path]) -> None:
        """`others` are files to list as well, wherever they are."""
        self.changes = 0
        self.is_listed = False  # every file has at least its header
        self._folder = folder
        self._others = list(others)
        self._summaries: dict[Path, SessionSummary] = {}
        self._keys: dict[Path, str | None] = {}
        self._filling = threading.Lock()

    @property
    def summaries(self) -> list[SessionSummary]:
        return list(self._summaries.values())

    def fill(self, progress: Callable[[float], None] = lambda share: None) -> None:
        """Read every file's header, then work out the results, newest first.

        `progress` is called often, and may raise to stop it.
        """
        with self._filling:
            self._fill(progress)

    def wait(self) -> None:
        """Wait until `fill` has no session open any more."""
        with self._filling:
            pass

    def _fill(self, progress: Callable[[float], None]) -> None:
        kept = _load()
        for path in self._paths():
            progress(0.0)
            key = _key(path)
            self._keys[path] = key
            self._put(kept.get(key or "") or summarise_header(path))
        self.is_listed = True
        waiting = [summary for summary in self.summaries if not summary.is_examined]
        waiting.sort(key=lambda summary: (not is_archived(summary.path), summary.started), reverse=True)
        saved_at = time.monotonic()
        try:
            for summary in waiting:
                progress(0.0)
                self._put(_summarise_or_report(summary, progress))
                if time.monotonic() - saved_at > _SAVE_EVERY_S:
                    self._save()
                    saved_at = time.monotonic()
        finally:
            if waiting or kept.keys() - self._keys.values():
                self._save()

    def _paths(self) -> list[Path]:
        by_file = {path.resolve(): path.absolute() for path in [*self._others, *sessions_in(self._folder)]}
        return [path for path in by_file.values() if path.is_file()]

    def _put(self, summary: SessionSummary) -> None:
        self._summaries[summary.path] = summary
        self.changes += 1

    def _save(self) -> None:
        """Cache the summaries on disk.

        A failure costs only time. What could not be read is not kept, since it may be readable next time.
        """
        kept = {
            key: summary
            for summary in self.summaries
            if summary.is_examined and summary.duration_s is not None and (key := self._keys[summary.path])
        }
        with suppress(UserError, ValueError):
            make_folder(_store().parent)
            write_text(_store(), _KEPT.dump_json(kept).decode(), overwrite=True)


def _summarise_or_report(header: SessionSummary, progress: Callable[[float], None]) -> SessionSummary:
    """Summarise a session, or report the bug that stops it and mark the session as unreadable.

    One session that trips a bug must not hide the results of all the others.
    """
    try:
        return summarise(header.path, progress)
    except Exception as error:
        progress(0.0)  # raises again if that was a request to stop
        report_bug(error)
        return header.model_copy(update={"is_examined": True, "duration_s": None, "remarks": ("cannot be read",)})


def _store() -> Path:
    return app_folder("catalogue") / "summaries.json"


def _load() -> dict[str, SessionSummary]:
    try:
        return _KEPT.validate_json(_store().read_bytes())
    except (OSError, ValueError):
        return {}


def _key(path: Path) -> str | None:
    """Return the cache key of a file's summary, or None while a change to the file might not show.

    The key changes with the file, and with the program that judges it.
    """
    state = file_state(path)
    if state is None:
        return None
    return hashlib.sha256(ascii((_program_version(), path, state)).encode()).hexdigest()[:32]


@cache
def _program_version() -> tuple[str, int]:
    """Return the program's version, and when its source last changed.

    In a clone, the rules may change under one version number.
    """
    sources = Path(__file__).parents[1].rglob("*.py")
    return version("swallowscope"), max((path.stat().st_mtime_ns for path in sources), default=0)
