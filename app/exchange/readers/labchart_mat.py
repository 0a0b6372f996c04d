"""LabChart's MATLAB export: every channel of every block end to end in one vector, with tables that index it."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, groupby, pairwise

import numpy as np

from app.exchange.decisions import Decision, Subject, quoted
from app.exchange.interpreting.clock import round_rate
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import (
    SampleTable,
    bundle_tables,
    check_size,
    choose_run,
    split_run_option,
    unknown_pause_warning,
)
from app.exchange.readers.mat_file import Matrix, Variables
from app.session.recording import RecordingError
from hardware.stream import Samples

_DAY_S = 86_400


@dataclass(frozen=True)
class _Piece:
    """One channel of one block."""

    source: Matrix
    column: int
    first: int
    count: int
    rate_hz: float
    unit: str
    gain: float = 1.0
    offset: float = 0.0

    def values(self, start: int, stop: int) -> Samples:
        raw = self.source.rows(self.first + start, self.first + stop)[:, self.column]
        return (raw + self.offset) * self.gain


@dataclass(frozen=True)
class _Block:
    number: int
    pieces: dict[int, _Piece]  # by channel; one that was switched off has none
    began_s: float | None
    comments: list[tuple[float, str]]  # at so many seconds into the block

    @property
    def duration_s(self) -> float:
        return max(piece.count / piece.rate_hz for piece in self.pieces.values())


def is_labchart(found: Variables) -> bool:
    return all(isinstance(found.get(name), Matrix) for name in ("data", "datastart", "dataend")) or (
        isinstance(found.get("data_block1"), Matrix) and isinstance(found.get("ticktimes_block1"), Matrix)
    )


def read_labchart(found: Variables, options: ReadOptions) -> SampleTable:
    blocks = [block for block in (_blocks(found) if "datastart" in found else _simple_blocks(found)) if block.pieces]
    if not blocks:
        raise RecordingError("It holds no samples.")
    titles = _texts(found, "titles") or _texts(found, "titles_block1")
    runs = _runs(blocks)
    chosen = choose_run([_describe(run, titles) for run in runs], split_run_option(options.wanted_variable)[1])
    blocks = runs[chosen]
    setup = _setup(blocks)
    pauses_s = [_pause_s(before, after) for before, after in pairwise(blocks)]
    by_rate = groupby(sorted(setup, key=lambda k: (-setup[k][0], k)), key=lambda k: setup[k][0])
    table = bundle_tables([_table(blocks, pauses_s, list(own), titles) for _, own in by_rate])
    start_s = 0.0
    for block, pause_s in zip(blocks, [*pauses_s, None], strict=True):
        if block is not blocks[0]:
            table.notes.append((start_s, None, f"Block {block.number}"))
        table.notes += [(start_s + at_s, None, text) for at_s, text in block.comments]
        start_s += block.duration_s + (pause_s or 0.0)
    if None in pauses_s:
        table.warnings.append(unknown_pause_warning(len(blocks)))
    if empty := [title for k, title in enumerate(titles) if k not in setup]:
        table.warnings.append(f"Empty channels are left out: {quoted(empty)}.")
    if len(runs) > 1:
        table.decisions.append(Decision(Subject.RUN(), f"{chosen + 1} of {len(runs)}", options.variable_source))
    return table


def _blocks(found: Variables) -> list[_Block]:
    """Read the blocks that LabChart's tables describe.

    The tables have a row for each channel and a column for each block, and count from 1.
    """
    data = found["data"]
    starts = _numbers(found, "datastart")
    if not isinstance(data, Matrix) or starts is None:
        return []
    if starts.shape[0] == 1 and len(_texts(found, "titles")) == starts.shape[1] > 1:
        starts = starts.T
    check_size(1, len(starts))

    def by_channel(name: str, default: float) -> Samples:
        values = _numbers(found, name)
        if values is None:
            return np.full(starts.shape, default)
        return values.reshape(starts.shape) if values.size == starts.size else np.broadcast_to(values, starts.shape)

    ends = by_channel("dataend", -1)
    rates_hz = by_channel("samplerate", 0)
    gains = by_channel("scaleunits", 1)
    offsets = by_channel("scaleoffset", 0)
    units = _texts(found, "unittext")
    unit_numbers = by_channel("unittextmap", 1)
    if "unittextmap" not in found and len(units) == len(starts):
        unit_numbers = unit_numbers + np.arange(len(starts))[:, None]
    days = _numbers(found, "blocktimes")
    blocks = []
    for b in range(starts.shape[1]):
        pieces = {}
        for k in np.flatnonzero((starts[:, b] >= 1) & (ends[:, b] >= starts[:, b])).tolist():
            if ends[k, b] > data.size or not rates_hz[k, b] > 0:
                raise RecordingError(f"Its LabChart tables are damaged: see channel {k + 1} of block {b + 1}.")
            unit = "".join(units[int(unit_numbers[k, b]) - 1 :][:1]) if unit_numbers[k, b] >= 1 else ""
            count = int(ends[k, b] - starts[k, b]) + 1
            first = int(starts[k, b]) - 1
            pieces[k] = _Piece(data, 0, first, count, float(rates_hz[k, b]), unit, gains[k, b], offsets[k, b])
        began_s = float(days.flat[b]) * _DAY_S if days is not None and days.size > b else None
        blocks.append(_Block(b + 1, pieces, began_s, _comments(found, b, float(rates_hz[:, b].max()))))
    return blocks


def _comments(found: Variables, block: int, fastest_hz: float) -> list[tuple[float, str]]:
    """Return a block's comments, each with its time in seconds into the block.

    A row of `com` holds the channel, the block, the tick, the kind, and the number of the text.
    """
    rows = _numbers(found, "com")
    ticks_hz = _numbers(found, "tickrate")
    if rows is None or rows.shape[1] != 5 or not fastest_hz > 0:
        return []
    tick_hz = fastest_hz if ticks_hz is None else float(ticks_hz.flat[min(block, ticks_hz.size - 1)])
    texts = _texts(found, "comtext")
    own = rows[rows[:, 1] == block + 1]
    return [(tick / tick_hz, "".join(texts[int(text) - 1 :][:1])) for tick, text in own[:, [2, 4]].tolist()]


def _simple_blocks(found: Variables) -> list[_Block]:
    """Read the blocks of the older layout, in which each block has variables of its own."""
    blocks: list[_Block] = []
    while isinstance(data := found.get(f"data_block{len(blocks) + 1}"), Matrix):
        ending = f"_block{len(blocks) + 1}"
        times = found.get(f"ticktimes{ending}")
        if not isinstance(times, Matrix) or times.length != data.length or times.length < 2:
            raise RecordingError(f"Its LabChart variables are damaged: see ticktimes{ending}.")
        if _texts(found, f"titles{ending}") != _texts(found, "titles_block1"):
            raise RecordingError("Its blocks differ in their channels. Export each block to a file of its own.")
        span_s = times.rows(times.length - 1, times.length).item() - times.rows(0, 1).item()
        rate_hz = round_rate((times.length - 1) / span_s, 1e-6)
        units = _texts(found, f"units{ending}") + [""] * data.width
        pieces = {k: _Piece(data, k, 0, data.length, rate_hz, units[k]) for k in range(data.width)}
        ticks = _numbers(found, f"comtick{ending}")
        ticks_s = [] if ticks is None else (ticks.ravel() / rate_hz).tolist()
        comments = list(zip(ticks_s, _texts(found, f"comtext{ending}"), strict=False))
        blocks.append(_Block(len(blocks) + 1, pieces, None, comments))
    return blocks


def _numbers(found: Variables, name: str) -> Samples | None:
    value = found.get(name)
    return value.whole() if isinstance(value, Matrix) else None


def _texts(found: Variables, name: str) -> list[str]:
    value = found.get(name)
    return value if isinstance(value, list) else []


def _setup(blocks: list[_Block]) -> dict[int, tuple[float, str]]:
    return {k: (piece.rate_hz, piece.unit) for block in blocks for k, piece in block.pieces.items()}


def _runs(blocks: list[_Block]) -> list[list[_Block]]:
    """Group the blocks into runs, within which no channel changes its rate or its unit."""
    runs: list[list[_Block]] = [[]]
    setup: dict[int, tuple[float, str]] = {}
    for block in blocks:
        own = _setup([block])
        if any(setup.get(k, own[k]) != own[k] for k in own):
            runs.append([])
            setup = {}
        runs[-1].append(block)
        setup |= own
    return runs


def _describe(blocks: list[_Block], titles: list[str]) -> str:
    return ", ".join(f"{_title(titles, k)} at {hz:.6g} Hz in {unit}" for k, (hz, unit) in _setup(blocks).items())


def _title(titles: list[str], channel: int) -> str:
    return titles[channel] if channel < len(titles) else ""


def _pause_s(before: _Block, after: _Block) -> float | None:
    """Return the pause between two blocks in seconds, or None where the file does not tell it."""
    if before.began_s is None or after.began_s is None:
        return None
    pause_s = after.began_s - before.began_s - before.duration_s
    step_s = min(1 / piece.rate_hz for piece in before.pieces.values())
    if pause_s > step_s:
        return pause_s
    return 0.0 if pause_s > -step_s else None  # blocks cannot overlap, so then the clock is wrong


def _table(blocks: list[_Block], pauses_s: list[float | None], channels: list[int], titles: list[str]) -> SampleTable:
    setup = _setup(blocks)
    rate_hz = setup[channels[0]][0]
    # Block ends are rounded on one running clock, so that channels at different rates cannot drift apart.
    ends = [round(end_s * rate_hz) for end_s in accumulate(block.duration_s for block in blocks)]
    return SampleTable(
        names=[_title(titles, k) for k in channels],
        rows=ends[-1],
        read=partial(_read, blocks, [0, *ends], channels),
        units={at: setup[k][1] for at, k in enumerate(channels)},
        rate_hz=round_rate(rate_hz, 0),
        breaks={row: pause_s for row, pause_s in zip(ends, pauses_s, strict=False) if pause_s},
        rate_source="LabChart's samplerate",
        places=channels,
    )


def _read(blocks: list[_Block], first_rows: list[int], channels: list[int], start: int, stop: int) -> Samples:
    out = np.full((stop - start, len(channels)), np.nan)
    for b in range(bisect_right(first_rows, start) - 1, min(len(blocks), bisect_right(first_rows, stop))):
        for column, k in zip(out.T, channels, strict=True):
            if piece := blocks[b].pieces.get(k):
                first = max(start, first_rows[b])
                last = min(stop, first_rows[b + 1], first_rows[b] + piece.count)
                if first < last:
                    column[first - start : last - start] = piece.values(first - first_rows[b], last - first_rows[b])
    return out
