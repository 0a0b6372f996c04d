"""Fit a mapping to a file. It corrects only what its own file stated, so any other contradiction stops the reading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, quoted
from app.exchange.interpreting.columns import Column
from app.exchange.interpreting.rates import GivenRate, agree, is_likely
from app.exchange.interpreting.time_bases import TimeBase
from app.session.recording import RecordingError
from app.session.signal_mapping import MappedColumn, SignalMapping
from app.wording import fold
from hardware.options import Option

_ALIKE = 1e-3  # the share by which two fits of one clock may differ


@dataclass(frozen=True)
class FileRates:
    """The rates that a file gives by itself, in rising order."""

    hz: tuple[float, ...]
    are_in_doubt: bool


def match_columns(mapping: SignalMapping, columns: Sequence[Column], remarks: Remarks) -> list[MappedColumn]:
    """Return the mapping's entry for each column: by name, or by place where the names do not tell them apart."""
    wanted = [fold(entry.name) for entry in mapping.columns]
    found = [fold(column.name) for column in columns]
    if wanted in (found, []):
        return list(mapping.columns)
    entries = dict(zip(wanted, mapping.columns, strict=True))
    are_distinct = len(entries) == len(wanted) and len(set(found)) == len(found)
    lacks_one = any(entry.role and name not in found for name, entry in entries.items())
    difference = (
        f"is for the columns {quoted(entry.name for entry in mapping.columns)}, "
        f"but the file has {quoted(column.name for column in columns)}"
    )
    if lacks_one or not are_distinct or not all(column.is_named for column in columns):
        raise RecordingError(f"The mapping {difference}. Read it without {Option.MAPPING}, or save one for its kind.")
    remarks.warn(Caution.MATCHED_BY_NAME(difference=difference))
    return [entries.get(name, MappedColumn(name=column.name)) for name, column in zip(found, columns, strict=True)]


def file_rates(bases: Sequence[TimeBase]) -> FileRates:
    """Return each time base's rate or, where that is a question, its candidates."""
    rates_hz = set()
    are_in_doubt = False
    for base in bases:
        try:
            rates_hz.add(base.find_rate(None, Remarks()).hz)
        except Question as question:
            rates_hz.update(float(choice.value) for choice in question.choices)
            are_in_doubt = True
        except RecordingError:
            are_in_doubt = True
    usable = sorted(hz for hz in rates_hz if 0 < hz < math.inf)
    return FileRates(tuple(usable), are_in_doubt or not all(map(is_likely, usable)))


def rate_from_mapping(mapping: SignalMapping, own: FileRates, remarks: Remarks) -> GivenRate | None:
    """Return the mapping's rate for a file that gives none, or gives what the mapping corrects."""
    if mapping.rate_hz is None:
        return None
    saved_hz = mapping.file_rates_hz
    is_alike = len(own.hz) == len(saved_hz) and np.allclose(own.hz, sorted(saved_hz), rtol=_ALIKE, atol=0)
    is_alike = is_alike and own.are_in_doubt == mapping.file_rates_in_doubt
    is_uncorrected = not own.are_in_doubt and saved_hz == (mapping.rate_hz,)
    if own.hz and (is_uncorrected or not is_alike):
        return None
    is_guess = "rate" in mapping.guessed
    if is_guess:
        remarks.warn(Caution.MAPPED_RATE_GUESSED(hz=mapping.rate_hz))
    return GivenRate(mapping.rate_hz, Option.MAPPING, is_guess)


def check_rate(mapping: SignalMapping, rate_hz: float) -> None:
    """Ask which holds, if the file's own rate is not the mapping's."""
    if mapping.rate_hz is not None and not agree(rate_hz, mapping.rate_hz):
        raise Question(
            f"It gives a rate of {rate_hz:.6g} Hz, and the mapping {mapping.rate_hz:.6g} Hz.",
            "rate",
            [Choice(f"{rate_hz:.10g}", "the file's"), Choice(f"{mapping.rate_hz:.10g}", "the mapping's")],
        )
