"""A board on a serial port that prints numbers, a sample a line. Tested on a pseudo-terminal, never yet on hardware."""

import logging
import math
import time
from bisect import bisect_left
from collections import deque
from dataclasses import replace
from itertools import groupby
from time import perf_counter

import numpy as np
from serial.tools import list_ports

from hardware.board.lines import Row, Sieve, Splitter
from hardware.board.listener import AGREEING, LOWEST_RATE_HZ, SILENCE_S, STEADY, Listener, Survey
from hardware.board.pace import DRIFT, TICKS_PER_S, rounded_rate
from hardware.board.port import TICK_S, Chunk, Port
from hardware.board.timing import LOST_LINES, Missing, Placed, StampedTimeline, Timeline, length_of
from hardware.loss_finder import LossFinder
from hardware.options import Option, Phrase
from hardware.rig import Rig
from hardware.roles import AXES, ROLE_NAMES, SENSOR_ROLES, Role, parse_columns, roles_by_column
from hardware.sensor import Sensor
from hardware.source import FoundInput, Setup, Source, SourceError
from hardware.stream import COUNTS, Channel, Gap, Samples, StreamInfo

_log = logging.getLogger(__name__)

TAKES = ("rig", "rate_hz", "channels", "units", "counts_per_g", "baud")

BARE_RIG = Rig(name="Serial board", sensor=Sensor(kind="accelerometer"), wiring=None)

_BAUD = 115_200
_UNKNOWN = "unknown"
_STEADY_CURE = "Start a new recording. If it happens again, pace the lines by the board's clock, and print time_us."
_UNITS = {"g": "g", "mg": "mg", "m/s2": "m/s²", "m/s^2": "m/s²", "m/s²": "m/s²", COUNTS: COUNTS}

# Not from the papers: all are chosen by judgement.
_SAME_BOARD = 0.04
_OVERDUE_S = 1.0
_KEPT_S = 10.0
_LEAST_LOSS_S = 0.05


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
        raise SourceError(f"There are several serial ports. Give {Option.SOURCE} one of {', '.join(found)}.")
    return found[0].partition(":")[2]


def _check_scale(setup: Setup, columns: list[str]) -> None:
    """Refuse a rig that is not a board's, and settings that state the scale twice."""
    rig = setup.rig or BARE_RIG
    if rig.wiring or rig.sensor.part or rig.sensor.kind != "accelerometer":
        raise SourceError(
            f"The rig {rig.name} is not a serial board's. Leave {Option.RIG} out, or make one by calibrating."
        )
    if setup.units and setup.units.lower() not in _UNITS:
        raise SourceError(f"For a board, {Option.UNITS} must be g, mg, m/s2 or counts, not {setup.units!r}.")
    if setup.counts_per_g is not None and not 0 < setup.counts_per_g < math.inf:
        raise SourceError(Phrase(Option.COUNTS_PER_G, f" must be above 0, not {setup.counts_per_g:g}."))
    scales = {
        Phrase(Option.UNITS, f" {setup.units}"): setup.units and setup.units.lower() != COUNTS,
        Option.COUNTS_PER_G: setup.counts_per_g,
        f"the tilt calibration in {Option.RIG}": rig.sensor.tilt,
    }
    if len(given := [name for name, value in scales.items() if value]) > 1:
        raise SourceError(f"Both {given[0]} and {given[1]} say what the board's numbers mean. Give only one.")
    for role in AXES:
        if rig.sensor.tilt and role in columns and role not in rig.sensor.tilt:
            raise SourceError(
                f"The rig has no calibration of {ROLE_NAMES[role]}. Calibrate it, or change {Option.CHANNELS}."
            )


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
        self._roles = roles_by_column(columns)
        self._port: Port | None = None
        self._rate_hz: float | None = None  # as first reported
        self._read_until_s = -math.inf
        self._timeline = Timeline(1)
        self._finder: LossFinder | None = None
        self._ready: deque[Samples | Gap] = deque()

    def open(self) -> StreamInfo:
        self._port = Port(self._name, self._baud)
        try:
            self._listener = Listener(self._columns, self._baud, perf_counter())
            while not (survey := self._listener.take(self._take_chunks(), perf_counter())):
                time.sleep(2 * TICK_S)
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
        if gap := self._finder.finish():
            return replace(gap, stop=gap.start + self._timeline.unseen_loss(gap.stop - gap.start))
        if self.is_overdue or not self._timeline.unplaced:
            return None
        return Gap(self._finder.count, self._finder.count + self._timeline.unplaced, LOST_LINES)

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()
        if self._finder:
            self._finder = None
            _log.info("Lines from the board that were no sample, or repeated one: %d", self._timeline.surplus)

    def _take_chunks(self) -> list[Chunk]:
        if self._port is None:
            raise SourceError("The board's port is closed.")
        return self._port.take()

    def _collect(self) -> None:
        """Wait a moment, and queue what has come. Silence is counted in waits, so a pause of ours is none."""
        if self._finder and self._finder.runs_fast:
            raise SourceError(
                f"The board sends more than the {self._rate_hz:g} lines a second that were measured at the start, "
                f"so the times recorded so far are in doubt. {_STEADY_CURE}",
                unsure_before=self._finder.count,
            )
        time.sleep(TICK_S)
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
        self._silent_s = 0.0 if placed else self._silent_s + TICK_S
        self.is_overdue = self._silent_s >= _OVERDUE_S
        self._pack(placed)
        if self._silent_s > SILENCE_S and not chunks:
            self._queue(self._timeline.flush(), perf_counter())

    def _queue(self, placed: Placed, arrived_s: float) -> None:
        if placed:
            self._pack(self._checked(placed, arrived_s))

    def _checked(self, placed: Placed, arrived_s: float) -> Placed:
        """Return these samples and gaps, and after them any loss that only the clock shows."""
        self._read_until_s = arrived_s
        if not (self._finder and (gap := self._finder.take(sum(map(length_of, placed)), arrived_s))):
            return placed
        lost = self._timeline.unseen_loss(gap.stop - gap.start)
        self._timeline.count += lost
        self._finder.count = gap.start + lost
        return [*placed, Missing(lost, gap.reason, gap.unsure_before)]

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

    def _describe(self, survey: Survey) -> StreamInfo:
        rate_hz, remarks = _choose_rate(survey, self._setup.rate_hz)
        if self._rate_hz and abs(rate_hz / self._rate_hz - 1) >= _SAME_BOARD:
            raise SourceError(
                f"The board now sends {rate_hz:g} lines a second, but this recording began at {self._rate_hz:g} and "
                f"cannot change its rate. What was recorded is kept. {_STEADY_CURE}"
            )
        rate_hz = self._rate_hz = self._rate_hz or rate_hz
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


def _choose_rate(survey: Survey, stated_hz: float | None) -> tuple[float, list[str]]:
    """Return the stamps' rate or the stated one, if the computer's clock bears it out, and remarks."""
    remarks: list[str] = []
    rate_hz = float(f"{rounded_rate(survey.clock_hz, STEADY):.4g}")
    if survey.stamps_hz and abs(survey.stamps_hz / survey.clock_hz - 1) <= AGREEING:
        rate_hz = float(f"{survey.stamps_hz:.6g}")
    elif survey.stamps_hz:
        remarks.append(
            Phrase(
                f"The board's time stamps give {survey.stamps_hz:.4g} Hz, but its lines come at {rate_hz:g} Hz, "
                f"which is used. Check time_us or time_ms in ",
                Option.CHANNELS,
                ".",
            )
        )
    elif stated_hz and abs(stated_hz / survey.clock_hz - 1) <= DRIFT:
        rate_hz = stated_hz
    if stated_hz and abs(stated_hz / rate_hz - 1) > DRIFT:
        remarks.append(
            Phrase(
                Option.RATE, f" says {stated_hz:g} Hz, but the board sends {rate_hz:g} lines a second, which is used."
            )
        )
    if survey.stamps and survey.stamps.tolerance > 0.5:
        remarks.append("The board's time stamps are too coarse or uneven to place every lost line. Print a counter.")
    if rate_hz < LOWEST_RATE_HZ:
        raise SourceError(
            f"The board sends {rate_hz:.3g} lines a second, and swallows need at least 50. "
            "Shorten the sketch's delay, or raise its baud rate."
        )
    return rate_hz, remarks


def _choose_unit(setup: Setup, are_whole: list[bool]) -> tuple[str, list[str]]:
    """Return the unit of the axes' numbers, and a remark if it is not stated."""
    if setup.units:
        return _UNITS[setup.units.lower()], []
    if setup.counts_per_g or (setup.rig and setup.rig.sensor.tilt) or not are_whole:
        return COUNTS, []
    if all(are_whole):
        return COUNTS, [
            Phrase(
                "The board prints whole numbers, which are taken as counts. To turn them into g, give ",
                Option.COUNTS_PER_G,
                ", or a tilt calibration with ",
                Option.RIG,
                ".",
            )
        ]
    return _UNKNOWN, [
        Phrase("The board's unit is not stated, so its swallows get no verdict. Give ", Option.UNITS, ".")
    ]
