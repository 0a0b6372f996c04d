"""The review page's smaller dialogs: the history of edits and the resting statistics."""

from typing import Any

from PySide6.QtWidgets import QWidget

from app.exam.history import all_changes, own_changes
from app.gui import prompts
from app.gui.jobs import run_with_progress
from app.session.reader import Session
from app.session.recording import Recording


def show_history(parent: QWidget, session: Session, blind_rater: str | None) -> None:
    if blind_rater is None:
        changes = all_changes(session)
        lead = "Every edit, oldest first. Nothing is ever taken out."
    else:
        changes = own_changes(session, blind_rater)
        lead = "Your own edits, oldest first. Other people's are hidden while you are blind."
    rows = [[change.when, change.who, change.text] for change in changes]
    prompts.show_table(parent, "History", [lead], [["When (UTC)", "Who", "What"], *rows])


def show_baseline(parent: QWidget, recording: Recording, start_s: float, stop_s: float) -> None:
    from app.research.statistics.baseline import LONGEST_S, baseline, baseline_rows

    def show(result: dict[str, Any]) -> None:
        span = f"{result['duration_s']:.1f} s from {result['start_s']:.1f} s, the part in view."
        warnings = result["warnings"]
        prompts.show_table(parent, "Resting statistics", [span, *warnings], baseline_rows(result))

    seconds = min(stop_s - start_s, LONGEST_S)
    run_with_progress(parent, "Measuring the part in view", lambda _: baseline(recording, start_s, seconds), show)
