"""One sampling rate, from all that a file states and all that its time columns show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks
from app.exchange.interpreting.clock import Clock, round_rate
from app.exchange.interpreting.names import has_word
from app.exchange.interpreting.stated_rates import StatedRate
from app.session.recording import FASTEST_HZ, RecordingError
from hardware.options import Option, Phrase

# Not from the papers: bounds that catch a wrong unit. Phones log movement at 50 Hz, and no sound card passes 384 kHz.
SLOWEST_LIKELY_HZ = 45
FASTEST_LIKELY_HZ = 500_000

_FEWEST_ROWS_TO_DOUBT = 64  # a shorter table is no recording of a swallow at any rate, and is only described
_AGREEMENT = 0.02  # a host's clock, or a rounded step, may be off by this share
_UNIT_SLACK = 0.5  # units of time lie 60 times apart or more, so a rough match tells them apart
_ROUGH = 0.005  # a fit that may be off by more is reported as a guess
_TIME_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9, "minutes": 60.0}


@dataclass(frozen=True)
class TimeColumn:
    name: str
    clock: Clock | None  # None: it does not advance evenly
    seconds_per_unit: float | None  # None: the file does not say
    first: float

    @property
    def title(self) -> str:
        return f"the time column {self.name!r}" if self.name else "the time column"


@dataclass(frozen=True)
class Rate:
    hz: float
    source: str
    is_guess: bool = False
    column: TimeColumn | None = None  # the one that shows where samples are missing
    start_s: float | None = None


@dataclass(frozen=True)
class GivenRate:
    """The user's rate, which prevails over the file's."""

    hz: float
    source: Option = Option.RATE
    is_guess: bool = False

    @property
    def title(self) -> str:
        if self.source is Option.RATE:
            return Phrase(self.source, f" {self.hz:g}")
        return f"The mapping's rate of {self.hz:g} Hz"


def choose_rate(
    stated: Sequence[StatedRate], columns: Sequence[TimeColumn], rows: int, given: GivenRate | None, remarks: Remarks
) -> Rate:
    """Return the `given` rate, or else the file's. Raises Question unless the candidates leave one."""
    even = [column for column in columns if column.clock]
    if given is None:
        is_stated = any(is_likely(rate.hz) and not (rate.is_rounded or rate.is_unsure) for rate in _not_foreign(stated))
        if columns and not even and rows > 1 and not is_stated:
            raise Question("Its time column does not advance evenly, so it gives no rate.", "rate", _offer(stated, []))
        rate = _from_file(stated, even, remarks)
    else:
        rate = _from_user(given, stated, even, remarks)
    if columns and not even and rows > 1:
        remarks.warn(Caution.UNEVEN_TIME_COLUMN())
    if not 0 < rate.hz <= FASTEST_HZ:
        raise RecordingError(
            f"The rate must be above 0 and at most {FASTEST_HZ} Hz, not {rate.hz:g}. See {Option.RATE}."
        )
    return rate


def is_likely(rate_hz: float) -> bool:
    return SLOWEST_LIKELY_HZ <= rate_hz <= FASTEST_LIKELY_HZ


def check_likely(rate: Rate, rows: int, remarks: Remarks) -> None:
    """Raise a Question if the rate is unlikely for a recording of vibration.

    Most often, a unit is not what it seems. A very short table gets only a warning.
    """
    if is_likely(rate.hz):
        return
    problem = Phrase(f"A rate of {rate.hz:.6g} Hz, from ", rate.source, ", is unlikely for a recording of vibration.")
    if rows < _FEWEST_ROWS_TO_DOUBT:
        remarks.warn(Caution.UNLIKELY_RATE(problem=problem))
        return
    scaled = [
        Choice(f"{rate.hz * factor:.6g}", meaning)
        for factor, meaning in ((1e3, "if milliseconds or kHz are meant"), (1e6, "if microseconds are meant"))
        if is_likely(rate.hz * factor)
    ]
    raise Question(problem, "rate", [*scaled, Choice(f"{rate.hz:.6g}", "as it stands")])


def agree(a: float, b: float, slack: float = 0.0) -> bool:
    """Return whether two rates agree. `slack` is the share by which they may be off for their own reasons."""
    return math.isclose(a, b, rel_tol=_AGREEMENT + min(slack, _UNIT_SLACK))


def _from_user(given: GivenRate, stated: Sequence[StatedRate], columns: list[TimeColumn], remarks: Remarks) -> Rate:
    fitting = [column for column in columns if _unit_that_gives(column, [given.hz], _error(column))]
    try:
        own_hz = _from_file(stated, columns, Remarks()).hz
    except Question:
        own_hz = given.hz
    if not math.isclose(own_hz, given.hz, rel_tol=0.01) and not (fitting and fitting[0].seconds_per_unit is None):
        remarks.warn(Caution.RATE_OVERRULED(given=given.title, hz=own_hz))
    return Rate(given.hz, given.source, given.is_guess, min(fitting or columns, key=_error, default=None))


def _from_file(stated: Sequence[StatedRate], columns: list[TimeColumn], remarks: Remarks) -> Rate:
    own = _not_foreign(stated)
    likely = [rate for rate in own if is_likely(rate.hz)]
    if columns:
        rate = _from_columns(own, columns, remarks)
        if likely and not any(agree(rate.hz, other.hz) for other in likely):
            raise Question("Its time column and its header give different rates.", "rate", _offer(stated, columns))
    else:
        rate = _from_statements(likely or own, stated, remarks)
    if others := [other for other in stated if not agree(other.hz, rate.hz)]:
        listed = "; ".join(f"{other.hz:.6g} Hz in {other.source}" for other in others[:3])
        return Rate(rate.hz, f"{rate.source} (not {listed})", rate.is_guess, rate.column, rate.start_s)
    return rate


def _from_statements(own: list[StatedRate], stated: Sequence[StatedRate], remarks: Remarks) -> Rate:
    if not own:
        raise Question("It does not state its sampling rate.", "rate", _offer(stated, []))
    if all(rate.is_unsure for rate in own):
        raise Question(
            "Its header mentions a rate, but not plainly as that of its samples.", "rate", _offer(stated, [])
        )
    best = min(own, key=lambda rate: rate.is_rounded)
    for other in own:
        if not math.isclose(other.hz, best.hz, rel_tol=_AGREEMENT if other.is_rounded else 1e-4):
            raise Question("It states more than one rate.", "rate", _offer(stated, []))
    rate_hz = round_rate(best.hz, 0)
    is_guess = best.is_rounded and not rate_hz.is_integer()
    if is_guess:
        remarks.warn(Caution.RATE_FROM_ROUNDED_STEP(hz=rate_hz, step_s=1 / best.hz))
    return Rate(rate_hz, best.source, is_guess)


def _from_columns(stated: list[StatedRate], columns: list[TimeColumn], remarks: Remarks) -> Rate:
    """Work out the rate from the time columns.

    A column that names no unit takes the one in which it agrees with the header or with another column.
    """
    anchors = [_hz(column, column.seconds_per_unit) for column in columns if column.seconds_per_unit]
    anchors += [rate.hz for rate in stated if is_likely(rate.hz)]
    anchors = anchors or [_hz(column, 1.0) for column in columns if is_likely(_hz(column, 1.0))]
    units = {
        id(column): column.seconds_per_unit or _unit_that_gives(column, anchors, _UNIT_SLACK) for column in columns
    }
    # Steps of exactly 1 in no unit are as likely a count of samples. Those, and a device's ticks, contradict nothing.
    counts = [
        column
        for column in columns
        if not column.seconds_per_unit
        and (math.isclose(_hz(column, 1.0), 1, rel_tol=1e-6) or has_word(column.name, "ticks?|time fine"))
        and not _unit_that_gives(column, anchors, 0.0)
    ]
    timed = [(column, units[id(column)] or 1.0) for column in columns if column not in counts or not anchors]
    if not timed:
        rate = _from_statements([rate for rate in stated if is_likely(rate.hz)], stated, remarks)
        return Rate(rate.hz, rate.source, rate.is_guess, counts[0])
    column, unit = min(timed, key=lambda pair: _error(pair[0]))
    fitted = _hz(column, unit)
    if not all(agree(fitted, _hz(other, size), _error(other)) for other, size in timed):
        raise Question("Its time columns give different rates.", "rate", _offer(stated, columns))
    source = column.title
    if column.seconds_per_unit is None:
        source += f" read as {next(name for name, size in _TIME_UNITS.items() if size == unit)}"
    for other in stated:
        if abs(fitted / other.hz - 1) <= max(_error(column), 1e-9):
            return Rate(round_rate(other.hz, 0), f"{source} and {other.source}", False, column, column.first * unit)
    rate_hz = round_rate(fitted, _error(column))
    is_rough = _error(column) > _ROUGH
    if is_rough:
        remarks.warn(Caution.RATE_FROM_COARSE_TIMES(hz=rate_hz, percent=100 * _error(column)))
    is_unit_guessed = not stated and all(other.seconds_per_unit is None for other in columns)
    return Rate(rate_hz, source, is_rough or is_unit_guessed, column, column.first * unit)


def _not_foreign(stated: Sequence[StatedRate]) -> list[StatedRate]:
    return [rate for rate in stated if not rate.is_foreign]


def _unit_that_gives(column: TimeColumn, rates_hz: Sequence[float], slack: float) -> float | None:
    sizes = [column.seconds_per_unit] if column.seconds_per_unit else list(_TIME_UNITS.values())
    return next((size for size in sizes if any(agree(_hz(column, size), hz, slack) for hz in rates_hz)), None)


def _offer(stated: Sequence[StatedRate], columns: Sequence[TimeColumn]) -> list[Choice]:
    choices = [Choice(f"{rate.hz:.6g}", rate.source) for rate in stated]
    for column in columns:
        if column.seconds_per_unit:
            choices.append(Choice(f"{_hz(column, column.seconds_per_unit):.6g}", column.title))
            continue
        for name, size in _TIME_UNITS.items():
            if is_likely(_hz(column, size)):
                choices.append(Choice(f"{_hz(column, size):.6g}", f"{column.title}, if in {name}"))
    return choices


def _hz(column: TimeColumn, seconds_per_unit: float) -> float:
    return 1 / column.clock.period / seconds_per_unit if column.clock else math.nan


def _error(column: TimeColumn) -> float:
    return column.clock.error if column.clock else math.inf
