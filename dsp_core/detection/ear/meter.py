"""A channel's frames, with what the ear makes of each."""

from dsp_core.arrays import Floats
from dsp_core.detection.ear.network import OUTPUTS, Ear, Network
from dsp_core.detection.frames import HEARD, FrameMeter
from dsp_core.streams.history import History

_LOWEST_RATE_HZ = 400  # of a recording. A slower one holds no sound, only the resampler's echo of the movement


class ListeningMeter(FrameMeter):
    """Fills in the columns HEARD too. The ear is never later than the other columns."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._ear = Ear(network)
        self._heard = History(OUTPUTS)

    def push(self, x: Floats) -> Floats:
        return self._joined(super().push(x), self._ear.push(x))

    def finish(self) -> Floats:
        return self._joined(super().finish(), self._ear.finish())

    def _joined(self, frames: Floats, heard: Floats) -> Floats:
        self._heard.append(heard)
        start = self._heard.start
        frames[:, HEARD[0] : HEARD[-1] + 1] = self._heard.span(start, start + len(frames))
        self._heard.forget_before(start + len(frames))
        return frames


def meter_for(recorded_hz: float, network: Network | None) -> FrameMeter:
    """Return a meter that listens with this network, if there is one and the rate holds any sound."""
    return ListeningMeter(network) if network and recorded_hz >= _LOWEST_RATE_HZ else FrameMeter()
