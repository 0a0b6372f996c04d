"""Learn the shape and the rate of a board's lines from its first seconds."""

import re
from typing import NamedTuple

from hardware.board.lines import Format, Line, Splitter, commonest_shape, labels_of
from hardware.board.pace import TICKS_PER_S, Stamps, clock_rate
from hardware.board.port import TICK_S, Chunk
from hardware.options import Option
from hardware.roles import ROLE_NAMES, SKIPPED
from hardware.source import SourceError

# Not from the papers: all are chosen by judgement.
LOWEST_RATE_HZ = 49  # a board's 50 Hz is seldom exact
STEADY = 0.005
AGREEING = 0.02
SILENCE_S = 0.6
_BOOT_S = 5.0  # opening the port resets many boards
_RESET_S = 2.5
_LEAST_MEASURING_S = 1.2
_LONGEST_MEASURING_S = 8.0
_LEAST_LINES = 8

_STAMP_LABELS = {"t", "time", "timestamp", "millis", "micros", "counter"}


class Survey(NamedTuple):
    """What listening to a board has shown."""

    began_s: float  # the arrival of the first line of its unbroken run
    form: Format
    stamps: Stamps | None
    clock_hz: float  # by the computer's clock
    stamps_hz: float | None
    doubt: float  # how far the rates of two halves differed, as a share


class Listener:
    """Learns a board's lines and their rate from the first seconds, or says what is wrong with them."""

    def __init__(self, columns: list[str], baud: int, now_s: float) -> None:
        self.splitter = Splitter()
        self.lines: list[tuple[float, Line]] = []
        self._columns = columns
        self._baud = baud
        self._opened_s = now_s
        self._tail = b""

    def take(self, chunks: list[Chunk], now_s: float) -> Survey | None:
        """Return the survey once the rate is steady. Raises SourceError if it will never be."""
        for arrived_s, data in chunks:
            self.lines += [(arrived_s, line) for line in self.splitter.take(data)]
            self._tail = (self._tail + data)[-200:]
        waited_s = now_s - self._opened_s
        alike = commonest_shape([line for _, line in self.lines[-100:]])
        run = self._unbroken_run(alike[0]) if alike else []
        run_s = run[-1][0] - run[0][0] if len(run) >= _LEAST_LINES and now_s - run[-1][0] < SILENCE_S else 0.0
        if not run_s and waited_s > _BOOT_S and not (run and now_s - run[0][0] < SILENCE_S):
            raise SourceError(self._why_no_samples(alike))
        if run_s and len(alike[0].fields) != len(self._columns):
            may_be_boot_text = re.search(rb"[A-Za-z\x80-\xff]", b"".join(alike[0].shape))
            if run_s > SILENCE_S and (waited_s > _RESET_S or not may_be_boot_text):
                raise SourceError(self._why_no_samples(alike))
        elif run_s >= _LEAST_MEASURING_S and (survey := self._survey(run, run_s)):
            return survey
        if run_s > _LONGEST_MEASURING_S or waited_s > _BOOT_S + _LONGEST_MEASURING_S:
            raise SourceError("The board's lines come at no steady rate. Pace them by its clock, as with micros().")
        return None

    def _unbroken_run(self, example: Line) -> list[tuple[float, Line]]:
        """Return the lines like this one since their last silence. Those before it may be from before a reset."""
        run = [entry for entry in self.lines if entry[1].shape == example.shape]
        return run[max((k for k in range(1, len(run)) if run[k][0] - run[k - 1][0] > SILENCE_S), default=0) :]

    def _survey(self, run: list[tuple[float, Line]], run_s: float) -> Survey | None:
        self._check_labels(run[-1][1])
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
                raise SourceError(
                    f"In lines such as {run[-1][1]}, {name} does not rise steadily. Check {Option.CHANNELS}."
                )
            indices = stamps.rough_indices(rows)
            stamps_hz = (TICKS_PER_S[name] or 0) / stamps.step or None
        half = len(rows) // 2
        whole, early, late = (
            clock_rate(arrivals[k], indices[k]) for k in (slice(None), slice(half), slice(half, None))
        )
        if not (whole and early and late):
            return None
        doubt = max(abs(early / whole - 1), abs(late / whole - 1))
        if stamps_hz and abs(stamps_hz / whole - 1) < STEADY:
            doubt = 0.0
        elif stamps_hz and abs(stamps_hz / whole - 1) > AGREEING and run_s < _RESET_S:
            return None  # a busy computer is likelier than wrong stamps
        if doubt > STEADY * max(1, run_s - 1) and max(whole, early, late) >= LOWEST_RATE_HZ:
            return None
        # What comes at once may have lain in the board's buffer for long, and only a stamp would show that.
        began_s = run[0][0] if stamps else max(run[0][0], self._opened_s + TICK_S)
        return Survey(began_s, form, stamps, whole, stamps_hz, doubt)

    def _check_labels(self, line: Line) -> None:
        """Refuse columns that the board's own labels give another role."""
        named: dict[int, str] = {}
        for k, words in enumerate(labels_of(line)):
            if roles := [word for word in words if word in ROLE_NAMES]:
                named[k] = roles[-1]
            elif words and words[-1] in _STAMP_LABELS and self._columns[k] in ROLE_NAMES:
                named[k] = SKIPPED
        if any(self._columns[k] not in (name, SKIPPED) for k, name in named.items()):
            cure = [named.get(k, SKIPPED if name in named.values() else name) for k, name in enumerate(self._columns)]
            raise SourceError(
                f"The labels in the board's lines, such as {line}, do not match "
                f"{Option.CHANNELS} {','.join(self._columns)}. "
                f"Give {Option.CHANNELS} {','.join(cure)}, or correct the labels in its sketch."
            )

    def _why_no_samples(self, alike: list[Line]) -> str:
        if not self._tail:
            return f"The board sent nothing in {_BOOT_S:g} s. Check the port, and that its sketch prints at once."
        if len(re.findall(rb"[^\t\r\n -~]", self._tail)) > len(self._tail) / 4:
            return (
                f"At {self._baud} baud the board sends no text, but {repr(self._tail[-16:])[1:]}. "
                f"Give the rate of its Serial.begin() with {Option.BAUD}."
            )
        if len(alike) < 3:
            last = self.lines[-1][1] if self.lines else repr(self._tail[-60:])[1:]
            return f"The board prints no lines of numbers. Its last words were {last}. It must print a sample a line."
        count = len(alike[-1].fields)
        if count == len(self._columns):
            return f"The board prints lines such as {alike[-1]} too seldom, or has stopped. It must print 50 a second."
        named = f"but {Option.CHANNELS} names {len(self._columns)}. Name each" if self._columns else "so name each"
        return (
            f"The board prints lines such as {alike[-1]}. They hold {count} number{'s' * (count > 1)}, {named} with "
            f"{Option.CHANNELS}, such as time_us,ap,si: {', '.join([*ROLE_NAMES, *TICKS_PER_S])}, or - to skip one."
        )
