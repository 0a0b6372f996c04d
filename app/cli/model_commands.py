"""Commands on models: train, evaluate, update and card."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli import terminal

if TYPE_CHECKING:
    from app.research.classifiers.modelling import Assessment, Plan
    from app.research.feature_table import FeatureTable
    from models.model_file import Evaluation

Inputs = Annotated[
    list[Path], Argument(metavar="INPUT...", help="Labelled sessions, folders of them, or feature tables.")
]
Out = Annotated[Path, Option(metavar="MODEL", help="The model file to write.")]
PasCut = Annotated[int, Option(metavar="N", help="The lowest PAS score that counts as unsafe.")]
Roles = Annotated[str | None, Option("--channels", metavar="ROLES", help="Of ap, si, ml and mic; else ap,si.")]
Recipe = Annotated[str | None, Option(metavar="NAME", help="hrca2, nikjoo or hrca; else the tables', or hrca2.")]
Features = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="detrended (the default for hrca2), published (for the others), or best of each genre by Fisher ratio.",
    ),
]
Sensitivity = Annotated[float | None, Option(metavar="SHARE", help="Choose the operating point for this sensitivity.")]
Prevalence = Annotated[float | None, Option(metavar="SHARE", help="For the predictive values; else that of the data.")]
ProtocolName = Annotated[str, Option("--protocol", metavar="NAME", help="Its rule gives the result by participant.")]


def train(
    inputs: Inputs,
    out: Out,
    name: Annotated[str | None, Option(help="Shown beside its verdicts; else the file's name.")] = None,
    pas_cut: PasCut = 3,
    channels: Roles = None,
    recipe: Recipe = None,
    features: Features = None,
    sensitivity: Sensitivity = None,
    prevalence: Prevalence = None,
    protocol: ProtocolName = "sip-screen",
    seed: o.Seed = 0,
    plot: o.Plot = None,
    as_json: o.Json = False,
    force: o.Force = False,
    detector: o.DetectorFile = "stream",
) -> None:
    """Train a model on scored swallows, and cross-validate it by participant."""
    from app.files import write_text
    from app.research.classifiers import modelling
    from app.research.classifiers.cohort import select

    o.check_outputs(force, out, plot, inputs=inputs)
    plan = _plan(protocol, features, sensitivity, prevalence, seed)
    cohort = select(_gather(inputs, recipe, detector), pas_cut=pas_cut, roles=o.listed(channels), recipe=recipe)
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
    pas_cut: PasCut = 3,
    channels: Roles = None,
    recipe: Recipe = None,
    features: Features = None,
    sensitivity: Sensitivity = None,
    prevalence: Prevalence = None,
    protocol: ProtocolName = "sip-screen",
    seed: o.Seed = 0,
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
    from app.research.classifiers.cohort import select

    figures = [path.resolve() for path in (plot, learning_curve, calibration) if path]
    if len(set(figures)) < len(figures):
        raise BadParameter("--plot, --learning-curve and --calibration each need a file of their own")
    for path in (plot, learning_curve, calibration):
        o.check_outputs(force, plot=path)
    plan = _plan(protocol, features, sensitivity, prevalence, seed)
    if model:
        if pooled or pas_cut != 3 or channels or recipe or features or sensitivity:
            raise BadParameter("a frozen model has its own PAS cut, channels, recipe, features and operating point")
        if learning_curve:
            raise BadParameter("a learning curve trains new models. Leave out --model")
        frozen = load_model(model)
        assessment = modelling.evaluate_frozen(frozen, _gather(inputs, frozen.recipe, detector), plan)
    else:
        cohort = select(_gather(inputs, recipe, detector), pas_cut=pas_cut, roles=o.listed(channels), recipe=recipe)
        with terminal.progress("Cross-validating") as progress:
            assessment = modelling.evaluate(
                cohort, plan, pooled=pooled, with_curve=bool(learning_curve), progress=progress
            )
    _show(assessment, as_json, plot, force)
    _draw_sufficiency(assessment, learning_curve, calibration, force)


def update(model: Path, inputs: Inputs, out: Out, force: o.Force = False, detector: o.DetectorFile = "stream") -> None:
    """Update a model's reputations from newly scored swallows, without retraining."""
    from app.files import write_text
    from app.model_files import load_model
    from app.research.classifiers import modelling

    o.check_outputs(force, out, inputs=[model, *inputs])
    before = load_model(model)
    after, notes = modelling.update(before, _gather(inputs, before.recipe, detector))
    write_text(out, after.model_dump_json() + "\n", overwrite=force)
    members = zip(before.classifiers[0].members, after.classifiers[0].members, strict=True)
    terminal.print_table(
        [
            ["Member", "Before", "After"],
            *([a.name, f"{a.reputation:.3f}", f"{b.reputation:.3f}"] for a, b in members),
        ]
    )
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


def _plan(
    protocol: str, features: str | None, sensitivity: float | None, prevalence: float | None, seed: int
) -> "Plan":
    from app.exam.protocol import load_protocol
    from app.research.classifiers.modelling import Plan

    for known in (None, "detrended", "published", "best"):
        if features == known:
            return Plan(load_protocol(protocol), known, sensitivity, prevalence, seed)
    raise BadParameter(f"--features must be detrended, published or best, not {features!r}")


def _gather(inputs: list[Path], recipe: str | None, detector: str) -> "FeatureTable":
    from app.research.classifiers.cohort import gather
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
    from models.calibration import calibration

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
