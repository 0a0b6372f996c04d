"""How high a channel's band reaches, whatever its sampling rate.

A floor that falls shows a filter. A level one shows nothing, since a converter adds its noise after any filter. So a
band counts as passed only where a sound rose out of the floor as the neck moved, or where the floor is the sensor's
rated noise. All constants are ours: `benchmarks/hearing.py` measures what they give.
"""

from dataclasses import dataclass

import numpy as np

from dsp_core.arrays import Flags, Floats, runs
from dsp_core.quality.band_powers import BANDS_HZ, FRAMES_PER_S, BandPowers, noise_floor

COUGH_BAND_HZ = 400.0  # the narrowest band in which a cough is told from a swallow

_LOW, _MIDDLE, _FIRST_OF_SOUND, _HIGH, _TOP = 1, 2, 4, 5, 6  # of the bands: at 35, 80, 200, 330 and 700 Hz
_FEWEST_FRAMES = 10
_RISE = 5.0  # times the floor: noise seldom gets there
_STOPPED_DB = 8.5  # from 80 to 330 Hz, a first-order filter at 50 Hz loses 11 dB, and pink noise 6
_STOPPED_IN_RUMBLE_DB = 50.0  # a real throat microphone's floor fell by 40 dB
_FALLING_DB = 3.0  # over the same span. Such a floor may be a filter's, with a converter's noise added
# A sound may be so much weaker than the strongest band below it. Anything weaker may have leaked through a filter, or
# be an image of resampling or a harmonic of clipping.
_WEAKER_DB = 20.0
_WEAKER_IF_SUSPECT_DB = 8.0  # where the floor falls, or a sound may be a muffled cough
_LEVEL_DB = 7.0  # a weaker click will do if it falls less than this from 200 to 700 Hz. Any filter there takes 11
_PLAIN_RISE = 30.0  # times the floor, for that click: nearer to it, the floor levels any spectrum
_MOVING = 2.0  # times the usual movement
_CLICK_FRAMES = 3  # at most, of the seven around it
_LASTING_FRAMES = 4  # of the seven around a sound must be lively. An electrical spike fills two
_COUGH_FRAMES = 3  # at least
_STIRRING = 3.0  # times the movement at rest
_MUFFLED_DB = (11.0, 4.0)  # from 80 Hz, a first-order filter loses less than this to 200 Hz, and more than this to 330
_RATED = (0.25, 4.0)  # times the power of a sensor's rated noise


@dataclass(frozen=True)
class Band:
    """The bounds that a recording sets on a channel's bandwidth."""

    at_least_hz: float  # 0 where nothing shows that it passes sound
    at_most_hz: float

    @property
    def is_narrow(self) -> bool:
        """Whether it is known to stop short of a cough's frequencies."""
        return self.at_most_hz < COUGH_BAND_HZ

    @property
    def passes_coughs(self) -> bool:
        return self.at_least_hz > 0 and not self.is_narrow


def measure_band(
    powers: BandPowers, rate_hz: float, *, is_microphone: bool = False, rated_floor: float | None = None
) -> Band:
    """Return the bounds on a channel's bandwidth. `rated_floor` is a known sensor's noise, per root hertz.

    A microphone's floor is the body's rumble, which falls as steeply as most filters'. There sounds must tell.
    """
    densities = powers.densities[powers.is_alive]
    if len(densities) < _FEWEST_FRAMES:
        return Band(0.0, rate_hz / 2)
    floor = noise_floor(densities, powers.freedoms)
    passed = _bands_passed(densities, floor, is_microphone, rated_floor) if len(floor) > _HIGH else []
    first = max(passed, default=_LOW)
    least_db = _STOPPED_IN_RUMBLE_DB if is_microphone else _STOPPED_DB
    stopped = [k for k in range(first + 1, len(floor)) if _db(floor[first:k].max() / floor[k]) >= least_db]
    at_most_hz = float(BANDS_HZ[stopped[0]][0]) if stopped else rate_hz / 2
    return Band(min(float(BANDS_HZ[first][1]), at_most_hz) if passed else 0.0, at_most_hz)


def _bands_passed(densities: Floats, floor: Floats, is_microphone: bool, rated_floor: float | None) -> list[int]:
    """Return the bands of sound that the channel has shown to pass."""
    fall_db = _db(floor[_MIDDLE] / floor[_HIGH])
    if fall_db >= _STOPPED_DB and not is_microphone:
        return []
    rises = densities > _RISE * floor
    lasts = _count_around(rises.max(axis=1)) >= _LASTING_FRAMES
    if not is_microphone:
        lasts &= _is_moving(densities)
    is_falling = fall_db >= _FALLING_DB
    is_muffled = _muffled_blasts(densities, rises)
    least_share = 10 ** (-(_WEAKER_IF_SUSPECT_DB if is_falling or is_muffled.any() else _WEAKER_DB) / 10)
    passed = []
    for k in range(_FIRST_OF_SOUND, len(floor)):
        is_sound = rises[:, k] & lasts & ~is_muffled & (densities[:, k] > least_share * densities[:, :k].max(axis=1))
        if is_falling and not is_microphone:  # a cough is loud enough to force a gentle filter, and a click is not
            is_sound &= _count_around(rises[:, k]) <= _CLICK_FRAMES
        if is_sound.any():
            passed.append(k)
    if len(floor) > _TOP:
        is_level = densities[:, _TOP] > 10 ** (-_LEVEL_DB / 10) * densities[:, _FIRST_OF_SOUND:_TOP].max(axis=1)
        is_plain = densities[:, _TOP] > _PLAIN_RISE * floor[_TOP]
        passed += [_TOP] if (is_level & is_plain & lasts).any() and not is_falling else []
    is_rated = rated_floor and all(_RATED[0] < floor[k] / rated_floor**2 < _RATED[1] for k in (_LOW, _HIGH))
    return [*passed, _HIGH] if is_rated and not is_falling else passed


def _is_moving(densities: Floats) -> Flags:
    """Return where the neck moves. Any other sound may be a cable's crackle, or a voice that forced a filter."""
    movement = _count_around(densities[:, : _LOW + 1].sum(axis=1))
    return movement > _MOVING * np.median(movement)


def _muffled_blasts(densities: Floats, rises: Flags) -> Flags:
    """Return the frames of each sound that may be a cough behind a first-order filter.

    It breaks out of rest, outlasts a click, and from its start falls with frequency as that filter does.
    """
    movement = np.convolve(densities[:, 0], np.ones(FRAMES_PER_S) / FRAMES_PER_S, "valid")
    stirring = _STIRRING * np.quantile(movement, 0.2)
    is_muffled = np.zeros(len(densities), bool)
    for start, stop in runs(rises[:, _MIDDLE:_HIGH].max(axis=1)):
        before = densities[max(0, start - 5) : max(1, start - 1), 0]
        if stop - start >= _COUGH_FRAMES and before.mean() < stirring:
            sound = densities[start : start + _COUGH_FRAMES].mean(axis=0)
            to_200_db, to_330_db = (_db(sound[_MIDDLE] / sound[k]) for k in (_FIRST_OF_SOUND, _HIGH))
            is_muffled[start:stop] = to_200_db < _MUFFLED_DB[0] and to_330_db > _MUFFLED_DB[1]
    return is_muffled


def _count_around(flags: Flags | Floats) -> Floats:
    return np.convolve(flags, np.ones(7), "same")


def _db(ratio: float) -> float:
    return float(10 * np.log10(ratio))
