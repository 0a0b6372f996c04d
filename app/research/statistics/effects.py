"""What a statistical test gives: the size of an effect, and how sure it is."""

from dataclasses import dataclass

from scipy import stats

LEAST_PARTICIPANTS = 4


class UntestableError(Exception):
    """The data cannot answer the question. The message says why, as a phrase."""


@dataclass(frozen=True)
class Contrast:
    """A difference or a slope in the feature's unit, with its 95% interval if the test gives one."""

    name: str
    value: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def from_error(cls, name: str, value: float, standard_error: float, freedom: int) -> "Contrast":
        reach = stats.t.ppf(0.975, freedom) * standard_error
        return cls(name, float(value), float(value - reach), float(value + reach))

    def __str__(self) -> str:
        interval = "" if self.low is None else f" ({self.low:.3g} to {self.high:.3g})"
        return f"{self.name}: {self.value:.3g}{interval}"


@dataclass(frozen=True)
class Effect:
    test: str
    participants: int  # those whom the test used
    statistic: float
    p: float
    estimates: tuple[Contrast, ...]
    note: str = ""  # whom it left out

    def __str__(self) -> str:
        return "; ".join(filter(None, [*map(str, self.estimates), self.note]))


def slope_name(fact: str) -> str:
    return "a year of age" if fact == "age" else f"a unit of {fact}"
