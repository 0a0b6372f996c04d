"""What a channel can carry. Any subset of these roles can be recorded and analysed."""

from collections.abc import Collection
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
