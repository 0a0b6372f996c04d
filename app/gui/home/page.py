"""The recording form beside the study's table, under the offer to recover an interrupted recording."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from app.gui.home.recorder import Recorder
from app.gui.home.study import Study
from app.gui.jobs import Job
from app.gui.settings import Settings
from app.gui.theme import MARGIN
from app.gui.widgets import Banner, button, column, label, row
from app.recordings.sessions import interrupted
from models.model_file import RESEARCH_NOTICE


class HomePage(QWidget):
    open_wanted = Signal(Path)
    dialog_wanted = Signal(str)

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._interrupted: list[Path] = []
        self._search: Job | None = None
        self.recovery = Banner(
            "notice",
            button("Open it", partial(self._answer_recovery, is_wanted=True)),
            button("Dismiss", partial(self._answer_recovery, is_wanted=False)),
        )
        self.recorder = Recorder(settings)
        self.study = Study(settings)
        self.study.open_wanted.connect(self.open_wanted)
        self.study.dialog_wanted.connect(self.dialog_wanted)
        self.recorder.dialog_wanted.connect(self.dialog_wanted)
        sides = row(self.recorder, (self.study, 1))
        sides.setSpacing(MARGIN)
        layout = column(self.recovery, (sides, 1), label(RESEARCH_NOTICE, dim=True))
        layout.setContentsMargins(MARGIN, MARGIN, MARGIN, 8)
        self.setLayout(layout)

    def refresh(self) -> None:
        self.recorder.refresh()
        self.study.refresh()
        if self._search:  # or its answer might come last, and stand
            self._search.cancel()
        self._search = Job(self, lambda _: interrupted.interrupted_sessions(), self._offer_recovery)

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.refresh()
            self.recorder.participant.setFocus()

    def _offer_recovery(self, paths: list[Path]) -> None:
        self._interrupted = paths
        text = f"The recording {paths[0].name} was interrupted. What it had recorded is kept." if paths else ""
        self.recovery.say(text)

    def _answer_recovery(self, *, is_wanted: bool) -> None:
        path, *others = self._interrupted
        interrupted.forget(path)
        self._offer_recovery(others)
        if is_wanted:
            self.open_wanted.emit(path)
