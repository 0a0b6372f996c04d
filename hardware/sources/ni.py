"""The NI USB-6210, through the nidaqmx package. Tested against a scripted driver, never yet on hardware."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import nidaqmx
import numpy as np
from nidaqmx import constants, errors
from nidaqmx.stream_readers import AnalogUnscaledReader

from hardware.rig import Rig
from hardware.scaling import wired_channel
from hardware.source import STALLED, FoundInput, Setup, Source, SourceError
from hardware.stream import Samples, StreamInfo

_log = logging.getLogger(__name__)

TAKES = ("rig", "rate_hz")

_READS_PER_S = 10  # far more than this overflows the box's own buffer
_TIMEOUT_S = 1.0
_TRIGGER_TIMEOUT_S = 0.25  # if the first read fails, the trigger is dated no better than this
_LATE_S = 0.3
_CONVERT_MARGIN = 1.1  # so that a scan still fits in a sample after the driver has rounded the rate
_UNKNOWN = "unknown"
_DRIVER_BUFFER_S = 30
_PULSE_S = 0.1  # three frames of video

_TERMINAL_MODES = {
    "rse": constants.TerminalConfiguration.RSE,
    "nrse": constants.TerminalConfiguration.NRSE,
    "differential": constants.TerminalConfiguration.DIFF,
}
# NI-DAQmx's error codes.
_TIMED_OUT = (-200284, -200474)
_OVERFLOWED = (-200279, -200361, -200010)
_CAUSES = {
    (-200279,): "The computer did not collect the device's samples in time.",
    (-200361, -200010): "The device's own buffer overflowed. Plug it straight into the computer, not a hub.",
    _TIMED_OUT: STALLED,
    (-50405, -88705, -88708, -88709, -88710, -200045, -201003, -200324): (
        "The device is unplugged, or its USB connection failed. Plug it in again."
    ),
    (-50103, -200022): "Another program is using the device. Close LabVIEW, SignalExpress or NI MAX.",
    (-200220,): "No device called {device} is plugged in. `swallowscope devices` lists those that are.",
    (-200170,): "{device} lacks one of the rig's inputs.",
    (-200077, -200081, -200332): "{device} cannot do the rig's rate or range.",
    (-200473,): "The device was stopped by the driver or by another program.",
}

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Device:
    name: str
    product: str
    serial: str
    simulated: bool  # by NI's driver

    def __str__(self) -> str:
        caveat = " (simulated by the driver)" if self.simulated else ""
        return f"{self.name}  {self.product}, serial {self.serial}{caveat}"


def find_inputs() -> list[FoundInput]:
    with _explained(""):
        devices = [_describe(device) for device in nidaqmx.system.System.local().devices]
    return [FoundInput(device.name, "ni", str(device)) for device in devices]


def connect(address: str, setup: Setup) -> Source:
    rig = setup.wired_rig()
    return NiSource(rig.changed(device=address or rig.box.device))


def driver_version() -> str:
    with _explained(""):
        return ".".join(map(str, nidaqmx.system.System.local().driver_version))


class NiSource(Source):
    """Continuous, hardware-timed acquisition of raw codes. The sync pulse or trigger is used once only."""

    free_running = True
    reconnects = True
    may_repeat = True

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._box = rig.box
        self._tasks: list[Any] = []  # the inputs, then the sync pulse if one is due
        self._synchronised = False
        self._aborted_task: Any = None
        self._was_late = False
        self._known_scaling: list[list[float]] | None = None
        self.awaiting_trigger = rig.box.sync == "trigger"

    def open(self) -> StreamInfo:
        try:
            with _explained(self._box.device):
                return self._configure()
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        with _explained(self._box.device):
            for task in reversed(self._tasks):  # the pulse is armed first, and fires as sampling starts
                task.start()
        self._synchronised = not self.awaiting_trigger

    def read(self) -> Samples:
        task = self._tasks[0]
        codes = np.zeros((len(self._box.inputs), self._block), np.int16)
        timeout_s = _TRIGGER_TIMEOUT_S if self.awaiting_trigger else _TIMEOUT_S
        began = time.monotonic()
        fault = None
        try:
            count = self._reader.read_int16(codes, self._block, timeout_s)
        except errors.Error as error:
            fault = error
            count = max(0, getattr(error, "samps_per_chan_read", 0))
        if task is self._aborted_task:  # the samples could be of a new start, at an unknown time
            raise SourceError(STALLED)
        code = getattr(fault, "error_code", None)
        # A time-out costs no sample. One that ends long after it was due means that this process was paused.
        is_late = code in _TIMED_OUT and time.monotonic() - began > timeout_s + _LATE_S and not self._was_late
        self._was_late = is_late
        is_expected = is_late or (self.awaiting_trigger and (fault is None or code in _TIMED_OUT))
        if self.awaiting_trigger and (count or code in _OVERFLOWED):
            self.missed_trigger = count == 0
            self.awaiting_trigger = False
            self._synchronised = True
        samples = _unpack(codes, count)
        if fault and not is_expected:
            raise SourceError(_explain(fault, self._box.device), samples) from fault
        if count == 0 and not is_expected:
            raise SourceError(STALLED)
        return samples

    def interrupt(self) -> None:
        for task in self._tasks[:1]:
            self._aborted_task = task
            with suppress(Exception):  # the task may be closed meanwhile
                task.control(constants.TaskMode.TASK_ABORT)

    def close(self) -> None:
        while self._tasks:
            with suppress(errors.Error):  # an unplugged device cannot be told to stop
                self._tasks.pop().close()

    def _configure(self) -> StreamInfo:
        rig = self._rig
        box = self._box
        task = self._new_task()
        channels = [
            task.ai_channels.add_ai_voltage_chan(
                f"{box.device}/ai{wire.number}",
                terminal_config=_TERMINAL_MODES[box.terminal_mode],
                min_val=-box.range_for(wire.role),
                max_val=box.range_for(wire.role),
            )
            for wire in box.inputs
        ]
        task.timing.cfg_samp_clk_timing(box.rate_hz, sample_mode=constants.AcquisitionType.CONTINUOUS)
        rate_hz = task.timing.samp_clk_rate  # the driver moves a rate that its clock cannot divide down to
        self._block = round(rate_hz / _READS_PER_S)
        task.in_stream.input_buf_size = self._block * _READS_PER_S * _DRIVER_BUFFER_S
        # Otherwise a read starts a stopped task again, and joins two stretches of signal without a word.
        _try_driver_property(lambda: setattr(task.in_stream, "auto_start", False))
        # One channel is apt to show in the next after a TTL's step, or behind a bare sensor's 32 kilohms.
        if len(channels) > 1 and ("sync" in box.roles or rig.sensor.coupling == "dc"):
            _try_driver_property(lambda: _spread_conversions(task, rate_hz * len(channels)))
        if not self._synchronised:
            self._configure_sync(task)
        self._reader = AnalogUnscaledReader(task.in_stream)
        volts = self._scaling(channels)
        device = _describe(nidaqmx.system.Device(box.device))
        return StreamInfo(
            rate_hz=rate_hz,
            channels=tuple(wired_channel(rig, *pair) for pair in zip(box.inputs, volts, strict=True)),
            dtype="<i2",
            origin="simulator" if device.simulated else "device",
            rig=rig,
            details={
                "product": device.product,
                "serial": None if device.serial == _UNKNOWN else device.serial,
                "convert_rate_hz": _try_driver_property(lambda: task.timing.ai_conv_rate),
                "ranges_v": _try_driver_property(lambda: [channel.ai_rng_high for channel in channels]),
                "fifo_samples": _try_driver_property(lambda: task.in_stream.input_onbrd_buf_size),
                "code_to_volts": volts,
            },
        )

    def _scaling(self, channels: list[Any]) -> list[list[float]]:
        """Return each channel's scaling coefficients, or those known from before if the driver refuses.

        The driver ties a device's name to one box, so after a replug what it said before still holds.
        """
        try:
            scaling = [list(channel.ai_dev_scaling_coeff) for channel in channels]
        except errors.Error:
            if self._known_scaling is None:
                raise
            return self._known_scaling
        self._known_scaling = self._known_scaling or scaling
        return scaling

    def _configure_sync(self, inputs: Any) -> None:
        device = self._box.device
        line = f"/{device}/PFI{self._box.sync_line}"
        if self._box.sync == "trigger":
            inputs.triggers.start_trigger.cfg_dig_edge_start_trig(line)
        elif self._box.sync == "pulse":
            pulse = self._new_task()
            counter = pulse.co_channels.add_co_pulse_chan_time(f"{device}/ctr0", high_time=_PULSE_S)
            counter.co_pulse_term = line
            pulse.timing.cfg_implicit_timing(constants.AcquisitionType.FINITE, samps_per_chan=1)
            pulse.triggers.start_trigger.cfg_dig_edge_start_trig(f"/{device}/ai/StartTrigger")

    def _new_task(self) -> Any:
        self._tasks.append(nidaqmx.Task())
        return self._tasks[-1]


def _unpack(codes: Samples, count: int) -> Samples:
    """Return the codes as samples x channels.

    The driver packs a short read at the front of the array, channel after channel.
    """
    channels = len(codes)
    return np.ascontiguousarray(codes.reshape(-1)[: channels * count].reshape(channels, count).T)


def _spread_conversions(task: Any, conversions_hz: float) -> None:
    """Give the one amplifier all the time there is to settle on each channel, so that less of the last one shows."""
    slowest_hz = conversions_hz * _CONVERT_MARGIN
    if slowest_hz < task.timing.ai_conv_rate:
        task.timing.ai_conv_rate = slowest_hz


def _describe(device: Any) -> Device:
    return Device(
        name=device.name,
        product=_try_driver_property(lambda: device.product_type) or _UNKNOWN,
        serial=_try_driver_property(lambda: f"{device.serial_num:X}") or _UNKNOWN,
        simulated=bool(_try_driver_property(lambda: device.is_simulated)),
    )


def _try_driver_property(ask: Callable[[], _Value]) -> _Value | None:
    """Get or set a property that a recording can do without, and return None if the driver refuses.

    After a replug, a working device may refuse to tell its properties.
    """
    try:
        return ask()
    except Exception as error:
        _log.warning("The driver refused a property: %s %s", type(error).__name__, getattr(error, "error_code", ""))
        return None


@contextmanager
def _explained(device: str) -> Iterator[None]:
    try:
        yield
    except errors.Error as error:  # not DaqError, which a missing driver's error is not
        raise SourceError(_explain(error, device)) from error


def _explain(error: Exception, device: str) -> str:
    if isinstance(error, errors.DaqNotFoundError):
        return "The NI-DAQmx driver is not installed. Install NI-DAQmx from ni.com to record from a USB-6210."
    if isinstance(error, errors.DaqNotSupportedError):
        return "The NI-DAQmx driver does not exist for this system. Record from a USB-6210 on Windows."
    if isinstance(error, errors.DaqFunctionNotSupportedError):
        return "The NI-DAQmx driver is too old. Install a current NI-DAQmx from ni.com."
    code = getattr(error, "error_code", None)
    for codes, cause in _CAUSES.items():
        if code in codes:
            return f"{cause.format(device=device)} (NI error {code}.)"
    first_line = str(error).strip().partition("\n")[0]
    return f"The device failed: {first_line} (NI error {code}.)"
