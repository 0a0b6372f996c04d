"""Delimited text, serial logs, and the text that LabVIEW, SignalExpress, LabChart and AcqKnowledge write."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from app.exchange.decisions import Decision, Subject
from app.exchange.decoding import find_decimal, read_lines, split
from app.exchange.interpreting.names import may_be_time
from app.exchange.interpreting.rates import agree
from app.exchange.read_options import ReadOptions
from app.exchange.readers.cell_units import find_cell_units
from app.exchange.readers.contents import SampleTable, Spool, bundle_tables, check_size, choose_run, split_run_option
from app.exchange.readers.layout import Layout
from app.exchange.readers.lvm_segments import LvmSegments
from app.exchange.readers.serial_log import find_serial_log
from app.exchange.readers.text_blocks import LabChartBlocks, TextBlocks
from app.exchange.readers.text_layout import PROBED_LINES, find_layout
from app.exchange.readers.text_rows import RowParser, Run
from app.session.recording import RecordingError

_LINES_AT_ONCE = 2000  # one bad cell sends this many down the slow path


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    table, runs = _parse(path, 0, None, options, cleanup)
    chosen = choose_run([run.setup for run in runs], split_run_option(options.wanted_variable)[1])
    if len(runs) > 1:
        ends = [*(run.first_line for run in runs[1:]), None]
        table = _parse(path, runs[chosen].first_line, ends[chosen], options, cleanup)[0]
        table.decisions.append(Decision(Subject.RUN(), f"{chosen + 1} of {len(runs)}", options.variable_source))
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
        if cell_units := find_cell_units(head):
            head = list(map(cell_units.without_units, head))
            lines = map(cell_units.without_units, lines)
        layout = find_layout(head, options.channel_count)
        if cell_units:
            layout.units |= cell_units.by_column(layout.delimiter)
        if layout.delimiter != "," and not log and not any(map(_has_decimals, head[layout.first_line :])):
            layout.decimal = _later_decimal(path, first_line + len(head), layout)
        if log and log.names:
            layout.names = log.column_names
            layout.loose_units += log.units
        check_size(1, len(layout.numbers))
        blocks = _blocks_for(layout, head[: layout.first_line])
        parser = RowParser(layout, blocks, head, first_line, cleanup)
        lines = chain(head[layout.first_line :], lines)
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            parser.take(batch)
    table = parser.table()
    if not layout.own_steps_s and (steps_s := _steps_by_length(table)):
        layout.own_steps_s = steps_s
        table.other_rates = []
    if layout.own_steps_s and table.rows > 0:
        if isinstance(blocks, LvmSegments) and blocks.has_pauses and len(parser.runs) == 1:
            raise RecordingError("Its channels differ in rate, and it has pauses. Save each rate in a file of its own.")
        table = _split_by_rate(table, layout, cleanup)
    return table, parser.runs


def _blocks_for(layout: Layout, first_header: list[str]) -> TextBlocks:
    if layout.is_lvm:
        return LvmSegments(layout, first_header)
    if layout.is_labchart:
        return LabChartBlocks(layout, first_header)
    return TextBlocks(layout, first_header)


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


def _steps_by_length(table: SampleTable) -> dict[int, float]:
    """Work out each column's time step from its length, where the header states several rates.

    Each column has the rate at which it lasts as long as the others.
    """
    rates_hz = {rate.hz for rate in table.other_rates}
    if len(rates_hz) < 2 or table.time_column is not None or any(map(may_be_time, table.names)):
        return {}
    lengths = np.zeros(len(table.names), int)
    for first, rows in table.pieces(0, table.rows):
        filled = ~np.isnan(rows)
        if (filled & (filled.cumsum(axis=0) + lengths <= first + np.arange(len(rows))[:, None])).any():
            return {}  # an empty cell above a filled one
        lengths += filled.sum(axis=0)
    fits = []
    for fastest_hz in rates_hz:
        own_hz = [next((hz for hz in rates_hz if agree(hz, fastest_hz * n / table.rows)), 0.0) for n in lengths]
        if all(own_hz) and len(set(own_hz)) > 1:
            fits.append({place: 1 / hz for place, hz in zip(table.places, own_hz, strict=True)})
    if len(fits) > 1:
        raise RecordingError(
            "Its columns differ in rate, and it is not clear which has which. Give each a time column."
        )
    return fits[0] if fits else {}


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
        is_repeated = spool.rows == table.rows and not layout.is_lvm  # a slow channel, written at the full rate
        tables.append(
            replace(
                table,
                names=[table.names[k] for k in columns],
                rows=spool.rows,
                read=spool.read,
                units={at: table.units.get(k, "") for at, k in enumerate(columns)},
                rounded_step_s=min(layout.own_steps_s.values()) if is_repeated else step_s,
                time_column=None,
                start_s=start_s,
                places=[table.places[k] for k in columns],
                row_notes=table.row_notes if spool.rows == table.rows else [],
            )
        )
    return bundle_tables(tables)
