"""Home: the recording form beside the study's table, or on a first launch the welcome."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from app.gui.home.start_form import StartForm
from app.gui.home.study import Study
from app.gui.home.welcome import Welcome
from app.gui.jobs import Job
from app.gui.settings import Settings
from app.gui.theme import MARGIN
from app.gui.widgets import Banner, button, column, label, panel, row
from app.session import interrupted
from app.session.moving import sessions_in
from models.safety.model_file import RESEARCH_NOTICE


class HomePage(QWidget):
    open_wanted = Signal(Path)
    dialog_wanted = Signal(str)

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._interrupted: list[Path] = []
        self._search: Job | None = None
        self.recovery = Banner(
            "notice",
            button("Open it", partial(self._answer_recovery, is_wanted=True)),
            button("Dismiss", partial(self._answer_recovery, is_wanted=False)),
        )
        self.form = StartForm(settings)
        self.study = Study(settings)
        self.study.open_wanted.connect(self.open_wanted)
        self.study.dialog_wanted.connect(self.dialog_wanted)
        self.study.house.finished.connect(self._look_for_sessions)
        self.form.dialog_wanted.connect(self.dialog_wanted)
        sides = row(self.form, (self.study, 1))
        sides.setSpacing(MARGIN)
        self.welcome = Welcome()
        self.welcome.demo_wanted.connect(partial(self.dialog_wanted.emit, "demo"))
        self.welcome.open_wanted.connect(partial(self.dialog_wanted.emit, "open"))
        self.welcome.test_wanted.connect(self.leave_welcome)
        self._screens = QStackedWidget()
        self._screens.addWidget(self.welcome)
        self._screens.addWidget(panel(sides))
        layout = column(self.recovery, (self._screens, 1), label(RESEARCH_NOTICE, dim=True))
        layout.setContentsMargins(MARGIN, MARGIN, MARGIN, 8)
        self.setLayout(layout)

    def leave_welcome(self) -> None:
        self._screens.setCurrentIndex(1)
        self.form.participant.setFocus()

    def refresh(self) -> None:
        settings = self._settings
        if settings.recent or settings.source or sessions_in(settings.sessions_folder):
            self._screens.setCurrentIndex(1)
        self.form.refresh()
        self._look_for_sessions()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.refresh()
            (self.form.participant if self._screens.currentIndex() else self.welcome).setFocus()

    def _look_for_sessions(self) -> None:
        self.study.refresh()
        if self._search:  # or its answer might come last, and stand
            self._search.cancel()
        self._search = Job(self, lambda _: interrupted.interrupted_sessions(), self._offer_recovery)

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
