"""Whether a channel shows a living neck, or only a sensor's own noise."""

from functools import lru_cache

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import kernel
from dsp_core.median import median

# Not from the papers: all are chosen by judgement.
THINNED_HZ = 200  # enough for these checks
_BAND_HZ = (4.0, 35.0)  # the pulse and the larynx, above posture and below mains
_ENVELOPE_S = 0.15  # about one heart sound
_BEAT_S = (0.4, 1.5)  # 40 to 150 beats a minute
_BREATH_HZ = (0.12, 0.8)  # 7 to 48 breaths a minute
_TREMOR_HZ = (2.0, 12.0)  # of the muscles that hold the head
_ABOVE_TREMOR_HZ = (18.0, 35.0)  # a sensor's own noise is as strong here as there

# The tests show that steady Gaussian noise seldom passes these limits.
_UNEVEN = 4.5  # the envelope's peak over its median
_LEAST_SPREAD = 0.6  # the standard deviation of its logarithm
_LEAST_RHYTHM = 0.3  # its autocorrelation at one beat
_BREATH_OVER_FLOOR = 60.0  # in power density; also above a sensor's slow drift
_TREMOR_OVER_FLOOR = 2.3  # in power density
_BUSY = 4.0  # times the envelope's median
_BUSY_S = 0.7  # a swallow, a word or a nod is that busy for longer than a knock on the table is


def has_body_signal(x: Floats, rate_hz: float) -> bool:
    """Return whether 4 s or more of signal hold a pulse, breathing, tremor, or a movement too long for a knock."""
    parabolas = _parabolas(len(x))
    level = x - x[0]
    level -= (parabolas @ level) @ parabolas  # posture
    envelope = _envelope(level, rate_hz)
    usual = median(envelope)
    if usual <= 0:
        return False
    is_busy = np.count_nonzero(envelope > _BUSY * usual) >= _BUSY_S * rate_hz
    if is_busy or _has_pulse(envelope / usual, rate_hz) or _has_breathing(level, rate_hz):
        return True
    tremor, above = (median(_envelope(level, rate_hz, band_hz)) for band_hz in (_TREMOR_HZ, _ABOVE_TREMOR_HZ))
    return bool(tremor > _TREMOR_OVER_FLOOR * above)


def median_band_powers(axes: Floats, rate_hz: float) -> Floats:
    """Return each row's median power in the band of the pulse and the larynx."""
    in_band = _in_band(_without_slope(axes), rate_hz, _BAND_HZ)
    return np.array([median(_mean_power(axis, rate_hz)) for axis in in_band])


def is_uneven(x: Floats, rate_hz: float) -> bool:
    """Return whether anything at all, a heartbeat or a swallow, stands out of the noise."""
    envelope = _envelope(_without_slope(x), rate_hz)
    return bool(envelope.max() > _UNEVEN * median(envelope))


def thinned(x: Floats, step: int) -> Floats:
    """Return the mean of each `step` samples along the last axis. Any left over are dropped."""
    count = x.shape[-1] // step
    return x[..., : count * step].reshape(*x.shape[:-1], count, step).sum(axis=-1) / step


@lru_cache(maxsize=4)
def _parabolas(samples: int) -> Floats:
    """Return three orthonormal rows, of which every parabola is a sum."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, samples), 3))[0].T


def _envelope(x: Floats, rate_hz: float, band_hz: tuple[float, float] = _BAND_HZ) -> Floats:
    """Return the power density in a band, averaged over a moment."""
    return _mean_power(_in_band(x, rate_hz, band_hz), rate_hz)


def _without_slope(x: Floats) -> Floats:
    """Subtract the straight line from the first sample to the last, along the last axis."""
    first = x[..., :1]
    return x - first - (x[..., -1:] - first) * (np.arange(x.shape[-1]) / max(1, x.shape[-1] - 1))


def _in_band(x: Floats, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    """Band-pass the signal along the last axis."""
    samples = x.shape[-1]
    spectrum = np.fft.rfft(np.concatenate([x, x[..., ::-1]], axis=-1))
    return np.fft.irfft(spectrum * _band_gain(2 * samples, rate_hz, band_hz))[..., :samples]


def _mean_power(x: Floats, rate_hz: float) -> Floats:
    """Return the mean power over each moment. The ends, where the filter rings, are left out."""
    size = max(1, min(len(x) // 4, round(_ENVELOPE_S * rate_hz)))
    return _moving_mean(x[size:-size] ** 2, size)


@kernel
def _moving_mean(x: Floats, size: int) -> Floats:
    means = np.zeros(max(1, len(x) - size + 1))
    for shift in range(min(size, len(x))):
        later = x[shift:]
        for i in range(len(means)):
            means[i] += later[i]
    return means / size


@lru_cache(maxsize=16)
def _band_gain(samples: int, rate_hz: float, band_hz: tuple[float, float]) -> Floats:
    """Return the band's gain for each Fourier coefficient. It leaves the power of white noise as it is."""
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    gain = (1 - np.exp(-((hz / band_hz[0]) ** 4))) * np.exp(-((hz / band_hz[1]) ** 6))
    return gain / np.sqrt(np.mean(gain**2))


def _has_pulse(envelope: Floats, rate_hz: float) -> bool:
    logarithm = np.log(np.clip(envelope, 0.05, 10.0))  # so that one knock does not outweigh the beats
    logarithm -= logarithm.mean()
    if logarithm.std() < _LEAST_SPREAD:
        return False
    correlation = np.fft.irfft(np.abs(np.fft.rfft(logarithm, 2 * len(logarithm))) ** 2)
    shortest, longest = (round(seconds * rate_hz) for seconds in _BEAT_S)
    return bool(correlation[shortest:longest].max() > _LEAST_RHYTHM * correlation[0])


def _has_breathing(x: Floats, rate_hz: float) -> bool:
    power = np.abs(np.fft.rfft(x * np.hanning(len(x)))) ** 2
    hz = np.fft.rfftfreq(len(x), 1 / rate_hz)
    floor = np.median(power[(hz > _BAND_HZ[0]) & (hz < _BAND_HZ[1])]) / np.log(2)
    return bool(power[(hz >= _BREATH_HZ[0]) & (hz <= _BREATH_HZ[1])].max() > _BREATH_OVER_FLOOR * floor)
