"""Place a board's rows in time, and count the lines that are missing between them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from hardware.board.lines import Row
from hardware.board.pace import DRIFT, Stamps

BAD_LINE = "the board sent a line that was not a sample"
LOST_LINES = "lines from the board were lost or garbled"
RESTARTED = "the board's count began anew, so the computer's clock gave the gap's length"

# Not from the papers: all are chosen by judgement.
_PHASE_GAIN = 0.05
_MOST_PENDING = 32
_SETTLING_S = 0.4  # by then a backlog has drained, and arrivals tell the time again
_LATENCY_S = 0.05
_BACKLOG_S = 0.25  # a later arrival says nothing of drift
_MOST_AHEAD_S = 0.5


class Missing(NamedTuple):
    samples: int
    reason: str
    unsure_before: int = 0


Placed = list[Row | Missing]


class Timeline:
    """Places rows that carry no stamp: one after another, with a gap of one for each bad line."""

    def __init__(self, rate_hz: float) -> None:
        """`rate_hz` is by the computer's clock."""
        self.count = 0  # of the samples and gaps so far
        self.surplus = 0  # lines that were left out and needed no gap: text, repeats
        self._rate_hz = rate_hz
        self._zero_s = math.inf  # the time of the first sample, as the promptest arrivals date it
        self._on_time = 0  # the count at the last arrival that was on time
        self._placed: Placed = []
        self._bad = 0

    @property
    def unplaced(self) -> int:
        """Return how many lines wait for a later one to give them their place."""
        return self._bad

    def take(self, rows: Sequence[Row | None], arrived_s: float) -> Placed:
        """Return the samples and gaps that follow from these lines. None stands for a bad one."""
        before = self.count
        for row in rows:
            self._take(row, arrived_s)
        if self.count > before:
            zero_s = arrived_s - self.count / self._rate_hz
            if zero_s - self._zero_s < _BACKLOG_S:
                creep_s = DRIFT * min(self.count - before, len(rows)) / self._rate_hz
                self._zero_s = min(self._zero_s + creep_s, zero_s)
                self._on_time = self.count
        return self._hand_over()

    def flush(self) -> Placed:
        """Return what was kept back for later arrivals, when none come."""
        return self._hand_over()

    def unseen_loss(self, by_clock: int) -> int:
        """Return the length of a loss that only the clock shows."""
        return by_clock

    def _take(self, row: Row | None, arrived_s: float) -> None:
        if row is None:
            self._bad += self.count > 0
            return
        if self._bad:  # a flood of text has more lines than there was time for samples
            room = self._behind_clock(arrived_s) + _LATENCY_S * self._rate_hz
            self._put(Missing(self._bad if self._bad <= room or math.isinf(room) else max(1, int(room)), BAD_LINE))
            self._bad = 0
        self._put(row)

    def _behind_clock(self, arrived_s: float) -> float:
        return (arrived_s - self._zero_s) * self._rate_hz - self.count

    def _put(self, item: Row | Missing) -> None:
        self._placed.append(item)
        self.count += length_of(item)

    def _hand_over(self) -> Placed:
        placed, self._placed = self._placed, []
        return placed


def length_of(item: Row | Missing) -> int:
    return item.samples if isinstance(item, Missing) else 1


@dataclass
class _Break:
    """A jump of the stamps that only the clock can measure, and what has come since."""

    began_s: float
    jump: float  # in ticks, beyond the next sample's
    moduli: list[float]  # at which the stamps may have wrapped
    placed: Placed = field(default_factory=list)
    count: int = 0
    by_clock: float = math.inf  # the most samples that it can have cost


class StampedTimeline(Timeline):
    """Places rows by their stamps. A row that is out of step waits until a later one explains it."""

    def __init__(self, rate_hz: float, stamps: Stamps) -> None:
        super().__init__(rate_hz)
        self._stamps = stamps
        self._step = stamps.step
        self._last: Row = ()
        self._grid = 0.0  # the last sample's stamp, without jitter and rounding
        self._fitted = 0  # samples since the grid was anchored
        self._run_ticks = 0.0  # from the anchor to the last sample
        self._run_steps = 0
        self._offsets: deque[float] = deque(maxlen=_MOST_PENDING)  # of the last samples from the grid
        self._modulus: float | None = None
        self._pending: list[Row] = []
        self._break: _Break | None = None
        self._first_s = math.inf
        self._last_slip = -math.inf

    @property
    def unplaced(self) -> int:
        return len(self._pending) + (self._break.count if self._break else 0)

    def flush(self) -> Placed:
        self._settle()
        return self._hand_over()

    def unseen_loss(self, by_clock: int) -> int:
        """Return the whole wraps that the stamps cannot show, if the clock bears them out, or else its own count."""
        wrap = (self._modulus or 0) / self._step
        lost = round(round(by_clock / wrap) * wrap) if wrap else 0
        return lost if self._is_borne_out(lost, by_clock) else by_clock

    def _is_borne_out(self, lost: int, by_clock: float) -> bool:
        return lost > 0 and abs(lost - by_clock) <= _LATENCY_S * self._rate_hz + DRIFT * lost

    def _take(self, row: Row | None, arrived_s: float) -> None:
        self._first_s = min(self._first_s, arrived_s)
        if row is None:
            self.surplus += 1
            return
        self._place(row, arrived_s)
        if self._break:
            self._break.by_clock = min(self._break.by_clock, self._behind_clock(arrived_s) - self._break.count)
            if arrived_s - self._break.began_s > _SETTLING_S:
                self._settle()

    def _place(self, row: Row, arrived_s: float) -> None:
        pending = self._pending
        if row == (pending[-1] if pending else self._last):
            if self._step < 1 and not pending and self._fits(row):
                pending.append(row)  # two samples within one tick may be alike
                return
            if self._step >= 1 or not pending:
                self.surplus += 1
                return
        if pending and pending[-1] != self._last and self._follows(row, pending[-1]) and self._jump(row, arrived_s):
            return
        if pending and self._fits(row, after=len(pending)):
            self._place_by_count(row)
        elif self._fits(row):
            self._keep_early(row)
            self._accept(row)
        else:
            pending.append(row)
            if len(pending) > _MOST_PENDING:
                self.surplus += 1
                del pending[0]

    def _stamp(self, row: Row) -> float:
        return row[self._stamps.column]

    def _ticks(self, row: Row, since: float, steps: int = 1) -> float:
        """Return the ticks from a stamp to a row's, through a wrap if that puts the row so many steps on."""
        ticks = self._stamp(row) - since
        if ticks < -2 * self._step:
            for modulus in self._moduli(since, self._stamp(row)):
                if abs((ticks + modulus) / self._step - steps) <= self._stamps.tolerance + self._stamps.scatter:
                    return ticks + modulus
        return ticks

    def _moduli(self, before: float, after: float) -> list[float]:
        """Return the powers of 2 and 10 at which a count may have wrapped, signed or not."""
        if self._modulus:
            return [self._modulus]
        least = max(before - self._step, 8) if after >= 0 else max(2 * (before - self._step), -2 * after, 8)
        return [float(base ** math.ceil(math.log(least, base) - 1e-12)) for base in (2, 10)]

    def _offset(self, row: Row, after: int = 0) -> float:
        """Return by how many samples a row's stamp is late, if `after` samples lie between the last one and it."""
        return self._ticks(row, self._grid, after + 1) / self._step - after - 1

    def _fits(self, row: Row, after: int = 0) -> bool:
        if not self._last:
            return False
        unknown_phase = self._stamps.scatter / 2 / self._fitted
        return abs(self._offset(row, after)) <= self._stamps.tolerance + unknown_phase + 1e-9

    def _follows(self, row: Row, before: Row) -> bool:
        return abs(self._ticks(row, self._stamp(before)) / self._step - 1) <= self._stamps.scatter + 0.25

    def _accept(self, row: Row, after: int = 0) -> None:
        """Make a row the next sample but `after`, and move the grid towards its stamp."""
        offset = self._offset(row, after)
        ticks = self._ticks(row, self._grid, after + 1)
        wrapped = round(ticks - (self._stamp(row) - self._grid))
        self._modulus = wrapped or self._modulus
        self._fitted += 1
        moved = self._step * (after + 1 + offset * max(_PHASE_GAIN, 1 / self._fitted))
        self._grid += moved - wrapped
        self._run_ticks += self._stamp(row) + wrapped - self._stamp(self._last)
        self._run_steps += after + 1
        is_step_off = abs(self._run_ticks / self._step - self._run_steps) > 2 * self._stamps.scatter + 0.05
        if is_step_off and self._run_steps > self._rate_hz and abs(offset) <= self._stamps.scatter + 0.05:
            self._step = self._run_ticks / self._run_steps
        self._offsets.append(offset)
        self._last = row
        self._put(row)

    def _anchor(self, row: Row) -> None:
        self._last = row
        self._grid = self._stamp(row)
        self._fitted = 1
        self._run_ticks = self._run_steps = 0
        self._offsets.clear()
        self._put(row)

    def _drop_pending(self) -> None:
        self.surplus += len(self._pending)
        self._pending.clear()

    def _rises(self, before: Row, row: Row) -> bool:
        ticks = self._ticks(row, self._stamp(before))
        return ticks > 0 or (ticks == 0 and self._stamps.is_coarse)

    def _keep_early(self, row: Row) -> None:
        """Keep the rows that waited and were taken between the last and this one, though the grid has no room."""
        early = [
            each
            for each in self._pending
            if each != self._last and self._rises(self._last, each) and self._rises(each, row)
        ]
        self.surplus += len(self._pending) - len(early)
        self._pending.clear()
        for each in early:
            self._put(each)

    def _place_by_count(self, row: Row) -> None:
        """Place the rows that waited, now that none proves lost. They were late, or their stamps are garbled."""
        rows = [self._last, *self._pending, row]
        were_late = all(self._rises(a, b) for a, b in pairwise(rows))
        for item in self._pending if were_late else [Missing(len(self._pending), LOST_LINES)]:
            self._put(item)
        self._pending.clear()
        self._accept(row, after=len(rows) - 2)

    def _jump(self, row: Row, arrived_s: float) -> bool:
        """Move on to the last row that waited, which `row` follows. Return False if its place is still in doubt."""
        first = self._pending[-1]
        if not self._last:
            self._resume(row, None)
            return True
        early = (self._stamp(first) - self._grid) / self._step - 1
        late = early + self._ticks(row, self._stamp(first)) / self._step - 1
        tolerance = self._stamps.tolerance
        lost = math.ceil(max(early, late) - tolerance)  # the fewest that both stamps allow
        is_short = abs(lost) < _LATENCY_S * self._rate_hz
        if lost == 0 or (is_short and lost - min(early, late) > tolerance):
            return False
        # Samples taken at the edge of a tick make rounded stamps slip to and fro.
        if self._stamps.is_coarse and (lost == -1 or (lost == 1 and self.count - self._last_slip < self._rate_hz / 2)):
            self._last_slip = self.count if lost < 0 else self._last_slip
            self._resume(row, None)
        elif lost < 0 and self._stamp(first) > self._stamp(self._last):
            return False  # it is only early
        elif lost < 0 and is_short and not self._modulus and self._behind_clock(arrived_s) < _LATENCY_S * self._rate_hz:
            return False  # these places are taken already
        elif lost > 0 and self._is_credible(lost, arrived_s):
            unsure = next((k for k, x in enumerate(reversed(self._offsets)) if lost - x >= tolerance), 0)
            waited = self._pending[-2::-1][:lost]
            kept = next((k for k, each in enumerate(waited) if not self._fits(each, lost - k - 1)), len(waited))
            for item in [Missing(lost - kept, LOST_LINES, unsure)] * (kept < lost) + waited[:kept][::-1]:
                self._put(item)
            del self._pending[-1 - kept : -1]
            self._resume(row, lost)
        else:
            self._settle()
            moduli = self._moduli(self._grid, self._stamp(first)) if lost < 0 or self._modulus else []
            self._break = _Break(arrived_s, (early + late) / 2 * self._step, moduli)
            self._resume(row, None)
        return True

    def _resume(self, row: Row, lost: int | None) -> None:
        first = self._pending.pop()
        self._drop_pending()
        if lost is None:
            self._anchor(first)
        else:
            self._accept(first, after=lost)
        self._accept(row)

    def _is_credible(self, lost: int, arrived_s: float) -> bool:
        """Return whether the clock has room for this loss, and for no further turn of a count that wraps."""
        if arrived_s - self._first_s < _SETTLING_S:  # the clock is not set yet
            return True
        spare = self._behind_clock(arrived_s) - lost - (self._break.count if self._break else 0)
        if self._modulus and not self._break and spare > self._modulus / self._step / 2:
            return False
        return spare > -_MOST_AHEAD_S * self._rate_hz - 2 * DRIFT * lost

    def _settle(self) -> None:
        """End a break with the count that a wrap gives, if the clock bears that out, or else with the clock's."""
        if not (pause := self._break):
            return
        self._break = None
        by_clock = pause.by_clock if math.isfinite(pause.by_clock) else 0.0
        counts = []
        for modulus in pause.moduli:
            turns = round((by_clock * self._step - pause.jump) / modulus) if self._modulus else 1
            counts.append(round((pause.jump + turns * modulus) / self._step))
        lost = min((count for count in counts if count > 0), key=lambda count: abs(count - by_clock), default=0)
        if self._is_borne_out(lost, by_clock):
            has_wraps = lost * self._step > (self._modulus or math.inf)  # they may have been lost earlier, unseen
            self._put(Missing(lost, LOST_LINES, self.count - self._on_time if has_wraps else 0))
        else:
            self._put(Missing(max(1, round(by_clock)), RESTARTED))
        for item in pause.placed:
            self._put(item)

    def _put(self, item: Row | Missing) -> None:
        if self._break:
            self._break.placed.append(item)
            self._break.count += length_of(item)
        else:
            super()._put(item)
