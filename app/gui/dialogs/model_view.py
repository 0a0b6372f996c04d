"""All that is known of one model or detector: its card, its scores, its plots, and the data behind them."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QTabWidget, QWidget

from app.gui.dialogs.frame import ExplainedTable, Notes, OneLine, form, save_as
from app.gui.picture import Picture
from app.gui.theme import GAP, HEADING
from app.gui.widgets import Banner, Table, button, choice, column, fill_choice, label, panel, row, scrolling
from app.reports.feature_names import feature_title
from app.research.classifiers.runs import (
    FILE_HEADER,
    SWALLOW_HEADER,
    Run,
    cautions_on,
    copy_plots,
    load_training_runs,
    notes_on,
    write_lists,
)
from app.research.classifiers.summaries import comparison_rows, score_rows
from hardware.roles import channels_of
from models.safety.model_file import Evaluation, Model

if TYPE_CHECKING:
    from models.events.detector_file import TrainedDetector

_PLOT_KINDS = "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)"
_PLOT_HEIGHT = 540  # at which its smallest letters can be read


class ModelView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._model: Model | None = None
        self._runs: dict[Path, Run] = {}
        self._problems: list[str] = []
        self.title = OneLine(pixels=HEADING, bold=True)
        self.notice = Banner("notice")
        self.run = choice([])
        self.notes = Notes("About the model and its scores")
        self.scores = Table(["", "By swallow", "With a verdict", "By participant"], "Scores")
        self.files = ExplainedTable(FILE_HEADER, "The data's files")
        self.swallows = Table(SWALLOW_HEADER, "Swallows left out")
        self.plots = Picture(_PLOT_HEIGHT)
        self.plots.setAccessibleName("The ROC curve, the confusion table, and the features of safe and unsafe swallows")
        self.methods = Table(["", "Sensitivity", "Specificity", "Balanced accuracy", "AUC"], "Methods compared")
        self.voters = ExplainedTable(["Channels", "Voter", "Reputation", "Features"], "Voters")
        self.no_run = label("Evaluate it on scored sessions to see plots, and which data went in.", dim=True)
        self.save_plots = button("Save the &plots…", self._choose_plot_file, icon="chart")
        self.save_lists = button("Save the &lists…", self._choose_list_file, icon="export")
        self._lay_out()
        self.run.activated.connect(self._show_run)

    def show_model(self, model: Model) -> None:
        self._model = model
        self._runs, self._problems = load_training_runs(model)
        self.title.setText(model_title(model))
        self.voters.set_rows(_voter_rows(model))
        runs: list[tuple[str, str | None]] = [(run.title, str(path)) for path, run in self._runs.items()]
        if not any(run.task == "train" for run in self._runs.values()):
            runs.append(("The scores in the model's own file", None))
        fill_choice(self.run, runs, runs[0][1])
        self._show_run()

    def _lay_out(self) -> None:
        plots = scrolling(column(self.plots))
        plots.setAccessibleName("Plots")
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("About the model")
        self._pages = {
            "Scores": panel(column((self.scores, 5), (self.notes, 3)), GAP),
            "Plots": plots,
            "Files": panel(column(self.files), GAP),
            "Swallows left out": panel(column(self.swallows), GAP),
            "Methods compared": panel(column(self.methods), GAP),
            "Voters": panel(column(self.voters), GAP),
        }
        for title, page in self._pages.items():
            self.tabs.addTab(page, title)
        saving = row((self.no_run, 9), None, self.save_plots, self.save_lists)
        layout = column(self.title, self.notice, form(("&Showing", self.run)), (self.tabs, 1), saving)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def _run_file(self) -> Path | None:
        return Path(self.run.currentData()) if self.run.currentData() else None

    def _show_run(self) -> None:
        assert self._model
        path = self._run_file()
        run = self._runs[path] if path else None
        evaluation = run.evaluation if run else self._model.classifiers[0].evaluation
        self.notice.say(" ".join(cautions_on(self._model, run)))
        self._show_scores(evaluation)
        self.notes.say([*self._problems, *notes_on(self._model, run, evaluation)])
        self.files.set_rows(run.files if run else [])
        self.swallows.set_rows(run.swallows_left_out if run else [])
        self.plots.show_image(QImage(str(path.with_suffix(".png"))) if path else QImage())
        has_plots = not self.plots.image.isNull()
        left_out = sum(cells[1] == "Left out" for cells in run.files) if run else 0
        self._offer("Plots", has_plots)
        self._offer("Files", run is not None, f" ({left_out} left out)" if left_out else "")
        self._offer("Swallows left out", run is not None, f" ({len(run.swallows_left_out)})" if run else "")
        self._offer("Methods compared", evaluation is not None)
        self.save_plots.setEnabled(has_plots)
        self.save_lists.setEnabled(run is not None)
        self.no_run.setVisible(not self._runs)

    def _show_scores(self, evaluation: Evaluation | None) -> None:
        self.scores.set_rows([[*cells, ""][:4] for cells in score_rows(evaluation)[1:]] if evaluation else [])
        self.scores.setVisible(evaluation is not None)
        methods = comparison_rows(evaluation)[1:] if evaluation else []
        self.methods.set_rows([[name[0].upper() + name[1:], *cells] for name, *cells in methods])

    def _offer(self, title: str, is_offered: bool, count: str = "") -> None:
        at = self.tabs.indexOf(self._pages[title])
        if not is_offered and self.tabs.currentIndex() == at:
            self.tabs.setCurrentIndex(0)
        self.tabs.setTabEnabled(at, is_offered)
        self.tabs.setTabText(at, title + count)

    def _choose_plot_file(self) -> None:
        if run_file := self._run_file():
            write = partial(copy_plots, run_file)
            save_as(self.window(), "Save the plots", Path.home() / "plots.png", _PLOT_KINDS, write)

    def _choose_list_file(self) -> None:
        if run_file := self._run_file():
            write = partial(write_lists, self._runs[run_file])
            save_as(self.window(), "Save the lists", Path.home() / "what went in.csv", "CSV (*.csv)", write)


class DetectorView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = OneLine(pixels=HEADING, bold=True)
        self.scores = Table(["", "This detector", "The default"], "The detector's scores")
        self.notes = Notes("About the detector")
        layout = column(self.title, (self.scores, 1), (self.notes, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def show_detector(self, detector: "TrainedDetector | None") -> None:
        self.scores.setVisible(detector is not None)
        if detector is None:
            self.title.setText("The default detector")
            self.notes.say(["It is built in, and needs no training. It finds swallows, coughs and speech."])
            return
        from app.research.detectors.detector_modelling import card_lines, card_rows

        self.title.setText(detector.name)
        self.scores.set_rows(card_rows(detector.card)[1:])
        self.notes.say(card_lines(detector))


def model_title(model: Model) -> str:
    return model.name if model.revision == 1 else f"{model.name}, revision {model.revision}"


def _voter_rows(model: Model) -> list[list[str]]:
    return [
        [
            channels_of(classifier.roles),
            member.name[:1].upper() + member.name[1:],
            f"{member.reputation:.2f}",
            ", ".join(map(feature_title, member.features)),
        ]
        for classifier in model.classifiers
        for member in classifier.members
    ]
