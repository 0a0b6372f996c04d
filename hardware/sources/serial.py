"""A board on a serial port that prints numbers, a sample a line. Tested on a pseudo-terminal, never yet on hardware."""

import errno
import logging
import math
import re
import threading
import time
from bisect import bisect_left
from collections import deque
from contextlib import suppress
from itertools import groupby
from time import perf_counter
from typing import NamedTuple

import numpy as np
import serial
from serial.tools import list_ports

from hardware.board_lines import Format, Line, Row, Sieve, Splitter, commonest_shape
from hardware.board_timing import (
    DRIFT,
    LOST_LINES,
    TICKS_PER_S,
    Missing,
    Placed,
    StampedTimeline,
    Stamps,
    Timeline,
    clock_rate,
    length_of,
    rounded_rate,
)
from hardware.loss_finder import LossFinder
from hardware.rig import Rig
from hardware.roles import AXES, ROLE_NAMES, SENSOR_ROLES, Role, parse_columns
from hardware.sensor import Sensor
from hardware.source import FoundInput, Setup, Source, SourceError
from hardware.stream import Channel, Gap, Samples, StreamInfo

_log = logging.getLogger(__name__)

TAKES = ("rig", "rate_hz", "channels", "units", "counts_per_g", "baud")

COUNTS = "counts"
BARE_RIG = Rig(name="Serial board", sensor=Sensor(kind="accelerometer"), wiring=None)

_BAUD = 115_200
_UNITS = {"g": "g", "mg": "mg", "m/s2": "m/s²", "m/s^2": "m/s²", "m/s²": "m/s²", COUNTS: COUNTS}
_DRIVER_BUFFER_BYTES = 1 << 20
_MOST_CHUNKS = 100_000  # minutes of any board
_MOST_BYTES = 1 << 24
_TICK_S = 0.05

# Not from the papers: all are chosen by judgement.
_LOWEST_RATE_HZ = 49  # a board's 50 Hz is seldom exact
_BOOT_S = 5.0  # opening the port resets many boards
_RESET_S = 2.5
_LEAST_MEASURING_S = 1.2
_LONGEST_MEASURING_S = 8.0
_LEAST_LINES = 8
_STEADY = 0.005
_AGREEING = 0.02
_SAME_BOARD = 0.04
_SILENCE_S = 0.6
_OVERDUE_S = 1.0
_KEPT_S = 10.0
_LEAST_LOSS_S = 0.05

_Chunk = tuple[float, bytes]  # when it arrived, by `perf_counter`


def find_inputs() -> list[FoundInput]:
    """Return the serial ports, less the built-in ones that Linux lists whether or not they exist."""
    ports = [port for port in list_ports.comports() if not (port.hwid == "n/a" and "/ttyS" in port.device)]
    return sorted(FoundInput(f"serial:{port.device}", "serial", port.description) for port in ports)


def connect(address: str, setup: Setup) -> Source:
    columns = parse_columns(setup.channels, TICKS_PER_S) if setup.channels else []
    _check_scale(setup, columns)
    return SerialSource(address or _only_port(), columns, setup)


def _only_port() -> str:
    found = [each.source for each in find_inputs()]
    if not found:
        raise SourceError("No serial board is plugged in. Plug it in, with a cable that carries data.")
    if len(found) > 1:
        raise SourceError(f"There are several serial ports. Give --source one of {', '.join(found)}.")
    return found[0].partition(":")[2]


def _check_scale(setup: Setup, columns: list[str]) -> None:
    """Refuse a rig that is not a board's, and settings that state the scale twice."""
    rig = setup.rig or BARE_RIG
    if rig.wiring or rig.sensor.part or rig.sensor.kind != "accelerometer":
        raise SourceError(f"The rig {rig.name} is not a serial board's. Leave --rig out, or make one by calibrating.")
    if setup.units and setup.units.lower() not in _UNITS:
        raise SourceError(f"For a board, --units must be g, mg, m/s2 or counts, not {setup.units!r}.")
    if setup.counts_per_g is not None and not 0 < setup.counts_per_g < math.inf:
        raise SourceError(f"--counts-per-g must be above 0, not {setup.counts_per_g:g}.")
    scales = {
        f"--units {setup.units}": setup.units and setup.units.lower() != COUNTS,
        "--counts-per-g": setup.counts_per_g,
        "the tilt calibration in --rig": rig.sensor.tilt,
    }
    if len(given := [name for name, value in scales.items() if value]) > 1:
        raise SourceError(f"Both {given[0]} and {given[1]} say what the board's numbers mean. Give only one.")
    for role in AXES:
        if rig.sensor.tilt and role in columns and role not in rig.sensor.tilt:
            raise SourceError(f"The rig has no calibration of {ROLE_NAMES[role]}. Calibrate with these --channels.")


def _channel(role: Role, setup: Setup, unit: str) -> Channel:
    """Return a column's channel. `unit` is that of the axes, unless they are scaled to g."""
    scaling = (0.0, 1.0)
    if role not in AXES:
        unit = COUNTS
    elif setup.rig and (tilt := setup.rig.sensor.tilt.get(role)):
        unit, scaling = "g", (-tilt.zero / tilt.per_g, 1 / tilt.per_g)
    elif setup.counts_per_g:
        unit, scaling = "g", (0.0, 1 / setup.counts_per_g)
    return Channel(name=ROLE_NAMES[role], role=role, unit=unit, scaling=scaling)


class _Port:
    """An open port, and the thread that notes when its bytes arrive. If nobody takes them, the oldest are dropped."""

    def __init__(self, name: str, baud: int) -> None:
        try:
            self._serial = serial.Serial(name, baud, timeout=_TICK_S, exclusive=True)
        except Exception as error:  # termios's error is no OSError
            raise SourceError(_explain(error, name, baud)) from error
        self._chunks: deque[_Chunk] = deque()
        self._bytes = 0
        self._has_failed = False
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial", daemon=True)
        self._thread.start()

    def take(self) -> list[_Chunk]:
        """Return what has arrived. Raises SourceError once the port has failed and all of it is taken."""
        with self._lock:
            chunks, self._chunks, self._bytes = list(self._chunks), deque(), 0
            if self._has_failed and not chunks:
                raise SourceError("The board is unplugged, or its connection failed. Plug it in again.")
        return chunks

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)
        with suppress(Exception):  # an unplugged port cannot be told to close
            self._serial.close()

    def _run(self) -> None:
        try:
            if hasattr(self._serial, "set_buffer_size"):  # Windows' holds a third of a second
                self._serial.set_buffer_size(rx_size=_DRIVER_BUFFER_BYTES, tx_size=4096)
            while not self._closing.wait(0.002):
                if data := self._serial.read(self._serial.in_waiting or 1):
                    self._keep(perf_counter(), data)
        except Exception as error:  # each system has its own for an unplugged port
            _log.warning("The serial port failed: %s", type(error).__name__)
            self._has_failed = True

    def _keep(self, arrived_s: float, data: bytes) -> None:
        with self._lock:
            self._chunks.append((arrived_s, data))
            self._bytes += len(data)
            while len(self._chunks) > _MOST_CHUNKS or self._bytes > _MOST_BYTES:
                self._bytes -= len(self._chunks.popleft()[1])
                oldest_s, oldest = self._chunks[0]
                self._chunks[0] = (oldest_s, b"\0" + oldest[1:])  # so that the line across the cut is a bad one


def _explain(error: Exception, name: str, baud: int) -> str:
    """Return why a port did not open, and the cure. On Windows, pyserial gives only the text of the system's error."""
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or (code is None and "PermissionError" in str(error)):
        return f"Another program is using {name}. Close it; it may be the Arduino serial monitor or plotter."
    if code in (errno.EACCES, errno.EPERM):
        return f"You may not use {name}. On Linux, run `sudo usermod -aG dialout $USER`, then log in again."
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"There is no serial port {name}. Plug the board in; `swallowscope devices` lists the ports."
    if isinstance(error, ValueError):
        return f"{name} cannot run at {baud} baud. Give the sketch's rate with --baud."
    return f"{name} cannot be opened as a serial port ({error}). `swallowscope devices` lists the ports."


class _Survey(NamedTuple):
    """What listening to a board has shown."""

    began_s: float  # the arrival of the first line of its unbroken run
    form: Format
    stamps: Stamps | None
    clock_hz: float  # by the computer's clock
    stamps_hz: float | None
    doubt: float  # how far the rates of two halves differed, as a share


class _Listener:
    """Learns a board's lines and their rate from the first seconds, or says what is wrong with them."""

    def __init__(self, columns: list[str], baud: int, now_s: float) -> None:
        self.splitter = Splitter()
        self.lines: list[tuple[float, Line]] = []
        self._columns = columns
        self._baud = baud
        self._opened_s = now_s
        self._tail = b""

    def take(self, chunks: list[_Chunk], now_s: float) -> _Survey | None:
        """Return the survey once the rate is steady. Raises SourceError if it will never be."""
        for arrived_s, data in chunks:
            self.lines += [(arrived_s, line) for line in self.splitter.take(data)]
            self._tail = (self._tail + data)[-200:]
        waited_s = now_s - self._opened_s
        alike = commonest_shape([line for _, line in self.lines[-100:]])
        run = self._unbroken_run(alike[0]) if alike else []
        run_s = run[-1][0] - run[0][0] if len(run) >= _LEAST_LINES and now_s - run[-1][0] < _SILENCE_S else 0.0
        if not run_s and waited_s > _BOOT_S and not (run and now_s - run[0][0] < _SILENCE_S):
            raise SourceError(self._why_no_samples(alike))
        if run_s and len(alike[0].fields) != len(self._columns):
            may_be_boot_text = re.search(rb"[A-Za-z\x80-\xff]", b"".join(alike[0].shape))
            if run_s > _SILENCE_S and (waited_s > _RESET_S or not may_be_boot_text):
                raise SourceError(self._why_no_samples(alike))
        elif run_s >= _LEAST_MEASURING_S and (survey := self._survey(run, run_s)):
            return survey
        if run_s > _LONGEST_MEASURING_S or waited_s > _BOOT_S + _LONGEST_MEASURING_S:
            raise SourceError("The board's lines come at no steady rate. Pace them by its clock, as with micros().")
        return None

    def _unbroken_run(self, example: Line) -> list[tuple[float, Line]]:
        """Return the lines like this one since their last silence. Those before it may be from before a reset."""
        run = [entry for entry in self.lines if entry[1].shape == example.shape]
        return run[max((k for k in range(1, len(run)) if run[k][0] - run[k - 1][0] > _SILENCE_S), default=0) :]

    def _survey(self, run: list[tuple[float, Line]], run_s: float) -> _Survey | None:
        form = Format.learn([line for _, line in run])
        since_s = run[-1][0] - max(_LEAST_MEASURING_S, run_s * 2 / 3) * 0.9  # a backlog may have come first
        timed = [(at_s, form.row(line)) for at_s, line in self.lines if at_s >= since_s]
        arrivals = [at_s for at_s, row in timed if row]
        rows = [row for _, row in timed if row]
        if len(rows) < _LEAST_LINES:
            return None
        indices = [float(k) for k, (_, row) in enumerate(timed) if row]
        stamps = stamps_hz = None
        if name := next((name for name in TICKS_PER_S if name in self._columns), None):
            stamps = Stamps.learn(rows, self._columns.index(name), TICKS_PER_S[name])
            if stamps is None:
                raise SourceError(f"In lines such as {run[-1][1]}, {name} does not rise steadily. Check --channels.")
            indices = stamps.rough_indices(rows)
            stamps_hz = (TICKS_PER_S[name] or 0) / stamps.step or None
        half = len(rows) // 2
        whole, early, late = (
            clock_rate(arrivals[k], indices[k]) for k in (slice(None), slice(half), slice(half, None))
        )
        if not (whole and early and late):
            return None
        doubt = max(abs(early / whole - 1), abs(late / whole - 1))
        if stamps_hz and abs(stamps_hz / whole - 1) < _STEADY:
            doubt = 0.0
        elif stamps_hz and abs(stamps_hz / whole - 1) > _AGREEING and run_s < _RESET_S:
            return None  # a busy computer is likelier than wrong stamps
        if doubt > _STEADY * max(1, run_s - 1) and max(whole, early, late) >= _LOWEST_RATE_HZ:
            return None
        # What comes at once may have lain in the board's buffer for long, and only a stamp would show that.
        began_s = run[0][0] if stamps else max(run[0][0], self._opened_s + _TICK_S)
        return _Survey(began_s, form, stamps, whole, stamps_hz, doubt)

    def _why_no_samples(self, alike: list[Line]) -> str:
        if not self._tail:
            return f"The board sent nothing in {_BOOT_S:g} s. Check the port, and that its sketch prints at once."
        if len(re.findall(rb"[^\t\r\n -~]", self._tail)) > len(self._tail) / 4:
            return (
                f"At {self._baud} baud the board sends no text, but {repr(self._tail[-16:])[1:]}. "
                "Give the rate of its Serial.begin() with --baud."
            )
        if len(alike) < 3:
            last = self.lines[-1][1] if self.lines else repr(self._tail[-60:])[1:]
            return f"The board prints no lines of numbers. Its last words were {last}. It must print a sample a line."
        count = len(alike[-1].fields)
        if count == len(self._columns):
            return f"The board prints lines such as {alike[-1]} too seldom, or has stopped. It must print 50 a second."
        named = f"but --channels names {len(self._columns)}. Name each" if self._columns else "so name each"
        return (
            f"The board prints lines such as {alike[-1]}. They hold {count} number{'s' * (count > 1)}, {named} with "
            f"--channels, such as time_us,ap,si: {', '.join([*ROLE_NAMES, *TICKS_PER_S])}, or - to skip one."
        )


class SerialSource(Source):
    """The board runs from `open` on, so the lines that gave its rate are the first samples."""

    free_running = True
    reconnects = True
    patience_s = 60.0  # a read never waits for the board

    def __init__(self, port: str, columns: list[str], setup: Setup) -> None:
        self._name = port
        self._columns = columns
        self._setup = setup
        self._baud = setup.baud or _BAUD
        self._roles = {k: role for k, name in enumerate(columns) for role in ROLE_NAMES if role == name}
        self._port: _Port | None = None
        self._rate_hz: float | None = None  # as first reported
        self._read_until_s = -math.inf
        self._timeline = Timeline(1)
        self._finder: LossFinder | None = None
        self._ready: deque[Samples | Gap] = deque()

    def open(self) -> StreamInfo:
        self._port = _Port(self._name, self._baud)
        try:
            self._listener = _Listener(self._columns, self._baud, perf_counter())
            while not (survey := self._listener.take(self._take_chunks(), perf_counter())):
                time.sleep(2 * _TICK_S)
            self._survey = survey
            return self._describe(survey)
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        survey = self._survey
        rate_hz = survey.clock_hz
        now_s = perf_counter()
        earliest_s = max(now_s - _KEPT_S, self._read_until_s)
        self._splitter = self._listener.splitter
        heard, self._listener.lines = self._listener.lines, []
        chunks = self._take_chunks()
        if old := bisect_left(chunks, (earliest_s, b"")):
            heard, self._splitter = [], Splitter()
        heard += [(at_s, line) for at_s, data in chunks[old:] for line in self._splitter.take(data)]
        heard = [entry for entry in heard if entry[0] >= max(survey.began_s, earliest_s)]
        watched = [k for k, role in self._roles.items() if role in SENSOR_ROLES]
        self._sieve = Sieve(survey.form, watched, [line for _, line in heard[:200]])
        self._timeline = StampedTimeline(rate_hz, survey.stamps) if survey.stamps else Timeline(rate_hz)
        self._finder = LossFinder(rate_hz, least_s=_LEAST_LOSS_S * (4 if survey.stamps else 1), drift=self._drift)
        self._ready.clear()
        self._silent_s = 0.0
        self.is_overdue = False
        self.first_sample_s = None
        batches = []
        zero_s = math.inf
        for at_s, entries in groupby(heard, key=lambda entry: entry[0]):
            if placed := self._timeline.take(self._sieve.take([line for _, line in entries]), at_s):
                batches.append((at_s, placed))
                zero_s = min(zero_s, at_s - self._timeline.count / rate_hz)
        for at_s, placed in batches:
            while placed and self.first_sample_s is None:
                if zero_s >= earliest_s and not isinstance(placed[0], Missing):
                    self.first_sample_s = zero_s
                    self._finder.take(0, zero_s)
                else:  # it lay in a buffer from before
                    zero_s += length_of(placed.pop(0)) / rate_hz
            self._queue(placed, at_s)

    def read(self) -> Samples | Gap:
        if not self._ready:
            self._collect()
        return self._ready.popleft() if self._ready else np.empty((0, len(self._roles)), "<f8")

    def finish(self) -> Gap | None:
        if self._port is None or self._finder is None or self._ready:
            return None
        if (gap := self._finder.finish()) or self.is_overdue or not self._timeline.unplaced:
            return gap
        return Gap(self._finder.count, self._finder.count + self._timeline.unplaced, LOST_LINES)

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()
        if self._finder:
            self._finder = None
            _log.info("Lines from the board that were no sample, or repeated one: %d", self._timeline.surplus)

    def _take_chunks(self) -> list[_Chunk]:
        if self._port is None:
            raise SourceError("The board's port is closed.")
        return self._port.take()

    def _collect(self) -> None:
        """Wait a moment, and queue what has come. Silence is counted in waits, so a pause of ours is none."""
        if self._finder and self._finder.runs_fast:
            raise SourceError("The board sends more lines than its rate allows. Pace them by its clock.")
        time.sleep(_TICK_S)
        try:
            chunks = self._take_chunks()
        except SourceError:
            self._queue(self._timeline.flush(), perf_counter())
            if not self._ready:
                raise
            return
        placed: Placed = []
        for arrived_s, data in chunks:
            if new := self._timeline.take(self._sieve.take(self._splitter.take(data)), arrived_s):
                placed += self._checked(new, arrived_s)
        self._silent_s = 0.0 if placed else self._silent_s + _TICK_S
        self.is_overdue = self._silent_s >= _OVERDUE_S
        self._pack(placed)
        if self._silent_s > _SILENCE_S and not chunks:
            self._queue(self._timeline.flush(), perf_counter())

    def _queue(self, placed: Placed, arrived_s: float) -> None:
        if placed:
            self._pack(self._checked(placed, arrived_s))

    def _checked(self, placed: Placed, arrived_s: float) -> Placed:
        """Return these samples and gaps, and after them any loss that only the clock shows."""
        self._read_until_s = arrived_s
        gap = self._finder.take(sum(map(length_of, placed)), arrived_s) if self._finder else None
        if gap is None:
            return placed
        self._timeline.count += gap.stop - gap.start
        return [*placed, Missing(gap.stop - gap.start, gap.reason, gap.unsure_before)]

    def _pack(self, placed: Placed) -> None:
        """Queue rows as arrays. A gap has only its length: acquisition gives it its place."""
        rows: list[Row] = []
        for item in [*placed, None]:
            if item is not None and not isinstance(item, Missing):
                rows.append(item)
                continue
            if rows:
                self._ready.append(np.ascontiguousarray(np.array(rows, "<f8")[:, list(self._roles)]))
                rows = []
            if item:
                self._ready.append(Gap(0, item.samples, item.reason, item.unsure_before))

    def _describe(self, survey: _Survey) -> StreamInfo:
        rate_hz, remarks = _choose_rate(survey, self._setup.rate_hz)
        if self._rate_hz and abs(rate_hz / self._rate_hz - 1) < _SAME_BOARD:
            rate_hz = self._rate_hz
        self._rate_hz = self._rate_hz or rate_hz
        self._drift = DRIFT + survey.doubt
        self.clock_drift = self._drift + abs(rate_hz / survey.clock_hz - 1)
        whole = [survey.form.is_whole[k] for k, role in self._roles.items() if role in AXES]
        unit, unit_remarks = _choose_unit(self._setup, whole)
        return StreamInfo(
            rate_hz=rate_hz,
            channels=tuple(_channel(role, self._setup, unit) for role in self._roles.values()),
            dtype="<f8",
            origin="device",
            rig=self._setup.rig or BARE_RIG,
            details={"baud": self._baud, "columns": self._columns, "measured_rate_hz": survey.clock_hz},
            remarks=(*remarks, *unit_remarks),
        )


def _choose_rate(survey: _Survey, stated_hz: float | None) -> tuple[float, list[str]]:
    """Return the stamps' rate or the stated one, if the computer's clock bears it out, and remarks."""
    remarks = []
    rate_hz = float(f"{rounded_rate(survey.clock_hz, _STEADY):.4g}")
    if survey.stamps_hz and abs(survey.stamps_hz / survey.clock_hz - 1) <= _AGREEING:
        rate_hz = float(f"{survey.stamps_hz:.6g}")
    elif survey.stamps_hz:
        remarks.append(
            f"The board's time stamps give {survey.stamps_hz:.4g} Hz, but its lines come at {rate_hz:g} Hz, "
            "which is used. Check time_us or time_ms in --channels."
        )
    elif stated_hz and abs(stated_hz / survey.clock_hz - 1) <= DRIFT:
        rate_hz = stated_hz
    if stated_hz and abs(stated_hz / rate_hz - 1) > DRIFT:
        remarks.append(f"--rate says {stated_hz:g} Hz, but the board sends {rate_hz:g} lines a second, which is used.")
    if survey.stamps and survey.stamps.tolerance > 0.5:
        remarks.append("The board's time stamps are too coarse to place every lost line. Print time_us or a counter.")
    if rate_hz < _LOWEST_RATE_HZ:
        raise SourceError(
            f"The board sends {rate_hz:.3g} lines a second, and swallows need at least 50. "
            "Shorten the sketch's delay, or raise its baud rate."
        )
    return rate_hz, remarks


def _choose_unit(setup: Setup, are_whole: list[bool]) -> tuple[str, list[str]]:
    """Return the unit of the axes' numbers, and a remark if it is a guess."""
    if setup.units:
        return _UNITS[setup.units.lower()], []
    if setup.counts_per_g or (setup.rig and setup.rig.sensor.tilt) or not are_whole:
        return COUNTS, []
    if all(are_whole):
        return COUNTS, [
            "The board prints whole numbers, which are taken as counts. To turn them into g, give --counts-per-g, "
            "or a tilt calibration with --rig."
        ]
    return "g", ["The board's unit is not stated, and is taken as g. If it is another, give --units."]
