"""Refuse options for reading that none of the inputs would use, for the commands and for Python alike."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from app.exchange.labels.options import LabelOptions
from app.exchange.opening import is_session
from app.exchange.read_options import ReadOptions
from dsp_core.errors import UserError
from hardware.options import Option, Phrase


def _refuse_given(options: Mapping[Option, object], why: str) -> None:
    """Raise UserError if any of these options has a value. `why` completes "has no effect"."""
    for option, value in options.items():
        if value:
            raise UserError(Phrase(option, f" has no effect {why}. Leave it out."))


def check_reading_options(paths: Iterable[Path], options: ReadOptions, *, has_labels: bool = False) -> None:
    """Refuse them if every input is a session. A mapping is of use all the same to a table of labels."""
    if all(map(is_session, paths)):
        given = {
            Option.RATE: options.rate_hz,
            Option.CHANNELS: options.channels,
            Option.UNITS: options.units,
            Option.VARIABLE: options.variable,
            Option.RIG: options.rig,
            Option.MAPPING: options.mapping and not has_labels,
        }
        _refuse_given(given, "on a session, which states its own rate, channels, units and rig")


def check_label_options(options: LabelOptions, *, has_labels: bool) -> None:
    """Refuse them if there is no table. `options` are as the user gave them, before a mapping adds its own."""
    given = {
        Option.LABEL_UNIT: options.unit,
        Option.FPS: options.fps,
        Option.LABEL_COLUMNS: options.columns,
        Option.LABEL_SHEET: options.sheet,
        Option.LABEL_ROWS: options.rows,
    }
    _refuse_given({} if has_labels else given, "without a table of labels")
