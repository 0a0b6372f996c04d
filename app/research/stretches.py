"""An unbroken piece of a recording, for the analyses that need one."""

import numpy as np

from app.exchange.file_messages import naming
from app.screening.pipeline.channels import SensorChannel, check_analysable, sensors_of
from app.session.recording import Recording, RecordingError
from dsp_core.arrays import Floats
from dsp_core.quality.faults import is_flat
from hardware.stream import Block, Gap


def longest_stretch(
    recording: Recording, start_s: float, seconds: float, *, least_s: float
) -> tuple[int, dict[SensorChannel, Floats]]:
    """Return the first sample and each sensor's values of the longest run without a gap in this span."""
    check_analysable(recording.info)
    rate_hz = recording.info.rate_hz
    runs: list[list[Block]] = [[]]
    for item in recording.read(round(start_s * rate_hz), round((start_s + seconds) * rate_hz)):
        if isinstance(item, Gap):
            runs.append([])
        else:
            runs[-1].append(item)
    blocks = max(runs, key=lambda run: run[-1].stop - run[0].start if run else 0)
    if not blocks or blocks[-1].stop - blocks[0].start < least_s * rate_hz:
        problem = f"{recording.path} has less than {least_s:g} s of unbroken signal from {start_s:g} s on."
        raise RecordingError(naming(recording.path, problem))
    raw = np.concatenate([block.samples for block in blocks])
    return blocks[0].start, {sensor: sensor.values(raw) for sensor in sensors_of(recording.info)}


def live_axes(
    recording: Recording, signals: dict[SensorChannel, Floats]
) -> tuple[dict[SensorChannel, Floats], list[str]]:
    """Return the accelerometer axes that are not flat, and the recording's warnings with one for each flat channel."""
    flat = [sensor for sensor, x in signals.items() if is_flat(x)]
    axes = {sensor: x for sensor, x in signals.items() if sensor.role != "mic" and sensor not in flat}
    if not axes:
        raise RecordingError(naming(recording.path, f"{recording.path} has no accelerometer axis with a signal."))
    return axes, [*recording.warnings, *(f"{sensor.name} is flat, and is left out." for sensor in flat)]
