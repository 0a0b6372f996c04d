"""`devices --check`: the whole path from the device to the disk, for a few seconds, as a report to send on."""

import platform
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from traceback import extract_tb

import numpy as np

from app.files import app_folder, make_folder, retry_while_locked, unused_path, write_text
from app.screening.devices.capture import Capture
from app.screening.live.recorder import time_left_s
from app.screening.pipeline.channels import sensors_of
from app.screening.pipeline.sync_line import SyncLine
from app.screening.quality.monitor import ADVICE, NO_BODY_SIGNAL, Monitor
from app.session.locations import folder_warning
from app.session.reader import Session
from app.session.writer import SessionWriter
from dsp_core.errors import UserError
from dsp_core.messages import Code
from hardware.rig import Rig
from hardware.roles import AXES
from hardware.source import UPRIGHT_G, Setup
from hardware.sources import SIMULATOR, connect, find_inputs, kind_of
from hardware.stream import Block

Line = tuple[bool | None, str]  # passed, failed, or only for the record

SECONDS = 5.0

_MOST_AC_MEAN_G = 0.5
_CLOCK_TOLERANCE = 0.02  # a few seconds against the computer's clock show no more than a gross error
_SLOWEST_WRITE_S = 0.25


class Dump(Code):
    """Lines that hold every setting, written for a developer."""

    RIG_SETTINGS = "Rig: {settings}"
    DEVICE_SETTINGS = "Device: {settings}"


def report_text(lines: Iterable[Line]) -> str:
    """Return the report as text, without the user's home folder, whose name is often their own."""
    words = {True: "PASS", False: "FAIL", None: "    "}
    text = "".join(f"{words[passed]} {line}\n" for passed, line in lines)
    with suppress(RuntimeError):
        if Path.home().name:
            return text.replace(str(Path.home()), "~")
    return text


def save_report(lines: Iterable[Line], path: Path | None = None, *, overwrite: bool = False) -> Path:
    """Save the report, by default among the app's own files, and return its path."""
    stem = f"self-test-{datetime.now():%Y-%m-%d_%H%M%S}"
    path = path or unused_path(make_folder(app_folder("self-tests")), stem, ".txt")
    write_text(path, report_text(lines), overwrite=overwrite)
    return path


def self_test(source: str, setup: Setup, seconds: float) -> Iterator[Line]:
    yield None, f"Swallowscope {version('swallowscope')}, Python {platform.python_version()}, {platform.platform()}"
    if source == SIMULATOR:
        yield None, "This is a test of the simulator. It says nothing of any hardware."
    try:
        if kind_of(source) == "ni":
            from hardware.sources.ni import driver_version

            seen = ", ".join(found.name for found in find_inputs("ni")) or "no device"
            yield True, f"NI-DAQmx {driver_version()}, through nidaqmx {version('nidaqmx')}, sees: {seen}"
        capture = Capture(connect(source, replace(setup, resting_g=UPRIGHT_G)), seconds)
        if rig := capture.info.rig:
            yield (
                None,
                Dump.RIG_SETTINGS(settings=rig.model_dump_json(exclude={"sensor": {"whitening"}, "format": True})),
            )
            yield from ((None, remark) for remark in (*rig.remarks(), *capture.info.remarks))
        yield None, Dump.DEVICE_SETTINGS(settings=capture.info.details)
        yield from _check_stream(capture)
        yield from _check_channels(capture)
        if rig and rig.wiring:
            yield from _check_coupling(capture, rig)
        yield from _describe_sync(capture)
        yield from _check_disk(capture)
    except UserError as error:
        yield False, str(error)
    except Exception as error:  # on first contact with hardware, this is the very thing to report
        yield False, f"Unexpected {type(error).__name__}: {error}"
        yield from ((None, f"in {Path(at.filename).name}:{at.lineno}") for at in extract_tb(error.__traceback__))


def _check_stream(capture: Capture) -> Iterator[Line]:
    rate_hz = capture.info.rate_hz
    gaps = capture.gaps()
    wiring = capture.info.rig and capture.info.rig.wiring
    asked = f"{wiring.rate_hz:g} Hz asked for, " if wiring else ""
    yield None, f"Rate: {asked}{rate_hz:.4f} Hz given"
    yield (
        not (gaps or capture.warnings),
        " ".join([f"{capture.samples} samples, {len(gaps)} gaps.", *capture.warnings]),
    )
    if len(capture.arrivals) > 4:
        measured_hz = clock_rate_hz(capture.arrivals, rate_hz)
        is_right = abs(measured_hz / rate_hz - 1) < _CLOCK_TOLERANCE
        has_own_clock = capture.info.origin != "simulator"
        yield is_right if has_own_clock else None, f"Rate by the computer's clock: {measured_hz:.0f} Hz"
        waits_s = np.diff([clock_s for clock_s, _ in capture.arrivals])
        yield None, f"Longest wait for samples: {waits_s.max() * 1000:.0f} ms"


def clock_rate_hz(arrivals: list[tuple[float, int]], stated_hz: float) -> float:
    """Measure the sampling rate by the computer's clock.

    Samples arrive late but never early, so the promptest arrivals of the first and last thirds give the rate.
    """
    third = len(arrivals) // 3
    (first_s, first), (last_s, last) = (
        min(part, key=lambda arrival: arrival[0] - arrival[1] / stated_hz)
        for part in (arrivals[:third], arrivals[-third:])
    )
    return (last - first) / (last_s - first_s) if last_s > first_s else float("inf")


def _check_channels(capture: Capture) -> Iterator[Line]:
    monitor = Monitor(capture.info)
    values = capture.array()
    reports = [report for item in capture.read() for report in monitor.push(item)]
    for sensor in sensors_of(capture.info) if reports else ():
        x = values[:, sensor.column]
        unit = sensor.channel.unit
        problems = (report[sensor.role].problem for report in reports)
        problem = next((name for name in problems if name not in (None, NO_BODY_SIGNAL)), None)  # it lies on a table
        figures = (
            f"{sensor.name}: mean {np.nanmean(x):.4f} {unit}, deviation {np.nanstd(x):.4f} {unit}, "
            f"floor {reports[-1][sensor.role].floor_per_root_hz * 1e6:.0f} micro-{unit} per root hertz"
        )
        yield problem is None, f"{figures}; {problem} ({ADVICE[problem]})" if problem else figures


def _check_coupling(capture: Capture, rig: Rig) -> Iterator[Line]:
    values = capture.array()
    if not np.isfinite(values).any():
        return
    means_g = [np.nanmean(values[:, column]) for role, column in capture.info.sensors.items() if role in AXES]
    if rig.sensor.coupling == "dc":
        yield None, f"Gravity on these axes: {np.linalg.norm(means_g):.3f} g"
    elif np.max(np.abs(means_g), initial=0) > _MOST_AC_MEAN_G:
        yield False, "An axis rests far from 0 V, as an AC amplifier's cannot. For a bare sensor, choose DC coupling."


def _describe_sync(capture: Capture) -> Iterator[Line]:
    blocks = [item for item in capture.read() if isinstance(item, Block)]
    for column, channel in enumerate(capture.info.channels):
        if channel.role == "sync" and blocks:
            volts = np.abs(channel.scale(np.concatenate([block.samples[:, column] for block in blocks])))
            line = SyncLine(capture.info)
            marks = sum(len(line.push(block)) for block in blocks)
            yield None, f"Sync input: {volts.min():.2f} to {volts.max():.2f} V, {marks} marks"


def _check_disk(capture: Capture) -> Iterator[Line]:
    folder = make_folder(app_folder("sessions"))
    path = unused_path(folder, "self-test", ".swallow")
    slowest_s = 0.0
    writer = SessionWriter.create(path, capture.info)
    try:
        with closing(writer):
            for item in capture.read():
                began = time.monotonic()
                writer.append([item])
                slowest_s = max(slowest_s, time.monotonic() - began)
        with Session(path) as session:
            is_same = np.array_equal(session.array(), capture.array(), equal_nan=True)
    finally:
        with suppress(OSError):
            retry_while_locked(path.unlink)
    yield is_same, "The session reads back as written"
    yield slowest_s < _SLOWEST_WRITE_S, f"Slowest write to disk: {slowest_s * 1000:.0f} ms"
    yield None, f"Space for {time_left_s(folder, capture.info) / 3600:.1f} hours"
    if warning := folder_warning(folder):
        yield False, warning
