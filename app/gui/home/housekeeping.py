"""Correct, archive and delete a session from Home. The work on its files runs on another thread."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QFile, QObject, Signal
from PySide6.QtWidgets import QWidget

from app.gui import prompts
from app.gui.dialogs.session_details import SessionDetailsDialog
from app.gui.jobs import run_with_progress
from app.gui.settings import Settings
from app.reports.session_summary import SessionSummary
from app.session import moving
from app.session.reader import Session
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.exam.details import Corrected

_MOST_LISTED = 10


def move_to_bin(path: Path) -> None:
    """Move the file to the system's bin. Where there is none, the file stays."""
    QFile(str(path)).moveToTrash()


class Housekeeping(QObject):
    """`release` stops Home's reading of sessions, and returns a function that waits until none is open."""

    finished = Signal()  # files may have changed
    moved = Signal(Path)
    said = Signal(str)

    def __init__(self, owner: QWidget, settings: Settings, release: Callable[[], Callable[[], None]]) -> None:
        super().__init__(owner)
        self._owner = owner
        self._settings = settings
        self._release = release

    def ask_for_details(self, summary: SessionSummary) -> None:
        def read() -> dict[str, Any]:
            moving.check_not_in_use(summary.path)
            with Session(summary.path) as session:
                return session.facts

        def ask(facts: dict[str, Any]) -> None:
            prompts.show(SessionDetailsDialog(self._owner, facts, self._settings, partial(self.correct, summary.path)))

        if self._settings.blind:
            prompts.tell(
                self._owner, "The details show the participant's group. Turn off Hide results first.", is_error=False
            )
        else:
            self._run("Opening the session", read, ask)

    def correct(
        self, path: Path, facts: dict[str, Any], author: str, then: Callable[[Path], object] = lambda path: None
    ) -> None:
        """Save the details of a closed session, and call `then` with its path, which may be a new one."""
        from app.exam.details import correct_details

        def done(corrected: "Corrected") -> None:
            self._follow(path, corrected.path)
            self.said.emit(f"Saved as {corrected.path.name}")
            if corrected.remarks:
                text = "\n\n".join(corrected.remarks)
                prompts.tell(self._owner, text, is_error=False).finished.connect(lambda: then(corrected.path))
            else:
                then(corrected.path)

        self._run("Saving the details", partial(correct_details, path, facts, author, self._settings.recent), done)

    def archive(self, summary: SessionSummary) -> None:
        """Archive the session, or bring it back if it is archived."""

        def done(path: Path) -> None:
            self._follow(summary.path, path)
            where = "archived. To see it, change All sessions to Archived" if moving.is_archived(path) else "back"
            self.said.emit(f"{path.name} is {where}.")

        others = self._settings.recent
        self._run("Moving the session", lambda: moving.archive(moving.own_files(summary.path, others)), done)

    def ask_to_delete(self, summary: SessionSummary) -> None:
        def ask(files: moving.OwnFiles) -> None:
            whose = ", ".join(filter(None, [summary.participant, summary.started])) or summary.path.stem
            text = f"Move the session “{whose}” to the bin? These files go:\n\n{_listed(files.paths)}"
            if files.other_videos:
                text += "\n\nThese videos stay, as they lie elsewhere or another session may use them:\n\n"
                text += _listed(files.other_videos)
            prompts.confirm(self._owner, text, "&Move to the bin", "Keep it", partial(self._bin, files.paths))

        self._run("Looking for its files", partial(moving.own_files, summary.path, self._settings.recent), ask)

    def _bin(self, paths: list[Path]) -> None:
        def done(left: list[Path]) -> None:
            if not left:
                self.said.emit(f"{paths[0].name} is in the bin.")
                return
            went = "" if left == paths else f"{paths[0].name} is in the bin. "
            text = (
                f"{went}These files could not be moved to a bin. Their drive may have none:\n\n{_listed(left)}\n\n"
                "Delete them for good? That cannot be undone."
            )
            prompts.confirm(self._owner, text, "Delete for good", "Keep them", partial(self._delete_for_good, left))

        self._run("Moving to the bin", partial(moving.delete, paths, move_to_bin), done)

    def _delete_for_good(self, paths: list[Path]) -> None:
        def done(left: list[Path]) -> None:
            if left:
                prompts.tell(self._owner, f"These files could not be deleted:\n\n{_listed(left)}")
            else:
                self.said.emit(f"{paths[0].name} is deleted for good.")

        self._run("Deleting", partial(moving.delete, paths), done)

    def _follow(self, old: Path, new: Path) -> None:
        self._settings.recent = [new if path == old.absolute() else path for path in self._settings.recent]
        self._settings.save()
        self.moved.emit(new)

    def _run(self, title: str, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        wait = self._release()

        def attempt(_: object) -> Any:
            wait()
            try:
                return work()
            except UserError as error:
                return error

        def finish(result: Any) -> None:
            if isinstance(result, UserError):
                prompts.tell(self._owner, str(result))
            else:
                done(result)
            self.finished.emit()

        self.said.emit("")
        run_with_progress(self._owner, title, attempt, finish, can_cancel=False)


def _listed(paths: Sequence[Path]) -> str:
    more = [f"and {len(paths) - _MOST_LISTED} more"] if paths[_MOST_LISTED:] else []
    return "\n".join([*(path.name for path in paths[:_MOST_LISTED]), *more])
