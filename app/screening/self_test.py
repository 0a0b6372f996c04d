"""`devices --check`: the whole path from the device to the disk, for a few seconds, as text to send on."""

import platform
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.files import app_folder, make_folder
from app.recordings.session import Session
from app.recordings.session_writer import SessionWriter
from app.screening.capture import Capture
from app.screening.channels import sensors_of
from app.screening.monitor import ADVICE, Monitor
from app.screening.recorder import time_left_s
from app.screening.rigs import SIMULATOR, make_source
from dsp_core.errors import UserError
from hardware.rig import Rig

Line = tuple[bool | None, str]  # passed, failed, or only for the record

_CLOCK_TOLERANCE = 0.02  # a few seconds against the computer's clock show no more than a gross error
_SLOWEST_WRITE_S = 0.25


def self_test(device: str, rig: Rig, seconds: float) -> Iterator[Line]:
    yield (
        None,
        f"Swallowscope {version('swallowscope')}, nidaqmx {version('nidaqmx')}, "
        f"Python {platform.python_version()}, {platform.platform()}",
    )
    yield None, f"Rig: {rig.model_dump_json(exclude={'whitening', 'format'})}"
    try:
        if device != SIMULATOR:
            from hardware import ni

            yield (
                True,
                f"NI-DAQmx {ni.driver_version()} sees: {', '.join(map(str, ni.list_devices())) or 'no device'}",
            )
        # A trigger that nobody sends would hang the test, and a pulse could start the X-ray's recorder.
        capture = Capture(make_source(device, rig.changed(sync="none")), seconds)
        yield None, f"Device: {capture.info.details}"
        yield from _check_stream(capture, rig)
        yield from _check_channels(capture)
        yield from _check_disk(capture)
    except UserError as error:
        yield False, str(error)


def _check_stream(capture: Capture, rig: Rig) -> Iterator[Line]:
    rate_hz, gaps = capture.info.rate_hz, capture.gaps()
    yield None, f"Rate: {rig.rate_hz:g} Hz asked for, {rate_hz:.4f} Hz given"
    yield (
        not (gaps or capture.warnings),
        " ".join([f"{capture.samples} samples, {len(gaps)} gaps.", *capture.warnings]),
    )
    if len(capture.arrivals) > 4:
        clock_s, counts = np.transpose(capture.arrivals[len(capture.arrivals) // 3 :])  # once it is under way
        measured_hz = np.polyfit(clock_s - clock_s[0], counts, 1)[0]
        yield (
            bool(abs(measured_hz / rate_hz - 1) < _CLOCK_TOLERANCE),
            f"Rate by the computer's clock: {measured_hz:.0f} Hz",
        )
        yield None, f"Longest wait for samples: {np.diff(clock_s).max() * 1000:.0f} ms"


def _check_channels(capture: Capture) -> Iterator[Line]:
    monitor, values = Monitor(capture.info), capture.array()
    reports = [report for item in capture.read() for report in monitor.push(item)]
    for sensor in sensors_of(capture.info) if reports else ():
        x, unit = values[:, sensor.column], sensor.channel.unit
        problem = next(filter(None, (report[sensor.role].problem for report in reports)), None)
        figures = (
            f"{sensor.name}: mean {np.nanmean(x):.4f} {unit}, deviation {np.nanstd(x):.4f} {unit}, "
            f"floor {reports[-1][sensor.role].floor_per_root_hz * 1e6:.0f} micro-{unit} per root hertz"
        )
        yield problem is None, f"{figures}; {problem} ({ADVICE[problem]})" if problem else figures


def _check_disk(capture: Capture) -> Iterator[Line]:
    with TemporaryDirectory(dir=make_folder(app_folder("sessions"))) as folder:
        path, slowest_s = Path(folder, "self-test.swallow"), 0.0
        writer = SessionWriter.create(path, capture.info)
        for item in capture.read():
            began = time.monotonic()
            writer.append([item])
            slowest_s = max(slowest_s, time.monotonic() - began)
        writer.close()
        with Session(path) as session:
            yield (
                np.array_equal(session.array(), capture.array(), equal_nan=True),
                "The session reads back as written",
            )
        yield slowest_s < _SLOWEST_WRITE_S, f"Slowest write to disk: {slowest_s * 1000:.0f} ms"
        yield None, f"Space for {time_left_s(Path(folder), capture.info) / 3600:.1f} hours"
