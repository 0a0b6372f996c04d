"""Commands on models: train, evaluate, update and card."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import TrainingFlags

if TYPE_CHECKING:
    from app.research.classifiers.cohort import Cohort
    from app.research.classifiers.modelling import Assessment
    from app.research.feature_table import FeatureTable
    from models.safety.model_file import Evaluation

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
    from app.files import write_text
    from app.research.classifiers import modelling

    o.check_outputs(force, out, plot, inputs=inputs)
    plan = training.plan()
    cohort = _cohort(inputs, training, detector)
    with terminal.progress("Training") as progress:
        model, assessment = modelling.train(cohort, plan, name or out.stem, progress)
    write_text(out, model.model_dump_json() + "\n", overwrite=force)
    _show(assessment, as_json, plot, force)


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
    for path in (plot, learning_curve, calibration):
        o.check_outputs(force, plot=path)
    plan = training.plan()
    if model:
        if pooled or training.shapes_a_model:
            raise BadParameter("a frozen model has its own PAS cut, channels, recipe, features and operating point")
        if learning_curve:
            raise BadParameter("a learning curve trains new models. Leave out --model")
        frozen = load_model(model)
        assessment = modelling.evaluate_frozen(frozen, _gather(inputs, frozen.recipe, detector), plan)
    else:
        cohort = _cohort(inputs, training, detector)
        with terminal.progress("Cross-validating") as progress:
            assessment = modelling.evaluate(
                cohort, plan, pooled=pooled, with_curve=bool(learning_curve), progress=progress
            )
    _show(assessment, as_json, plot, force)
    _draw_sufficiency(assessment, learning_curve, calibration, force)


def update(
    model: Path, inputs: Inputs, out: ModelOut, force: o.Force = False, detector: o.DetectorFile = "stream"
) -> None:
    """Update a model's reputations from newly scored swallows, without retraining."""
    from app.files import write_text
    from app.model_files import load_model
    from app.research.classifiers import modelling

    o.check_outputs(force, out, inputs=[model, *inputs])
    before = load_model(model)
    after, notes = modelling.update(before, _gather(inputs, before.recipe, detector))
    write_text(out, after.model_dump_json() + "\n", overwrite=force)
    rows = [["Member", "Before", "After"]]
    for old, new in zip(before.classifiers[0].members, after.classifiers[0].members, strict=True):
        rows.append([old.name, f"{old.reputation:.3f}", f"{new.reputation:.3f}"])
    terminal.print_table(rows)
    print(*notes, after.notice, sep="\n")


def card(model: Annotated[Path | None, Argument(help="Or a detector. Else the bundled demo model.")] = None) -> None:
    """Print what a model or a detector learned from, and how well it did."""
    from app.cli.detector_commands import print_card
    from app.model_files import is_detector_file, load_detector, load_model
    from app.research.classifiers.summaries import card_lines

    if model and is_detector_file(model):
        print_card(load_detector(model))
        return
    loaded = load_model(model)
    print(*card_lines(loaded), sep="\n")
    if evaluation := loaded.classifiers[0].evaluation:
        _print_evaluation(evaluation)


def _cohort(inputs: list[Path], training: TrainingFlags, detector: str) -> "Cohort":
    from app.research.classifiers.cohort import select

    table = _gather(inputs, training.recipe, detector)
    return select(table, pas_cut=training.pas_cut, roles=o.listed(training.channels), recipe=training.recipe)


def _gather(inputs: list[Path], recipe: str | None, detector: str) -> "FeatureTable":
    from app.research.gathering import gather
    from app.screening.pipeline.detectors import find_streaming_detector

    with terminal.progress("Measuring swallows") as progress:
        table = gather(inputs, recipe, progress, find_streaming_detector(detector))
    terminal.warn(table.warnings)
    terminal.warn(table.missed_warnings())
    return table


def _show(assessment: "Assessment", as_json: bool, plot: Path | None, force: bool) -> None:
    from app.research.classifiers.summaries import curve_rows, method_test_rows

    terminal.warn(assessment.warnings)
    if as_json:
        terminal.print_json(assessment.as_json())
    else:
        print(assessment.headline)
        _print_evaluation(assessment.evaluation)
        if assessment.tests:
            print("\nDifferences are in percentage points, and each p is adjusted by Holm's method.")
            terminal.print_table(method_test_rows(assessment.tests))
        if assessment.curve:
            print()
            terminal.print_table(curve_rows(assessment.curve))
    if plot:
        from app.research.plots import evaluation_figure, save_figure

        save_figure(evaluation_figure(assessment), plot, overwrite=force)


def _draw_sufficiency(assessment: "Assessment", curve: Path | None, calibrated: Path | None, force: bool) -> None:
    if not curve and not calibrated:
        return
    from app.research.classifiers.sufficiency_plots import calibration_figure, learning_curve_figure
    from app.research.plots import save_figure
    from models.safety.calibration import calibration

    if curve:
        save_figure(learning_curve_figure(assessment.curve, assessment.is_simulated), curve, overwrite=force)
    if calibrated:
        found = calibration(assessment.predictions)
        figure = calibration_figure(found, assessment.evaluation.method, assessment.is_simulated)
        save_figure(figure, calibrated, overwrite=force)


def _print_evaluation(evaluation: "Evaluation") -> None:
    from app.research.classifiers.summaries import comparison_rows, evaluation_lines, score_rows

    print(*evaluation_lines(evaluation), "", sep="\n")
    terminal.print_table(score_rows(evaluation))
    print()
    terminal.print_table(comparison_rows(evaluation))
