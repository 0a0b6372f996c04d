"""The main window: its menus, and the way from one page to the next."""

import secrets
from collections.abc import Callable
from datetime import datetime
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QDialog, QMainWindow, QMenu, QProgressBar, QStackedWidget, QWidget

from app.exam.protocol import Protocol
from app.exchange.opening import SUFFIXES, open_recording
from app.exchange.read_options import ReadOptions
from app.files import file_stem, make_folder, unused_path
from app.gui import keys, prompts
from app.gui.home.page import HomePage
from app.gui.home.tools import open_tool
from app.gui.jobs import Job, Progress, run_with_progress
from app.gui.settings import Settings
from app.gui.theme import SMALLEST_WINDOW, apply_theme
from app.gui.widgets import Action, label
from app.logs import log_path
from app.model_files import load_model
from app.session.file_format import SUFFIX
from app.session.locations import folder_warning, local_folder
from app.session.recording import Recording
from dsp_core.errors import UserError
from hardware.source import Setup, Source
from hardware.sources import SIMULATOR, connect
from models.safety.model_file import RESEARCH_NOTICE, Model

if TYPE_CHECKING:
    from app.gui.dialogs.folder_import import Example
    from app.gui.help import HelpWindow
    from app.gui.live.guide import Guide
    from app.gui.live.page import LivePage
    from app.screening.live.screening import LiveScreening

_ROOMY_SCREEN = (1700, 1000)  # on a smaller one, the window opens as large as it can
_USUAL_SIZE = (1500, 880)
_FIRST_START = "The first time after an installation or an update, this can take a minute."
ICON = Path(__file__).with_name("icon.png")


class MainWindow(QMainWindow):
    """The home page is always there. At most one other page, live or review, stands before it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.home = HomePage(settings)
        self.help: HelpWindow | None = None
        self.live: LivePage | None = None
        self._pages = QStackedWidget()
        self._closing = False
        self._pages.addWidget(self.home)
        self.setCentralWidget(self._pages)
        self.setWindowTitle("Swallowscope")
        self.setWindowIcon(QIcon(str(ICON)))
        self.setAcceptDrops(True)
        self.resize(*SMALLEST_WINDOW)
        self.home.form.start_wanted.connect(self._start_from_home)
        self.home.open_wanted.connect(self.open_file)
        self.home.dialog_wanted.connect(self._show_dialog)
        self._build_menus()

    @property
    def page(self) -> Any:
        return self._pages.currentWidget()

    @property
    def is_recording(self) -> bool:
        return self.live is not None and not self.live.is_over

    def show_fitting_screen(self) -> None:
        room = self.screen().availableSize()
        if room.width() >= _ROOMY_SCREEN[0] and room.height() >= _ROOMY_SCREEN[1]:
            self.resize(*_USUAL_SIZE)
            self.show()
        else:
            self.resize(self.size().boundedTo(room))
            self.showMaximized()

    def prepare(self) -> None:
        """Load the kernels while the user types a code."""
        bar = QProgressBar()
        bar.setAccessibleName("Getting ready")
        text = label(f"Getting ready to record. {_FIRST_START}", wrap=False)
        self.statusBar().addWidget(bar)
        self.statusBar().addWidget(text)

        def work(progress: Progress) -> None:
            from app.screening.pipeline.warm_up import warm_up

            warm_up(progress)

        def finish(_: object) -> None:
            import_module("app.gui.review.page")  # here, because it makes Qt objects; now, so that opening is quick
            self.statusBar().hide()

        Job(
            self,
            work,
            finish,
            progress=lambda share: bar.setValue(int(100 * share)),
        )

    def start_demo(self, source: Source, seconds: float | None = None, protocol: Protocol | None = None) -> None:
        """Start the demo. With `seconds`, the window closes by itself at the end."""
        self._closing = seconds is not None
        self.start_live("demo", source, load_model(), protocol, seconds=seconds)

    def start_live(
        self,
        mode: str,
        source: Source,
        model: Model,
        protocol: Protocol | None = None,
        make_guide: "Callable[[LiveScreening], Guide] | None" = None,
        override_reason: str = "",
        **options: Any,
    ) -> None:
        """Start a live screening, in place of any demo or replay that is running.

        `options` are those of LiveScreening.
        """

        def work(progress: Progress) -> "LiveScreening":
            from app.exam.rehearsal import rehearse
            from app.screening.live.screening import LiveScreening

            if protocol and protocol.steps:
                rehearse(source, None)
            return LiveScreening(source, model, traces=True, progress=progress, **options)

        def show(screening: "LiveScreening") -> None:
            guide = make_guide(screening) if make_guide else self._usual_guide(mode, screening, protocol, source)
            page = self._page_for(screening, mode, guide, options.get("facts", {}), override_reason)
            if self.live:
                self.live.screening.stop()
            self._turn_to(page)
            self.live = page
            page.ended.connect(self._live_ended)
            page.review_wanted.connect(self._review_recorded)
            page.home_wanted.connect(lambda: self._turn_to(self.home))
            self._set_idle(False)

        run_with_progress(self, f"Starting. {_FIRST_START}", work, show, can_cancel=False)

    def open_file(self, path: Path, options: ReadOptions | None = None) -> None:
        """Open a session, or import a folder.

        A file of another format goes through the import dialog, unless options are given.
        """
        if path.is_dir():
            self._import_folder(path)
        elif path.suffix.lower() != SUFFIX and options in (None, ReadOptions()):
            from app.gui.dialogs.importing import ImportDialog

            prompts.show(ImportDialog(self, path, self._review, self._import_folder))
        else:
            run_with_progress(
                self,
                f"Opening {path.name}",
                lambda _: open_recording(path, options),
                lambda r: self._review(r, options),
                can_cancel=False,
            )

    def quit_now(self) -> None:
        """End any recording cleanly, and close."""
        if self.live and self.is_recording:
            self._closing = True
            self.live.stop()
        else:
            for dialog in self.findChildren(QDialog):
                dialog.reject()
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.live and self.is_recording:
            event.ignore()
            self.live.ask_to_stop(self.quit_now)
        else:
            self._drop_page()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(not self.is_recording and any(url.isLocalFile() for url in event.mimeData().urls()[:1]))

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_file(Path(event.mimeData().urls()[0].toLocalFile()))

    def _import_folder(self, folder: Path, example: "Example | None" = None) -> None:
        from app.gui.dialogs.folder_import import FolderImportDialog

        self._turn_to(self.home)
        prompts.show(FolderImportDialog(self, folder, self.settings, self.home.refresh, example))

    def _start_from_home(self, mode: str) -> None:
        from app.gui.stop_rule import start_unless_held
        from app.reports.earlier import earlier_visits

        form = self.home.form
        code = form.participant.text().strip()
        if mode != "bedside":
            self._record(code, None)
            return
        protocol, is_simulated = form.chosen_protocol, form.inputs.chosen.kind == SIMULATOR
        visits = earlier_visits(self.settings.sessions_folder, code, load_model(), is_simulated=is_simulated)
        start_unless_held(self, protocol, visits, partial(self._record, code, protocol))

    def _record(self, code: str, protocol: Protocol | None, override_reason: str = "") -> None:
        """Start a bedside visit, or with no protocol an X-ray study."""
        record_in = partial(self._record_in, code, protocol, override_reason)
        folder = self.settings.sessions_folder
        warning = folder_warning(folder)
        if warning is None:
            record_in(folder)
            return
        actions: dict[str, Action] = {}
        if local := local_folder():
            warning += f"\n\nRecord in {local} instead, and copy the session afterwards."
            actions["Record on this &computer"] = partial(record_in, local)
        actions["Record there &anyway"] = partial(record_in, folder)
        prompts.offer(self, warning, actions)

    def _record_in(self, code: str, protocol: Protocol | None, override_reason: str, folder: Path) -> None:
        inputs = self.home.form.inputs
        started = datetime.now().astimezone()
        try:
            model = self.settings.active_model()
            detector = self.settings.active_detector()
            source = connect(inputs.chosen.source, inputs.setup())
            path = unused_path(make_folder(folder), f"{started:%Y-%m-%d_%H%M%S}_{file_stem(code)}", SUFFIX)
        except UserError as error:
            prompts.tell(self, str(error))
            return
        facts = {
            "participant": code,
            "examiner": self.settings.examiner,
            "protocol": protocol and protocol.model_dump(),
        }
        start = partial(self.start_live, "bedside" if protocol else "vfss", source, model, protocol)
        inputs.after_releasing(
            partial(start, override_reason=override_reason, detector=detector, path=path, facts=facts)
        )

    def _page_for(
        self, screening: "LiveScreening", mode: str, guide: "Guide", facts: dict[str, Any], override_reason: str
    ) -> "LivePage":
        from app.gui.live.bedside_guide import BedsideGuide
        from app.gui.live.page import LivePage
        from app.gui.live.visit_page import VisitPage

        code = facts.get("participant", "")
        if isinstance(guide, BedsideGuide) and override_reason:
            guide.bedside.override(override_reason)
        if not (isinstance(guide, BedsideGuide) and guide.bedside.protocol.rule and screening.recorder):
            return LivePage(screening, mode, code, guide)
        guide.bedside.examiner = facts.get("examiner", "")
        page = VisitPage(screening, code, guide, self.settings.sessions_folder)
        page.visit_wanted.connect(self._record)
        return page

    def _live_ended(self) -> None:
        self._set_idle(True)
        self.home.form.participant.clear()  # the next recording may be of someone else
        if self.live and self.live.path:
            self._note_opened(self.live.path)
        if self._closing and self.live and not self.live.was_moved:
            QTimer.singleShot(0, self.quit_now)
        self._closing = False

    def _review_recorded(self, path: Path) -> None:
        if self.live and self.live.hides_verdicts:
            self.settings.blind = True
        self.open_file(path)

    def _note_opened(self, path: Path) -> None:
        self.settings.note_opened(path)
        self.home.study.point_to(path)

    def _review(self, recording: Recording, options: ReadOptions | None) -> None:
        from app.gui.review.page import ReviewPage

        try:
            page = ReviewPage(recording, options, self.settings)
        except UserError as error:
            recording.close()
            prompts.tell(self, str(error))
            return
        self._turn_to(page)
        self._note_opened(recording.path)
        page.home_wanted.connect(lambda: self._turn_to(self.home))
        page.open_wanted.connect(self.open_file)
        page.replay_wanted.connect(lambda model: self._replay(recording, options, model))
        page.correction_wanted.connect(self._correct)

    def _correct(self, path: Path, facts: dict[str, Any], author: str) -> None:
        """Correct the details of the session in review. It is closed meanwhile, since its files may be renamed."""
        self._turn_to(self.home)
        self.home.study.house.correct(path, facts, author, self.open_file)

    def _replay(self, recording: Recording, options: ReadOptions | None, model: Model) -> None:
        from app.gui.replaying import start_replay

        try:
            start = partial(self.start_live, "replay", model=model, detector=self.settings.active_detector())
        except UserError as error:
            prompts.tell(self, str(error))
        else:
            start_replay(recording, options, start)

    def _usual_guide(self, mode: str, screening: "LiveScreening", protocol: Protocol | None, source: Source) -> "Guide":
        from app.gui.live.bedside_guide import BedsideGuide
        from app.gui.live.vfss_guide import VfssGuide
        from app.gui.live.watch_guides import DemoGuide

        if protocol:
            return BedsideGuide(screening, protocol, source)
        return VfssGuide(screening) if mode == "vfss" else DemoGuide(screening, partial(self._show_dialog, "demo"))

    def _rehearse(self, person: str, protocol: Protocol | None) -> None:
        self.start_demo(connect(SIMULATOR, Setup(person=person, seed=secrets.randbelow(100_000))), protocol=protocol)

    def _turn_to(self, page: QWidget) -> None:
        self._drop_page()
        if page is not self.home:
            self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)

    def _drop_page(self) -> None:
        if self._pages.count() > 1 and (old := self._pages.widget(1)):
            old.close()
            self._pages.removeWidget(old)
            old.deleteLater()
        self.live = None

    def _show_dialog(self, name: str) -> None:
        settings = self.settings
        form = self.home.form
        if name == "open":
            kinds = f"Recordings ({' '.join(f'*{suffix}' for suffix in SUFFIXES)});;All files (*)"
            prompts.choose_to_open(self, "Open a recording", settings.sessions_folder, kinds, self.open_file)
        elif name == "folder":
            prompts.choose_folder(self, "Import a folder of recordings", Path.home(), self._import_folder)
        elif name == "demo":
            from app.gui.dialogs.demo import DemoDialog

            prompts.show(DemoDialog(self, self._rehearse))
        elif name == "models":
            from app.gui.dialogs.models import ModelsDialog

            prompts.show(ModelsDialog(self, settings, form.chosen_protocol, self.home.refresh))
        else:
            form.inputs.after_releasing(partial(open_tool, self, name, form.inputs, self._use_rig))

    def _show_help(self, page: str = "") -> None:
        """Show a page of the manual: by default, the one for the screen in front."""
        from app.gui.help import HelpWindow

        if self.help is None:
            self.help = HelpWindow(self)
        self.help.show_page(page or self._manual_page())
        self.help.warn_of_pedal(is_recording=self.is_recording)
        self.help.show()
        self.help.activateWindow()

    def _manual_page(self) -> str:
        if self.live:
            return "vfss" if self.live.mode == "vfss" else "bedside"
        return "start" if self.page is self.home else "review"

    def _show_about(self) -> None:
        prompts.tell(self, f"Swallowscope. {RESEARCH_NOTICE}\n\nThe log is {log_path()}", is_error=False)

    def _choose_sessions_folder(self) -> None:
        now = self.settings.sessions_folder
        prompts.choose_folder(self, "Keep new sessions in", now, lambda folder: self._change(folder=folder))

    def _use_rig(self, path: Path) -> None:
        self.home.form.inputs.use_rig(path.stem)
        self._change()

    def _change(self, **settings: Any) -> None:
        for name, value in settings.items():
            setattr(self.settings, name, value)
        self.settings.save()
        apply_theme(self.settings.theme)
        if self.page is self.home:
            self.home.refresh()

    def _build_menus(self) -> None:
        def add(menu: QMenu, text: str, action: Action, key: str = "") -> Any:
            return menu.addAction(text, key, lambda: action())

        file = self.menuBar().addMenu("&File")
        self._idle_only = [
            add(file, "&Open…", partial(self._show_dialog, "open"), keys.OPEN.shown),
            add(file, "&Import a folder…", partial(self._show_dialog, "folder")),
            add(file, "&Models…", partial(self._show_dialog, "models")),
            add(file, "&Sessions folder…", self._choose_sessions_folder),
            add(file, "&Look for devices and sessions", self._change, keys.REFRESH.shown),
        ]
        add(file, "&Quit", self.close, keys.QUIT.shown)
        view = self.menuBar().addMenu("V&iew")
        themes = QActionGroup(self)
        for name in ("system", "light", "dark"):
            action = themes.addAction(add(view, f"&{name.capitalize()} colours", partial(self._change, theme=name)))
            action.setCheckable(True)
            action.setChecked(name == self.settings.theme)
        about = self.menuBar().addMenu("&Help")
        add(about, "&Manual", self._show_help, keys.HELP.shown)
        add(about, "&Keys", partial(self._show_help, "keys"))
        add(about, "&About", self._show_about)

    def _set_idle(self, idle: bool) -> None:
        for action in self._idle_only:
            action.setEnabled(idle)
        if self.help:
            self.help.warn_of_pedal(is_recording=not idle)
