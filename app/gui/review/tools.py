"""The review page's smaller dialogs: participant facts, the history of edits and the resting statistics."""

from typing import Any

from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from app.exam.history import all_changes
from app.gui import prompts
from app.gui.jobs import run_with_progress
from app.gui.widgets import Action, button, optional_number, row
from app.recordings.annotations import Fact
from app.recordings.recording import Recording, RecordingError
from app.recordings.sessions.session import Session


def edit_facts(parent: QWidget, session: Session, done: Action) -> None:
    dialog, form = QDialog(parent), QFormLayout()
    texts = {
        name: QLineEdit(str(session.facts.get(name, "")), maxLength=64) for name in ("participant", "sex", "group")
    }
    age = optional_number(120, "not stated")
    age.setValue(session.facts.get("age", 0))

    def save() -> None:
        values: dict[str, Any] = {name: box.text().strip() or None for name, box in texts.items()} | {
            "age": age.value() or None
        }
        try:
            session.add(
                [Fact(name=name, value=value) for name, value in values.items() if value != session.facts.get(name)]
            )
        except RecordingError as error:
            prompts.tell(dialog, str(error))
            return
        dialog.accept()
        done()

    for title, box in (
        ("&Code", texts["participant"]),
        ("&Age", age),
        ("&Sex", texts["sex"]),
        ("&Group", texts["group"]),
    ):
        form.addRow(title, box)
    form.addRow(row(None, button("Save", save), button("Cancel", dialog.reject)))
    dialog.setWindowTitle("Participant")
    dialog.setLayout(form)
    prompts.show(dialog)


def show_history(parent: QWidget, session: Session) -> None:
    rows = [[change.when, change.who, change.text] for change in all_changes(session)]
    lead = "Every edit, oldest first. Nothing is ever taken out."
    prompts.show_table(parent, "History", [lead], [["When (UTC)", "Who", "What"], *rows])


def show_baseline(parent: QWidget, recording: Recording, start_s: float, stop_s: float) -> None:
    from app.research.statistics.baseline import LONGEST_S, baseline, baseline_rows

    def show(result: dict[str, Any]) -> None:
        span = f"{result['duration_s']:.1f} s from {result['start_s']:.1f} s, the part in view."
        prompts.show_table(parent, "Resting statistics", [span, *result["warnings"]], baseline_rows(result))

    seconds = min(stop_s - start_s, LONGEST_S)
    run_with_progress(parent, "Measuring the part in view", lambda _: baseline(recording, start_s, seconds), show)
