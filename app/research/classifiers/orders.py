"""Train, evaluate or update one of the user's saved models, and keep an account of it."""

from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from app.exchange.file_messages import file_of
from app.files import app_folder, file_stem, make_folder, unused_path, write_text
from app.research.classifiers import cohort as cohorts
from app.research.classifiers import modelling
from app.research.classifiers.data_account import data_usage_rows
from app.research.classifiers.runs import PLOT_SUFFIXES, Refusal, Run, TrainingOrder, save_training_run
from app.research.feature_table import FeatureTable
from app.research.gathering import NothingRead, Progress, gather
from app.research.plots import evaluation_figure
from dsp_core.errors import UserError
from models.safety.model_file import Model

_MEASURING_SHARE = 0.5  # of the progress bar
_FITTING_SHARE = 0.4


class _Learned(NamedTuple):
    model: Model
    cohort: cohorts.Cohort
    assessment: modelling.Assessment | None  # an update scores nothing
    notes: list[str]


def run_training_order(order: TrainingOrder, progress: Progress) -> Path | Refusal | None:
    """Do what is ordered. Return the new model's file, None after an evaluation, or why the data is refused."""
    recipe = order.model.recipe if order.model else order.recipe
    table = FeatureTable()
    try:
        table = gather([order.data], recipe, lambda share: progress(_MEASURING_SHARE * share), order.detector)
        model, cohort, assessment, notes = _learn(order, table, progress)
    except NothingRead as error:
        return _refusal(error.failures[0], order, FeatureTable(failures=error.failures))
    except UserError as error:
        return _refusal(str(error), order, table)
    known = order.model.card.participants if order.model and order.task == "update" else ()
    files, swallows = data_usage_rows(order.data, table, cohort, known)
    general = [warning for warning in table.warnings if not file_of(warning)]
    run = Run(
        task=order.task,
        made_at=datetime.now().astimezone(),
        data=str(order.data),
        cautions=_cautions(order, cohort),
        notes=[*notes, *(general if order.data.is_dir() else table.warnings)],
        evaluation=assessment.evaluation if assessment else None,
        files=files,
        swallows_left_out=swallows,
    )
    plots = _plots(assessment) if assessment else {}
    progress(1.0)  # the last chance to cancel: nothing is written before this
    path = None if order.task == "evaluate" else _save(model)
    save_training_run(model, run, plots)
    return path


def _cautions(order: TrainingOrder, cohort: cohorts.Cohort) -> list[str]:
    """Return the cautions on an evaluation. A model's card has those on its training."""
    if order.model is None or order.task != "evaluate":
        return []
    cautions = []
    if any(cohorts.digest(code) in order.model.card.participants for code in cohort.examples.participants):
        cautions.append("It learned from some of these participants, so these scores are optimistic.")
    if cohort.source == "simulated" and order.model.card.trained_on != "simulated":
        cautions.append("These scores rest on simulated swallows, and show only that the machinery works.")
    return cautions


def _refusal(problem: str, order: TrainingOrder, table: FeatureTable) -> Refusal:
    return Refusal(problem, data_usage_rows(order.data, table, None)[0])


def _learn(order: TrainingOrder, table: FeatureTable, progress: Progress) -> _Learned:
    plan = modelling.Plan(order.protocol, order.selection, order.sensitivity, order.prevalence)
    model = order.model
    if model is None:
        cohort = cohorts.select(table, pas_cut=order.pas_cut, roles=order.roles, recipe=order.recipe)
        model, assessment = modelling.train(
            cohort, plan, order.name, lambda share: progress(_MEASURING_SHARE + _FITTING_SHARE * share)
        )
        return _Learned(model, cohort, assessment, assessment.warnings)
    if order.task == "evaluate":
        assessment = modelling.evaluate_frozen(model, table, plan)
        notes = [f"Scored on {assessment.headline}", *assessment.warnings]
        return _Learned(model, assessment.cohort, assessment, notes)
    updated, notes = modelling.update(model, table)
    classifier = model.classifier_for(cohorts.roles_in(table)) or model.classifiers[0]
    return _Learned(updated, cohorts.select(table, roles=classifier.roles, recipe=model.recipe), None, notes)


def _plots(assessment: modelling.Assessment) -> dict[str, bytes]:
    figure = evaluation_figure(assessment)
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
