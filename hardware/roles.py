"""What a channel can carry. Any subset of these roles can be recorded and analysed."""

from collections.abc import Collection, Iterable, Sequence
from typing import Literal

from dsp_core.errors import UserError
from hardware.options import Option

Role = Literal["ap", "si", "ml", "mic", "sync"]

ROLE_NAMES: dict[Role, str] = {"ap": "A-P", "si": "S-I", "ml": "M-L", "mic": "Microphone", "sync": "Sync"}
AXES: tuple[Role, ...] = ("ap", "si", "ml")
SENSOR_ROLES: tuple[Role, ...] = (*AXES, "mic")
SKIPPED = "-"


def parse_columns(text: str, others: Collection[str] = ()) -> list[str]:
    """Return what each of a source's columns carries, from a list such as `ap,-,si`. `others` may be among them."""
    known = [*ROLE_NAMES, *others, SKIPPED]
    columns = [part.strip().lower() for part in text.split(",")]
    for column in columns:
        if column not in known:
            raise UserError(f"In {Option.CHANNELS} each must be one of {', '.join(known)}, not {column!r}.")
        if column != SKIPPED and columns.count(column) > 1:
            raise UserError(f"In {Option.CHANNELS} {column} stands twice.")
    if not set(columns) & set(SENSOR_ROLES):
        raise UserError(f"In {Option.CHANNELS} at least one must be one of {', '.join(SENSOR_ROLES)}.")
    return columns


def roles_by_column(columns: Sequence[str]) -> dict[int, Role]:
    """Return the role of each column that has one, by its place."""
    return {k: role for k, column in enumerate(columns) for role in ROLE_NAMES if role == column}


def channels_of(roles: Iterable[Role]) -> str:
    """Return the roles as they stand in a sentence, such as "A-P and S-I"."""
    return " and ".join(ROLE_NAMES[role] for role in roles)
