"""Run the streaming detector over a whole signal."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dsp_core.arrays import as_signal
from dsp_core.detection.detector import Detection, Detector
from dsp_core.detection.ear.meter import meter_for
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, resample
from dsp_core.streams.stage import run_whole
from models.events.ear_file import bundled_ear


def find_events(x: ArrayLike, rate_hz: float, *, sideways: int | None = None) -> list[Detection]:
    """Return the events in a whole signal, in order of time, with indices at `rate_hz`.

    `x` is one axis, or samples x axes, of which column `sideways` is M-L.
    """
    axes = [as_signal(axis) for axis in np.atleast_2d(np.transpose(x))]
    axes = [resample(axis - axis[0], rate_hz, PROCESSING_RATE_HZ) for axis in axes]
    detector = Detector(len(axes), sideways=sideways)
    found = detector.push([run_whole(meter_for(rate_hz, bundled_ear()), axis) for axis in axes]) + detector.finish(
        len(axes[0])
    )
    scale = rate_hz / PROCESSING_RATE_HZ
    return [
        replace(event, onset=round(event.onset * scale), offset=round(event.offset * scale))
        for event in sorted(found, key=lambda event: event.onset)
    ]
