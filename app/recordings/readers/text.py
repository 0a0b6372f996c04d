"""Delimited text, serial logs, and the text that LabVIEW, SignalExpress, LabChart and AcqKnowledge write."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from app.recordings.decisions import Decision
from app.recordings.decoding import read_lines
from app.recordings.readers.contents import Spool, Table, as_one_file, check_size, choose_run, split_run_option
from app.recordings.readers.layout import Layout
from app.recordings.readers.lvm_segments import Segments
from app.recordings.readers.serial_log import find_serial_log
from app.recordings.readers.text_blocks import Blocks, LabChartBlocks
from app.recordings.readers.text_layout import PROBED_LINES, find_layout
from app.recordings.readers.text_rows import RowParser, Run
from app.recordings.recording import ReadOptions, RecordingError

_LINES_AT_ONCE = 2000  # one bad cell sends this many down the slow path


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> Table:
    table, runs = _parse(path, 0, None, options, cleanup)
    chosen = choose_run([run.setup for run in runs], split_run_option(options.variable)[1])
    if len(runs) > 1:
        ends = [*(run.first_line for run in runs[1:]), None]
        table = _parse(path, runs[chosen].first_line, ends[chosen], options, cleanup)[0]
        table.decisions.append(Decision("run", f"{chosen + 1} of {len(runs)}", "--variable"))
    return table


def _parse(
    path: Path, first_line: int, end_line: int | None, options: ReadOptions, cleanup: ExitStack
) -> tuple[Table, list[Run]]:
    with closing(read_lines(path)) as pieces:
        lines: Iterator[str] = islice(chain.from_iterable(pieces), first_line, end_line)
        head = list(islice(lines, PROBED_LINES))
        if log := find_serial_log(head):
            head = list(map(log.as_row, head))
            lines = map(log.as_row, lines)
        layout = find_layout(head, options.channels.count(",") + 1 if options.channels else None)
        if log and log.names:
            layout.names = log.column_names
            layout.loose_units += log.units
        check_size(1, len(layout.numbers))
        kind = Segments if layout.is_lvm else LabChartBlocks if layout.is_labchart else Blocks
        blocks = kind(layout, head[: layout.first_line])
        parser = RowParser(layout, blocks, head, first_line, cleanup)
        lines = chain(head[layout.first_line :], lines)
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            parser.take(batch)
    table = parser.table()
    if layout.own_steps_s and table.rows > 0:
        if isinstance(blocks, Segments) and blocks.has_pauses and len(parser.runs) == 1:
            raise RecordingError("Its channels differ in rate, and it has pauses. Save each rate in a file of its own.")
        table = _split_by_rate(table, layout, cleanup)
    return table, parser.runs


def _split_by_rate(table: Table, layout: Layout, cleanup: ExitStack) -> Table:
    """Each channel fills its column from the top, at its own pace, so the cells of a row are not of one moment."""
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
    return as_one_file(tables)
