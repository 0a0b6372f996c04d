"""The top of the review page: whose session it is, its result, and who is rating."""

from PySide6.QtWidgets import QComboBox, QDialog, QMenu, QSizePolicy, QWidget

from app.exam.ratings import raters_of
from app.gui import keys, prompts
from app.gui.review.controls import keyed, toggle, tool
from app.gui.review.desk import ReviewState
from app.gui.theme import GAP, HEADING, MARGIN, OUTCOME_TONES
from app.gui.widgets import Action, button, column, heading, label, menu_button, paint, row, scrolling, tick_box
from app.reports.brief import headline_of
from app.wording import counted

_WHO_EDITS = "Your name or initials. Your changes are saved under it."


class TopBar(QWidget):
    def __init__(
        self,
        desk: ReviewState,
        menu: QMenu,
        *,
        go_home: Action,
        save_report: Action,
        print_report: Action,
        copy_summary: Action,
    ) -> None:
        super().__init__()
        self._desk = desk
        self.title = heading()
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.result = label(pixels=HEADING, bold=True, wrap=False)
        self.result.setAccessibleName("The session's result")
        self.result.setContentsMargins(MARGIN, 0, MARGIN, 0)
        self.warnings = tool("Warnings about this recording", self._list_warnings)
        self.rater = tool("Say who is rating", self.ask_rater_name, keys.RATER, icon="people")
        self.rater.setMaximumWidth(190)
        self.blind = toggle(
            "Hide verdicts, the result and other raters' work", self._set_blind, keys.BLIND, icon="hidden", text="Blind"
        )
        self.undo = tool("Undo", desk.undo, keys.UNDO, icon="undo")
        self.redo = tool("Redo", desk.redo, keys.REDO, icon="redo")
        self.report = tool("Save the report", save_report, keys.REPORT, icon="report", text="Report…")
        self.print = tool("Print the report", print_report, icon="print")
        self.copy = tool("Copy a summary for the health record", copy_summary, icon="copy")
        self.more = menu_button("More", menu)
        home = keyed("Home", go_home, keys.LEAVE)
        parts = (self.result, self.warnings, self.rater, self.blind, self.undo, self.redo)
        self.setLayout(layout := row(home, (self.title, 1), *parts, self.report, self.print, self.copy, self.more))
        layout.setContentsMargins(0, 0, 0, 0)
        desk.changed.connect(self._show)
        desk.name_wanted.connect(self.ask_rater_name)
        desk.author_wanted.connect(lambda then: prompts.ask_text(self.window(), _WHO_EDITS, (), then))

    def ask_rater_name(self, then: Action = lambda: None) -> None:
        """Ask who is rating, then call `then`. No name is filled in, so that nobody rates under the last rater's."""
        desk = self._desk
        dialog = QDialog(self.window())
        name = QComboBox(editable=True)
        name.addItems([known for known in raters_of(desk.review.exam.record.labels) if known])
        name.setCurrentIndex(-1)
        name.setAccessibleName("Your name or initials")
        name.setCompleter(None)  # type: ignore[arg-type]  # it would turn R into another's R1
        is_to_settle = desk.is_settling and not desk.rater.name  # one who takes over from a settler comes to rate
        blind = tick_box("Rate &blind: hide verdicts, the result and other raters' work", not is_to_settle)
        start = button("Start rating", dialog.accept, primary=True)
        start.setDefault(True)
        start.setEnabled(False)
        name.currentTextChanged.connect(lambda typed: start.setEnabled(0 < len(typed.strip()) <= 64))

        def begin() -> None:
            desk.set_rater(name.currentText().strip(), is_blind=blind.isChecked())
            then()

        dialog.accepted.connect(begin)
        dialog.finished.connect(lambda: desk.veiled.emit(False))
        lead = label("Your name or initials. Use the same in every session, so that your agreement can be measured.")
        buttons = row(None, start, button("Cancel", dialog.reject))
        dialog.setLayout(layout := column(heading("Who is rating?"), lead, name, blind, buttons))
        layout.setSpacing(GAP + GAP // 2)
        dialog.setWindowTitle("Rater")
        dialog.setMinimumWidth(460)
        desk.veiled.emit(True)
        prompts.show(dialog)
        name.setFocus()

    def show_progress(self, text: str) -> None:
        self.result.setText(text)

    def _set_blind(self, is_blind: bool) -> None:
        """Turn blind rating on or off, but ask before turning it off while swallows are still to score.

        What has been seen cannot be unseen, so a slip of the finger must not show it.
        """
        desk = self._desk
        left = sum(not desk.given(swallow).pas for swallow in desk.swallows)
        if is_blind or not desk.rater.name or not left:
            desk.set_blind(is_blind)
            return
        self.blind.setChecked(True)
        question = f"You have {counted(left, 'swallow')} still to score. Show the verdicts and any other rater's work?"
        prompts.confirm(self.window(), question, "Show them", "Stay blind", lambda: desk.set_blind(False))

    def _list_warnings(self) -> None:
        dialog = QDialog(self.window())
        warnings = [label(warning) for warning in self._desk.review.exam.warnings]
        dialog.setLayout(column((scrolling(column(*warnings, None)), 1), row(None, button("Close", dialog.accept))))
        dialog.setWindowTitle("Warnings about this recording")
        dialog.resize(620, 360)
        prompts.show(dialog)

    def _show(self) -> None:
        desk = self._desk
        recording = desk.review.recording
        exam = desk.review.exam
        origin = "SIMULATED" if recording.info.origin == "simulator" else ""
        self.title.setText("  ·  ".join(filter(None, [recording.participant, origin, recording.path.name])))
        self.rater.setText(desk.rater.name.replace("&", "&&") or "Who is rating?")
        self.blind.setChecked(desk.is_blind)
        self.undo.setEnabled(desk.review.can_undo)
        self.redo.setEnabled(desk.review.can_redo)
        self.report.setEnabled(not desk.is_blind)
        self.print.setEnabled(not desk.is_blind)
        self.copy.setEnabled(not desk.is_blind and exam.findings.is_surveyed)
        self.warnings.setText(counted(len(exam.warnings), "warning"))
        self.warnings.setVisible(bool(exam.warnings))
        text, tone = self._result()
        self.result.setText(text)
        paint(self.result, tone)

    def _result(self) -> tuple[str, str | None]:
        """Return the result's text and tone."""
        exam = self._desk.review.exam
        if not exam.findings.is_surveyed:  # only then are the gaps known, on which the result depends
            return "Checking the recording", None
        if self._desk.is_blind:
            return "Result hidden", None
        if exam.result is None:
            return counted(len(exam.swallows), "swallow"), "idle"
        standing = "confirmed" if exam.result.confirmed else "provisional"
        return (
            f"Result: {headline_of(exam)} ({standing})",
            OUTCOME_TONES[exam.result.outcome],
        )
