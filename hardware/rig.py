"""A rig is what a lab saves of its equipment: a sensor and, if that is on the USB-6210, the box's wiring."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from dsp_core.errors import UserError
from hardware.roles import AXES, ROLE_NAMES, Role
from hardware.sensor import SENSOR_RANGE_G, AxisScale, Sensor
from hardware.wiring import RANGES_V, Input, Wiring

FORMAT_VERSION = 3  # versions 1 and 2 hold the sensor's and the wiring's keys side by side

_PAPERS_SENSOR = Sensor(part="ADXL322", gain=10)
_LEAST_SWALLOW_RANGE_G = 0.1
_MOST_SENSITIVITY_ERROR = 0.25
_SETTINGS_BEHIND_TILT = ("part", "supply_v", "gain", "coupling")


class RigError(UserError):
    """A rig that cannot be read, or cannot work."""


class Rig(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal["swallowscope-rig"] = "swallowscope-rig"
    version: int = FORMAT_VERSION
    name: str = "Two axes at 10 kHz"
    named_for: Literal["calibrated", "simulated calibration"] | None = None  # what the app added to that name
    sensor: Sensor = _PAPERS_SENSOR
    wiring: Wiring | None = Wiring()  # None on a sound input or a serial board

    @property
    def box(self) -> Wiring:
        """Return the wiring, for what cannot do without it."""
        if self.wiring is None:
            raise RigError(f"The rig {self.name} is not one for the NI box or the simulator. Choose another.")
        return self.wiring

    @property
    def roles(self) -> list[Role]:
        return self.wiring.roles if self.wiring else list(self.sensor.tilt)

    def is_inverted(self, role: Role) -> bool:
        return self.wiring is not None and self.wiring.is_inverted(role)

    def g_per_volt(self, role: Role) -> float:
        """Return an axis's scale at the box's input, which is negative for an inverted one."""
        return (-1 if self.is_inverted(role) else 1) / self.sensor.axis_scale(role).per_g

    def remarks(self) -> list[str]:
        """List what works, but not as its owner might expect."""
        wiring = self.wiring
        if wiring is None:
            return []
        sensor = self.sensor
        rated = sensor.rated_scale
        remarks = []
        if wiring.range_for("ap") != wiring.range_v:
            remarks.append(f"With a sync input every channel uses ±{RANGES_V[-1]:g} V, so that the TTL ghosts less.")
        if wiring.is_inverted("sync"):
            remarks.append("The sync input is inverted: each fall of the line is a mark.")
        if sensor.coupling == "dc" and any(role in AXES and role not in sensor.tilt for role in wiring.roles):
            remarks.append("No tilt calibration: offset and sensitivity are the data sheet's.")
        for role, scale in sensor.tilt.items():
            is_zero_off = abs(scale.zero - rated.zero) > SENSOR_RANGE_G * rated.per_g
            if is_zero_off or abs(scale.per_g / rated.per_g - 1) > _MOST_SENSITIVITY_ERROR:
                remarks.append(
                    f"The tilt calibration of {ROLE_NAMES[role]} ({scale.zero:.3g} V at 0 g, "
                    f"{scale.per_g:.3g} V/g) does not fit this sensor, supply and gain. Calibrate again."
                )
        return remarks

    def changed(self, **fields: Any) -> "Rig":
        """Return a checked copy with other settings of either part, less any calibration that they make untrue."""
        own, sensor, wiring = _sorted_by_part(fields)
        if own.get("name", self.name) != self.name:
            own.setdefault("named_for", None)
        sensor = dict(self.sensor) | sensor
        if wiring and wiring.get("rate_hz", self.box.rate_hz) != self.box.rate_hz:
            # The microphone's filter holds at one rate only.
            sensor["whitening"] = {role: taps for role, taps in sensor["whitening"].items() if role != "mic"}
        if "tilt" not in fields:
            sensor["tilt"] = self._tilt_that_holds(sensor, wiring.get("inputs"))
        parts = {"sensor": sensor, "wiring": dict(self.box) | wiring if wiring else self.wiring}
        try:
            return Rig.model_validate(dict(self) | own | parts)
        except ValidationError as cause:
            first = cause.errors()[0]
            place = ".".join(str(key) for key in first["loc"] if key not in parts)
            problem = first["msg"].removeprefix("Value error, ")
            if place:
                problem = f"{place}: {problem}"
            raise RigError(f"These settings cannot work: {problem}.") from cause

    def _tilt_that_holds(self, sensor: dict[str, Any], inputs: Any) -> dict[Role, AxisScale]:
        if any(sensor[name] != getattr(self.sensor, name) for name in _SETTINGS_BEHIND_TILT):
            return {}
        if inputs is None:
            return self.sensor.tilt
        places = [(dict(wire).get("role"), dict(wire).get("number")) for wire in inputs]
        unmoved = [wire.role for wire in self.box.inputs if (wire.role, wire.number) in places]
        return {role: scale for role, scale in self.sensor.tilt.items() if role in unmoved}

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, fields: Any) -> Any:
        """Sort the keys of version 1 or 2 into the two parts. A file of those versions need not state its own."""
        if not isinstance(fields, dict):
            return fields
        is_parted = "wiring" in fields or isinstance(fields.get("sensor"), dict | Sensor)
        if fields.get("version", FORMAT_VERSION if is_parted else 1) not in (1, 2):
            return fields
        own, sensor, wiring = _sorted_by_part({"part" if key == "sensor" else key: fields[key] for key in fields})
        if isinstance(sensor.get("tilt"), dict):
            sensor["tilt"] = {role: _migrated_scale(scale) for role, scale in sensor["tilt"].items()}
        return own | {"version": FORMAT_VERSION, "sensor": dict(_PAPERS_SENSOR) | sensor, "wiring": wiring}

    @model_validator(mode="after")
    def _check_that_the_parts_fit(self) -> Self:
        if not self.name.strip():
            raise ValueError("the rig needs a name")
        if self.wiring is None:
            return self
        sensor = self.sensor
        axes = set(self.wiring.roles) & set(AXES)
        if sensor.part is None:
            raise ValueError("a sensor on the NI box needs its part, ADXL322 or ADXL327")
        if sensor.part == "ADXL322" and len(axes) == 3:
            raise ValueError("the ADXL322 has two axes; three need the ADXL327")
        if (range_g := self.wiring.range_v / sensor.rated_scale.per_g) < _LEAST_SWALLOW_RANGE_G:
            raise ValueError(
                f"a gain of {sensor.gain:g} fills the {self.wiring.range_v:g} V range at {range_g:.2g} g, "
                "so swallows would clip"
            )
        for role in axes if sensor.coupling == "dc" else ():
            scale = sensor.axis_scale(role)
            needed_v = abs(scale.zero) + (1 + _LEAST_SWALLOW_RANGE_G) * scale.per_g
            if needed_v > self.wiring.range_for(role):
                raise ValueError(
                    f"with DC coupling the zero level and gravity need {needed_v:.1f} V, beyond the "
                    f"{self.wiring.range_for(role):g} V range; widen it, or lower the gain (1 for a bare sensor)"
                )
        return self


def _sorted_by_part(fields: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """Return the rig's own settings, the sensor's and the wiring's."""
    sensor = {key: value for key, value in fields.items() if key in Sensor.model_fields}
    wiring = {key: value for key, value in fields.items() if key in Wiring.model_fields}
    return {key: value for key, value in fields.items() if key not in sensor | wiring}, sensor, wiring


def _migrated_scale(scale: Any) -> Any:
    new_names = {"zero_v": "zero", "volts_per_g": "per_g"}
    return {new_names.get(key, key): value for key, value in scale.items()} if isinstance(scale, dict) else scale


def _wired(*roles: Role) -> tuple[Input, ...]:
    return tuple(Input(role=role, number=number) for number, role in enumerate(roles))


PRESETS = {
    "two-axis": Rig(),
    "three-axis": Rig().changed(name="Three axes at 20 kHz", inputs=_wired(*AXES), rate_hz=20_000, part="ADXL327"),
    "microphone": Rig().changed(
        name="Two axes and microphone at 40 kHz", inputs=_wired("ap", "si", "mic"), rate_hz=40_000
    ),
}
BARE_PRESETS = {
    "bare-adxl322": PRESETS["two-axis"].changed(name="Bare ADXL322 at 10 kHz", coupling="dc", gain=1, range_v=5),
    "bare-adxl327": PRESETS["three-axis"].changed(name="Bare ADXL327 at 20 kHz", coupling="dc", gain=1, range_v=5),
}
