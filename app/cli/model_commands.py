"""Commands on models: train, evaluate, update and card."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import TrainingFlags

if TYPE_CHECKING:
    from app.research.classifiers.modelling import Assessment, Plan
    from app.research.feature_table import FeatureTable
    from models.events.detector_file import TrainedDetector

Inputs = Annotated[
    list[Path], Argument(metavar="INPUT...", help="Labelled sessions, folders of them, or feature tables.")
]
ModelOut = Annotated[Path, Option(metavar="MODEL", help="The model file to write.")]


def train(
    inputs: Inputs,
    out: ModelOut,
    name: Annotated[str | None, Option(help="Shown beside its verdicts; else the file's name.")] = None,
    *,
    training: TrainingFlags,
    plot: o.Plot = None,
    as_json: o.Json = False,
    force: o.Force = False,
    detector: o.DetectorFile = "stream",
) -> None:
    """Train a model on scored swallows, and cross-validate it by participant."""
    from app.model_files import save_model
    from app.research.classifiers import modelling

    o.check_outputs(force, out, plot, suffix=".json", inputs=inputs)
    plan = _plan(training, detector)
    table = _gather(inputs, plan.recipe, plan.detector)
    with terminal.progress("Training") as progress:
        model, assessment = modelling.train(table, plan, name or out.stem, progress)
    save_model(model, out, overwrite=force)
    _show(assessment, as_json, force, plot)


def evaluate(
    inputs: Inputs,
    model: Annotated[
        Path | None, Option(metavar="MODEL", help="Test this model as it is; else cross-validate.")
    ] = None,
    pooled: Annotated[bool, Option("--pooled", help="The paper's pooled protocol, which is optimistic.")] = False,
    *,
    training: TrainingFlags,
    plot: o.Plot = None,
    learning_curve: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw accuracy by the number of participants learned from.")
    ] = None,
    calibration: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw p_unsafe against the share of swallows that were unsafe.")
    ] = None,
    as_json: o.Json = False,
    force: o.Force = False,
    detector: o.DetectorFile = "stream",
) -> None:
    """Measure how well swallows of held-out participants are classified."""
    from app.model_files import load_model
    from app.research.classifiers import modelling

    figures = [path.resolve() for path in (plot, learning_curve, calibration) if path]
    if len(set(figures)) < len(figures):
        raise BadParameter("--plot, --learning-curve and --calibration each need a file of their own")
    o.check_outputs(force, None, plot, learning_curve, calibration)
    if model:
        o.refuse("on a model that is tested as it is", "--pas-cut", "--seed")
    if pooled:
        o.refuse("with --pooled, which gives no result by participant", "--protocol")
    frozen = load_model(model) if model else None
    plan = _plan(training, detector, model=frozen, pooled=pooled, with_curve=bool(learning_curve))
    table = _gather(inputs, plan.recipe_to_measure_by, plan.detector)
    with terminal.progress("Evaluating") as progress:
        assessment = modelling.evaluate(table, plan, progress)
    _show(assessment, as_json, force, plot, learning_curve, calibration)


def update(
    model: Path, inputs: Inputs, out: ModelOut, force: o.Force = False, detector: o.DetectorFile = "stream"
) -> None:
    """Update a model's reputations from newly scored swallows, without retraining."""
    from app.model_files import load_model, save_model
    from app.research.classifiers import modelling
    from app.research.classifiers.summaries import update_printout
    from app.screening.pipeline.detectors import find_streaming_detector

    o.check_outputs(force, out, suffix=".json", inputs=[model, *inputs])
    before = load_model(model)
    after, _, notes = modelling.update(before, _gather(inputs, before.recipe, find_streaming_detector(detector)))
    save_model(after, out, overwrite=force)
    terminal.show(update_printout(before, after, notes))


def card(model: Annotated[Path | None, Argument(help="Or a detector. Else the bundled demo model.")] = None) -> None:
    """Print what a model or a detector learned from, and how well it did."""
    from app.model_files import is_detector_file, load_detector, load_model
    from app.research.classifiers.summaries import model_printout

    if model and is_detector_file(model):
        from app.research.detectors.detector_modelling import detector_printout

        terminal.show(detector_printout(load_detector(model)))
    else:
        terminal.show(model_printout(load_model(model)))


def _plan(training: TrainingFlags, detector: str, **more: Any) -> "Plan":
    from app.screening.pipeline.detectors import find_streaming_detector

    more |= {"pas_cut": training.pas_cut, "roles": o.listed(training.channels), "recipe": training.recipe}
    return replace(training.plan(), detector=find_streaming_detector(detector), **more)


def _gather(inputs: list[Path], recipe: str | None, detector: "TrainedDetector | None") -> "FeatureTable":
    from app.research.gathering import gather

    with terminal.progress("Measuring swallows") as progress:
        table = gather(inputs, recipe, progress, detector)
    terminal.warn([*table.warnings, *table.missed_warnings()])
    return table


def _show(assessment: "Assessment", as_json: bool, force: bool, *plots: Path | None) -> None:
    """Print the assessment, and draw those of its evaluation, learning curve and calibration that have a file."""
    from app.research.classifiers.summaries import assessment_printout

    terminal.show(assessment_printout(assessment), as_json)
    if any(plots):
        from app.research.classifiers.figures import calibration_figure, evaluation_figure, learning_curve_figure
        from app.research.plots import save_figure

        for path, draw in zip(plots, (evaluation_figure, learning_curve_figure, calibration_figure), strict=False):
            if path:
                save_figure(draw(assessment), path, overwrite=force)
