"""Measure how fast a board sends: by the computer's clock, and by its own time stamps or counter."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hardware.board.lines import Row

TICKS_PER_S = {"time_us": 1e6, "counter": None, "time_ms": 1e3}  # the columns that can date a line, the best first
DRIFT = 0.01  # how far a rate that was measured for a second or two may be off

# Not from the papers: all are chosen by judgement.
_COARSE_TICKS = 4  # stamps with fewer to a sample show their rounding
_JITTERY = 0.2  # with more scatter, one step does not tell how many samples it spans
_CLEAR_BEAT = 12  # times the power that chance gives


def rounded_rate(rate_hz: float, within: float) -> float:
    """Return the round rate that lies within this share of a measured one, or else the measured one."""
    round_hz = float(f"{rate_hz:.2g}")
    return round_hz if abs(round_hz / rate_hz - 1) <= within else rate_hz


def clock_rate(arrived_s: Sequence[float], indices: Sequence[float]) -> float | None:
    """Return the rate that the promptest arrivals show. None is early, so they lie on the lower convex hull."""
    hull: list[tuple[float, float]] = []
    for index, time_s in zip(indices, arrived_s, strict=True):
        if hull and index <= hull[-1][0]:
            continue
        while len(hull) > 1:
            (first, first_s), (last, last_s) = hull[-2:]
            if (last_s - first_s) * (index - first) < (time_s - first_s) * (last - first):
                break
            hull.pop()
        hull.append((index, time_s))
    for (first, first_s), (last, last_s) in pairwise(hull):
        if last >= (hull[0][0] + hull[-1][0]) / 2 and last_s > first_s:
            return (last - first) / (last_s - first_s)
    return None


@dataclass(frozen=True)
class Stamps:
    """How a column of time stamps, or a counter, moves on."""

    column: int
    step: float  # ticks from one sample to the next
    scatter: float  # how far apart rounding and jitter put the stamps of sound lines, in samples
    tolerance: float  # how far a sound line's stamp may be from its place, in samples
    is_coarse: bool = False  # a tick is about a sample or more, so rounding can look like a loss or a repeat

    @classmethod
    def learn(cls, rows: Sequence[Row], column: int, ticks_per_s: float | None) -> "Stamps | None":
        """Return None if the column does not rise steadily."""
        stamps = np.array([row[column] for row in rows])
        steps = np.diff(stamps)
        step = float(np.median(steps))
        if ticks_per_s and step < _COARSE_TICKS and not (stamps % 1).any():
            return cls._learn_coarse(stamps, column, ticks_per_s)
        if step <= 0 or np.mean(steps > 0) < 0.8:
            return None
        counts = np.round(steps / step)
        near = (counts >= 0) & (counts <= 3)
        if not counts[near].any():
            return None
        scatter = float(np.quantile(abs(steps / step - counts)[near], 0.95))
        if ticks_per_s:
            run = max(np.split(stamps, np.flatnonzero(abs(steps) > 4 * step) + 1), key=len)
            if scatter > _JITTERY and len(run) > 8:
                return cls._learn_jittery(run, column, ticks_per_s)
            step = float(steps[near].sum() / counts[near].sum())
            step = ticks_per_s / rounded_rate(ticks_per_s / step, 1e-4 + 3 * scatter / len(steps))
        return cls(column, step, scatter, 0.5)

    @classmethod
    def _learn_jittery(cls, stamps: np.ndarray, column: int, ticks_per_s: float) -> "Stamps":
        """Take the step from the beat in the stamps' spectrum, which no loss moves, or else from their mean pace."""
        stamps = stamps - stamps.min()
        lines = np.arange(len(stamps))
        step = float(np.polyfit(lines, stamps, 1)[0])
        size = 512 * len(stamps)
        power = abs(np.fft.rfft(np.bincount(np.round(16 * stamps / step).astype(int)), size)) ** 2
        least = round(0.9 * size / 16)
        beat = least + int(power[least : 2 * least].argmax())
        has_beat = power[beat] > len(stamps) * max(_CLEAR_BEAT, len(stamps) / 16)  # jitter that adds up has a faint one
        step *= size / 16 / beat if has_beat else 1
        offsets = stamps / step - lines
        offsets -= offsets.mean()
        if has_beat and offsets[-8:].mean() - offsets[:8].mean() > 0.6:  # lines were lost, so go by the nearest beat
            turns = np.exp(2j * np.pi * offsets)
            offsets = np.angle(turns / turns.mean()) / (2 * np.pi)
        reach = float(np.quantile(abs(offsets), 0.99))
        step = ticks_per_s / rounded_rate(ticks_per_s / step, 1e-4 + reach / len(stamps))
        return cls(column, step, 2 * reach, max(0.5, 1.5 * reach))

    @classmethod
    def _learn_coarse(cls, stamps: np.ndarray, column: int, ticks_per_s: float) -> "Stamps | None":
        steps = np.diff(stamps)
        mean = steps[abs(steps - np.quantile(steps, 0.5, method="lower")) <= 1].mean()
        # Leave out the plain losses, wraps and garbling. An Arduino's millis() also skips a tick now and then.
        stamps = np.cumsum(np.append(0, steps[abs(steps - mean) < (1.6 if mean > 1.5 else 2.1)]))
        runs = sliding_window_view(stamps, min(21, len(stamps)))
        spans = runs[:, -1] - runs[:, 0]
        usual = np.quantile(spans, 0.5, method="lower")
        if usual <= 0:
            return None
        # A round rate gives one span throughout, but for the runs that hold a loss.
        is_regular = np.mean(spans == usual) > 0.8
        step = float(spans[abs(spans - usual) <= (not is_regular)].mean()) / (runs.shape[1] - 1)
        step = ticks_per_s / rounded_rate(ticks_per_s / step, 0.003)
        offsets = runs / step - np.arange(runs.shape[1])
        # A loss only ever raises the offsets, so their falls can be sought over longer runs.
        long = sliding_window_view(stamps / step - np.arange(len(stamps)), min(160, len(stamps)))
        falls = (np.maximum.accumulate(long, axis=1) - long).max(axis=1)
        scatter = float(max(np.median(np.ptp(offsets, axis=1)), np.median(falls)))
        return cls(column, step, scatter, max(0.5, 0.7 * scatter), is_coarse=step < 1.5)

    def rough_indices(self, rows: Sequence[Row]) -> list[float]:
        """Return the rows' places, well enough for a rate. A garbled stamp or a wrap counts as one step."""
        steps = np.diff([row[self.column] for row in rows]) / self.step
        is_back = steps < 0
        is_odd = is_back | np.append(is_back[1:], False) | np.append(False, is_back[:-1])
        return [0.0, *np.cumsum(np.where(is_odd, 1, steps)).tolist()]
