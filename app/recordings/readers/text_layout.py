"""Work out from its first lines how a text file is laid out: delimited, LVM or SignalExpress."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

from app.recordings import columns
from app.recordings.decoding import WHITESPACE, find_decimal, is_comment, is_missing, split, to_number
from app.recordings.recording import RecordingError
from hardware.rig import AXES

END_OF_HEADER = "***End_of_Header***"
PROBED_LINES = 1000

_STAMP = re.compile(r"(?:[\d./-]{6,10}[ T]+)?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?([AP]M)?(?:Z| ?[+-][\d:]+| UTC)?")
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|rate)(?:_hz)?\b([^\d\n]{0,12})(\d[\d.,]*) ?(khz)?", re.I
)


@dataclass
class Layout:
    delimiter: str
    decimal: str
    first_line: int  # of samples, counted from 0
    names: list[str]
    numbers: list[int]  # the columns that hold numbers
    stamp: int | None = None  # the column that holds times of day
    units: dict[int, str] = field(default_factory=dict)
    rate_hz: float | None = None
    step_s: float | None = None
    is_lvm: bool = False


@lru_cache(maxsize=64)
def to_seconds(cell: str) -> float | None:
    """The time of day in a stamp. The date is not needed, which spares guessing its order."""
    if not (match := _STAMP.fullmatch(cell.strip())):
        return None
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half == "PM") if half else int(hours or 0)
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))


def find_layout(lines: list[str], channel_count: int | None) -> Layout:
    """`channel_count` is what the user said, and settles whether `1,5` is one number or two."""
    if any(line.lstrip('"').startswith(END_OF_HEADER) for line in lines):
        return _lvm(lines)
    labels = [line.strip(" \t,").casefold() for line in lines]
    if "channel names:" in labels and "data:" in labels:
        return _signal_express(lines, labels)
    body = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    body = body[len(body) // 2 :][-200:]
    delimiter = _find_delimiter(body, lines, channel_count)
    rows = [split(line, delimiter) for line in body]
    decimal = find_decimal([cell for row in rows for cell in row])
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    kinds = [_kind([row[k] for row in rows if k < len(row)], decimal) for k in range(width)]
    if "number" not in kinds:
        raise RecordingError("It is text, but holds no column of numbers.")
    numbers = [k for k, kind in enumerate(kinds) if kind in ("number", "empty")]
    layout = Layout(delimiter, decimal, 0, [""] * width, numbers, kinds.index("stamp") if "stamp" in kinds else None)
    _find_header(lines, layout)
    for name, kind, cell in zip(layout.names, kinds, next(row for row in rows if len(row) == width), strict=True):
        if kind == "text" and (columns.is_time(name) or columns.role_in(name) in AXES):
            raise RecordingError(f"The column {name!r} must hold plain numbers, unlike {cell!r}.")
    return layout


def _kind(cells: list[str], decimal: str) -> str:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "empty"
    if 2 * sum(to_number(cell, decimal) is not None for cell in filled) >= len(filled):
        return "number"
    return "stamp" if 2 * sum(to_seconds(cell) is not None for cell in filled) >= len(filled) else "text"


def _find_delimiter(body: list[str], lines: list[str], channel_count: int | None) -> str:
    def readable_share(delimiter: str) -> float:
        cells = [cell for line in body for cell in split(line, delimiter) if not is_missing(cell)]
        decimal = find_decimal(cells)
        return sum(to_number(c, decimal) is not None or to_seconds(c) is not None for c in cells) / (len(cells) or 1)

    common = [mark for mark in ("\t", ";", "|", ",") if 2 * sum(mark in line.strip() for line in body) > len(body)]
    if common and common[0] != ",":
        return common[0]
    if common and all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in body):
        return _settle_lone_comma(body, lines, channel_count)
    return max([*common, WHITESPACE, "\t"], key=readable_share)


def _settle_lone_comma(body: list[str], lines: list[str], channel_count: int | None) -> str:
    headers = [line for line in lines if re.search(r"[a-df-z]", line, re.I) and not is_missing(line.strip())]
    if any(re.search(r"^\s*-0,|,0\d|[eE]", line) for line in body):
        return "\t"
    if headers or channel_count:
        return "," if ("," in headers[-1] if headers else channel_count != 1) else "\t"
    raise RecordingError(
        f"A line such as {body[0]!r} may be one number with a decimal comma, or two numbers. "
        "Say how many channels there are with --channels."
    )


def _find_header(lines: list[str], layout: Layout) -> None:
    """The names are the last line of words before the samples, or the one above it if that gives units."""
    width, headers = len(layout.names), list[int]()
    rows = [split(line.lstrip("#% "), layout.delimiter) for line in lines]
    first_full = None
    for at, row in enumerate(rows):
        cells = [row[k] for k in layout.numbers if k < len(row) and not is_missing(row[k])]
        read = [to_number(cell, layout.decimal) is not None for cell in cells]
        is_numbering = row == [str(k) for k in range(width)] and width > 1 and "." in "".join(lines[at + 1 : at + 2])
        if cells and all(read) and len(row) >= width and not is_comment(lines[at]) and not is_numbering:
            first_full = at
            break
        if cells and not any(read) and len(row) >= width - 1 and (width < 3 or len(cells) > 1 or not headers):
            headers.append(at)
    if first_full is None:
        raise RecordingError("It is text, but no line of it is a whole row of numbers.")
    layout.first_line = first_full
    while layout.first_line > (headers[-1] + 1 if headers else 0) and _is_broken_row(
        rows[layout.first_line - 1], layout, bool(headers)
    ):
        layout.first_line -= 1
    if len(headers) > 1 and columns.is_row_of_units(rows[headers[-1]]):
        layout.units = {k: cell.strip("()[]") for k, cell in enumerate(rows[headers.pop()])}
    if headers:
        names = rows[headers[-1]]
        if layout.delimiter == WHITESPACE and len(names) != width:
            names = re.split(r"\s+(?![(\[\s])", lines[headers[-1]].strip("#% ")) if width > 1 else [" ".join(names)]
        names = (
            ["index", *names]
            if len(names) == width - 1 and len(rows[first_full]) == width and rows[first_full][-1]
            else names
        )
        layout.names = (
            (names + [""] * width)[:width] if len(names) <= width or layout.delimiter != WHITESPACE else layout.names
        )
    if stated := _STATED_RATE.search("\n".join(lines[: layout.first_line])):
        number = stated[2].rstrip(".,")
        rate = to_number(number, layout.decimal) or to_number(number, find_decimal([number]))
        layout.rate_hz = rate and rate * (1000 if stated[3] or "khz" in stated[1].lower() else 1)


def _is_broken_row(row: list[str], layout: Layout, below_header: bool) -> bool:
    """A first row with NaN or a stray word is still a row: dropping it would shift time."""
    if len(row) != len(layout.names) or not any(row):
        return False
    usable = [is_missing(row[k]) or to_number(row[k], layout.decimal) is not None for k in layout.numbers]
    return all(usable) or (below_header and any(to_number(cell, layout.decimal) is not None for cell in row))


def _lvm(lines: list[str]) -> Layout:
    at = next((k for k, line in enumerate(lines) if line.lstrip('"').startswith("X_Value")), None)
    if at is None:
        raise RecordingError("It has a LabVIEW header, but no X_Value line and no samples.")
    delimiter = lines[at].replace('"', "")[len("X_Value") :][:1] or "\t"
    header = {row[0]: row[1:] for row in (split(line, delimiter) for line in lines[:at]) if row}
    names = split(lines[at], delimiter)
    cells = [cell for line in lines[at + 1 : at + 50] for cell in split(line, delimiter)]
    decimal = find_decimal(header.get("Delta_X", []) + cells)
    numbers = [k for k, name in enumerate(names) if name not in ("Comment", "") and (k == 0 or name != "X_Value")]
    units = dict(enumerate(header.get("Y_Unit_Label", []), start=int(names.count("X_Value") == 1) or 1))
    step_s = to_number(next(iter(header.get("Delta_X", [])), ""), decimal)
    return Layout(delimiter, decimal, at + 1, names, numbers, None, units, None, step_s, is_lvm=True)


def _signal_express(lines: list[str], labels: list[str]) -> Layout:
    first = labels.index("data:") + 1
    names = split(lines[labels.index("channel names:") + 1].rstrip(), "\t")
    steps = split(lines[labels.index("dt:") + 1], "\t") if "dt:" in labels else [""]
    decimal = find_decimal(steps + [cell for line in lines[first : first + 50] for cell in split(line, "\t")])
    return Layout("\t", decimal, first, names, list(range(len(names))), step_s=to_number(steps[0], decimal))
