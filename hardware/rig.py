"""A rig: the sensor, its amplifier, and how they are wired to the USB-6210."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, model_serializer, model_validator

from dsp_core.errors import UserError
from hardware.roles import AXES, ROLE_NAMES, SENSOR_ROLES, Role

LOWEST_RATE_HZ = 1_000
HIGHEST_RATE_HZ = 200_000
RANGES_V = (0.2, 1.0, 5.0, 10.0)
SENSOR_RANGE_G = 2.0
NOISE_G_PER_ROOT_HZ = {"ADXL322": 220e-6, "ADXL327": 250e-6}  # at a supply of 3 V

FORMAT_VERSION = 2
_VERSION_2_FIELDS = ("coupling", "tilt")
_SHARED_RATE_HZ = 250_000
# Supply in volts and the sensitivity there in V/g. The first and last supplies are the sensor's limits.
_SENSITIVITY = {
    "ADXL322": ((2.4, 3.0, 5.0, 6.0), (0.335, 0.420, 0.750, 0.900)),
    "ADXL327": ((1.8, 3.6), (0.252, 0.504)),
}
# Supply in volts and the noise there in g per root hertz, from the data sheets.
_NOISE = {
    "ADXL322": ((2.4, 3.0, 5.0), (300e-6, NOISE_G_PER_ROOT_HZ["ADXL322"], 150e-6)),
    "ADXL327": ((3.0,), (NOISE_G_PER_ROOT_HZ["ADXL327"],)),
}
_LEAST_SWALLOW_RANGE_G = 0.1
_MOST_SENSITIVITY_ERROR = 0.25
_SENSOR_SETTINGS = ("sensor", "supply_v", "gain", "coupling")


class RigError(UserError):
    """A rig that cannot be read, or cannot work."""


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    role: Role
    number: int  # 3 is ai3
    inverted: bool = False  # the axis points backwards or downwards; a sync line marks by falling


class AxisScale(BaseModel):
    """What an axis gives at the box's input."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    zero_v: FiniteFloat  # at 0 g
    volts_per_g: FiniteFloat = Field(gt=0)


class Rig(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal["swallowscope-rig"] = "swallowscope-rig"
    version: int = 1  # the oldest that holds this rig, so that a lab's older installations still read it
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
    coupling: Literal["ac", "dc"] = "ac"  # dc: no amplifier blocks the sensor's zero level and gravity
    tilt: dict[Role, AxisScale] = {}  # from a tilt calibration; otherwise the data sheet's figures

    @property
    def roles(self) -> list[Role]:
        return [wire.role for wire in self.inputs]

    @property
    def volts_per_g(self) -> float:
        """By the data sheet."""
        return self._sensitivity_at(self.supply_v) * self.gain

    @property
    def noise_g_per_root_hz(self) -> float:
        """The noise is nearly constant in volts, so beyond the data sheet's supplies it follows the sensitivity."""
        supplies, densities = _NOISE[self.sensor]
        nearest_v = min(max(self.supply_v, supplies[0]), supplies[-1])
        change = self._sensitivity_at(nearest_v) / self._sensitivity_at(self.supply_v)
        return float(np.interp(nearest_v, supplies, densities)) * change

    @property
    def needs_settling(self) -> bool:
        """Whether one channel is apt to show in the next: after a TTL's step, or behind a bare sensor's 32 kilohms."""
        return len(self.inputs) > 1 and ("sync" in self.roles or self.coupling == "dc")

    def range_for(self, role: Role) -> float:
        """A TTL line needs the widest range. All inputs then share it, since a switch to a narrower one ghosts."""
        return RANGES_V[-1] if "sync" in (role, *self.roles) else self.range_v

    def is_inverted(self, role: Role) -> bool:
        return any(wire.inverted for wire in self.inputs if wire.role == role)

    def axis_scale(self, role: Role) -> AxisScale:
        zero_v = self.gain * self.supply_v / 2 if self.coupling == "dc" else 0.0
        return self.tilt.get(role) or AxisScale(zero_v=zero_v, volts_per_g=self.volts_per_g)

    def g_per_volt(self, role: Role) -> float:
        """Negative for an inverted axis."""
        return (-1 if self.is_inverted(role) else 1) / self.axis_scale(role).volts_per_g

    def remarks(self) -> list[str]:
        """What works, but not as its owner might expect."""
        remarks = []
        if self.range_for("ap") != self.range_v:
            remarks.append(f"With a sync input every channel uses ±{RANGES_V[-1]:g} V, so that the TTL ghosts less.")
        if "sync" in self.roles and self.is_inverted("sync"):
            remarks.append("The sync input is inverted: each fall of the line is a mark.")
        if self.coupling == "dc" and any(role in AXES and role not in self.tilt for role in self.roles):
            remarks.append("No tilt calibration: offset and sensitivity are the data sheet's.")
        for role, scale in self.tilt.items():
            is_zero_off = abs(scale.zero_v - self.gain * self.supply_v / 2) > SENSOR_RANGE_G * self.volts_per_g
            if is_zero_off or abs(scale.volts_per_g / self.volts_per_g - 1) > _MOST_SENSITIVITY_ERROR:
                remarks.append(
                    f"The tilt calibration of {ROLE_NAMES[role]} ({scale.zero_v:.3g} V at 0 g, "
                    f"{scale.volts_per_g:.3g} V/g) does not fit this sensor, supply and gain. Calibrate again."
                )
        return remarks

    def changed(self, **fields: Any) -> "Rig":
        """A checked copy with other settings. It drops any calibration that they make untrue."""
        settings = dict(self) | fields
        if settings["rate_hz"] != self.rate_hz:  # the microphone's filter holds at one rate only
            settings["whitening"] = {r: taps for r, taps in settings["whitening"].items() if r != "mic"}
        if "tilt" not in fields:
            settings["tilt"] = self._tilt_that_holds(settings)
        try:
            return Rig.model_validate(settings)
        except ValidationError as cause:
            first = cause.errors()[0]
            place = ".".join(map(str, first["loc"]))
            problem = first["msg"].removeprefix("Value error, ")
            if place:
                problem = f"{place}: {problem}"
            raise RigError(f"These settings cannot work: {problem}.") from cause

    def _tilt_that_holds(self, settings: dict[str, Any]) -> dict[Role, AxisScale]:
        if any(settings[name] != getattr(self, name) for name in _SENSOR_SETTINGS):
            return {}
        wiring = [(dict(wire).get("role"), dict(wire).get("number")) for wire in settings["inputs"]]
        unmoved = [wire.role for wire in self.inputs if (wire.role, wire.number) in wiring]
        return {role: scale for role, scale in self.tilt.items() if role in unmoved}

    def _sensitivity_at(self, supply_v: float) -> float:
        return float(np.interp(supply_v, *_SENSITIVITY[self.sensor]))

    @model_validator(mode="before")
    @classmethod
    def _state_version(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and fields.get("version", 1) in (1, 2):
            return fields | {"version": 2 if fields.get("coupling") == "dc" else 1}
        return fields

    @model_serializer(mode="wrap")
    def _as_its_version(self, serialise: Any) -> Any:
        fields = serialise(self)
        return {name: value for name, value in fields.items() if self.version > 1 or name not in _VERSION_2_FIELDS}

    @model_validator(mode="after")
    def _refuse_the_impossible(self) -> Self:
        self._check_wiring()
        self._check_signal()
        self._check_coupling()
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
        if self.range_v / self.volts_per_g < _LEAST_SWALLOW_RANGE_G:
            raise ValueError(
                f"a gain of {self.gain:g} fills the {self.range_v:g} V range at "
                f"{self.range_v / self.volts_per_g:.2g} g, so swallows would clip"
            )
        if any(not taps or taps[0] != 1 for taps in self.whitening.values()):
            raise ValueError("a whitening filter must start with 1")

    def _check_coupling(self) -> None:
        if self.coupling == "ac":
            if self.tilt:
                raise ValueError("a tilt calibration needs DC coupling, since an AC amplifier blocks gravity")
            return
        for role in set(self.roles) & set(AXES):
            scale = self.axis_scale(role)
            needed_v = abs(scale.zero_v) + (1 + _LEAST_SWALLOW_RANGE_G) * scale.volts_per_g
            if needed_v > self.range_for(role):
                raise ValueError(
                    f"with DC coupling the zero level and gravity need {needed_v:.1f} V, beyond the "
                    f"{self.range_for(role):g} V range; widen it, or lower the gain (1 for a bare sensor)"
                )


def _wired(*roles: Role) -> tuple[Input, ...]:
    return tuple(Input(role=role, number=number) for number, role in enumerate(roles))


PRESETS = {
    "two-axis": Rig(),
    "three-axis": Rig(name="Three axes at 20 kHz", inputs=_wired(*AXES), rate_hz=20_000, sensor="ADXL327"),
    "microphone": Rig(name="Two axes and microphone at 40 kHz", inputs=_wired("ap", "si", "mic"), rate_hz=40_000),
}
BARE_PRESETS = {
    "bare-adxl322": PRESETS["two-axis"].changed(name="Bare ADXL322 at 10 kHz", coupling="dc", gain=1, range_v=5),
    "bare-adxl327": PRESETS["three-axis"].changed(name="Bare ADXL327 at 20 kHz", coupling="dc", gain=1, range_v=5),
}
