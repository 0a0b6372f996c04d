"""A short span of a recording at every stage of cleaning, for a close look."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.screening.pipeline.channels import SensorChannel, sensors_of
from app.session.recording import Recording
from dsp_core.arrays import Floats, runs
from dsp_core.cleaning.denoising import denoise, finest_filled_level
from dsp_core.cleaning.detrending import COMMON_KNOT_HZ, remove_trend
from dsp_core.cleaning.whitening import equal_gain_taps, whiten
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, resample
from hardware.roles import Role
from hardware.stream import Block

STAGES = ("raw", "whitened", "detrended", "cleaned")

_SHORTEST_S = 0.3
_SPECTRUM_SIZE = 256
_SPECTRUM_HOP = 32


@dataclass(frozen=True, eq=False)
class Signal:
    """NaN in gaps."""

    start_s: float
    rate_hz: float
    values: Floats

    def outline(self, start_s: float, stop_s: float, most_bins: int = 1100) -> tuple[Floats, Floats]:
        """Return times and values to draw: the samples if they are few, else a zigzag between minima and maxima."""
        first, last = (int((at_s - self.start_s) * self.rate_hz) for at_s in (start_s, stop_s))
        first = max(first, 0)
        x = self.values[first : max(last + 2, 0)]
        if len(x) <= 2 * most_bins:
            return self.start_s + (first + np.arange(len(x))) / self.rate_hz, x
        edges = np.arange(0, len(x), len(x) // most_bins)
        zigzag = np.column_stack([np.fmin.reduceat(x, edges), np.fmax.reduceat(x, edges)])
        return np.repeat(self.start_s + (first + edges) / self.rate_hz, 2), zigzag.ravel()


@dataclass(frozen=True, eq=False)
class Spectrogram:
    start_s: float
    seconds: float
    top_hz: float
    decibels: Floats  # time x frequency


@dataclass(frozen=True, eq=False)
class CloseUp:
    start_s: float
    stop_s: float
    signals: dict[tuple[Role, str], Signal]
    spectrograms: dict[Role, Spectrogram]


def close_up(recording: Recording, start_s: float, stop_s: float) -> CloseUp:
    rate_hz = recording.info.rate_hz
    start = max(0, int(start_s * rate_hz))
    stop = min(recording.samples, int(stop_s * rate_hz) + 1)
    raw = {sensor: np.full(max(0, stop - start), np.nan) for sensor in sensors_of(recording.info)}
    for block in (item for item in recording.read(start, stop) if isinstance(item, Block)):
        for sensor, x in raw.items():
            x[block.start - start : block.stop - start] = sensor.values(block.samples)
    result = CloseUp(start_s, stop_s, {}, {})
    for sensor, x in raw.items():
        stages = _stages(sensor, Signal(start / rate_hz, rate_hz, x))
        result.signals.update({(sensor.role, name): signal for name, signal in zip(STAGES, stages, strict=True)})
        result.spectrograms[sensor.role] = _spectrogram(stages[2], 4000.0 if sensor.role == "mic" else 1000.0)
    return result


def _stages(sensor: SensorChannel, raw: Signal) -> list[Signal]:
    rate_hz = raw.rate_hz if sensor.role == "mic" else PROCESSING_RATE_HZ
    scale = rate_hz / raw.rate_hz
    out = np.full((3, int(len(raw.values) * scale) + 2), np.nan)
    for start, stop in runs(np.isfinite(raw.values)):
        if stop - start >= _SHORTEST_S * raw.rate_hz:
            white = whiten(
                resample(raw.values[start:stop], raw.rate_hz, rate_hz), equal_gain_taps(sensor.role, sensor.taps)
            )
            level = white if sensor.role == "mic" else remove_trend(white, rate_hz, COMMON_KNOT_HZ)
            clean = denoise(level, noise_level=finest_filled_level(raw.rate_hz, rate_hz))
            at = int(start * scale)
            out[:, at : at + len(white)] = white, level, clean
    return [raw, *(Signal(raw.start_s, rate_hz, row) for row in out)]


def _spectrogram(signal: Signal, top_hz: float) -> Spectrogram:
    x = np.pad(resample(np.nan_to_num(signal.values), signal.rate_hz, 2 * top_hz), _SPECTRUM_SIZE // 2)
    frames = sliding_window_view(x, _SPECTRUM_SIZE)[::_SPECTRUM_HOP] * np.hanning(_SPECTRUM_SIZE)
    decibels = 20 * np.log10(np.abs(np.fft.rfft(frames)) + 1e-12)
    return Spectrogram(signal.start_s, len(frames) * _SPECTRUM_HOP / (2 * top_hz), top_hz, decibels)
