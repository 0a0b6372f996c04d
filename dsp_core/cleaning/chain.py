"""The streaming chain for one channel: resample, whiten, detrend, denoise."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.cleaning.denoising import Denoiser, finest_filled_level
from dsp_core.cleaning.detrending import COMMON_KNOT_HZ, KNOT_HZ, Detrender
from dsp_core.cleaning.whitening import Whitener, equal_gain_taps
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, Resampler
from dsp_core.streams.stage import Stage


class Cleaner:
    """Gives samples at `rate_hz`, about 1 s behind. The microphone keeps its rate and its trend.

    Every axis has the gain and the knots of the default recipe, unless it is to be cleaned `as_published`.
    """

    def __init__(self, role: str, recorded_hz: float, taps: Floats, *, as_published: bool = False) -> None:
        taps = taps if as_published else equal_gain_taps(role, taps)
        self.rate_hz = recorded_hz if role == "mic" else PROCESSING_RATE_HZ
        self._stages: list[Stage] = [Resampler(recorded_hz, self.rate_hz), Whitener(taps)]
        if role != "mic":
            self._stages.append(Detrender(self.rate_hz, KNOT_HZ[role] if as_published else COMMON_KNOT_HZ))
        self._stages.append(Denoiser(noise_level=finest_filled_level(recorded_hz, self.rate_hz)))

    def push(self, x: Floats) -> Floats:
        for stage in self._stages:
            x = stage.push(x)
        return x

    def finish(self) -> Floats:
        x = np.empty(0)
        for stage in self._stages:
            x = np.concatenate([stage.push(x), stage.finish()])
        return x
