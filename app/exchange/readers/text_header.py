"""The lines above a plain table's samples: names, units, rates, and where the samples begin."""

import re
from collections.abc import Iterable
from itertools import pairwise

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted
from app.exchange.decoding import WHITESPACE, is_comment, is_missing, split, to_number
from app.exchange.interpreting import names
from app.exchange.interpreting.quantities import parse_rate, seconds_in
from app.exchange.interpreting.stated_rates import rates_in_header, read_rate_name
from app.exchange.notes import is_for_comments, mentions_sign
from app.exchange.readers.layout import Layout, to_seconds
from app.session.recording import RecordingError
from hardware.roles import AXES

_NAMES_KEY = (
    r"(?i)(?:headers?|columns?|fields?|(?:channel |column )?(?:names?|labels?|titles?)|channels?)\s*[:=,;\t]\s*"
)
_SETTING = r"units?|range|gain|scale|offset|sensitivity|calibration|resolution|channels?|samples|count|min\w*|max\w*"
_UNIT_KEY = r"units?|einheit(?:en)?|unités?|unidad(?:es)?|unità"
_UNIT = r"[^\s,;\"]+(?: ?/ ?s\S*)?"
_STATED_UNIT = re.compile(rf"(?i)(?<![\w])((?:\w+[ _])?)(?:{_UNIT_KEY})\"?\s*[:=,;\t][\s\"]*({_UNIT})")
_WORDED_UNIT = re.compile(rf"(?i)(?:\b(?:are in|in|of|are)\s+|[(\[])({_UNIT})")
_MOST_HEADER_ROWS = 4  # such as names, calibration state and units
_MOST_LEADING_NUMBERS = 5  # lines of bare numbers above the names, such as a date or a serial number


def read_header(lines: list[str], layout: Layout) -> None:
    """Fill in the layout's first line, names, units and rates."""
    rows = [_cells(line, layout) for line in lines]
    first_full, headers = _find_first_row(lines, rows, layout)
    in_json = re.search(r'"columns?": ?\[(.*?)\]', "\n".join(lines[:first_full]))
    listed = split(in_json[1], ",") if in_json else []
    if listed and len(listed) <= len(layout.names) and not any(rows[first_full][len(listed) :]):
        layout.names = listed + [""] * (len(layout.names) - len(listed))
    elif headers:
        _name_columns(lines, rows, headers, layout)
    layout.first_line = first_full
    while layout.first_line > (headers[-1] + 1 if headers else 0):
        if not _is_broken_row(lines[layout.first_line - 1], layout, below_header=bool(headers)):
            break
        layout.first_line -= 1
    above = lines[: layout.first_line]
    channels = [name for name in layout.names if not names.may_be_time(name) and not names.is_counter(name)]
    layout.other_rates = rates_in_header(above, layout.delimiter, layout.decimal, channels)
    titles = [line for line in above if not set(layout.names) & set(_cells(line, layout)) - {""}]
    texts = (line.strip(f' #%/;"{layout.delimiter}') for line in titles)
    layout.comments = [text for text in texts if _is_free_text(text, layout)]
    layout.names_roles_elsewhere = any(
        names.role_in(part) in AXES for line in titles for part in re.split("[,;:=\t]", line)
    )
    _find_stated_units(titles, layout)
    if not layout.loose_units:
        layout.loose_units = _worded_units(titles)


def _is_free_text(text: str, layout: Layout) -> bool:
    """Return whether a line above the samples is a title or a comment, rather than a setting or a row of units."""
    is_setting = re.search(r"[:=]", text) or (layout.delimiter in text and len(names.words(text).split()) < 4)
    is_worded = re.search(r"[^\W\d]{3}", text) and not names.is_row_of_units(split(text, layout.delimiter))
    return is_for_comments(text) or mentions_sign(text) or bool(is_worded and not is_setting)


def _cells(line: str, layout: Layout) -> list[str]:
    """Split a line into cells, without a comment's mark, or a key such as `Columns:` before the names."""
    bare = re.sub(r"^(#(?!N/A|[A-Z/0]+[!?]|[,;\t])|[% ]|//)+", "", line)
    if layout.delimiter != ";":
        bare = bare.lstrip("; ")
    row = split(bare, layout.delimiter)
    key = re.match(_NAMES_KEY, bare)
    if key:
        after_key = split(bare[key.end() :], layout.delimiter)
        if len(after_key) >= len(layout.names):
            return after_key
    return row


def _find_first_row(lines: list[str], rows: list[list[str]], layout: Layout) -> tuple[int, list[int]]:
    """Find the first whole row of samples, and the lines of words above it that are about as wide."""
    width = len(layout.names)
    headers: list[int] = []
    for at, row in enumerate(rows):
        cells = [row[k] for k in layout.numbers if k < len(row) and not is_missing(row[k])]
        are_numbers = [to_number(cell, layout.decimal) is not None for cell in cells]
        if cells and all(are_numbers) and _is_sample_row(lines, rows, at, layout):
            is_named = any(_naming_score(rows[header]) for header in headers)
            if is_named or not any(_names_signals(later, layout) for later in rows[at:][:_MOST_LEADING_NUMBERS]):
                return at, headers
        elif cells and not any(are_numbers) and (len(row) >= width - 1 or layout.delimiter == WHITESPACE):
            is_title = width >= 3 and len(cells) == 1 and bool(headers) and not names.is_row_of_units(row)
            if not is_title:
                headers.append(at)
    raise RecordingError("It is text, but no line of it is a whole row of numbers.")


def _is_sample_row(lines: list[str], rows: list[list[str]], at: int, layout: Layout) -> bool:
    row = rows[at]
    is_numbering = _is_column_numbering(row, layout) and "." in "".join(lines[at + 1 : at + 2])
    is_remark = is_comment(lines[at]) or (layout.delimiter != ";" and lines[at].startswith(";"))
    has_stamp = layout.stamp is None or (layout.stamp < len(row) and to_seconds(row[layout.stamp]) is not None)
    is_whole = len(row) > max(layout.numbers)
    return is_whole and has_stamp and not (is_remark or is_numbering or _is_setting(row))


def _is_column_numbering(row: list[str], layout: Layout) -> bool:
    """Return whether the row only numbers the columns, as `0,1,2` does.

    Above a column of row numbers, pandas leaves the cell empty.
    """
    numberings = [[str(k) for k in range(first, first + len(layout.names))] for first in (0, 1)]
    return len(row) > 1 and any(row in (numbers, ["", *numbers[:-1]]) for numbers in numberings)


def _is_setting(row: list[str]) -> bool:
    """Return whether the row is a setting, such as `Rate,1000,1000` or `Gain:,2,2`.

    Those are as wide as a row of samples.
    """
    key = row[0] if row else ""
    is_key = key.endswith("=") or re.fullmatch(_SETTING, names.words(key)) or read_rate_name(key)
    return bool(is_key) and not re.match(r"[-+.\d]", key)


def _names_signals(row: list[str], layout: Layout) -> bool:
    return (
        len(row) == len(layout.names)
        and _naming_score(row) > 0
        and not any(re.fullmatch(r"[-+\d.,:]+", c) for c in row)
    )


def _naming_score(row: list[str]) -> int:
    return sum(bool(names.role_in(cell) or names.names_accelerometer(cell) or names.is_time(cell)) for cell in row)


def _naming_rank(row: list[str]) -> tuple[bool, bool]:
    """Rank a row by how much it looks like the columns' names.

    A role counts for more than a clock, since `sec` may as well begin a row of units.
    """
    return any(map(names.role_in, row)), _naming_score(row) > 0


def _name_columns(lines: list[str], rows: list[list[str]], headers: list[int], layout: Layout) -> None:
    """Set the layout's names and units from the last few lines of words.

    The names are the line that looks most like names. Units stand below them.
    """
    width = len(layout.names)
    cells = {at: _fit_to_width(rows[at], layout) for at in headers}
    last = [at for at in headers[-_MOST_HEADER_ROWS:] if len(cells[at]) >= width - 1]
    unit_rows = [at for at in last if any(cells[at]) and names.is_row_of_units(_without_key(cells[at]))]
    unit_rows = [at for at in unit_rows if not _gives_one_unit(cells[at])]
    unit_rows = [at for at in unit_rows if len(cells[at]) > 1 or names.is_unit(cells[at][0]) or width == 1]
    if width == 1 and len(last) == 1:
        unit_rows = []
    name_rows = [at for at in last if at not in unit_rows and _without_key(cells[at]) == cells[at]]
    names_at = max(name_rows, key=lambda at: (len(cells[at]) >= width, *_naming_rank(cells[at]), at), default=None)
    if names_at is not None:
        _set_names(cells[names_at], rows[headers[-1] + 1 :], layout)
        is_rates = any(parse_rate(cell) for cell in cells.get(names_at + 1, []))
        if not unit_rows and names_at + 1 in last and not is_comment(lines[names_at + 1]) and not is_rates:
            unit_rows = [names_at + 1]  # whatever stands there, the channels are not to be taken for g
    if unit_rows:
        units = _without_key(cells[unit_rows[-1]])
        units = units[1:] if len(units) == width + 1 and not units[0] else units
        if len(units) == width - 1 and (names.is_time(layout.names[0]) or layout.stamp == 0):
            units = units if seconds_in(units[0]) or not units[0] else ["", *units]
        layout.units = {k: cell.strip("()[]") for k, cell in enumerate(units)}


def _gives_one_unit(row: list[str]) -> bool:
    """Return whether the row gives one unit for every channel, as `Unit,mV` does.

    It may be as wide as a row that has a unit for each.
    """
    return _without_key(row) != row and len(row) > 1 and bool(row[1]) and not any(row[2:])


def _without_key(row: list[str]) -> list[str]:
    return ["", *row[1:]] if row and is_unit_key(row[0]) else row


def _fit_to_width(row: list[str], layout: Layout) -> list[str]:
    """Rejoin header cells that were split at spaces, to fit the columns: `AP (g)` is one name."""
    if layout.delimiter != WHITESPACE or len(row) == len(layout.names):
        return row
    if len(layout.names) == 1:
        return [" ".join(row)]
    joined = re.split(r"\s+(?![(\[\s])", " ".join(row))
    if len(joined) <= len(layout.names):
        return joined
    after_units = re.split(r"(?<=[)\]])\s+", " ".join(row))  # as in `Acc AP [g] Acc SI [g]`
    return after_units if len(after_units) == len(layout.names) else []


def _set_names(found: list[str], below: list[list[str]], layout: Layout) -> None:
    width = len(layout.names)
    is_last_filled = any(len(row) == width and row[-1] for row in below[:5])
    firsts = [to_number(row[0], layout.decimal) for row in below[:20] if len(row) == width]
    is_signal = any(a is not None and b is not None and b < a for a, b in pairwise(firsts))
    if len(found) == width - 1 and is_last_filled and width - 1 in layout.numbers and not is_signal:
        found = ["index" if layout.stamp != 0 else "time", *found]  # R names no column of row names
    while len(found) > width and not found[-1]:
        found = found[:-1]
    layout.names = found + [""] * (width - len(found))
    absent = [name for name in found[width:] if not names.names_another_signal(name) and not is_for_comments(name)]
    if absent:
        layout.warnings.append(Caution.COLUMNS_LACKING(names=quoted(absent)))


def _is_broken_row(line: str, layout: Layout, *, below_header: bool) -> bool:
    """Return whether the line is a damaged row of samples rather than part of the header.

    A first row with NaN or a stray word is still a row: dropping it would shift time.
    """
    row = split(line, layout.delimiter)
    if len(row) <= max(layout.numbers) or len(row) > len(layout.names) or not any(row):
        return False
    if is_comment(line) or _is_setting(row) or row[0].endswith(":") or set(row) == {"-"}:  # dashes stand for units
        return False
    if not row[0] and _is_column_numbering(row, layout):
        return False
    usable = [is_missing(row[k]) or to_number(row[k], layout.decimal) is not None for k in layout.numbers]
    has_number = any(to_number(cell, layout.decimal) is not None for cell in row)
    has_gap = any(is_missing(row[k]) for k in layout.numbers)
    return (all(usable) and (has_gap or below_header)) or (below_header and has_number)


def _find_stated_units(lines: list[str], layout: Layout) -> None:
    """Add units to the layout from lines such as `Units: mV`, `Time unit: ms` or `Label: ACC.X ... Unit: g`."""
    for line in lines:
        for match in _STATED_UNIT.finditer(line):
            owner = match[1].strip(" _")
            unit = match[2].strip("()[].")
            listed = [cell.strip("()[]") for cell in split(line[match.start(2) :], layout.delimiter)]
            named = [k for k, name in enumerate(layout.names) if _is_about(line[: match.end(1)], name)]
            if len(listed) == len(layout.names) and any(listed[1:]) and names.is_row_of_units(listed):
                layout.units = dict(enumerate(listed)) | layout.units
            elif seconds_in(unit) and not named:
                clocks = [k for k, name in enumerate(layout.names) if names.is_time(name)]
                layout.units = dict.fromkeys(clocks, unit) | layout.units
                layout.loose_units += [cell for cell in listed[1:] if names.known_unit(cell)]
            elif named:
                layout.units = {max(named, key=lambda k: len(layout.names[k])): unit} | layout.units
            elif line not in lines[-_MOST_HEADER_ROWS:] or unit not in layout.units.values():
                is_foreign = names.names_another_signal(owner) or names.role_in(owner) == "mic"
                if not is_foreign and not names.is_other_unit(unit) and not re.fullmatch(r"[\d.]+", unit):
                    layout.loose_units += [unit, *(cell for cell in listed[1:] if names.known_unit(cell))]


def _worded_units(lines: Iterable[str]) -> list[str]:
    """Return the units in a sentence such as `All values are in millivolts`, or a title like `Acceleration (m/s^2)`."""
    found = []
    for line in lines:
        is_setting = names.has_word(line, "range|sensitivity|resolution|noise|threshold|offset|supply|mic\\w*")
        if not is_setting and not names.names_another_signal(line):
            units = [unit.strip("()[].:") for unit in _WORDED_UNIT.findall(line)]
            found += [unit for unit in units if names.known_unit(unit) or (names.is_raw_unit(unit) and unit != "raw")]
    return found


def is_unit_key(name: str) -> bool:
    return bool(re.fullmatch(_UNIT_KEY, names.words(name)))


def _is_about(text: str, name: str) -> bool:
    plain = names.words(re.sub(r"[(\[].*", "", name))
    return len(plain) > 1 and f" {plain} " in f" {names.words(text)} "
