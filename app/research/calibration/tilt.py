"""Measure a DC-coupled sensor's offset and sensitivity against gravity: each axis up, then down."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.research.batches import Progress
from app.research.stretches import longest_stretch
from app.screening.devices.capture import Capture
from app.session.recording import Recording
from dsp_core.arrays import Floats
from dsp_core.errors import UserError
from dsp_core.quality.faults import is_clipped, is_flat
from hardware.board.pace import TICKS_PER_S
from hardware.options import Option
from hardware.rig import Rig
from hardware.roles import AXES, ROLE_NAMES, Role, parse_columns
from hardware.sensor import AxisScale
from hardware.source import Setup
from hardware.sources import connect, kind_of
from hardware.sources.serial import BARE_RIG
from hardware.stream import COUNTS

_POSE_S = 3.0
_LONGEST_S = 60
_PIECE_S = 0.1  # whole cycles of 50 Hz and of 60 Hz
# Not from the papers: their amplifier blocked gravity, so they had no tilt to measure.
_MOST_MOVEMENT_G = 0.02
_MOST_SLANT_G = 0.2  # on another axis: 11.5 degrees, which costs 2% of the sensitivity
_MOST_DEVIATION = 0.25  # from the data sheet's sensitivity, or a board's best axis; parts vary by about 10%
_LEAST_G_IN_NOISE = 5  # a smaller turn is no turn
_SIDES: dict[Role, str] = {
    "ap": "faces away from the neck",
    "si": "points to the chin",
    "ml": "counts as positive M-L",
}


@dataclass(frozen=True)
class Pose:
    role: Role
    is_up: bool

    def __str__(self) -> str:
        return f"{ROLE_NAMES[self.role]} {'up' if self.is_up else 'down'}"

    @property
    def instruction(self) -> str:
        way = "up" if self.is_up else "down"
        return f"{self}: rest the sensor so that the side that {_SIDES[self.role]} when worn points straight {way}."


class Level(NamedTuple):
    """What an axis read in one pose: in volts at the NI box's input, or in a board's counts."""

    mean: float
    movement: float  # the standard deviation of its tenths of a second
    noise: float  # that of its samples, and no less than its resolution


Levels = dict[Role, Level]


class TiltCalibration:
    """The poses of one calibration, taken in order: from a source as it lies now, or from recordings."""

    def __init__(self, source: str | None, setup: Setup) -> None:
        """Raises UserError for a rig that gravity cannot calibrate."""
        if source is None and setup.rig and setup.rig.wiring is None:
            raise UserError(f"A board is calibrated live. Give {Option.SOURCE} serial:PORT in place of the recordings.")
        self._source = source or ""
        self.rig, self._setup = _starting_point(source, setup)
        self.poses = _poses_for(self.rig, setup.channels)
        self.levels: dict[Pose, Levels] = {}
        self.warnings: list[str] = []
        if source:
            connect(source, self._setup)  # so that a wrong option is named before the first pose

    @property
    def next_pose(self) -> Pose | None:
        return next((pose for pose in self.poses if pose not in self.levels), None)

    def record(self, pose: Pose, seconds: float | None = None, progress: Progress = lambda share: None) -> None:
        """Record a pose. Raises UserError if the sensor was loose or moved."""
        gravity_g = tuple((1 if pose.is_up else -1) * (role == pose.role) for role in AXES)
        source = connect(self._source, replace(self._setup, resting_g=gravity_g))
        self._take(pose, Capture(source, seconds or _POSE_S, progress))

    def take_all(self, recordings: Sequence[Recording]) -> None:
        if len(recordings) != len(self.poses):
            order = ", ".join(map(str, self.poses))
            raise UserError(f"This rig needs {len(self.poses)} recordings, in this order: {order}.")
        for pose, recording in zip(self.poses, recordings, strict=True):
            self._take(pose, recording)

    def fit(self) -> Rig:
        return _fit_tilt(self.rig, self.levels)

    def describe(self, pose: Pose) -> str:
        """Return what each axis read in a pose, or "" if it has not been taken."""
        amount = "{:.3f} V" if self.rig.wiring else "{:.5g}"
        levels = self.levels.get(pose, {})
        return ", ".join(f"{ROLE_NAMES[role]} {amount.format(level.mean)}" for role, level in levels.items())

    def _take(self, pose: Pose, recording: Recording) -> None:
        self.levels[pose] = _resting_levels(recording, self.rig, pose)
        self.warnings += recording.warnings


def _starting_point(source: str | None, setup: Setup) -> tuple[Rig, Setup]:
    """Return the rig to calibrate, and the setup that records a pose. That leaves a board's numbers as they come."""
    if source is None or kind_of(source) != "serial":
        rig = setup.rig or Rig()
        return rig, replace(setup, rig=rig)
    rig = setup.rig or BARE_RIG
    if rig.wiring:
        raise UserError(f"The rig {rig.name} is not a serial board's. Leave {Option.RIG} out.")
    if not setup.channels:
        raise UserError(f"Say what the board's columns carry with {Option.CHANNELS}, such as time_us,ap,si.")
    rig = rig.changed(coupling="dc", tilt={})
    return rig, replace(setup, rig=rig, units=COUNTS, counts_per_g=None)


def _poses_for(rig: Rig, channels: str | None) -> list[Pose]:
    """Return each axis up and then down. `channels` names a board's columns."""
    if rig.sensor.coupling != "dc":
        raise UserError(
            f"The rig {rig.name} is AC-coupled, so gravity never reaches the box. "
            "A tilt calibration needs a DC-coupled rig, such as bare-adxl322."
        )
    roles = parse_columns(channels, TICKS_PER_S) if channels and rig.wiring is None else rig.roles
    if not set(AXES) & set(roles):
        raise UserError(f"The rig {rig.name} has no axis to calibrate.")
    return [Pose(role, is_up) for role in AXES if role in roles for is_up in (True, False)]


def _resting_levels(recording: Recording, rig: Rig, pose: Pose) -> Levels:
    """Return each axis's level. Raises UserError if the data sheet shows that the sensor was loose or moved."""
    if rig.wiring is None:
        _, by_sensor = longest_stretch(recording, 0, _LONGEST_S, least_s=1)
        return {
            sensor.role: _level(x, recording.info.rate_hz) for sensor, x in by_sensor.items() if sensor.role in AXES
        }
    scaled_by = recording.info.rig
    is_unknown = recording.info.origin == "file" and "V" not in recording.info.channels[0].unit
    if scaled_by is None or scaled_by.wiring is None or is_unknown:
        raise UserError(
            f"{recording.path} does not give volts. Use a session of this rig, "
            f"or give V with {Option.UNITS} and the rig with {Option.RIG}."
        )
    _, by_sensor = longest_stretch(recording, 0, _LONGEST_S, least_s=1)
    signals = {sensor.role: (sensor, x) for sensor, x in by_sensor.items()}
    levels = {}
    for role in (role for role in AXES if role in rig.roles):
        if role not in signals:
            raise UserError(f"{recording.path} has no {ROLE_NAMES[role]} channel.")
        sensor, x = signals[role]
        if is_flat(x) or is_clipped(x, sensor.clip_level):
            raise UserError(f"{pose}: {sensor.name} is flat or clipping. Check its cable, supply and range.")
        scale = scaled_by.sensor.axis_scale(role)
        levels[role] = _level(x / scaled_by.g_per_volt(role) + scale.zero, recording.info.rate_hz)
        _check_still(pose, levels[role], scale)
    return levels


def _fit_tilt(rig: Rig, levels: dict[Pose, Levels]) -> Rig:
    """Return the rig with each axis's zero level, sensitivity and polarity as measured in its poses."""
    tilt = {}
    for role in dict.fromkeys(pose.role for pose in levels):
        up, down = (levels[Pose(role, is_up)][role] for is_up in (True, False))
        per_g = (up.mean - down.mean) / 2
        if abs(per_g) <= _LEAST_G_IN_NOISE * min(up.noise, down.noise):
            raise UserError(
                f"{ROLE_NAMES[role]} read almost the same up and down. Check that this axis was turned over, "
                "that it lay still, and that its input or column is the right one."
            )
        tilt[role] = AxisScale(zero=(up.mean + down.mean) / 2, per_g=per_g)
    _check_sensitivity(rig, tilt)
    _check_poses(tilt, levels)
    if rig.wiring is None:
        return rig.changed(tilt=tilt)
    inputs = [
        wire.model_copy(update={"inverted": tilt[wire.role].per_g < 0}) if wire.role in tilt else wire
        for wire in rig.wiring.inputs
    ]
    upright = {role: AxisScale(zero=scale.zero, per_g=abs(scale.per_g)) for role, scale in tilt.items()}
    return rig.changed(tilt=upright, inputs=inputs)


def describe_tilt(rig: Rig) -> list[str]:
    lines = []
    for role, scale in rig.sensor.tilt.items():
        measured = f"{scale.zero:.5g} counts at 0 g, {abs(scale.per_g):.5g} counts/g"
        if rig.wiring:
            measured = (
                f"{scale.zero:.4f} V at 0 g, {scale.per_g * 1000:.1f} mV/g "
                f"({scale.per_g / rig.sensor.rated_scale.per_g - 1:+.1%} from the data sheet)"
            )
        is_inverted = rig.is_inverted(role) or scale.per_g < 0
        lines.append(f"{ROLE_NAMES[role]}: {measured}, {'inverted' if is_inverted else 'not inverted'}.")
    if rig.wiring is None and len(lines) == 1:
        lines.append("With one axis, nothing shows whether it stood square. Compare this with its data sheet.")
    return lines


def _level(x: Floats, rate_hz: float) -> Level:
    size = round(_PIECE_S * rate_hz)
    pieces = x[: len(x) // size * size].reshape(-1, size).mean(axis=1)
    resolution = 0.0 if (x % 1).any() else 1.0
    return Level(float(pieces.mean()), float(pieces.std()), max(float(np.std(x)), resolution))


def _check_sensitivity(rig: Rig, tilt: dict[Role, AxisScale]) -> None:
    """Compare each axis with the data sheet or, on a board, with the axis that gave most."""
    best = max(tilt, key=lambda role: abs(tilt[role].per_g))
    expected = rig.sensor.rated_scale.per_g if rig.wiring else abs(tilt[best].per_g)
    for role, scale in tilt.items():
        per_g = abs(scale.per_g)
        if abs(per_g / expected - 1) <= _MOST_DEVIATION:
            continue
        if rig.wiring:
            raise UserError(
                f"{ROLE_NAMES[role]} gave {per_g * 1000:.0f} mV/g, where this rig should give about "
                f"{expected * 1000:.0f}. Check that this axis was turned over, and the rig's inputs, supply and gain."
            )
        raise UserError(
            f"{ROLE_NAMES[role]} gave {per_g:.4g} counts/g and {ROLE_NAMES[best]} {expected:.4g}, but they should "
            f"agree. Check that each axis was turned over, and {Option.CHANNELS}."
        )


def _check_still(pose: Pose, level: Level, scale: AxisScale) -> None:
    if level.movement > _MOST_MOVEMENT_G * abs(scale.per_g):
        raise UserError(f"{pose}: the sensor moved. Rest it against something steady, and record it again.")


def _check_poses(tilt: dict[Role, AxisScale], levels: dict[Pose, Levels]) -> None:
    """Refuse a pose that was not still and square, by the scale that was measured."""
    for pose, by_role in levels.items():
        for role, scale in tilt.items():
            _check_still(pose, by_role[role], scale)
            slant_g = abs((by_role[role].mean - scale.zero) / scale.per_g)
            if role != pose.role and slant_g > _MOST_SLANT_G:
                raise UserError(
                    f"{pose}: {ROLE_NAMES[role]} showed {slant_g:.2f} g, so the sensor was not square. "
                    "Rest it against a flat side of a box, and start again."
                )
