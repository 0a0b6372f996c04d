"""What the engine needs to know about each sensor channel of a stream."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.exchange.interpreting.names import G_PER_UNIT, VOLTS_PER_UNIT
from dsp_core.arrays import Floats
from dsp_core.cleaning.whitening import taps_for
from dsp_core.errors import UserError
from dsp_core.quality.band_powers import BandPowers
from dsp_core.quality.bandwidth import Band, measure_band
from hardware.options import Option
from hardware.roles import ROLE_NAMES, Role
from hardware.sensor import SensorKind
from hardware.stream import Channel, Samples, StreamInfo
from hardware.wiring import HIGHEST_RATE_HZ

_MICROPHONES: tuple[SensorKind, ...] = ("microphone", "throat-microphone", "stethoscope")  # whatever their role


@dataclass(frozen=True, eq=False)
class SensorChannel:
    role: Role
    column: int
    channel: Channel
    kind: SensorKind
    to_g: float | None  # None where the unit cannot be turned into g, and for the microphone
    taps: Floats
    rated_floor: float | None  # the sensor's own noise in g per root hertz, where the rig is known
    zero: float = 0.0  # the channel's value at 0 g, where it holds the volts of a DC-coupled sensor

    @property
    def name(self) -> str:
        return ROLE_NAMES[self.role]

    @property
    def clip_level(self) -> float | None:
        return self.channel.clip_level and (self.channel.clip_level - abs(self.zero)) * abs(self.to_g or 1.0)

    def values(self, raw: Samples) -> Floats:
        """Return this channel of a block, in g if that is possible."""
        return self.scale(raw[:, self.column])

    def scale(self, raw: Samples) -> Floats:
        """Scale this channel's own raw samples, to g if that is possible."""
        values = self.channel.scale(raw)
        if self.zero:
            values -= self.zero
        return values if self.to_g in (None, 1.0) else values * self.to_g

    def band_of(self, powers: BandPowers, rate_hz: float) -> Band:
        """Return the bandwidth that these powers of its values show."""
        return measure_band(powers, rate_hz, is_microphone=self.kind in _MICROPHONES, rated_floor=self.rated_floor)


def sensors_of(info: StreamInfo) -> list[SensorChannel]:
    return [_sensor(info, role, column) for role, column in info.sensors.items()]


def detection_sensors(sensors: Sequence[SensorChannel]) -> list[SensorChannel]:
    """Return the channels in which swallows are found: the axes, or a microphone where it is alone."""
    return [sensor for sensor in sensors if sensor.role != "mic"] or list(sensors)


_LOWEST_ANALYSED_HZ = 50  # it still holds most of the larynx's movement


def check_has_signal(info: StreamInfo) -> None:
    if info.is_counted_by_person:
        raise UserError("This session holds no signal: a person counted its swallows, with no sensor.")


def check_analysable(info: StreamInfo) -> None:
    check_has_signal(info)
    if not 0.98 * _LOWEST_ANALYSED_HZ <= info.rate_hz <= HIGHEST_RATE_HZ:  # a logger's 50 Hz is seldom exact
        raise UserError(
            f"Analysis needs a rate of {_LOWEST_ANALYSED_HZ} to {HIGHEST_RATE_HZ} Hz, not {info.rate_hz:.6g} Hz. "
            f"If that is not the true rate, give it with {Option.RATE_HZ}."
        )
    if not info.sensors:
        raise UserError(
            f"No channel is an axis or a microphone. Give their roles with {Option.CHANNELS}, such as ap,si."
        )


def _sensor(info: StreamInfo, role: Role, column: int) -> SensorChannel:
    channel = info.channels[column]
    rig = info.rig if info.rig and info.rig.wiring else None  # only there are the part and its volts known
    to_g = None if role == "mic" else G_PER_UNIT.get(channel.unit)
    if rig is None:
        return SensorChannel(role, column, channel, info.sensor_kind, to_g, taps_for(role, None), None)
    zero = 0.0
    if role != "mic" and channel.unit in VOLTS_PER_UNIT:
        to_g = VOLTS_PER_UNIT[channel.unit] * rig.g_per_volt(role)
        zero = rig.sensor.axis_scale(role).zero / VOLTS_PER_UNIT[channel.unit]
    fits_rate = role != "mic" or abs(rig.box.rate_hz / info.rate_hz - 1) < 0.01
    taps = taps_for(role, rig.sensor.whitening.get(role) if fits_rate else None)
    return SensorChannel(
        role, column, channel, info.sensor_kind, to_g, taps, rig.sensor.noise_g_per_root_hz if to_g else None, zero
    )
