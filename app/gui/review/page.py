"""The review page: it owns the cursor, and keeps the traces, the list and the video in step with it."""

import time
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import QMenu, QPushButton, QSplitter, QTabWidget, QWidget

from app.exam.exam import examine_recording, judge_for
from app.exam.review import Review
from app.exam.swallows import Judge
from app.gui import prompts, saving
from app.gui.exam_panel import ExamPanel
from app.gui.jobs import Job, Progress, run_with_progress
from app.gui.lanes import context_spans
from app.gui.live.guides import SPEEDS
from app.gui.review import listening, tools
from app.gui.review.scoring import ScoringPanel
from app.gui.review.signal_view import SignalView
from app.gui.settings import Settings
from app.gui.widgets import Action, Banner, button, choice, column, label, panel, row, shortcut
from app.recordings.recording import ReadOptions, Recording, RecordingError
from app.recordings.sessions.session import Session
from app.recordings.writers.converting import import_recording
from app.reports import phrases
from app.screening import analysis
from app.screening.pipeline.channels import check_analysable
from app.screening.pipeline.findings import Findings
from hardware.rig import ROLE_NAMES

_FRAME_S = 1 / 30  # the arrow keys' step where there is no video
_REPLAY, _EXPORT_SWALLOWS = "&Replay through the live path", "E&xport swallows…"
_HISTORY = "&History of edits"


class ReviewPage(QWidget):
    """Takes over the recording, and closes it."""

    home_wanted = Signal()
    open_wanted = Signal(Path)
    replay_wanted = Signal(object)

    def __init__(self, recording: Recording, options: ReadOptions | None, settings: Settings) -> None:
        check_analysable(recording.info)
        stored = analysis.stored_findings(recording)
        self._has_stored = stored is not None
        self._model = stored.model if stored else settings.active_model()
        self._detector = None if stored else settings.active_detector()
        self.review = Review(recording, stored or Findings(recording.info.rate_hz, self._model, is_surveyed=False))
        super().__init__()
        self.recording, self._options, self._settings = recording, options, settings
        self._session = recording if isinstance(recording, Session) else None
        self.cursor_s, self.is_surveyed, self._played_at = 0.0, False, 0.0
        self._player = QTimer(self, interval=30)
        self._player.timeout.connect(self._advance)
        self._build()
        self._bind_keys()
        self._show_spans()
        self._survey = Job(self, self._find, self._show_survey, failed=self.problem.say, progress=self._show_progress)

    @property
    def findings(self) -> Findings:
        return self.review.exam.findings

    def move_cursor(self, at_s: float) -> None:
        self.cursor_s = min(max(at_s, 0.0), self.recording.duration_s)
        self.signals.set_cursor(self.cursor_s)
        self._time.setText(f"{self.cursor_s:.3f} s")
        if self.video:
            self.video.follow(self.cursor_s)

    def showEvent(self, event: QShowEvent) -> None:
        self.signals.lanes.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._player.stop()
        self.exam_panel.save_texts()
        for job in self.findChildren(Job):
            job.cancel()
        if self.video:
            self.video.close()
        self.recording.close()

    def _build(self) -> None:
        recording, rate_hz = self.recording, self.recording.info.rate_hz
        self.title, self.summary, self._time = (
            label(bold=True, wrap=False),
            label(),
            label("0.000 s", wrap=False),
        )
        self.problem = Banner("notice", button("Dismiss", lambda: self.problem.say("")))
        self.signals = SignalView(recording)
        self.scoring = ScoringPanel(self.review, self._settings, self._cursor_index)
        self.exam_panel = ExamPanel(self.review, cursor=self._cursor_index)
        self.play = button("Play", self._toggle_play, "Space")
        self.speed = choice(((f"{speed:g}x", speed) for speed in SPEEDS), 1.0)
        self.channel = choice(
            [("All channels", None), *((f"{ROLE_NAMES[r]}, every stage", r) for r in recording.info.sensors)]
        )
        self.speed.setAccessibleName("Replay speed")
        self.channel.setAccessibleName("Channels shown")
        self.channel.activated.connect(lambda: self.signals.show_channel(self.channel.currentData()))
        self.signals.clicked.connect(self._click)
        self.signals.dragged.connect(
            lambda a, b: self.scoring.change(onset=round(a * rate_hz), offset=round(b * rate_hz))
        )
        self.scoring.picked.connect(self.move_cursor)
        self.scoring.changed.connect(self._show_spans)
        self.scoring.edited.connect(self.exam_panel.refresh)
        self.exam_panel.picked.connect(self._click)
        self.exam_panel.changed.connect(self.scoring.refresh)
        self.sides = QTabWidget()
        self.sides.addTab(self.scoring, "Swallows")
        self.sides.addTab(self.exam_panel, "&Result")
        side = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.video = None
        if self._session:
            from app.gui.review.video_view import VideoView

            side.addWidget(video := VideoView(self._session))
            video.cursor_wanted.connect(self.move_cursor)
            video.failed.connect(self.problem.say)
            self.video = video
        side.addWidget(self.sides)
        for part in (self.signals, self.scoring):
            part.failed.connect(self.problem.say)
        self.report = button(
            "Report…", lambda: saving.save_report(self, recording.path, self._options, self._model), "P"
        )
        self.more = QPushButton("&More")
        self.more.setMenu(self._menu())
        top = row(
            button("Home", self.home_wanted.emit, "Esc"),
            (self.title, 1),
            self._time,
            self.play,
            self.speed,
            button("Listen", self._listen, "L"),
            self.channel,
            self.more,
            self.report,
        )
        self.title.setMinimumWidth(100)
        split = QSplitter(childrenCollapsible=False)
        split.addWidget(panel(column((self.signals, 1), self.scoring.tools, self.summary)))
        split.addWidget(side)
        split.setStretchFactor(0, 7)
        split.setStretchFactor(1, 3)
        split.setSizes([940, 400])
        self.setLayout(column(top, self.problem, (split, 1)))

    def _menu(self) -> QMenu:
        menu, session, recording = QMenu(self), self._session, self.recording
        actions: dict[str, Action] = {"Save as a &session…": self._save_as_session}
        if session:
            actions = {
                "Attach the &video…": self._attach_video,
                "&Participant…": lambda: tools.edit_facts(self, session, self._show_spans),
                _HISTORY: lambda: tools.show_history(self, session),
            }
        actions |= {
            "&Analyse again with the active model": lambda: self._analyse(self._settings.detector or "stream"),
            "Analyse with the papers' &c-means": lambda: self._analyse("sequential-cmeans"),
            _REPLAY: lambda: self.replay_wanted.emit(self._model),
            "Resting statistics of the part in vie&w": lambda: tools.show_baseline(self, recording, *self.signals.view),
            "&Export samples…": lambda: saving.export(self, recording, self._model, "samples"),
            _EXPORT_SWALLOWS: lambda: saving.export(self, recording, self._model, "swallows"),
            "Export a &de-identified copy…": lambda: saving.export(self, recording, self._model, "copy"),
            "&Keys": lambda: prompts.show_table(
                self, "Keys", [], [["Key", "Does"], *([k, t] for k, (t, _) in self._keys().items())]
            ),
        }
        made = {text: menu.addAction(text, action) for text, action in actions.items()}
        self._revealing = [made[text] for text in (_REPLAY, _EXPORT_SWALLOWS, _HISTORY) if text in made]
        return menu

    def _keys(self) -> dict[str, tuple[str, Action]]:
        return {
            "Left": ("One video frame back", lambda: self._step(-1)),
            "Right": ("One video frame on", lambda: self._step(1)),
            "Shift+Left": ("Ten frames back", lambda: self._step(-10)),
            "Shift+Right": ("Ten frames on", lambda: self._step(10)),
            "PgUp": ("One screen back", lambda: self.signals.pan(-0.8)),
            "PgDown": ("One screen on", lambda: self.signals.pan(0.8)),
            "+": ("Zoom in (or the mouse wheel)", lambda: self.signals.zoom(0.5)),
            "=": ("Zoom in", lambda: self.signals.zoom(0.5)),
            "-": ("Zoom out", lambda: self.signals.zoom(2.0)),
            "Home": ("To the start", lambda: self.move_cursor(0.0)),
            "End": ("To the end", lambda: self.move_cursor(self.recording.duration_s)),
            "J": ("The next swallow", lambda: self.scoring.step(1)),
            "K": ("The previous swallow", lambda: self.scoring.step(-1)),
        }

    def _bind_keys(self) -> None:
        for key, (_, action) in self._keys().items():
            shortcut(self, key, action, repeat=True)

    def _cursor_index(self) -> int:
        return round(self.cursor_s * self.recording.info.rate_hz)

    def _find(self, progress: Progress) -> tuple[Findings, Judge]:
        return self._with_judge(
            analysis.current_findings(self.recording, self._model, progress, self._detector or "stream")
        )

    def _with_judge(self, findings: Findings) -> tuple[Findings, Judge]:
        """On a worker thread, since judging many labelled swallows takes a while."""
        judge = judge_for(self.recording, findings)
        examine_recording(self.recording, findings, judge=judge)
        return findings, judge

    def _show_progress(self, share: float) -> None:
        self.summary.setText(f"{'Checking' if self._has_stored else 'Analysing'} the recording: {share:.0%}")

    def _show_survey(self, found: tuple[Findings, Judge]) -> None:
        self.review.use(*found)
        self.is_surveyed = True
        self._model = self.findings.model
        self.exam_panel.refresh()
        self.scoring.refresh()

    def _show_spans(self) -> None:
        recording = self.recording
        exam = self.review.exam
        swallow = self.scoring.selected
        blind = self.scoring.blind.isChecked()
        marks = recording.marks if self._session else recording.marks + exam.findings.marks
        self.signals.set_spans(self.scoring.spans() + context_spans(exam.findings, marks, exam))
        self.signals.select(
            (swallow.onset / exam.rate_hz, swallow.offset / exam.rate_hz) if swallow else None,
            movable=bool(self._session),
        )
        origin = "SIMULATED" if recording.info.origin == "simulator" else ""
        self.title.setText("  ·  ".join(filter(None, [recording.participant, origin, recording.path.name])))
        self.report.setEnabled(not blind)
        self.sides.setTabEnabled(1, self.is_surveyed and not blind)
        for action in self._revealing:
            action.setEnabled(not blind)
        if self.is_surveyed:  # only then are the gaps known, on which the result depends
            lines = [f"{phrases.headline(exam.result)}.", phrases.standing(exam), phrases.first_result_text(exam)]
            lines = ["Verdicts are hidden."] if blind else [*lines, phrases.count_text(exam)]
            lines += exam.warnings[:2]
            if len(exam.warnings) > 2:
                lines.append(f"{len(exam.warnings) - 2} more warnings are in the report.")
            self.summary.setText(" ".join(filter(None, lines)))

    def _click(self, at_s: float) -> None:
        self.move_cursor(at_s)
        self.scoring.select_at(round(at_s * self.recording.info.rate_hz))

    def _step(self, frames: int) -> None:
        if self.video and self.video.video and (self.video.index is not None or not self.video.linked.isChecked()):
            self.video.step(frames)
        else:
            self.move_cursor(self.cursor_s + frames * _FRAME_S)

    def _toggle_play(self) -> None:
        if self._player.isActive():
            self._player.stop()
        else:
            self._played_at = time.monotonic()
            self.move_cursor(0.0 if self.cursor_s >= self.recording.duration_s else self.cursor_s)
            self._player.start()
        self.play.setText(f"{'Pause' if self._player.isActive() else 'Play'}  (Space)")

    def _advance(self) -> None:
        before, self._played_at = self._played_at, time.monotonic()
        self.move_cursor(self.cursor_s + (self._played_at - before) * self.speed.currentData())
        self.scoring.select_at(round(self.cursor_s * self.recording.info.rate_hz), only_inside=False)
        if self.cursor_s >= self.recording.duration_s:
            self._toggle_play()

    def _listen(self) -> None:
        rate_hz = self.recording.info.rate_hz
        span = (self.cursor_s, self.cursor_s + 3)
        if swallow := self.scoring.selected:
            span = (swallow.onset / rate_hz - 0.3, swallow.offset / rate_hz + 0.3)
        Job(self, lambda _: listening.play(self.recording, *span), lambda _: None, failed=self.problem.say)

    def _attach_video(self) -> None:
        if video := self.video:
            kinds = "Videos (*.mp4 *.avi *.mov *.mkv *.mpg *.wmv *.webm *.dcm *.dicom *.ima);;All files (*)"
            prompts.choose_to_open(self, "Attach the VFSS video", self.recording.path.parent, kinds, video.attach)

    def _analyse(self, detector: str | Path) -> None:
        def work(progress: Progress) -> tuple[Findings, Judge]:
            if self._session:
                self._session.check_finished()
            model = self._settings.active_model()
            return self._with_judge(analysis.analyze(self.recording, model, detector=detector, progress=progress))

        def done(found: tuple[Findings, Judge]) -> None:
            self._survey.cancel()
            self.review.author = self.scoring.rater.text() or self.exam_panel.examiner.text()
            try:
                if self._session:
                    self.review.store_analysis(*found)
            except RecordingError as error:
                self.problem.say(f"This analysis is shown, but not saved. {error}")
            self._show_survey(found)

        run_with_progress(self, "Analysing", work, done)

    def _save_as_session(self) -> None:
        def save(path: Path) -> None:
            run_with_progress(
                self,
                "Saving",
                lambda _: import_recording(self.recording, path, overwrite=True),
                lambda _: self.open_wanted.emit(path),
                can_cancel=False,
            )

        prompts.choose_to_save(
            self,
            "Save as a session",
            self.recording.path.with_suffix(".swallow"),
            "Session (*.swallow)",
            save,
        )
