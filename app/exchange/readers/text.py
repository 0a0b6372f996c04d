"""Delimited text, serial logs, and the text that LabVIEW, SignalExpress, LabChart and AcqKnowledge write."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from app.exchange.decoding import find_decimal, read_lines, split
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, Spool, bundle_tables, check_size, choose_run
from app.exchange.readers.layout import Layout
from app.exchange.readers.lvm_segments import LvmSegments
from app.exchange.readers.serial_log import find_serial_log
from app.exchange.readers.text_blocks import LabChartBlocks, TextBlocks
from app.exchange.readers.text_layout import PROBED_LINES, find_layout
from app.exchange.readers.text_rows import RowParser, Run
from app.session.recording import RecordingError

_LINES_AT_ONCE = 2000  # one bad cell sends this many down the slow path
_BLOCKS = {"plain": TextBlocks, "lvm": LvmSegments, "labchart": LabChartBlocks}


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    table, runs = _parse(path, 0, None, options, cleanup)
    chosen, decisions = choose_run([run.setup for run in runs], options)
    if len(runs) > 1:
        ends = [*(run.first_line for run in runs[1:]), None]
        table = _parse(path, runs[chosen].first_line, ends[chosen], options, cleanup)[0]
    table.decisions = decisions
    return table


def _parse(
    path: Path, first_line: int, end_line: int | None, options: ReadOptions, cleanup: ExitStack
) -> tuple[SampleTable, list[Run]]:
    with closing(read_lines(path)) as pieces:
        lines: Iterator[str] = islice(chain.from_iterable(pieces), first_line, end_line)
        head = list(islice(lines, PROBED_LINES))
        if log := find_serial_log(head):
            head = list(map(log.as_row, head))
            lines = map(log.as_row, lines)
        layout = find_layout(head, options.channel_count)
        if layout.delimiter != "," and not log and not any(map(_has_decimals, head[layout.first_line :])):
            layout.decimal = _later_decimal(path, first_line + len(head), layout)
        if log and log.names:
            layout.names = log.column_names
            layout.loose_units += log.units
        check_size(1, len(layout.numbers))
        blocks = _BLOCKS[layout.kind](layout, head[: layout.first_line])
        parser = RowParser(layout, blocks, head, first_line, cleanup)
        lines = chain(head[layout.first_line :], lines)
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            parser.take(batch)
    table = parser.table()
    if layout.own_steps_s and table.rows > 0:
        if isinstance(blocks, LvmSegments) and blocks.has_pauses and len(parser.runs) == 1:
            raise RecordingError("Its channels differ in rate, and it has pauses. Save each rate in a file of its own.")
        table = _split_by_rate(table, layout, cleanup)
    return table, parser.runs


def _has_decimals(line: str) -> bool:
    return ("." in line or "," in line) and bool(re.match(r'[\s"]*[-+\d]', line))


def _later_decimal(path: Path, first_line: int, layout: Layout) -> str:
    """Find the decimal mark from the rows at `first_line` and after.

    Where a file begins with whole numbers, as while the sensor was off, only later rows show its decimal mark.
    """
    with closing(read_lines(path)) as pieces:
        lines = filter(_has_decimals, islice(chain.from_iterable(pieces), first_line, None))
        rows = [split(line, layout.delimiter) for line in islice(lines, PROBED_LINES)]
    cells = [row[k] for row in rows for k in layout.numbers if k < len(row)]
    return find_decimal(cells) if cells else layout.decimal


def _split_by_rate(table: SampleTable, layout: Layout, cleanup: ExitStack) -> SampleTable:
    """Split the table into one for each time step and start.

    Each channel fills its column from the top, at its own pace, so the cells of a row are not of one moment.
    """
    groups: dict[tuple[float | None, float], list[int]] = {}
    for k, place in enumerate(table.places):
        if k != table.time_column:
            timing = (layout.own_steps_s.get(place, layout.step_s), layout.own_starts_s.get(place, 0.0))
            groups.setdefault(timing, []).append(k)
    tables = []
    for (step_s, start_s), columns in groups.items():
        spool = Spool(len(columns), cleanup)
        for _, rows in table.pieces(0, table.rows):
            spool.append(rows[~np.isnan(rows[:, columns]).all(axis=1)][:, columns])
        is_repeated = spool.rows == table.rows and layout.kind != "lvm"  # a slow channel, written at the full rate
        tables.append(
            replace(
                table,
                names=[table.names[k] for k in columns],
                rows=spool.rows,
                read=spool.read,
                units={at: table.units.get(k, "") for at, k in enumerate(columns)},
                other_rates=layout.rates_of(min(layout.own_steps_s.values()) if is_repeated else step_s),
                time_column=None,
                start_s=start_s,
                places=[table.places[k] for k in columns],
                row_notes=table.row_notes if spool.rows == table.rows else [],
            )
        )
    return bundle_tables(tables)
