"""Measure a DC-coupled sensor's offset and sensitivity against gravity: each axis up, then down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.recordings.recording import Recording
from app.research.stretches import longest_stretch
from app.screening.devices.capture import Capture
from app.wording import Option
from dsp_core.errors import UserError
from dsp_core.quality.faults import is_clipped, is_flat
from hardware.rig import Rig
from hardware.roles import AXES, ROLE_NAMES, Role
from hardware.sensor import AxisScale
from hardware.source import Setup
from hardware.sources import connect

POSE_S = 3.0

_LONGEST_S = 60
_PIECE_S = 0.1  # whole cycles of 50 Hz and of 60 Hz
# Not from the papers: their amplifier blocked gravity, so they had no tilt to measure.
_MOST_MOVEMENT_G = 0.02
_MOST_SLANT_G = 0.2  # on another axis: 11.5 degrees, which costs 2% of the sensitivity
_MOST_DEVIATION = 0.25  # from the data sheet's sensitivity; parts vary by about 10%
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


def poses_for(rig: Rig) -> list[Pose]:
    if rig.sensor.coupling != "dc":
        raise UserError(
            f"The rig {rig.name} is AC-coupled, so gravity never reaches the box. "
            "A tilt calibration needs a DC-coupled rig, such as bare-adxl322."
        )
    if not set(AXES) & set(rig.roles):
        raise UserError(f"The rig {rig.name} has no axis to calibrate.")
    return [Pose(role, is_up) for role in AXES if role in rig.roles for is_up in (True, False)]


def record_pose(
    source: str, rig: Rig, pose: Pose, seconds: float = POSE_S, progress: Callable[[float], None] = lambda share: None
) -> Capture:
    gravity_g = [0, 0, 0]
    gravity_g[AXES.index(pose.role)] = 1 if pose.is_up else -1
    return Capture(connect(source, Setup(rig, resting_g=tuple(gravity_g))), seconds, progress)


def resting_volts(recording: Recording, rig: Rig, pose: Pose) -> dict[Role, float]:
    """Each axis's mean at the box's input. Raises UserError unless the sensor was connected and still."""
    scaled_by = recording.info.rig
    if scaled_by is None or (recording.info.origin == "file" and "V" not in recording.info.channels[0].unit):
        raise UserError(
            f"{recording.path} does not give volts. Use a session of this rig, or {Option.UNITS} V with {Option.RIG}."
        )
    _, by_sensor = longest_stretch(recording, 0, _LONGEST_S, least_s=1)
    signals = {sensor.role: (sensor, x) for sensor, x in by_sensor.items()}
    volts = {}
    for role in (role for role in AXES if role in rig.roles):
        if role not in signals:
            raise UserError(f"{recording.path} has no {ROLE_NAMES[role]} channel.")
        sensor, x = signals[role]
        if is_flat(x) or is_clipped(x, sensor.clip_level):
            raise UserError(f"{pose}: {sensor.name} is flat or clipping. Check its cable, supply and range.")
        size = round(_PIECE_S * recording.info.rate_hz)
        pieces = x[: len(x) // size * size].reshape(-1, size).mean(axis=1)
        if pieces.std() > _MOST_MOVEMENT_G:
            raise UserError(f"{pose}: the sensor moved. Rest it against something steady, and record it again.")
        volts[role] = float(pieces.mean()) / scaled_by.g_per_volt(role) + scaled_by.sensor.axis_scale(role).zero
    return volts


def fit_tilt(rig: Rig, volts: dict[Pose, dict[Role, float]]) -> Rig:
    """The rig with each axis's zero level, sensitivity and polarity as measured in every one of its poses."""
    tilt = {}
    is_inverted = {}
    for role in dict.fromkeys(pose.role for pose in volts):
        up_v = volts[Pose(role, True)][role]
        down_v = volts[Pose(role, False)][role]
        volts_per_g = abs(up_v - down_v) / 2
        if abs(volts_per_g / rig.sensor.rated_scale.per_g - 1) > _MOST_DEVIATION:
            raise UserError(
                f"{ROLE_NAMES[role]} gave {volts_per_g * 1000:.0f} mV/g, where this rig should give about "
                f"{rig.sensor.rated_scale.per_g * 1000:.0f}. Check that this axis was turned over, and the "
                "rig's inputs, supply and gain."
            )
        tilt[role] = AxisScale(zero=(up_v + down_v) / 2, per_g=volts_per_g)
        is_inverted[role] = up_v < down_v
    _check_upright(tilt, volts)
    inputs = [
        wire.model_copy(update={"inverted": is_inverted.get(wire.role, wire.inverted)}) for wire in rig.box.inputs
    ]
    return rig.changed(tilt=tilt, inputs=inputs)


def calibrate_tilt(recordings: Sequence[Recording], rig: Rig) -> Rig:
    """From one recording a pose, in the order of `poses_for`."""
    poses = poses_for(rig)
    if len(recordings) != len(poses):
        raise UserError(f"This rig needs {len(poses)} recordings, in this order: {', '.join(map(str, poses))}.")
    return fit_tilt(rig, {pose: resting_volts(r, rig, pose) for pose, r in zip(poses, recordings, strict=True)})


def describe_tilt(rig: Rig) -> list[str]:
    return [
        f"{ROLE_NAMES[role]}: {scale.zero:.4f} V at 0 g, {scale.per_g * 1000:.1f} mV/g "
        f"({scale.per_g / rig.sensor.rated_scale.per_g - 1:+.1%} from the data sheet), "
        f"{'inverted' if rig.is_inverted(role) else 'not inverted'}."
        for role, scale in rig.sensor.tilt.items()
    ]


def _check_upright(tilt: dict[Role, AxisScale], volts: dict[Pose, dict[Role, float]]) -> None:
    for pose, levels in volts.items():
        for role, scale in tilt.items():
            slant_g = abs(levels[role] - scale.zero) / scale.per_g
            if role != pose.role and slant_g > _MOST_SLANT_G:
                raise UserError(
                    f"{pose}: {ROLE_NAMES[role]} showed {slant_g:.2f} g, so the sensor was not square. "
                    "Rest it against a flat side of a box, and start again."
                )
