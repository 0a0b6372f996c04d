"""Choose the active model, read its card, and train, evaluate or update one from scored sessions."""

from pathlib import Path
from typing import Any

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QPlainTextEdit, QSpinBox, QTabWidget, QWidget

from app.exam.protocol import Protocol
from app.files import app_folder, make_folder, write_text
from app.gui import prompts
from app.gui.jobs import Progress, run_with_progress
from app.gui.picture import Picture, render
from app.gui.settings import Settings
from app.gui.widgets import Action, Table, button, choice, column, label, optional_number, panel, row
from app.model_files import load_model
from app.research.classifiers.summaries import card_lines, comparison_rows, evaluation_lines, score_rows
from dsp_core.errors import UserError
from dsp_core.recipe_names import DEFAULT_RECIPE, RECIPES
from models.model_file import Evaluation, Model

_KINDS = "Model (*.json)"


class ModelsDialog(QDialog):
    def __init__(self, parent: QWidget, settings: Settings, protocol: Protocol, changed: Action) -> None:
        super().__init__(parent)
        self._settings, self._protocol, self._changed = settings, protocol, changed
        self._made: Model | None = None
        self.setWindowTitle("Models")
        self.active, self.text, self.plots = (
            label(bold=True),
            QPlainTextEdit(readOnly=True, tabChangesFocus=True),
            Picture(300),
        )
        self.scores = Table(["", "By swallow", "With a verdict", "By participant"], "Scores")
        self.methods = Table(["", "Sensitivity", "Specificity", "Balanced accuracy", "AUC"], "Methods compared")
        self.tabs = QTabWidget()
        self.tabs.addTab(panel(column((self.text, 1), (self.scores, 1)), 4), "Card and scores")
        self.tabs.addTab(self.methods, "Methods compared")
        self.tabs.addTab(self.plots, "Plots")
        self.keep = button("&Save the new model and use it…", self._choose_where)
        side = panel(self._form())
        side.setFixedWidth(380)
        self.setLayout(column((row(side, (self.tabs, 1)), 1), row(None, self.keep, button("Close", self.accept))))
        self.resize(1200, 640)
        self._show_active()

    def _form(self) -> QFormLayout:
        folder = self._settings.sessions_folder
        self.data = QLineEdit(str(folder))
        self.pas_cut = QSpinBox(minimum=2, maximum=8, value=3, prefix="PAS ", suffix=" or more")
        self.channels = QLineEdit(placeholderText="ap,si (or with ml, mic)")
        self.recipe = choice([(f"the data's, else {DEFAULT_RECIPE}", None), *((name, name) for name in RECIPES)])
        self.features = choice(
            [("the recipe's own", None), ("the published eight", "published"), ("the best of each genre", "best")]
        )
        self.sensitivity = optional_number(99, "no aim", "%")
        self.prevalence = optional_number(99, "the data's", "%")
        form = QFormLayout()
        form.addRow(self.active)
        form.addRow(
            row(
                button(
                    "&Choose a model…",
                    lambda: prompts.choose_to_open(
                        self, "Choose a model", app_folder("models"), _KINDS, self._activate
                    ),
                ),
                button("Use the de&mo model", lambda: self._activate(None)),
            )
        )
        self.active_detector = label(bold=True)
        form.addRow(self.active_detector)
        form.addRow(
            row(
                button(
                    "C&hoose a detector…",
                    lambda: prompts.choose_to_open(
                        self, "Choose a detector", app_folder("models"), "Detector (*.json)", self._activate_detector
                    ),
                ),
                button("Use the de&fault", lambda: self._activate_detector(None)),
            )
        )
        form.addRow(label("\nFrom scored swallows", bold=True))
        form.addRow("&Data", self.data)
        form.addRow(
            "",
            row(
                button("F&older…", lambda: prompts.choose_folder(self, "Scored sessions", folder, self._set_data)),
                button(
                    "Ta&ble…",
                    lambda: prompts.choose_to_open(
                        self, "Feature table", folder, "Tables (*.csv *.tsv *.xlsx)", self._set_data
                    ),
                ),
            ),
        )
        for title, box in (
            ("Unsafe is", self.pas_cut),
            ("Channels", self.channels),
            ("Recipe", self.recipe),
            ("Features", self.features),
            ("Sensitivity", self.sensitivity),
            ("Prevalence", self.prevalence),
        ):
            form.addRow(title, box)
        form.addRow(button("&Train and cross-validate", lambda: self._run("train")))
        form.addRow(button("&Evaluate the active model", lambda: self._run("evaluate")))
        form.addRow(button("&Update the active model's reputations", lambda: self._run("update")))
        return form

    def _set_data(self, path: Path) -> None:
        self.data.setText(str(path))

    def _activate(self, path: Path | None) -> None:
        try:
            load_model(path)
        except UserError as error:
            prompts.tell(self, str(error))
            return
        self._settings.model = path
        self._settings.save()
        self._changed()
        self._show_active()

    def _activate_detector(self, path: Path | None) -> None:
        try:
            self._settings.model_copy(update={"detector": path}).active_detector()
        except UserError as error:
            prompts.tell(self, str(error))
            return
        self._settings.detector = path
        self._settings.save()
        self._changed()
        self._show_active()

    def _detector_lines(self) -> list[str]:
        """Also names it in the form."""
        try:
            detector = self._settings.active_detector()
        except UserError as error:
            self.active_detector.setText(str(error))
            return []
        self.active_detector.setText(f"Active detector: {detector.name if detector else 'the default'}")
        if detector is None:
            return []
        from app.research.detectors import detector_modelling

        scores = detector_modelling.card_rows(detector.card)[1:]
        return [
            *detector_modelling.card_lines(detector),
            *(f"{name}: {own}, against the default's {default}" for name, own, default in scores),
            "",
        ]

    def _show_active(self) -> None:
        detector_lines = self._detector_lines()
        try:
            model = self._settings.active_model()
        except UserError as error:
            self.active.setText(str(error))
            self._show((None, [], None, QImage()))
        else:
            self.active.setText(f"Active model: {model.name}")
            self._show((None, detector_lines + card_lines(model), model.classifiers[0].evaluation, QImage()))

    def _show(self, result: tuple[Model | None, list[str], Evaluation | None, QImage]) -> None:
        self._made, lines, evaluation, image = result
        self.text.setPlainText("\n".join(lines + (evaluation_lines(evaluation) if evaluation else [])))
        self.scores.set_rows([[*cells, ""][:4] for cells in score_rows(evaluation)[1:]] if evaluation else [])
        self.methods.set_rows(comparison_rows(evaluation)[1:] if evaluation else [])
        self.plots.show_image(image)
        self.tabs.setTabEnabled(2, not image.isNull())
        self.keep.setEnabled(self._made is not None)

    def _run(self, task: str) -> None:
        data, recipe, roles = (
            Path(self.data.text()),
            self.recipe.currentData(),
            self.channels.text().replace(",", " ").split(),
        )
        pas_cut, selection = self.pas_cut.value(), self.features.currentData()
        sensitivity, prevalence = (box.value() / 100 or None for box in (self.sensitivity, self.prevalence))

        def work(progress: Progress) -> Any:
            from app.research.classifiers import cohort, modelling
            from app.research.plots import evaluation_figure

            plan, made = modelling.Plan(self._protocol, selection, sensitivity, prevalence), None
            active = None if task == "train" else self._settings.active_model()
            table = cohort.gather(
                [data],
                active.recipe if active else recipe,
                lambda share: progress(share / 2),
                self._settings.active_detector(),
            )
            if active and task == "update":
                made, notes = modelling.update(active, table)
                return made, notes + card_lines(made), None, QImage()
            if active:
                found = modelling.evaluate_frozen(active, table, plan)
            else:
                chosen = cohort.select(table, pas_cut=pas_cut, roles=roles, recipe=recipe)
                made, found = modelling.train(chosen, plan, "new", lambda share: progress(0.5 + share / 2))
            return made, [found.headline, *found.warnings], found.evaluation, render(evaluation_figure(found))

        run_with_progress(self, "Measuring the swallows, then fitting and scoring", work, self._show)

    def _choose_where(self) -> None:
        def save(path: Path) -> None:
            if self._made:
                model = self._made if self._made.revision > 1 else self._made.model_copy(update={"name": path.stem})
                write_text(path, model.model_dump_json() + "\n", overwrite=True)
                self._activate(path)

        prompts.choose_to_save(self, "Save the model", make_folder(app_folder("models")) / "model.json", _KINDS, save)
