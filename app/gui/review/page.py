"""The review page. It puts its parts together around one desk, and runs the slow work on the recording."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction, QCloseEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QMenu, QPlainTextEdit, QWidget

from app.exam.exam import examine_recording, judge_for
from app.exam.review import Review
from app.exam.swallows import Judge
from app.exchange.converting import import_recording
from app.exchange.read_options import ReadOptions
from app.gui import keys, prompts, saving
from app.gui.dialogs.agreement import show_agreement
from app.gui.dialogs.session_details import SessionDetailsDialog
from app.gui.dialogs.session_labels import SessionLabelsDialog
from app.gui.jobs import Job, Progress, run_with_progress
from app.gui.review import tools
from app.gui.review.bindings import PageParts, bind_keys, follow_video_window
from app.gui.review.clip_deck import ClipDeck
from app.gui.review.controls import tool
from app.gui.review.desk import ReviewState
from app.gui.review.layout import Workspace
from app.gui.review.lists import mark_spans, swallow_spans
from app.gui.review.player import Player
from app.gui.review.signal_view import SignalView
from app.gui.review.tabs import HIDDEN, RatingTabs
from app.gui.review.top_bar import TopBar
from app.gui.review.video_panel import VideoPanel
from app.gui.settings import Settings
from app.gui.theme import GAP
from app.gui.widgets import Action, Banner, button, column
from app.screening import analysis
from app.screening.pipeline.channels import check_analysable
from app.screening.pipeline.findings import Findings
from app.session.reader import Session
from app.session.recording import Recording, RecordingError

_VIDEO_KINDS = "Videos (*.mp4 *.avi *.mov *.mkv *.mpg *.wmv *.webm *.dcm *.dicom *.ima);;All files (*)"


class ReviewPage(QWidget):
    """Takes over the recording, and closes it."""

    home_wanted = Signal()
    open_wanted = Signal(Path)
    replay_wanted = Signal(object)
    correction_wanted = Signal(Path, object, str)  # with the facts and their author. The session must be closed for it

    def __init__(self, recording: Recording, options: ReadOptions | None, settings: Settings) -> None:
        if recording.info.channels:
            check_analysable(recording.info)
        stored = analysis.stored_findings(recording)
        self._has_stored = stored is not None
        self._model = stored.model if stored else settings.active_model()
        self._detector = None if stored else settings.active_detector()
        self.review = Review(recording, stored or Findings(recording.info.rate_hz, self._model, is_surveyed=False))
        super().__init__()
        self.recording = recording
        self.is_surveyed = False
        self._options = options
        self._settings = settings
        self._session = recording if isinstance(recording, Session) else None
        self._survey: Job | None = None
        self._build()
        self._connect()
        parts = (self.desk, self.deck, self.player, self.signals, self.video, self.tabs, self.top, self.workspace)
        bind_keys(PageParts(self, *parts, self.leave, self.save_report, self.attach_video))
        self.desk.refresh()

    @property
    def findings(self) -> Findings:
        return self.review.exam.findings

    def say(self, problem: str) -> None:
        """Show a message, or clear the last if this one is empty. Every message of the page goes through here."""
        self.problem.say(problem)

    def leave(self) -> None:
        """Leave the text box that has the focus, or else the page. In a text box, letters are not shortcuts."""
        if isinstance(QApplication.focusWidget(), QLineEdit | QPlainTextEdit):
            self.signals.lanes.setFocus()
        else:
            self.home_wanted.emit()

    def save_report(self) -> None:
        if self.desk.is_blind:
            self.say(HIDDEN)
        else:
            self.exam_panel.save_texts()  # the key can come in the middle of a comment
            saving.save_report(self, self.recording.path, self._options, self._model)

    def attach_video(self) -> None:
        if self._session:
            prompts.choose_to_open(self, "Attach a video", self.recording.path.parent, _VIDEO_KINDS, self.deck.attach)
        else:
            self.say("Only a session can hold a video. Choose More > Save as a session.")

    def showEvent(self, event: QShowEvent) -> None:
        self.signals.lanes.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.player.pause()
        self.exam_panel.save_texts()
        for job in self.findChildren(Job):
            job.cancel()
        self.workspace.remember()
        self.deck.close()
        self.recording.close()

    def _build(self) -> None:
        self.desk = ReviewState(self, self.review, self._settings)
        self.deck = ClipDeck(self, self.desk)
        self.problem = Banner("notice", button("Dismiss", self._dismiss))
        self.top = TopBar(
            self.desk,
            self._menu(),
            go_home=self.home_wanted.emit,
            save_report=self.save_report,
            print_report=self._print_report,
            copy_summary=self._copy_summary,
        )
        self.video = VideoPanel(self.desk, self.deck)
        self.player = Player(self.desk, self.deck)
        attach = tool("Attach a video", self.attach_video, keys.ATTACH, icon="video", text="Attach video…")
        attach.setEnabled(self._session is not None)
        self.signals = SignalView(self.recording, attach)
        self.tabs = RatingTabs(self.desk)
        self.tabs.details.signal_units = {role: unit for role, unit in self.signals.units.items() if unit != "g"}
        self.exam_panel = self.tabs.exam_panel
        self.exam_panel.suggest_examiner(self._settings.examiner)
        self.workspace = Workspace(self._settings, self.video, self.signals, self.player, self.tabs)
        self.setLayout(layout := column(self.top, self.problem, (self.workspace, 1)))
        layout.setContentsMargins(GAP, GAP, GAP, GAP)

    def _connect(self) -> None:
        desk = self.desk
        desk.said.connect(self.say)
        desk.changed.connect(self._show_exam)
        desk.selection_changed.connect(lambda: self.signals.select(desk.selected_s, movable=bool(self._session)))
        desk.cursor_moved.connect(self.signals.set_cursor)
        desk.went_to.connect(self.signals.bring_into_view)
        desk.veiled.connect(self._set_results_hidden)
        self.deck.changed.connect(lambda: self.workspace.set_has_video(bool(self.deck.clips)))
        self.workspace.arranged.connect(self._arranged)
        self.video.picture.stepped.connect(self.player.step)
        self.signals.clicked.connect(desk.move_cursor)
        self.signals.dragged.connect(self._drag_edges)
        self.signals.overview_ended.connect(self._start_survey)
        self.signals.failed.connect(self.say)
        self.signals.gain_changed.connect(lambda gain: setattr(self.player, "gain", gain))

    def _menu(self) -> QMenu:
        menu = QMenu(self)
        recording = self.recording
        session = self._session
        self._revealing: list[QAction] = []  # the items that a blind rater cannot have

        def add(text: str, action: Action, *, reveals: bool = False) -> None:
            item = menu.addAction(text, action)
            if reveals:
                self._revealing.append(item)

        if session:
            add("Attach a &video…", self.attach_video)
            add("Add &labels…", self._named(lambda: self._add_labels(session)), reveals=True)
            add("Correct de&tails…", self._ask_for_details, reveals=True)  # the group would bias
            add("&History of edits", lambda: tools.show_history(self, session, self._blind_rater()))
            add("A&greement between raters", lambda: show_agreement(self, [recording.path]), reveals=True)
            add("Agreement over a &folder…", self._ask_for_cohort, reveals=True)
        else:
            add("Save as a &session…", self._save_as_session)
        menu.addSeparator()
        add("E&xport swallows…", lambda: self._export("swallows"))
        add("Export a &de-identified copy…", lambda: self._export("copy"), reveals=True)
        if recording.info.is_counted_by_person:
            return menu
        add("&Export samples…", lambda: self._export("samples"))
        menu.addSeparator()
        add("&Analyse again with the active model", self._named(self._analyse_again), reveals=True)
        add(
            "Analyse with the papers' &c-means",
            self._named(partial(self._analyse_again, "sequential-cmeans")),
            reveals=True,
        )
        add("&Replay through the live path", lambda: self.replay_wanted.emit(self._model), reveals=True)
        add("Resting statistics of the part in vie&w", lambda: tools.show_baseline(self, recording, *self.signals.view))
        return menu

    def _named(self, action: Action) -> Action:
        return lambda: self.desk.run_once_author_is_named(action)

    def _ask_for_details(self) -> None:
        self.exam_panel.save_texts()
        save = partial(self.correction_wanted.emit, self.recording.path)
        prompts.show(SessionDetailsDialog(self.window(), self.recording.facts, self._settings, save))

    def _print_report(self) -> None:
        self.exam_panel.save_texts()
        saving.print_report(self, self.recording.path, self._model, self._options)

    def _copy_summary(self) -> None:
        self.exam_panel.save_texts()
        saving.copy_summary(self.review.exam)
        self.say("The summary is copied. Paste it into the health record.")

    def _blind_rater(self) -> str | None:
        return self.desk.rater.name if self.desk.is_blind else None

    def _export(self, what: saving.Export) -> None:
        saving.export(self, self.recording, self._model, what, blind_rater=self._blind_rater())

    def _dismiss(self) -> None:
        self.signals.lanes.setFocus()  # or Qt may hand the keyboard to a text box
        self.say("")

    def _set_results_hidden(self, is_veiled: bool) -> None:
        """Hide or show everything that can reveal a verdict or a score. Hidden parts keep their room."""
        self.player.pause()
        for part in (self.top.result, self.signals, self.tabs, self.video.picture):
            policy = part.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            part.setSizePolicy(policy)
            part.setVisible(not is_veiled)
        self.signals.lanes.setFocus()

    def _arranged(self, is_beside_video: bool) -> None:
        follow_video_window(self.video)
        self.signals.set_compact(is_beside_video)
        self.signals.lanes.setFocus()

    def _drag_edges(self, onset_s: float, offset_s: float) -> None:
        """Save the selected swallow's dragged edges. Only the edge that was moved becomes the rater's own."""
        if swallow := self.desk.selected:
            dragged = {"onset": round(onset_s * self.desk.rate_hz), "offset": round(offset_s * self.desk.rate_hz)}
            moved = {edge: at for edge, at in dragged.items() if at != getattr(swallow, edge)}
            if moved:
                self.desk.change(**moved)
        self.desk.selection_changed.emit()  # puts the edges back if the change was refused

    def _show_exam(self) -> None:
        marks = mark_spans(self.desk)
        self.signals.set_spans(swallow_spans(self.desk) + marks)
        self.tabs.marks.show_marks(marks)
        for item in self._revealing:
            item.setEnabled(not self.desk.is_blind)

    def _start_survey(self) -> None:
        """Start analysing the recording, if not yet done.

        This comes after the overview, which is quick alone and slow beside it.
        """
        if not self.is_surveyed:
            self._survey = Job(self, self._find, self._show_survey, failed=self.say, progress=self._show_progress)

    def _find(self, progress: Progress) -> tuple[Findings, Judge]:
        detector = self._detector or "stream"
        return self._with_judge(analysis.current_findings(self.recording, self._model, progress, detector))

    def _with_judge(self, findings: Findings) -> tuple[Findings, Judge]:
        """Judge the labelled swallows, and return the findings with their judge.

        It runs on a worker thread, since judging many labelled swallows takes a while.
        """
        judge = judge_for(self.recording, findings)
        examine_recording(self.recording, findings, judge=judge)
        return findings, judge

    def _show_progress(self, share: float) -> None:
        self.top.show_progress(f"{'Checking' if self._has_stored else 'Analysing'} the recording: {share:.0%}")

    def _show_survey(self, found: tuple[Findings, Judge]) -> None:
        self.review.use(*found)
        is_opening = not self.is_surveyed and self.desk.cursor_s == 0 and self.tabs.pages.currentIndex() == 0
        self.is_surveyed = True
        self._model = self.findings.model
        self.desk.refresh()
        if is_opening and self.review.exam.result and not (self.desk.is_blind or self.desk.rater.name):
            self.tabs.show_tab(self.tabs.result_tab)

    def _analyse_again(self, detector: str = "") -> None:
        analyse = partial(self._analyse, detector or self._settings.detector or "stream")
        question = (
            "Every rating stays, but raters will be shown the new analysis's swallows from now on. "
            "Ctrl+Z does not take an analysis back."
        )
        if self.desk.is_rated:
            prompts.confirm(self, question, "&Analyse", "Cancel", analyse)
        else:
            analyse()

    def _analyse(self, detector: str | Path) -> None:
        def work(progress: Progress) -> tuple[Findings, Judge]:
            if self._session:
                self._session.check_finished()
            model = self._settings.active_model()
            return self._with_judge(analysis.analyze(self.recording, model, detector=detector, progress=progress))

        def done(found: tuple[Findings, Judge]) -> None:
            if self._survey:
                self._survey.cancel()
            self.review.author = self.desk.author
            try:
                if self._session:
                    self.review.store_analysis(*found)
            except RecordingError as error:
                self.say(f"This analysis is shown, but not saved. {error}")
            self._show_survey(found)

        run_with_progress(self, "Analysing", work, done)

    def _ask_for_cohort(self) -> None:
        title = "A folder of rated sessions"
        prompts.choose_folder(self, title, self.recording.path.parent, lambda folder: show_agreement(self, [folder]))

    def _add_labels(self, session: Session) -> None:
        """Open the dialog that adds labels to the session, then take in what it saved.

        The session is read again in place, so that the rater, the cursor and the undo history stay.
        """
        review = self.review

        def judge_them(_: Progress) -> None:
            session.reload()
            examine_recording(session, review.exam.findings, judge=review.judge)

        def saved() -> None:
            run_with_progress(self, "Reading the labels", judge_them, show, can_cancel=False)

        def show(_: None) -> None:
            self.desk.save(review.adopt_saved)

        self.player.pause()
        prompts.show(SessionLabelsDialog(self, session, self.desk.author, saved))

    def _save_as_session(self) -> None:
        def save(path: Path) -> None:
            run_with_progress(
                self,
                "Saving",
                lambda _: import_recording(self.recording, path, overwrite=True),
                lambda _: self.open_wanted.emit(path),
                can_cancel=False,
            )

        suggested = self.recording.path.with_suffix(".swallow")
        prompts.choose_to_save(self, "Save as a session", suggested, "Session (*.swallow)", save)
