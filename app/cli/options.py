"""Options that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

if TYPE_CHECKING:
    from app.recordings.labels.label_tables import LabelOptions
    from app.recordings.recording import ReadOptions


def positive(value: float | None) -> float | None:
    if value is not None and not (0 < value < 1e9 and math.isfinite(value)):
        raise BadParameter(f"must be a number above 0, not {value:g}")
    return value


Rate = Annotated[
    float | None,
    Option("--rate", metavar="HZ", callback=positive, help="Samples a second. Of several rates, the one to use."),
]
Channels = Annotated[
    str | None,
    Option(metavar="ROLES", help="Roles in column order, such as ap,si. Time is not counted; - skips one."),
]
Units = Annotated[str | None, Option(metavar="UNIT", help="g, mg, m/s2, V, mV or uV. Volts need --rig.")]
Variable = Annotated[str | None, Option(metavar="NAME", help="The MATLAB variables, TDMS group or run to read.")]
RigName = Annotated[
    str | None,
    Option("--rig", metavar="RIG", help="A rig file, a saved rig, or two-axis, three-axis or microphone."),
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
LabelTable = Annotated[
    Path | None, Option("--labels", metavar="TABLE", help="Labelled swallows: CSV, xlsx, Audacity, Praat or ELAN.")
]
LabelUnit = Annotated[
    str | None, Option(metavar="UNIT", help="Of the labels' times: seconds, milliseconds, samples or frames.")
]
LabelColumns = Annotated[
    str | None,
    Option(metavar="FIELD=COLUMN,...", help="The labels' columns, such as onset=t1,offset=t2,pas=final."),
]
LabelSheet = Annotated[str | None, Option(metavar="NAME,...", help="The sheets of a workbook of labels to read.")]
LabelRows = Annotated[str | None, Option(metavar="COLUMN=VALUE", help="The labels' rows to read, such as visit=2.")]
Fps = Annotated[
    float | None, Option(metavar="N", callback=positive, help="Video frames a second, for frames and time codes.")
]


def read_options(
    rate: float | None, channels: str | None, units: str | None, variable: str | None, rig: str | None
) -> "ReadOptions":
    from app.recordings.recording import ReadOptions
    from app.screening.devices.rigs import find_rig

    return ReadOptions(rate, channels, units, variable, find_rig(rig) if rig else None)


def label_options(
    unit: str | None, fps: float | None, columns: str | None = None, sheet: str | None = None, rows: str | None = None
) -> "LabelOptions":
    from app.recordings.labels.options import UNITS, LabelOptions, parse_label_columns

    for known in (None, *UNITS):
        if unit == known:
            return LabelOptions(known, fps, parse_label_columns(columns), sheet, rows)
    raise BadParameter(f"--label-unit must be seconds, milliseconds, samples or frames, not {unit!r}")


def check_outputs(
    force: bool, out: Path | None = None, plot: Path | None = None, *, inputs: list[Path] | None = None
) -> None:
    """Before the work, not after it."""
    from app.files import check_target
    from dsp_core.errors import UserError

    for path in filter(None, (out, plot)):
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs or ()):
            raise UserError(f"{path} is also an input, and is never replaced. Choose another name.")
        check_target(path, force)
    if plot:
        from app.research.plots import check_figure_name

        check_figure_name(plot)


def listed(option: str | None) -> list[str]:
    return [part.strip() for part in option.split(",")] if option else []
