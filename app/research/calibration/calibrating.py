"""Fit a rig's whitening filters from recordings of the sensor at rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.research.printout import Printout
from app.research.stretches import longest_stretch
from app.screening.devices.capture import Capture
from app.session.recording import Recording, RecordingError
from dsp_core.arrays import Floats
from dsp_core.cleaning.calibration import Whiteness, check_whiteness, fit_noise_model, spectrum
from dsp_core.cleaning.whitening import whiten
from dsp_core.quality.faults import is_clipped, is_flat
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, resample
from hardware.rig import Rig
from hardware.roles import AXES, ROLE_NAMES, Role
from hardware.source import UPRIGHT_G, Setup
from hardware.sources import connect
from hardware.wiring import Input

_LONGEST_S = 60  # the paper's
_MOST_TAPS_SHOWN = 12
_EDGE_SAMPLES = 32  # samples at either end that resampling has coloured


@dataclass(frozen=True, eq=False)
class ChannelFit:
    role: Role
    taps: Floats
    before: Whiteness
    after: Whiteness
    hz: Floats
    density_before: Floats
    density_after: Floats

    def __str__(self) -> str:
        finding = "white" if self.after.is_white else "NOT white: was the sensor still?"
        return (
            f"{ROLE_NAMES[self.role]}: order {len(self.taps) - 1}. Ljung-Box p {self.before.ljung_box_p:.3f} before, "
            f"{self.after.ljung_box_p:.3f} after ({finding}). Lilliefors (normality) p {self.after.lilliefors_p:.3f}."
        )


def record_at_rest(
    source: str, rig: Rig | None, seconds: float, progress: Callable[[float], None], rate_hz: float | None = None
) -> Capture:
    """Record the sensor as it lies on a table."""
    return Capture(connect(source, Setup(rig, rate_hz, resting_g=UPRIGHT_G)), seconds, progress)


def calibrate(recordings: Sequence[Recording], base: Rig | None = None) -> tuple[Rig, list[ChannelFit]]:
    """Fit whitening filters to recordings of noise, and return the rig and each channel's fit.

    The rig is `base`, or else that of the first recording, with the new filters.
    """
    noise: dict[Role, list[Floats]] = {}
    for recording in recordings:
        for role, x in _noise_in(recording).items():
            noise.setdefault(role, []).append(x)
    rate_hz = recordings[0].info.rate_hz
    if any("mic" in r.info.sensors and abs(r.info.rate_hz / rate_hz - 1) > 0.01 for r in recordings):
        raise RecordingError("A microphone's filter holds at one rate, and these recordings have several.")
    fits = [_fit(role, signals, rate_hz if role == "mic" else PROCESSING_RATE_HZ) for role, signals in noise.items()]
    rig = base or recordings[0].info.rig or _rig_for(list(noise), rate_hz)
    if rig.wiring is None:
        raise RecordingError("A noise calibration is for a sensor on the NI box. Other inputs need none.")
    if "mic" in noise and abs(rig.box.rate_hz / rate_hz - 1) > 0.01:
        raise RecordingError(
            f"The microphone was recorded at {rate_hz:g} Hz, but the rig runs at {rig.box.rate_hz:g} Hz."
        )
    return rig.changed(whitening=rig.sensor.whitening | {fit.role: fit.taps.tolist() for fit in fits}), fits


def fits_printout(fits: list[ChannelFit]) -> Printout:
    """Return each fit with its first taps, and a table of the spectra before and after."""
    lines = []
    bands = list(pairwise((0, 100, 300, 1000, 2000, 3500, 5000)))
    rows = [["Micro-units per root hertz", *(f"{low}-{high} Hz" for low, high in bands)]]
    for fit in fits:
        taps = ", ".join(f"{tap:.4f}" for tap in fit.taps[:_MOST_TAPS_SHOWN])
        lines += [str(fit), f"  taps: {taps}{', ...' if len(fit.taps) > _MOST_TAPS_SHOWN else ''}"]
        for when, density in (("before", fit.density_before), ("after", fit.density_after)):
            levels = (np.sqrt(np.mean(density[(low <= fit.hz) & (fit.hz < high)] ** 2)) for low, high in bands)
            rows.append([f"{ROLE_NAMES[fit.role]} {when}", *(f"{level * 1e6:.4g}" for level in levels)])
    return Printout([*lines, rows])


def _noise_in(recording: Recording) -> dict[Role, Floats]:
    rate_hz = recording.info.rate_hz
    noise = {}
    if rate_hz < 0.99 * PROCESSING_RATE_HZ:
        raise RecordingError(
            f"{recording.path}: whitening works at 10 kHz, so {rate_hz:g} Hz is too slow to calibrate it."
        )
    for sensor, x in longest_stretch(recording, 0, _LONGEST_S, least_s=1.0)[1].items():
        if is_flat(x) or is_clipped(x, sensor.clip_level):
            fault = "flat" if is_flat(x) else "clipping"
            raise RecordingError(
                f"{recording.path}: {sensor.name} is {fault}. Record the sensor connected and at rest."
            )
        noise[sensor.role] = (
            x if sensor.role == "mic" else resample(x, rate_hz, PROCESSING_RATE_HZ)[_EDGE_SAMPLES:-_EDGE_SAMPLES]
        )
    return noise


def _fit(role: Role, signals: list[Floats], rate_hz: float) -> ChannelFit:
    taps = fit_noise_model(signals)
    x = max(signals, key=len)
    white = whiten(x - x.mean(), taps)[len(taps) :]
    hz, before = spectrum(x, rate_hz)
    _, after = spectrum(white, rate_hz)
    return ChannelFit(role, taps, check_whiteness(x), check_whiteness(white, len(taps) - 1), hz, before, after)


def _rig_for(roles: list[Role], rate_hz: float) -> Rig:
    inputs = [Input(role=role, number=number) for number, role in enumerate(roles)]
    part = "ADXL327" if set(AXES) <= set(roles) else "ADXL322"
    return Rig().changed(name="Calibrated rig", inputs=inputs, part=part, rate_hz=float(np.round(rate_hz)))
