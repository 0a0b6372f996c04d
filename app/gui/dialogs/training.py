"""Ask which data a model is to be trained on, evaluated on or updated from, and how."""

from collections.abc import Callable
from datetime import date
from itertools import combinations
from pathlib import Path

from PySide6.QtWidgets import QDialog, QLineEdit, QSpinBox, QWidget

from app.exam.protocol import Protocol
from app.gui import prompts
from app.gui.dialogs.frame import LARGE, ExplainedTable, PathField, form, lay_out, section
from app.gui.jobs import Progress, run_with_progress
from app.gui.settings import Settings
from app.gui.widgets import Banner, button, choice, column, label, optional_number, row
from app.research.classifiers.runs import FILE_HEADER, Refusal, Task
from dsp_core.recipe_names import DEFAULT_RECIPE, RECIPES
from hardware.roles import ROLE_NAMES, SENSOR_ROLES
from models.safety.model_file import Model

_WIDTH = 900

# Each task's title, its button, and what it does.
_TASKS = {
    "train": (
        "Train a model",
        "&Train",
        "It learns from the swallows that have a PAS score, and is scored on participants whom it has not seen. "
        "It is saved among your models, and is not used until you choose it.",
    ),
    "evaluate": ("Evaluate a model", "&Evaluate", "The model is scored on these swallows, and is not changed."),
    "update": (
        "Update a model",
        "&Update",
        "The reputations of its voters take in the scored swallows of new participants. That is saved as the next "
        "revision, beside this one.",
    ),
}
_FEATURES = {"the recipe's own": None, "the published eight": "published", "the best of each kind": "best"}


class TrainingDialog(QDialog):
    """`done` is given the new model's file, or None after an evaluation."""

    def __init__(
        self,
        parent: QWidget,
        settings: Settings,
        protocol: Protocol,
        task: Task,
        model: Model | None,
        done: Callable[[Path | None], object],
    ) -> None:
        super().__init__(parent)
        self._settings = settings
        self._protocol = protocol
        self._task: Task = task
        self._model = model
        self._done = done
        self.data = PathField(
            "Data",
            "a folder of scored sessions, or a feature table",
            button("F&older…", self._choose_folder, icon="folder"),
            button("Ta&ble…", self._choose_table, icon="details"),
        )
        self.data.box.setText(str(settings.sessions_folder))
        self.name = QLineEdit(placeholderText=date.today().isoformat(), maxLength=40)
        self.pas_cut = QSpinBox(minimum=2, maximum=8, value=3, prefix="PAS ")
        self.channels = choice(_channel_choices())
        self.recipe = choice([(f"a table's own, else {DEFAULT_RECIPE}", None), *((name, name) for name in RECIPES)])
        self.features = choice(_FEATURES.items())
        self.sensitivity = optional_number(99, "no aim", "%")
        self.prevalence = optional_number(99, "as in the data", "%")
        self.problem = Banner("notice")
        self.files = ExplainedTable(FILE_HEADER, "The data's files")
        self._lay_out()

    def _lay_out(self) -> None:
        title, action, about = _TASKS[self._task]
        fields: list[tuple[str, QWidget]] = [("&Data", self.data)]
        if self._task == "evaluate":
            fields.append(("&Prevalence", self.prevalence))
        if self._task == "train":
            fields.append(("&Name", self.name))
        sections = [section("What it is given", label(about, dim=True), form(*fields))]
        if self._task == "train":
            left = form(("&Unsafe from", self.pas_cut), ("&Channels", self.channels), ("&Recipe", self.recipe))
            right = form(
                ("&Features", self.features), ("&Sensitivity", self.sensitivity), ("&Prevalence", self.prevalence)
            )
            sections.append(section("How it learns", row((left, 3), (right, 2))))
        body = column(*sections, self.problem, (self.files, 1))
        self.start_button = button(action, self._start, primary=True)
        buttons = [None, self.start_button, button("Cancel", self.reject)]
        lay_out(self, title, self._model.name if self._model else "", body, buttons, (_WIDTH, 0))
        self.files.hide()
        self.resize(_WIDTH, self.heightForWidth(_WIDTH))

    def _choose_folder(self) -> None:
        prompts.choose_folder(self, "Scored sessions", self._settings.sessions_folder, self.data.set_path)

    def _choose_table(self) -> None:
        kinds = "Tables (*.csv *.tsv *.xlsx)"
        prompts.choose_to_open(self, "Feature table", self._settings.sessions_folder, kinds, self.data.set_path)

    def _start(self) -> None:
        if self.data.path is None:
            self.problem.say("Choose a folder of scored sessions, or a feature table.")
            self.data.setFocus()
            return
        data = self.data.path.absolute()
        name = self.name.text().strip() or self.name.placeholderText()
        choices = {
            "selection": self.features.currentData(),
            "sensitivity": self.sensitivity.value() / 100 or None,
            "prevalence": self.prevalence.value() / 100 or None,
            "pas_cut": self.pas_cut.value(),
            "roles": self.channels.currentData().split(),
            "recipe": self.recipe.currentData(),
        }

        def work(progress: Progress) -> Path | Refusal | None:
            from app.research.classifiers.modelling import Plan  # scikit-learn and matplotlib load slowly
            from app.research.classifiers.orders import run_task

            plan = Plan(self._protocol, detector=self._settings.active_detector(), model=self._model, **choices)
            return run_task(self._task, data, plan, name, progress)

        self.problem.say("")
        run_with_progress(self, "Measuring and scoring the swallows", work, self._finish)

    def _finish(self, result: Path | Refusal | None) -> None:
        if isinstance(result, Refusal):
            self.problem.say(result.problem)
            self.files.set_rows(result.files)
            self.files.setVisible(bool(result.files))
            self.resize(_WIDTH, LARGE[1] if result.files else self.heightForWidth(_WIDTH))
            return
        self.accept()
        self._done(result)


def _channel_choices() -> list[tuple[str, str]]:
    """Return each choice of channels as its title and its roles, with spaces between the roles."""
    choices = [("A-P and S-I, as far as the data has them", "")]
    for count in range(1, len(SENSOR_ROLES) + 1):
        for roles in combinations(SENSOR_ROLES, count):
            choices.append((", ".join(ROLE_NAMES[role] for role in roles), " ".join(roles)))
    return choices
