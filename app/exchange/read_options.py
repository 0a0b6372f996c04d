"""What a user says of how to read a file."""

from dataclasses import dataclass

from app.session.signal_mapping import SignalMapping
from hardware.options import Option
from hardware.rig import Rig


@dataclass(frozen=True)
class ReadOptions:
    """What a file may leave unsaid, and the user then gives."""

    rate_hz: float | None = None
    channels: str | None = None
    units: str | None = None
    variable: str | None = None
    rig: Rig | None = None
    mapping: SignalMapping | None = None  # each option above prevails over it

    @property
    def wanted_variable(self) -> str | None:
        return self.variable or (self.mapping.variable if self.mapping else None)

    @property
    def variable_source(self) -> Option:
        return Option.VARIABLE if self.variable else Option.MAPPING

    @property
    def channel_count(self) -> int | None:
        """How many signals the user says that the file has."""
        if self.channels:
            return self.channels.count(",") + 1
        return len(self.mapping.columns) if self.mapping and self.mapping.columns else None
