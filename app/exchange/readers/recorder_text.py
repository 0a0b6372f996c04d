"""The headers of text that recorders write: LabVIEW, SignalExpress, LabChart and BIOPAC's AcqKnowledge."""

import re
from collections import Counter
from itertools import pairwise

from app.exchange.decoding import WHITESPACE, find_decimal, is_missing, split, to_number
from app.exchange.interpreting.names import NO_UNIT
from app.exchange.interpreting.quantities import NUMBER, parse_rate, split_quantity
from app.exchange.notes import mentions_sign
from app.exchange.readers.layout import Layout, to_seconds
from app.session.recording import RecordingError

END_OF_HEADER = "***End_of_Header***"
LABCHART_KEY = re.compile(r'"?(Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|\w+Value)=')

_BIOPAC_STEP = re.compile(rf'"?({NUMBER} ?(?:[^\W\d]+/sample|samples/sec\w*))[\s",;]*')
_BIOPAC_CHANNELS = re.compile(r'"?(\d+) channels?[\s",;]*')

Header = dict[str, list[str]]


def recorder_layout(lines: list[str]) -> Layout | None:
    """Return the layout of text from LabVIEW, SignalExpress, LabChart or AcqKnowledge, or None for other text."""
    if any(line.lstrip('"').startswith(END_OF_HEADER) for line in lines):
        return _lvm(lines)
    labels = [line.strip(" \t,").casefold() for line in lines]
    if "channel names:" in labels and "data:" in labels:
        return _signal_express(lines, labels)
    if any(line.lstrip('"').startswith(("ChannelTitle=", "Interval=\t")) for line in lines[:30]):
        return _labchart(lines)
    filled = [(at, line.strip()) for at, line in enumerate(lines[:20]) if line.strip()]
    for (_, line), (at, following) in pairwise(filled):
        step = _BIOPAC_STEP.fullmatch(line)
        count = _BIOPAC_CHANNELS.fullmatch(following)
        if step and count:
            return _biopac(lines, at + 1, step[1], int(count[1]))
    return None


def lvm_by_channel(header: Header, key: str, names: list[str]) -> dict[int, str]:
    """Return a header line's value for each column of samples.

    Where each channel has an X column, the values may skip those columns.
    """
    columns = [k for k, name in enumerate(names) if name not in ("X_Value", "Comment", "")]
    values = header.get(key, [])
    if names.count("X_Value") > 1 and len(values) > 1 and values[1]:
        return dict(zip(columns, values, strict=False))
    return {k: values[k - 1] for k in columns if 0 < k <= len(values)}


def lvm_comments(row: list[str]) -> list[str]:
    """Return the free text in a line of an LVM header."""
    is_free = bool(row) and row[0] in ("Description", "Notes")
    return [unescaped(cell) for cell in row[is_free:] if is_free or mentions_sign(cell)]


def unescaped(comment: str) -> str:
    """Undo LabVIEW's escapes: it writes a tab, a comma or a line's end as a backslash and two hexadecimal digits."""
    return " ".join(re.sub(r"\\([0-7][0-9A-F])", lambda code: chr(int(code[1], 16)), comment).split())


def labchart_units(header: Header) -> list[str]:
    """Return each channel's unit from a LabChart header.

    A channel that was not converted has `*` for a unit, and is in that of its range.
    """
    ranges = [split_quantity(cell) for cell in header.get("Range", [])]
    of_ranges = [quantity[1] if quantity else "" for quantity in ranges]
    named = header.get("UnitName", [])
    count = max(len(named), len(of_ranges))
    pairs = zip(named + [""] * count, of_ranges + [""] * count, strict=False)
    return [of_range if unit in NO_UNIT else unit for unit, of_range in pairs][:count]


def labchart_setting(line: str, delimiter: str) -> tuple[str, list[str]] | None:
    key = LABCHART_KEY.match(line)
    if key is None:
        return None
    cells = split(line[key.end() :].removeprefix('"').strip(" ").removeprefix(delimiter), delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return key[1], cells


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
    layout = Layout(delimiter, decimal, at + 1, names, numbers, kind="lvm", rate_source="Delta_X")
    layout.units = lvm_by_channel(header, "Y_Unit_Label", names)
    layout.notes = [k for k, name in enumerate(names) if name == "Comment"]
    layout.step_s = to_number(next(iter(header.get("Delta_X", [])), ""), decimal)
    rows = (split(line, delimiter) for line in lines[:at])
    layout.comments = [text for row in rows for text in lvm_comments(row)]
    counts = lvm_by_channel(header, "Samples", names)
    steps = {k: to_number(cell, decimal) for k, cell in lvm_by_channel(header, "Delta_X", names).items()}
    steps_s = {k: step for k, step in steps.items() if step and counts.get(k) not in ("0", "1")}  # else it is a filler
    starts = {k: to_number(cell, decimal) or 0.0 for k, cell in lvm_by_channel(header, "X0", names).items()}
    starts_s = [starts.get(k, 0.0) for k in steps_s]
    if len(set(steps_s.values())) > 1 or (starts_s and max(starts_s) - min(starts_s) >= min(steps_s.values())):
        layout.own_steps_s = steps_s
        layout.own_starts_s = starts
    return layout


def _signal_express(lines: list[str], labels: list[str]) -> Layout:
    first = labels.index("data:") + 1
    names = split(lines[labels.index("channel names:") + 1].rstrip(), "\t")
    steps = split(lines[labels.index("dt:") + 1].rstrip(), "\t") if "dt:" in labels else [""]
    decimal = find_decimal(steps + [cell for line in lines[first : first + 50] for cell in split(line, "\t")])
    layout = Layout("\t", decimal, first, names, list(range(len(names))), rate_source="dt")
    layout.step_s = to_number(steps[0], decimal)
    if len(set(steps)) > 1:
        steps_s = [to_number(cell, decimal) for cell in steps]
        layout.own_steps_s = {k: step_s for k, step_s in enumerate(steps_s) if step_s}
    return layout


def _labchart(lines: list[str]) -> Layout:
    """Work out the layout of a LabChart text export.

    Each row has an optional date and time, in either order, the channels, and any comments.
    """
    keyed = [at for at, line in enumerate(lines[:30]) if LABCHART_KEY.match(line)]
    first = next((at for at in range(keyed[0], len(lines)) if re.match(r'[\s"]*([-+.\d]|NaN)', lines[at])), None)
    if first is None:
        raise RecordingError("It has a LabChart header, but no samples.")
    mark = re.search(r'="?([\t,;])', lines[keyed[0]])
    delimiter = mark[1] if mark else "\t"
    header = dict(filter(None, (labchart_setting(line, delimiter) for line in lines[:first])))
    if delimiter not in lines[first] and " " in lines[first].partition("#")[0].strip():
        delimiter = WHITESPACE
    body = [line for line in lines[first : first + 200] if line.strip() and not LABCHART_KEY.match(line)]
    rows = [split(line.partition("#")[0].rstrip(f' "{delimiter}'), delimiter) for line in body]
    width = max(map(len, rows))
    decimal = find_decimal([cell for row in rows for cell in row])
    units = labchart_units(header)
    time_columns = 1 if "TimeFormat" in header else 0
    titles = header.get("ChannelTitle") or [""] * (len(units) or width - time_columns)
    leading = max(0, width - len(titles))
    if leading > 2:
        raise RecordingError(f"Its LabChart header names {len(titles)} channels, but its rows have {width} cells.")
    is_date_second = leading == 2 and bool(re.fullmatch(r"\d+([./-])\w+\1\d+", rows[0][1]))
    clocks = ["Time", "Date"] if is_date_second else ["Date", "Time"][2 - leading :]
    names = [*clocks, *titles, "Comment"]
    layout = Layout(delimiter, decimal, first, names, list(range(leading, len(names) - 1)), kind="labchart")
    if clocks and to_seconds(rows[0][clocks.index("Time")]) is not None:
        layout.stamp = clocks.index("Time")
    elif clocks:
        layout.numbers.insert(0, clocks.index("Time"))
    layout.units = dict(enumerate(units, start=leading))
    layout.notes = [len(names) - 1]
    rate_hz = parse_rate("".join(header.get("Interval", [])[:1]), decimal, "s")
    layout.step_s = rate_hz and 1 / rate_hz
    layout.rate_source = "LabChart's Interval"
    return layout


def _biopac(lines: list[str], first_name: int, step: str, count: int) -> Layout:
    """Work out the layout of a text export from BIOPAC's AcqKnowledge.

    It has a line for the name and one for the unit of each channel; then `CH1`, `CH2` and each one's count of
    samples.
    """
    described = [line.strip(' \t,;"') for line in lines[first_name : first_name + 2 * count]]
    rest = range(first_name + 2 * count, len(lines))
    body = [at for at in rest if re.match(r'[\s,;"]*[-+.\d]', lines[at])]
    if not body:
        raise RecordingError("It has an AcqKnowledge header, but no samples.")
    heading = next((lines[at] for at in range(rest.start, body[0]) if lines[at].strip()), "")
    last = [lines[at] for at in body[-50:]]
    without_mark = WHITESPACE if count > 1 else "\t"
    delimiter = next((mark for mark in "\t;," if mark in (heading or last[0])), without_mark)
    if delimiter == "\t" and count == 1 and " " in last[0].strip():
        delimiter = WHITESPACE
    rows = [split(lines[at].rstrip(f" {delimiter}"), delimiter) for at in body[:200]]
    decimal = find_decimal([cell for row in rows for cell in row])
    leading = max(Counter(map(len, rows[1:9] or rows))) - count
    if leading not in (0, 1):
        raise RecordingError(f"Its AcqKnowledge header names {count} channels, but its rows have {count + leading}.")
    # The time column has so few digits that it stands still late in a file. The header's step is exact.
    layout = Layout(delimiter, decimal, body[0], [""] * leading + described[::2], list(range(leading, leading + count)))
    layout.units = dict(enumerate(described[1::2], start=leading))
    rate_hz = parse_rate(step, decimal)
    layout.step_s = rate_hz and 1 / rate_hz
    layout.rate_source = f"AcqKnowledge's {step!r}"
    counts = [cell.removesuffix(" samples") for cell in rows[0] if not is_missing(cell)]
    is_counts = len(counts) == count and all(cell.isdecimal() and int(cell) > 1 for cell in counts)
    if heading and is_counts:
        layout.first_line += 1
        layout.stated_rows = max(map(int, counts))
        dividers = [round(layout.stated_rows / int(cell)) for cell in counts]
        if layout.step_s and max(dividers) > 1:
            layout.own_steps_s = {leading + k: layout.step_s * divider for k, divider in enumerate(dividers)}
    return layout
