"""A recording's resting statistics, beside those of the papers' healthy adults."""

from itertools import combinations
from typing import Any

import numpy as np

from app.exam.boluses import boluses_in
from app.exchange.file_messages import naming
from app.research.printout import Printout, TextRows
from app.research.stretches import live_axes, longest_stretch
from app.screening.pipeline.channels import SensorChannel
from app.session.recording import Recording, RecordingError, describe_gaps
from dsp_core.arrays import Floats
from dsp_core.cleaning.denoising import denoise, finest_filled_level
from dsp_core.cleaning.whitening import whiten
from dsp_core.features.complexity import regularity_index, synchronization_index
from dsp_core.features.measures import bandwidth, peak_frequency, spectral_centroid
from dsp_core.rest_statistics import CRITICAL_Z, LEAST_WINDOWS, dfa_exponent, reverse_arrangement_z
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, resample
from hardware.roles import ROLE_NAMES
from models.events.whole_signal import find_events

WINDOWS_S = (0.15, 0.3, 0.5, 1.0)
LONGEST_S = 600

# Mean and mean deviation at rest, of 50 healthy adults (Sejdić et al. 2010, tables 3 and 5). Two published figures
# are not comparable with those computed here, and are left out: the DFA exponents are of recordings with swallows, over
# box sizes that are not stated, and the paper does not give the function behind its synchronization index.
HEALTHY: dict[str, dict[str, tuple[float, float]]] = {
    "ap": {
        "peak_frequency": (0.31, 0.14),
        "centroid": (4.32, 3.42),
        "bandwidth": (10.6, 4.78),
        "regularity": (0.999, 0.0),
    },
    "si": {
        "peak_frequency": (1.78, 2.65),
        "centroid": (12.9, 6.70),
        "bandwidth": (14.8, 6.69),
        "regularity": (0.999, 0.0),
    },
}
_HEALTHY_STATIONARY = {"ap": (0.30, 0.38, 0.42, 0.46), "si": (0.42, 0.56, 0.60, 0.68)}  # table 2, by window
STATISTICS = {
    "peak_frequency": "Peak frequency (Hz)",
    "centroid": "Centroid (Hz)",
    "bandwidth": "Bandwidth (Hz)",
    "regularity": "Regularity index",
    "dfa": "DFA exponent",
}


def baseline(recording: Recording, start_s: float = 0.0, seconds: float | None = None) -> dict[str, Any]:
    """Return statistics at rest of the whitened and denoised axes.

    By default they cover the first minute, or up to the first bolus.
    """
    rate_hz = recording.info.rate_hz
    if seconds is None:
        rests_s = [bolus.start / rate_hz - start_s for bolus in boluses_in(recording.marks)]
        seconds = min([60.0, *(rest_s for rest_s in rests_s if rest_s > 2)])
    if not (0 < seconds <= LONGEST_S and 0 <= start_s < recording.duration_s):
        problem = f"Choose up to {LONGEST_S} s, starting within the {recording.duration_s:g} s of {recording.path}."
        raise RecordingError(naming(recording.path, problem))
    start, signals = longest_stretch(recording, start_s, seconds, least_s=LEAST_WINDOWS * WINDOWS_S[0])
    raw, warnings = live_axes(recording, signals)
    if events := [e for e in find_events(np.column_stack(list(raw.values())), rate_hz) if e.kind != "noise"]:
        warnings.append(
            f"This is not rest: it holds {len(events)} swallows, words, coughs or movements. Choose a quieter part."
        )
    axes = {sensor.role: _cleaned(sensor, x, rate_hz) for sensor, x in raw.items()}
    return {
        "file": str(recording.path),
        "start_s": start / rate_hz,
        "duration_s": len(next(iter(raw.values()))) / rate_hz,
        "channels": {role: _statistics(x) for role, x in axes.items()},
        "synchronization": {
            f"{a}_{b}": synchronization_index(axes[a], axes[b]) for a, b in combinations(sorted(axes), 2)
        },
        "healthy": HEALTHY,
        "warnings": warnings,
    }


def baseline_printout(recording: Recording, start_s: float, seconds: float | None) -> Printout:
    result = baseline(recording, start_s, seconds)
    result["warnings"] += describe_gaps(recording.gaps(), recording.info.rate_hz)
    span = f"{recording.path}: {result['duration_s']:.1f} s from {result['start_s']:.1f} s"
    return Printout([span, baseline_rows(result)], result, result["warnings"])


def baseline_rows(result: dict[str, Any]) -> TextRows:
    def healthy(key: str, name: str) -> str:
        mean, deviation = HEALTHY.get(key, {}).get(name, (None, None))
        return "" if mean is None else f"{mean:g} ± {deviation:g}"

    rows = [["Channel", "Statistic", "Here", "Healthy adults"]]
    for role, found in result["channels"].items():
        rows += [
            [ROLE_NAMES[role], title, f"{found[name]:.3g}", healthy(role, name)] for name, title in STATISTICS.items()
        ]
        for k, test in enumerate(found["stationarity"]):
            usual = f"{_HEALTHY_STATIONARY[role][k]:.0%} are" if role in _HEALTHY_STATIONARY else ""
            here = f"{'yes' if test['stationary'] else 'no'} (z = {test['z']:.2f})"
            rows.append([ROLE_NAMES[role], f"Stationary, in windows of {test['window_s']:g} s", here, usual])
    for pair, index in result["synchronization"].items():
        names = " with ".join(ROLE_NAMES[role] for role in pair.split("_"))
        rows.append([names, "Synchronization index", f"{index:.3g}", ""])
    return rows


def whitened(sensor: SensorChannel, x: Floats, rate_hz: float) -> Floats:
    """Return the signal whitened, at the processing rate.

    The papers' amplifier let no offset through, so any offset is taken out.
    """
    return whiten(resample(x - x.mean(), rate_hz, PROCESSING_RATE_HZ), sensor.taps)


def _cleaned(sensor: SensorChannel, x: Floats, rate_hz: float) -> Floats:
    return denoise(whitened(sensor, x, rate_hz), noise_level=finest_filled_level(rate_hz, PROCESSING_RATE_HZ))


def _statistics(x: Floats) -> dict[str, Any]:
    sizes = {window_s: round(window_s * PROCESSING_RATE_HZ) for window_s in WINDOWS_S}
    tests = {
        window_s: reverse_arrangement_z(x, size) for window_s, size in sizes.items() if len(x) >= LEAST_WINDOWS * size
    }
    return {
        "peak_frequency": peak_frequency(x, PROCESSING_RATE_HZ),
        "centroid": spectral_centroid(x, PROCESSING_RATE_HZ),
        "bandwidth": bandwidth(x, PROCESSING_RATE_HZ),
        "regularity": regularity_index(x),
        "dfa": dfa_exponent(x),
        "stationarity": [
            {"window_s": window_s, "z": z, "stationary": abs(z) < CRITICAL_Z} for window_s, z in tests.items()
        ],
    }
