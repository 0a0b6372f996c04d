"""Options that several commands take together.

A command asks for a whole group with one parameter, such as `reading: ReadingFlags`. Typer has no such groups, so
`with_groups_spelled_out` shows it each field as an option of its own.
"""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from app.cli import options as o

if TYPE_CHECKING:
    from app.exchange.labels.options import LabelOptions
    from app.exchange.mapping import ImportMapping
    from app.exchange.read_options import ReadOptions
    from app.research.batches import Opener
    from app.research.classifiers.modelling import Plan

MappingFile = Annotated[
    Path | None,
    Option("--mapping", metavar="FILE", help="Read as a saved mapping says. Other options prevail over it."),
]


@dataclass(frozen=True)
class ReadingFlags:
    """What a recording's file may leave unsaid."""

    rate: o.Rate = None
    channels: Annotated[
        str | None,
        Option(metavar="ROLES", help="Roles in column order, such as ap,si. Time is not counted; - skips one."),
    ] = None
    units: Annotated[str | None, Option(metavar="UNIT", help="g, mg, m/s2, V, mV or uV. Volts need --rig.")] = None
    variable: Annotated[str | None, Option(metavar="NAME", help="The MATLAB variables, TDMS group or run to read.")] = (
        None
    )
    rig: o.RigName = None
    mapping: MappingFile = None

    FLAGS = ("--rate", "--channels", "--units", "--variable", "--rig", "--mapping")

    def options(self, files: Sequence[Path] | None = None, *, has_labels: bool = False) -> "ReadOptions":
        """Return the options. With `files`, refuse any that none of those would use."""
        from app.exchange.read_options import ReadOptions
        from app.exchange.unused_options import check_reading_options
        from app.screening.devices.rigs import find_rig

        rig = find_rig(self.rig) if self.rig else None
        options = ReadOptions(self.rate, self.channels, self.units, self.variable, rig, _load(self.mapping))
        if files:
            check_reading_options(files, options, has_labels=has_labels)
        return options


@dataclass(frozen=True)
class LabelFlags:
    """A table of labelled swallows, and what it may leave unsaid."""

    labels: Annotated[
        Path | None, Option(metavar="TABLE", help="Labelled swallows: CSV, xlsx, Audacity, Praat or ELAN.")
    ] = None
    label_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of the labels' times: seconds, milliseconds, samples or frames.")
    ] = None
    fps: Annotated[
        float | None, Option(metavar="N", callback=o.positive, help="Video frames a second, for frames and time codes.")
    ] = None
    label_columns: Annotated[
        str | None,
        Option(metavar="FIELD=COLUMN,...", help="The labels' columns, such as onset=t1,offset=t2,pas=final."),
    ] = None
    label_sheet: Annotated[
        str | None, Option(metavar="NAME,...", help="The sheets of a workbook of labels to read.")
    ] = None
    label_rows: Annotated[
        str | None, Option(metavar="COLUMN=VALUE", help="The labels' rows to read, such as visit=2 or lines=2-9.")
    ] = None
    mapping: MappingFile = None

    FLAGS = ("--labels", "--label-unit", "--fps", "--label-columns", "--label-sheet", "--label-rows")

    def options(self, *, has_labels: bool = True) -> "LabelOptions":
        from app.exchange.labels.options import UNITS, LabelOptions, parse_label_columns
        from app.exchange.unused_options import check_label_options

        for unit in (None, *UNITS):
            if self.label_unit == unit:
                columns = parse_label_columns(self.label_columns)
                given = LabelOptions(unit, self.fps, columns, self.label_sheet, self.label_rows)
                check_label_options(given, has_labels=has_labels)
                mapping = _load(self.mapping)
                return mapping.label_options(given) if mapping else given
        raise BadParameter(f"--label-unit must be seconds, milliseconds, samples or frames, not {self.label_unit!r}")


@dataclass(frozen=True)
class TrainingFlags:
    """What a model learns from, and how it is scored."""

    pas_cut: Annotated[int, Option(metavar="N", help="The lowest PAS score that counts as unsafe.")] = 3
    channels: Annotated[str | None, Option(metavar="ROLES", help="Of ap, si, ml and mic; else ap,si.")] = None
    recipe: Annotated[str | None, Option(metavar="NAME", help="hrca2, nikjoo or hrca; else the tables', or hrca2.")] = (
        None
    )
    features: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="detrended (the default for hrca2), published (for the others), "
            "or best of each genre by Fisher ratio.",
        ),
    ] = None
    sensitivity: Annotated[
        float | None, Option(metavar="SHARE", help="Choose the operating point for this sensitivity.")
    ] = None
    prevalence: Annotated[
        float | None, Option(metavar="SHARE", help="For the predictive values; else that of the data.")
    ] = None
    protocol: Annotated[str, Option(metavar="NAME", help="Its rule gives the result by participant.")] = "sip-screen"
    seed: o.Seed = 0

    def plan(self) -> "Plan":
        from app.exam.protocol import load_protocol
        from app.research.classifiers.modelling import Plan

        for selection in (None, "detrended", "published", "best"):
            if self.features == selection:
                return Plan(load_protocol(self.protocol), selection, self.sensitivity, self.prevalence, self.seed)
        raise BadParameter(f"--features must be detrended, published or best, not {self.features!r}")


def labelled_openers(
    inputs: Sequence[Path],
    reading: ReadingFlags,
    labelling: LabelFlags,
    participant: str = "",
    *,
    to_train: bool = False,
) -> list["Opener"]:
    """Return an opener for each recording with its labels, and refuse any option that none of them would use."""
    from app.research.detectors.labelled_recordings import labelled_recordings, recordings_in, table_for

    table = labelling.labels and labelling.labels.absolute()  # a worker may have another current folder
    files = [file for path in inputs for file in recordings_in(path, table)]
    has_labels = any(table_for(file, table) for file in files)
    if not files:
        o.refuse("on the Khalifa data set", *reading.FLAGS, *labelling.FLAGS)
    if not has_labels:
        o.refuse("without a table of labels", "--participant")
    options = reading.options(files, has_labels=has_labels), labelling.options(has_labels=has_labels)
    return list(labelled_recordings(inputs, table, *options, participant, with_other_events=to_train))


_GROUPS = (ReadingFlags, LabelFlags, TrainingFlags)


def _load(path: Path | None) -> "ImportMapping | None":
    if path is None:
        return None
    from app.exchange.mapping import load_mapping

    return load_mapping(path)


def with_groups_spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with a parameter for each field of its option groups, in place of the one for the group.

    A field that two groups have is one option, and both get its value.
    """
    groups = {}
    parameters: dict[str, inspect.Parameter] = {}
    for parameter in inspect.signature(command).parameters.values():
        if parameter.annotation in _GROUPS:
            groups[parameter.name] = parameter.annotation
            parameters |= inspect.signature(parameter.annotation).parameters
        else:
            parameters[parameter.name] = parameter

    @wraps(command)
    def spelled_out(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values[field.name] for field in fields(group)})
        command(**{name: values[name] for name in inspect.signature(command).parameters})

    # These two are what Typer reads a command's options from.
    by_keyword = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters.values()]
    vars(spelled_out)["__signature__"] = inspect.Signature(by_keyword)
    spelled_out.__annotations__ = {parameter.name: parameter.annotation for parameter in by_keyword}
    return spelled_out
