"""LabChart's MATLAB export: every channel of every block end to end in one vector, with tables that index it.

The tables have a row for each channel and a column for each block, and count from 1.
"""

from contextlib import ExitStack
from itertools import groupby

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import quoted
from app.exchange.interpreting.clock import round_rate
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import (
    SampleTable,
    Spool,
    bundle_tables,
    check_size,
    choose_run,
)
from app.exchange.readers.mat_file import Matrix, Variables
from app.session.recording import RecordingError
from hardware.stream import Samples

_DAMAGED = "Its LabChart tables are damaged: they do not fit its samples."
_DAY_S = 86_400
_ROWS_AT_ONCE = 2**18

_Setup = dict[int, tuple[float, str]]  # the rate and the unit of each channel that was switched on


def is_labchart(found: Variables) -> bool:
    return all(isinstance(found.get(name), Matrix) for name in ("data", "datastart", "dataend"))


def read_labchart(found: Variables, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    export = _Export(found)
    filled = [block for block in range(export.starts.shape[1]) if export.setup(block)]
    runs = [(setup, list(blocks)) for setup, blocks in groupby(filled, export.setup)]
    if not runs:
        raise RecordingError("It holds no samples.")
    described = [
        ", ".join(f"{export.titles[k]} at {hz:.6g} Hz in {unit}" for k, (hz, unit) in own.items()) for own, _ in runs
    ]
    chosen, decisions = choose_run(described, options)
    setup, blocks = runs[chosen]
    lengths_s = np.array([max(export.counts[k, block] / setup[k][0] for k in setup) for block in blocks])
    # Blocks cannot overlap, so where they seem to the clock is wrong.
    pauses_s = np.diff(export.numbers("blocktimes", np.nan, by_block=True)[0, blocks] * _DAY_S) - lengths_s[:-1]
    step_s = 1 / max(hz for hz, _ in setup.values())
    known_s = np.where(pauses_s > step_s, pauses_s, 0.0)
    tables = []
    for k, (hz, unit) in setup.items():
        spool = Spool(1, cleanup)
        ends = np.round(lengths_s.cumsum() * hz).astype(int).tolist()  # on one clock, so that no channel drifts
        for block, end in zip(blocks, ends, strict=True):
            export.copy(k, block, end - spool.rows, spool)
        table = SampleTable([export.titles[k]], spool.rows, spool.read, {0: unit}, round_rate(hz, 0), places=[k])
        table.breaks = {row: pause_s for row, pause_s in zip(ends, known_s.tolist(), strict=False) if pause_s}
        tables.append(table)
    table = bundle_tables(tables)
    table.decisions = decisions
    for block, start_s in zip(blocks, np.r_[0, (lengths_s[:-1] + known_s).cumsum()].tolist(), strict=True):
        texts = [(0.0, f"Block {block + 1}")] * (block != blocks[0]) + export.comments(block, step_s)
        table.notes += [(start_s + at_s, None, text) for at_s, text in texts]
    if not (pauses_s > -step_s).all():
        table.warnings.append(Caution.PAUSES_UNKNOWN(count=len(blocks)))
    if empty := [title for k, title in enumerate(export.titles) if k not in setup]:
        table.warnings.append(Caution.EMPTY_CHANNELS(names=quoted(empty)))
    return table


class _Export:
    def __init__(self, found: Variables) -> None:
        self._matrices = {name: value for name, value in found.items() if isinstance(value, Matrix)}
        self._texts = {name: value for name, value in found.items() if isinstance(value, list)}
        titles = self._texts.get("titles", [])
        starts = self._matrices["datastart"].whole()
        self.starts = starts.T if starts.shape == (1, len(titles)) else starts
        check_size(1, len(self.starts))
        self.titles = (titles + [""] * len(self.starts))[: len(self.starts)]
        self.counts = np.where(self.starts >= 1, self.numbers("dataend", -1) - self.starts + 1, 0).astype(int)
        self._rates_hz = self.numbers("samplerate", 0)
        is_broken = (self.starts + self.counts - 1 > self._matrices["data"].size) | ~(self._rates_hz > 0)
        if (is_broken & (self.counts > 0)).any():
            raise RecordingError(_DAMAGED)

    def numbers(self, name: str, default: float, *, by_block: bool = False) -> Samples:
        """Return a table's value for each channel and block."""
        values = self._matrices[name].whole() if name in self._matrices else np.array(default)
        if by_block:
            values = values.ravel()
        elif values.size == self.starts.size:
            values = values.reshape(self.starts.shape)
        return np.broadcast_to(values, self.starts.shape)

    def setup(self, block: int) -> _Setup:
        units = self._texts.get("unittext", [])
        numbers = self.numbers("unittextmap", 1)[:, block]
        if "unittextmap" not in self._matrices and len(units) == len(numbers):
            numbers = np.arange(len(units)) + 1
        switched_on = np.flatnonzero(self.counts[:, block] > 0).tolist()
        return {k: (float(self._rates_hz[k, block]), _numbered(units, numbers[k])) for k in switched_on}

    def copy(self, channel: int, block: int, rows: int, spool: Spool) -> None:
        """Append so many rows of one channel's block to the spool, in its unit. What the block lacks is NaN."""
        if rows > self._matrices["data"].size:
            raise RecordingError(_DAMAGED)
        at = channel, block
        first = int(self.starts[at]) - 1
        count = min(rows, self.counts[at])
        for start in range(first, first + count, _ROWS_AT_ONCE):
            raw = self._matrices["data"].rows(start, min(start + _ROWS_AT_ONCE, first + count))
            spool.append((raw + self.numbers("scaleoffset", 0)[at]) * self.numbers("scaleunits", 1)[at])
        spool.append(np.full((rows - count, 1), np.nan))

    def comments(self, block: int, step_s: float) -> list[tuple[float, str]]:
        """Return a block's comments, each with its time in seconds into the block.

        A row of `com` holds the channel, the block, the tick, the kind, and the number of the text.
        """
        rows = self._matrices["com"].whole().reshape(-1, 5).tolist() if "com" in self._matrices else []
        tick_hz = float(self.numbers("tickrate", 1 / step_s, by_block=True)[0, block])
        texts = self._texts.get("comtext", [])
        return [(tick / tick_hz, _numbered(texts, text)) for _, own, tick, _, text in rows if own == block + 1]


def _numbered(texts: list[str], number: float) -> str:
    return texts[int(number) - 1] if 1 <= number <= len(texts) else ""
