"""The NI USB-6210, through the nidaqmx package. Tested against a scripted driver, never yet on hardware."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants, errors
from nidaqmx.stream_readers import AnalogUnscaledReader

from hardware.rig import Rig
from hardware.scaling import wired_channel
from hardware.source import STALLED, Source, SourceError
from hardware.stream import Samples, StreamInfo

_READS_PER_S = 10  # far more than this overflows the box's own buffer
_TIMEOUT_S = 1.0
_DRIVER_BUFFER_S = 30
_PULSE_S = 0.1  # three frames of video

_TERMINAL_MODES = {
    "rse": constants.TerminalConfiguration.RSE,
    "nrse": constants.TerminalConfiguration.NRSE,
    "differential": constants.TerminalConfiguration.DIFF,
}
_TIMED_OUT = (-200284, -200474)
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
}


@dataclass(frozen=True)
class Device:
    name: str
    product: str
    serial: str
    simulated: bool  # by NI's driver

    def __str__(self) -> str:
        return f"{self.name}  {self.product}, serial {self.serial}" + " (simulated by the driver)" * self.simulated


def list_devices() -> list[Device]:
    """Raises SourceError, saying what to install, where there is no driver."""
    with _explained(""):
        return [_describe(device) for device in nidaqmx.system.System.local().devices]


def driver_version() -> str:
    with _explained(""):
        return ".".join(map(str, nidaqmx.system.System.local().driver_version))


class NiSource(Source):
    """Continuous, hardware-timed acquisition of raw codes. The sync pulse or trigger is used once only."""

    free_running = True
    reconnects = True

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._tasks: list[Any] = []  # the inputs, then the sync pulse if one is due
        self._synchronised = False
        self.awaiting_trigger = rig.sync == "trigger"

    def open(self) -> StreamInfo:
        try:
            with _explained(self._rig.device):
                return self._configure()
        except SourceError:
            self.close()
            raise

    def start(self) -> None:
        with _explained(self._rig.device):
            for task in reversed(self._tasks):  # the pulse is armed first, and fires as sampling starts
                task.start()
        self._synchronised = not self.awaiting_trigger

    def read(self) -> Samples:
        codes = np.zeros((len(self._rig.inputs), self._block), np.int16)
        try:
            count = self._reader.read_int16(codes, self._block, _TIMEOUT_S)
        except errors.Error as error:
            count = getattr(error, "samps_per_chan_read", 0)
            if not (self.awaiting_trigger and getattr(error, "error_code", 0) in _TIMED_OUT):
                raise SourceError(_explain(error, self._rig.device), self._taken(codes, count)) from error
        if count == 0 and not self.awaiting_trigger:
            raise SourceError(STALLED)
        return self._taken(codes, count)

    def interrupt(self) -> None:
        for task in self._tasks[:1]:
            with suppress(errors.Error):
                task.control(constants.TaskMode.TASK_ABORT)

    def close(self) -> None:
        while self._tasks:
            with suppress(errors.Error):  # an unplugged device cannot be told to stop
                self._tasks.pop().close()

    def _taken(self, codes: Samples, count: int) -> Samples:
        if count:
            self.awaiting_trigger, self._synchronised = False, True
        return np.ascontiguousarray(codes[:, :count].T)

    def _configure(self) -> StreamInfo:
        rig, task = self._rig, self._new_task()
        channels = [
            task.ai_channels.add_ai_voltage_chan(
                f"{rig.device}/ai{wire.number}",
                terminal_config=_TERMINAL_MODES[rig.terminal_mode],
                min_val=-rig.range_for(wire.role),
                max_val=rig.range_for(wire.role),
            )
            for wire in rig.inputs
        ]
        task.timing.cfg_samp_clk_timing(rig.rate_hz, sample_mode=constants.AcquisitionType.CONTINUOUS)
        rate_hz = task.timing.samp_clk_rate  # the driver moves a rate that its clock cannot divide down to
        self._block = round(rate_hz / _READS_PER_S)
        task.in_stream.input_buf_size = self._block * _READS_PER_S * _DRIVER_BUFFER_S
        if not self._synchronised:
            self._configure_sync(task)
        self._reader = AnalogUnscaledReader(task.in_stream)
        volts = [list(channel.ai_dev_scaling_coeff) for channel in channels]
        device = _describe(nidaqmx.system.Device(rig.device))
        return StreamInfo(
            rate_hz=rate_hz,
            channels=tuple(wired_channel(rig, *pair) for pair in zip(rig.inputs, volts, strict=True)),
            dtype="<i2",
            origin="simulator" if device.simulated else "device",
            rig=rig,
            details={
                "product": device.product,
                "serial": device.serial,
                "convert_rate_hz": task.timing.ai_conv_rate,
                "ranges_v": [channel.ai_rng_high for channel in channels],
                "code_to_volts": volts,
            },
        )

    def _configure_sync(self, inputs: Any) -> None:
        device = self._rig.device
        line = f"/{device}/PFI{self._rig.sync_line}"
        if self._rig.sync == "trigger":
            inputs.triggers.start_trigger.cfg_dig_edge_start_trig(line)
        elif self._rig.sync == "pulse":
            pulse = self._new_task()
            counter = pulse.co_channels.add_co_pulse_chan_time(f"{device}/ctr0", high_time=_PULSE_S)
            counter.co_pulse_term = line
            pulse.timing.cfg_implicit_timing(constants.AcquisitionType.FINITE, samps_per_chan=1)
            pulse.triggers.start_trigger.cfg_dig_edge_start_trig(f"/{device}/ai/StartTrigger")

    def _new_task(self) -> Any:
        self._tasks.append(nidaqmx.Task())
        return self._tasks[-1]


def _describe(device: Any) -> Device:
    return Device(device.name, device.product_type, f"{device.serial_num:X}", device.is_simulated)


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
    return f"The device failed: {str(error).strip().partition(chr(10))[0]} (NI error {code}.)"
