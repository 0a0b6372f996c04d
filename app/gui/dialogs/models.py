"""The models and detectors on this computer: read about each, choose those to use, and make new models."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from PySide6.QtWidgets import QDialog, QHeaderView, QWidget

from app.exam.protocol import Protocol
from app.files import app_folder, file_stem
from app.gui import prompts
from app.gui.dialogs.frame import LARGE, Notes, OneLine, lay_out, save_as
from app.gui.dialogs.model_view import DetectorView, ModelView, model_title
from app.gui.dialogs.training import TrainingDialog
from app.gui.settings import Settings
from app.gui.widgets import Action, Table, button, column, label, panel, row
from app.model_files import is_detector_file, load_detector, load_model, save_model
from app.research.classifiers.runs import Task
from dsp_core.errors import UserError
from models.safety.model_file import Model

_LIST_WIDTH = 340


@dataclass(frozen=True)
class _Item:
    kind: Literal["model", "detector"]  # also the setting that names the one in use
    path: Path | None  # None for the one that is built in

    def name(self) -> str:
        try:
            if self.kind == "model":
                return model_title(load_model(self.path))
            return load_detector(self.path).name if self.path else "default"
        except UserError:
            return f"{self.path.name if self.path else ''} (cannot be read)"


class ModelsDialog(QDialog):
    def __init__(self, parent: QWidget, settings: Settings, protocol: Protocol, changed: Action) -> None:
        super().__init__(parent)
        self._settings = settings
        self._protocol = protocol
        self._changed = changed
        self._names: dict[_Item, str] = {}
        self._model: Model | None = None  # the one that is shown
        self.in_use = OneLine(dim=True)
        self.list = Table(["Name", "Kind", "In use"], "Models and detectors")
        self.model_view = ModelView()
        self.detector_view = DetectorView()
        self.problem = Notes("Why it cannot be read")
        self._views = (self.model_view, self.detector_view, self.problem)  # one at a time
        self.use_button = button("&Use this model", self._use, primary=True)
        self.train_button = button("&Train a new model…", lambda: self._ask_for_data("train"), icon="add")
        self._model_buttons = [
            button("&Evaluate…", lambda: self._ask_for_data("evaluate")),
            button("Up&date…", lambda: self._ask_for_data("update")),
            button("Save a &copy…", self._choose_copy),
        ]
        self._lay_out()
        self.list.itemSelectionChanged.connect(self._show_chosen)
        self._list_items(_Item("model", settings.model))
        self.list.setFocus()

    def _lay_out(self) -> None:
        choosing = panel(
            column(
                label("A detector finds the swallows, and a model gives each a verdict.", dim=True),
                (self.list, 1),
                row(*self._model_buttons),
            )
        )
        choosing.setFixedWidth(_LIST_WIDTH)
        body = row(choosing, *((view, 1) for view in self._views))
        body.setSpacing(2 * body.spacing())
        buttons = [
            self.train_button,
            button("&Open a model or detector…", self._choose_file, icon="folder"),
            None,
            self.use_button,
            button("Close", self.accept),
        ]
        lay_out(self, "Models", self.in_use, body, buttons, LARGE)
        self.list.horizontalHeader().setStretchLastSection(False)
        self.list.horizontalHeader().setMinimumSectionSize(76)
        self.list.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)

    def _used(self) -> tuple[_Item, _Item]:
        return _Item("model", self._settings.model), _Item("detector", self._settings.detector)

    def _chosen(self) -> _Item:
        return list(self._names)[self.list.currentRow()]

    def _list_items(self, chosen: _Item) -> None:
        """List the models and detectors, and select `chosen`.

        They are the built-in ones, those in the app's folder, and any other that is in use or has been opened.
        """
        files = map(_item_for, sorted(app_folder("models").glob("*.json")))
        items = dict.fromkeys(
            [_Item("model", None), _Item("detector", None), *files, *self._used(), *self._names, chosen]
        )
        in_order = sorted(items, key=lambda item: item.kind == "detector")
        self._names = {item: self._names.get(item) or item.name() for item in in_order}
        model, detector = self._used()
        self.in_use.setText(f"In use: {self._names[model]}, with the {self._names[detector]} detector")
        self.list.blockSignals(True)
        self.list.set_rows([self._cells(item) for item in in_order])
        for at, item in enumerate(in_order):
            self.list.set_bold(at, item in self._used())
        self.list.selectRow(in_order.index(chosen))
        self.list.blockSignals(False)
        self._show_chosen()

    def _cells(self, item: _Item) -> list[str]:
        name = self._names[item]
        if item.path is None:
            name += " (built in)"
        elif list(self._names.values()).count(name) > 1:
            name += f" ({item.path.name})"
        return [name, item.kind.capitalize(), "Yes" if item in self._used() else ""]

    def _show_chosen(self) -> None:
        item = self._chosen()
        self._model = None
        shown: QWidget
        try:
            if item.kind == "model":
                self._model = load_model(item.path)
                self.model_view.show_model(self._model)
                shown = self.model_view
            else:
                self.detector_view.show_detector(load_detector(item.path) if item.path else None)
                shown = self.detector_view
        except UserError as error:
            self.problem.say([str(error)])
            shown = self.problem
        for view in self._views:
            view.setVisible(view is shown)
        self.use_button.setText(f"&Use this {item.kind}")
        self.use_button.setEnabled(shown is not self.problem and item not in self._used())
        for control in self._model_buttons:
            control.setEnabled(self._model is not None)

    def _use(self) -> None:
        item = self._chosen()
        setattr(self._settings, item.kind, item.path)
        self._settings.save()
        self._changed()
        self.list.setFocus()  # not on Close, which the next Enter would press
        self._list_items(item)

    def _choose_file(self) -> None:
        kinds = "Models and detectors (*.json)"
        prompts.choose_to_open(self, "Open a model or detector", app_folder("models"), kinds, self._show_file)

    def _show_file(self, path: Path) -> None:
        self._list_items(_item_for(path))
        self.list.setFocus()

    def _ask_for_data(self, task: Task) -> None:
        model = None if task == "train" else self._model
        prompts.show(TrainingDialog(self, self._settings, self._protocol, task, model, self._show_result))

    def _show_result(self, new_model: Path | None) -> None:
        self._list_items(_Item("model", new_model) if new_model else self._chosen())
        self.list.setFocus()

    def _choose_copy(self) -> None:
        model = self._model
        assert model

        def save(path: Path) -> None:
            if any(item.path and item.path.resolve() == path.resolve() for item in self._names):
                raise UserError(f"{path.name} is in the list, and is never replaced. Choose another name.")
            save_model(model, path, overwrite=True)

        suggested = Path.home() / f"{file_stem(model.name)}.json"
        save_as(self, "Save a copy of the model", suggested, "Model (*.json)", save)


def _item_for(path: Path) -> _Item:
    return _Item("detector" if is_detector_file(path) else "model", path)
