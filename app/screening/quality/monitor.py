"""Watch each channel's signal quality. Verdicts make their own checks, on the swallow itself."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from app.screening.pipeline.channels import SensorChannel, sensors_of
from dsp_core.arrays import Floats
from dsp_core.quality.body_signal import THINNED_HZ, has_body_signal, median_band_powers, thinned
from dsp_core.quality.faults import SignalLevels, is_clipped, is_flat, measure_levels
from dsp_core.streams.history import History
from hardware.roles import Role
from hardware.stream import Block, Gap, Samples, StreamInfo

WINDOW_S = 0.5
NO_BODY_SIGNAL = "no body signal"
PROCESSED = "filtered"  # by noise suppression or automatic gain

# Not from the papers: all are chosen by judgement.
_DETACHED_FLOOR = 0.15  # times the sensor's rated noise: a working sensor cannot be this quiet
_NOISY_FLOOR = 10.0  # in the same unit: more hides a weak swallow
_HARMLESS_HUM_G = 0.005  # half of the weakest swallow
_BODY_LEAST_S = 4.0  # a few heartbeats can show a neck
_BODY_S = 8.0  # it takes two breaths to rule one out
BODY_HOLDS_S = 2.0  # once it has shown, it is not looked for again within this time
_DROWNING = 4.0  # times the power at rest: a long swallow or a drink this strong hides the pulse
_DROWNED_S = 15.0  # for this long at most
UNWORN_SHOWS_S = _BODY_S + BODY_HOLDS_S + WINDOW_S  # at most this long after a sensor has come off
_CALM_WINDOWS = 4  # while nothing is suspect, only one in so many gets a spectrum, which is slow
_REMEMBERED_WINDOWS = 8  # a swallow or a word passes within this many; hum and noise stay

ADVICE = {
    "flat": "check the cable, any amplifier, and that the input is not muted",
    "detached": "quieter than a working sensor; check its cable and supply",
    "clipping": "lower the gain or widen the range",
    "hum": "check the grounding, and move cables away from mains leads",
    NO_BODY_SIGNAL: "no pulse or breathing; check that the sensor is taped to the neck",
    PROCESSED: "turn off the computer's noise suppression and automatic gain, which erase swallows",
    "noisy": "check the tape and the cable, and ask the participant to keep still",
}


@dataclass(frozen=True)
class Quality:
    problem: str | None  # a key of ADVICE
    floor_per_root_hz: float
    is_checking: bool = False  # no problem so far, but no pulse or breathing yet either
    is_brief: bool = False  # it clips in only one half of the window
    is_unworn: bool = False  # it shows no pulse or breathing, even if hum or noise is named as its problem


QualityReport = dict[Role, Quality]


class Monitor:
    """Reports on each window of half a second."""

    def __init__(self, info: StreamInfo) -> None:
        self._rate_hz = info.rate_hz
        self._size = round(WINDOW_S * info.rate_hz)
        self._recent: dict[SensorChannel, deque[SignalLevels]] = {
            s: deque(maxlen=_REMEMBERED_WINDOWS) for s in sensors_of(info)
        }
        self._spectrum_every = _CALM_WINDOWS * self._size
        self._held: list[Samples] = []
        self._due = 0  # where the next window starts
        self._body = _BodyWatch([sensor for sensor in self._recent if sensor.role != "mic"], info.rate_hz)

    @property
    def next_report_at(self) -> int:
        """The sample at which the next report is due. It comes once all before that one have been pushed."""
        return self._due + self._size

    def push(self, item: Block | Gap) -> list[QualityReport]:
        if isinstance(item, Gap):
            self._held = []
            self._due = item.stop
            self._body.restart(item.stop)
            return []
        self._body.push(item.samples)
        reports = []
        while item.stop > self._due:
            self._held.append(item.samples[max(0, self._due - item.start) : self._due + self._size - item.start])
            if item.stop < self._due + self._size:
                break
            window = self._held[0] if len(self._held) == 1 else np.concatenate(self._held)
            self._held = []
            worn = self._body.is_worn(self._due + self._size)
            reports.append({sensor.role: self._assess(sensor, sensor.values(window), worn) for sensor in self._recent})
            self._due += self._size
        return reports

    def _assess(self, sensor: SensorChannel, x: Floats, worn: bool | None) -> Quality:
        if is_flat(x):
            return Quality("flat", 0.0)
        recent = self._recent[sensor]
        is_due = self._due % self._spectrum_every < self._size
        if is_due or len(recent) < _REMEMBERED_WINDOWS or _is_suspect(recent[-1], sensor.rated_floor):
            recent.append(measure_levels(x, self._rate_hz))
        now = recent[-1]
        floor = min(level.floor_per_root_hz for level in recent)
        hum = min(level.hum for level in recent)
        rated = sensor.rated_floor
        settled = len(recent) >= _REMEMBERED_WINDOWS / 2
        problems = {
            "clipping": is_clipped(x, sensor.clip_level),
            "detached": rated and now.floor_per_root_hz < _DETACHED_FLOOR * rated,
            "hum": settled and hum > min(level.other for level in recent) and (not rated or hum > _HARMLESS_HUM_G),
            "noisy": len(recent) == _REMEMBERED_WINDOWS and rated and floor > _NOISY_FLOOR * rated,
            NO_BODY_SIGNAL: sensor.role != "mic" and worn is False,
        }
        usual = median(level.floor_per_root_hz for level in recent)
        problem = next((name for name, found in problems.items() if found), None)
        is_checking = problem is None and worn is None and sensor.role != "mic"
        is_unworn = bool(problems[NO_BODY_SIGNAL]) and problem not in ("clipping", "detached")
        is_brief = problem == "clipping" and not all(
            is_clipped(half, sensor.clip_level) for half in np.array_split(x, 2)
        )
        return Quality(problem, min(usual, 2 * floor), is_checking, is_brief, is_unworn)


def _is_suspect(levels: SignalLevels, rated: float | None) -> bool:
    """Return whether this window would be hum, noise or a detached sensor if it lasted."""
    is_off_rating = bool(rated and not _DETACHED_FLOOR * rated <= levels.floor_per_root_hz <= _NOISY_FLOOR * rated)
    return is_off_rating or levels.hum > levels.other


class _BodyWatch:
    """Keeps the last seconds of the axes, thinned. They are one sensor, so a pulse on any shows that it is worn."""

    def __init__(self, axes: list[SensorChannel], rate_hz: float) -> None:
        self._axes = axes
        self._step = max(1, round(rate_hz / THINNED_HZ))
        self._rate_hz = rate_hz / self._step
        self._most = round(_BODY_S * self._rate_hz)  # thinned samples
        self.restart(0)

    def restart(self, start: int) -> None:
        self._start = start
        self._kept = History(len(self._axes))
        self._spare = np.empty((len(self._axes), 0))
        self._quietest = np.full(len(self._axes), np.inf)
        self._seen_at = -np.inf  # the last sign of a body

    def push(self, samples: Samples) -> None:
        self._kept.forget_before(self._kept.stop - self._most)
        spare = self._spare.shape[1]
        raw = np.empty((len(self._axes), spare + len(samples)))
        raw[:, :spare] = self._spare
        for row, axis in zip(raw, self._axes, strict=True):
            row[spare:] = samples[:, axis.column]
        means = thinned(raw, self._step)
        self._kept.append(means.T)
        self._spare = raw[:, means.shape[1] * self._step :]

    def is_worn(self, at: int) -> bool | None:
        """Return whether the sensor is worn as of sample `at`, or None if it is too soon to tell.

        `at` is in the newest block.
        """
        stop = (at - self._start) // self._step
        count = min(stop, self._most)
        if count < _BODY_LEAST_S * self._rate_hz:
            return None
        if stop - self._seen_at < (BODY_HOLDS_S - WINDOW_S / 2) * self._rate_hz:
            return True
        axes = np.ascontiguousarray(self._kept.span(stop - count, stop).T)
        powers = median_band_powers(axes, self._rate_hz)
        self._quietest = np.minimum(self._quietest, powers)
        if any(has_body_signal(axis, self._rate_hz) for axis in axes):
            self._seen_at = stop
            return True
        if np.any(powers > _DROWNING * self._quietest) and stop - self._seen_at < _DROWNED_S * self._rate_hz:
            return True
        return None if stop < self._most else False
