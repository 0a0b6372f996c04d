"""Train, evaluate or update a model for the window, and keep an account of it."""

from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from pathlib import Path

from app.files import app_folder, file_stem, make_folder, unused_path, write_text
from app.gui.dialogs.messages import in_users_words
from app.gui.dialogs.training_data import account_for_data
from app.gui.dialogs.training_runs import PLOT_SUFFIXES, Run, Task, keep_run
from app.gui.jobs import Progress
from app.reports.feature_names import feature_name_and_unit
from app.research.classifiers import cohort as cohorts
from app.research.classifiers import modelling
from app.research.feature_table import FeatureTable
from app.research.plots import evaluation_figure
from dsp_core.errors import UserError
from models.detector_file import TrainedDetector
from models.model_file import Model

_MEASURING_SHARE = 0.5  # of the progress bar
_FITTING_SHARE = 0.4


@dataclass(frozen=True)
class Order:
    task: Task
    data: Path
    plan: modelling.Plan
    detector: TrainedDetector | None
    model: Model | None  # the one to evaluate or update
    name: str  # from here on, only for training
    pas_cut: int
    roles: list[str]
    recipe: str | None


@dataclass(frozen=True)
class Refusal:
    """Why the data could not be used, with a row for each of its files."""

    problem: str
    files: list[list[str]]


def carry_out(order: Order, progress: Progress) -> Path | Refusal | None:
    """Gives the file of the new model, or None after an evaluation."""
    recipe = order.model.recipe if order.model else order.recipe
    table = FeatureTable()
    try:
        table = cohorts.gather([order.data], recipe, lambda share: progress(_MEASURING_SHARE * share), order.detector)
    except UserError as error:
        table.failures = str(error).splitlines()  # one for each file, if none could be read
        return _refusal(table.failures[0], order, table)
    try:
        model, cohort, assessment, notes = _learn(order, table, progress)
    except UserError as error:
        return _refusal(str(error), order, table)
    known = order.model.card.participants if order.model and order.task == "update" else ()
    files, swallows = account_for_data(order.data, table, cohort, known)
    general = [warning for warning in table.warnings if not warning.startswith(str(order.data))]
    run = Run(
        task=order.task,
        made_at=datetime.now().astimezone(),
        data=str(order.data),
        notes=[*notes, *(general if order.data.is_dir() else table.warnings)],
        evaluation=assessment.evaluation if assessment else None,
        files=files,
        swallows_left_out=swallows,
    )
    plots = _plots(assessment) if assessment else {}
    progress(1.0)  # the last chance to cancel: nothing is written before this
    keep_run(model, run, plots)
    return None if order.task == "evaluate" else _save(model)


def _refusal(problem: str, order: Order, table: FeatureTable) -> Refusal:
    return Refusal(problem, account_for_data(order.data, table, None)[0])


def _learn(
    order: Order, table: FeatureTable, progress: Progress
) -> tuple[Model, cohorts.Cohort, modelling.Assessment | None, list[str]]:
    model = order.model
    if model is None:
        cohort = cohorts.select(table, pas_cut=order.pas_cut, roles=order.roles, recipe=order.recipe)
        model, assessment = modelling.train(
            cohort, order.plan, order.name, lambda share: progress(_MEASURING_SHARE + _FITTING_SHARE * share)
        )
    elif order.task == "evaluate":
        assessment = modelling.evaluate_frozen(model, table, order.plan)
    else:
        updated, notes = modelling.update(model, table)
        classifier = model.classifier_for(cohorts.roles_in(table)) or model.classifiers[0]
        cohort = cohorts.select(table, roles=classifier.roles, recipe=model.recipe)
        return updated, cohort, None, notes
    return model, assessment.cohort, assessment, [assessment.headline, *assessment.warnings]


def _plots(assessment: modelling.Assessment) -> dict[str, bytes]:
    figure = evaluation_figure(assessment)
    for axes in figure.axes:
        columns = [text.get_text() for text in axes.get_xticklabels()]
        if columns != list(map(in_users_words, columns)):
            axes.set_xticklabels([feature_name_and_unit(column)[0] for column in columns])
    plots = {}
    for suffix in PLOT_SUFFIXES:
        content = BytesIO()
        figure.savefig(content, format=suffix[1:], dpi=160)
        plots[suffix] = content.getvalue()
    return plots


def _save(model: Model) -> Path:
    stem = file_stem(model.name) or "unnamed"
    if model.revision > 1:
        stem += f"-revision-{model.revision}"
    path = unused_path(make_folder(app_folder("models")), stem, ".json")
    write_text(path, model.model_dump_json() + "\n", overwrite=False)
    return path
