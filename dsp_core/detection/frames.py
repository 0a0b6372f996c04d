"""What the detector sees of one axis: band powers and periodicity, 50 times a second."""

from functools import cache

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import dot, kernel
from dsp_core.streams.filtering import FirStage
from dsp_core.streams.history import History
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, Resampler

FRAME_HZ = 50
FRAME_SAMPLES = round(PROCESSING_RATE_HZ / FRAME_HZ)

# The columns of a frame. LOW to HIGH are movement of the larynx; mains hum lies between HIGH and SOUND.
SWAY = 0  # power below 2.5 Hz: the head
LOW = 1  # 2.5 to 7 Hz
MIDDLE = 2  # 7 to 15 Hz
HIGH = 3  # 15 to 40 Hz
SOUND = 4  # 75 to 900 Hz: voice, coughs, the clicks of a swallow
# The same movement, seen through a window of only 0.18 s. These bands overlap, but they show a short pause.
QUICK_LOW = 5  # 3 to 10 Hz
QUICK_MIDDLE = 6  # 6 to 14 Hz
QUICK_HIGH = 7  # 10 to 27 Hz
POWERS = 8  # the columns so far each have a resting level
PERIODICITY = 8  # of SOUND: the normalized cross-correlation at the best pitch
MOVEMENT = 9  # LOW to HIGH as one band, in which a knock stays brief
DROPOUT = 10  # 1 in or beside a dropout. It takes the recorded samples to tell, so the meter leaves it 0
# The quick bands and the sound can be known sooner than the others, so each frame also previews those of a later one.
PREVIEW_LOW = 11  # QUICK_LOW, PREVIEW_FRAMES later
PREVIEW_MIDDLE = 12
PREVIEW_HIGH = 13
PREVIEW_SOUND = 14
# What the ear makes of the frame, as probabilities. The meter leaves them 0 too.
HEARD_COUGH = 15
HEARD_SIGN = 16  # a cough or a throat clear
HEARD_VOICE = 17
HEARD_AIR = 18  # any of those, or a breath: the airway is open
HEARD = (HEARD_COUGH, HEARD_SIGN, HEARD_VOICE, HEARD_AIR)
HEARD_BESIDE = 19  # HEARD_SIGN of a microphone beside the axes
WAVE = 20  # no power, but a sample of the movement from 2.5 to 15 Hz
COLUMNS = 21

# Chosen by judgement. Released recipes find voice in these frames, so LOW to SOUND and PERIODICITY never change.
_MOVEMENT_EDGES_HZ = (2.5, 7.0, 15.0, 40.0)  # above the head's sway, and below mains hum
_MOVEMENT_RATE_HZ = 200  # ample for those bands
_MOVEMENT_REACH = 60  # samples at that rate, each way: no jolt, however hard, rings for longer than these 0.3 s
_QUICK_REACH = 16  # samples at that rate beyond the frame, each way: the window fits into a pause of 0.2 s
_SOUND_EDGE_HZ = 75.0  # above mains hum
_SOUND_RATE_HZ = 2000  # holds a voice's pitch and its first harmonics
_SOUND_REACH = 160  # samples at that rate, each way: enough to part 75 Hz from mains hum
_PITCHES_HZ = (50, 500)  # of a voice

# These follow from the above. Lengths are in samples.
PREVIEW_FRAMES = 14  # 0.28 s: as far ahead as the sound is known when a frame is complete
_MOVEMENT_FRAME = _MOVEMENT_RATE_HZ // FRAME_HZ
_SOUND_FRAME = _SOUND_RATE_HZ // FRAME_HZ
RINGING_FRAMES = _MOVEMENT_REACH // _MOVEMENT_FRAME  # how far a jolt shows, each way
_QUICK_COLUMNS = (QUICK_LOW, *[QUICK_MIDDLE] * 2, *[QUICK_HIGH] * 6)  # for the polynomials of degree 2 and up
_PREVIEW_REACH = _QUICK_REACH * _SOUND_RATE_HZ // _MOVEMENT_RATE_HZ
_SHORTEST_PERIOD = _SOUND_RATE_HZ // _PITCHES_HZ[1]
_LONGEST_PERIOD = _SOUND_RATE_HZ // _PITCHES_HZ[0]
_PITCH_WINDOW = 2 * _SOUND_FRAME
_PITCH_REACH = (_PITCH_WINDOW + _LONGEST_PERIOD + 2 - _SOUND_FRAME) // 2  # beyond the frame, each way


class FrameMeter:
    """Streaming: samples at 10 kHz in, one row a frame out, about 0.4 s behind.

    Subtract the first sample from all, so that a constant signal has no power at all, not rounding noise.
    """

    def __init__(self) -> None:
        self._to_sound_rate = Resampler(PROCESSING_RATE_HZ, _SOUND_RATE_HZ)
        self._to_movement_rate = Resampler(_SOUND_RATE_HZ, _MOVEMENT_RATE_HZ)
        self._sound_filter = FirStage(_sound_taps(), ahead=_SOUND_REACH)
        self._band_filters = [FirStage(taps, ahead=_MOVEMENT_REACH, mirror="odd") for taps in _band_taps()]
        self._bands = History(len(self._band_filters))
        self._sound = History(start=-_PITCH_REACH)
        self._sound.append(np.zeros(_PITCH_REACH))
        self._movement = History(start=-_QUICK_REACH)
        self._movement.append(np.zeros(_QUICK_REACH))
        self._unfiltered = History()  # at the sound's rate. The preview takes it from here, to save a resampler's lag
        self._done = 0

    def needed(self, frames: int) -> int:
        """Return how many samples it takes before `push` has given this many frames."""
        movement = self._band_filters[0].needed(frames * _MOVEMENT_FRAME)  # always later than the sound
        return self._to_sound_rate.needed(self._to_movement_rate.needed(movement))

    def push(self, x: Floats) -> Floats:
        self._take_sound(self._to_sound_rate.push(x))
        return self._frames()

    def finish(self) -> Floats:
        self._take_sound(self._to_sound_rate.finish())
        self._take_movement(self._to_movement_rate.finish())
        self._bands.append(np.array([band.finish() for band in self._band_filters]).T)
        self._sound.append(self._sound_filter.finish())
        self._sound.append(np.zeros(2 * _PITCH_REACH + PREVIEW_FRAMES * _SOUND_FRAME))
        _repeat_last(self._movement, _QUICK_REACH)
        _repeat_last(self._unfiltered, (PREVIEW_FRAMES + 1) * _SOUND_FRAME + _PREVIEW_REACH)
        return self._frames()

    def _take_sound(self, x: Floats) -> None:
        self._unfiltered.append(x)
        self._sound.append(self._sound_filter.push(x))
        self._take_movement(self._to_movement_rate.push(x))

    def _take_movement(self, x: Floats) -> None:
        self._movement.append(x)
        self._bands.append(np.array([band.push(x) for band in self._band_filters]).T)

    def _frames(self) -> Floats:
        start, stop = self._done, self._bands.stop // _MOVEMENT_FRAME
        out = np.zeros((stop - start, COLUMNS))
        if stop == start:
            return out
        bands = _take(self._bands, start, stop, _MOVEMENT_FRAME, 0)
        movement = _take(self._movement, start, stop, _MOVEMENT_FRAME, _QUICK_REACH)
        first, last = start + PREVIEW_FRAMES, stop + PREVIEW_FRAMES
        later_movement = _take(self._unfiltered, first, last, _SOUND_FRAME, _PREVIEW_REACH)
        later_sound = self._sound.span(first * _SOUND_FRAME, last * _SOUND_FRAME)
        sound = _take(self._sound, start, stop, _SOUND_FRAME, _PITCH_REACH)
        _measure(bands, sound, later_sound, out)
        _measure_quick(movement, _MOVEMENT_FRAME, _quick_taps(_MOVEMENT_FRAME + 2 * _QUICK_REACH), QUICK_LOW, out)
        _measure_quick(later_movement, _SOUND_FRAME, _quick_taps(_SOUND_FRAME + 2 * _PREVIEW_REACH), PREVIEW_LOW, out)
        self._done = stop
        return out


def _take(history: History, start: int, stop: int, frame_size: int, reach: int) -> Floats:
    """Return the samples of these frames, with `reach` more on each side. Forget what later frames do not need."""
    samples = history.span(start * frame_size - reach, stop * frame_size + reach)
    history.forget_before(stop * frame_size - reach)
    return samples


def _repeat_last(history: History, count: int) -> None:
    history.append(np.repeat(history.span(history.stop - 1, history.stop), count))


def _low_pass(cutoff_hz: float, rate_hz: float, reach: int) -> Floats:
    taps = np.sinc(2 * cutoff_hz / rate_hz * np.arange(-reach, reach + 1)) * np.kaiser(2 * reach + 1, 7.0)
    return taps / taps.sum()


@cache
def _sound_taps() -> Floats:
    taps = -_low_pass(_SOUND_EDGE_HZ, _SOUND_RATE_HZ, _SOUND_REACH)
    taps[_SOUND_REACH] += 1
    return taps


@cache
def _band_taps() -> list[Floats]:
    """Return the taps of the sway filter and of each movement band.

    The sway filter is a smoothed slope. The others pass no polynomial up to degree 5, so no slow sway.
    """
    time = np.linspace(-1, 1, 2 * _MOVEMENT_REACH + 1)
    window = np.kaiser(len(time), 4.0)
    powers = np.vander(time, 6)
    polynomial_part = (window[:, None] * powers) @ np.linalg.solve(powers.T * window @ powers, powers.T)
    low_passes = [_low_pass(edge, _MOVEMENT_RATE_HZ, _MOVEMENT_REACH) for edge in _MOVEMENT_EDGES_HZ]
    slope = time * window
    bands = [taps - polynomial_part @ taps for taps in np.diff(low_passes, axis=0)]
    return [slope / np.abs(np.fft.rfft(slope, 4096)).max(), *bands]


@cache
def _quick_taps(samples: int) -> Floats:
    """Return the quick bands' taps: rows of orthogonal polynomials under a window.

    Degrees 0 and 1, which hold posture and sway, are left out.
    """
    time = np.linspace(-1, 1, samples)
    root_window = np.sqrt(np.kaiser(len(time), 5.0))[:, None]
    basis, _ = np.linalg.qr(root_window * np.vander(time, 2 + len(_QUICK_COLUMNS), increasing=True))
    return np.ascontiguousarray((root_window * basis).T[2:]) / np.linalg.norm(root_window)


@kernel
def _measure_quick(x: Floats, frame_size: int, taps: Floats, first_column: int, out: Floats) -> None:
    for frame in range(len(out)):
        for row in range(len(taps)):
            column = first_column + _QUICK_COLUMNS[row] - QUICK_LOW
            out[frame, column] += dot(taps[row], x[frame * frame_size :]) ** 2


@kernel
def _measure(bands: Floats, sound: Floats, later_sound: Floats, out: Floats) -> None:
    scratch = np.zeros((3, _SOUND_FRAME + 2 * _PITCH_REACH + 1))
    for frame in range(len(out)):
        for i in range(frame * _MOVEMENT_FRAME, (frame + 1) * _MOVEMENT_FRAME):
            for band in range(bands.shape[1]):
                out[frame, band] += bands[i, band] ** 2 / _MOVEMENT_FRAME
            out[frame, MOVEMENT] += (bands[i, LOW] + bands[i, MIDDLE] + bands[i, HIGH]) ** 2 / _MOVEMENT_FRAME
        out[frame, WAVE] = bands[frame * _MOVEMENT_FRAME, LOW] + bands[frame * _MOVEMENT_FRAME, MIDDLE]
        around = sound[frame * _SOUND_FRAME : (frame + 1) * _SOUND_FRAME + 2 * _PITCH_REACH]
        for i in range(_PITCH_REACH, _PITCH_REACH + _SOUND_FRAME):
            out[frame, SOUND] += around[i] ** 2 / _SOUND_FRAME
        later = later_sound[frame * _SOUND_FRAME : (frame + 1) * _SOUND_FRAME]
        out[frame, PREVIEW_SOUND] = dot(later, later) / _SOUND_FRAME
        out[frame, PERIODICITY] = _periodicity(around, scratch[0], scratch[1], scratch[2])


@kernel
def _periodicity(x: Floats, energy: Floats, cross: Floats, norm: Floats) -> float:
    """Return the highest peak of the normalised cross-correlation over pitches of 50 to 500 Hz.

    Every argument but `x` is overwritten.
    """
    total = 0.0
    best = 0.0
    for i in range(_SOUND_FRAME + 2 * _PITCH_REACH):
        total += x[i] * x[i]
        energy[i + 1] = total
    for lag in range(_SHORTEST_PERIOD - 1, _LONGEST_PERIOD + 2):
        early = (_SOUND_FRAME + 2 * _PITCH_REACH - _PITCH_WINDOW - lag) // 2
        total = 0.0
        late = early + lag
        for i in range(_PITCH_WINDOW):
            total += x[np.uint64(early + i)] * x[np.uint64(late + i)]  # unsigned indices let it vectorise
        cross[lag] = total
        norm[lag] = (energy[early + _PITCH_WINDOW] - energy[early]) * (energy[late + _PITCH_WINDOW] - energy[late])
    for lag in range(_SHORTEST_PERIOD - 1, _LONGEST_PERIOD + 2):
        cross[lag] = cross[lag] / np.sqrt(norm[lag]) if norm[lag] > 0 else 0.0
    for lag in range(_SHORTEST_PERIOD, _LONGEST_PERIOD + 1):
        rise = cross[lag] - cross[lag - 1]
        fall = cross[lag] - cross[lag + 1]
        # A period is seldom a whole number of samples: take the top of the parabola.
        norm[lag] = cross[lag] + (rise - fall) ** 2 / (8 * (rise + fall)) if (rise > 0) & (fall >= 0) else 0.0
    for lag in range(_SHORTEST_PERIOD, _LONGEST_PERIOD + 1):
        best = max(best, norm[lag])
    return min(best, 1.0)
