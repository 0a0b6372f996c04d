"""Work out from its first lines how a text file is laid out: as a recorder's own export, or as plain columns.

csv.Sniffer and CleverCSV often take a decimal comma for the delimiter, so that is chosen here.
"""

import re
from collections import Counter
from itertools import pairwise

from app.exchange.decisions import Choice, Question
from app.exchange.decoding import WHITESPACE, find_decimal, is_comment, is_missing, split, to_number
from app.exchange.interpreting import names
from app.exchange.notes import is_for_comments
from app.exchange.readers.contents import ROW_A_CHANNEL
from app.exchange.readers.layout import Layout, to_seconds
from app.exchange.readers.recorder_text import recorder_layout
from app.exchange.readers.text_header import is_unit_key, read_header
from app.session.recording import RecordingError
from hardware.roles import AXES

PROBED_LINES = 1000

_UNIT_IN_CELL = re.compile(r'(?:^|[,;\t"]) *[-+]?\d+[.,]\d+ ?([^\W\d][^\s,;"]*)(?= *(?:[,;"\t]|$))')


def find_layout(lines: list[str], channel_count: int | None) -> Layout:
    """Work out the layout of a text table from its first lines.

    `channel_count` is what the user said, and settles whether `1,5` is one number or two.
    """
    if layout := recorder_layout(lines):
        return layout
    body = [
        line for line in lines if re.search(r"\d", line) and not is_comment(line) and not re.match(r"; ?[A-Za-z]", line)
    ]
    body = body[len(body) // 2 :][-200:]
    if len(body) > 4 and all(any(map(names.is_unit, _UNIT_IN_CELL.findall(line))) for line in body[:-1]):
        raise RecordingError(f"Its cells hold units, as in {body[0]!r}. Put each in its column's name, as in AP (mV).")
    delimiter = _find_delimiter(body, lines, channel_count)
    rows = [split(line, delimiter) for line in body]
    decimal = find_decimal([cell for row in rows for cell in row])
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    width = max(width, _first_width(lines, delimiter, decimal))
    cells = [[row[k] for row in rows if k < len(row)] for k in range(width)]
    kinds = [_kind(column, decimal) for column in cells]
    if "number" not in kinds:
        raise RecordingError("It is text, but holds no column of numbers.")
    numbers = [k for k, kind in enumerate(kinds) if kind in ("number", "empty")]
    stamps = [k for k, kind in enumerate(kinds) if kind == "stamp"]
    finest_stamp = max(stamps, key=lambda k: len(set(cells[k])), default=None)
    layout = Layout(delimiter, decimal, 0, [""] * width, numbers, finest_stamp)
    read_header(lines, layout)
    if delimiter == "," and _is_cut_at_decimals(rows, lines[: layout.first_line]):
        raise RecordingError("Its commas part both the cells and the decimals. Save it with semicolons or tabs.")
    for k, kind in enumerate(kinds):
        if kind == "text":
            _place_text_column(layout, k, cells[k])
    _find_rare_notes(layout, kinds)
    return layout


def _kind(cells: list[str], decimal: str) -> str:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "empty"
    if 2 * sum(to_number(cell, decimal) is not None for cell in filled) >= len(filled):
        return "number"
    return "stamp" if 2 * sum(to_seconds(cell) is not None for cell in filled) >= len(filled) else "text"


def _is_cut_at_decimals(rows: list[list[str]], header: list[str]) -> bool:
    """Return whether the rows were split at decimal commas: `0,013,-0,020` is two numbers.

    No logger writes -0, or twice as many cells as it names.
    """
    cells = [cell for row in rows for cell in row]
    if not all(re.fullmatch(r"[-+]?\d+", cell) for cell in cells) or not any(re.match(r"0\d", cell) for cell in cells):
        return False
    return "-0" in cells or any(2 * len(split(line, ",")) == len(rows[0]) > 2 for line in header[-1:])


def _first_width(lines: list[str], delimiter: str, decimal: str) -> int:
    """Return the width of the first rows of numbers, or 0 if they are too few or differ.

    The first rows are the widest where the columns of a slower channel end early.
    """
    rows = [split(line, delimiter) for line in lines[:100]]
    widths = [len(row) for row in rows if row and all(to_number(cell, decimal) is not None for cell in row)]
    return widths[0] if len(widths) >= 8 and len(set(widths[:8])) == 1 else 0


def _place_text_column(layout: Layout, column: int, cells: list[str]) -> None:
    """Decide what becomes of a column of text.

    Words become marks. A column that should hold numbers is refused.
    """
    name = layout.names[column]
    example = next(cell for cell in cells if not is_missing(cell))
    is_date = re.fullmatch(r"\d{1,4}([./-])\w{1,3}\1\d{1,4}", example)
    if not is_date and (names.is_time(name) or names.role_in(name) in AXES):
        raise RecordingError(f"The column {name!r} must hold plain numbers, unlike {example!r}.")
    units = {cell for cell in cells if not is_missing(cell)}
    if is_unit_key(name) and len(units) == 1:
        layout.loose_units += [unit for unit in units if not names.is_other_unit(unit)]
    changes = sum(before != after for before, after in pairwise(cells))
    if 2 * changes > len(cells) > 8 and len(set(cells)) <= 8 and all(cells):
        raise RecordingError(ROW_A_CHANNEL)
    if not is_date and not is_unit_key(name):
        layout.notes.append(column)


def _find_rare_notes(layout: Layout, kinds: list[str]) -> None:
    """Recognise columns for comments by their names.

    Such a column may be empty in all the rows that were looked at, or missing from them.
    """
    for k, name in enumerate(layout.names):
        if (k >= len(kinds) or kinds[k] == "empty") and (is_for_comments(name) or names.has_word(name, "labels?")):
            layout.notes.append(k)
            layout.numbers = [column for column in layout.numbers if column != k]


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
    headers = [line for line in headers if not re.search(r"[:=] ?\d|\d ?k?Hz", line)]
    if headers:
        return "," if "," in headers[-1] else "\t"
    if channel_count:
        return "\t" if channel_count == 1 else ","
    raise Question(
        f"A line such as {body[0]!r} may be one number with a decimal comma, or two numbers.",
        "channels",
        [Choice("ap", "one channel"), Choice("ap,si", "two channels")],
    )
