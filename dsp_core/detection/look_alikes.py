"""What else a burst of a swallow's size may be. A false swallow is a false pass, so such a burst is left unsure."""

import numpy as np
from scipy import fft

from dsp_core.arrays import Floats
from dsp_core.detection.activity import ACTIVE
from dsp_core.detection.burst import Burst
from dsp_core.detection.doubts import Unclear
from dsp_core.detection.frames import FRAME_HZ, HIGH, MOVEMENT, SOUND, SWAY, WAVE
from dsp_core.detection.sounds import AUDIBLE
from dsp_core.detection.voicing import find_voice

# All were chosen with made-up tremor, taps and swallows in view, and checked on real swallows and resting chests.
_CLICK_OVER_RUB = 20.0  # times the burst's usual sound over rest: a rubbed cable is steadier than a swallow's clicks
_LEAST_CLICK_SHARE = 0.001  # of the movement's peak power: on a quiet sensor, any less is only its own overtones
_VOICED = 0.4  # of its frames: so much periodic sound is a voice that was too faint for the ear

# Shares are of the burst's power.
_TREMOR_FRAMES = 45  # a briefer burst has too few waves to tell
_TREMOR_HZ = (3.4, 9.5)
_TREMOR_SWAY_SHARE = 0.04  # tremor has nothing slower in it, where the larynx also rises and falls
_TREMOR_FAST_SHARE = 0.3  # above 15 Hz
_EVEN_TREMOR_SHARE = 0.74  # lies near one frequency. Of a swallow's, about 0.4 does
_NEAR = 0.15  # as a share of that frequency, each way
_LEAST_NEAR_HZ = 0.8
_UNEVEN_TREMOR_SHARE = 0.92  # of a silent tremor lies in its band

_JOLT_SHARE = 0.2  # a swallow with no clicks reaches this above 15 Hz at some moment, and the trunk does not

_KNOCK_SHARE = 0.6  # lies above 15 Hz, as of any impulse
_KNOCK_ACTIVE_FRAMES = 16  # each knock is above rest for less than this
_BETWEEN_KNOCKS = 0.6  # activity: a fifth of the time is stiller than this, where a faint swallow goes on
_KNOCKS_CREST = 25.0  # times their median power: the peak of several knocks
_STRUCK_PEAK = 100.0  # activity: a fainter burst hides its start in rest
_STRUCK_FROM = 3.0  # activity: a knock goes from this
_STRUCK_SHARE = 0.15  # to this share of its peak
_STRUCK_FRAMES = 3  # so soon
_STRUCK_LOW_SHARE = 0.1  # and has less than this below 7 Hz
_STRUCK_TOP_SHARE = 0.75  # and, since it dies away, more than this in a quarter of its time
_RATTLE_FRAMES = 70  # knocks that run together are briefer than this
_RATTLE_SOUND = 2.0  # and they are mostly sound, with this many times the movement's power
_RATTLE_SHARE = 0.88  # or have this much in a quarter of their time


def look_alike(burst: Burst) -> Unclear | None:
    """Return why this burst of the axes may be something else, or None."""
    power = burst.power_over_rest()
    channel = int(power.sum(axis=1).argmax())
    frames = burst.own_frames[:, channel]
    with_rest = burst.frames[max(0, burst.start - FRAME_HZ) : burst.stop, channel].copy()
    if find_voice(with_rest)[-len(frames) :].mean() > _VOICED:
        return Unclear.UNDER_A_WORD
    fast_share = power[:, -1].sum() / power.sum() if power.any() else 0.0
    sound = burst.sound()
    is_silent = sound.max() <= AUDIBLE + _CLICK_OVER_RUB * max(0.0, np.median(sound) - 1)
    is_silent |= frames[:, SOUND].max() < _LEAST_CLICK_SHARE * frames[:, MOVEMENT].max()
    if fast_share < _TREMOR_FAST_SHARE and _is_tremor(burst, channel, is_silent=is_silent):
        return Unclear.RHYTHMIC
    if is_silent and frames[:, HIGH].max() < _JOLT_SHARE * frames[:, MOVEMENT].mean():
        return Unclear.SLOW
    is_knocking = (fast_share > _KNOCK_SHARE and _is_knocking(burst, channel)) or _is_struck(burst, channel)
    return Unclear.TAP_LIKE if is_knocking else None


def _is_struck(burst: Burst, channel: int) -> bool:
    """Return whether it leaps from rest to near its peak, as whatever rings after a knock does. A larynx is slower."""
    quick, power = burst.quick(), burst.power_over_rest()[channel]
    rise = (quick > _STRUCK_SHARE * quick.max()).argmax() - (quick > _STRUCK_FROM).argmax()
    is_sudden = quick.max() > _STRUCK_PEAK and rise <= _STRUCK_FRAMES and power[0] < _STRUCK_LOW_SHARE * power.sum()
    return bool(is_sudden and _top_quarter(burst.unsmoothed()) > _STRUCK_TOP_SHARE)


def _is_tremor(burst: Burst, channel: int, *, is_silent: bool) -> bool:
    frames = burst.own_frames[:, channel]
    sway = frames[:, SWAY].mean() - burst.levels[channel, SWAY]
    if len(frames) < _TREMOR_FRAMES or sway > _TREMOR_SWAY_SHARE * frames[:, MOVEMENT].mean():
        return False
    power = np.abs(fft.rfft(frames[:, WAVE], 1024)) ** 2
    hz = fft.rfftfreq(1024, 1 / FRAME_HZ)
    peak_hz = hz[power.argmax()]
    if power[np.abs(hz - peak_hz) < max(_NEAR * peak_hz, _LEAST_NEAR_HZ)].sum() > _EVEN_TREMOR_SHARE * power.sum():
        return True
    return is_silent and power[(hz > _TREMOR_HZ[0]) & (hz < _TREMOR_HZ[1])].sum() > _UNEVEN_TREMOR_SHARE * power.sum()


def _is_knocking(burst: Burst, channel: int) -> bool:
    power, quick, frames = burst.unsmoothed(), burst.quick(), burst.own_frames[:, channel]
    if power.max() < _KNOCKS_CREST * np.median(power):
        return False
    longest = np.diff(np.flatnonzero(np.r_[True, quick <= ACTIVE, True])).max()
    are_apart = longest <= _KNOCK_ACTIVE_FRAMES and np.quantile(quick, 0.2) < _BETWEEN_KNOCKS
    return bool(are_apart or (len(frames) <= _RATTLE_FRAMES and _rattles(frames, burst.levels[channel, SOUND])))


def _rattles(frames: Floats, resting_sound: float) -> bool:
    power = frames[:, MOVEMENT] + np.maximum(frames[:, SOUND] - resting_sound, 0)
    is_sound = frames[:, SOUND].mean() > _RATTLE_SOUND * frames[:, MOVEMENT].mean()
    return bool(is_sound or _top_quarter(power) > _RATTLE_SHARE)


def _top_quarter(power: Floats) -> float:
    """Return the share of the power that lies in the strongest quarter of the frames."""
    return float(np.sort(power)[-(len(power) // 4) :].sum() / power.sum())
