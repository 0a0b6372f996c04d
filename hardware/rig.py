"""A rig: the sensor, its amplifier, and how they are wired to the USB-6210."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, FiniteFloat, model_validator

from dsp_core.documents import parse_document, read_document
from dsp_core.errors import UserError

Role = Literal["ap", "si", "ml", "mic", "sync"]
ROLE_NAMES: dict[Role, str] = {"ap": "A-P", "si": "S-I", "ml": "M-L", "mic": "Microphone", "sync": "Sync"}
AXES: tuple[Role, ...] = ("ap", "si", "ml")
SENSOR_ROLES: tuple[Role, ...] = (*AXES, "mic")

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1_000, 200_000
RANGES_V = (0.2, 1.0, 5.0, 10.0)
SENSOR_RANGE_G = 2.0
NOISE_G_PER_ROOT_HZ = {"ADXL322": 220e-6, "ADXL327": 250e-6}

_FORMAT_VERSION = 1
_SHARED_RATE_HZ = 250_000
# Supply in volts and the sensitivity there in V/g. The first and last supplies are the sensor's limits.
_SENSITIVITY = {
    "ADXL322": ((2.4, 3.0, 5.0, 6.0), (0.335, 0.420, 0.750, 0.900)),
    "ADXL327": ((1.8, 3.6), (0.252, 0.504)),
}


class RigError(UserError):
    """A rig that cannot be read, or cannot work."""


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    role: Role
    number: int  # 3 is ai3
    inverted: bool = False  # the axis points backwards or downwards


class Rig(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal["swallowscope-rig"] = "swallowscope-rig"
    version: int = _FORMAT_VERSION
    name: str = "Two axes at 10 kHz"
    device: str = "Dev1"
    inputs: tuple[Input, ...] = (Input(role="ap", number=0), Input(role="si", number=1))
    terminal_mode: Literal["rse", "nrse", "differential"] = "rse"
    range_v: FiniteFloat = 10.0
    rate_hz: FiniteFloat = 10_000.0
    sensor: Literal["ADXL322", "ADXL327"] = "ADXL322"
    supply_v: FiniteFloat = 3.0
    gain: FiniteFloat = 10.0
    mains_hz: Literal[50, 60] = 60
    sync: Literal["none", "pulse", "trigger"] = "none"
    sync_line: int = 4  # 4 is PFI4
    whitening: dict[Role, tuple[FiniteFloat, ...]] = {}  # from calibration; otherwise the published filters

    @property
    def roles(self) -> list[Role]:
        return [wire.role for wire in self.inputs]

    @property
    def volts_per_g(self) -> float:
        return float(np.interp(self.supply_v, *_SENSITIVITY[self.sensor])) * self.gain

    def range_for(self, role: Role) -> float:
        """A TTL line needs the widest range whatever the sensors use."""
        return RANGES_V[-1] if role == "sync" else self.range_v

    def changed(self, **fields: Any) -> "Rig":
        """A checked copy with other settings."""
        settings = self.model_dump() | fields
        if settings["rate_hz"] != self.rate_hz:  # the microphone's filter holds at one rate only
            settings["whitening"] = {r: taps for r, taps in settings["whitening"].items() if r != "mic"}
        return parse_document(Rig, settings, RigError, "These settings cannot work")

    @model_validator(mode="after")
    def _refuse_the_impossible(self) -> Self:
        self._check_wiring()
        self._check_signal()
        lines = {"trigger": range(4), "pulse": range(4, 8)}.get(self.sync)
        if lines and self.sync_line not in lines:
            raise ValueError(f"a sync {self.sync} needs PFI{lines[0]} to PFI{lines[-1]}, not PFI{self.sync_line}")
        return self

    def _check_wiring(self) -> None:
        numbers = [wire.number for wire in self.inputs]
        available = 8 if self.terminal_mode == "differential" else 16
        if not self.name.strip() or not self.device.strip():
            raise ValueError("the rig and its device each need a name")
        if not set(self.roles) & set(SENSOR_ROLES):
            raise ValueError("no input carries a sensor")
        for wire in self.inputs:
            if not 0 <= wire.number < available:
                raise ValueError(f"{self.terminal_mode} mode has ai0 to ai{available - 1}, not ai{wire.number}")
            if numbers.count(wire.number) > 1:
                raise ValueError(f"ai{wire.number} is used twice")
            if self.roles.count(wire.role) > 1:
                raise ValueError(f"{ROLE_NAMES[wire.role]} has two inputs")
        if self.sensor == "ADXL322" and set(AXES) <= set(self.roles):
            raise ValueError("the ADXL322 has two axes; three need the ADXL327")

    def _check_signal(self) -> None:
        supplies = _SENSITIVITY[self.sensor][0]
        fastest = min(HIGHEST_RATE_HZ, _SHARED_RATE_HZ / len(self.inputs))
        if not LOWEST_RATE_HZ <= self.rate_hz <= fastest:
            raise ValueError(
                f"with {len(self.inputs)} inputs the rate must be {LOWEST_RATE_HZ} to {fastest:.0f} Hz, "
                f"not {self.rate_hz:g} Hz"
            )
        if self.range_v not in RANGES_V:
            raise ValueError(f"the range must be 0.2, 1, 5 or 10 V, not {self.range_v:g} V")
        if not supplies[0] <= self.supply_v <= supplies[-1]:
            raise ValueError(f"the {self.sensor} takes {supplies[0]:g} to {supplies[-1]:g} V, not {self.supply_v:g} V")
        if self.gain <= 0:
            raise ValueError(f"the gain must be above 0, not {self.gain:g}")
        if self.range_v / self.volts_per_g < 0.1:
            raise ValueError(
                f"a gain of {self.gain:g} fills the {self.range_v:g} V range at "
                f"{self.range_v / self.volts_per_g:.2g} g, so swallows would clip"
            )
        if any(not taps or taps[0] != 1 for taps in self.whitening.values()):
            raise ValueError("a whitening filter must start with 1")


def _wired(*roles: Role) -> tuple[Input, ...]:
    return tuple(Input(role=role, number=number) for number, role in enumerate(roles))


PRESETS = {
    "two-axis": Rig(),
    "three-axis": Rig(name="Three axes at 20 kHz", inputs=_wired(*AXES), rate_hz=20_000, sensor="ADXL327"),
    "microphone": Rig(name="Two axes and microphone at 40 kHz", inputs=_wired("ap", "si", "mic"), rate_hz=40_000),
}


def load_rig(path: Path) -> Rig:
    return read_document(Rig, path, RigError, _FORMAT_VERSION)
