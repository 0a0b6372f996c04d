"""What the columns of a lab's files hold: the part of a mapping that is about the signal."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, model_validator

from hardware.roles import Role

Guess = Literal["rate", "roles", "units"]

_STRICT = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class MappedColumn(BaseModel):
    """One signal of a file. Clocks and counters are not listed."""

    model_config = _STRICT

    name: str
    role: Role | None = None
    unit: str | None = None
    file_units: tuple[str, ...] = ()  # what the file stated. `unit` corrects only a file that states the same


class SignalMapping(BaseModel):
    """How one file was read, to read its like in the same way. What it leaves out is found as without it."""

    model_config = _STRICT

    columns: tuple[MappedColumn, ...] = ()
    rate_hz: float | None = Field(None, gt=0)
    file_rates_hz: tuple[PositiveFloat, ...] = ()  # as `file_units`, for `rate_hz`
    file_rates_in_doubt: bool = False  # whether they left a question
    variable: str | None = None
    guessed: tuple[Guess, ...] = ()  # saving a guess does not make it known

    @model_validator(mode="after")
    def _check_roles_differ(self) -> Self:
        roles = [column.role for column in self.columns if column.role]
        for role in roles:
            if roles.count(role) > 1:
                raise ValueError(f"two of its columns have the role {role}")
        return self
