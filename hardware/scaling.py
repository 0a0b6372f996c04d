"""From the converter's codes to g, for the device and its simulation alike."""

from collections.abc import Sequence

from numpy.polynomial import polynomial

from hardware.rig import Rig
from hardware.roles import AXES, ROLE_NAMES
from hardware.sensor import SENSOR_RANGE_G
from hardware.stream import Channel
from hardware.wiring import Input

LOWEST_CODE = -32768
HIGHEST_CODE = 32767


def wired_channel(rig: Rig, wire: Input, volts: Sequence[float]) -> Channel:
    """Return the channel of a wired input, with its scaling and clip level.

    `volts` is the converter's polynomial from code to volts, constant term first.
    """
    is_axis = wire.role in AXES
    if is_axis:
        volts = [volts[0] - rig.sensor.axis_scale(wire.role).zero, *volts[1:]]
        per_volt = rig.g_per_volt(wire.role)
    else:
        per_volt = -1.0 if wire.inverted else 1.0
    scaling = tuple(coefficient * per_volt for coefficient in volts)
    full_scale = float(abs(polynomial.polyval([LOWEST_CODE + 1, HIGHEST_CODE - 1], scaling)).min())
    return Channel(
        name=ROLE_NAMES[wire.role],
        role=wire.role,
        unit="g" if is_axis else "V",
        scaling=scaling,
        clip_level=min(full_scale, SENSOR_RANGE_G) if is_axis else full_scale,
    )
