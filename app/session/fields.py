"""What can be said of a swallow. Every table, export and edit carries the fields that are declared here.

A recording may declare more, in its fact `fields`. They are stored with it, so it opens whole on any computer.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import inf, isfinite
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, StringConstraints, TypeAdapter, model_validator

from app.wording import fold
from dsp_core.errors import UserError

Value = int | float | str

FIELDS_FACT = "fields"

# The other attributes of a label, and the other columns of its tables.
_TAKEN_NAMES = (
    *("id", "onset", "offset", "duration", "rater", "is_swallow", "facts", "answers", "ratings", "consensus"),
    *("offered", "is_blind", "rough", "rough_edges", "settled_scores", "file", "kind", "participant", "recording"),
    *("onset_s", "offset_s", "decided_s", "verdict", "reason", "p_unsafe", "votes", "features", "cough_after"),
    *("model", "trained_on", "origin", "all_ratings", "unsettled", "age", "sex", "group", "source", "recipe"),
    *("detector", "rate_hz", "sensor_kind", "faults", "code", "signal_id"),
)
_TAKEN_STARTS = ("ap_", "si_", "ml_", "mic_", "fault_")


class FieldError(UserError, ValueError):
    """A field that is not declared, or a value that it does not take."""


class Field(BaseModel):
    """A fact of a swallow, which all raters share, or a question that each rater answers."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]
    is_rated: bool = False  # True: each rater has their own answer
    kind: Literal["text", "category", "integer", "number"] = "text"  # a category has few values, which recur
    choices: tuple[str, ...] = ()  # of a category. Empty: any
    limits: tuple[float, float] | None = None  # of an integer or a number
    highest_counts: bool = False  # as on a scale of severity. Otherwise no answer counts while raters differ
    other_columns: str = ""  # a pattern for the words of a label table's column, where none has the field's name
    is_safe: bool = False  # whether it may leave in a de-identified copy

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("integer", "number")

    def checked(self, value: Value) -> Value:
        """Return the value as it is stored: a whole number as an integer, and a choice in its declared spelling."""
        if self.is_numeric:
            low, high = self.limits or (-inf, inf)
            if not isinstance(value, str) and isfinite(value) and low <= value <= high:
                if self.kind == "number":
                    return float(value)
                if value == int(value):
                    return int(value)
            wanted = "a whole number" if self.kind == "integer" else "a number"
            wanted += f" from {low:g} to {high:g}" if self.limits else ""
        else:
            spellings = [choice for choice in self.choices if fold(choice) == fold(str(value))]
            if isinstance(value, str) and (spellings or not self.choices):
                return next(iter(spellings), value)
            wanted = f"one of {', '.join(self.choices)}" if self.choices else "text"
        raise FieldError(f"{title_of(self.name)} must be {wanted}, not {value!r}.")

    def merged(self, values: Iterable[Value | None]) -> Value | None:
        """Return the value for swallows that become one: the highest if that counts, else the first that is given."""
        given = [value for value in values if value is not None]
        return max(given) if given and self.highest_counts else next(iter(given), None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name in _TAKEN_NAMES or self.name.startswith(_TAKEN_STARTS):
            raise ValueError(f"the name {self.name!r} means something else in the tables")
        if (self.choices and self.kind != "category") or ((self.limits or self.highest_counts) and not self.is_numeric):
            raise ValueError("only a category has choices, and only numbers have limits or a highest")
        return self


PAS = Field(name="pas", is_rated=True, kind="integer", limits=(1, 8), highest_counts=True, is_safe=True)
BUILT_IN = (
    PAS,
    Field(name="bolus", other_columns="bolus (id|no|nr|num|number|name|label|type|size|volume|ml|volume ml)"),
    Field(
        name="consistency",
        kind="category",
        other_columns="(bolus )?(consistency|texture|viscosity)|iddsi( level)?",
        is_safe=True,
    ),
    Field(name="posture", kind="category", other_columns="(head )?(posture|position)", is_safe=True),
)
FACT_NAMES = tuple(field.name for field in BUILT_IN if not field.is_rated)

_DECLARATIONS = TypeAdapter(tuple[Field, ...])


def title_of(name: str) -> str:
    """Return a field's name as it stands in a sentence."""
    return "PAS" if name == PAS.name else name.replace("_", " ")


def declaration(fields: Iterable[Field]) -> list[dict[str, Any]]:
    """Return the value of the fact `fields` that declares these. The built-in ones need none."""
    return [field.model_dump(mode="json") for field in fields if field not in BUILT_IN]


def fields_in(facts: Mapping[str, Any]) -> tuple[Field, ...]:
    """Return the built-in fields, and then those that a recording's facts declare."""
    fields = (*BUILT_IN, *_DECLARATIONS.validate_python(facts.get(FIELDS_FACT) or ()))
    names = [field.name for field in fields]
    if doubled := [name for name in names if names.count(name) > 1]:
        raise FieldError(f"The field {doubled[0]!r} is declared twice. Give one another name.")
    return fields


def take_values(
    given: Mapping[str, Any], fields: Sequence[Field], *, is_rated: bool
) -> tuple[dict[str, Value | None], dict[str, Any]]:
    """Return the checked values of the fields of one sort, with None for an empty one, and all else that is given."""
    values = {}
    rest = dict(given)
    for field in fields:
        if field.name in rest and field.is_rated == is_rated:
            value = rest.pop(field.name)
            values[field.name] = None if value in (None, "") else field.checked(value)
    return values, rest
