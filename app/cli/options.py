"""Single options that several commands share. Those that go together are in `option_groups.py`."""

import math
from collections.abc import Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

typed_flags: ContextVar[Sequence[str]] = ContextVar("typed_flags", default=())  # of the command that runs


def positive(value: float | None) -> float | None:
    if value is not None and not (0 < value < 1e9 and math.isfinite(value)):
        raise BadParameter(f"must be a number above 0, not {value:g}")
    return value


Rate = Annotated[
    float | None,
    Option("--rate", metavar="HZ", callback=positive, help="Samples a second. Of several rates, the one to use."),
]
RigName = Annotated[
    str | None,
    Option(
        "--rig",
        metavar="RIG",
        help="A rig file, a saved rig, or a preset: two-axis, three-axis, microphone, bare-adxl322 or bare-adxl327.",
    ),
]
ModelFile = Annotated[
    Path | None, Option("--model", metavar="MODEL", help="A model file; else the bundled demo model.")
]
DetectorFile = Annotated[str, Option("--detector", metavar="FILE", help="A trained detector; else the default one.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Force = Annotated[bool, Option("--force", help="Replace an existing file.")]
Seconds = Annotated[float | None, Option(metavar="N", callback=positive, help="How long to run.")]
Seed = Annotated[int, Option(metavar="N", min=0, max=2**32 - 1, help="The same seed gives the same result.")]
Participant = Annotated[str, Option(metavar="CODE", help="A code, not a name.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw the result, as .png, .pdf or .svg.")]
Jobs = Annotated[int | None, Option(metavar="N", min=1, help="Processes; else one a core.")]
FactsTable = Annotated[
    Path | None, Option(metavar="TABLE", help="A participant column, and facts such as age, sex, group.")
]


def refuse(why: str, *flags: str) -> None:
    """Refuse any of these options that was typed, even with its default value. `why` completes "has no effect"."""
    for flag in flags:
        if flag in typed_flags.get():
            raise BadParameter(f"{flag} has no effect {why}. Leave it out.")


def check_outputs(
    force: bool, out: Path | None = None, *plots: Path | None, suffix: str = "", inputs: Sequence[Path | None] = ()
) -> None:
    """Refuse a file that cannot or must not be written, before the work. `suffix` is the format of `out`."""
    from app.files import check_not_an_input, check_suffix, check_target

    if not any((out, *plots)):
        refuse("where no file is written", "--force")
    for path in filter(None, (out, *plots)):
        check_not_an_input(path, inputs)
        check_target(path, force)
    if out and suffix:
        check_suffix(out, suffix)
    for plot in filter(None, plots):
        from app.research.plots import check_figure_name

        check_figure_name(plot)


def listed(option: str | None) -> list[str]:
    return [part.strip() for part in option.split(",")] if option else []
