"""A sensor: what sits on the neck, with its amplifier and its calibrations. It knows nothing of what digitises it."""

from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, FiniteFloat, model_validator

from hardware.roles import Role

SensorKind = Literal[
    "accelerometer", "microphone", "throat-microphone", "piezo", "stethoscope", "audio-accelerometer", "unnamed"
]

# Swallows look different through each, so a model of one kind gives no verdict on another.
SENSOR_NAMES: dict[SensorKind, str] = {
    "accelerometer": "an accelerometer",
    "microphone": "a microphone",
    "throat-microphone": "a throat microphone",
    "piezo": "a piezo disc",
    "stethoscope": "an electronic stethoscope",
    "audio-accelerometer": "an accelerometer on a sound input",
    "unnamed": "an unnamed sensor on a sound input",
}
SENSOR_RANGE_G = 2.0

# Supply in volts and the sensitivity there in V/g. The first and last supplies are the part's limits.
_SENSITIVITY = {
    "ADXL322": ((2.4, 3.0, 5.0, 6.0), (0.335, 0.420, 0.750, 0.900)),
    "ADXL327": ((1.8, 3.6), (0.252, 0.504)),
}
# Supply in volts and the noise there in g per root hertz, from the data sheets.
_NOISE = {
    "ADXL322": ((2.4, 3.0, 5.0), (300e-6, 220e-6, 150e-6)),
    "ADXL327": ((3.0,), (250e-6,)),
}


class AxisScale(BaseModel):
    """What an axis reads: in volts where the part is known, and otherwise in a board's counts."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    zero: FiniteFloat  # at 0 g
    per_g: FiniteFloat  # negative where a board's axis points backwards or down


class Sensor(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: SensorKind = "accelerometer"
    part: Literal["ADXL322", "ADXL327"] | None = None  # its data sheet turns volts into g, and rates its noise
    supply_v: FiniteFloat = 3.0
    gain: FiniteFloat = 1.0
    coupling: Literal["ac", "dc"] = "ac"  # dc: no amplifier blocks the zero level and gravity
    whitening: dict[Role, tuple[FiniteFloat, ...]] = {}  # from calibration; otherwise the published filters
    tilt: dict[Role, AxisScale] = {}  # from a tilt calibration; otherwise the data sheet's figures

    @property
    def description(self) -> str:
        return f"{self.part}, gain {self.gain:g}" if self.part else SENSOR_NAMES[self.kind]

    @property
    def rated_scale(self) -> AxisScale:
        """Return a known part's volts by its data sheet, after the amplifier."""
        zero_v = self.gain * self.supply_v / 2 if self.coupling == "dc" else 0.0
        return AxisScale(zero=zero_v, per_g=self._sensitivity_at(self.supply_v) * self.gain)

    @property
    def noise_g_per_root_hz(self) -> float:
        """Return a known part's rated noise. It is nearly constant in volts beyond the data sheet's supplies."""
        supplies, densities = _NOISE[str(self.part)]
        nearest_v = min(max(self.supply_v, supplies[0]), supplies[-1])
        change = self._sensitivity_at(nearest_v) / self._sensitivity_at(self.supply_v)
        return float(np.interp(nearest_v, supplies, densities)) * change

    def axis_scale(self, role: Role) -> AxisScale:
        return self.tilt.get(role) or self.rated_scale

    def _sensitivity_at(self, supply_v: float) -> float:
        return float(np.interp(supply_v, *_SENSITIVITY[str(self.part)]))

    @model_validator(mode="after")
    def _refuse_the_impossible(self) -> Self:
        if self.part:
            lowest_v, *_, highest_v = _SENSITIVITY[self.part][0]
            if not lowest_v <= self.supply_v <= highest_v:
                raise ValueError(f"the {self.part} takes {lowest_v:g} to {highest_v:g} V, not {self.supply_v:g} V")
        if self.gain <= 0:
            raise ValueError(f"the gain must be above 0, not {self.gain:g}")
        if any(not taps or taps[0] != 1 for taps in self.whitening.values()):
            raise ValueError("a whitening filter must start with 1")
        if self.tilt and self.coupling == "ac":
            raise ValueError("a tilt calibration needs DC coupling, since an AC amplifier blocks gravity")
        if any(scale.per_g == 0 or (self.part and scale.per_g < 0) for scale in self.tilt.values()):
            raise ValueError("an axis's per_g must be above 0")
        return self
