"""Turn the text that a board prints into rows of numbers, and tell a sample's line from any other."""

import math
import re
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

Row = tuple[float, ...]
Shape = tuple[bytes, ...]  # the text before, between and after a line's numbers

_LINE_END = re.compile(rb"[\r\n]+")
# The digits of a label, as in `A0=512`, and of a unit are text.
_TOKEN = re.compile(rb"[A-Za-z_]\w*\s*[:=]|m/s\^?2|([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)")
_LONGEST_LINE = 1024
_LARGEST = 1e20  # a 64-bit stamp fits

# Not from the papers: all are chosen by judgement.
_NEARLY_ALL = 0.9
_LEAP = 8  # times a column's usual step
_NEAR = 3
_REMEMBERED_STEPS = 64


class Line(NamedTuple):
    text: bytes
    shape: Shape
    fields: tuple[bytes, ...]

    def __str__(self) -> str:
        """Return the line in quotes, fit for a message."""
        return repr(self.text[:60])[1:]


def parse(text: bytes) -> Line:
    """Part a line into its numbers and its shape. Padding is no part of the shape."""
    between = []
    fields = []
    end = 0
    stripped = text.strip()
    for token in _TOKEN.finditer(stripped):
        if token[1]:
            between.append(stripped[end : token.start()])
            fields.append(token[1])
            end = token.end()
    between.append(stripped[end:])
    return Line(text, tuple(b"".join(part.split()) or (part and b" ") for part in between), tuple(fields))


def labels_of(line: Line) -> list[list[str]]:
    """Return the lower-case words that stand with each number: before it, or after it as in `0.1 ap 0.9 si`."""
    marked = _TOKEN.sub(lambda token: b"\n" if token[1] else token[0], line.text).decode("latin-1")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", marked).lower()
    words = [re.findall(r"[a-z]-[a-z]\b|[a-z]+", part) for part in spaced.split("\n")]
    come_after = words[-1] and not words[0] and not re.search("[:=]", marked)
    return [[word.replace("-", "") for word in part] for part in (words[1:] if come_after else words[:-1])]


class Splitter:
    """Cuts a stream of bytes into lines. The first is left out, since its beginning may be missing."""

    def __init__(self) -> None:
        self._rest = b""
        self._has_begun = False

    def take(self, chunk: bytes) -> list[Line]:
        *texts, rest = _LINE_END.split(self._rest + chunk)
        self._rest = rest if len(rest) <= _LONGEST_LINE else b"\0"
        if texts and not self._has_begun:
            self._has_begun = True
            del texts[0]
        return [parse(text) for text in texts if text.strip()]


def commonest_shape(lines: Sequence[Line]) -> list[Line]:
    """Return the lines that share the commonest shape with a number in it."""
    shapes = Counter(line.shape for line in lines if line.fields).most_common(1)
    return [line for line in lines if line.shape == shapes[0][0]] if shapes else []


@dataclass(frozen=True)
class Format:
    """What a sample's line looks like."""

    shape: Shape
    decimals: tuple[int | None, ...]  # of each column, where they are plainly fixed
    is_whole: tuple[bool, ...]

    @classmethod
    def learn(cls, lines: Sequence[Line]) -> "Format":
        """Return the format of lines that have one shape. A few of them may be garbled."""
        columns = list(zip(*(line.fields for line in lines), strict=True))
        is_whole = [sum(not _decimals(field) for field in column) >= _NEARLY_ALL * len(lines) for column in columns]
        return cls(lines[0].shape, tuple(map(_fixed_decimals, columns)), tuple(is_whole))

    def row(self, line: Line) -> Row | None:
        """Return the line's numbers, or None if it is not in this format."""
        if line.shape != self.shape:
            return None
        if any(fixed not in (None, _decimals(field)) for fixed, field in zip(self.decimals, line.fields, strict=True)):
            return None
        row = tuple(map(float, line.fields))
        return row if all(abs(value) < _LARGEST for value in row) else None


def _decimals(field: bytes) -> int:
    return len(field.lower().partition(b"e")[0].partition(b".")[2])


def _fixed_decimals(fields: Sequence[bytes]) -> int | None:
    """Return a column's fixed number of decimals. A board that trims trailing zeros has none, however it looks now."""
    decimals, count = Counter(map(_decimals, fields)).most_common(1)[0]
    alike = [field for field in fields if _decimals(field) == decimals]
    if decimals > 1:
        is_fixed = sum(field.lower().partition(b"e")[0].endswith(b"0") for field in alike) >= 3
    else:
        is_fixed = len(set(alike)) >= 3 and count >= 0.98 * len(fields)
    return decimals if is_fixed and count >= _NEARLY_ALL * len(fields) else None


class Sieve:
    """Gives a row for each sample's line and None for any other, in order.

    A number that has lost or gained digits still parses. So a line in which one of the `watched` columns changes its
    length and leaps is held until the next line shows whether the signal stayed where it was.
    """

    def __init__(self, form: Format, watched: Sequence[int], examples: Sequence[Line]) -> None:
        self._format = form
        good = [line for line in examples if form.row(line)][:_REMEMBERED_STEPS]
        self._steps = {
            k: deque((_step(a.fields[k], b.fields[k]) for a, b in pairwise(good)), _REMEMBERED_STEPS) for k in watched
        }
        self._previous = good[1] if len(good) > 1 else None  # the first line has no other neighbour
        self._held: Line | None = None
        self._bad_since_held = 0

    def take(self, lines: Sequence[Line]) -> list[Row | None]:
        rows: list[Row | None] = []
        for line in lines:
            row = self._format.row(line)
            if row is None and self._held:
                self._bad_since_held += 1
            elif row is None:
                rows.append(None)
            else:
                rows += self._release(line)
                if self._is_suspect(line):
                    self._held = line
                else:
                    self._previous = line
                    rows.append(row)
        return rows

    def _is_suspect(self, line: Line) -> bool:
        """Return whether a number has changed its length and leapt. Note each column's step."""
        if self._previous is None:
            return False
        is_suspect = False
        for k, steps in self._steps.items():
            field, before = line.fields[k], self._previous.fields[k]
            step = _step(field, before)
            if len(_whole_part(field)) != len(_whole_part(before)):
                is_suspect |= step > _LEAP * self._usual_step(k, before)
            steps.append(step)
        return is_suspect

    def _release(self, after: Line) -> list[Row | None]:
        held, before, bad = self._held, self._previous, self._bad_since_held
        if held is None or before is None:
            return []
        self._held = None
        self._bad_since_held = 0
        for k in self._steps:
            if _is_garbled(held.fields[k], before.fields[k], after.fields[k], self._usual_step(k, before.fields[k])):
                return [None] * (1 + bad)
        self._previous = held
        return [self._format.row(held), *[None] * bad]

    def _usual_step(self, column: int, field: bytes) -> float:
        steps = sorted(self._steps[column])
        return max(steps[len(steps) * 4 // 5], 10.0 ** -_decimals(field)) if steps else math.inf


def _step(a: bytes, b: bytes) -> float:
    return abs(float(a) - float(b))


def _whole_part(field: bytes) -> bytes:
    return field.partition(b".")[0]


def _is_garbled(field: bytes, before: bytes, after: bytes, usual_step: float) -> bool:
    """Return whether a number leaps from both neighbours, and would lie with them but for some characters.

    A real knock leaps too, but seldom to just such a value.
    """
    if min(_step(field, before), _step(field, after)) <= _LEAP * usual_step:
        return False
    low, high = sorted((float(before), float(after)))
    margin = _NEAR * usual_step
    if high - low > min(_step(field, before), _step(field, after)):
        return False
    mended = (parse(text) for neighbour in (before, after) for text in _mendings(field, neighbour))
    return any(line.shape == (b"", b"") and low - margin <= float(line.text) <= high + margin for line in mended)


def _mendings(field: bytes, neighbour: bytes) -> list[bytes]:
    """Return what a field may have been, if it was as long before its point as its neighbour."""
    length, wanted = len(_whole_part(field)), len(_whole_part(neighbour))
    missing = wanted - length
    if missing > 0:
        digits = [b"%d" % digit for digit in range(10)] if missing == 1 else []
        return [
            field[:k] + lost + field[k:] for k in range(length + 1) for lost in (neighbour[k : k + missing], *digits)
        ]
    if missing < 0 and b"." in neighbour and b"." not in field:
        return [field[:wanted] + b"." + field[wanted:]]
    if missing < 0 and len(_whole_part(neighbour).lstrip(b"-")) >= 3:  # almost anything can be cut down to fewer digits
        return [field[:k] + field[k - missing :] for k in range(wanted + 1)]
    return []
