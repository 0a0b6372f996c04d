"""What a child process does with PortAudio. It imports little, so that it starts quickly.

A job sends its parent tuples, of which the first item names the message.
"""

import os
import queue
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing import parent_process
from typing import Any, NamedTuple

SAMPLE_BYTES = 4  # 32-bit floats hold a 16- or 24-bit converter's samples exactly

_INPUT_LATENCY_S = 0.1
_OUTPUT_LATENCY_S = 0.08
_WRITTEN_S = 0.02  # at a time
_MOST_HELD_S = 30  # for a parent that does not collect; the rest is a gap
_MOST_REAL_CHANNELS = 8  # a device that claims more is a sound server, which would mix any number
_CHECK_SERVER_S = 0.2
_WASAPI_RAW = 1  # PortAudio's eStreamOptionRaw


class Failure(Exception):
    """Its arguments are a code, which the parent words, and a detail."""


class OpenedInput(NamedTuple):
    name: str
    identity: str  # the same after it is plugged in again
    rate_hz: float
    own_rate_hz: float | None  # where a sound server tells it
    channels: int
    mode: str  # how it was opened


class _ServerSource(NamedTuple):
    name: str
    rate_hz: float
    channels: int


def run(job: Callable[..., None], parent: Any, *arguments: Any) -> None:
    """Be the child process: do the job, and end without the clean-up that could block."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # ALSA and PortAudio print there
    try:
        job(_portaudio(), parent, *arguments)
    except Failure as failure:
        parent.send(("failed", *failure.args))
    except Exception as error:
        parent.send(("failed", "refused", str(error)))
    finally:
        os._exit(0)


def list_inputs(sounddevice: Any, parent: Any) -> None:
    parent.send(("inputs", list(_inputs(sounddevice))))


def capture(sounddevice: Any, parent: Any, wanted: str, rate_hz: float | None, channels: int) -> None:
    """Send `opened`, then `samples` with their first index, time of arrival and overflow flag, until it fails."""
    name, device = _choose_input(sounddevice, wanted)
    most = device["max_input_channels"]
    width = most if most <= _MOST_REAL_CHANNELS else channels
    _check_channels(most, channels)
    stream = _Capture(sounddevice, device, rate_hz or device["default_samplerate"], width)
    server = _connect_to_server()
    source = _source_in_use(server)
    if source:  # PortAudio knows neither the rate nor the channels behind a server, which would convert to any
        _check_channels(source.channels, channels)
        own_format = (rate_hz or source.rate_hz, 2 if source.channels == 2 else channels)
        if own_format != (stream.rate_hz, stream.channels):
            stream.close()
            stream = _Capture(sounddevice, device, *own_format)
        threading.Thread(target=stream.watch_for_swap, args=[server, source.name], daemon=True).start()
    identity = source.name if source else _without_card_number(name)
    own_rate_hz = source.rate_hz if source else None
    parent.send(("opened", OpenedInput(name, identity, stream.rate_hz, own_rate_hz, stream.channels, stream.mode)))
    stream.send_to(parent)


def play(sounddevice: Any, parent: Any, rate_hz: int) -> None:
    """Play the bytes that the parent sends, and tell it how many seconds have been heard, and at what time."""
    size = round(_WRITTEN_S * rate_hz) * SAMPLE_BYTES
    written_s = 0.0
    with sounddevice.RawOutputStream(rate_hz, channels=1, dtype="float32", latency=_OUTPUT_LATENCY_S) as stream:
        while True:
            piece = parent.recv()
            for at in range(0, len(piece), size):
                stream.write(part := piece[at : at + size])
                written_s += len(part) / SAMPLE_BYTES / rate_hz
                parent.send(("played", written_s - stream.latency, written_s, time.perf_counter()))


def ways_to_open(sounddevice: Any, host: str) -> Iterator[tuple[str, Any]]:
    """Yield each mode with its settings, best first. Windows filters an input unless it is exclusive or raw."""
    if "WASAPI" not in host:
        yield "plain", None
        return
    yield "exclusive", sounddevice.WasapiSettings(exclusive=True)
    raw = sounddevice.WasapiSettings(auto_convert=True)
    raw._streaminfo.streamOption = _WASAPI_RAW  # sounddevice has no public way to ask
    yield "raw", raw


def choose_name(names: list[str], wanted: str) -> str:
    """Return the name that is `wanted`, or else the only one that holds it."""
    if wanted in names:
        return wanted
    part = _without_card_number(wanted).casefold()
    fitting = [name for name in names if _without_card_number(name).casefold() == part]
    fitting = fitting or [name for name in names if wanted.casefold() in name.casefold()]
    if len(fitting) != 1:
        raise Failure("ambiguous" if fitting else "missing", ", ".join(map(repr, fitting or names)) or "none")
    return fitting[0]


class _Capture:
    """An input stream that has started. Its callback only queues, so it never waits for the parent."""

    def __init__(self, sounddevice: Any, device: dict[str, Any], rate_hz: float, channels: int) -> None:
        self.channels = channels
        self._outbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._taken = 0
        self._queued = 0
        self._sent = 0
        ways = list(ways_to_open(sounddevice, sounddevice.query_hostapis(device["hostapi"])["name"]))
        for self.mode, settings in ways:
            try:
                self._stream = sounddevice.RawInputStream(
                    rate_hz,
                    device=device["index"],
                    channels=channels,
                    dtype="float32",
                    latency=_INPUT_LATENCY_S,
                    extra_settings=settings,
                    callback=self._take,
                    finished_callback=lambda: self._outbox.put(("failed", "ended", "")),
                    dither_off=True,
                )
                break
            except sounddevice.PortAudioError:
                if self.mode == ways[-1][0]:
                    raise
        self.rate_hz: float = self._stream.samplerate
        self._stream.start()

    def close(self) -> None:
        self._stream.close()

    def send_to(self, parent: Any) -> None:
        while True:
            parent.send(message := self._outbox.get())
            if message[0] != "samples":
                return
            self._sent += len(message[-1])

    def watch_for_swap(self, server: Any, source_name: str) -> None:
        """Watch until the stream comes from another input, and report that.

        When an input is removed, the server moves its stream to another without a word.
        """
        sure = 0
        while True:
            taken = self._taken
            source = _source_in_use(server)
            if source and source.name != source_name:
                self._outbox.put(("swapped", sure))
                return
            sure = taken if source else sure
            time.sleep(_CHECK_SERVER_S)

    def _take(self, data: Any, count: int, _times: Any, status: Any) -> None:
        if self._queued - self._sent < _MOST_HELD_S * self.rate_hz * self.channels * SAMPLE_BYTES:
            self._outbox.put(("samples", self._taken, time.perf_counter(), status.input_overflow, bytes(data)))
            self._queued += len(data)
        self._taken += count


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(0)


def _portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise Failure("no_portaudio", str(error)) from error
    return sounddevice


def _inputs(sounddevice: Any) -> dict[str, dict[str, Any]]:
    """Return the devices that record, each under a name of its own. Windows lists each several times over."""
    hosts = [host["name"] for host in sounddevice.query_hostapis()]
    devices = [device for device in sounddevice.query_devices() if device["max_input_channels"]]
    inputs: dict[str, dict[str, Any]] = {}
    for device in [each for each in devices if "WASAPI" in hosts[each["hostapi"]]] or devices:
        namesakes = sum(other["name"] == device["name"] for other in inputs.values())
        inputs[f"{device['name']} #{namesakes + 1}" if namesakes else device["name"]] = device
    return inputs


def _choose_input(sounddevice: Any, wanted: str) -> tuple[str, dict[str, Any]]:
    inputs = _inputs(sounddevice)
    name = choose_name(list(inputs), wanted)
    return name, inputs[name]


def _without_card_number(name: str) -> str:
    """Return the name without its ALSA card number, which is given anew each time that the card is plugged in."""
    return re.sub(r" \(hw:\d+,\d+\)$", "", name)


def _check_channels(available: int, needed: int) -> None:
    if needed > available:
        raise Failure("too_few_channels", str(available))


def _connect_to_server() -> Any:
    """Return a connection to Linux's sound server, PulseAudio or PipeWire, or None where there is none."""
    if sys.platform != "linux":
        return None
    try:
        import pulsectl
    except OSError:  # without its library, no stream goes through it
        return None
    server = pulsectl.Pulse("swallowscope", connect=False)
    try:
        server.connect(autospawn=False)
    except pulsectl.PulseError:
        return None
    return server


def _source_in_use(server: Any) -> _ServerSource | None:
    """Return the server's input that this process records from, if it has one."""
    if server is None:
        return None
    import pulsectl

    try:
        for stream in server.source_output_list():
            if stream.proplist.get("application.process.id") == str(os.getpid()):
                source = server.source_info(stream.source)
                return _ServerSource(source.name, source.sample_spec.rate, source.channel_count)
    except (pulsectl.PulseError, pulsectl.PulseDisconnected):  # the stream is between two inputs, or has ended
        pass
    return None
