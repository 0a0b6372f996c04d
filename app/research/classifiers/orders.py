"""Train, evaluate or update one of the user's saved models, and keep an account of it."""

from datetime import datetime
from pathlib import Path

from app.exchange.file_messages import file_of
from app.files import app_folder, file_stem, make_folder, unused_path
from app.model_files import save_model
from app.research.batches import NothingRead, Progress
from app.research.classifiers import modelling
from app.research.classifiers.data_account import data_usage_rows, named_from
from app.research.classifiers.figures import evaluation_figure
from app.research.classifiers.recognition import known_participants
from app.research.classifiers.runs import Refusal, Run, Task, save_training_run
from app.research.feature_table import FeatureTable
from app.research.gathering import gather
from app.research.plots import PLOT_SUFFIXES, figure_bytes
from app.research.printout import SIMULATED_CAVEAT
from dsp_core.errors import UserError
from models.safety.model_file import Model

_MEASURING_SHARE = 0.5  # of the progress bar
_FITTING_SHARE = 0.4


def run_task(task: Task, data: Path, plan: modelling.Plan, name: str, progress: Progress) -> Path | Refusal | None:
    """Return the new model's file, None after an evaluation, or why the data is refused. `name` is a new model's."""
    table = FeatureTable()
    assessment = None
    try:
        table = gather(
            [data], plan.recipe_to_measure_by, lambda share: progress(_MEASURING_SHARE * share), plan.detector
        )
        if plan.model is None:
            model, assessment = modelling.train(
                table, plan, name, lambda share: progress(_MEASURING_SHARE + _FITTING_SHARE * share)
            )
            cohort, notes = assessment.cohort, assessment.warnings
        elif task == "evaluate":
            model, assessment = plan.model, modelling.evaluate(table, plan)
            cohort, notes = assessment.cohort, [f"Scored on {assessment.headline}", *assessment.warnings]
        else:
            model, cohort, notes = modelling.update(plan.model, table)
    except UserError as error:
        problem = str(error)
        if isinstance(error, NothingRead):
            table.failures, problem = error.failures, error.failures[0]
        return Refusal(named_from(data, problem), data_usage_rows(data, table, None)[0])
    known = known_participants(plan.model, cohort.usable) if plan.model and task == "update" else ()
    files, swallows = data_usage_rows(data, table, cohort, known)
    general = [warning for warning in table.warnings if not (data.is_dir() and file_of(warning))]
    run = Run(
        task=task,
        made_at=datetime.now().astimezone(),
        data=str(data),
        cautions=_cautions(model, assessment) if assessment else [],
        notes=[named_from(data, note) for note in (*notes, *general)],
        evaluation=assessment.evaluation if assessment else None,
        files=files,
        swallows_left_out=swallows,
    )
    figure = evaluation_figure(assessment) if assessment else None
    plots = {suffix: figure_bytes(figure, suffix, dpi=160) for suffix in PLOT_SUFFIXES} if figure else {}
    progress(1.0)  # the last chance to cancel: nothing is written before this
    path = None if task == "evaluate" else _save(model)
    save_training_run(model, run, plots)
    return path


def _cautions(model: Model, assessment: modelling.Assessment) -> list[str]:
    """Return the cautions on these scores that the model's card does not have."""
    cautions = []
    if assessment.is_optimistic:
        cautions.append("It may have learned from people whom it is scored on, so these scores are optimistic.")
    if assessment.is_simulated and model.card.trained_on != "simulated":
        cautions.append(SIMULATED_CAVEAT)
    return cautions


def _save(model: Model) -> Path:
    stem = file_stem(model.name) or "unnamed"
    if model.revision > 1:
        stem += f"-revision-{model.revision}"
    path = unused_path(make_folder(app_folder("models")), stem, ".json")
    save_model(model, path, overwrite=False)
    return path
