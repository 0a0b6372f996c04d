"""How the USB-6210 is wired and set. It knows nothing of the sensor."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, FiniteFloat, model_validator

from hardware.roles import ROLE_NAMES, SENSOR_ROLES, Role

LOWEST_RATE_HZ = 1_000
HIGHEST_RATE_HZ = 200_000
RANGES_V = (0.2, 1.0, 5.0, 10.0)

_SHARED_RATE_HZ = 250_000


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    role: Role
    number: int  # 3 is ai3
    inverted: bool = False  # the axis points backwards or downwards; a sync line marks by falling


class Wiring(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    device: str = "Dev1"
    inputs: tuple[Input, ...] = (Input(role="ap", number=0), Input(role="si", number=1))
    terminal_mode: Literal["rse", "nrse", "differential"] = "rse"
    range_v: FiniteFloat = 10.0
    rate_hz: FiniteFloat = 10_000.0
    mains_hz: Literal[50, 60] = 60
    sync: Literal["none", "pulse", "trigger"] = "none"
    sync_line: int = 4  # 4 is PFI4

    @property
    def roles(self) -> list[Role]:
        return [wire.role for wire in self.inputs]

    def range_for(self, role: Role) -> float:
        """Return an input's range. A TTL needs the widest, and all then share it, since switching ranges ghosts."""
        return RANGES_V[-1] if "sync" in (role, *self.roles) else self.range_v

    def is_inverted(self, role: Role) -> bool:
        return any(wire.inverted for wire in self.inputs if wire.role == role)

    @model_validator(mode="after")
    def _refuse_the_impossible(self) -> Self:
        self._check_inputs()
        fastest = min(HIGHEST_RATE_HZ, _SHARED_RATE_HZ / len(self.inputs))
        if not LOWEST_RATE_HZ <= self.rate_hz <= fastest:
            raise ValueError(
                f"with {len(self.inputs)} inputs the rate must be {LOWEST_RATE_HZ} to {fastest:.0f} Hz, "
                f"not {self.rate_hz:g} Hz"
            )
        if self.range_v not in RANGES_V:
            raise ValueError(f"the range must be 0.2, 1, 5 or 10 V, not {self.range_v:g} V")
        lines = {"trigger": range(4), "pulse": range(4, 8)}.get(self.sync)
        if lines and self.sync_line not in lines:
            raise ValueError(f"a sync {self.sync} needs PFI{lines[0]} to PFI{lines[-1]}, not PFI{self.sync_line}")
        return self

    def _check_inputs(self) -> None:
        numbers = [wire.number for wire in self.inputs]
        available = 8 if self.terminal_mode == "differential" else 16
        if not self.device.strip():
            raise ValueError("the device needs a name")
        if not set(self.roles) & set(SENSOR_ROLES):
            raise ValueError("no input carries a sensor")
        for wire in self.inputs:
            if not 0 <= wire.number < available:
                raise ValueError(f"{self.terminal_mode} mode has ai0 to ai{available - 1}, not ai{wire.number}")
            if numbers.count(wire.number) > 1:
                raise ValueError(f"ai{wire.number} is used twice")
            if self.roles.count(wire.role) > 1:
                raise ValueError(f"{ROLE_NAMES[wire.role]} has two inputs")
