"""What a channel can carry. Any subset of these roles can be recorded and analysed."""

from typing import Literal

Role = Literal["ap", "si", "ml", "mic", "sync"]

ROLE_NAMES: dict[Role, str] = {"ap": "A-P", "si": "S-I", "ml": "M-L", "mic": "Microphone", "sync": "Sync"}
AXES: tuple[Role, ...] = ("ap", "si", "ml")
SENSOR_ROLES: tuple[Role, ...] = (*AXES, "mic")
